"""What the genetic algorithms cost: ``asktell-bench measure genetic``.

First the CPU time per evaluation beside pymoo's GA, shell and objective included. Then the time
and memory of the non-revisiting GAs' tree in a long run.
"""

import argparse
import statistics
import sys
import time
from array import array

import numpy as np

import asktell
from asktell._algorithms.amlga.method import VARIANTS
from asktell._algorithms.cnrga import method as cnrga
from asktell._algorithms.cnrga.archives import TreeArchive
from asktell._problem.space import Space
from asktell._search import Task

from .overhead import BOX, DIMENSION, sphere, time_ours, time_pymoo

METHODS = [*VARIANTS, "prcga", "cnrga", "cnrga-ol", "cnrga-rp"]


def beside_pymoo(rounds: int, evaluations: int) -> None:
    def one_round(seed: int) -> list[float]:
        keywords = {"seed": seed, "auto_stop": False, "max_evals": evaluations}
        ours = [time_ours(asktell.create(name, BOX, **keywords), evaluations) for name in METHODS]
        return [time_pymoo(evaluations), *ours]

    medians = [statistics.median(each) for each in zip(*map(one_round, range(rounds)), strict=True)]
    print(f"{DIMENSION} variables, {evaluations:,} evaluations, median of {rounds}")
    print(f"{'':<10}{'us/point':>10}{'pymoo/this':>12}")
    for name, median in zip(["pymoo GA", *METHODS], medians, strict=True):
        print(f"{name:<10}{median:>10.1f}{medians[0] / median:>12.1f}")


def long_run(name: str, evaluations: int) -> None:
    """The search alone, since the shell has a log of its own."""
    overlap = name == "cnrga-ol"
    task = Task(Space(BOX), np.random.default_rng(1), np.empty((0, DIMENSION)))
    archive = TreeArchive(task.rng, DIMENSION, overlap)
    search = cnrga.evolve(task, cnrga.OverlapSettings() if overlap else cnrga.Settings(), archive)
    step, tree, times = next(search), archive.tree, []
    for tenth in range(1, 11):
        before, started = len(tree), time.process_time()
        while len(tree) < tenth * evaluations // 10:
            step = search.send(sphere(task.space.decode(step.points)))
        times.append(1e6 * (time.process_time() - started) / (len(tree) - before))
    size = sum(sys.getsizeof(each) for each in vars(tree).values() if isinstance(each, array))
    print(
        f"{name}: {len(tree):,} points in {size / 1e6:.0f} MB, "
        f"{size / (8 * DIMENSION * len(tree)):.2f} times their own size; "
        f"{times[0]:.0f} us/point in the first tenth, {times[-1]:.0f} in the last"
    )


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(
        "asktell-bench measure genetic", description="Time the genetic algorithms."
    )
    parser.add_argument("--rounds", type=int, default=5, help="timings to take the median of")
    parser.add_argument("--evaluations", type=int, default=20_000, help="of each timing")
    parser.add_argument("--long", type=int, default=400_000, help="evaluations of the long runs")
    given = parser.parse_args(arguments)
    if given.rounds < 1 or min(given.evaluations, given.long) < 2000:
        parser.error("--rounds must be at least 1, and --evaluations and --long at least 2000")
    beside_pymoo(given.rounds, given.evaluations)
    print()
    for name in ("cnrga", "cnrga-ol"):
        long_run(name, given.long)
