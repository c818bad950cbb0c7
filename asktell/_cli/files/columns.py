"""The names of a study's columns, and output as CSV or JSON Lines."""

import csv
import io
import json
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, TextIO

import numpy as np

from ..._shell.operations import Config
from .text import as_text, items_of

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_OWN = (  # the columns of an export, and of a status
    *("id", "value", "state", "phase", "seconds", "error", "method", "done", "reason", "message"),
    *("success", "nfev", "nfail", "pending", "stderr", "feasible", "violation", "fit"),
)


class Columns:
    """Where a variable has the name of one of our own columns, ours gets ``trial.`` in front.

    Recorded outputs come last and give way to all others, so that no other column depends on them.
    """

    def __init__(self, config: Config, n_residuals: int = 0, recorded: Iterable[str] = ()) -> None:
        self.variables, outputs = list(config.space.variables), config.outputs
        self._taken = {name.casefold() for name in self.variables}
        self.constraints = list(map(self.own, outputs.limits.names))
        self._taken |= {name.casefold() for name in self.constraints}
        name = None if outputs.residuals else outputs.objective.name
        is_free = name is not None and name.casefold() not in {*self._taken, *_OWN}
        self.id, self.value = self.own("id"), name if name and is_free else self.own("value")
        self.residuals = [self.own(f"r{i + 1}") for i in range(n_residuals)]
        others = [self.value, *self.residuals, *map(self.own, _OWN)]
        used = self._taken | {each.casefold() for each in others}
        self.recorded: dict[str, str] = {}  # by the output's name
        for name in dict.fromkeys([*config.units.outputs, *recorded]):
            if name not in outputs.names:
                self.recorded[name] = column = _free(name, used)
                used.add(column.casefold())

    def own(self, name: str) -> str:
        return self.own(f"trial.{name}") if name.casefold() in self._taken else name

    def table(
        self, keys: Collection[str], records: Iterable[dict[str, Any]]
    ) -> Iterator[Iterable[Any]]:
        """A header for these keys, and a row for each record."""
        yield self._flat(dict.fromkeys(keys))
        yield from (self._flat({key: each[key] for key in keys}).values() for each in records)

    def _flat(self, record: Mapping[str, Any]) -> dict[str, Any]:
        """A JSON record as a row."""
        row: dict[str, Any] = {}
        for key, item in record.items():
            if key == "params":
                entries = [e for each in (item or {}).values() for e in items_of(each)]
                row |= zip(self.variables, entries or [None] * len(self.variables), strict=True)
            elif key == "value":
                is_declined = item is None and record.get("state") == "infeasible"
                row[self.value] = "none" if is_declined else item  # as `tell` reads it
            elif key == "outputs":
                row |= {column: (item or {}).get(name) for name, column in self.recorded.items()}
            elif key in ("constraints", "residuals"):
                names = self.constraints if key == "constraints" else self.residuals
                item = list(item.values()) if isinstance(item, dict) else item
                row |= zip(names, item or [None] * len(names), strict=True)
            else:
                row[self.own(key)] = item
        return row


def _free(name: str, used: set[str]) -> str:
    return _free(f"output.{name}", used) if name.casefold() in used else name


def write(
    out: TextIO,
    form: str,
    columns: Columns,
    keys: Collection[str],
    records: Iterable[dict[str, Any]],
) -> None:
    """One line for each record, and in CSV a header for these keys."""
    if form == "csv":
        out.writelines(map(_line, columns.table(keys, records)))
    else:
        for record in records:
            plain = {k: None if _is_nan(item) else item for k, item in record.items()}
            print(json.dumps(plain, allow_nan=False, default=np.ndarray.tolist), file=out)
    out.flush()


def unguarded(cell: str) -> str:
    """The text that `guarded` was given."""
    return (
        cell[1:]
        if cell.startswith("'") and cell[1:].lstrip(" ").startswith(_FORMULA_STARTS)
        else cell
    )


def _line(items: Iterable[Any]) -> str:
    """Shell tools want a bare line feed, but with that `csv` would not quote a carriage return."""
    csv.writer(line := io.StringIO()).writerow(map(guarded, items))
    return line.getvalue().removesuffix("\r\n") + "\n"


def guarded(item: Any) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(item, str) and item.lstrip(" ").startswith(_FORMULA_STARTS):
        return f"'{item}"
    return "" if item is None else as_text(item)


def _is_nan(item: Any) -> bool:
    return isinstance(item, float) and math.isnan(item)
