"""What was checked of a design that takes several runs, and what came of it in each case."""

import math
from typing import Any

import numpy as np

from ..._problem.space import Array
from ..record.designs import Designs
from ..record.evaluation import Evaluation
from ..record.log import Log
from ..record.outputs import Outputs
from ..run.state_machine import Run

_AT_A_CORNER = 1e-6  # of a tolerance


def runs_of(designs: Log, id_: int) -> list[int]:
    return designs.members[id_] if isinstance(designs, Designs) else [id_]


def outputs_by_case(designs: Log, id_: int) -> list[dict[str, Any]]:
    """Each at its worst over the design's copies."""
    if isinstance(designs, Designs):
        return [_named(designs.outputs, each) for each in designs.by_case(designs.members[id_])]
    return [_named(designs.outputs, designs.evaluation(id_))]


def _named(outputs: Outputs, evaluation: Evaluation) -> dict[str, Any]:
    named = outputs.named(evaluation)
    return {"value": outputs.value(evaluation)} | named if outputs.objective.name is None else named


def checks_in_words(run: Run, x: Array | None, runs: list[int]) -> list[str]:
    log, tolerances, count = run.log, run.config.space.tolerances, run.log.outputs.n_cases
    if x is None:
        lacking = "its worst copies checked" if tolerances else "a value in every case"
        return [f"No design has had {lacking}."] * (run.config.has_several_runs and log.has_value)
    if tolerances is None:
        return []
    sizes = np.abs(tolerances.deviations(x, log.x(runs)))
    is_in_use = (tolerances.copies(x[None], np.ones((1, sizes.shape[1])))[0] != x)[tolerances.parts]
    is_corner = (sizes[:, is_in_use] > 1 - _AT_A_CORNER).all(axis=1)
    made = len({log.prints[runs[i]] for i in np.flatnonzero(is_corner)})
    total = count * 2 ** int(is_in_use.sum())
    sentences = [
        f"The design was checked by {len(runs)} runs within its tolerances, among them {made} of "
        f"its {total:,} corners{f' in {count} cases' * (count > 1)}."
    ]
    worst = log.outputs.worst(list(map(log.evaluation, runs)))
    if made < total and not log.outputs.rank(worst.state, worst.values)[0]:
        sentences.append("The models rule out the other corners.")
    failures = log.x([i for i in log.told if log.has_failed(i)])
    if failed := np.isfinite(tolerances.deviations(x, failures)).all(axis=1).sum():
        sentences.append(f"Another {failed} failed, but worked at a second try, or right beside.")
    checked = run.progress.findings.checked
    _, share = min(checked, key=lambda each: np.abs(np.array(each[0]) - x).max())
    if log.outputs.limits.names:
        percent = "over 99.9" if share == 1 else f"{math.floor(1000 * share) / 10:g}"
        sentences.append(f"The models expect {percent}% of its copies to meet every limit.")
    return sentences
