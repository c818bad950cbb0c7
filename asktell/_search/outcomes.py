"""What a search is told of its points: a cost, constraint values, and a score to rank by."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._problem.space import Array

# Costs and violations share the range of a double, so that one number can rank any two points.
_COSTS_END = 1e150
_SPAN = 1e75  # of the violations that are told apart: their scores fit between that and overflow
_KNEE, _FLATTENING = _COSTS_END / 2, 400  # the largest double is 365 e-folds above the knee
FINEST_AT_THE_KNEE = 1e-15 * _KNEE
"""The largest `tol` that hides no difference between two compressed costs."""


@dataclass(slots=True, eq=False)
class Outcomes:
    """Those of n points. An index gives those of some of them, or of one.

    The cost is minimized, and is inf where there is no value. A constraint holds where its value is
    at most 0. That is NaN where it was not computed, and inf all through at a point that failed.
    """

    cost: Any  # (n,)
    constraints: Array  # (n, k)

    @classmethod
    def of(cls, cost: Array) -> "Outcomes":
        return cls(cost, np.empty((len(cost), 0)))

    @classmethod
    def joined(cls, parts: Iterable["Outcomes"]) -> "Outcomes":
        costs, constraints = zip(*((each.cost, each.constraints) for each in parts), strict=True)
        return cls(np.hstack(costs), np.vstack(constraints))

    def __len__(self) -> int:
        return len(self.cost)

    def __getitem__(self, index: Any) -> "Outcomes":
        return Outcomes(self.cost[index], self.constraints[index])

    def __sub__(self, other: "Outcomes") -> "Outcomes":
        return Outcomes(self.cost - other.cost, self.constraints - other.constraints)

    @property
    def stacked(self) -> Array:
        """As the values of one vector function, for a model or a derivative of them all."""
        return np.concatenate([np.asarray(self.cost)[..., None], self.constraints], axis=-1)

    @property
    def mean(self) -> "Outcomes":
        cost, *constraints = self.stacked.mean(axis=0)
        return Outcomes(cost, np.array(constraints))

    @property
    def has_value(self) -> Any:
        return np.isfinite(self.cost)

    @property
    def is_feasible(self) -> Any:
        return (self.constraints <= 0).all(axis=-1)

    @property
    def violation(self) -> Any:
        return np.fmax(self.constraints, 0).sum(axis=-1)

    @property
    def is_declined(self) -> Any:
        """Whether a point was found infeasible without a value."""
        violation = self.violation
        return np.isinf(self.cost) & (violation > 0) & (violation < np.inf)

    @property
    def score(self) -> Any:
        """Feasible points rank by cost, then the others by violation, and failures last, as inf.

        Violations are scaled, not shifted, above all costs, so that they keep their precision. A
        point's score never changes, so scores from different times compare.
        """
        if not self.constraints.shape[-1]:
            return self.cost
        violation = self.violation
        scaled = np.clip(violation, 1 / _SPAN, _SPAN) * (_COSTS_END * 2 * _SPAN)
        ranked = np.where(violation > 0, scaled, np.minimum(self.cost, np.nextafter(_COSTS_END, 0)))
        return np.where(np.isinf(self.cost) & ~self.is_declined, np.inf, ranked)


def are_costs(scores: Any) -> NDArray[np.bool_]:
    """Of scores under constraints, whether they are those of feasible points."""
    return scores < _COSTS_END


def compressed(costs: Array) -> Array:
    """Under constraints, huge costs are given on a log scale, to leave room for the violations."""
    is_huge = costs > _KNEE
    if not is_huge.any():
        return costs
    return np.where(is_huge, _KNEE * (1 + np.log(np.fmax(costs / _KNEE, 1)) / _FLATTENING), costs)


def expanded(cost: float) -> float:
    """The inverse of `compressed`."""
    return float(_KNEE * np.exp((cost / _KNEE - 1) * _FLATTENING)) if cost > _KNEE else cost
