"""The binary GAs at D=30, on the paper's functions and with shifted optima (Iqbal and Hoque).

amlga.csv holds Tables XV and XVIII for the functions whose bit widths can be read from Table XIV,
and whose optimum the paper gives precisely enough. amlga_variants.csv holds the mean errors of
Table XIV that can be placed with certainty. The paper's f12 has a minimum of 3.82e-4, which is
taken off.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import product
from math import inf
from statistics import fmean

import asktell
from asktell._algorithms.amlga.method import VARIANTS, evolve
from asktell._shell.operations import Method

from .._jobs import Job, Run
from .._methods import ours
from .._problem import Objective
from .._report.table import Table
from .._scores import solved
from .._suites import SUITES
from .comparison import MARKS, Comparison, Outcome, compare
from .picture import Panel
from .protocol import Protocol, published

RUNS = 30
_D = 30
_TOLERANCE = 1e-10
_GENERATIONS = 2000
_AMLGA = ("bamlga", "iamlga")
_SHIFTED = "error with a shifted optimum"
_NAMES = SUITES["amlga"].names


def by_generations(objective: Objective, seed: int, variant: str, **settings: float) -> None:
    """A variant as Table XIV ran it: to the optimum of 0, or for 2,000 generations."""

    class Limited(asktell.Optimizer):
        search = partial(evolve, variant=VARIANTS[variant], generations=_GENERATIONS)
        _method = Method(variant, search, VARIANTS[variant].settings)

    ours.solver(Limited, {**settings, "target": _TOLERANCE}).solve(objective, seed)


def _run(
    protocol: Protocol, suite: str, f: int, method: str, limit: int, own_stop: bool
) -> list[Run]:
    """``method`` has a place for the function's fraction bits."""
    method = method.format(published("amlga.csv")[f]["fraction_bits"])
    (runs,) = protocol.run(
        Job(suite, method, f, _D, i, limit, own_stop, _TOLERANCE, protocol.seed)
        for i in protocol.instances
    ).values()
    return runs


def _on_a_budget(protocol: Protocol, suite: str, f: int, method: str) -> list[Run]:
    return _run(protocol, suite, f, f"{method}(fraction_bits={{}})", 10_000 * _D, False)


def _errors(
    f: int, method: str, run: Callable[[str], Sequence[Run]], paper: str
) -> list[Comparison]:
    """Our mean error beside the paper's, and ours with a shifted optimum."""
    plain, shifted = (
        [each.error * (each.error > _TOLERANCE) for each in run(suite)]
        for suite in ("amlga", "amlga-shifted")
    )
    return [
        compare(f, method, "error", plain, float(paper) if paper else None, RUNS),
        compare(f, method, _SHIFTED, shifted, None, RUNS),
    ]


def _error_cells(plain: Comparison, shifted: Comparison) -> list[str | float | None]:
    return [plain.marked(f"{plain.ours:.3g}"), plain.paper, shifted.ours]


def _costs(f: int, method: str, runs: Sequence[Run], paper: dict[str, str]) -> list[Comparison]:
    """The mean evaluations of the runs that succeed, and their share."""
    costs = [run.solved_at for run in runs if run.solved_at is not None]
    cost, rate = float(paper[f"{method}_cost"]), int(paper[f"{method}_solved"]) / 100
    return [
        compare(f, method, "evaluations", costs, cost, RUNS)
        if costs and rate
        else Comparison(f, method, "evaluations", len(costs), fmean(costs or [inf]), cost),
        Comparison(f, method, "success rate", len(runs), solved(runs), rate),
    ]


def _cost_cells(cost: Comparison, rate: Comparison) -> list[str]:
    ours, theirs = (
        f"{mean:,.0f} ({share:.0%})" if share else "never"
        for mean, share in ((cost.ours, rate.ours), (cost.paper, rate.paper))
    )
    return [cost.marked(ours), theirs]


def _headings(endings: Iterable[str]) -> list[str]:
    return [method + ending for method, ending in product(_AMLGA, endings)]


def _table_xiv(parent_share: int, protocol: Protocol) -> Outcome:
    paper, rows, figures = published("amlga_variants.csv"), [], []
    limit = 200 * _GENERATIONS  # 2,000 generations of bAMLGA can take many millions
    for f in protocol.functions(paper):
        for variant, mean in paper[f].items():
            settings = f"fraction_bits={{}},parent_share={parent_share},variant={variant}"
            method = f"{__name__}:by_generations({settings})"
            run = partial(_run, protocol, f=f, method=method, limit=limit, own_stop=True)
            figures += (errors := _errors(f, variant, run, mean))
            rows.append([_NAMES[f], variant, *_error_cells(*errors)])
    title = (
        f"Table XIV: mean error of {protocol.runs} runs at D={_D}, after {_GENERATIONS:,} "
        f"generations or {limit:,} evaluations, with parent_share={parent_share}"
    )
    columns = {"function": "", "method": "", "ours": ".3g", "paper": ".3g", "shifted": ".3g"}
    return Table(title, columns, rows, MARKS), figures


def _table_xv(protocol: Protocol) -> Outcome:
    paper, rows, figures = published("amlga.csv"), [], []
    for f in protocol.functions(paper):
        row: list[str | float | None] = [_NAMES[f]]
        for method in _AMLGA:
            run = partial(_on_a_budget, protocol, f=f, method=method)
            figures += (errors := _errors(f, method, run, paper[f][f"{method}_mean"]))
            row += _error_cells(*errors)
        rows.append(row)
    title = f"Table XV: mean error of {protocol.runs} runs at D={_D}, after 300,000 evaluations"
    columns = {"function": ""} | dict.fromkeys(_headings(["", ", paper", ", shifted"]), ".3g")
    return Table(title, columns, rows, MARKS), figures


def _table_xviii(protocol: Protocol) -> Outcome:
    paper, rows, figures = published("amlga.csv"), [], []
    for f in protocol.functions(paper):
        row = [_NAMES[f]]
        for method in _AMLGA:
            runs = _on_a_budget(protocol, "amlga", f, method)
            figures += (costs := _costs(f, method, runs, paper[f]))
            row += _cost_cells(*costs)
        rows.append(row)
    title = (
        f"Table XVIII: mean evaluations to 1e-10 (success rate) of {protocol.runs} runs at D={_D}"
    )
    columns = dict.fromkeys(["function", *_headings(["", ", paper"])], "")
    return Table(title, columns, rows, MARKS), figures


TABLES = {
    "XIV": partial(_table_xiv, 0),  # the selection that the paper's figures point to
    "XIV-default": partial(_table_xiv, 1),
    "XV": _table_xv,
    "XVIII": _table_xviii,
}
PANELS = [Panel(f"{method} at D={_D}", "XV", method, "error", _SHIFTED) for method in _AMLGA]
