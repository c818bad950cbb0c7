"""How CMA-ES ranks a population under constraints."""

import numpy as np

from ..._problem.space import Array
from ..._search.outcomes import Outcomes


class Lagrangian:
    """Ranks the populations of one run by an augmented Lagrangian.

    A population then straddles an active boundary and slides along it, where feasible-first
    ranking would shrink it against the boundary. After Atamna, Auger and Hansen, "Augmented
    Lagrangian Constraint Handling for CMA-ES". Here the penalties need no rule of their own:
    everything is measured in units of its recent spread over a population.
    """

    STATE = ("_multipliers", "_spreads")
    _MARGIN = 0.5  # how far inside the population's middle is held, so that most are feasible
    _PACE, _FORGETTING = 0.05, 0.1  # of the multipliers, and of the units

    def __init__(self, n_constraints: int) -> None:
        self._multipliers = np.zeros(n_constraints)
        self._spreads = np.zeros(1 + n_constraints)

    def __call__(self, outcomes: Outcomes) -> Array:
        valid = outcomes.has_value & np.isfinite(outcomes.constraints).all(axis=1)
        if not len(self._multipliers) or valid.sum() < 2:
            return outcomes.score
        costs, g = outcomes.cost[valid], outcomes.constraints[valid]
        units = self._units(np.column_stack([costs + g @ self._multipliers, g]))
        excess = g / units[1:] + self._MARGIN * (self._spreads[1:] > 0)
        pull = self._multipliers * units[1:] / units[0]
        merits = np.full(len(outcomes), np.inf)
        penalties = (np.maximum(pull + excess, 0) ** 2).sum(axis=1) / 2
        merits[valid] = (costs - costs.min()) / units[0] + penalties
        pull = np.maximum(pull + self._PACE * np.clip(excess.mean(axis=0), -1, 1), 0)
        self._multipliers = np.minimum(pull, 1e12) * units[0] / units[1:]
        return merits

    def _units(self, columns: Array) -> Array:
        """A running geometric mean of each column's spread; 1 while it has shown none."""
        old, new = self._spreads, 1.25 * np.abs(columns - np.median(columns, axis=0)).mean(axis=0)
        blend = np.where(old > 0, old ** (1 - self._FORGETTING) * new**self._FORGETTING, new)
        self._spreads = np.where((new > 0) & (new < np.inf), blend, old)
        return np.where(self._spreads > 0, self._spreads, 1)
