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
from ..._shell.operations import Cases
from ..columns import Columns
from ..files.header import fold
from ..files.numerals import NUMBER, Numbers, is_time
from ..files.table import Cells, Table
from ..files.text import as_text
from ..program.point import conditions_of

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


def other_trial(id_: int, asked: str, given: str) -> ValueError:
    return ValueError(
        f"Trial {id_} has {asked}, not {given}. To add the rows as experiments of their own, "
        "pass --ignore-ids."
    )


def texts_of(choice: Choice) -> list[str]:
    return ["" if option is None else as_text(option) for option in choice.options]


class PointReader:
    def __init__(self, space: Space, numbers: Numbers) -> None:
        self._space, self._numbers = space, numbers

    def point(self, cells: Cells) -> tuple[Array, bool]:
        """An allowed point, and whether the row has it only rounded to its written digits."""
        space = self._space
        x = space.rests.copy() if space.conditions else np.empty(len(space.variables))
        names = list(space.variables)
        for i in space.conditions.order if space.conditions else range(len(x)):
            if not space.conditions or space.in_use(x[None])[0, i]:
                x[i] = self._coordinate(cells, names[i])
        for name, number in zip(space.variables, x, strict=True):
            if not math.isfinite(number):
                raise ValueError(f"Column {name!r}: {cells[name]!r} is not a finite number.")
        try:
            return read_evaluated_point(space, x, "the row"), False
        except ValueError as error:
            is_plain = space.in_use(x[None])[0] & [
                not isinstance(k, Choice) for k in space.variables.values()
            ]
            pairs = zip(names, is_plain, strict=True)
            digits = np.array(
                [self._rounding(cells, name) if each else 0.0 for name, each in pairs]
            )
            if (unrounded := _unrounded(space, x, digits)) is None:
                raise NotAllowed(str(error)) from None
            return unrounded, True

    def check(self, cells: Cells, id_: int, x: Array) -> None:
        """Ids from another study, or one column sorted alone, would pass unnoticed otherwise."""
        space = self._space
        is_used = space.in_use(x[None])[0]
        for i, (name, asked) in enumerate(space.scalars(x).items()):
            if not (cells.get(name) and is_used[i]):
                continue
            if isinstance(kind := space.variables[name], Choice) and not kind.tolerance:
                is_same = self._coordinate(cells, name) == x[i]
            else:
                given, slack = number_in(cells, name, self._numbers), self._rounding(cells, name)
                is_same = math.isclose(given, asked, rel_tol=_TYPED, abs_tol=slack)
            if not is_same:
                raise other_trial(id_, f"{name} = {asked!r}", cells[name])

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
        if kind.tolerance and not matches:  # a copy, if it is near enough
            catalogue = self._space.catalogues[list(self._space.variables).index(name)]
            built = np.array([number_in(cells, name, self._numbers)])
            nearest = np.abs(catalogue.values - built).argmin(keepdims=True)
            if not abs(built - catalogue.values[nearest]) < abs(catalogue.values[nearest]) / 2:
                raise NotAllowed(f"{name} = {cell} is far from each of its choices.")
            return float(catalogue.coordinates(nearest.astype(float), built)[0])
        if len(matches) != 1:
            raise ValueError(unknown(f"choice for {name}:", cell, texts))
        return matches[0]

    def _rounding(self, cells: Cells, name: str) -> float:
        """What rounding to the digits shown may have changed."""
        cell = cells[name].rpartition(":")[2] if is_time(cells[name]) else cells[name]
        if not (match := NUMBER.search(self._numbers.plain(cell))):
            return 0.0
        decimals = len(re.sub(r"^[^.]*\.?", "", match["digits"]))
        return float(f"0.5000001e{int(match['exponent'] or match['long'] or 0) - decimals}")


class CaseReader:
    """A row names its case in the column ``case``, or gives the case's values."""

    def __init__(self, cases: Cases | None, columns: Columns, table: Table) -> None:
        self._cases, self._conditions = cases, conditions_of(cases)
        self._name = next(map(str, table.found(columns.case)), None)
        self._columns: dict[str, str] = {}  # by the name of a case's value
        for name in columns.conditions:
            short = [name.removeprefix("case.")]
            short *= fold(short[0]) not in map(fold, columns.all)
            if found := table.found([name, *short]):
                self._columns[name] = str(found[0])
        self.columns = [*filter(None, [self._name]), *self._columns.values()]

    def index(self, cells: Cells, numbers: Numbers) -> int:
        if len(found := self._matching(cells, numbers)) == 1:
            return found[0]
        assert self._cases is not None
        names = list(map(str, self._cases.keys))
        if found:
            raise ValueError(f"It needs its case, such as {names[found[0]]!r} in a column 'case'.")
        raise NotAllowed(unknown("case", self._written(cells), names))

    def check(self, cells: Cells, numbers: Numbers, id_: int, case: int) -> None:
        if self._cases and case not in self._matching(cells, numbers):
            raise other_trial(id_, self._cases.title(case), repr(self._written(cells)))

    def _written(self, cells: Cells) -> str:
        return " ".join(filter(None, map(cells.get, self.columns)))

    def _matching(self, cells: Cells, numbers: Numbers) -> list[int]:
        def agrees(column: str | None, value: Any) -> bool:
            if not (column and (cell := cells.get(column))) or fold(cell) == fold(as_text(value)):
                return True
            with suppress(TypeError, ValueError):
                return math.isclose(numbers(cell), value, rel_tol=_TYPED)
            return False

        keys = self._cases.keys if self._cases else [0]
        return [
            i
            for i, (key, values) in enumerate(zip(keys, self._conditions, strict=True))
            if agrees(self._name, key)
            and all(agrees(column, values.get(name)) for name, column in self._columns.items())
        ]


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
