"""The names of a study's columns, and its records as rows under them."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import zip_longest
from typing import Any, Self, TextIO

from .._shell.operations import Config, Log, Snapshot
from .files.text import items_of
from .files.writing import write_csv, write_json
from .program.point import conditions_of
from .records import OF_CASES, Evaluated, Status

# The other keys stand for several columns.
_OWN = {*Evaluated._fields, *Status._fields} - {"params", "constraints", "residuals", "outputs"}
_OWN -= {*OF_CASES, "front"}
_OF_A_FRONT = "front", "balanced"
_DECLINED = "none"  # as `tell` reads it


class Columns:
    """Where a user's name is that of one of our own columns, ours gets ``trial.`` in front.

    Recorded outputs come last and give way to all others, so that no other column depends on them.
    An array that has a role is among them, beside the column of its worst entry. One of several
    objectives has a single column, even if it has limits.
    """

    def __init__(self, config: Config, n_residuals: int = 0, recorded: Iterable[str] = ()) -> None:
        self.variables, outputs = list(config.space.variables), config.outputs
        self._taken = {name.casefold() for name in self.variables}
        self._sizes = {name: math.prod(shape) for name, shape in config.space.shapes.items()}
        keys = config.cases.keys if config.cases else []
        self._conditions = dict(zip(keys, conditions_of(config.cases), strict=False))
        self.conditions = list({name: None for each in self._conditions.values() for name in each})
        self.case = [self.own("case")] * bool(keys)
        self._taken |= {name.casefold() for name in (*self.case, *self.conditions)}
        self.constraints = list(map(self.own, outputs.limits.names))
        goals = list(outputs.objectives or ()) * (outputs.n_objectives > 1)
        self._goals = {name: self.own(name) for name in goals}
        self._taken |= {name.casefold() for name in (*self.constraints, *self._goals.values())}
        name = None if outputs.residuals else outputs.objective.name
        is_free = name is not None and name.casefold() not in {*self._taken, *_OWN}
        self.id, self.value = self.own("id"), name if name and is_free else self.own("value")
        self.residuals = [self.own(f"r{i + 1}") for i in range(n_residuals)]
        others = [self.value, *self.residuals, *map(self.own, [*_OWN, *_OF_A_FRONT * bool(goals)])]
        used = self._taken | {each.casefold() for each in others}
        self.recorded: dict[str, str] = {}  # by the output's name
        for name in dict.fromkeys([*config.units.declared, *recorded]):
            self.recorded[name] = column = (
                self.whole(name) if name in outputs.names else _free(name, used)
            )
            used.add(column.casefold())
        self.all = used
        self._named = self.recorded | {outputs.objective.name or "": self.value} | self._goals
        self._named |= zip(outputs.limits.names, self.constraints, strict=True)

    @classmethod
    def at(cls, snapshot: Snapshot, with_residuals: bool = False) -> Self:
        log = snapshot.prefix.log
        return cls(
            snapshot.config, most_residuals(log) if with_residuals else 0, log.recorded_names()
        )

    def of(self, output: str) -> str:
        return self._named.get(output, self.value)

    def of_objectives(self, names: Iterable[str | None]) -> list[str]:
        return [self._goals.get(name or "", self.value) for name in names]

    def whole(self, output: str) -> str:
        """For all entries of an array that has a role."""
        return _free(f"output.{output}", self._taken)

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
        self, keys: Collection[str], records: Iterable[dict[str, Any]], unused: str | None = None
    ) -> Iterator[Iterable[Any]]:
        """A header for these keys, and a row for each record. ``unused`` stands for None."""
        yield self._flat(dict.fromkeys(keys))
        yield from (
            self._flat({key: each[key] for key in keys}, unused).values() for each in records
        )

    def _entries(self, params: Mapping[str, Any], unused: str | None) -> list[Any]:
        return [
            entry
            for name, each in params.items()
            for entry in ([unused] * self._sizes.get(name, 1) if each is None else items_of(each))
        ]

    def _flat(self, record: Mapping[str, Any], unused: str | None = None) -> dict[str, Any]:
        """A JSON record as a row."""
        row: dict[str, Any] = {}
        for key, item in record.items():
            if key == "params":
                entries = self._entries(item or {}, unused)
                row |= zip(self.variables, entries or [None] * len(self.variables), strict=True)
            elif key == "case_name":
                row[self.case[0]] = item
                row |= {name: self._conditions.get(item, {}).get(name) for name in self.conditions}
            elif key in OF_CASES:
                continue
            elif key == "value":
                is_declined = item is None and record.get("state") == "infeasible"
                value = _DECLINED if is_declined else item
                row |= self._by_objective(value) if self._goals else {self.value: value}
            elif key == "stderr" and self._goals:
                row |= {self.own(f"stderr.{k}"): v for k, v in self._by_objective(item).items()}
            elif key == "front" and isinstance(item, dict):
                row[self.own(key)] = item["size"]
            elif key == "outputs":
                row |= {column: (item or {}).get(name) for name, column in self.recorded.items()}
            elif key in ("constraints", "residuals"):
                names = self.constraints if key == "constraints" else self.residuals
                item = list(item.values()) if isinstance(item, dict) else item
                for name, each in zip_longest(names, item or []):
                    if name not in row or (row[name] == _DECLINED and each is not None):
                        row[name] = each
            else:
                row[self.own(key)] = item
        return row

    def _by_objective(self, item: Any) -> dict[str, Any]:
        """What stands for all of them, as a failure does, stands in each of their columns."""
        named = item if isinstance(item, dict) else dict.fromkeys(self._goals, item)
        return {column: named[name] for name, column in self._goals.items()}


def most_residuals(log: Log) -> int:
    """Each case may have its own number."""
    if log.n_residuals or not log.outputs.residuals:
        return log.n_residuals or 0
    return max((len(log.outputs.residuals_of(log.evaluation(i))) for i in log.told), default=0)


def _free(name: str, used: set[str]) -> str:
    return _free(f"output.{name}", used) if name.casefold() in used else name
