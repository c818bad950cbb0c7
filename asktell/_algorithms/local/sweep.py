"""A global search along every row of the gene matrix at once, for a separable function.

Each row takes a parabolic step where three points promise a gain, as in Brent's method, and else
splits the subrange that could hide a better value with the least curvature. That pairing is from
Baudis and Posik, "Global Line Search Algorithm Hybridized with Quadratic Interpolation and Its
Extension to Separable Functions". Their search runs to a budget; here a row ends when a better
value would take a much sharper dip than any that the row has shown.
"""

import math

import numpy as np

from ..._problem.discrete import snapped, stepped
from ..._problem.space import Array
from ..._search import Point, Search, Step, Task, best_of, better
from ..._search.optima import End, Status
from ..._search.precision import FINER, negligible

_PHASE = "sweep"
_SHARPER = 4.0  # than any bend seen, which a dip would have to be to stay hidden
_FINEST = 1 / 400  # subranges this narrow are only refined, no longer explored
_MAX_POINTS = 400  # in one row
_ADDING = 100  # times the least gain that counts: the error of adding up the rows' gains
_REPEATS = 6  # proposals in a row that round to known integers, and so end a row
_LOPSIDED = 10  # the ratio of a point's distances to its two neighbours
_LISTED = 16  # an integer with at most this many values has them all tried
_WORTH = 3e-3  # the depth of a dip worth looking for, as a share of the row's median height


def sweep(task: Task, base: Point, subranges: int) -> Search[End]:
    """Even a smooth row is visited in this many subranges. Stalls if the rows interact."""
    space = task.space
    listed = space.unordered | ((space.levels > 0) & (space.levels <= _LISTED))
    rows = [
        _List(x, _places(task, i)) if listed[i] else _Row(task.rng, x, subranges)
        for i, x in enumerate(base.x)
    ]
    active, x = list(range(task.dim)), base.x  # x joins the best of every row
    best, level, gain = base, base.value, 0.0
    while True:
        floor = negligible(best.value, task.tol / task.dim / FINER)
        proposals = {i: to for i in active if (to := rows[i].propose(floor)) is not None}
        active = list(proposals)
        points = np.tile(x, (1 + len(active), 1))
        points[np.arange(1, len(points)), active] = list(proposals.values())
        points = snapped(space, points)
        values = np.full(len(points), level)
        if len(unknown := points[0 if gain else 1 :]):
            values[-len(unknown) :] = (yield Step(unknown, _PHASE)).score
        level = values[0]
        additive = level - best.value <= gain + _ADDING * floor
        best, gain = better(best, best_of(points, values)), level - values.min()
        if not additive:
            return End(*best, 0.0, Status.STALLED)
        if not active:
            return End(*best, floor, Status.CONVERGED)
        for i, point, value in zip(active, points[1:], values[1:], strict=True):
            rows[i].record(point[i], value - level)
        if gain > 0:
            x = np.array([row.rebase() for row in rows])


def _places(task: Task, i: int) -> list[float]:
    """Every value of a discrete variable."""
    steps = np.zeros((task.space.levels[i], task.dim))
    steps[:, i] = np.arange(len(steps))
    lowest = snapped(task.space, np.zeros_like(steps))
    return task.rng.permutation(stepped(task.space, lowest, steps)[:, i]).tolist()


class _Row:
    """The values along one variable, as heights above the base."""

    def __init__(self, rng: np.random.Generator, x: float, subranges: int) -> None:
        self._x, self._heights = np.array([x]), np.zeros(1)
        self._rng, self._coarsest = rng, 1 / subranges
        self._ends = [end for end in (1.0, 0.0) if end != x]
        self._repeated = 0

    def record(self, x: float, height: float) -> None:
        i = self._x.searchsorted(x)
        if i < len(self._x) and self._x[i] == x:  # an integer was rounded to a known value
            self._repeated += 1
            return
        self._x = np.concatenate([self._x[:i], [x], self._x[i:]])
        self._heights = np.concatenate([self._heights[:i], [height], self._heights[i:]])
        self._repeated = 0

    def rebase(self) -> float:
        i = self._heights.argmin()
        self._heights -= self._heights[i]
        return self._x[i]

    def propose(self, floor: float) -> float | None:
        if self._ends:
            return self._ends.pop()
        if len(self._x) >= _MAX_POINTS or self._repeated > _REPEATS:
            return None
        widths = np.diff(self._x)
        slopes = np.diff(self._heights) / widths
        bends = np.diff(slopes) / (widths[:-1] + widths[1:])
        refinable = len(bends) and not self._repeated
        if refinable and (x := self._refinement(widths, slopes, bends, floor)) is not None:
            return x
        if (i := self._subrange(widths, bends)) is None:
            return None
        return float(self._x[i] + widths[i] * self._rng.uniform(0.4, 0.6))

    def _refinement(self, widths: Array, slopes: Array, bends: Array, floor: float) -> float | None:
        """The vertex of the valley that promises most, if that is a gain."""
        x = self._x
        vertices = (x[:-2] + x[1:-1]) / 2 - slopes[:-1] / (2 * bends)
        lows = self._heights[1:-1] - bends * (x[1:-1] - vertices) ** 2
        valleys = (slopes[:-1] <= 0) & (slopes[1:] >= 0)
        valleys[0] |= slopes[0] > 0 and vertices[0] > x[0]
        valleys[-1] |= slopes[-1] < 0 and vertices[-1] < x[-1]
        valleys &= (bends > 0) & (bends < np.inf) & (np.abs(vertices - x[1:-1]) > 1e-13)
        i = np.where(valleys, lows, np.inf).argmin()
        if not (valleys[i] and lows[i] < -floor):
            return None
        # Parabolas crawl when one neighbour is far off. Every other turn, bring that one closer.
        near, far = sorted(widths[i : i + 2])
        if far > _LOPSIDED * near and abs(vertices[i] - x[i + 1]) < near and len(x) % 2:
            return x[i + 1] + math.copysign(math.sqrt(near * far) / 2, widths[i + 1] - widths[i])
        return float(vertices[i])

    def _subrange(self, widths: Array, bends: Array) -> int | None:
        """The next one to explore."""
        bends = bends[np.isfinite(bends) & (np.minimum(widths[:-1], widths[1:]) > _FINEST / 10)]
        if bends.min(initial=0) < -1e-6 * np.ptp(self._heights[np.isfinite(self._heights)]):
            valid = self._heights[np.isfinite(self._heights)]
            roots = np.sqrt(np.minimum(self._heights, valid.max()) + _WORTH * np.median(valid))
            needed = np.where(widths > _FINEST, ((roots[:-1] + roots[1:]) / widths) ** 2, np.inf)
            if needed.min() < _SHARPER * np.abs(bends).max():
                return int(needed.argmin())
        return int(widths.argmax()) if widths.max() > self._coarsest else None


class _List(_Row):
    """A row with few values, or with no order among them."""

    def __init__(self, x: float, places: list[float]) -> None:
        self._x, self._heights = np.array([x]), np.zeros(1)
        self._places = [place for place in places if place != x]
        self._repeated = 0

    def propose(self, floor: float) -> float | None:
        return self._places.pop() if self._places else None
