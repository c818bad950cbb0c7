"""Fronts. Costs are finite (n, m) arrays, with a column for each objective, and lower is better."""

import numpy as np
from numpy.typing import NDArray

from .._problem.space import Array

_BLOCK = 256  # rows that are compared with all others at once, which bounds the memory


def is_covered(costs: Array, by: Array) -> NDArray[np.bool_]:
    """For each row, whether some row of ``by`` is at least as good in every objective."""
    covered = np.zeros(len(costs), bool)
    for i in range(0, len(costs), _BLOCK):
        covered[i : i + _BLOCK] = _covers(costs[i : i + _BLOCK], by).any(axis=1)
    return covered


def is_nondominated(costs: Array) -> NDArray[np.bool_]:
    """For each row, whether no other beats it. Of equal rows only the first counts."""
    order = np.lexsort(costs.T[::-1])  # so that only an earlier row can beat a row
    rest, is_kept = costs[order, 1:], np.ones(len(costs), bool)
    if rest.shape[1] == 1:
        is_kept[1:] = rest[1:, 0] < np.minimum.accumulate(rest[:-1, 0])
    else:
        for i in range(0, len(rest), _BLOCK):
            block = rest[i : i + _BLOCK]
            is_beaten = np.tril(_covers(block, block), -1).any(axis=1)
            is_kept[i : i + _BLOCK] = ~(is_beaten | is_covered(block, rest[:i][is_kept[:i]]))
    return is_kept[np.argsort(order)]


def shares(costs: Array, front: Array) -> Array:
    """Costs on the scale of a front: 0 at its ideal point, and 1 at its nadir."""
    ideal, nadir = front.min(axis=0) / 2, front.max(axis=0) / 2  # halves cannot overflow
    with np.errstate(over="ignore"):
        return (costs / 2 - ideal) / np.where(nadir > ideal, nadir - ideal, 1)


def balanced(front: Array) -> int:
    """The row whose greatest share is least, and of several the one with the least sum."""
    behind = shares(front, front)
    return int(np.lexsort((behind.sum(axis=1), behind.max(axis=1)))[0])


def hypervolume(costs: Array, reference: Array) -> float:
    """The volume below the reference point that the rows dominate, for two to four objectives."""
    costs = costs[(costs < reference).all(axis=1)]
    return _volume(costs[is_nondominated(costs)], reference)


def _covers(costs: Array, by: Array) -> NDArray[np.bool_]:
    """A row for each of the costs, and a column for each of the others."""
    covers = np.ones((len(costs), len(by)), bool)
    for ours, theirs in zip(costs.T, by.T, strict=True):
        covers &= theirs <= ours[:, None]
    return covers


def _volume(costs: Array, reference: Array) -> float:
    """By slices across the last objective. All rows lie below the reference point."""
    costs = costs[costs[:, -1].argsort()]
    depths = np.diff(costs[:, -1], append=reference[-1])
    return float(depths @ _running_volumes(costs[:, :-1], reference[:-1]))


def _running_volumes(costs: Array, reference: Array) -> Array:
    """That of the first row, of the first two, and so on."""
    count, m = costs.shape
    if m == 1:
        return reference[0] - np.minimum.accumulate(costs[:, 0])
    if m > 2:
        return np.cumsum([gain(costs[i], costs[:i], reference) for i in range(count)])
    order = costs[:, 0].argsort()
    widths, heights = np.diff(costs[order, 0], append=reference[0]), reference[1] - costs[order, 1]
    areas = np.empty(count)
    for i in range(0, count, _BLOCK):
        is_in = order <= np.arange(count)[i : i + _BLOCK, None]
        areas[i : i + _BLOCK] = np.maximum.accumulate(is_in * heights, axis=1) @ widths
    return areas


def gain(point: Array, others: Array, reference: Array) -> float:
    """What a point adds: its box, less what the others cover of it (While, Bradstreet and Barone,
    *A Fast Way of Calculating Exact Hypervolumes*).
    """
    is_worse = others > point
    counts = is_worse.sum(axis=1)
    if not counts.all():
        return 0.0
    # A row that is worse in one objective alone cuts the box off there, and few rows remain in it.
    cuts = np.where(is_worse[counts == 1], others[counts == 1], np.inf)
    corner = np.vstack([cuts, reference]).min(axis=0)
    inside = np.maximum(others[(others < corner).all(axis=1)], point)
    return float(np.prod(corner - point)) - _volume(inside, corner)
