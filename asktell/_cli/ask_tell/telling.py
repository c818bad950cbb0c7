"""`asktell tell`: results by id, and earlier experiments by their variables' values."""

import itertools
import json
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._problem.variables import Choice
from ..._shell.operations import atomically
from ..._shell.optimizer import Optimizer
from ..columns import Columns
from ..files.header import fold, trimmed
from ..files.lines import read_text
from ..files.numerals import Numbers, is_figure, is_none, number
from ..files.saved_table import SavedTable
from ..files.table import Cells, Row
from ..files.text import listed, note
from ..files.toml import blaming
from ..program.derived import output_of
from ..program.point import Point
from .points import CaseReader, NotAllowed, PointReader, number_in, texts_of
from .teller import Teller

_LIST = re.compile(r"\[[^][]*\]")
_NOTED = 10  # rows that each get a note of their own


class FileOptions(NamedTuple):
    decimal: str | None = None
    ignore_ids: bool = False
    values: Sequence[str] = ()  # the names of their columns


def tell_words(optimizer: Optimizer, id_: int, words: list[str], replaces: bool) -> Teller:
    """The values or the residuals, the limited outputs, and perhaps all the recorded ones."""
    with atomically(optimizer):
        teller, numbers = Teller(optimizer, replaces), list(map(_number_or_array, words))
        names = [*teller.limited, *teller.needed]
        count = max(1, len(numbers) - len(names)) if teller.config.outputs.residuals else 1
        count *= len(teller.objectives)
        value, others = numbers[:count], numbers[count:]
        if len(others) == len(teller.limited) + len(teller.recorded):
            names = [*teller.limited, *teller.recorded]
        if len(others) != len(names) or len(value) != count:
            if any(np.isfinite(each).all() for each in numbers[: None if teller.is_front else 1]):
                raise ValueError(_expected(teller, len(numbers)))
            others = []
        told = value if value and not is_none(words[0]) else None
        if value and teller.is_front:
            told = [None if is_none(word) else v for word, v in zip(words, value, strict=False)]
        teller.tell(id_, teller.point(id_), told, dict(zip(names, others, strict=False)))
    return teller


def _number_or_array(word: str) -> Any:
    if not _LIST.fullmatch(word):
        return number(word)
    return output_of([number(each) for each in re.split(r"\s*,\s*|\s+", word[1:-1].strip())])


def _expected(teller: Teller, count: int) -> str:
    if teller.needed or teller.is_front or not teller.takes_value:
        values = [name if name and teller.is_front else "the value" for name in teller.objectives]
        names = ", ".join(values + teller.limited + teller.needed)
        return f"Expected {names}; got {count} number{'s' * (count != 1)}."
    more = f" The outputs {', '.join(teller.recorded)} may follow them." * bool(teller.recorded)
    return f"Expected the value and {len(teller.limited)} constraint values, got {count - 1}.{more}"


def tell_file(optimizer: Optimizer, path: Path, options: FileOptions, replaces: bool) -> Teller:
    """A faulty row refuses the file. One that is unfinished, or not allowed, is left out."""
    with blaming(path):
        text = read_text(path)
        with atomically(optimizer):
            sheet = _Sheet(text, teller := Teller(optimizer, replaces), options)
            notes = sheet.tell()
    for each in notes:
        note(f"{path}: {each}")
    return teller


class _Sheet:
    def __init__(self, text: str, teller: Teller, options: FileOptions) -> None:
        self._teller, space = teller, teller.config.space
        self._columns = columns = Columns(teller.config)
        self._id = None if options.ignore_ids else columns.id
        self._outputs = {name: columns.of(name) for name in [*teller.limited, *teller.recorded]}
        self._limited = list(map(columns.of, teller.limited))
        self._required = [*self._limited, *map(columns.of, teller.needed)]
        named = [*filter(None, [self._id]), *columns.variables]
        values = self._value_columns(options.values, [*named, *self._outputs.values()])
        residual = [columns.own("r1")] * teller.config.outputs.residuals
        self._table = table = SavedTable(text, [*named, *values, *residual, *self._required])
        self._cases = CaseReader(teller.config.cases, columns, table)
        roles = teller.config.outputs.names
        self._arrays = {columns.of(n): c for n in roles if table.found([c := columns.whole(n)])}
        self._value = [str(each) for each in table.found(values)[: None if teller.is_front else 1]]
        self._results = self._result_columns(values)
        self._check_point_columns()

        self._options = {
            name: set(map(fold, texts_of(kind))) - {""}
            for i, (name, kind) in enumerate(space.variables.items())
            if isinstance(kind, Choice) and i not in space.catalogues
        }
        self._keys = table.found([name for name in named if name not in self._options])
        numeric = [*self._results, *self._required]
        others = table.found([*self._options, *self._value, *self._outputs.values()])
        others += [*self._cases.columns, *self._arrays.values()]
        self._rows = table.rows(self._keys, numeric, others, self._is_row)
        hint = "--decimal point or --decimal comma"
        self._numbers: Numbers = table.numbers(
            self._rows, [*self._keys, *numeric], options.decimal, hint
        )
        self._points = PointReader(space, self._numbers)

    def _value_columns(self, given: Sequence[str], others: list[str]) -> list[str]:
        """One for each of several objectives. A single one may also stand under `value`."""
        teller, columns = self._teller, self._columns
        given = given if teller.is_front else given[-1:]
        for i, name in enumerate(given):
            if fold(name) in map(fold, [*others, *given[:i]]):
                raise ValueError(f"--value names {name!r}, which has another part.")
        if not teller.is_front:
            return list(given) or [columns.value, columns.own("value")]
        if len(given) not in (0, len(teller.objectives)):
            raise ValueError(f"Give --value once for each of {teller.objectives}, in that order.")
        return list(given) or columns.of_objectives(teller.objectives)

    def _result_columns(self, values: list[str]) -> list[str]:
        """The values', or r1, r2 and so on, as far as the header has them."""
        if not self._teller.takes_value:
            return []
        if self._teller.config.outputs.residuals:
            header = set(map(fold, self._table.header))
            names = (self._columns.own(f"r{i}") for i in itertools.count(1))
            return [next(names), *itertools.takewhile(header.__contains__, names)]
        if len(self._value) < len(self._teller.objectives):
            lack = self._table.lacks(next(each for each in values if each not in self._value))
            whose = "each objective's" if self._teller.is_front else "the result's"
            raise ValueError(f"{lack} Name {whose} column with --value.")
        return self._value

    def _check_point_columns(self) -> None:
        variables, table = self._columns.variables, self._table
        kinds = self._teller.config.space.variables
        missing = [name for name in variables if not (kinds[name].when or table.found([name]))]
        if missing and not (self._id and table.found([self._id])):
            name = self._columns.id if missing == variables else missing[0]
            raise ValueError(f"{table.lacks(name)} A row needs its id, or every variable's value.")

    def _is_row(self, cells: Cells) -> bool:
        is_chosen = (fold(cells.get(name, "")) in each for name, each in self._options.items())
        return any(is_figure(cells[key]) for key in self._keys) or any(is_chosen)

    def tell(self) -> list[str]:
        """Returns the notes."""
        unfinished = [row.line for row in self._rows if self._is_unfinished(row.cells)]
        remedy = "Write NaN for a failure."
        if len(unfinished) == len(self._rows):
            raise ValueError(f"No row has its results yet. {remedy}")
        remarks: list[str] = []
        left_out, waiting = 0, set(unfinished)
        for row in (each for each in self._rows if each.line not in waiting):
            try:
                remarks += self._tell(row)
            except NotAllowed as error:
                remarks.append(f"Line {row.line} is left out. {error}")
                left_out += 1
            except (TypeError, ValueError) as error:
                raise ValueError(f"Line {row.line}: {error} Nothing was told.") from None
        if left_out + len(unfinished) == len(self._rows):
            raise ValueError(f"No row lies within the study's space. {remarks[0]}")
        if len(remarks) > _NOTED:
            remarks[_NOTED:] = [f"More rows are like these. In all, {left_out} are left out."]
        if unfinished:
            remarks.append(f"Results are still missing in {listed('line', unfinished)}. {remedy}")
        return [*self._table.notes, *remarks]

    def _is_unfinished(self, cells: Cells) -> bool:
        """After a failure, or a value of "none", the other cells may stay empty."""
        others = self._results if self._teller.is_front else []
        for column in filter(None, [self._first(cells), *others]):
            with suppress(ValueError):
                if cells[column] and not math.isfinite(self._numbers(cells[column])):
                    return False
        return not all(cells[column] for column in [*self._filled(cells), *self._required])

    def _filled(self, cells: Cells) -> list[str]:
        """The columns of its results. One case may have fewer residuals than another."""
        if not self._teller.config.cases or self._teller.is_front:
            return self._results
        return self._results[: len(trimmed([cells[column] for column in self._results])) or 1]

    def _first(self, cells: Cells) -> str | None:
        """The column that shows a failure. In the export of a fit that is the value's."""
        columns = [*self._results[:1], *self._value] if self._results else self._required
        return next((column for column in columns if cells[column]), None)

    def _tell(self, row: Row) -> list[str]:
        cells, teller, id_, is_rounded = row.cells, self._teller, None, False
        value = self._results_in(cells)
        others = {
            name: self._output(cells, column)
            for name, column in self._outputs.items()
            if cells.get(column)
        }
        if self._id and cells.get(self._id):
            if not (written := number_in(cells, self._id, self._numbers)).is_integer():
                raise ValueError(f"{cells[self._id]!r} is not an id.")
            x, case = teller.point(id_ := int(written))
            self._points.check(cells, id_, x)
            self._cases.check(cells, self._numbers, id_, case)
        else:
            (x, is_rounded), case = (
                self._points.point(cells),
                self._cases.index(cells, self._numbers),
            )
        teller.tell(id_, Point(x, case), value, others)
        if not is_rounded:
            return []
        point = ", ".join(f"{each:.6g}" for each in x)
        return [f"Line {row.line} is taken for ({point}), an allowed point within its digits."]

    def _results_in(self, cells: Cells) -> list[Any] | None:
        if self._results and self._teller.is_front:
            return [self._one_of_several(cells, column) for column in self._results]
        first = self._first(cells)
        if not self._results or first is None or is_none(cells[first]):
            return None
        if not np.isfinite(value := self._with_a_role(cells, first)).all():
            return [value]
        return [self._with_a_role(cells, column) for column in self._filled(cells)]

    def _one_of_several(self, cells: Cells, column: str) -> Any:
        if not cells[column]:  # beside a failure, or beside "none"
            return math.nan
        return None if is_none(cells[column]) else self._with_a_role(cells, column)

    def _with_a_role(self, cells: Cells, column: str) -> Any:
        """An export has an array's worst entry in its column, and all entries in another."""
        if _LIST.fullmatch(cells[column]):
            return _number_or_array(cells[column])
        worst = number_in(cells, column, self._numbers)
        whole = self._arrays.get(column, "")
        if not (cells.get(whole, "").startswith("[") and math.isfinite(worst)):
            return worst
        if isinstance(entries := self._output(cells, whole), str):
            raise ValueError(f"Column {whole!r} is no list of numbers. It may have been cut short.")
        if not np.isclose(entries, worst, rtol=1e-6, atol=0).any():
            raise ValueError(f"{cells[column]} in column {column!r} is no entry of {whole!r}.")
        return entries

    def _output(self, cells: Cells, column: str) -> Any:
        """One that is only recorded may be anything. An export writes an array as JSON."""
        cell = cells[column]
        if column in self._limited:
            return self._with_a_role(cells, column)
        with suppress(ValueError, TypeError, RecursionError):
            if cell[:1] == "[":
                return np.array(json.loads(cell), float)
        try:
            return number_in(cells, column, self._numbers)
        except ValueError:
            if column in self._required:
                raise
            return cell
