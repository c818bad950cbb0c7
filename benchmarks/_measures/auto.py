"""Measurements of `auto` and `cmaes`: ``asktell-bench measure auto PART``.

ablation  two experiments, with one part of auto left out at a time
cmaes     evaluations to 1e-8 beside pycma's, with no restarts and no surrogate
large     an ill-conditioned separable quadratic in 1,000 variables
traps     problems on which searches agree for a trivial reason, with auto and cmaes
"""

import argparse
import statistics
import time
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import asktell
from asktell._algorithms.auto import method as auto
from asktell._algorithms.auto.controller import PARTS
from asktell._extras import require

from .._problem import Array, Function
from .._report.table import Table
from .._results import run
from .._suites import functions
from .._suites.functions import rosenbrock
from .options import at_least
from .overhead import peak_megabytes
from .traps import SOLVED, TRAPS, attempt

_LARGE = 1000  # variables


def without(*parts: str) -> type[asktell.Optimizer]:
    search = partial(auto.search, parts=PARTS - set(parts))

    class Ablated(asktell.Optimizer):
        _method = replace(asktell.Auto._method, search=search)

    return Ablated


_ABLATIONS: dict[str, dict[str, Any]] = {"bbob": {"dims": 10}, "users": {}}


def ablation(runs: int, out: str | None) -> None:
    methods = {"auto": without()} | {f"no {part}": without(part) for part in sorted(PARTS)}
    for suite, keywords in _ABLATIONS.items():
        scores = run(
            suite,
            methods,
            instances=range(6, 6 + runs),
            budget=1000,
            out=out,
            progress=True,
            **keywords,
        ).scores()
        formats = {"method": "", "runs": "d", "area": ".3f", "targets": ".3f", "solved": ".2f"}
        rows = [[row[name] for name in formats] for row in scores if row["method"] in methods]
        print(Table(suite, formats, rows).markdown(), end="\n\n", flush=True)


def sphere(x: Array) -> Array:
    """With its optimum at 1, as Rosenbrock's function has."""
    return functions.sphere(x - 1)


def ellipsoid(x: Array) -> Array:
    return functions.elliptic(x - 1)


def beside_pycma(f: Function, dim: int, runs: int) -> tuple[float, float]:
    """The median evaluations of ours and of pycma, over the runs that reach 1e-8."""
    ours, theirs = [], []
    for seed in range(1, 1 + runs):
        x0 = np.random.default_rng(seed).uniform(-2, 2, dim)
        box = [(-50, 50)] * dim  # too wide to matter, with a first step of 1
        result = asktell.minimize(
            f,
            box,
            "cmaes",
            vectorized=True,
            seed=seed,
            x0=x0,
            sigma=0.01,
            restarts="none",
            target=1e-8,
        )
        ours += [result.nfev] * (result.reason == "target")
        options = {"seed": seed, "ftarget": 1e-8, "verbose": -9, "verb_log": 0}
        peer = require("cma", "bench").CMAEvolutionStrategy(x0, 1.0, options)
        while not peer.stop():
            points = peer.ask()
            peer.tell(points, f(np.array(points)).tolist())
        theirs += [peer.countevals] * ("ftarget" in peer.stop())
    return statistics.median(ours or [np.nan]), statistics.median(theirs or [np.nan])


def cmaes(runs: int) -> None:
    rows = []
    for f in (sphere, ellipsoid, rosenbrock):
        for dim in (5, 10, 20):
            ours, theirs = beside_pycma(f, dim, runs)
            rows.append([f.__name__, dim, ours, theirs, ours / theirs])
    formats = {"function": "", "D": "d", "cmaes": ",.0f", "pycma": ",.0f", "ratio": ".2f"}
    print(Table(f"Median evaluations to 1e-8, {runs} runs", formats, rows).markdown())


def large() -> None:
    optimum, started = np.random.default_rng(1).uniform(-4, 4, _LARGE), time.process_time()
    result = asktell.minimize(
        lambda x: ellipsoid(x - optimum + 1), [(-5, 5)] * _LARGE, vectorized=True, seed=1
    )
    print(
        f"{result.reason} at {result.fun:.1e} after {result.nfev:,} evaluations, "
        f"{time.process_time() - started:.0f} s of CPU time and {peak_megabytes():.0f} MB"
    )


def traps(runs: int) -> None:
    rows = []
    for method, trap in product(("auto", "cmaes"), TRAPS):
        results = [attempt(trap, seed, method=method) for seed in range(1, 1 + runs)]
        solved = np.array([result.fun is not None and result.fun < SOLVED for result in results])
        claimed = np.array([result.reason == "confirmed" for result in results])
        counts = [each.sum() for each in (solved, claimed, claimed & solved)]
        cost = statistics.median(result.nfev for result in results)
        rows.append([method, trap.__name__.replace("_", " "), *counts, cost])
    formats = {"method": "", "trap": "", "solved": "d", "confirmed": "d", "rightly": "d"}
    print(Table(f"{runs} runs each", formats | {"median evaluations": ",.0f"}, rows).markdown())


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(
        "asktell-bench measure auto",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("part", choices=["ablation", "cmaes", "large", "traps"])
    parser.add_argument("--runs", type=at_least(1), help="by default 2 for ablation, and else 11")
    parser.add_argument("--out", help="a folder that keeps the ablation's runs, to resume from")
    given = parser.parse_args(arguments)
    if given.part == "ablation":
        ablation(given.runs or 2, given.out)
    elif given.part == "cmaes":
        cmaes(given.runs or 11)
    elif given.part == "traps":
        traps(given.runs or 11)
    else:
        large()
