"""The front so far, its scale, and what is known about the steps from each of its points."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ..._problem.space import Array, Indices
from ..._search import LogView, Outcomes, Task
from ..._search.digits import digit_at
from ..._search.pareto import gain, is_covered, is_nondominated

FIRST_RADIUS = 0.2  # of each range
BEYOND = 0.3  # of the front's extent, from its nadir to the reference point
END = 0.05  # of what an end gains in its own objective, which counts as hypervolume
_STEEPEST = 300  # of a trade-off: an end that is dearer than this does not set the scale
_LOCAL = 0.05  # of the latest costs' excess over the ideal: the least extent of a young front
_FINEST = 1e-4  # of the costs' size or first spread: the least extent, if they do not conflict
_AT_ZERO = 1e-10  # of that spread, if they fall to 0 together
_LATEST = 12  # points of the front, which show the last printed digit
_SAME = 1e-11  # of a range, by which a point may move on its way into the user's units and back

Pair: TypeAlias = tuple[int, int]


@dataclass
class End:
    """The steps toward one objective's own optimum."""

    rate: float = 1.0  # what they have lately gained
    radius: float = FIRST_RADIUS


class Archive:
    """Points are known by their arrival in the log.

    Attributes:
        rows, ids: The front's rows in ``log``, and their arrivals.
        shares: Its costs on its own scale, from 0 at the ideal to about 1 at the nadir.
        blur: On that scale, the differences that do not matter or cannot be seen.
        counts: For each row of ``log``, how often its point was run.
        radii: For each point of the front, that of the next step from there.
        misses: For a pair of points, how many steps between them have fallen short.
    """

    def __init__(self, task: Task, data: dict[str, Any], log: LogView) -> None:
        self._task, self._seen = task, data.get("seen", 0)
        self.radii: dict[int, float] = dict(data.get("radii", ()))
        self.misses: dict[Pair, int] = {(a, b): count for a, b, count in data.get("misses", ())}
        self.ends = [End(*each) for each in data.get("ends", [()] * task.n_objectives)]
        self.update(log)

    def to_data(self) -> dict[str, Any]:
        self.misses = {pair: n for pair, n in self.misses.items() if pair[0] in self.radii}
        return {
            "seen": self._seen,
            "radii": list(map(list, self.radii.items())),
            "misses": [[*pair, count] for pair, count in self.misses.items()],
            "ends": [[float(each.rate), float(each.radius)] for each in self.ends],
        }

    def update(self, log: LogView) -> None:
        noise, self.counts = np.zeros(len(self.ends)), np.ones(len(log.x), dtype=np.intp)
        if self._task.noisy:  # any mean may have changed
            (log, self.counts, noise), self._seen = _averaged(log), 0
        assert log.costs is not None
        self.log, self.costs, is_new = log, log.costs, log.arrival >= self._seen
        old = np.flatnonzero(np.isin(log.arrival, list(self.radii)) & ~is_new)
        new = np.flatnonzero(is_new & log.outcomes.has_value & log.outcomes.is_feasible)
        new = new[~is_covered(self.costs[new], self.costs[old])]
        new = new[is_nondominated(self.costs[new])]
        self.rows = np.sort(np.append(old[~is_covered(self.costs[old], self.costs[new])], new))
        self.ids: list[int] = log.arrival[self.rows].tolist()
        self.radii, self._seen = {i: self.radii.get(i, FIRST_RADIUS) for i in self.ids}, log.told
        self.ideal, self.extent = self._scale()
        self.shares = self.scaled(self.front)
        digits = [digit_at(each, each[-1]) if len(each) else 0 for each in self.front[-_LATEST:].T]
        self.blur = np.max([self._task.tols, noise, np.divide(digits, 2)], axis=0) / self.extent
        if len(old):  # an end that has moved has more to gain, whoever has moved it
            for end, moved in zip(self.ends, self.scaled(self.costs[old]).min(axis=0), strict=True):
                end.rate = max(end.rate, END * moved)

    @property
    def front(self) -> Array:
        return self.costs[self.rows]

    def row_of(self, x: Array) -> Indices:
        """That of a point of the cube, or none."""
        rows = np.flatnonzero(np.abs(self.log.x[:, 0] - x[0]) < _SAME)
        return rows[np.abs(self.log.x[rows] - x).max(axis=1) < _SAME][-1:]

    def scaled(self, costs: Array) -> Array:
        return np.asarray((costs - self.ideal) / self.extent)

    def gain(self, shares: Array, front: Array) -> float:
        """The hypervolume that a point adds to others, unless it is within the blur of one."""
        reference = np.full(len(shares), 1 + BEYOND)
        if not (shares < reference).all() or (front <= shares + self.blur).all(axis=1).any():
            return 0.0
        return gain(shares, np.minimum(front, reference), reference)

    def gain_since(self, known: Array, rows: Indices) -> float:
        """What those of these rows that are on the front have each added to an earlier one."""
        shares, front = self.scaled(self.costs[np.intersect1d(rows, self.rows)]), self.scaled(known)
        return sum(self.gain(each, front) for each in shares)

    def lag(self, row: int) -> float:
        """By how much a point would have to gain in every objective, to reach the front."""
        return float((self.scaled(self.costs[row]) - self.shares).min(axis=1).max(initial=0))

    def _scale(self) -> tuple[Array, Array]:
        valid, count = self.costs[self.log.outcomes.has_value], 2 * self._task.dim + 2
        if not len(valid):
            return np.zeros(len(self.ends)), np.ones(len(self.ends))
        front = self.front if len(self.rows) else valid
        ideal = front.min(axis=0)
        spread = np.abs(valid[:count] - ideal).max(axis=0)
        least = _FINEST * np.minimum(np.abs(ideal), spread) + _AT_ZERO * spread
        if len(front) <= len(self.ends):
            least = np.maximum(least, _LOCAL * np.median(np.abs(valid[-count:] - ideal), axis=0))
        least = np.where(least > 0, least, 1)
        shares = (front - ideal) / np.maximum(np.ptp(front, axis=0), least)
        tilted = shares + shares.sum(axis=1, keepdims=True) / _STEEPEST
        is_too_dear = (tilted[:, None] > tilted[tilted.argmin(axis=0)]).all(axis=2).any(axis=1)
        return ideal, np.maximum(front[~is_too_dear].max(axis=0) - ideal, least)


def _averaged(log: LogView) -> tuple[LogView, Indices, Array]:
    """With one row for all the values of a point. Also their counts, and the costs' noise."""
    assert log.costs is not None
    has_value = log.outcomes.has_value
    keys = np.column_stack([log.x, np.where(has_value, -1, log.arrival)])
    _, first, group, counts = np.unique(keys, True, True, True, axis=0)
    values = np.hstack([log.costs, log.outcomes.constraints])
    group, order = group.ravel(), first.argsort()
    sums = np.zeros((len(first), values.shape[1]))
    np.add.at(sums, group, values)
    costs, constraints = np.hsplit(sums / counts[:, None], [log.costs.shape[1]])
    squares = np.square(log.costs - costs[group])[has_value].sum(axis=0)
    outcomes = Outcomes(costs[:, 0], constraints)[order]
    means = log.only(first[order])._replace(outcomes=outcomes, costs=costs[order])
    return means, counts[order], np.sqrt(squares / max(1, len(group) - len(first)))
