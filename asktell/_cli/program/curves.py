"""The problem file's [fit] tables: a program's curve, matched to a file of measurements."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._checks import one_of, whole
from ..._problem.measurements import Measurements
from ..._problem.space import Array
from ..._shell.operations import MOST_RESIDUALS
from ..files.number_table import Column, read_numbers
from ..files.numerals import DECIMAL_MARKS
from ..files.sheet import read_text
from ..files.toml import blaming, inside, table, typed

_OVERHANG = 0.01  # of the simulated curve's last step, by which its printed end may fall short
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
        x, y = read_numbers(text, self.columns, strict=False, decimal=self.decimal).numbers.T
        if not np.isfinite([x, y]).all():
            return [math.nan]
        measured = self.measured
        if _is_row_by_row(x, self.path):
            y = y[self.is_there]
        elif not _is_row_by_row(x, measured.x):
            y = _interpolated(x, y, measured.x)
        return ((y - measured.y) / measured.sigma).tolist()


def _is_row_by_row(x: Array, measured: Array) -> bool:
    """A hysteresis loop cannot be interpolated, so its x need agree only to the printed digits."""
    is_loop = (np.diff(x) > 0).any() and (np.diff(x) < 0).any()
    slack = _PRINTED * np.abs(x).max() if is_loop else 0
    return len(x) == len(measured) and bool((np.abs(x - measured) <= slack).all())


def _interpolated(x: Array, y: Array, wanted: Array) -> Array:
    """By monotone cubics, which follow a coarse curve, and do not ring at a jump."""
    from scipy.interpolate import PchipInterpolator

    if x[-1] < x[0]:
        x, y = x[::-1], y[::-1]
    if (turns := np.diff(x) < 0).any():
        raise ValueError(
            f"The simulated x turns back after {x[turns.argmax()]:g}. Give one curve, or one row "
            "for each measurement."
        )
    is_last = np.append(np.diff(x) > 0, True)  # solvers repeat the time of an event
    x, y = x[is_last], y[is_last]
    first, last = _OVERHANG * np.diff(x)[[0, -1]] if len(x) > 1 else (-math.inf, 0)
    if wanted.min() < x[0] - first or wanted.max() > x[-1] + last:
        raise ValueError(
            f"The simulated x runs from {x[0]:g} to {x[-1]:g}, and the measured x from "
            f"{wanted.min():g} to {wanted.max():g}."
        )
    return PchipInterpolator(x, y)(wanted)


def read_curves(given: Any, home: Path) -> list[Curve]:
    """[fit] is one curve, and each [[fit]] one of several."""
    curves = [_curve(each, home) for each in (given if isinstance(given, list) else [given])]
    if (count := sum(len(curve.measured.x) for curve in curves)) > MOST_RESIDUALS:
        raise ValueError(f"There are {count:,} measurements, and the limit is {MOST_RESIDUALS:,}.")
    return curves


def _curve(given: Any, home: Path) -> Curve:
    entry = table("[fit]", given, ("measured", "simulated"))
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
    numbers, lines, names = read_numbers(read_text(path), columns, strict=True, decimal=decimal)
    x, y, sigma = np.column_stack([numbers, np.ones(len(numbers))]).T[:3]
    if not (is_there := ~np.isnan(y)).any():
        raise ValueError(f"There are no numbers in column {names[1]!r}.")
    for is_bad, fault in (
        (~np.isfinite(x + y), "a number is infinite"),
        (~((sigma > 0) & np.isfinite(sigma)), "the standard deviation must be a number above 0"),
    ):
        if (is_bad := is_bad & is_there).any():
            raise ValueError(f"Line {lines[is_bad.argmax()]}: {fault}.")
    return Measurements(x, y, sigma, *names[:2])
