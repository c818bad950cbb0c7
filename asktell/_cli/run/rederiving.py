"""Works out today's formulas for the evaluations of an earlier study, so that those still apply."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._search import Findings
from ..._shell.operations import Source
from ..program.derived import Derived


def rederive(source: Source, derived: Derived, added: Mapping[str, float]) -> None:
    """In place. ``added`` has the values that new variables had then."""
    if not derived.formulas:
        return
    assert source.snapshot is not None
    history, config = source.history, source.snapshot.config
    found = [
        derived.worked_out(
            {name: each[i] for name, each in history.outputs.items()},
            {**added, **config.space.params(x)},
        )[0]
        for i, x in enumerate(history.x)
    ]
    for name in derived.formulas:
        column = np.full(len(history), math.nan, object)
        for i, values in enumerate(found):
            column[i] = values.get(name, math.nan)
        if name in config.outputs.names and not _are_equal(history.outputs[name], column):
            progress = source.snapshot.progress  # its evidence was of the old formula
            progress.findings, progress.before_failures = Findings(), None
        if name == config.outputs.objective.name:
            told = history.fun if history.residuals is None else history.residuals
            for i in np.flatnonzero(~np.isnan(history.fun)).tolist():
                told[i] = column[i] if np.shape(column[i]) == told.shape[1:] else math.nan
        history.outputs[name] = column


def _are_equal(old: Any, new: Any) -> bool:
    pairs = zip(old, new, strict=True)
    return all(np.isnan(a).all() or np.array_equal(a, b) for a, b in pairs)
