"""The front so far, its scale, and what the search has learnt about steps from it."""

from typing import Any

import numpy as np

from ..._problem.space import Array, Indices
from ..._search import LogView, Outcomes, Task
from ..._search.digits import digit_at
from ..._search.pareto import gain, is_covered, is_nondominated
from .process import Settings

FIRST_RADIUS = 0.25  # of each range
BEYOND = 0.3  # of the front's extent, from its nadir to the reference point
END = 0.15  # of what an end gains in its own objective, which counts as hypervolume
_STEEPEST = 300  # of a trade-off: an end that is dearer than this does not set the scale
_LOCAL = 0.1  # of the latest costs' excess over the ideal: the least extent of a young front
_FINEST = 1e-4  # of the costs' size or first spread: the least extent, if they do not conflict
_AT_ZERO = 1e-9  # of that spread, if they fall to 0 together
_LATEST = 12  # points of the front, which show the last printed digit
_SAME = 1e-11  # of a range, by which a point may move on its way into the user's units and back


class Archive:
    """Points are known by their arrival in the log.

    Attributes:
        rows, ids: The front's rows in ``log``, and their arrivals.
        shares: Its costs on its own scale, from 0 at the ideal to about 1 at the nadir.
        blur: On that scale, the differences that do not matter or cannot be seen.
        counts: For each row of ``log``, how often its point was run.
        radius: Within which a step from the front is trusted.
        settings: Those of the models, for each output.
    """

    def __init__(self, task: Task, data: dict[str, Any], log: LogView) -> None:
        self._task, self._seen = task, data.get("seen", 0)
        self.ids: list[int] = data.get("ids", [])
        self.radius: float = data.get("radius", FIRST_RADIUS)
        self.settings = {name: Settings(*each) for name, each in data.get("settings", {}).items()}
        self.update(log)

    def to_data(self) -> dict[str, Any]:
        settings = {name: list(each) for name, each in self.settings.items()}
        radius = float(self.radius)
        return {"seen": self._seen, "ids": self.ids, "radius": radius, "settings": settings}

    def update(self, log: LogView) -> None:
        noise, self.counts = np.zeros(self._task.n_objectives), np.ones(len(log.x), dtype=np.intp)
        if self._task.noisy:  # any mean may have changed
            (log, self.counts, noise), self._seen = _averaged(log), 0
        assert log.costs is not None
        self.log, self.costs, is_new = log, log.costs, log.arrival >= self._seen
        old = np.flatnonzero(np.isin(log.arrival, self.ids) & ~is_new)
        new = np.flatnonzero(is_new & log.outcomes.has_value & log.outcomes.is_feasible)
        new = new[~is_covered(self.costs[new], self.costs[old])]
        new = new[is_nondominated(self.costs[new])]
        self.rows = np.sort(np.append(old[~is_covered(self.costs[old], self.costs[new])], new))
        self.ids, self._seen = log.arrival[self.rows].tolist(), log.told
        self.ideal, self.extent = self._scale()
        self.shares = self.scaled(self.front)
        digits = [digit_at(each, each[-1]) if len(each) else 0 for each in self.front[-_LATEST:].T]
        self.blur = np.max([self._task.tols, noise, np.divide(digits, 2)], axis=0) / self.extent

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
            return np.zeros(self._task.n_objectives), np.ones(self._task.n_objectives)
        front = self.front if len(self.rows) else valid
        ideal = front.min(axis=0)
        spread = _typical(valid[:count] - ideal)
        least = _FINEST * np.minimum(np.abs(ideal), spread) + _AT_ZERO * spread
        if len(front) <= self._task.n_objectives:
            least = np.maximum(least, _LOCAL * _typical(valid[-count:] - ideal))
        least = np.where(least > 0, least, 1)
        shares = (front - ideal) / np.maximum(np.ptp(front, axis=0), least)
        tilted = shares + shares.sum(axis=1, keepdims=True) / _STEEPEST
        is_too_dear = (tilted[:, None] > tilted[tilted.argmin(axis=0)]).all(axis=2).any(axis=1)
        return ideal, np.maximum(front[~is_too_dear].max(axis=0) - ideal, least)


def _typical(differences: Array) -> Array:
    """For each column the lower quartile of the sizes that are not 0, which penalties leave be."""
    sizes = [np.sort(each[each > 0]) for each in np.abs(differences).T]
    return np.array([each[len(each) // 4] if len(each) else 0 for each in sizes])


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
