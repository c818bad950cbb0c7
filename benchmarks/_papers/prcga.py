"""PRCGA on BBOB at D=5, on up to 500,000 evaluations (Sawyerr, Adewumi and Ali).

prcga.csv holds the 5-D half of Table 1, with its ratios multiplied out to evaluations.
"""

import numpy as np

from .._jobs import Job
from .._problem import TARGETS
from .._report.table import Table
from .._scores import expected_running_times
from .protocol import Protocol, published

RUNS = 15
_D = 5
_ERRORS = ("1e1", "1e-1", "1e-3", "1e-7")


def _table_1(protocol: Protocol) -> list[Table]:
    paper = {int(row["function"]): row for row in published("prcga.csv")}
    functions = protocol.functions(paper)
    groups = protocol.run(
        Job("bbob", "prcga", f, _D, i, 100_000 * _D, seed=protocol.seed)
        for f in functions
        for i in protocol.instances
    )
    rows = []
    for f in functions:
        runs = groups["prcga", f, _D]
        times = expected_running_times(runs)
        pairs = [
            (times[np.isclose(TARGETS, float(error), atol=0)].item(), float(paper[f][error]))
            for error in _ERRORS
        ]
        solved = sum(run.solved_at is not None for run in runs)
        rows.append(
            [
                f"f{f}",
                *(f"{ours:.1e} / {theirs:.1e}" for ours, theirs in pairs),
                f"{solved} of {len(runs)} / {paper[f]['solved']} of {RUNS}",
            ]
        )
    title = f"Table 1: expected evaluations to reach each error at D={_D}, ours / the paper's"
    return [Table(title, dict.fromkeys(["", *_ERRORS, "solved to 1e-8"], ""), rows)]


TABLES = {"1": _table_1}
