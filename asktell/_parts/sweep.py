"""A global search along every row of the gene matrix at once, for a separable function.

Each row takes a parabolic step where three points promise a gain, as in Brent's method, and else
splits the subrange that could hide a better value with the least curvature. That pairing is from
Baudis and Posik, "Global Line Search Algorithm Hybridized with Quadratic Interpolation and Its
Extension to Separable Functions". Their search runs to a budget; here a row ends when a better
value would take a sharper dip than any that the row has shown.
"""

import math

import numpy as np

from .._search import Point, Search, Step, Task
from .._space import Array
from .constraints import scores
from .optima import End
from .precision import negligible

_PHASE = "sweep"
_SHARPER = 4.0
_FINEST = 1 / 400  # subranges this narrow are only refined, no longer explored
_COARSEST = 1 / 6
_MAX_POINTS = 400
_WORTH = 1e-3
_LOCAL = 0.0


def sweep(task: Task, base: Point) -> Search[End]:
    rows = [_Row(task.rng, x) for x in base.x]
    heights = np.zeros(task.dim)  # of the base, in each row
    active = list(range(task.dim))
    while True:
        floor = negligible(base.value, task.tol / task.dim / 10)
        proposals = {i: x for i in active if (x := rows[i].propose(floor)) is not None}
        if not (active := list(proposals)):
            return End(*base, slack=floor, converged=True)
        points = np.tile(base.x, (len(active), 1))
        points[np.arange(len(active)), active] = list(proposals.values())
        values = scores((yield Step(points, _PHASE)))
        for i, value in zip(active, values, strict=True):
            rows[i].record(proposals[i], heights[i] + (value - base.value))
        if values.min() < base.value:
            x, heights = np.array([row.best for row in rows]).T
            base = Point(x, scores((yield Step(x[None], _PHASE)))[0])
            for row in rows:
                row.heights -= row.heights.min()
            heights = np.zeros(task.dim)


class _Row:
    """The values along one variable, as heights above a common level."""

    def __init__(self, rng: np.random.Generator, x: float) -> None:
        self.x, self.heights = np.array([x]), np.zeros(1)
        self._rng = rng
        self._turn = 0

    @property
    def best(self) -> tuple[float, float]:
        i = self.heights.argmin()
        return self.x[i], self.heights[i]

    def record(self, x: float, height: float) -> None:
        i = self.x.searchsorted(x)
        self.x = np.concatenate([self.x[:i], [x], self.x[i:]])
        self.heights = np.concatenate([self.heights[:i], [height], self.heights[i:]])

    def propose(self, floor: float) -> float | None:
        x = self.x
        if x[0] > 0 or x[-1] < 1:
            return 0.0 if x[0] > 0 else 1.0
        if len(x) < 3:
            return 0.5
        if len(x) >= _MAX_POINTS:
            return None
        self._turn += 1
        h = self.heights - self.heights.min()
        widths = np.diff(x)
        slopes = np.diff(h) / widths
        bends = np.diff(slopes) / (widths[:-1] + widths[1:])
        vertices = (x[:-2] + x[1:-1]) / 2 - slopes[:-1] / (2 * bends)
        lows = h[1:-1] - bends * (x[1:-1] - vertices) ** 2
        valleys = (slopes[:-1] <= 0) & (slopes[1:] >= 0) & (bends > 0) & (bends < np.inf)
        valleys[0] |= slopes[0] > 0 and bends[0] > 0 and vertices[0] > 0
        valleys[-1] |= slopes[-1] < 0 and bends[-1] > 0 and vertices[-1] < 1
        lows = np.where(valleys & (np.abs(vertices - x[1:-1]) > 1e-13), lows, np.inf)
        i = lows.argmin()
        refine = None
        if lows[i] < -floor:
            refine = float(vertices[i])
            near, far = sorted(widths[i : i + 2])
            if far > 10 * near and abs(refine - x[i + 1]) < near and self._turn % 2:
                side = 1 if widths[i + 1] == far else -1
                refine = x[i + 1] + side * math.sqrt(near * far) * 0.5

        wide = np.minimum(widths[:-1], widths[1:]) > _FINEST / 10
        known = np.abs(bends[wide & np.isfinite(bends)])
        rough = (bends[wide] < 0).any()
        finite = h[np.isfinite(h)]
        depth = _WORTH * np.median(finite)
        roots = np.sqrt(np.minimum(h, finite.max()) + depth)
        needed = np.where(widths > _FINEST, ((roots[:-1] + roots[1:]) / widths) ** 2, np.inf)
        j = needed.argmin()
        if not needed[j] < _SHARPER * known.max(initial=0) or not rough:
            j = widths.argmax()
            if widths[j] <= _COARSEST:
                return refine
        if refine is not None and (not rough or -lows[i] > _LOCAL * depth or self._turn % 3 == 0):
            return refine
        return float(x[j] + widths[j] * self._rng.uniform(0.4, 0.6))
