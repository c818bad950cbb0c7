"""Reads what is told into evaluations, before anything is changed."""

import math
from collections import ChainMap
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..._checks import as_float, is_collection
from ..._errors import warn
from ..._problem.points import labelled
from ..._problem.space import Array
from .evaluation import Evaluation, State
from .log import Log
from .outputs import Output, numbered
from .residuals import always_missing, check_lengths, doubles_of, rows_of_residuals, vector_of

_new, _VALID = tuple.__new__, State.VALID  # a named tuple is slow to make, and a member to look up
_GAPS = 5  # evaluations that lack the same residual, after which it is no accident


class Reader:
    """It warns once of each input that has two readings."""

    def __init__(self, log: Log) -> None:
        self._log, self._outputs = log, (outputs := log.outputs)
        self._name, self._limited = outputs.objective.name, outputs.limits.names
        self._names = list(outputs.objectives or ())
        # Whether constraints come beside the values. Limits on several objectives alone need none.
        self._takes_pair = bool(set(self._limited) - set(self._names if self._names[1:] else ()))
        self._takes_dict = self._name is not None or outputs.is_margin
        self._is_plain = self._name is None and not (self._limited or outputs.residuals)
        self._keyword = "specs" if outputs.specs else f"n_constraints={len(self._limited)}"
        self._warned: set[str] = set()
        self._missing: list[set[int]] = []  # the residuals without a value, until a point has all

    @property
    def lasting_gap(self) -> str | None:
        """In words, the residuals that have made every evaluation fail, while others had values."""
        if self._log.has_value or len(self._missing) < _GAPS:
            return None
        places = set.intersection(*self._missing)
        return always_missing(sorted(places)) if places else None

    def returned(self, returned: Any) -> tuple[Any, Any] | None:
        """The arguments of `tell` for what an objective has returned. None if all has failed."""
        if returned is None or ((self._limited or self._name is not None) and _is_nan(returned)):
            return None
        is_pair = type(returned) is tuple and len(returned) == 2
        if self._outputs.is_margin:
            return (returned[1], None) if is_pair and returned[0] is None else (returned, None)
        is_pair &= self._name is not None  # a list may hold the dicts of two trials
        if is_pair and (self._takes_pair or isinstance(returned[1], Mapping)):
            return returned[0], returned[1]
        if not self._limited or self._name is not None or type(returned) is Evaluation:
            return returned, None
        if isinstance(returned, tuple | list) and len(returned) == 2:
            return returned[0], returned[1]
        raise TypeError(
            "With n_constraints or specs, the objective must return (value, constraints); "
            f"got {returned!r}.{_ONE_DICT * isinstance(returned, Mapping)}"
        )

    def evaluations(self, ids: Sequence[int], values: Any, constraints: Any) -> list[Evaluation]:
        """One for each id, from a value and a row of constraint values for each."""
        count = len(ids)
        if (
            hasattr(values, "iloc")
            and list(values.index) != list(ids)
            and set(values.index) == set(ids)
        ):
            self._warn(
                "The values are read in their order, though their "
                "index holds the trials' ids in another."
            )
        if self._is_plain and constraints is None:
            return [
                _new(Evaluation, (_VALID, (value,), None))
                if type(value) is float and math.isfinite(value)  # the usual, and quickly
                else self.evaluation(value, None)
                for value in _per_trial("values", values, count)
            ]
        if self._outputs.is_margin and values is None:
            values = [None] * count
        elif self._takes_dict and self._is_table(values):
            values = _per_trial("rows of outputs", self._by_rows(values, count), count)
        elif len(self._names) > 1:
            values = self._rows_of_values(values, count)
        else:
            values = self._objectives(values, count)
        if constraints is None:
            rows = [None] * count
        else:
            rows = _per_trial("rows of constraints", self._by_rows(constraints, count), count)
        evaluations = list(map(self.evaluation, values, rows))
        if self._outputs.residuals and self._outputs.n_cases == 1:
            check_lengths([len(self._outputs.residuals_of(each)) for each in evaluations], None)
        return evaluations

    def evaluation(self, value: Any, constraints: Any) -> Evaluation:
        if type(value) is float and self._is_plain and constraints is None and math.isfinite(value):
            return _new(Evaluation, (_VALID, (value,), None))
        if type(value) is Evaluation:
            return self._checked(value)
        if self._outputs.is_margin:
            return self._of_limits(value, constraints)
        outputs, named = self._outputs, self._by_name(constraints, self._limited)
        values = [value]
        if self._names:
            row = self._row(value)
            is_apart = constraints is not None and named is None
            named = ChainMap(row, named) if named else row  # type: ignore[arg-type]
            values, constraints = (
                list(map(named.get, self._names)),
                constraints if is_apart else named,
            )
        recorded = outputs.recorded_in(named) if named else None

        objectives = [
            self._objective(*each)
            for each in zip(outputs.goals, values, strict=True)
            if each[1] is not None
        ]
        if len(objectives) < len(values):
            evaluation = outputs.evaluation(None, known := self._known(constraints), recorded)
            if evaluation.state is State.FAILED:
                _require(self._names, named or {})
            is_first = evaluation.state is State.FAILED and not self._log.has_value
            if is_first and outputs.specs and all(np.isfinite(each).all() for each in known):
                self._warn(_NEEDS_A_VALUE)
            return evaluation
        if any(
            each is None for each in objectives
        ):  # a failure may come with any stand-in for the others
            return outputs.failure(recorded)
        if constraints is None and self._limited:
            raise ValueError(f"With {self._keyword}, each value needs its constraints=.")
        limited = () if constraints is None else self._numbers(constraints, complete=True)
        return self._checked(outputs.evaluation(objectives, limited, recorded))

    def _row(self, value: Any) -> Mapping[Any, Any]:
        """The outputs by name. Objectives may also come in their order, or as one failure."""
        names = self._names
        if (row := self._by_name(value, names)) is not None:
            return row
        if len(names) == 1 or value is None or _is_nan(value):
            return dict.fromkeys(names, value)
        items = list(value) if is_collection(value) else [value]
        if len(items) != len(names):
            raise ValueError(
                f"Expected a value for each of the objectives {names}, got {value!r:.200}."
                + _AS_A_PAIR * self._takes_pair
            )
        if self._outputs.objectives == numbered(len(names)) and any(map(_is_array, items)):
            hint = (
                _AS_A_PAIR if self._limited else " Constraint values need n_constraints or specs."
            )
            raise TypeError(
                f"Each objective must be a real number, got {value!r:.200}.{hint} For the worst "
                "entry of an array, name the objectives."
            )
        if any(isinstance(label, str) for label in labelled(value) or ()):
            self._warn(
                f"The values have the labels {list(labelled(value) or ())}, which are not the "
                f"objectives' names. They are read in their order: {names}."
            )
        return dict(zip(names, items, strict=True))

    def _of_limits(self, value: Any, constraints: Any) -> Evaluation:
        """With ``objectives={}`` the outputs stand in place of the value."""
        if value is not None and constraints is not None:
            raise TypeError(
                f"With objectives={{}} there is no value, only the outputs. Got {value!r:.200}."
            )
        if (given := constraints if value is None else value) is None or _is_nan(given):
            return self._outputs.failure()
        named = self._by_name(given, self._limited)
        recorded = self._outputs.recorded_in(named) if named else None
        evaluation = self._outputs.evaluation(None, self._numbers(given, complete=False), recorded)
        if evaluation.state is State.FAILED and named is not None:
            _require(self._limited, named)
        return evaluation

    def _checked(self, evaluation: Evaluation) -> Evaluation:
        if self._outputs.residuals:
            check_lengths([len(self._outputs.residuals_of(evaluation))], self._log.n_residuals)
        return evaluation

    def _objective(self, goal: Output, value: Any) -> float | bytes | Array | None:
        """None unless it is finite."""
        if isinstance(value, Mapping):
            raise TypeError(f"A value must be a real number, got {value!r:.200}.{_ONE_DICT}")
        if self._outputs.residuals:
            return self._residuals(value) or None
        if goal.name is not None and _is_array(value):
            return _entries(f"The output {goal.name!r}", value)
        if isinstance(value, tuple | list | np.ndarray) and is_collection(value) and len(value) > 1:
            hint = (
                "go apart from it, in constraints="
                if self._limited
                else "need n_constraints or specs"
            )
            raise TypeError(
                f"A value must be a real number, got {value!r}. For several objectives, pass "
                f"objectives={len(value)}. Constraint values {hint}. For a fit, pass "
                "residuals=True. For the worst entry of an array, name it: "
                "objectives={'ripple': 'min'}."
            )
        number = _number("A value" if goal.name is None else f"The output {goal.name!r}", value)
        return number if math.isfinite(number) else None

    def _residuals(self, given: Any) -> bytes:
        vector = vector_of(given)
        if not self._log.has_value and (is_finite := np.isfinite(vector)).any():
            self._missing.append(set(np.flatnonzero(~is_finite).tolist()))
            if len(self._missing) == _GAPS and (gap := self.lasting_gap):
                self._warn(gap)
        return doubles_of(vector)

    def _by_name(self, given: Any, names: Sequence[str]) -> Mapping[Any, Any] | None:
        """A dict, or a row whose labels hold one of these names."""
        if given is None or isinstance(given, Mapping):
            return given
        if self._outputs.specs or self._name is not None:
            with suppress(TypeError, ValueError):
                if not (items := labelled(given) or {}).keys().isdisjoint(names):
                    return items
        return None

    def _known(self, constraints: Any) -> tuple[Any, ...]:
        """The limited outputs of a point without a value, as far as they can be read."""
        with suppress(TypeError, ValueError):
            if constraints is not None:
                return self._numbers(constraints, complete=False)
        return (math.nan,) * len(self._limited)

    def _numbers(self, given: Any, complete: bool) -> tuple[Any, ...]:
        """The outputs that have limits, by their names or in their order."""
        names, specs = self._limited, self._outputs.specs
        if (named := self._by_name(given, names)) is not None:
            if not specs and self._name is None:
                raise TypeError(
                    f"Outputs by name need specs, such as {{'gain': (70, None)}}, or objectives, "
                    f"such as {{'mass': 'min'}}; got {given!r}."
                )
            if complete:
                _require(names, named)
            given = [named.get(name) for name in names]
        elif specs and any(isinstance(label, str) for label in labelled(given) or ()):
            self._warn(
                f"The outputs have the labels {list(labelled(given) or ())}, which are not the "
                f"names in specs. They are read in their order: {names}."
            )
        row = list(given) if is_collection(given) else [given]
        if len(row) != len(names):
            raise ValueError(
                f"Expected {len(names)} constraint values ({self._keyword}), got {len(row)}."
            )
        if not specs and any(isinstance(each, bool | np.bool_) for each in row):
            self._warn(
                "A constraint value is True or False. True is read as 1, which is violated, "
                "and False as 0, which is met. Give a number that is at most 0 where the point is "
                "feasible, such as 1 - x for x >= 1."
            )
        return tuple(
            _entries(f"The output {name!r}", each)
            if specs and _is_array(each)
            else _number("A constraint value", each)
            for name, each in zip(names, row, strict=True)
        )

    def _objectives(self, given: Any, count: int) -> list[Any]:
        if self._outputs.residuals:
            return _per_trial("rows of residuals", rows_of_residuals(given, count), count)
        return _per_trial("values", given, count)

    def _rows_of_values(self, given: Any, count: int) -> list[Any]:
        """Of several objectives. A batch of one may be told its row as it is."""
        rows, m = _rows_of(self._by_rows(given, count), count), len(self._names)
        hint = "For a column of each objective, use np.column_stack, or a dict by their names."
        if len(rows) != count:
            raise ValueError(
                f"Expected {count} rows of values, one for each trial; got {len(rows)}. {hint}"
            )
        if count == m and type(given) is tuple and all(hasattr(each, "shape") for each in given):
            self._warn(f"A tuple of {m} arrays is read as the rows of {m} trials. {hint}")
        return rows

    def _is_table(self, given: Any) -> bool:
        names = self._limited[:1] if self._outputs.is_margin else self._names
        return isinstance(given, Mapping) or any(
            each in getattr(given, "columns", ()) for each in names
        )

    def _by_rows(self, given: Any, count: int) -> Any:
        """Of a data frame, or of a dict with a column for each output."""
        if hasattr(given, "columns") and hasattr(given, "iloc"):
            rows = given.astype(object).iloc  # or a row would take one type for all its columns
            return [rows[i] for i in range(len(given))]
        if not isinstance(given, Mapping):
            return given
        columns = {name: _recorded_column(each, count) for name, each in given.items()}
        has_rows = any(_spans(each, count) for each in given.values())
        for name in filter(given.__contains__, self._limited):
            rows = _rows_of(given[name], count)
            rows *= count if len(rows) == 1 and has_rows else 1
            columns[name] = _per_trial("rows of constraints", rows, count)
        for name in filter(given.__contains__, self._names):
            value = given[name] if self._outputs.residuals else _rows_of(given[name], count)
            columns[name] = self._objectives(value, count)
        return [{name: column[i] for name, column in columns.items()} for i in range(count)]

    def _warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(message, UserWarning)


_ONE_DICT = " To give all outputs in one dict, name the value: objectives={'mass': 'min'}."
_AS_A_PAIR = " Return the tuple (values, constraints), or tell constraints=."
_NEEDS_A_VALUE = (
    "A point that meets its limits has None as its value, which counts as a failure. If there is "
    "nothing to minimize, pass objectives={} to seek the widest margin, or return a constant."
)


def _require(names: Sequence[str], named: Mapping[Any, Any]) -> None:
    if missing := [name for name in names if name not in named]:
        raise ValueError(
            f"The outputs lack {missing[0]!r}; they have {list(named)}. Give None for a failure."
        )


def _is_nan(given: Any) -> bool:
    return isinstance(given, float | np.floating) and not math.isfinite(given)


def _spans(given: Any, count: int) -> bool:
    """Whether it has an item for each trial."""
    with suppress(Exception):  # a recorded output may be anything
        return is_collection(given) and not hasattr(given, "columns") and len(given) == count
    return False


def _recorded_column(given: Any, count: int) -> list[Any]:
    """What has no item for each trial belongs to them all."""
    with suppress(Exception):
        if _spans(given, count) and len(items := list(given)) == count:
            return items
    return [given] * count


def _per_trial(what: str, given: Any, count: int) -> list[Any]:
    if isinstance(given, np.ndarray) and given.ndim == 1:
        items = given.tolist()
    else:
        items = list(given) if is_collection(given) else [given]
    if len(items) != count:
        raise ValueError(f"Expected {count} {what}, one for each trial; got {len(items)}.")
    return items


def _rows_of(column: Any, count: int) -> list[Any]:
    """A batch of one may be told its array as it is."""
    is_whole = not is_collection(column) or (count == 1 and len(column) != 1)
    return [column] if is_whole else list(column)


def _is_array(given: Any) -> bool:
    """One of a single entry is a number."""
    if isinstance(given, list | tuple):
        return len(given) != 1 or is_collection(given[0])
    return hasattr(given, "__array__") and math.prod(np.shape(given)) != 1


def _entries(what: str, given: Any) -> Array:
    """A masked entry is missing."""
    with suppress(TypeError, ValueError):
        if (array := np.asanyarray(given)).dtype.kind in "biufO":
            return np.array(np.ma.filled(array.astype(float), np.nan))
    raise TypeError(f"{what} must be a real number or an array of them, got {given!r:.200}.")


def _number(name: str, value: Any) -> float:
    if isinstance(value, list | tuple) and len(value) == 1:
        value = value[0]
    return math.nan if value is None else as_float(name, value)
