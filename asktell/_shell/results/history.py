"""Every evaluation of a run, as arrays."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._problem.space import Array, Space
from ..._problem.variables import Choice, Variable, labels
from ..record.cases import Cases
from ..record.designs import candidates
from ..record.limits import finite
from ..record.log import Log, as_array
from ..record.snapshot import Snapshot
from ..run.driver import all_rows


@dataclass(frozen=True, eq=False)
class History:
    """Every evaluation, in the order told. A failed one has NaN for its values.

    Attributes:
        ids: The trials' ids.
        x: The points, one in each row.
        fun: Their values, with a column for each of several objectives.
        constraints: Their constraint values; with ``specs``, the outputs in the order of the names.
        phase: The phase in which each point was chosen.
        residuals: With ``residuals=True``, those of each point. Otherwise None.
        outputs: Every named output, as an array with a row for each evaluation, and NaN where one
            lacks it. Texts, and arrays whose shapes differ, give an array of objects, with None.
            ``fun`` and ``constraints`` have the worst entry of an array.
        case: With ``cases``, that of each evaluation: its name, or else its index. Otherwise None.
    """

    ids: NDArray[np.int64]
    x: Array
    fun: Array
    constraints: Array
    phase: tuple[str, ...]
    residuals: Array | None = None
    outputs: dict[str, NDArray[Any]] = field(default_factory=dict)
    case: NDArray[Any] | None = None
    # For a run that takes this as earlier: the variables, if they have names, the value's name or
    # those of several, and the cases.
    _variables: dict[str, Variable] | None = field(default=None, repr=False)
    _objective: str | tuple[str, ...] | None = field(default=None, repr=False)
    _cases: Cases | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.ids)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Format 2 had the names of the constraints' columns, and format 1 no names at all."""
        names = state.pop("_outputs", None) or ()
        outputs = dict(zip(names, state["constraints"].T.copy(), strict=False))
        vars(self).update({"outputs": outputs} | state)


LEAST_MARGIN = ""  # stands for the value's name, with ``objectives={}``


def history_of(snapshot: Snapshot) -> History:
    log = snapshot.prefix.copy()
    if not all(log.rows):
        log.rows = all_rows(snapshot)
    history, cases = _history(log, snapshot.config.space), snapshot.config.cases
    if cases is None:
        return history
    keys = np.array(cases.keys)[list(map(log.case_of, log.told))]
    return replace(history, case=keys, _cases=cases.labelled())


def designs_of(snapshot: Snapshot) -> History:
    """A row for each design that could become the result, with the id of one of its runs."""
    space = snapshot.config.space
    return _history(candidates(snapshot.prefix.copy(), space, snapshot.progress), space)


def _history(log: Log, space: Space) -> History:
    outputs = log.outputs
    variables = {
        name: Choice(labels(kind.options)) if isinstance(kind, Choice) else kind
        for name, kind in space.variables.items()
    }
    columns = list(map(_array, log.columns))
    objectives, limited = outputs.split(columns)
    named = {each.name: column for each, column in zip(outputs.columns, columns, strict=True)}
    costs = log.costs_between(0, len(log.told))
    names = tuple(outputs.objectives or ())
    return History(
        ids=np.array(log.told, dtype=np.int64),
        x=log.x(log.told),
        fun=outputs.funs(costs),
        constraints=finite(np.column_stack([np.empty((len(costs), 0)), *limited])),
        phase=tuple(log.phases[i] for i in log.told),
        residuals=objectives[0] if outputs.residuals else None,
        outputs={name: column for name, column in named.items() if name is not None}
        | {name: _recorded(log, name, named.get(name, ())) for name in log.recorded_names()},
        _variables=variables if space.named else None,
        _objective=LEAST_MARGIN
        if outputs.is_margin
        else names
        if names[1:]
        else outputs.objective.name,
    )


def valueless_in(history: History) -> NDArray[np.bool_]:
    """Several objectives are all missing, or none is."""
    return np.isnan(history.fun if history.fun.ndim == 1 else history.fun[:, 0])


def failed_in(history: History) -> NDArray[np.bool_]:
    """A point that was declined has no value either, but it has constraint values."""
    return np.asarray(valueless_in(history) & np.isnan(history.constraints).all(axis=1))


def _array(column: Sequence[Any]) -> Array:
    """The residuals of a case that has fewer than another end in NaN."""
    if not isinstance(column, list):
        return np.array(column)
    missing = np.full(count := max(map(len, column), default=0) // 8, np.nan).tobytes()
    return as_array([each + missing[len(each) :] for each in column], count)


def _recorded(log: Log, name: str, numbers: Iterable[float]) -> NDArray[Any]:
    """An output that has a role may be an array in some evaluations, and a number in the rest."""
    known: dict[int, Any] = {i: each for i, each in enumerate(numbers) if not math.isnan(each)}
    known |= {i: each[name] for i, each in log.recorded.items() if name in each}
    return column_of(known, len(log.told))


def column_of(known: Mapping[int, Any], count: int) -> NDArray[Any]:
    """Of an output that is known in some of so many rows."""
    shapes = {None if isinstance(each, str) else np.shape(each) for each in known.values()} or {()}
    column: NDArray[Any] = np.full(count, None)
    if len(shapes) == 1 and (shape := shapes.pop()) is not None:
        column = np.full((count, *shape), np.nan)
    for i, each in known.items():
        column[i] = each.copy() if isinstance(each, np.ndarray) else each
    return column
