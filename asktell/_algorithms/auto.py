"""The default method."""

import math
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple, NoReturn

import numpy as np

from .._checks import Checked, checked, one_of
from .._parts.cma import cma
from .._parts.combinators import watched
from .._parts.constraints import scores
from .._parts.gaussian import default_population
from .._parts.gene_matrix import GeneMatrix
from .._parts.optima import End, Optima
from .._parts.precision import negligible
from .._parts.quasi_newton import quasi_newton
from .._parts.scheduler import shared
from .._parts.separability import separable
from .._parts.sweep import sweep
from .._search import Point, Reason, Search, Step, Stop, Task, best_of
from .._space import Array


class Effort(NamedTuple):
    alone: int
    among_others: int
    rounds: int
    idle_rounds: int


EFFORTS = {
    "quick": Effort(2, 4, 2, 1),
    "normal": Effort(3, 7, 5, 2),
    "thorough": Effort(6, 14, 8, 3),
}
_WEIGHTS = {"large": 1.0, "starts": 0.25, "small": 0.1, "hops": 0.15}
_LEAD = 4.0
_SIGMA = 0.2
_FIRST_POP = 1.0
_GROWTH = 2.0
_SURROGATE = True
_OPENING = 300
_SWEEP = True


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    effort: str = checked("normal", one_of, tuple(EFFORTS))


def search(task: Task, settings: Settings) -> Search[Stop]:
    return _Auto(task, EFFORTS[settings.effort]).run()


class _Auto:
    def __init__(self, task: Task, effort: Effort) -> None:
        self.task, self.effort = task, effort
        self.optima = Optima(task)
        self.record, self.leader = math.inf, "starts"
        self.rounds = self.last_gain = 0
        self.polished = math.inf

    def run(self) -> Search[Stop]:
        task = self.task
        starts = task.starts if len(task.starts) else np.full((1, task.dim), 0.5)
        start = best_of(starts, scores((yield Step(starts, "start"))))
        first = yield from quasi_newton(task, start.x, lambda *_: True, "descent")
        if _SWEEP and (yield from separable(task, start, Point(first.x, first.value))):
            for _ in count():
                end = yield from sweep(task, Point(first.x, first.value))
                self.optima.add(end)
                self.optima.add((yield from quasi_newton(task, end.x, lambda *_: False, "polish")), 0)
                if self.optima.found[0].hits >= 2 or _ > 3:
                    break
                x = task.rng.random(task.dim)
                first = Point(x, scores((yield Step(x[None], "sweep")))[0])
            if task.auto_stop and self.optima.found[0].hits >= 2:
                return Stop(Reason.CONFIRMED, "Sweeps agree.")
        else:
            spent = count()
            self.optima.add((yield from quasi_newton(task, start.x, lambda *_: next(spent) > _OPENING, "descent")))
        self.record = self.optima.value
        arms = {"starts": self.new_starts(), "large": self.large(), "small": self.small(), "hops": self.hops()}
        arms = {name: self.credited(name, arm) for name, arm in arms.items() if _WEIGHTS[name]}
        stop = yield from watched(shared(arms, self.weight, task.workers), self.verdict)
        yield from self.polish()
        return stop

    def weight(self, name: str) -> float:
        if name == "starts" and len(self.optima.found) == 1 and self.optima.best.converged and self.optima.starts < 7:
            return 100.0
        return _WEIGHTS[name] * (_LEAD if name == self.leader else 1)

    def credited(self, name, arm):
        def watch(points: Array, outcomes: Array) -> None:
            value = scores(outcomes).min()
            if value < self.record:
                if self.record - value > 1e-9 * abs(value):
                    self.leader = name
                self.record = value
        return watched(arm, watch)

    def add(self, end: End, weight: int) -> None:
        before = self.optima.found[0] if self.optima.found else None
        self.optima.add(end, weight)
        if self.optima.found and self.optima.found[0] is not before:
            self.last_gain = self.rounds + 1

    def verdict(self, *_) -> Stop | None:
        found, effort = self.optima.found, self.effort
        if not self.task.auto_stop:
            return None
        if found and found[0].weight >= (effort.alone if len(found) == 1 else effort.among_others):
            return Stop(Reason.CONFIRMED, f"{found[0].hits} of {self.optima.starts} starts agree.")
        if self.rounds >= max(effort.rounds, self.last_gain + effort.idle_rounds) or self.rounds >= effort.rounds + 3:
            return Stop(Reason.STAGNATED, f"{self.rounds} rounds.")
        return None

    def new_starts(self) -> Search[NoReturn]:
        task = self.task
        while True:
            x = task.rng.uniform(0.1, 0.9, task.dim)
            self.add((yield from quasi_newton(task, x, self.optima.foregone, "new start")), 1)

    def large(self) -> Search[NoReturn]:
        task = self.task
        while True:
            population = int(default_population(task.dim) * _FIRST_POP * _GROWTH**self.rounds)
            mean = task.rng.uniform(0.3, 0.7, task.dim) if self.rounds else np.full(task.dim, 0.5)
            end = yield from cma(task, mean, _SIGMA, population, self.optima.hopeless, "evolution", surrogate=_SURROGATE)
            self.add(end, 1 + min(self.rounds, 2))
            self.rounds += 1

    def small(self) -> Search[NoReturn]:
        task = self.task
        while True:
            u = task.rng.random()
            population = int(default_population(task.dim) * (_GROWTH**self.rounds / 2) ** (u * u))
            sigma = _SIGMA * 0.01 ** task.rng.random()
            mean = task.rng.uniform(0.1, 0.9, task.dim)
            self.add((yield from cma(task, mean, sigma, max(population, 6), self.optima.hopeless, "small steps")), 1)

    def polish(self) -> Search[None]:
        if not self.optima.found:
            return
        best = self.optima.best
        if not best.converged and best.value < self.polished:
            end = yield from cma(self.task, best.x, 0.01, default_population(self.task.dim), self.optima.hopeless, "polish", surrogate=_SURROGATE)
            self.add(end, 0)
            self.polished = self.optima.value

    def hops(self) -> Search[NoReturn]:
        task, rng = self.task, self.task.rng
        while True:
            x = self.optima.best.x.copy() if self.optima.found else rng.random(task.dim)
            x[rng.integers(task.dim)] = rng.random()
            end = yield from quasi_newton(task, x, self.optima.foregone, "hop")
            if end.value < self.optima.value:
                self.add(end, 0)
