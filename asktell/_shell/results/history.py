"""Every evaluation of a run, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._problem.space import Array
from ..._problem.variables import Choice, Variable, labels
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
        fun: Their values.
        constraints: Their constraint values; with ``specs``, the outputs in the order of the names.
        phase: The phase in which each point was chosen.
        residuals: With ``residuals=True``, those of each point. Otherwise None.
        outputs: Every named output, as an array with a row for each evaluation, and NaN where one
            lacks it. Texts, and arrays whose shapes differ, give an array of objects, with None.
    """

    ids: NDArray[np.int64]
    x: Array
    fun: Array
    constraints: Array
    phase: tuple[str, ...]
    residuals: Array | None = None
    outputs: dict[str, NDArray[Any]] = field(default_factory=dict)
    # For a run that takes this as earlier: the variables, if they have names, and the value's name.
    _variables: dict[str, Variable] | None = field(default=None, repr=False)
    _objective: str | None = field(default=None, repr=False)

    def __len__(self) -> int:
        return len(self.ids)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Format 2 had the names of the constraints' columns, and format 1 no names at all."""
        names = state.pop("_outputs", None) or ()
        outputs = dict(zip(names, state["constraints"].T.copy(), strict=False))
        vars(self).update({"outputs": outputs} | state)


def history_of(snapshot: Snapshot) -> History:
    log, space, outputs = snapshot.prefix.copy(), snapshot.config.space, snapshot.config.outputs
    if not all(log.rows):
        log.rows = all_rows(snapshot)
    variables = {
        name: Choice(labels(kind.options)) if isinstance(kind, Choice) else kind
        for name, kind in space.variables.items()
    }
    columns = [_array(log, column) for column in log.columns]
    objective, limited = outputs.split(columns)
    named = zip(outputs.columns, columns, strict=True)
    costs = np.array(log.costs)
    return History(
        ids=np.array(log.told, dtype=np.int64),
        x=log.x(log.told),
        fun=np.where(np.isinf(costs), np.nan, outputs.sign * costs),
        constraints=finite(np.column_stack([np.empty((len(costs), 0)), *limited])),
        phase=tuple(log.phases[i] for i in log.told),
        residuals=objective if outputs.residuals else None,
        outputs={each.name: column for each, column in named if each.name is not None}
        | {name: _recorded(log, name) for name in log.recorded_names()},
        _variables=variables if space.named else None,
        _objective=outputs.objective.name,
    )


def failed_in(history: History) -> NDArray[np.bool_]:
    """A point that was declined has no value either, but it has constraint values."""
    return np.asarray(np.isnan(history.fun) & np.isnan(history.constraints).all(axis=1))


def _array(log: Log, column: Sequence[Any]) -> Array:
    if not isinstance(column, list):
        return np.array(column)
    missing = np.full(count := log.n_residuals or 0, np.nan).tobytes()
    return as_array([each or missing for each in column], count)


def _recorded(log: Log, name: str) -> NDArray[Any]:
    known = {i: each[name] for i, each in log.recorded.items() if name in each}
    shapes = {None if isinstance(each, str) else np.shape(each) for each in known.values()}
    column: NDArray[Any] = np.full(len(log.told), None)
    if len(shapes) == 1 and (shape := shapes.pop()) is not None:
        column = np.full((len(log.told), *shape), np.nan)
    for i, each in known.items():
        column[i] = each.copy() if isinstance(each, np.ndarray) else each
    return column
