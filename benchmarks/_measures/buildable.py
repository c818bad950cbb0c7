"""Designs that can be built: ``asktell-bench measure buildable``.

cases       designs that must work in 10 to 30 cases
tolerances  designs that must hold at every corner of their parts' tolerances
catalogues  designs whose parts come in standard sizes
arrays      minimax designs, told as an array

`auto` sees five digits, and has neither a budget nor a `tol`. A design holds if the exact simulator
finds its limits met, to five digits, in every case and at every corner. It is within if it holds,
its worst value is within the margin of the best known, and the run stopped before its safety cap.
Runs are calls of the simulator, and the CPU time leaves the simulator out.
"""

import argparse
from collections import Counter
from collections.abc import Sequence
from statistics import mean, median

from .._buildable import BY_NAME, MARGINS, PROBLEMS
from .._buildable.problem import Problem
from .._buildable.running import CAP, CAP_PER_VARIABLE, DESIGNS_PER_VARIABLE, Ending, run
from .options import at_least

# The widths are fixed, so that a row can be printed as soon as its runs have ended.
_LINE = "{:<24}{:>3}{:>7}{:>8}{:>7}{:>11}{:>9}{:>9}{:>10}{:>8}{:>8}  {}"
_HEADINGS = "problem", "D", "cases", "within", "holds", "max error", "median", "max"
_MORE_HEADINGS = "median/D", "max/D", "ms/run", "stops"


def _figures(runs: Sequence[tuple[Problem, Ending]], margin: float) -> list[str]:
    counts = [end.runs for _, end in runs]
    scaled = [end.runs / len(problem.variables) for problem, end in runs]
    errors = [end.error for _, end in runs if end.holds]
    reasons = Counter(end.reason for _, end in runs)
    return [
        f"{mean(end.is_within(problem.margin or margin) for problem, end in runs):.0%}",
        f"{len(errors) / len(runs):.0%}",
        f"{max(errors):.2%}" if errors else "",
        *(f"{pick(each):,.0f}" for each in (counts, scaled) for pick in (median, max)),
        f"{1000 * sum(end.seconds for _, end in runs) / sum(counts):.1f}",
        ", ".join(f"{reason} {count}" for reason, count in reasons.most_common()),
    ]


def _measure(problems: Sequence[Problem], margin: float, given: argparse.Namespace) -> None:
    print(_LINE.format(*_HEADINGS, *_MORE_HEADINGS), flush=True)
    total = []
    for problem in problems:
        seeds = range(1, 1 + given.seeds)
        runs = [(problem, run(problem, seed, given.loop, given.workers)) for seed in seeds]
        size = len(problem.variables), len(problem.cases) or 1
        print(_LINE.format(problem.name, *size, *_figures(runs, margin)), flush=True)
        total += runs
    print(_LINE.format("total", "", "", *_figures(total, margin)))
    if capped := sum(end.reason == "max_evals" for _, end in total):
        cap = f"{CAP:,} runs or {CAP_PER_VARIABLE} D"
        cap = f"{DESIGNS_PER_VARIABLE} D designs" if given.loop else cap
        print(f"{capped} of {len(total)} met the cap of {cap}, so their runs are lower bounds.")
    print(flush=True)


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(
        "asktell-bench measure buildable",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("--kind", choices=PROBLEMS, help="default: all")
    add("--half", choices=["tuning", "reporting"], help="default: tuning, or that of --only")
    add("--seeds", type=at_least(1), default=3, metavar="N", help="default: 3")
    add("--only", choices=BY_NAME, action="append", metavar="NAME", help="may be repeated")
    add("--loop", action="store_true", help="the objective makes all calls, and tells the worst")
    add("--workers", type=at_least(1), default=1, metavar="N", help="evaluations at once")
    given = parser.parse_args(arguments)
    wanted = given.half or (None if given.only else "tuning")
    tables = {
        (kind, half): [each for each in problems if not given.only or each.name in given.only]
        for kind, halves in PROBLEMS.items()
        for half, problems in halves.items()
        if given.kind in (None, kind) and wanted in (None, half)
    }
    if not any(tables.values()):
        parser.error("--only names no problem of that kind and half")
    for (kind, half), problems in tables.items():
        if problems:
            way = ", with the loop inside the objective" if given.loop else ""
            print(f"{kind.capitalize()}, {half} half, seeds 1 to {given.seeds}{way}")
            _measure(problems, MARGINS[kind], given)
