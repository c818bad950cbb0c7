"""Reads the values, residuals and outputs that are told, before anything is changed."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._checks import as_float, is_collection
from ..._errors import warn
from ..._problem.points import labelled
from .config import Options
from .limits import ENDLESS, UNKNOWN
from .log import Log, Outcome
from .residuals import check_lengths, read_residuals, rows_of_residuals


class Reader:
    """Turns what is told into outcomes. It warns once of each input that has two readings."""

    def __init__(self, options: Options, log: Log) -> None:
        self._sign, self._limits, self._log = options.sign, options.limits, log
        self._has_residuals, self._count = options.residuals, len(options.limits.names)
        self._keyword = "specs" if options.specs else f"n_constraints={self._count}"
        self._warned: set[str] = set()

    def outcomes(self, ids: Sequence[int], values: Any, constraints: Any) -> list[Outcome]:
        """One for each id, from a value and a row of constraint values for each."""
        if (
            hasattr(values, "iloc")
            and list(values.index) != list(ids)
            and set(values.index) == set(ids)
        ):
            self._warn(
                "The values are read in their order, though their "
                "index holds the trials' ids in another."
            )
        if self._has_residuals:
            values = _per_trial("rows of residuals", rows_of_residuals(values, len(ids)), len(ids))
        else:
            values = _per_trial("values", values, len(ids))
        if constraints is None and not self._count and not self._has_residuals:
            sign, inf = self._sign, math.inf
            return [
                (sign * value, (), b"")
                if type(value) is float and -inf < value < inf  # the usual, without a call
                else self.outcome(value, None)
                for value in values
            ]
        if constraints is None:
            rows = [None] * len(ids)
        else:
            rows = _per_trial("rows of constraints", _by_rows(constraints), len(ids))
        outcomes = list(map(self.outcome, values, rows))
        check_lengths([residuals for _, _, residuals in outcomes], None)
        return outcomes

    def outcome(self, value: Any, constraints: Any) -> Outcome:
        residuals = b""
        if value is None and (outputs := self._why_declined(constraints)):
            return math.inf, outputs, b""
        if self._has_residuals:
            value, residuals = read_residuals(value)
            check_lengths([residuals], self._log.n_residuals)
        elif (
            isinstance(value, tuple | list | np.ndarray) and is_collection(value) and len(value) > 1
        ):
            hint = (
                "go apart from it, in constraints="
                if self._count
                else "need n_constraints or specs"
            )
            raise TypeError(
                f"A value must be a real number, got {value!r}. There is one objective, and "
                f"constraint values {hint}. For a fit, pass residuals=True."
            )
        cost = value if type(value) is float else _number("A value", value)
        if not math.isfinite(cost):
            return math.inf, (math.inf,) * self._count, b""
        if constraints is None:
            if self._count:
                raise ValueError(f"With {self._keyword}, each value needs its constraints=.")
            return self._sign * cost, (), residuals
        outputs = self._outputs(constraints, complete=True)
        if self._limits.fail(outputs):
            return math.inf, (math.inf,) * self._count, b""
        return self._sign * cost, _storable(outputs), residuals

    def _why_declined(self, constraints: Any) -> tuple[float, ...]:
        """The outputs of a point without a value, if they show it to be infeasible."""
        if constraints is None or not self._count:
            return ()
        try:
            outputs = self._outputs(constraints, complete=False)
        except (TypeError, ValueError):  # a failure may come with any stand-in
            return ()
        return _storable(outputs) if self._limits.decline(outputs) else ()

    def _outputs(self, given: Any, complete: bool) -> tuple[float, ...]:
        names = self._limits.names
        items = given if isinstance(given, Mapping) else labelled(given) or {}
        if self._limits.specs and (given is items or not items.keys().isdisjoint(names)):
            if complete and (missing := [name for name in names if name not in items]):
                raise ValueError(
                    f"The outputs lack {missing[0]!r}; they have {list(items)}. "
                    "Give None for a failure."
                )
            given = [items.get(name) for name in names]
        elif isinstance(given, Mapping):
            raise TypeError(
                f"Outputs by name need specs, such as {{'gain': (70, None)}}; got {given!r}."
            )
        elif self._limits.specs and any(isinstance(label, str) for label in items):
            self._warn(
                f"The outputs have the labels {list(items)}, which are not the names in specs. "
                f"They are read in their order: {names}."
            )
        row = list(given) if is_collection(given) else [given]
        if len(row) != self._count:
            raise ValueError(
                f"Expected {self._count} constraint values ({self._keyword}), got {len(row)}."
            )
        if not self._limits.specs and any(isinstance(each, bool | np.bool_) for each in row):
            self._warn(
                "A constraint value is True or False. True is read as 1, which is violated, "
                "and False as 0, which is met. Give a number that is at most 0 where the point is "
                "feasible, such as 1 - x for x >= 1."
            )
        numbers = (_number("A constraint value", each) for each in row)
        return tuple(UNKNOWN if math.isnan(each) else each for each in numbers)

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(message, UserWarning)


def _storable(outputs: tuple[float, ...]) -> tuple[float, ...]:
    return tuple(math.copysign(ENDLESS, each) if math.isinf(each) else each for each in outputs)


def _by_rows(given: Any) -> Any:
    """A data frame, or a dict with a column for each output."""
    if hasattr(given, "columns") and hasattr(given, "iloc"):
        return [given.iloc[i] for i in range(len(given))]
    if isinstance(given, Mapping):
        columns = np.broadcast_arrays(*map(np.atleast_1d, given.values()))
        return [dict(zip(given, row, strict=True)) for row in zip(*columns, strict=True)]
    return given


def _per_trial(what: str, given: Any, count: int) -> list[Any]:
    if isinstance(given, np.ndarray) and given.ndim == 1:
        items = given.tolist()
    else:
        items = list(given) if is_collection(given) else [given]
    if len(items) != count:
        raise ValueError(f"Expected {count} {what}, one for each trial; got {len(items)}.")
    return items


def _number(name: str, value: Any) -> float:
    if isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    return math.nan if value is None else as_float(name, value)
