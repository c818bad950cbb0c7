"""The names of a study's columns, and its records as rows under them."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, Self, TextIO

from .._shell.operations import Config, Snapshot
from .files.text import items_of
from .files.writing import write_csv, write_json
from .records import Evaluated, Status

# The other keys stand for several columns.
_OWN = {*Evaluated._fields, *Status._fields} - {"params", "constraints", "residuals", "outputs"}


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
        for name in dict.fromkeys([*config.units.declared, *recorded]):
            if name not in outputs.names:
                self.recorded[name] = column = _free(name, used)
                used.add(column.casefold())
        self._named = dict(zip(outputs.limits.names, self.constraints, strict=True)) | self.recorded

    @classmethod
    def at(cls, snapshot: Snapshot, with_residuals: bool = False) -> Self:
        log = snapshot.prefix.log
        return cls(snapshot.config, (log.n_residuals or 0) * with_residuals, log.recorded_names())

    def of(self, output: str) -> str:
        return self._named.get(output, self.value)

    def write(
        self, out: TextIO, form: str, keys: Collection[str], records: Iterable[dict[str, Any]]
    ) -> None:
        """One line for each record, and in CSV a header for these keys."""
        if form == "csv":
            write_csv(out, self.table(keys, records))
        else:
            write_json(out, records)
        out.flush()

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
