"""What the ask/tell shell costs: ``asktell-bench measure overhead``.

The shell is timed around a search that only draws random points, so the figures hold what every
method pays: ids, checks, the log, the memory of repeats, and the supervisor. The time of the
random numbers and the objective is taken off in the rows named "shell", and nowhere else. All
times are CPU times of this process.
"""

import argparse
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import asktell
from asktell._checks import Checked
from asktell._extras import require
from asktell._search import Search, Step, Stop, Task
from asktell._shell.operations import Method

from .._problem import Array
from .options import at_least

DIMENSION = 20
BOX = [(-5, 5)] * DIMENSION


@dataclass(frozen=True, kw_only=True)
class _Settings(Checked):
    batch: int = 100


def _sample(task: Task, settings: _Settings) -> Search[Stop]:
    while True:
        yield Step(task.rng.random((settings.batch, task.dim)), "sampling")


class _Shell(asktell.Optimizer):
    _method = Method("sampling", _sample, _Settings)


def sphere(x: Array) -> Array:
    return np.einsum("ij,ij->i", x, x)


def time_ours(optimizer: asktell.Optimizer, evaluations: int, n: int | None = None) -> float:
    """Microseconds per evaluation, over that many more, asking for n at a time."""
    spent, started = 0, time.process_time()
    while spent < evaluations and not optimizer.done:
        batch = optimizer.ask(n)
        optimizer.tell(batch, sphere(batch.x))
        spent += len(batch)
    return 1e6 * (time.process_time() - started) / spent


def _time_shell(evaluations: int, step: int, n: int | None = None) -> float:
    """What the shell adds to the random numbers and the objective."""
    whole = time_ours(_Shell(BOX, seed=1, batch=step), evaluations, n)
    rng, started = np.random.default_rng(1), time.process_time()
    for _ in range(evaluations // step):
        x = rng.random((step, DIMENSION))
    x = x[:n]
    for _ in range(evaluations // len(x)):
        sphere(x)
    return whole - 1e6 * (time.process_time() - started) / evaluations


def time_pymoo(evaluations: int) -> float:
    """The same for pymoo's GA with its defaults, which asks for 100 points at a time."""
    problem = require("pymoo.core.problem", "pymoo").Problem(n_var=DIMENSION, xl=-5, xu=5)
    problem._evaluate = lambda x, out, *_, **__: out.update(F=sphere(x))
    ga = require("pymoo.algorithms.soo.nonconvex.ga", "pymoo").GA()
    ga.setup(problem, termination=("n_eval", evaluations), seed=1)
    started = time.process_time()
    ga.run()
    return 1e6 * (time.process_time() - started) / ga.evaluator.n_eval


def beside_pymoo(rounds: int, methods: list[str]) -> None:
    def method(name: str) -> Callable[[], float]:
        keywords = {"seed": 1, "auto_stop": False, "max_evals": 10_000}
        return lambda: time_ours(asktell.create(name, BOX, **keywords), 10_000)

    timers = {
        "pymoo GA": lambda: time_pymoo(5000),
        "shell, batches of 100": lambda: _time_shell(50_000, step=100),
        "shell, ask(1), steps of 100": lambda: _time_shell(10_000, step=100, n=1),
        "shell, steps of one point": lambda: _time_shell(10_000, step=1),
    }
    print_times(timers | {name: method(name) for name in methods}, rounds)


def print_times(timers: dict[str, Callable[[], float]], rounds: int) -> None:
    """They take turns, so that a busy spell of the machine slows all alike. pymoo's comes first."""
    times = [[timer() for timer in timers.values()] for _ in range(rounds)]
    medians = [statistics.median(column) for column in zip(*times, strict=True)]
    print(f"{f'{DIMENSION} variables, median of {rounds}':<28}{'us/point':>10}{'pymoo/this':>12}")
    for name, median in zip(timers, medians, strict=True):
        print(f"{name:<28}{median:>10.1f}{medians[0] / median:>12.1f}")


def long_run(evaluations: int) -> None:
    optimizer, before = _Shell(BOX, seed=1), peak_megabytes()
    print(f"{'evaluations':>12}{'us/point':>10}{'MB grown':>10}")
    for tenth in range(1, 11):
        microseconds = time_ours(optimizer, evaluations // 10)
        grown = peak_megabytes() - before
        print(f"{tenth * evaluations // 10:>12,}{microseconds:>10.1f}{grown:>10.0f}")


def peak_megabytes() -> float:
    import resource  # not on Windows

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(
        "asktell-bench measure overhead", description="Time the ask/tell shell beside pymoo's GA."
    )
    parser.add_argument(
        "--rounds", type=at_least(1), default=5, help="timings to take the median of"
    )
    parser.add_argument(
        "--evaluations", type=at_least(1000), default=1_000_000, help="of the long run"
    )
    parser.add_argument(
        "--methods", nargs="+", default=[], choices=asktell.methods(), help="time these as well"
    )
    given = parser.parse_args(arguments)
    long_run(given.evaluations)  # first, while the peak of memory is still its own
    print()
    beside_pymoo(given.rounds, given.methods)
