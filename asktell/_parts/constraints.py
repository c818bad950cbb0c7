"""Constraints as a ranking: feasible points by cost, then the others by violation."""

import numpy as np

from .._space import Array

INFEASIBLE = 1e150
"""Scores from here up belong to infeasible points."""


def violations(outcomes: Array) -> Array:
    return np.maximum(outcomes[:, 1:], 0).sum(axis=1)


def scores(outcomes: Array) -> Array:
    """One number for each row of a cost and constraint values. Plain costs pass unchanged.

    Violations are scaled, not shifted, above all costs, so that they keep their precision. A
    point's score never changes, so searches can compare scores from different times.
    """
    if outcomes.ndim == 1:
        return outcomes
    costs, violation = outcomes[:, 0], violations(outcomes)
    ranked = np.where(
        violation > 0,
        np.clip(violation, 1e-75, 1e75) * (INFEASIBLE * 2e75),
        np.minimum(costs, INFEASIBLE / 2),
    )
    return np.where(np.isinf(costs), np.inf, ranked)


class Balance:
    """Ranks populations by cost plus a weight times violation, both taken as ranks.

    The weight adapts so that a part of each population is feasible. The population then
    straddles an active boundary and slides along it, where feasible-first ranking would shrink
    it against the boundary.
    """

    _FEASIBLE = 0.35

    def __init__(self) -> None:
        self._weight = 2.0

    def __call__(self, outcomes: Array) -> Array:
        if outcomes.ndim == 1:
            return outcomes
        costs, excess = outcomes[:, 0], np.maximum(outcomes[:, 1:], 0)
        valid = np.isfinite(costs)
        share = np.mean(~excess.any(axis=1))
        self._weight *= np.exp(0.3 * (self._FEASIBLE - share))
        self._weight = min(max(self._weight, 0.5), 2.0 * len(costs))
        # In units of its own spread, no constraint drowns out the others.
        units = outcomes[valid, 1:].std(axis=0) if valid.any() else np.ones(excess.shape[1])
        violation = np.divide(excess, units, out=np.zeros_like(excess), where=units > 0).sum(axis=1)
        return np.where(valid, _ranks(costs) + self._weight * _ranks(violation), np.inf)


def _ranks(values: Array) -> Array:
    """How many values are lower than each."""
    return np.sort(values).searchsorted(values).astype(float)
