"""The problem file's [fit] tables: a program's curve, matched to a file of measurements."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import flag, one_of, whole
from ..._problem.measurements import Measurements
from ..._problem.space import Array
from ..._shell.operations import MOST_RESIDUALS
from ..files.header import Column
from ..files.lines import read_text
from ..files.numerals import DATE, DECIMAL_MARKS, is_time, unix_time
from ..files.printed_table import PrintedTable
from ..files.saved_table import SavedTable
from ..files.table import Row, Table
from ..files.text import note
from ..files.toml import blaming, inside, table, typed

_OVERHANG = 0.01  # of the simulated curve's last step, by which its printed end may fall short
_HINT = 'decimal = "point" or decimal = "comma"'
_PRINTED = 1e-3  # of the largest x, which four digits resolve


@dataclass(frozen=True)
class Curve:
    measured: Measurements
    path: Array  # the measured x, with those at which a value is missing
    is_there: NDArray[np.bool_]
    columns: list[Column]  # of x and y in the program's output
    decimal: str | None
    file: str | None  # in the trial's folder; by default, standard output

    def numbers(self, text: str) -> list[float]:
        """The residuals of the curve that this output holds."""
        printed = PrintedTable(text, self.columns)
        x, y = _numbers(printed, self.columns, self.decimal)[1].T
        for each in printed.notes:
            note(f"The simulated curve: {each}")
        if not np.isfinite([x, y]).all():
            return [math.nan]
        measured = self.measured
        if _is_row_by_row(x, self.path):
            y = y[self.is_there]
        elif not _is_row_by_row(x, measured.x):
            y = _interpolated(x, y, measured.x)
        return ((y - measured.y) / measured.sigma).tolist()


def _numbers(source: Table, columns: list[Column], decimal: str | None) -> tuple[list[Row], Array]:
    """An empty cell gives NaN. Only x may be a date."""
    rows = source.rows(columns[:1], columns[1:])
    read = source.numbers(rows, columns, decimal, _HINT)

    def number(row: Row, column: Column) -> float:
        try:
            if DATE.fullmatch(cell := row.cells[column]) and column == columns[0]:
                return unix_time(cell)
            return read(cell) if cell else math.nan
        except ValueError as error:
            raise ValueError(f"Line {row.line}, column {source.name(column)!r}: {error}") from None

    return rows, np.array([[number(row, column) for column in columns] for row in rows])


def _is_row_by_row(x: Array, measured: Array) -> bool:
    """A hysteresis loop cannot be interpolated, so its x need agree only to the printed digits."""
    is_loop = (np.diff(x) > 0).any() and (np.diff(x) < 0).any()
    slack = _PRINTED * np.abs(x).max() if is_loop else 0
    return len(x) == len(measured) and bool((np.abs(x - measured) <= slack).all())


def _interpolated(x: Array, y: Array, wanted: Array) -> Array:
    """By monotone cubics, which follow a coarse curve, and do not ring at a jump."""
    if x[-1] < x[0]:
        x, y = x[::-1], y[::-1]
    if (turns := np.diff(x) < 0).any():
        raise ValueError(
            f"The simulated x turns back after {x[turns.argmax()]:g}. Give one curve, or one row "
            "for each measurement."
        )
    steps = np.diff(np.unique(x))
    first, last = _OVERHANG * steps[[0, -1]] if len(steps) else (-math.inf, 0)
    if wanted.min() < x[0] - first or wanted.max() > x[-1] + last:
        raise ValueError(
            f"The simulated x runs from {x[0]:.10g} to {x[-1]:.10g}, and the measured x from "
            f"{wanted.min():.10g} to {wanted.max():.10g}."
        )
    # Solvers repeat the time of an event. Each side is a piece, and the later holds at the event.
    starts = np.flatnonzero(np.append(True, np.diff(x) == 0))
    pieces = np.searchsorted(x[starts[1:]], wanted, side="right")
    found, ends = np.empty(len(wanted)), [*starts[1:], len(x)]
    for i in np.unique(pieces):
        part = slice(starts[i], ends[i])
        found[pieces == i] = _piece(x[part], y[part], wanted[pieces == i])
    return found


def _piece(x: Array, y: Array, wanted: Array) -> Array:
    from scipy.interpolate import PchipInterpolator

    if len(x) == 1:
        return np.full(len(wanted), y[0])
    with np.errstate(over="ignore"):  # the reciprocal of a slope that is all but 0
        return PchipInterpolator(x, y)(wanted)


def read_curves(given: Any, home: Path) -> list[Curve]:
    """[fit] is one curve, and each [[fit]] one of several."""
    curves = [_curve(each, home) for each in (given if isinstance(given, list) else [given])]
    if (count := sum(len(curve.measured.x) for curve in curves)) > MOST_RESIDUALS:
        raise ValueError(f"There are {count:,} measurements, and the limit is {MOST_RESIDUALS:,}.")
    return curves


def has_absolute_sigma(given: Any) -> bool:
    """Of tables that `read_curves` has accepted. One fit has one rule for all its errors."""
    entries = given if isinstance(given, list) else [given]
    stated = {flag("absolute_sigma", each.get("absolute_sigma", False)) for each in entries}
    if len(stated) > 1:
        raise ValueError("Set absolute_sigma in every [[fit]], or in none.")
    if True in stated and any("sigma" not in _source("", e["measured"], "sigma") for e in entries):
        note("absolute_sigma without a column for sigma takes each standard deviation as 1.")
    return True in stated


def _curve(given: Any, home: Path) -> Curve:
    entry = table("[fit]", given, ("measured", "simulated", "absolute_sigma"))
    if "measured" not in entry:
        raise ValueError('[fit] needs the data, as in measured = { file = "data.csv" }.')
    measured = _source("measured", entry["measured"], "sigma")
    simulated = _source("simulated", entry.get("simulated", {}))
    if "file" not in measured:
        raise ValueError("measured needs a file.")
    path = home / Path(typed("file of measured", measured["file"], str, "a file name")).expanduser()
    with blaming(path):
        data = _measurements(path, _columns("measured", measured), _decimal(measured))
    file = inside("simulated", simulated["file"]) if "file" in simulated else None
    is_there = ~np.isnan(data.y)
    known = Measurements(data.x[is_there], data.y[is_there], data.sigma[is_there], *data[3:])
    return Curve(
        known, data.x, is_there, _columns("simulated", simulated), _decimal(simulated), file
    )


def _source(key: str, given: Any, *more: str) -> dict[str, Any]:
    given = {"file": given} if isinstance(given, str) else given
    return {"x": 1, "y": 2} | table(key, given, ("file", "x", "y", *more, "decimal"))


def _columns(key: str, source: dict[str, Any]) -> list[Column]:
    columns = {f"{name} of {key}": source[name] for name in ("x", "y", "sigma") if name in source}
    for what, column in columns.items():
        if not isinstance(typed(what, column, str | int, "a column's name or number"), str):
            whole(what, column, 1)
    if len(set(columns.values())) < len(columns):
        raise ValueError(f"{key} names one column twice. By default x is 1 and y is 2.")
    return list(columns.values())


def _decimal(source: dict[str, Any]) -> str | None:
    given = source.get("decimal")
    return given and DECIMAL_MARKS[one_of("decimal", given, tuple(DECIMAL_MARKS))]


def _measurements(path: Path, columns: list[Column], decimal: str | None) -> Measurements:
    """A row without a value is a measurement that is missing, and has NaN."""
    source = SavedTable(read_text(path), columns)
    rows, numbers = _numbers(source, columns, decimal)
    names = [source.name(each) + " (s)" * is_time(rows[0].cells[each]) for each in columns]
    for each in source.notes:
        note(f"{path}: {each}")
    x, y, sigma = np.column_stack([numbers, np.ones(len(numbers))]).T[:3]
    if not (is_there := ~np.isnan(y)).any():
        raise ValueError(f"There are no numbers in column {names[1]!r}.")
    for is_bad, fault in (
        (~np.isfinite(x + y), "a number is infinite"),
        (~((sigma > 0) & np.isfinite(sigma)), "the standard deviation must be a number above 0"),
    ):
        if (is_bad := is_bad & is_there).any():
            raise ValueError(f"Line {rows[is_bad.argmax()].line}: {fault}.")
    return Measurements(x, y, sigma, *names[:2])
