"""The outputs of a run with their roles, and what a search is to make of them.

Nothing else knows about signs, sums of squares, violations, the worst entry of an array, or the
worst of several runs.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._checks import one_of, whole
from ..._problem.space import Array
from ..._search.outcomes import FINEST_AT_THE_KNEE, Outcomes, compressed, expanded
from ..._text import as_utf8
from .evaluation import Evaluation, Recorded, State, recordable
from .limits import Limits, Specs, finite

MOST_OBJECTIVES = 4

_VALID = State.VALID  # an enum's member is slow to look up


class Role(StrEnum):
    """An output that has none of these is recorded."""

    MINIMIZE = "min"
    MAXIMIZE = "max"
    SQUARES = "squares"
    LIMIT = "limit"


class Output(NamedTuple):
    name: str | None  # the value need not have one
    role: Role
    shape: tuple[int, ...] | None = ()  # None for an array whose first evaluation sets its size

    @property
    def missing(self) -> float | bytes:
        return math.nan if self.shape == () else b""


class Units(NamedTuple):
    """Texts to show beside numbers. They mean nothing to a search, and may change in a study."""

    variables: Mapping[str, str] = {}
    value: str = ""
    outputs: Mapping[str, str] = {}
    declared: Sequence[str] = []  # the outputs that a problem file has recorded, in its order

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Units":
        """Where that list is missing, ``outputs`` had an entry for each of them."""
        return cls(**{"declared": list(data.get("outputs", ())), **data})


def read_objectives(given: Any) -> dict[str, str] | None:
    if isinstance(given, Mapping) and all(isinstance(name, str) for name in given):
        count = len(given)
    elif isinstance(given, int | np.integer):
        count = whole("objectives", given)
    else:
        raise TypeError(f"objectives must be a dict such as {{'mass': 'min'}}, got {given!r}.")
    if not 1 <= count <= MOST_OBJECTIVES and given != {}:
        hint = " With more, hardly any point beats another. Give the other goals limits in specs."
        raise ValueError(
            f"There must be 1 to {MOST_OBJECTIVES} objectives, got {count}.{hint * (count > 1)}"
        )
    if not isinstance(given, Mapping):
        return numbered(count) if count > 1 else None
    directions = Role.MINIMIZE.value, Role.MAXIMIZE.value
    return {
        name: one_of(f"direction for {name!r}:", each, directions) for name, each in given.items()
    }


def numbered(count: int) -> dict[str, str]:
    """What ``objectives=count`` is short for."""
    return {f"f{i + 1}": Role.MINIMIZE.value for i in range(count)}


@dataclass(frozen=True)
class Outputs:
    """Made once from the keywords. An evaluation has the objectives, and then the limited outputs.

    The *value* is the objective as the user states it, in a fit the sum of its squares, and with
    ``objectives={}`` the least margin. The *cost* is the value with the sign of minimization, and
    inf where there is none. Of several objectives, these words and `sign` mean the first.
    """

    objectives: dict[str, str] | None = None
    maximize: bool = False
    residuals: bool = False
    specs: Specs | None = None
    n_constraints: int = 0
    combine: str = "worst"
    n_cases: int = 1
    n_objectives: int = field(init=False, repr=False)
    sign: float = field(init=False, repr=False)
    is_margin: bool = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "n_objectives", len(self.goals))
        object.__setattr__(self, "sign", self.signs[0])
        object.__setattr__(self, "is_margin", self.objectives == {})

    @cached_property
    def goals(self) -> list[Output]:
        """One for each objective. Several always have names."""
        if self.residuals:
            return [Output(next(iter(self.objectives or [None])), Role.SQUARES, None)]
        named = [Output(name, Role(each)) for name, each in (self.objectives or {}).items()]
        return named or [Output(None, Role.MAXIMIZE if self.maximize else Role.MINIMIZE)]

    @cached_property
    def objective(self) -> Output:
        return self.goals[0]

    @cached_property
    def signs(self) -> tuple[float, ...]:
        return tuple(-1.0 if each.role is Role.MAXIMIZE else 1.0 for each in self.goals)

    @cached_property
    def limits(self) -> Limits:
        return Limits(self.specs, self.n_constraints)

    @cached_property
    def columns(self) -> list[Output]:
        """Those of an evaluation's values. An objective that also has limits stands twice."""
        return [*self.goals, *(Output(name, Role.LIMIT) for name in self.limits.names)]

    @cached_property
    def names(self) -> list[str]:
        """Of the outputs that have a role."""
        return list(dict.fromkeys(each.name for each in self.columns if each.name is not None))

    @property
    def n_searched(self) -> int:
        """The constraints that a search is given. Of a margin's, only the worst counts."""
        return 1 if self.is_margin else self.limits.n_constraints

    def split(self, columns: Sequence[Any]) -> tuple[Sequence[Any], Sequence[Any]]:
        """Of anything that has an entry for each column: the objectives', and the limited ones."""
        return columns[: self.n_objectives], columns[self.n_objectives :]

    # From outputs to an evaluation.

    def evaluation(
        self,
        objectives: Sequence[Any] | None,
        limited: Sequence[Any],
        recorded: Recorded | None = None,
    ) -> Evaluation:
        """Each output is a number or an array, and the residuals are doubles. None for the
        objectives declines the point, if an output breaks its limit.
        """
        if np.ndarray in map(type, (*(objectives or ()), *limited)):
            objectives, limited, arrays = self._worst_entries(objectives, limited)
            evaluation = self.evaluation(objectives, limited, recorded)
            if evaluation.state is State.FAILED:
                return evaluation
            return evaluation._replace(recorded={**(recorded or {}), **arrays} or None)
        if self.is_margin:
            objectives = [self.limits.margin(limited)] if self.limits.are_usable(limited) else None
        if objectives is None:
            if 0 < self.limits.violation(limited) < math.inf:
                missing = (each.missing for each in self.goals)
                return Evaluation(State.DECLINED, (*missing, *limited), recorded)
        elif all(map(math.isfinite, map(self._value_of, objectives))) and self.limits.are_usable(
            limited
        ):
            return Evaluation(State.VALID, (*objectives, *limited), recorded)
        return self.failure(recorded)

    def _worst_entries(
        self, objectives: Sequence[Any] | None, limited: Sequence[Any]
    ) -> tuple[Sequence[Any] | None, Sequence[float], Recorded]:
        """An array with a gap has none, since that entry might be the worst."""
        arrays, values = {}, [*(objectives or [None] * self.n_objectives), *limited]
        for i, (column, entries) in enumerate(zip(self.columns, values.copy(), strict=True)):
            if type(entries) is not np.ndarray:
                continue
            flat = entries.ravel()
            if not flat.size or np.isnan(flat).any():
                values[i] = math.nan
                continue
            values[i] = float(flat[self._worst_place(i, flat)])
            if column.name is not None:
                arrays[column.name] = entries
        worst, limited = self.split(values)
        return objectives and worst, limited, arrays

    def _worst_place(self, column: int, entries: Any) -> int:
        """A missing objective is the worst, and a missing output with limits the best."""
        if column < self.n_objectives:
            return int(np.multiply(self.signs[column], entries).argmax())
        return self.limits.worst(column - self.n_objectives, entries)

    def failure(self, recorded: Recorded | None = None) -> Evaluation:
        return Evaluation(State.FAILED, tuple(each.missing for each in self.columns), recorded)

    def recorded_in(self, named: Mapping[Any, Any]) -> Recorded | None:
        """Those of these outputs that have no role."""
        kept = {}
        for key in named:
            if str(key) not in self.names:
                name = as_utf8(str(key))
                try:
                    kept[name] = recordable(named[key])
                except Exception as error:  # of a mapping that loads its items when asked
                    kept[name] = f"<{type(error).__name__} on reading it>"
        return {name: each for name, each in kept.items() if each is not None} or None

    def corrected(self, old: Evaluation, new: Evaluation) -> Evaluation:
        """The new one, with the recorded outputs that it does not give again."""
        kept = {name: each for name, each in (old.recorded or {}).items() if name not in self.names}
        return new._replace(recorded={**kept, **(new.recorded or {})} or None)

    # From the runs of a design to one evaluation.

    def worst(self, runs: Sequence[Evaluation]) -> Evaluation:
        """Each output at its worst. Those without a role are of the run with the worst value."""
        if len(runs) == 1:
            return runs[0]
        if failed := [each for each in runs if each.state is State.FAILED]:
            return failed[0]
        columns = list(zip(*(each.values for each in runs), strict=True))
        places = [int(np.argmax([self.rank(each.state, each.values)[1] for each in runs]))]
        places += [self._worst_place(i, column) for i, column in enumerate(columns) if i]
        recorded = dict(runs[places[0]].recorded or {})
        for column, i in list(zip(self.columns, places, strict=True))[::-1]:
            if column.name is not None:
                recorded.pop(column.name, None)
                recorded |= {k: v for k, v in (runs[i].recorded or {}).items() if k == column.name}
        values = (column[i] for column, i in zip(columns, places, strict=True))
        return Evaluation(runs[places[0]].state, tuple(values), recorded or None)

    def combined(self, cases: Sequence[Evaluation]) -> Evaluation:
        """Of a design, from one evaluation for each case. Limits hold in every one."""
        worst = self.worst(cases)
        if worst.state is not _VALID or not (self.residuals or self.combine == "mean"):
            return worst
        columns, _ = self.split(list(zip(*(each.values for each in cases), strict=True)))
        wholes = [
            b"".join(parts) if self.residuals else math.fsum(v / len(parts) for v in parts)
            for parts in columns
        ]
        names = [each.name for each in self.goals]
        others = {k: v for k, v in (worst.recorded or {}).items() if k not in names}
        return self.evaluation(wholes, self.split(worst.values)[1], others or None)

    # From evaluations to what a search ranks by.

    def rank(self, state: State, values: tuple[Any, ...]) -> tuple[float, float]:
        """The violation and the cost. The lower pair is the better, unless it is a failure's."""
        violation = (
            self.limits.violation(limited) if (limited := values[self.n_objectives :]) else 0.0
        )
        if violation and self.is_margin:
            violation = -self.limits.margin(limited)
        if state is not _VALID:
            return violation, math.inf
        return violation, self._value_of(values[0]) if self.residuals else self.sign * values[0]

    def ranks(self, rows: list[tuple[Any, ...]]) -> tuple[Sequence[float], Sequence[float]]:
        """The violations and the costs of valid evaluations."""
        if len(self.columns) == 1 and not self.residuals:  # as below, but quicker
            return [0.0] * len(rows), [self.sign * value for (value,) in rows]
        violations, costs = zip(*(self.rank(_VALID, row) for row in rows), strict=True)
        return violations, costs

    def costs(self, first: Sequence[float], others: Sequence[Sequence[float]]) -> Array:
        """With a column for each objective, from the first's costs and the others' values."""
        table = np.array([first, *others]).T * (1, *self.signs[1:])
        return np.where(np.isnan(table), np.inf, table)

    def outcomes(self, costs: Array, limited: Array, has_failed: Any) -> Outcomes:
        """For a search under constraints, from the (n, k) outputs that have limits."""
        constraints = self.limits.constraints(limited)
        if self.is_margin:
            constraints = np.fmax.reduce(constraints, axis=1, keepdims=True)
        constraints[has_failed] = np.inf
        return Outcomes(compressed(costs), constraints)

    def outcomes_of(self, evaluations: Sequence[Evaluation]) -> Outcomes:
        costs = np.array([self.rank(each.state, each.values)[1] for each in evaluations])
        if not self.limits.names:
            return Outcomes.of(costs)
        limited = np.reshape(list(map(self.limited, evaluations)), (-1, len(self.limits.names)))
        has_failed = np.array([each.state is State.FAILED for each in evaluations], dtype=bool)
        return self.outcomes(costs, limited, has_failed)

    def pieces(self, evaluation: Evaluation) -> tuple[Array, Array]:
        """The entries whose greatest is the cost, and those that must all be at most 0."""
        arrays = evaluation.recorded or {}
        objectives, limited = self.split(
            [
                arrays.get(column.name or "", value)
                for column, value in zip(self.columns, evaluation.values, strict=True)
            ]
        )
        sides = [self.limits.excess(i, each).ravel() for i, each in enumerate(limited)]
        constraints = np.concatenate([np.empty(0), *sides])
        if self.is_margin:
            return constraints, constraints[:0]
        costs = self.sign * np.ravel(objectives[0])
        return compressed(costs) if sides else costs, constraints

    def searched_cost(self, cost: float) -> float:
        """The cost that a search means by one of its own."""
        return expanded(cost) if self.limits.names else cost

    def searched_tol(self, tol: float) -> float:
        """What a search is given as `tol`."""
        return min(float(tol), FINEST_AT_THE_KNEE if self.limits.names else math.inf)

    # From evaluations back to the user.

    def value(self, evaluation: Evaluation) -> float:
        """NaN where there is none."""
        return self._value_of(evaluation.values[0])

    def values(self, evaluation: Evaluation) -> list[float]:
        """The same for each objective."""
        return list(map(self._value_of, self.split(evaluation.values)[0]))

    def funs(self, costs: Array) -> Array:
        """Of (n, m) costs, the values as results have them: one objective has no axis."""
        values = np.where(np.isinf(costs), np.nan, costs * self.signs)
        return values if self.n_objectives > 1 else values[:, 0]

    def limited(self, evaluation: Evaluation) -> Array:
        return np.array(self.split(evaluation.values)[1], dtype=float)

    def residuals_of(self, evaluation: Evaluation) -> Array:
        """Empty unless it is a valid evaluation of a fit."""
        return np.frombuffer(evaluation.values[0] if self.residuals else b"")

    def named(self, evaluation: Evaluation) -> dict[str, Any]:
        """Every output that has a name. The arrays are the caller's own."""
        pairs = zip(self.columns, evaluation.values, strict=True)
        named = {each.name: value for each, value in pairs if each.name is not None}
        return {
            name: _own(each) for name, each in (named | dict(evaluation.recorded or {})).items()
        }

    def worst_entries(self, named: Mapping[str, Any]) -> list[float]:
        """Of the outputs that have limits, as far as they are here."""
        listed = enumerate(self.limits.names)
        entries = {i: np.ravel(named[name]) for i, name in listed if name in named}
        return [
            float(each[self.limits.worst(i, each) if len(each) > 1 else 0])
            for i, each in entries.items()
        ]

    def agree(self, a: Evaluation, b: Evaluation) -> bool:
        """In all that a search may see. A recorded output may be a time, which never repeats."""
        (ours, our_limited), (theirs, their_limited) = self.split(a.values), self.split(b.values)
        return (
            a.state is b.state
            and (a.state is not State.VALID or ours == theirs)
            and np.array_equal(finite(our_limited), finite(their_limited), equal_nan=True)
            and all(
                np.array_equal((a.recorded or {}).get(name, 0), (b.recorded or {}).get(name, 0))
                for name in self.names
            )
        )

    def describe(self, evaluation: Evaluation) -> str:
        if evaluation.state is State.FAILED:
            return "a failure"
        values = self.values(evaluation)
        text = repr(values if values[1:] else values[0])
        text = text if evaluation.state is State.VALID else "no value"
        if residuals := self.residuals_of(evaluation)[:1].tolist():
            text = f"residuals that begin with {residuals[0]!r}, and whose squares sum to {text}"
        limited = self.limited(evaluation).tolist()
        return f"{text} with constraints {limited}" if limited else text

    def to_data(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*KEYWORDS, "n_cases")}

    def _value_of(self, objective: Any) -> float:
        if not self.residuals:
            return float(objective)
        with np.errstate(all="ignore"):
            # Unlike a dot product, this sum is the same on any processor.
            return float(np.square(np.frombuffer(objective)).sum()) if objective else math.nan


KEYWORDS = "objectives", "maximize", "residuals", "specs", "n_constraints", "combine"


def _own(value: Any) -> Any:
    if isinstance(value, bytes):
        value = np.frombuffer(value)
    return value.copy() if isinstance(value, np.ndarray) else value
