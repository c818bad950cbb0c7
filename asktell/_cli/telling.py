"""`asktell tell`: results by id, and earlier experiments by their variables' values."""

import itertools
import json
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import unknown
from .._problem.points import read_point
from .._problem.variables import Choice
from .._shell.operations import atomically, config_of, evaluation_of, snapshot_of
from .._shell.optimizer import Optimizer
from .files.columns import Columns
from .files.numerals import NUMBER, Numbers, is_none, number
from .files.sheet import Row, Sheet, fold, read_sheet, read_text
from .files.text import as_text
from .files.toml import blaming


def tell_words(optimizer: Optimizer, id_: int, words: list[str]) -> None:
    """The value or the residuals, the limited outputs, and perhaps all the recorded ones."""
    config, numbers = config_of(optimizer), list(map(number, words))
    k, names = len(config.outputs.limits.names), list(Columns(config).recorded)
    count = max(1, len(numbers) - k) if config.outputs.residuals else 1
    value, g, recorded = numbers[:count], numbers[count:], {}
    if names and len(g) == k + len(names):
        g, recorded = g[:k], dict(zip(names, g[k:], strict=True))
    if len(g) != k and math.isfinite(value[0]):
        more = f" The outputs {', '.join(names)} may follow them." if names else ""
        raise ValueError(f"Expected the value and {k} constraint values, got {len(g)}.{more}")
    told = None if is_none(words[0]) else value
    optimizer.tell(id_, evaluation_of(optimizer, told, g or None, recorded))


def tell_file(optimizer: Optimizer, path: Path, decimal: str | None, ignore_ids: bool) -> int:
    """Tell every row or none, and return how many values were new."""
    config = config_of(optimizer)
    with blaming(path):
        text, columns = read_text(path), Columns(config)
        columns.value = _value_column(text, columns)
        names = [*([] if ignore_ids else [columns.id]), *columns.variables, columns.value]
        if config.options.residuals:
            columns = Columns(config, _count_residuals(text, names, columns))
        outputs = [*(columns.residuals or [columns.value]), *columns.constraints]
        recorded = list(columns.recorded.values())
        sheet = read_sheet(text, list(dict.fromkeys([*names, *outputs, *recorded])))
        _check_columns(sheet, columns, outputs)
        numeric = [n for n, kind in config.space.variables.items() if not isinstance(kind, Choice)]
        cells = (row.cells.get(name, "") for row in sheet.rows for name in (*numeric, *outputs))
        numbers = Numbers(cells, sheet.delimiter, decimal, "--decimal point or --decimal comma")
        with atomically(optimizer):
            before, teller = snapshot_of(optimizer).prefix, _RowTeller(optimizer, columns, numbers)
            for row in sheet.rows:
                with _at(f"Line {row.line}", " Nothing was told."):
                    teller.tell(row)
            return snapshot_of(optimizer).prefix.tells - before.tells


def _value_column(text: str, columns: Columns) -> str:
    """A value that has a name may still stand under `value`."""
    names = list(dict.fromkeys([columns.value, columns.own("value")]))
    if len(names) > 1:
        found = read_sheet(text, [*names, *columns.variables]).columns
        names = [name for name in names if name in found] or names
    return names[0]


def _count_residuals(text: str, names: list[str], columns: Columns) -> int:
    """The columns r1, r2 and so on, as far as the header has them."""
    header = set(map(fold, read_sheet(text, [*names, columns.own("r1")]).header))
    return next(i for i in itertools.count(1) if columns.own(f"r{i + 1}") not in header)


def _check_columns(sheet: Sheet, columns: Columns, outputs: list[str]) -> None:
    for name in outputs:
        if name not in sheet.columns:
            raise ValueError(sheet.lacks(name))
    missing = [name for name in columns.variables if name not in sheet.columns]
    if missing and columns.id not in sheet.columns:
        name = columns.id if missing == columns.variables else missing[0]
        raise ValueError(f"{sheet.lacks(name)} A row needs its id, or every variable's value.")
    if not sheet.rows:
        raise ValueError("There are no rows below the header.")


@contextmanager
def _at(place: str, outcome: str = "") -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        raise ValueError(f"{place}: {error}{outcome}") from None


class _RowTeller:
    def __init__(self, optimizer: Optimizer, columns: Columns, numbers: Numbers) -> None:
        self._optimizer, self._columns, self._numbers = optimizer, columns, numbers
        snapshot = snapshot_of(optimizer)
        self._log, self._space = snapshot.prefix.log, snapshot.config.space
        self._pending = {trial.x.tobytes(): trial.id for trial in optimizer.pending}

    def tell(self, row: Row) -> None:
        cells, columns = row.cells, self._columns
        value = self._value(cells)
        is_valid = value is not None and all(map(math.isfinite, value))
        g = [
            self._number(cells, name) if is_valid or cells[name] else None
            for name in columns.constraints
        ] or None
        recorded = {name: self._output(cells, column) for name, column in columns.recorded.items()}
        evaluation = evaluation_of(self._optimizer, value, g, recorded)
        if cells.get(columns.id):
            id_ = self._number(cells, columns.id)
            if not id_.is_integer():
                raise ValueError(f"{cells[columns.id]!r} is not an id.")
            self._optimizer.tell(int(id_), evaluation)
            self._check_point(int(id_), cells)
            return
        params = {name: self._variable(cells, name) for name in columns.variables}
        point = read_point(self._space, params, "the row").tobytes()
        if point in self._pending:
            self._optimizer.tell(self._pending.pop(point), evaluation)
        else:
            self._optimizer.add(params, evaluation)

    def _value(self, cells: dict[str, str]) -> list[float] | None:
        """Or the residuals. Those of a failure may be empty after a first NaN."""
        columns = self._columns
        first = next(
            (name for name in [*columns.residuals[:1], columns.value] if cells.get(name)), None
        )
        if first is None:
            raise ValueError("The value is empty. Write NaN for a failure, or delete the row.")
        if is_none(cells[first]):
            return None
        if not math.isfinite(value := self._number(cells, first)) or not columns.residuals:
            return [value]
        return [self._number(cells, name) for name in columns.residuals]

    def _output(self, cells: dict[str, str], column: str) -> Any:
        """One that is only recorded may be anything."""
        cell = cells.get(column, "")
        with suppress(ValueError, TypeError, RecursionError):  # an export writes an array as JSON
            return np.array(json.loads(cell), float) if cell[:1] == "[" else self._numbers(cell)
        return cell or None

    def _check_point(self, id_: int, cells: dict[str, str]) -> None:
        """Ids from another study, or one column sorted alone, would pass unnoticed otherwise."""
        for name, asked in self._space.scalars(self._log.x([id_])[0]).items():
            if not cells.get(name):
                continue
            given = self._variable(cells, name)
            if isinstance(self._space.variables[name], Choice):
                same = given == asked
            else:
                rounding = _last_place(self._numbers.plain(cells[name]))
                same = math.isclose(given, asked, rel_tol=1e-6, abs_tol=rounding)
            if not same:
                raise ValueError(
                    f"Trial {id_} has {name} = {asked!r}, not {cells[name]}. To add the rows as "
                    "experiments of their own, pass --ignore-ids."
                )

    def _variable(self, cells: dict[str, str], name: str) -> Any:
        kind, cell = self._space.variables[name], cells.get(name, "")
        if not isinstance(kind, Choice):
            return self._number(cells, name)
        texts = ["" if option is None else as_text(option) for option in kind.options]
        matches = [i for i, text in enumerate(texts) if text.strip() == cell]
        matches = matches or [i for i, text in enumerate(texts) if fold(text) == fold(cell)]
        with suppress(ValueError):
            value = self._numbers(cell)
            matches = matches or [i for i, option in enumerate(kind.options) if option == value]
        if len(matches) != 1:
            raise ValueError(unknown(f"choice for {name}:", cell, texts))
        return kind.options[matches[0]]

    def _number(self, cells: dict[str, str], name: str) -> float:
        if not cells.get(name):
            raise ValueError(f"Column {name!r} is empty.")
        with _at(f"Column {name!r}"):
            return self._numbers(cells[name])


def _last_place(text: str) -> float:
    """What rounding to the digits shown may have changed."""
    match = NUMBER.search(text)
    if not match:
        return 0.0
    decimals = len(re.sub(r"^[^.]*\.?", "", match["digits"]))
    return float(f"0.5000001e{int(match['exponent'] or match['long'] or 0) - decimals}")
