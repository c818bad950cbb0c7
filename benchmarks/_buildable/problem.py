"""How a problem is written down, and how a design is judged."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

import asktell

from .._outputs import rounded
from .._problem import Array
from .._suites.jobs.printed import DIGITS

#: A design or a case, by name.
Named = Mapping[str, Any]
#: Numbers and arrays by name.
Outputs = dict[str, Any]


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    log: bool = False
    whole: bool = False
    #: In the variable's units, or a text such as "5%".
    tolerance: float | str | None = None

    def declared(self, with_tolerance: bool) -> Any:
        kind: Any = asktell.Integer if self.whole else asktell.Real
        extra = {"tolerance": self.tolerance} if with_tolerance and self.tolerance else {}
        return kind(self.low, self.high, log=self.log, **extra)

    def extremes(self, nominal: float) -> tuple[float, float]:
        spread = self.tolerance or 0.0
        if isinstance(spread, str):
            spread = abs(nominal) * float(spread.removesuffix("%")) / 100
        return nominal - spread, nominal + spread


@dataclass(frozen=True)
class Problem:
    """`simulate` takes a design by name, and `case` if there are cases. None is a failure."""

    name: str
    simulate: Callable[..., Outputs | None]
    #: A tuple is a choice: of sizes in rising order, or of names in no order.
    variables: Mapping[str, Range | tuple[Any, ...]]
    objectives: Mapping[str, str]
    specs: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict)
    cases: Sequence[Named] = ()
    combine: str = "worst"
    #: The best known value, and the design that gives it, in the order of `variables`.
    best: float = math.nan
    solution: Sequence[Any] = ()
    #: The relative error within which it is solved, if that is not its kind's.
    margin: float | None = None

    @property
    def objective(self) -> str:
        return next(iter(self.objectives))

    @property
    def sign(self) -> int:
        return -1 if self.objectives[self.objective] == "max" else 1

    @property
    def toleranced(self) -> dict[str, Range]:
        variables = self.variables.items()
        return {name: v for name, v in variables if isinstance(v, Range) and v.tolerance}

    @property
    def best_design(self) -> Named:
        return dict(zip(self.variables, self.solution, strict=True))

    def space(self, with_tolerances: bool = True) -> dict[str, Any]:
        return {
            name: v.declared(with_tolerances) if isinstance(v, Range) else asktell.Choice(list(v))
            for name, v in self.variables.items()
        }

    def calls(self, design: Named) -> list[Named]:
        """The keywords of `simulate` for the design and its copy at each corner, in every case."""
        copies = [design]
        if parts := self.toleranced:
            corners = product(*(part.extremes(design[name]) for name, part in parts.items()))
            copies += [{**design, **dict(zip(parts, corner, strict=True))} for corner in corners]
        return [{**copy, "case": case} for copy in copies for case in self.cases] or copies

    def costs(self, rows: Sequence[Outputs]) -> Array:
        """Smooth pieces whose greatest is the value of these calls, with the sign of a cost."""
        table = self.sign * column(rows, self.objective)
        return table.max(axis=1).mean(keepdims=True) if self.combine == "mean" else table.ravel()

    def value(self, rows: Sequence[Outputs]) -> float:
        return self.sign * float(self.costs(rows).max())

    def margins(self, rows: Sequence[Outputs]) -> Array:
        """For each limit, call and entry: the share of the limit that is left."""
        margins = [
            side * (column(rows, name).ravel() - limit) / (abs(limit) or 1)
            for name, limits in self.specs.items()
            for side, limit in zip((1, -1), limits, strict=True)
            if limit is not None
        ]
        return np.concatenate([[], *margins])

    def rows(self, design: Named) -> list[Outputs] | None:
        return unless_failed(self.simulate(**call) for call in self.calls(design))

    def judge(self, design: Named) -> tuple[bool, float]:
        """Whether every call meets the limits as printed, and the exact value's relative error."""
        rows = self.rows(design)
        if rows is None:
            return False, math.inf
        holds = bool(np.all(self.margins([printed(row) for row in rows]) >= 0))
        return holds, self.sign * (self.value(rows) - self.best) / abs(self.best)


def column(rows: Sequence[Outputs], name: str) -> Array:
    """One output, with a row for each call and a column for each entry."""
    return np.array([row[name] for row in rows], dtype=float).reshape(len(rows), -1)


def unless_failed(calls: Iterable[Outputs | None]) -> list[Outputs] | None:
    """The outputs of all calls. None at the first failure, after which no more are made."""
    rows = []
    for row in calls:
        if row is None:
            return None
        rows.append(row)
    return rows


def printed(outputs: Outputs) -> Outputs:
    shown = {name: rounded(np.asarray(each, dtype=float), DIGITS) for name, each in outputs.items()}
    return {name: each if each.ndim else float(each) for name, each in shown.items()}


def grid(**levels: Sequence[Any]) -> list[Named]:
    """A case for each combination of the levels."""
    return [dict(zip(levels, each, strict=True)) for each in product(*levels.values())]
