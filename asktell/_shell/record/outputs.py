"""The outputs of a run with their roles, and what a search is to make of them.

Nothing else knows about signs, sums of squares or violations.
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
    if count != 1:
        raise ValueError(
            f"There must be one objective, got {given!r}. Give the other goals limits in specs."
        )
    if not isinstance(given, Mapping):
        return None
    directions = Role.MINIMIZE.value, Role.MAXIMIZE.value
    return {
        name: one_of(f"direction for {name!r}:", each, directions) for name, each in given.items()
    }


@dataclass(frozen=True)
class Outputs:
    """Made once from the keywords. An evaluation has the objective, and then the limited outputs.

    The *value* is the objective as the user states it, or in a fit the sum of its squares. The
    *cost* is the value with the sign of minimization, and inf where there is none.
    """

    objectives: dict[str, str] | None = None
    maximize: bool = False
    residuals: bool = False
    specs: Specs | None = None
    n_constraints: int = 0
    sign: float = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "sign", -1.0 if self.maximize else 1.0)

    @cached_property
    def objective(self) -> Output:
        name = next(iter(self.objectives)) if self.objectives else None
        if self.residuals:
            return Output(name, Role.SQUARES, None)
        return Output(name, Role.MAXIMIZE if self.maximize else Role.MINIMIZE)

    @cached_property
    def limits(self) -> Limits:
        return Limits(self.specs, self.n_constraints)

    @cached_property
    def columns(self) -> list[Output]:
        """Those of an evaluation's values. An objective that also has limits stands twice."""
        return [self.objective, *(Output(name, Role.LIMIT) for name in self.limits.names)]

    @cached_property
    def names(self) -> list[str]:
        """Of the outputs that have a role."""
        return list(dict.fromkeys(each.name for each in self.columns if each.name is not None))

    def split(self, columns: Sequence[Any]) -> tuple[Any, Sequence[Any]]:
        """Of anything that has an entry for each column: the objective's, and the limited ones."""
        return columns[0], columns[1:]

    # From outputs to an evaluation.

    def evaluation(
        self, objective: Any, limited: Sequence[float], recorded: Recorded | None = None
    ) -> Evaluation:
        """The objective is a number, or the residuals' doubles. None declines the point, if an
        output breaks its limit.
        """
        if objective is None:
            if 0 < self.limits.violation(limited) < math.inf:
                return Evaluation(State.DECLINED, (self.objective.missing, *limited), recorded)
        elif math.isfinite(self._value_of(objective)) and self.limits.are_usable(limited):
            return Evaluation(State.VALID, (objective, *limited), recorded)
        return self.failure(recorded)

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

    # From evaluations to what a search ranks by.

    def rank(self, state: State, values: tuple[Any, ...]) -> tuple[float, float]:
        """The violation and the cost. The lower pair is the better, unless it is a failure's."""
        violation = self.limits.violation(values[1:]) if len(values) > 1 else 0.0
        if state is not _VALID:
            return violation, math.inf
        return violation, self._value_of(values[0]) if self.residuals else self.sign * values[0]

    def ranks(self, rows: list[tuple[Any, ...]]) -> tuple[Sequence[float], Sequence[float]]:
        """The violations and the costs of valid evaluations."""
        if len(self.columns) == 1 and not self.residuals:  # as below, but quicker
            return [0.0] * len(rows), [self.sign * value for (value,) in rows]
        violations, costs = zip(*(self.rank(_VALID, row) for row in rows), strict=True)
        return violations, costs

    def outcomes(self, costs: Array, limited: Array, has_failed: Any) -> Outcomes:
        """For a search under constraints, from the (n, k) outputs that have limits."""
        constraints = self.limits.constraints(limited)
        constraints[has_failed] = np.inf
        return Outcomes(compressed(costs), constraints)

    def searched_cost(self, cost: float) -> float:
        """The cost that a search means by one of its own."""
        return expanded(cost) if self.limits.names else cost

    def searched_tol(self, tol: float | None) -> float:
        """What a search is given as `tol`."""
        return min(tol or 0.0, FINEST_AT_THE_KNEE if self.limits.names else math.inf)

    # From evaluations back to the user.

    def value(self, evaluation: Evaluation) -> float:
        """NaN where there is none."""
        return self._value_of(self.split(evaluation.values)[0])

    def limited(self, evaluation: Evaluation) -> Array:
        return np.array(self.split(evaluation.values)[1], dtype=float)

    def residuals_of(self, evaluation: Evaluation) -> Array:
        """Empty unless it is a valid evaluation of a fit."""
        return np.frombuffer(self.split(evaluation.values)[0] if self.residuals else b"")

    def named(self, evaluation: Evaluation) -> dict[str, Any]:
        """Every output that has a name. The arrays are the caller's own."""
        pairs = zip(self.columns, evaluation.values, strict=True)
        named = {each.name: value for each, value in pairs if each.name is not None}
        return {
            name: _own(each) for name, each in (named | dict(evaluation.recorded or {})).items()
        }

    def agree(self, a: Evaluation, b: Evaluation) -> bool:
        """In all that a search may see. A recorded output may be a time, which never repeats."""
        (ours, our_limited), (theirs, their_limited) = self.split(a.values), self.split(b.values)
        return (
            a.state is b.state
            and (a.state is not State.VALID or ours == theirs)
            and np.array_equal(finite(our_limited), finite(their_limited), equal_nan=True)
        )

    def describe(self, evaluation: Evaluation) -> str:
        if evaluation.state is State.FAILED:
            return "a failure"
        text = repr(self.value(evaluation)) if evaluation.state is State.VALID else "no value"
        if residuals := self.residuals_of(evaluation)[:1].tolist():
            text = f"residuals that begin with {residuals[0]!r}, and whose squares sum to {text}"
        limited = self.limited(evaluation).tolist()
        return f"{text} with constraints {limited}" if limited else text

    def to_data(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in KEYWORDS}

    def _value_of(self, objective: Any) -> float:
        if not self.residuals:
            return float(objective)
        with np.errstate(all="ignore"):
            # Unlike a dot product, this sum is the same on any processor.
            return float(np.square(np.frombuffer(objective)).sum()) if objective else math.nan


KEYWORDS = "objectives", "maximize", "residuals", "specs", "n_constraints"


def _own(value: Any) -> Any:
    if isinstance(value, bytes):
        value = np.frombuffer(value)
    return value.copy() if isinstance(value, np.ndarray) else value
