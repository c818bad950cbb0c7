"""Linear programs over the points that meet the linear constraints and the bounds.

The solver meets a row to about 1e-7 of its largest term, and takes 1e-6 for a whole number. So each
answer is checked in the user's own values, and the program is solved again where that fails.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from time import monotonic
from typing import Any

import numpy as np

from .._errors import warn
from .grid import Grid
from .linear import Rows
from .variables import Array

FLAT = 1e-9  # of a variable's unit; a range that is no wider is one value
ROUNDING = 1e-12  # of the sizes of a row's terms: what is put down to rounding
PATIENCE = 10.0  # seconds for one program. With whole numbers it could take years
_OPEN = 1e8  # bounds so far beyond the limits stand for none
_LAST_DIGIT = 1e-3  # of a unit: the size at which a term of 0 is taken to be rounded
_REFINEMENTS = 4  # each gains about seven digits
# For the nearest point. Unlike a time limit, these end alike on every machine.
_NODES, _PROGRAMS = 1000, 50
_FUTILE = 10  # tries in a row that found none, after which no more are made
_INFEASIBLE = 2  # the solver's status


class NoPointError(ValueError):
    """No point meets the linear constraints, or none was found in time."""


class _Undecided(Exception):
    """The solver has neither found a point nor ruled one out."""


class Programs:
    """They are solved in ``units``: each variable's step, or else its size."""

    def __init__(self, rows: Rows, bounds: Array, grid: Grid) -> None:
        self._rows, self._bounds, self._grid = rows, bounds, grid
        self.is_involved = np.abs(rows.matrix).sum(axis=0) > 0
        self.units = np.where(grid.is_discrete, grid.steps, _sizes(rows, bounds))
        self._is_whole, self._futile = grid.is_discrete & self.is_involved, 0

    def any_point(self, seconds: float) -> Array:
        try:
            found = self._whole(np.zeros(len(self.units)), self._bounds, seconds)
        except _Undecided:
            raise NoPointError(
                f"No point that meets the linear constraints was found in {seconds:g} s, though "
                "there may be one. Equalities among many whole numbers are that hard. Give them "
                "some room, or return them from the objective, with specs."
            ) from None
        if found is None:
            raise NoPointError("No point meets all the linear constraints and the bounds.")
        return found

    def ranges(self, forms: Array) -> tuple[Array, list[Array]]:
        """The least and the greatest value of each form, and points that have them."""
        ranges, corners = np.outer([-np.inf, np.inf], np.ones(len(forms))), []
        for i, form in enumerate(forms):
            for side, sign in enumerate((1, -1)):
                with suppress(_Undecided):  # as where the form has no end
                    corner = self._solved(sign * form * self.units, self._bounds)
                    if (
                        corner is not None
                        and (corner := self._refined(corner, self._bounds, sign * form)) is not None
                    ):
                        ranges[side, i] = form @ corner
                        corners.append(corner)
        return ranges, corners

    def nearest_whole(self, x: Array, box: Array) -> Array | None:
        """By the sum of the distances in each variable, as shares of its range."""
        if self._futile >= _FUTILE:
            return None
        count, place = len(x), (x - self._grid.origins) / self.units
        sides, weights = np.eye(count), self.units / np.maximum(box[1] - box[0], self.units)
        gaps = np.block([[sides, sides], [-sides, sides]]), np.concatenate([place, -place]), np.inf
        try:
            found = self._whole(np.append(np.zeros(count), weights), box, PATIENCE, gaps)
        except _Undecided:
            self._futile += 1
            if self._futile == _FUTILE:
                warn(
                    "Whole numbers that meet the linear constraints are so hard to find that the "
                    "search may miss most of them. Give the constraints some room.",
                    UserWarning,
                )
            return None
        self._futile = 0
        return None if found is None else np.where(self.is_involved, found, x)

    def slack(self, x: Array) -> Array:
        """For each row, by how much rounding may break it at a point."""
        sizes = np.abs(x) + _LAST_DIGIT * self.units
        return np.asarray(ROUNDING * (np.abs(self._rows.matrix) @ sizes))

    def _whole(self, cost: Array, box: Array, seconds: float, *more: Any) -> Array | None:
        """Whole numbers that only seem to meet the rows are cut out, and the rest is searched."""
        deadline, boxes, left = monotonic() + seconds, [box], _PROGRAMS if more else np.inf
        while boxes:
            if (left := left - 1) < 0 or monotonic() > deadline:
                raise _Undecided
            limits = {"time_limit": deadline - monotonic()} | (
                {"node_limit": _NODES} if more else {}
            )
            if (x := self._solved(cost, box := boxes.pop(), limits, *more)) is not None:
                x = self._grid.snapped(x)
                if (found := self._refined(x, np.where(self._is_whole, x, box))) is not None:
                    return found
                boxes += self._without(x, box)
        return None

    def _without(self, x: Array, box: Array) -> Iterator[Array]:
        """Boxes that together hold all of this one's whole numbers but those of x."""
        box = box.copy()
        for j in np.flatnonzero(self._is_whole):
            for side, sign in enumerate((1, -1)):
                part = box.copy()
                part[side, j] = self._grid.snapped(x + sign * self._grid.steps)[j]
                if part[0, j] <= part[1, j]:
                    yield part
            box[:, j] = x[j]

    def _refined(self, x: Array, box: Array, form: Array | None = None) -> Array | None:
        """A point that does meet the rows, by programs in units as small as the violation:
        Gleixner, Steffy and Wolter, "Iterative Refinement for Linear Programming".
        """
        (matrix, lower, upper), is_free = self._rows, box[0] < box[1]
        scaled = np.abs(matrix) * self.units * is_free
        sizes = scaled.max(axis=1)
        for _ in range(_REFINEMENTS):
            values, slack = matrix @ x, self.slack(x)
            misses = np.maximum(lower - values, values - upper)
            if not (is_broken := misses > slack / 2).any():
                return x
            if not sizes[is_broken].all():
                return None
            shares = scaled / np.where(sizes > 0, sizes, 1)[:, None]
            own = shares[is_broken].max(axis=0)
            worst = (misses[is_broken] / sizes[is_broken]).max()
            units = (
                self.units * worst / np.maximum(np.where(own > 0, own, shares.max(axis=0)), worst)
            )
            cost = np.zeros(len(x)) if form is None else form * units
            for room in (0, slack / 4):  # rows may contradict each other in their last digit
                rows = Rows(matrix * is_free, lower - values - room, upper - values + room)
                if (step := _solution(cost, _in_units(rows, units), (box - x) / units)) is not None:
                    break
            else:
                return None
            x = np.clip(x + step * units, *box)
        raise _Undecided

    def _solved(
        self, cost: Array, box: Array, limits: dict[str, float] | None = None, *more: Any
    ) -> Array | None:
        """With ``limits`` on the effort, in whole numbers. A cost that is longer than a point adds
        variables of its own.
        """
        (matrix, lower, upper), origins, count = self._rows, self._grid.origins, len(self.units)
        extra, is_whole = len(cost) - count, bool(limits)
        rows = _in_units(
            Rows(matrix, lower - matrix @ origins, upper - matrix @ origins), self.units
        )
        rows = rows._replace(matrix=np.pad(rows.matrix, [(0, 0), (0, extra)]))
        unbounded = np.outer([-np.inf, np.inf], np.ones(extra))
        bounds = np.hstack([(box - origins) / self.units, unbounded])
        bounds[:, :count] += np.outer([-FLAT, FLAT], self._grid.is_discrete & is_whole)
        integrality = np.pad(self._is_whole & is_whole, (0, extra))
        found = _solution(cost, rows, bounds, *more, integrality=integrality, limits=limits)
        return None if found is None else np.clip(origins + found[:count] * self.units, *box)


def _in_units(rows: Rows, units: Array) -> Rows:
    scaled = rows.matrix * units
    sizes = np.abs(scaled).max(axis=1, initial=0)
    sizes[sizes == 0] = 1
    return Rows(scaled / sizes[:, None], rows.lower / sizes, rows.upper / sizes)


def _solution(
    cost: Array,
    rows: Rows,
    bounds: Array,
    *more: Any,
    limits: dict[str, float] | None = None,
    **keywords: Any,
) -> Array | None:
    """The best that the solver has found. None if it has shown that there is none."""
    from scipy.optimize import milp

    cost = cost / (np.abs(cost).max() or 1)
    solve = partial(milp, cost, bounds=tuple(bounds), constraints=[tuple(rows), *more], **keywords)
    if (found := solve(options=dict(limits or {}))).status == _INFEASIBLE:
        found = solve(options={"presolve": False, **(limits or {})})  # which errs on narrow sets
    if found.x is None and found.status != _INFEASIBLE:
        raise _Undecided
    return None if found.x is None else np.asarray(found.x)


def _sizes(rows: Rows, bounds: Array) -> Array:
    """Of each variable: that of its bounds, once each row has narrowed them.

    If they stay open, it is the largest at which the variable alone meets a limit, and at least 1.
    """
    matrix, limits = (
        np.vstack([rows.matrix, -rows.matrix]),
        np.concatenate([rows.upper, -rows.lower]),
    )
    low, high = bounds.copy()
    with np.errstate(all="ignore"):
        least = np.where(
            matrix > 0, matrix * bounds[0], np.where(matrix < 0, matrix * bounds[1], 0)
        )
        for j, column in enumerate(matrix.T):
            ends = (limits - np.delete(least, j, axis=1).sum(axis=1)) / column
            high[j] = ends[column > 0].min(initial=high[j])
            low[j] = ends[column < 0].max(initial=low[j])
        alone = np.nan_to_num(np.abs(limits[:, None] / matrix), posinf=0).max(axis=0, initial=1)
    sizes = np.maximum(np.abs(low), np.abs(high))
    is_open = (sizes >= _OPEN * alone) & (high - low >= _OPEN * alone)
    return np.where(is_open | (sizes == 0), alone, sizes)
