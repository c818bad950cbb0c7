"""The finite box that is searched where bounds are open: it begins around x0, and grows at need."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .declaration import LARGEST_INTEGER
from .variables import Array

_REACH = 10.0  # sizes of x0, to either side of it; on a log scale its square is the factor
_HUGE, _FAR = 1e8, 1e6  # a bound beyond this, and beyond so many sizes of x0, stands for none
_GROWTH = 10.0  # of the width; a log scale doubles its decades
_MOST_WIDENINGS = 12  # of one side, so that an objective without a minimum ends too
_NEAR = 0.01  # of the width
_SIDES = np.array([[-1.0], [1.0]])


def warped(x: Array, log: NDArray[np.bool_]) -> Array:
    """With logarithms in the columns that are marked."""
    return np.log(x, out=np.array(x, dtype=float), where=log)


class Axes(NamedTuple):
    """What a box must know of each variable."""

    bounds: Array  # (2, n)
    log: NDArray[np.bool_]
    steps: Array

    def warped(self, x: Array) -> Array:
        return warped(x, self.log)

    def clipped(self, places: Array) -> Array:
        with np.errstate(over="ignore"):
            x = np.where(self.log, np.exp(places), places)
        largest = np.where(self.steps > 0, LARGEST_INTEGER * self.steps, 1e300)
        return np.clip(np.clip(x, -largest, largest), *self.bounds)


class Box(NamedTuple):
    """Plain data, since it is stored with the run."""

    ends: list[list[float]]  # the lows and the highs
    widenings: list[list[int]]  # of each of those
    since: int = 0  # the evaluations before the last one

    @classmethod
    def around(
        cls, axes: Axes, x0: Array, sizes: Array | None = None, is_kept: Any = np.False_
    ) -> "Box | None":
        """None if the bounds will do. A variable's size is by default that of x0, or 1 at 0.

        Those that are marked as kept have their bounds, however huge.
        """
        if sizes is None:
            sizes = np.maximum(np.where(x0 != 0, np.abs(x0), 1), axes.steps)
        is_huge = (np.abs(axes.bounds) >= _HUGE) & (np.abs(axes.bounds - x0) >= _FAR * sizes)
        is_open = np.isinf(axes.bounds) | (is_huge & ~axes.log & ~is_kept)
        if not is_open.any():
            return None
        reach = np.where(axes.log, 2 * np.log(_REACH), _REACH * sizes)
        ends = np.where(is_open, axes.clipped(axes.warped(x0) + _SIDES * reach), axes.bounds)
        return cls(ends.tolist(), np.zeros(ends.shape, dtype=int).tolist())

    def pressed(self, axes: Axes, x: Array) -> NDArray[np.bool_]:
        """The sides that are no bounds, and that a point is near or beyond."""
        ends = axes.warped(np.array(self.ends))
        is_near = _SIDES * (ends - axes.warped(x)) <= _NEAR * (ends[1] - ends[0])
        return is_near & (_SIDES * (axes.bounds - self.ends) > axes.steps)

    def widened(self, axes: Axes, x: Array, since: int) -> "Box | None":
        """With room around the point. None if it has that, or can be given no more."""
        sides = self.pressed(axes, x) & (np.array(self.widenings) < _MOST_WIDENINGS)
        if not sides.any():
            return None
        low, high = axes.warped(np.array(self.ends))
        held = np.array([np.minimum(low, axes.warped(x)), np.maximum(high, axes.warped(x))])
        growth = np.where(axes.log, 1, _GROWTH - 1) * (held[1] - held[0])
        ends = np.where(sides, axes.clipped(held + _SIDES * growth), self.ends)
        return Box(ends.tolist(), (self.widenings + sides).tolist(), since)

    @classmethod
    def from_data(cls, data: Any) -> "Box | None":
        return cls(*data) if data else None
