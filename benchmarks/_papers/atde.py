"""ATDE to its own stop on CEC 2005, and DE on as many evaluations (Ong and Fukushima).

atde.csv holds the paper's Tables 3 and 4, without EPSDE.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._jobs import Job, Run
from .._plan import CAP
from .._report.table import Table
from .._scores import solved
from .protocol import MARKS, Protocol, mark, published

RUNS = 25
_D = 10


def _table(number: int, factor: int, protocol: Protocol) -> list[Table]:
    functions = protocol.functions(range(1, 16))
    atde = protocol.run(
        Job("cec2005", "atde", f, _D, i, CAP * _D, own_stop=True, seed=protocol.seed)
        for f in functions
        for i in protocol.instances
    )
    # With its stop rule off and no restarts, DE is as in the paper.
    de = protocol.run(
        replace(run.job, method="de", own_stop=False, limit=factor * run.evaluations)
        for runs in atde.values()
        for run in runs
    )
    paper = {int(row["function"]): row for row in published("atde.csv")}
    rows = []
    for f in functions:
        costs, cost = [run.evaluations for run in atde["atde", f, _D]], float(paper[f]["cost"])
        rows.append(
            [
                f"f{f}",
                f"{np.mean(costs):.2e} {mark(costs, cost, None, RUNS)}".strip(),
                f"{cost:.2e}",
                *_errors(atde["atde", f, _D], paper[f], "atde"),
                *_errors(de["de", f, _D], paper[f], f"de{factor}"),
            ]
        )
    headings = [each + side for each in ("evaluations", "ATDE", "DE") for side in ("", ", paper")]
    counts = [sum(not row[column].endswith(("(+)", "(-)")) for row in rows) for column in (1, 3, 5)]
    title = (
        f"Table {number}: ATDE's evaluations, and mean error (success rate) over {protocol.runs} "
        f"runs at D={_D}; DE gets {'twice ' * (factor == 2)}as many evaluations"
    )
    count = "Reproduced, of {}: evaluations {}, ATDE {}, DE {}.".format(len(rows), *counts)
    return [Table(title, dict.fromkeys(["", *headings], ""), rows, f"{count} {MARKS}")]


def _errors(runs: Sequence[Run], paper: dict[str, str], column: str) -> list[str]:
    errors, mean = [run.error for run in runs], float(paper[column])
    ours = f"{np.mean(errors):.2e} ({solved(runs):.0%}) {mark(errors, mean, None, RUNS)}"
    return [ours.strip(), f"{mean:.2e} ({paper[f'{column}_solved']}%)"]


TABLES = {"3": partial(_table, 3, 1), "4": partial(_table, 4, 2)}
