"""Works out today's formulas for the evaluations of an earlier study, so that those still apply."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._search import Findings
from ..._shell.operations import Source, valueless_in
from ..program.derived import Derived
from ..program.point import conditions_of


def rederive(source: Source, derived: Derived, added: Mapping[str, float]) -> None:
    """In place. ``added`` has the values that new variables had then."""
    if not derived.formulas:
        return
    assert source.snapshot is not None
    history, config = source.history, source.snapshot.config
    conditions, case_of = conditions_of(config.cases), source.snapshot.prefix.log.case_of
    found = [
        derived.worked_out(
            {name: each[i] for name, each in history.outputs.items()},
            {**added, **config.space.params(x), **conditions[case_of(id_)]},
        )[0]
        for i, (id_, x) in enumerate(zip(history.ids.tolist(), history.x, strict=True))
    ]
    goals = [goal.name for goal in config.outputs.goals]
    valid = np.flatnonzero(~valueless_in(history)).tolist()
    for name in derived.formulas:
        column = np.full(len(history), math.nan, object)
        for i, values in enumerate(found):
            column[i] = values.get(name, math.nan)
        if name in config.outputs.names and not _are_equal(history.outputs[name], column):
            progress = source.snapshot.progress  # its evidence was of the old formula
            progress.findings, progress.before_failures = Findings(), None
        if name in goals:
            j = goals.index(name)
            told = history.fun if history.residuals is None else history.residuals
            told = told[:, j] if goals[1:] else told
            for i in valid:
                told[i] = _as_told(column[i], told.shape[1:], config.outputs.signs[j])
        history.outputs[name] = column


def _as_told(output: Any, shape: tuple[int, ...], sign: float) -> Any:
    """The worst entry, or the residuals. Those of a case that has fewer end in NaN."""
    if not shape:
        return sign * np.max(sign * output)
    if np.ndim(output) != 1 or len(output) > shape[0]:
        return math.nan
    return np.pad(output, (0, shape[0] - len(output)), constant_values=math.nan)


def _are_equal(old: Any, new: Any) -> bool:
    pairs = zip(old, new, strict=True)
    return all(a is None or np.isnan(a).all() or np.array_equal(a, b) for a, b in pairs)
