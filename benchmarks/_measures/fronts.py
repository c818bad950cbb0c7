"""Fronts for several objectives: ``asktell-bench measure fronts``.

coco     COCO's bbob-biobj: 18 of its functions, unless --problems names others
designs  twelve of pymoo's problems
others   six more, to report on and not to tune on

The gap is the share of the best known front's hypervolume that a run's feasible points lack. The
area is the share of ten gaps, from 0.5 to 0.005, that is reached, over budgets from 5 D to 50 D.
Instances 1 to 3 are for tuning, and 4 to 6 for reporting.
"""

import argparse
import re
import sys
from collections.abc import Sequence
from itertools import product
from pathlib import Path

from .._arguments import numbers
from .._fronts import coco, running, scores, suites
from .._fronts.running import Job, Run
from .._methods import label, resolve, split
from .._methods.solver import Solver
from .._names import check_name, check_numbers, spans
from .options import at_least

_HALVES = {"tuning": [1, 2, 3], "reporting": [4, 5, 6]}


def _problems(text: str) -> list[str]:
    """COCO's functions may be given as numbers and spans."""
    return [
        name
        for part in split(text)
        for name in ([f"f{n}" for n in numbers(part)] if re.match(r"\d", part) else [part])
    ]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "asktell-bench measure fronts",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("--suites", type=split, help="default: coco,designs, or those of --problems")
    add("--problems", type=_problems, help="such as 1-6,f55,zdt3")
    add("--dims", type=numbers, default=[5], help="of COCO's functions (default: 5)")
    add("--methods", type=split, default=["auto"], help="such as 'auto,pymoo:NSGA2(pop_size=20)'")
    add("--seeds", type=numbers, default=[0], help="repeats of each instance, as 0-2 (default: 0)")
    add("--digits", type=at_least(0), default=5, help="that are printed; 0 is all (default: 5)")
    add("--out", type=Path, metavar="DIR", help="keep the runs here, and resume from here")
    add("--redo", action="store_true", help="make the runs of --methods again")
    add("--beside", type=Path, metavar="DIR", help="also show the methods that this folder holds")
    add("--shared", action="store_true", help="score only the runs that all methods shown have")
    add("--markdown", action="store_true", help="print the tables as Markdown")
    add("--cap", type=at_least(1), default=1000, help="of --own-stop, per D (default: 1000)")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--half", choices=_HALVES, default="tuning", help="default: tuning")
    add("--instances", type=numbers, help="such as 0,4-6; a design's instance 0 is the plain one")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--budget", type=at_least(1), default=50, help="evaluations per D (default: 50)")
    add("--own-stop", action="store_true", help="no budget: each method stops by itself")
    return parser


def _chosen(given: argparse.Namespace) -> dict[str, Sequence[str]]:
    """The problems of each suite."""
    for suite in given.suites or []:
        check_name("suite", suite, suites.SUITES)
    if not given.problems:
        return {suite: suites.names(suite, True) for suite in given.suites or suites.SUITES[:2]}
    held = {suite: suites.names(suite) for suite in given.suites or suites.SUITES}
    for name in given.problems:
        check_name("problem", name, [each for names in held.values() for each in names])
    chosen = {suite: [name for name in held[suite] if name in given.problems] for suite in held}
    return {suite: names for suite, names in chosen.items() if names}


def _jobs(method: str, suite: str, names: Sequence[str], given: argparse.Namespace) -> list[Job]:
    limit = given.cap if given.own_stop else given.budget
    return [
        Job(method, suite, name, size, instance, limit, given.own_stop, given.digits, seed)
        for name in names
        for size in sorted(set(given.dims) if suite == suites.COCO else [_size(suite, name)])
        for instance, seed in product(sorted(set(given.instances)), sorted(set(given.seeds)))
    ]


def _size(suite: str, name: str) -> int:
    return len(suites.problem(suite, name, 0, 0).lower)


def _solver(method: str, own_stop: bool) -> Solver:
    solver = resolve(method)
    if not solver.takes_several:
        raise ValueError(f"{method} takes one objective only.")
    if own_stop and not solver.stops:
        raise ValueError(f"{method} has no stop of its own: give --budget.")
    return solver


def _make(jobs: Sequence[Job], solvers: dict[str, Solver], folder: Path | None) -> dict[Job, Run]:
    runs = {}
    for count, job in enumerate(jobs, 1):
        run = runs[job] = running.execute(job, solvers[job.method])
        if folder:
            running.keep(folder, run)
        place = f"{job.method} on {job.problem}, instance {job.instance}, seed {job.seed}"
        if run.crash:
            print(f"{place} crashed, and is not scored: {run.crash}", file=sys.stderr)
        elif sys.stderr.isatty():
            print(f"{count}/{len(jobs)} {place}\033[K", end="\r", file=sys.stderr)
    return runs


def _show(suite: str, runs: dict[str, list[Run]], given: argparse.Namespace) -> None:
    scored = {name: [scores.score(r) for r in runs[name] if not r.crash] for name in runs}
    scored = {name: each for name, each in scored.items() if each}
    scored = scores.shared(scored) if given.shared and scored else scored
    limit = f"own stop, cap {given.cap:,} D" if given.own_stop else f"budget {given.budget:,} D"
    title = f"{suite}, instances {spans(given.instances)}, {limit}, {given.digits or 'all'} digits"
    if not scored:
        print(f"{title}: no runs to score", end="\n\n")
    for table in scores.tables(title, scored) if scored else []:
        print(table.markdown() if given.markdown else table.text(), end="\n\n", flush=True)


def main(arguments: list[str]) -> None:
    given = _parser().parse_args(arguments)
    given.instances = given.instances or _HALVES[given.half]
    chosen = _chosen(given)
    if suites.COCO in chosen:
        check_numbers("dimension", given.dims, coco.DIMENSIONS, "bbob-biobj")
        check_numbers("instance", given.instances, coco.INSTANCES, "bbob-biobj")
    solvers = {label(method): _solver(method, given.own_stop) for method in given.methods}
    beside = running.methods_in(given.beside) if given.beside else []
    if given.beside and not beside:
        raise ValueError(f"{given.beside} holds no runs for fronts.")
    beside = [method for method in beside if method not in solvers]
    runs = running.kept(given.beside, beside)
    if given.out:
        (given.out / "fronts").mkdir(parents=True, exist_ok=True)
        runs |= {} if given.redo else running.kept(given.out, solvers)
    crashes = 0
    for suite, names in chosen.items():
        jobs = {method: _jobs(method, suite, names, given) for method in [*solvers, *beside]}
        ours = [job for method in solvers for job in jobs[method]]
        runs |= _make(
            [job for job in ours if job not in runs or runs[job].crash], solvers, given.out
        )
        crashes += sum(bool(runs[job].crash) for job in ours)
        _show(suite, {m: [runs[job] for job in jobs[m] if job in runs] for m in jobs}, given)
    if crashes:
        raise RuntimeError(f"{crashes} of the runs crashed, and are in no table.")
