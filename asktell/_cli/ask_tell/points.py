"""The point that a table's row names, as a person has written it down."""

import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from ..._errors import unknown
from ..._problem.points import read_evaluated_point
from ..._problem.space import Array, Space
from ..._problem.variables import Choice, ends_of
from ..files.header import fold
from ..files.numerals import NUMBER, Numbers, is_time
from ..files.table import Cells
from ..files.text import as_text

_COARSEST = 0.05  # of a range; a plain "1" in a range of 0 to 1 is meant, and was not rounded
_OFF_STEP = 0.25  # of a step, beyond which a value was set between two steps on purpose
_TYPED = 1e-6  # of a value, which a spreadsheet's arithmetic may change


class NotAllowed(ValueError):
    """The row names a point that lies outside the study's space."""


def number_in(cells: Cells, column: str, numbers: Numbers) -> float:
    if not cells.get(column):
        raise ValueError(f"Column {column!r} is empty.")
    try:
        return numbers(cells[column])
    except ValueError as error:
        raise ValueError(f"Column {column!r}: {error}") from None


def texts_of(choice: Choice) -> list[str]:
    return ["" if option is None else as_text(option) for option in choice.options]


class PointReader:
    def __init__(self, space: Space, numbers: Numbers) -> None:
        self._space, self._numbers = space, numbers

    def point(self, cells: Cells) -> tuple[Array, bool]:
        """An allowed point, and whether the row has it only rounded to its written digits."""
        space = self._space
        x = np.array([self._coordinate(cells, name) for name in space.variables])
        for name, number in zip(space.variables, x, strict=True):
            if not math.isfinite(number):
                raise ValueError(f"Column {name!r}: {cells[name]!r} is not a finite number.")
        try:
            return read_evaluated_point(space, x, "the row"), False
        except ValueError as error:
            digits = np.array([self._rounding(cells, name) for name in space.variables])
            if (unrounded := _unrounded(space, x, digits)) is None:
                raise NotAllowed(str(error)) from None
            return unrounded, True

    def check(self, cells: Cells, id_: int, x: Array) -> None:
        """Ids from another study, or one column sorted alone, would pass unnoticed otherwise."""
        for (name, asked), coordinate in zip(self._space.scalars(x).items(), x, strict=True):
            if not cells.get(name):
                continue
            given, slack = self._coordinate(cells, name), self._rounding(cells, name)
            if not math.isclose(given, coordinate, rel_tol=_TYPED, abs_tol=slack):
                raise ValueError(
                    f"Trial {id_} has {name} = {asked!r}, not {cells[name]}. To add the rows as "
                    "experiments of their own, pass --ignore-ids."
                )

    def _coordinate(self, cells: Cells, name: str) -> float:
        kind, cell = self._space.variables[name], cells.get(name, "")
        if not isinstance(kind, Choice):
            return number_in(cells, name, self._numbers)
        texts = texts_of(kind)
        matches = [i for i, text in enumerate(texts) if text.strip() == cell]
        matches = matches or [i for i, text in enumerate(texts) if fold(text) == fold(cell)]
        with suppress(ValueError):
            value: Any = self._numbers(cell)
            matches = matches or [i for i, option in enumerate(kind.options) if option == value]
        if len(matches) != 1:
            raise ValueError(unknown(f"choice for {name}:", cell, texts))
        return matches[0]

    def _rounding(self, cells: Cells, name: str) -> float:
        """What rounding to the digits shown may have changed."""
        if isinstance(self._space.variables[name], Choice):
            return 0.0
        cell = cells[name].rpartition(":")[2] if is_time(cells[name]) else cells[name]
        if not (match := NUMBER.search(self._numbers.plain(cell))):
            return 0.0
        decimals = len(re.sub(r"^[^.]*\.?", "", match["digits"]))
        return float(f"0.5000001e{int(match['exponent'] or match['long'] or 0) - decimals}")


def _unrounded(space: Space, x: Array, digits: Array) -> Array | None:
    """An allowed point that gives x when it is rounded by that much, if one is found."""
    low, high = np.array([ends_of(kind) for kind in space.variables.values()], float).T
    slack, grid = np.minimum(digits, _COARSEST * (high - low)), space.grid
    slack = np.where(grid.is_discrete, np.minimum(slack, _OFF_STEP * grid.steps), slack)
    near = np.clip(grid.snapped(x), low, high)
    if space.polytope:  # the shortest move, in units of the digits; an ingredient at 0 stays out
        matrix, lower, upper = space.polytope.rows
        free = slack * (~grid.is_discrete & (low < near) & (near < high))
        gaps = np.clip(matrix @ near, lower, upper) - matrix @ near
        binds = (gaps != 0) | (lower == upper)
        near += free * np.linalg.lstsq(matrix[binds] * free, gaps[binds], rcond=None)[0]
    with suppress(ValueError):
        if (np.abs(near - x) <= slack + _TYPED * np.abs(x)).all():
            return read_evaluated_point(space, near, "the row")
    return None
