"""The coordinates in which runs are modelled. Unlike the cube, they have a place for every copy."""

import numpy as np
from numpy.typing import NDArray

from ..._problem.box import warped
from ..._problem.discrete import snapped, stepped
from ..._problem.space import Array, Indices, Space

# The ratios of a positive range's ends between which it is modelled in logarithms. In a wider one,
# the lower end only stands for 0.
_WIDE, _WIDEST = 3, 1e3
_FIXED_PART = 0.02  # the length of the tolerance of a part that is no variable of the search


class Chart:
    """An axis for each ordered variable, from 0 to 1, and then one for each other toleranced part.

    Sizes mostly act through products and powers, which logarithms make straight.

    Attributes:
        is_held: For the cube's axes, whether a search keeps that choice as it is.
        axes: The cube's axes that the first coordinates stand for.
        is_whole: For each coordinate, whether it takes whole steps.
        n_parts: How many variables have a tolerance.
    """

    def __init__(self, space: Space) -> None:
        self.space, self.is_held = space, space.unordered | space.is_switch
        self.axes = np.flatnonzero(~self.is_held)
        self._variables = space.free[self.axes]
        parts = space.tolerances.parts if space.tolerances else self.axes[:0]
        self.n_parts, self._is_fixed = len(parts), ~np.isin(parts, self._variables)
        self._fixed = parts[self._is_fixed]
        self.width = len(self.axes) + len(self._fixed)
        self.is_whole = self._marks(space.levels > 0)
        self._ends = np.array([space.lower, space.upper])[:, self.axes]
        low, high = self._ends
        self._is_log = (low > 0) & (_WIDE * low < high) & (high <= _WIDEST * low)
        self._is_log &= ~space.log[self.axes]
        if space.polytope:
            self._is_log &= ~space.polytope.is_involved[self._variables]
        if space.tolerances:  # no copy may come near 0
            lowest = space.place(np.zeros((1, space.dim)))
            copy = space.numbers(space.tolerances.copies(lowest, -np.ones((1, len(parts)))))[0]
            self._is_log &= copy[self._variables] > self._ends[0] / 2
        self._low, self._high = warped(self._ends, self._is_log)

    def of(self, x: Array) -> Array:
        """Of (n, d) points as built."""
        space = self.space
        numbers = warped(space.numbers(x)[:, self._variables], space.log[self.axes])
        places = (warped(numbers, self._is_log) - self._low) / (self._high - self._low)
        if not len(self._fixed) or space.tolerances is None:
            return places
        nominal = space.place(space.encode(x))
        widths = space.tolerances.widths(nominal)[:, self._is_fixed]
        changes = (space.numbers(x) - space.numbers(nominal))[:, self._fixed]
        return np.hstack([places, _FIXED_PART * changes / np.where(widths > 0, widths, np.inf)])

    def place(self, design: Array) -> Array:
        """Of one point of the cube."""
        return np.asarray(self.of(self.space.decode(design[None]))[0])

    def designs(self, places: Array, base: Array) -> Array:
        """The nearest allowed points of the cube. Their choices are those of ``base``."""
        (low, high), shares = self._ends, np.clip(places[:, : len(self.axes)], 0, 1)
        numbers = self._low + shares * (self._high - self._low)
        inner = (np.exp(numbers, out=numbers, where=self._is_log) - low) / (high - low)
        points = np.tile(base, (len(places), 1))
        points[:, self.axes] = np.where(self._is_log & (shares % 1 > 0), inner, shares)
        return snapped(self.space, points)

    def anywhere(self, rng: np.random.Generator) -> Array:
        draws = rng.random(self.width + self.space.dim)
        return np.asarray(self.designs(draws[None], draws[self.width :])[0])

    def deviations(self, design: Array) -> tuple[Array, Array]:
        """Two (parts, width) arrays: a copy lies at ``d @ first + d ** 2 @ second``."""
        if (tolerances := self.space.tolerances) is None:
            return np.empty((0, self.width)), np.empty((0, self.width))
        x, sides = self.space.decode(design[None]), np.eye(self.n_parts)
        up, down = (self.of(tolerances.copies(x, each)) - self.of(x) for each in (sides, -sides))
        return (up - down) / 2, (up + down) / 2

    def stepped(self, design: Array, counts: Indices) -> Array:
        """The places at so many whole steps along every discrete axis, one row for each count."""
        space = self.space
        steps = np.outer(counts, (space.levels > 0) & ~self.is_held).astype(float)
        points = stepped(space, np.tile(design, (len(counts), 1)), steps)
        return self.of(space.place(points))

    def are_alike(self, x: Array, design: Array) -> NDArray[np.bool_]:
        """For points as built, whether they share the design's options of the held choices."""
        held = self.space.free[self.is_held]
        return np.asarray((np.rint(x) == self.space.decode(design[None]))[:, held].all(axis=1))

    def whole_steps(self, design: Array) -> Array:
        """(2, width): how far each discrete variable moves in one step down, and in one up."""
        if not self.is_whole.any():
            return np.zeros((2, self.width))
        return np.asarray(np.diff(self.stepped(design, np.arange(-1, 2)), axis=0) * self.is_whole)

    def _marks(self, flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Flags of the cube's axes as flags of these. A fixed part has none."""
        return np.pad(flags[self.axes], (0, len(self._fixed)))

    def in_use(self, design: Array) -> NDArray[np.bool_]:
        space = self.space
        return self._marks(space.in_use(space.decode(design[None]))[0, space.free])

    def walls(self, design: Array) -> tuple[Array, Array]:
        """By how much a design breaks each linear constraint, and the slopes of that."""
        space, polytope = self.space, self.space.polytope
        if polytope is None or not space.has_walls:
            return np.empty(0), np.empty((0, self.width))
        x = space.decode(design[None])[0]
        slopes = (polytope.normals[:, space.free] * space.rates(x))[:, self.axes]
        excess = np.minimum(polytope.normals @ x - polytope.limits, 0)
        return excess, np.pad(slopes, [(0, 0), (0, len(self._fixed))])
