"""What the genetic algorithms cost: ``asktell-bench measure genetic``.

First the CPU time per evaluation beside pymoo's GA, shell and objective included. Then the time
and memory of the non-revisiting GAs in a long run.
"""

import argparse
import sys
import time
from array import array
from functools import partial
from itertools import count

import numpy as np

import asktell
from asktell._algorithms.amlga.method import VARIANTS
from asktell._algorithms.cnrga import method as cnrga
from asktell._algorithms.cnrga.archives import TreeArchive
from asktell._methods import class_of
from asktell._problem.space import Space
from asktell._search import Outcomes, Task

from .options import at_least
from .overhead import BOX, DIMENSION, print_times, sphere, time_ours, time_pymoo

METHODS = [*VARIANTS, "prcga", *cnrga.ARCHIVES]
_TURNS = 20


def beside_pymoo(rounds: int, evaluations: int) -> None:
    seeds = {name: count() for name in METHODS}

    def time_method(name: str) -> float:
        keywords = {"seed": next(seeds[name]), "auto_stop": False, "max_evals": evaluations}
        return time_ours(asktell.create(name, BOX, **keywords), evaluations)

    ours = {name: partial(time_method, name) for name in METHODS}
    print_times({"pymoo GA": partial(time_pymoo, evaluations), **ours}, rounds)


class _Run:
    """A non-revisiting GA's search alone, since the shell has a log of its own."""

    def __init__(self, name: str) -> None:
        task = Task(Space(BOX), np.random.default_rng(1), np.empty((0, DIMENSION)))
        self.archive = cnrga.ARCHIVES[name](task.rng, task.dim)
        settings = class_of(name)._method.settings()
        assert isinstance(settings, cnrga.Settings)
        self._search, self._space = cnrga.evolve(task, settings, self.archive), task.space
        self._step = next(self._search)

    def time(self, evaluations: int) -> float:
        """Go on for that many evaluations, and return the microseconds that each took."""
        spent, started = 0, time.process_time()
        while spent < evaluations:
            spent += len(self._step.points)
            values = sphere(self._space.decode(self._step.points))
            self._step = self._search.send(Outcomes.of(values))
        return 1e6 * (time.process_time() - started) / spent


def long_run(name: str, evaluations: int) -> None:
    """The last tenth takes turns with a repeat of the first, so that both meet the same load."""
    early, late = _Run(name), _Run(name)
    late.time(9 * evaluations // 10)
    turn = evaluations // (10 * _TURNS)
    first, last = np.mean([(early.time(turn), late.time(turn)) for _ in range(_TURNS)], axis=0)
    print(
        f"{name}: {first:.0f} us/point in the first tenth of {evaluations:,}, {last:.0f} in the "
        f"last, which is {last / first:.2f} times as much"
    )
    if isinstance(late.archive, TreeArchive):
        tree = late.archive.tree
        size = sum(sys.getsizeof(each) for each in vars(tree).values() if isinstance(each, array))
        print(
            f"  its tree's arrays take {size / 1e6:.0f} MB, "
            f"{size / (8 * DIMENSION * len(tree)):.2f} times the size of the points"
        )


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(
        "asktell-bench measure genetic", description="Time the genetic algorithms."
    )
    parser.add_argument(
        "--rounds", type=at_least(1), default=5, help="timings to take the median of"
    )
    parser.add_argument("--evaluations", type=at_least(2000), default=20_000, help="of each timing")
    parser.add_argument(
        "--long", type=at_least(2000), default=400_000, help="evaluations of the long runs"
    )
    given = parser.parse_args(arguments)
    beside_pymoo(given.rounds, given.evaluations)
    print()
    for name in cnrga.ARCHIVES:
        long_run(name, given.long)
