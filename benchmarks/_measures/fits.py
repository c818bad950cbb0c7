"""Least-squares fits: ``asktell-bench measure fits``.

nist        NIST's 27 regressions, beside DFO-LS and SciPy; --data is the folder of their files
simulated   twenty textbook models with simulated measurements, beside the same peers
intervals   how often the 95% intervals hold the truth, on simulated measurements
coverage    the same for `fit.interval`, with data that mislead a naive fit
spare       the textbook models with a needless parameter: how often it is marked, and its partner
size        the time of a step, the memory and the study file, with 10,000 residuals

Costs are in units of D + 1 evaluations, and that of the stop is a geometric mean.
"""

import argparse
import math
import statistics
import time
import tracemalloc
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray

import asktell

from .._fits import awkward, nist, simulated
from .._fits.problem import Calibration, Counted
from .._fits.solvers import SOLVERS, auto
from .._problem import Array, RunOver
from .._report.table import Table
from .options import at_least

_CAP = 2000
_CLOSE = 0.1  # of a certified standard error
_COVERED = "Hill curve", "ring-down"
_SIZE = 10_000, 20  # residuals and variables


def compare(
    title: str, problems: Sequence[Calibration], seeds: int, methods: Iterable[str] = SOLVERS
) -> Table:
    rows = []
    for printed in (False, True):
        for name in methods:
            repeats = seeds if SOLVERS[name] is auto else 1
            for seed in range(1, 1 + repeats):
                label = f"{name}, seed {seed}" if repeats > 1 else name
                runs = [_run(name, problem, printed, seed) for problem in problems]
                rows.append(["printed" if printed else "exact", label, *_scores(runs)])
    columns = {"outputs": "", "method": "", "found by 10": "d", "by 50": "d", "at the stop": "d"}
    columns |= {"cost of the stop": ".0f", "dearest": ".0f", "wrongly confirmed": "d"}
    return Table(f"{title}: {len(problems)} fits", columns | {"errors within 10%": "d"}, rows)


def _run(
    name: str, problem: Calibration, printed: bool, seed: int
) -> tuple[Counted, asktell.Result | None]:
    f, result = Counted(problem, printed, _CAP * (len(problem.start) + 1)), None
    # A peer gives up with a ValueError at a value that is not finite.
    with warnings.catch_warnings(), suppress(RunOver, *[ValueError] * (name != "auto")):
        warnings.simplefilter("ignore")
        result = SOLVERS[name](f, seed)
    return f, result


def _scores(runs: Sequence[tuple[Counted, asktell.Result | None]]) -> list[float | None]:
    found, cost = np.array(
        [np.array([f.found_at, f.evaluations]) / (len(f.problem.start) + 1) for f, _ in runs]
    ).T
    ours = [(f, result) for f, result in runs if result]
    wrong = sum(result.reason == "confirmed" and f.found_at == math.inf for f, result in ours)
    close = [
        _has_certified_errors(f.problem, result)
        for f, result in ours
        if f.problem.stderr is not None
    ]
    return [
        *(int((found <= limit).sum()) for limit in (10, 50, _CAP)),
        statistics.geometric_mean(cost),
        cost.max(),
        wrong if ours else None,
        sum(close) if close else None,
    ]


def _has_certified_errors(problem: Calibration, result: asktell.Result) -> bool:
    assert problem.stderr is not None
    return bool(result.fit and (np.abs(result.fit.stderr / problem.stderr - 1) <= _CLOSE).all())


def intervals(repeats: int) -> Table:
    """With Student's factor for the degrees of freedom, and with 1.96 in its place."""
    from scipy import stats

    rows = []
    for name in _COVERED:
        for printed in (False, True):
            held = []
            for repeat in range(1, 1 + repeats):
                problem, truth = simulated.instance(name, repeat)
                result = _run("auto", problem, printed, repeat)[1]
                assert result and result.fit and result.x is not None
                factors = [[stats.t.ppf(0.975, len(problem.y) - len(truth))], [1.96]]
                held.append(np.abs(result.x - truth) <= factors * result.fit.stderr)
            student, normal = np.mean(held, axis=0)
            outputs = "printed" if printed else "exact"
            rows.append([name, outputs, student.min(), student.max(), normal.min()])
    columns = {"model": "", "outputs": "", "worst parameter": ".1%", "best parameter": ".1%"}
    columns["worst with 1.96"] = ".1%"
    return Table(f"Intervals that hold the truth, of {repeats}", columns, rows)


def coverage(repeats: int) -> Table:
    rows = []
    for name, case in awkward.CASES.items():
        held, spent = [], []
        for repeat in range(1, 1 + repeats):
            f, box, truth, is_absolute = case(np.random.default_rng(repeat))
            result = asktell.minimize(
                f, box, residuals=True, absolute_sigma=is_absolute, effort="quick", seed=repeat
            )
            assert result.fit
            low, high = result.fit.interval.T
            held.append((low <= truth) & (truth <= high) & ~result.fit.undetermined)
            spent.append(result.evidence.phases.get("error bars", 0))
        rows.append([name, *np.mean(held, axis=0), np.mean(spent)])
    columns = {"data": "", "first parameter": ".1%", "second parameter": ".1%"}
    columns["evaluations for error bars"] = ".1f"
    return Table(f"Intervals that hold the truth, of {repeats}", columns, rows)


def spare(instances: int) -> Table:
    """Only fits that were found are counted. Each instance has another partner."""
    rows, names = [], simulated.SEEN | simulated.UNSEEN
    for is_factor, printed in product((True, False), (False, True)):
        counts = np.zeros(4, dtype=int)
        for name, number in product(names, range(1, 1 + instances)):
            problem = simulated.instance(name, number)[0]
            dim = len(problem.start)
            partner = (number - 1) % dim if is_factor else None
            f, result = _run("auto", problem.with_spare(partner), printed, number)
            assert result and result.fit
            if f.found_at < math.inf:
                counts += _marks(result.fit, [dim] if partner is None else [partner, dim])
        rows.append(
            ["a factor" if is_factor else "idle", "printed" if printed else "exact", *counts]
        )
    columns = {"parameter": "", "outputs": "", "found": "d", "marked": "d", "with an error": "d"}
    title = f"With a needless parameter: {len(names) * instances} fits"
    return Table(title, columns | {"others marked": "d"}, rows)


def _marks(fit: asktell.Fit, involved: list[int]) -> NDArray[np.int_]:
    """One fit; whether all those parameters are marked, one has an error, and another is marked."""
    marked = fit.undetermined
    has_error, others = np.isfinite(fit.stderr) & ~marked, np.delete(marked, involved)
    return np.array([1, marked[involved].all(), has_error[involved].any(), others.any()])


def size() -> Table:
    """The model is a sum of ten decaying waves, each with its own amplitude and rate."""
    (count, dim), rng = _SIZE, np.random.default_rng(0)
    t = np.linspace(0, 5, count)[:, None]
    waves = np.cos(t * np.arange(1, dim // 2 + 1) * 3)

    def model(x: Array) -> Array:
        return (waves * np.exp(-t * x[1::2])) @ x[::2]

    y, seconds = model(rng.uniform(0.5, 2, dim)) + rng.normal(0, 0.05, count), []
    optimizer = asktell.Auto([(0, 5)] * dim, residuals=True, seed=1)
    while True:
        started = time.process_time()
        if not (batch := optimizer.ask(1)):
            break
        if optimizer.phase in ("model", "new start"):
            seconds.append(time.process_time() - started)
        optimizer.tell(batch, model(batch.x[0]) - y)
    history = optimizer.history
    assert history.residuals is not None
    with TemporaryDirectory(prefix="asktell-bench-") as folder:
        path = Path(folder) / "fit.db"
        study = asktell.Auto([(0, 5)] * dim, residuals=True, study=path)
        tracemalloc.start()
        for x, residuals in zip(history.x, history.residuals, strict=True):
            study.add(x, residuals)
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        sizes = np.array([history.residuals.nbytes, memory, path.stat().st_size]) / 1e6
    steps = 1e3 * np.array([np.mean(seconds), np.quantile(seconds, 0.95)])
    columns = {"evaluations": "d", "mean step, ms": ".0f", "95% of steps, ms": ".0f"}
    columns |= dict.fromkeys(["outputs, MB", "memory, MB", "study file, MB"], ".1f")
    return Table(f"{count:,} residuals, {dim} variables", columns, [[len(history), *steps, *sizes]])


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(
        "asktell-bench measure fits",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parts = ["nist", "simulated", "intervals", "coverage", "spare", "size"]
    parser.add_argument("part", choices=parts)
    parser.add_argument("--data", type=Path, help="the folder of Bennett5.dat and the others")
    parser.add_argument(
        "--runs", type=at_least(1), help="seeds (1), instances (3) or repeats (200)"
    )
    parser.add_argument(
        "--methods", nargs="+", choices=SOLVERS, default=SOLVERS, help="of nist and simulated (all)"
    )
    given = parser.parse_args(arguments)
    if given.part == "nist":
        if not given.data:
            parser.error("nist needs --data")
        print(compare("NIST", nist.problems(given.data), given.runs or 1, given.methods).markdown())
    elif given.part == "simulated":
        numbers = range(1, 1 + (given.runs or 3))
        for title, names in (("Seen", simulated.SEEN), ("Unseen", simulated.UNSEEN)):
            problems = [simulated.instance(name, i)[0] for name in names for i in numbers]
            print(compare(title, problems, 1, given.methods).markdown(), end="\n\n", flush=True)
    elif given.part == "coverage":
        print(coverage(given.runs or 200).markdown())
    elif given.part == "spare":
        print(spare(given.runs or 3).markdown())
    else:
        print((size() if given.part == "size" else intervals(given.runs or 200)).markdown())
