"""The answer of a run that has several objectives."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._problem.space import Array, Space
from ..record.log import Log
from .history import column_of


@dataclass(frozen=True, eq=False)
class Front:
    """The feasible points that no other beats, from the best first objective to the worst.

    Attributes:
        x: The points, one in each row.
        fun: Their values, with a column for each objective.
        params: Each point by name.
        outputs: Every named output, as an array with a row for each point.
    """

    x: Array
    fun: Array
    params: list[dict[str, Any]]
    outputs: dict[str, NDArray[Any]]
    _ids: tuple[int, ...] = field(repr=False)  # of each point's first evaluation, or of its design

    def __len__(self) -> int:
        return len(self.x)


def front_of(designs: Log, space: Space, ids: list[list[int]], costs: Array) -> Front:
    firsts = tuple(each[0] for each in ids)
    x, funs = designs.x(firsts), designs.outputs.funs(costs)
    rows = [outputs_at(designs, each, fun) for each, fun in zip(ids, funs, strict=True)]
    outputs = {
        name: column_of({i: row[name] for i, row in enumerate(rows) if name in row}, len(rows))
        for name in dict.fromkeys([*designs.outputs.names, *(name for row in rows for name in row)])
    }
    return Front(x, funs, list(map(space.params, x.copy())), outputs, firsts)


def outputs_at(log: Log, ids: list[int], mean: Any = None) -> dict[str, Any]:
    """Of a point with these evaluations, and this mean of its values."""
    outputs = mean_of([log.outputs.named(log.evaluation(i)) for i in ids])
    if ids and mean is not None:
        for goal, value in zip(log.outputs.goals, np.ravel(mean).tolist(), strict=True):
            if goal.name and not np.ndim(outputs[goal.name]):
                outputs[goal.name] = value
    return outputs


def mean_of(rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Over several repeats, the mean of numbers, and otherwise the latest."""
    outputs = {name: each for row in rows for name, each in row.items()}
    for name in outputs if len(rows) > 1 else ():
        values = [row[name] for row in rows if name in row]
        if all(np.array_equal(each, outputs[name]) for each in values):
            continue
        with suppress(TypeError, ValueError), np.errstate(all="ignore"):
            mean = np.mean(values, axis=0)
            outputs[name] = mean if mean.ndim else float(mean)
    return outputs
