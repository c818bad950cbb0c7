"""The binary GAs at D=30, on the paper's functions and with shifted optima (Iqbal and Hoque).

amlga.csv holds Tables XV and XVIII for the functions whose bit widths can be read from Table XIV,
and whose optimum the paper gives to within its tolerance. amlga_variants.csv holds mean values
from Table XIV.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import product

import numpy as np

import asktell
from asktell._algorithms.amlga.method import VARIANTS, evolve
from asktell._shell.config import Method

from .._jobs import Job, Run
from .._methods import ours
from .._problem import Objective
from .._report.table import Table
from .._scores import solved
from .._suites import SUITES
from .protocol import MARKS, Protocol, mark, published

RUNS = 30
_D = 30
_TOLERANCE = 1e-10
_GENERATIONS = 2000
_AMLGA = ("bamlga", "iamlga")
_NAMES = SUITES["amlga"].names


def by_generations(objective: Objective, seed: int, variant: str, **settings: float) -> None:
    """A variant as Table XIV ran it: to the optimum of 0, or for 2,000 generations."""

    class Limited(asktell.Optimizer):
        search = partial(evolve, variant=VARIANTS[variant], generations=_GENERATIONS)
        _method = Method(variant, search, VARIANTS[variant].settings)

    ours.solver(Limited, {**settings, "target": _TOLERANCE}).solve(objective, seed)


def _paper(name: str) -> dict[int, dict[str, str]]:
    return {int(row.pop("function")): row for row in published(name)}


def _run(
    protocol: Protocol, suite: str, f: int, method: str, limit: int, own_stop: bool
) -> list[Run]:
    """``method`` has a place for the function's fraction bits."""
    method = method.format(_paper("amlga.csv")[f]["fraction_bits"])
    (runs,) = protocol.run(
        Job(suite, method, f, _D, i, limit, own_stop, _TOLERANCE, protocol.seed)
        for i in protocol.instances
    ).values()
    return runs


def _on_a_budget(protocol: Protocol, suite: str, f: int, method: str) -> list[Run]:
    return _run(protocol, suite, f, f"{method}(fraction_bits={{}})", 10_000 * _D, False)


def _errors(run: Callable[[str], Sequence[Run]], paper: str) -> list[str | float]:
    """Our mean error, the paper's, and ours with a shifted optimum."""
    plain, shifted = (
        [each.error * (each.error > _TOLERANCE) for each in run(suite)]
        for suite in ("amlga", "amlga-shifted")
    )
    marked = f"{np.mean(plain):.3g} {mark(plain, float(paper), None, RUNS)}".strip()
    return [marked, float(paper), float(np.mean(shifted))]


def _cost(runs: Sequence[Run], paper: float) -> str:
    costs = [run.solved_at for run in runs if run.solved_at is not None]
    if not costs:
        return "never"
    return f"{np.mean(costs):,.0f} ({solved(runs):.0%}) {mark(costs, paper, None, RUNS)}".strip()


def _headings(endings: Iterable[str]) -> list[str]:
    return [method + ending for method, ending in product(_AMLGA, endings)]


def _table_xiv(parent_share: int, protocol: Protocol) -> list[Table]:
    paper, rows = _paper("amlga_variants.csv"), []
    limit = 200 * _GENERATIONS  # 2,000 generations of bAMLGA can take many millions
    for f in protocol.functions(paper):
        for variant, mean in paper[f].items():
            settings = f"fraction_bits={{}},parent_share={parent_share},variant={variant}"
            method = f"{__name__}:by_generations({settings})"
            run = partial(_run, protocol, f=f, method=method, limit=limit, own_stop=True)
            rows.append([_NAMES[f], variant, *_errors(run, mean)])
    title = (
        f"Table XIV: mean error of {protocol.runs} runs at D={_D}, after {_GENERATIONS:,} "
        f"generations or {limit:,} evaluations, with parent_share={parent_share}"
    )
    columns = {"function": "", "method": "", "ours": ".3g", "paper": ".3g", "shifted": ".3g"}
    return [Table(title, columns, rows, MARKS)]


def _table_xv(protocol: Protocol) -> list[Table]:
    paper, rows = _paper("amlga.csv"), []
    for f in protocol.functions(paper):
        row: list[str | float] = [_NAMES[f]]
        for method in _AMLGA:
            run = partial(_on_a_budget, protocol, f=f, method=method)
            row += _errors(run, paper[f][f"{method}_mean"])
        rows.append(row)
    title = f"Table XV: mean error of {protocol.runs} runs at D={_D}, after 300,000 evaluations"
    columns = {"function": ""} | dict.fromkeys(_headings(["", ", paper", ", shifted"]), ".3g")
    return [Table(title, columns, rows, MARKS)]


def _table_xviii(protocol: Protocol) -> list[Table]:
    paper, rows = _paper("amlga.csv"), []
    for f in protocol.functions(paper):
        row = [_NAMES[f]]
        for method in _AMLGA:
            runs, cost = (
                _on_a_budget(protocol, "amlga", f, method),
                float(paper[f][f"{method}_cost"]),
            )
            row += [_cost(runs, cost), f"{cost:,.0f} ({paper[f][f'{method}_solved']}%)"]
        rows.append(row)
    title = (
        f"Table XVIII: mean evaluations to 1e-10 (success rate) of {protocol.runs} runs at D={_D}"
    )
    return [Table(title, dict.fromkeys(["function", *_headings(["", ", paper"])], ""), rows, MARKS)]


TABLES = {
    "XIV": partial(_table_xiv, 0),  # the selection that the paper's figures point to
    "XIV-default": partial(_table_xiv, 1),
    "XV": _table_xv,
    "XVIII": _table_xviii,
}
