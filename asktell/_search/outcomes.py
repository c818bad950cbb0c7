"""How points rank under constraints."""

import numpy as np
from numpy.typing import NDArray

from .._problem.space import Array

INFEASIBLE = 1e150
"""Scores from here up belong to infeasible points."""
_SPAN = 1e75  # of the violations that are told apart: their scores fit between that and overflow


def violations(outcomes: Array) -> Array:
    return np.fmax(outcomes[:, 1:], 0).sum(axis=1)


def declined(outcomes: Array) -> NDArray[np.bool_]:
    """The points that were found infeasible without a cost. A failure has inf all through."""
    violation = violations(outcomes)
    return np.isinf(outcomes[:, 0]) & (violation > 0) & (violation < np.inf)


def scores(outcomes: Array) -> Array:
    """One number for each row: feasible points by cost, then the others by violation.

    Plain costs pass unchanged. Violations are scaled, not shifted, above all costs, so that they
    keep their precision. A point's score never changes, so scores from different times compare.
    """
    if outcomes.ndim == 1:
        return outcomes
    if outcomes.shape[1] == 1:
        return outcomes[:, 0]
    costs, violation = outcomes[:, 0], violations(outcomes)
    ranked = np.where(
        violation > 0,
        np.clip(violation, 1 / _SPAN, _SPAN) * (INFEASIBLE * 2 * _SPAN),
        np.minimum(costs, INFEASIBLE / 2),
    )
    return np.where(np.isinf(costs) & ~declined(outcomes), np.inf, ranked)
