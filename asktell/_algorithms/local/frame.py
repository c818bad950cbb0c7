"""The coordinates in which a trust region is the unit ball."""

import numpy as np

from ..._problem.discrete import option_at, snapped, stepped
from ..._problem.space import Array, Indices, Space
from ..._search.magnitudes import Magnitudes

_WHOLE_STEP = 4.0  # radii; a whole step up to this long is brought within reach
_NUDGE = 1e-8  # of a range, for the slope of a warp
_OPTION_STEP = 0.5  # how far apart the options of a choice are taken to be, as a share of a range


def width(space: Space) -> int:
    """The number of coordinates: one for each ordered variable, and one for each option."""
    return int(np.where(space.unordered, space.levels, 1).sum())


def real_columns(space: Space) -> Indices:
    """The coordinates of the real variables."""
    return np.flatnonzero(space.levels[~space.unordered] == 0)


class Frame:
    """Offsets from a centre, in radii. The ordered variables come first, then each option.

    A discrete variable has a longer unit while that lets it move. Once the radius is far below
    its step, it rests.
    """

    def __init__(
        self,
        space: Space,
        centre: Array,
        radius: float,
        stretch: Array,
        warp: Magnitudes | None = None,
        held: int | None = None,
    ) -> None:
        """``stretch`` is each variable's unit in radii, and 1 for a discrete one."""
        self.space, self.centre, self.radius = space, centre, radius
        self._warp, self._origin = warp, warp.of(centre) if warp else centre
        self._ordered = np.flatnonzero(~space.unordered)
        self.stretch, self.held = stretch, held
        self._units = radius * stretch
        self.movable = space.levels == 0
        if space.levels.any():
            ends = stepped(space, np.tile(centre, (2, 1)), np.outer([-1.0, 1.0], space.levels > 0))
            steps = np.where(space.unordered, _OPTION_STEP, np.abs(ends - centre).max(axis=0))
            self._units = np.clip(steps, self._units, _WHOLE_STEP * self._units)
            self.movable |= (steps <= self._units) & (np.arange(space.dim) != held)

    def offsets(self, x: Array) -> Array:
        """Of (n, d) points in the cube."""
        space = self.space
        z = ((self._warp.of(x) if self._warp else x) - self._origin) / self._units
        if not space.unordered.any():
            return z
        columns = [z[:, self._ordered]]
        for i in np.flatnonzero(space.unordered):
            options = np.eye(space.levels[i]) * _OPTION_STEP / self._units[i] / np.sqrt(2)
            here, there = (option_at(each[..., i], len(options)) for each in (self.centre, x))
            columns.append(options[there] - options[here])
        return np.hstack(columns)

    def point(self, z: Array, base: Array) -> Array:
        """The point whose ordered variables have these offsets. Its choices are those of base."""
        x, i = base.copy(), self._ordered
        x[i] = self._origin[i] + z[: len(i)] * self._units[i]
        x = np.minimum(np.maximum(x, 0), 1)
        return snapped(self.space, (self._warp.point(x) if self._warp else x)[None])[0]

    def walls(self) -> tuple[Array, Array]:
        """By how much the centre breaks each linear constraint, and the slopes of that."""
        space, polytope = self.space, self.space.polytope
        assert polytope is not None
        x = space.place(self.centre[None])[0]
        nudges = np.where(self.centre < 0.5, _NUDGE, -_NUDGE) * ~space.unordered
        rates = space.rates(x) * nudges
        slopes = np.zeros((len(polytope.limits), width(space)))
        moves = self.offsets((self.centre + nudges)[None])[0, : len(self._ordered)]
        rises = polytope.normals[:, space.free] * rates
        slopes[:, : len(moves)] = rises[:, self._ordered] / moves
        return np.minimum(polytope.normals @ x - polytope.limits, 0), slopes

    def box(self, base: Array, free: Array) -> tuple[Array, Array]:
        """The offsets' bounds, with the variables that are not free held as in base."""
        free = free & ~self.space.unordered
        lower, upper = self.offsets(np.where(free, [[0.0], [1.0]], base))
        return lower, upper
