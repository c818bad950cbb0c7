"""pymoo's G problems with equality constraints: ``asktell-bench measure equalities``.

Each algorithm runs in pymoo's `minimize` under the same limit; `auto` may stop sooner by itself. A
run has solved its problem if pymoo finds the result feasible and it is within 1% of the optimum.
The adaptive epsilon is what pymoo's manual advises for equalities.
"""

import argparse
import math
import statistics
from typing import Any

from asktell._extras import require

from .._report.table import Table
from .options import at_least

_PROBLEMS = "g3", "g5", "g13", "g14", "g15"
_NEAR = 0.01


def _algorithms() -> dict[str, Any]:
    from asktell_adapters.pymoo import AskTell

    de = require("pymoo.algorithms.soo.nonconvex.de", "bench").DE
    isres = require("pymoo.algorithms.soo.nonconvex.isres", "bench").ISRES
    relaxed = require("pymoo.constraints.eps", "bench").AdaptiveEpsilonConstraintHandling
    return {
        "auto": AskTell,
        "DE": de,
        "DE, adaptive epsilon": lambda: relaxed(de(), perc_eps_until=0.5),
        "ISRES": isres,
    }


def _termination(algorithm: Any, limit: int) -> tuple[str, int]:
    """With the adaptive epsilon pymoo's count stays at 0, so a limit on it would never be met."""
    if hasattr(algorithm, "perc_eps_until"):
        return "n_gen", math.ceil(limit / algorithm.pop_size)
    return "n_evals", limit


def _evaluations(end: Any) -> int:
    evaluator = end.algorithm.evaluator
    return getattr(evaluator, "wrapped", evaluator).n_eval


def _cell(name: str, algorithm: Any, runs: int, limit: int) -> str:
    problem = require("pymoo.problems", "bench").get_problem(name)
    minimize, best = require("pymoo.optimize", "bench").minimize, problem.pareto_front().item()
    termination = _termination(algorithm(), limit)
    ends = [minimize(problem, algorithm(), termination, seed=seed) for seed in range(1, 1 + runs)]
    solved = sum(end.X is not None and end.F[0] <= best + _NEAR * abs(best) for end in ends)
    return f"{solved} ({statistics.median(map(_evaluations, ends)):,.0f})"


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("asktell-bench measure equalities", description=__doc__)
    parser.add_argument("--runs", type=at_least(1), default=5)
    parser.add_argument("--limit", type=at_least(1), default=20_000, help="of evaluations")
    given = parser.parse_args(arguments)
    rows = [
        [label, *(_cell(name, algorithm, given.runs, given.limit) for name in _PROBLEMS)]
        for label, algorithm in _algorithms().items()
    ]
    title = f"Runs of {given.runs} that solve the problem (median evaluations)"
    print(Table(title, dict.fromkeys(["algorithm", *_PROBLEMS], ""), rows).markdown())
