"""GATR and G3AT on CEC 2005, each to its own stop (Ong and Fukushima).

gatr.csv holds the paper's Tables 3 to 8. Table 4's mean error of GATR on f9 cannot go with its
deviation, so the same figure is taken from Table 11.
"""

from functools import partial

import numpy as np

from .._jobs import Job
from .._plan import CAP
from .._report.table import Table
from .protocol import MARKS, Protocol, mark, published

RUNS = 25
_METHODS = ("gatr", "g3at")


def _table(number: int, dimension: int, measure: str, protocol: Protocol) -> list[Table]:
    functions = protocol.functions(range(1, 26))
    runs = protocol.run(
        Job("cec2005", method, f, dimension, i, CAP * dimension, own_stop=True, seed=protocol.seed)
        for method in _METHODS
        for f in functions
        for i in protocol.instances
    )
    paper = {int(r["function"]): r for r in published("gatr.csv") if r["table"] == str(number)}
    rows, agreeing = [], dict.fromkeys(_METHODS, 0)
    for f in functions:
        row: list[str | float] = [f"f{f}"]
        for method in _METHODS:
            ours = [getattr(run, measure) for run in runs[method, f, dimension]]
            mean, deviation = float(paper[f][method]), float(paper[f][f"{method}_sd"])
            verdict = mark(ours, mean, deviation, RUNS)
            spread = f" ± {np.std(ours, ddof=1):.1e}" if len(ours) > 1 else ""
            row += [
                f"{np.mean(ours):.2e}{spread} {verdict}".strip(),
                f"{mean:.2e} ± {deviation:.1e}",
            ]
            agreeing[method] += not verdict
        rows.append(row)
    columns = dict.fromkeys(["", "GATR", "GATR, paper", "G3AT", "G3AT, paper"], "")
    sample = f"mean and deviation of {protocol.runs} runs" if protocol.runs > 1 else "one run"
    title = f"Table {number}: {measure} at D={dimension}, {sample}"
    count = f"Reproduced, of {len(functions)}: GATR {agreeing['gatr']}, G3AT {agreeing['g3at']}."
    return [Table(title, columns, rows, f"{count} {MARKS}")]


TABLES = {
    str(number): partial(_table, number, dimension, measure)
    for first, dimension in ((3, 10), (5, 30), (7, 50))
    for number, measure in enumerate(("evaluations", "error"), first)
}
