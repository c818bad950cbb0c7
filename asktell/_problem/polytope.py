"""The points that meet the linear constraints, and the way to the nearest of them.

Each equality gives one real variable in terms of the others, which takes it out of the search. The
inequalities, and the bounds of those variables, are then met by projection.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .grid import Grid
from .linear import Rows
from .linear_programs import FLAT, ROUNDING, Programs
from .nearest import least_distance
from .variables import Array

# Shares of the sizes of a row's terms.
_MARGIN = 1e-13  # points lie this far inside, so that a sum in any order shows them to
_TYPED = 1e-6  # what is put down to rounding in the reals that a user has written down
_OF_LIMIT = 1e-3  # and at most this share of a limit, which may be small beside the terms

_NARROW = 1e-3  # of a stated range; no wider part of it is taken for one value, however far from 0
_REMEMBERED = 4096  # projections; a population proposes the same whole numbers again and again


class Polytope:
    """Arrays have one entry for each variable.

    Attributes:
        bounds: (2, n), as tight as the constraints make them.
        is_derived: Whether a variable follows from the others.
        middle: A point well inside.
        normals, limits: The inequalities that are left, as ``normals @ x <= limits``.
        stated_normals, stated_limits: The same, before derived variables were taken out of them.
    """

    def __init__(self, rows: Rows, bounds: Array, grid: Grid, seconds: float) -> None:
        self.rows, self._grid, self._stated = rows, grid, bounds
        self._recalled = lru_cache(_REMEMBERED)(self._projected)
        self._programs = Programs(rows, bounds, grid)
        self.is_involved, self._units = self._programs.is_involved, self._programs.units
        narrow = _NARROW * np.ptp(bounds, axis=0)
        self._flat = np.clip(narrow, ROUNDING * self._units, FLAT * self._units)
        self._anchor = anchor = self._programs.any_point(seconds)

        axes = np.eye(len(anchor))[self.is_involved]
        ranges, corners = self._programs.ranges(np.vstack([axes, rows.matrix]))
        self.middle = np.mean([anchor, *corners], axis=0)
        self.bounds = self._tightened(ranges[:, : len(axes)])
        self._eliminate(*self._equalities(ranges[:, len(axes) :], anchor))
        self._keep_inequalities()

    def _tightened(self, ranges: Array) -> Array:
        """The bounds, given the range that is left to each involved variable."""
        bounds, flat = self._stated.copy(), self._flat
        bounds[:, self.is_involved] = np.clip(ranges, *bounds[:, self.is_involved])
        is_as_stated = np.isclose(bounds, self._stated, 0, flat)
        bounds = self._grid.within(np.where(is_as_stated, self._stated, bounds))
        is_pinned = self.is_involved & (np.ptp(bounds, axis=0) <= flat)
        bounds[:, is_pinned] = np.clip(self._anchor, *self._stated)[is_pinned]
        return bounds

    def _equalities(self, ranges: Array, point: Array) -> tuple[Array, Array]:
        """The rows that every point meets at a limit, as stated or as the others imply."""
        matrix, lower, upper = self.rows
        values, flat = matrix @ point, np.abs(matrix) @ self._flat
        levels = np.where(values - lower <= upper - values, lower, upper)
        is_equality = (ranges[1] - ranges[0] <= flat) & (
            np.abs(levels - values) <= self._programs.slack(point)
        )
        is_equality |= lower == upper
        return matrix[is_equality], levels[is_equality]

    def completed(self, x: Array) -> Array:
        """With the derived variables set. A matrix product would round by the batch's size, and
        one point could then pass for two.
        """
        x, derived = x.copy(), self.is_derived
        values = (x[..., None, :] * self._slopes[derived]).sum(axis=-1) + self._offsets[derived]
        for bound in self._stated[:, derived]:
            values = np.where(
                np.abs(values - bound) < ROUNDING * self._units[derived], bound, values
            )
        x[..., derived] = values
        return x

    def holds(self, x: Array) -> bool:
        """For one point of a user's."""
        matrix, lower, upper = self.rows
        typed = _TYPED * (np.abs(matrix) @ (np.abs(x) * ~self._grid.is_discrete))
        limits, values = np.array([-lower, upper]), np.array([-matrix @ x, matrix @ x])
        caps = np.where((limits == 0) | (lower == upper), np.inf, _OF_LIMIT * np.abs(limits))
        return bool((values <= limits + np.minimum(typed, caps) + self._programs.slack(x)).all())

    def is_inside(self, x: Array, strictly: bool = True) -> NDArray[np.bool_]:
        margins = np.where(self._has_margin & strictly, -_MARGIN / 4, ROUNDING)
        return np.asarray(
            (x @ self.normals.T - self.limits <= margins * self._term_sizes(x)).all(axis=-1)
        )

    def nearest(self, x: Array, box: Array) -> Array:
        """For each of the points in a box, one that meets the constraints and is in the box too."""
        x = x.copy()
        for i in np.flatnonzero(~self.is_inside(x)):
            x[i] = self._recalled(x[i].tobytes(), box.tobytes())
        return self.completed(x)

    def _projected(self, point: bytes, ends: bytes) -> Array:
        """As if all were real. Then the reals make up for rounding, if need be by another one."""
        x, box = np.frombuffer(point), np.frombuffer(ends).reshape(2, -1)
        movable = self.normals.any(axis=0) & (box[0] < box[1])
        reals = movable & ~self._grid.is_discrete
        found = self._moved(x, movable, box)
        if found is not None and (movable != reals).any():
            found = self._moved(self._grid.snapped(found), reals, box)
        if found is None and (whole := self._programs.nearest_whole(x, box)) is not None:
            found = self._moved(whole, reals, box)
        return np.where(self.is_involved, self._anchor, x) if found is None else found

    def _moved(self, x: Array, free: NDArray[np.bool_], box: Array) -> Array | None:
        widths, (low, high) = (box[1] - box[0])[free], box[:, free]
        is_used = self.normals[:, free].any(axis=1)
        sides = np.eye(len(widths))
        normals = np.vstack([self.normals[is_used][:, free] * widths, -sides, sides])
        margins = _MARGIN * self._has_margin
        for margin in (margins, margins, -ROUNDING / 2):  # a long way leaves a larger error
            if self.is_inside(x) or not free.any():
                break
            room = (self.limits - self.normals @ x - margin * self._term_sizes(x))[is_used]
            room = np.concatenate([room, (x[free] - low) / widths, (high - x[free]) / widths])
            if room.min() < 0 and (found := least_distance(normals, room)) is not None:
                x, (at_low, at_high) = x.copy(), np.split(found[1][is_used.sum() :] > 0, 2)
                x[free] = np.select(
                    [at_low, at_high], [low, high], np.clip(x[free] + found[0] * widths, low, high)
                )
        return x if self.is_inside(x, strictly=False) else None

    def _term_sizes(self, x: Array) -> Array:
        return (np.abs(x) + FLAT * self._units) @ np.abs(self.normals).T + np.abs(self.limits)

    def _eliminate(self, matrix: Array, levels: Array) -> None:
        """Gauss-Jordan, each time for the real variable that can make up for most."""
        count, (low, high) = len(self._units), self.bounds
        table = np.column_stack([matrix, levels])
        reach = np.minimum(high - low, self._units / FLAT) * ~self._grid.is_discrete
        pivots: dict[int, int] = {}
        for i, row in enumerate(table):
            effects = np.abs(row[:-1]) * reach
            if effects.max() > FLAT * (np.abs(matrix[i]) * reach).max():
                pivots[j := count - 1 - int(effects[::-1].argmax())] = i
                row /= row[j]
                others = np.arange(len(table)) != i
                table[others] -= np.outer(table[others, j], row)
        self.is_derived = np.isin(np.arange(count), list(pivots))
        self._slopes, self._offsets = np.eye(count), np.zeros(count)
        for j, i in pivots.items():
            self._slopes[j], self._offsets[j] = -table[i, :-1] * ~self.is_derived, table[i, -1]

    def _keep_inequalities(self) -> None:
        """The rows and the derived variables' bounds, in terms of the other variables."""
        stated = np.vstack([self.rows.matrix, np.eye(len(self._units))[self.is_derived]])
        ends = np.hstack([self.rows[1:], self._stated[:, self.is_derived]])
        lower, upper = ends - stated @ self._offsets
        normals = stated @ self._slopes
        normals[np.abs(normals) <= ROUNDING * (np.abs(stated) @ np.abs(self._slopes))] = 0
        normals, limits = np.vstack([normals, -normals]), np.concatenate([upper, -lower])
        is_free = self.bounds[0] < self.bounds[1]
        matters = np.isfinite(limits) & normals[:, is_free].any(axis=1)
        self.normals, self.limits = normals[matters], limits[matters]
        self.stated_normals = np.vstack([stated, -stated])[matters]
        self.stated_limits = np.concatenate([ends[1], -ends[0]])[matters]
        # Whole numbers leave no room for a margin, and a derived variable is set to its bound.
        is_row = np.tile(np.arange(len(stated)) < len(self.rows.matrix), 2)[matters]
        self._has_margin = is_row & self.normals[:, is_free & ~self._grid.is_discrete].any(axis=1)
