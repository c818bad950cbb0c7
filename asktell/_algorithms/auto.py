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
from .._parts.descent import descent
from .._parts.gaussian import default_population
from .._parts.mixed import snapped, stepped
from .._parts.noise import undeclared_noise
from .._parts.optima import End, Fate, Optima, never
from .._parts.scheduler import shared
from .._parts.separability import separable
from .._parts.sweep import sweep
from .._search import Point, Reason, Search, Step, Stop, Task, best_of
from .._space import Array


class Effort(NamedTuple):
    unanimous: int
    contested: int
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
_SWEEP = True
_MARGIN = 0.1
_HOP = 0.5
_WARM = True
_LATER = 1.0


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
        self.urgent = True
        self.start = np.full(task.dim, 0.5)

    def run(self) -> Search[Stop]:
        task = self.task
        starts = snapped(task.space, task.starts if len(task.starts) else self.start[None])
        start = best_of(starts, scores((yield Step(starts, "start"))))
        self.start = start.x
        if not task.noisy:
            first = yield from descent(task, start.x, lambda *_: True, "descent")
            point = Point(first.x, first.value)
            self.record = first.value
            is_separable = _SWEEP and not task.n_constraints and (yield from separable(task, start, point))
            task.findings.noise = None if is_separable else (yield from undeclared_noise(task, point, start.value - point.value))
        if task.noisy or task.findings.noise:
            self.task, self.urgent = replace(task, noisy=True), False
            arms = {"large": self.large()}
        else:
            arms = {"starts": self.new_starts(point if is_separable else None), "large": self.large(), "small": self.small(), "hops": self.hops()}
        arms = {name: self.credited(name, arm) for name, arm in arms.items() if _WEIGHTS[name]}
        stop = yield from watched(shared(arms, self.weight, task.workers), self.verdict)
        if not self.task.noisy:
            yield from self.polish()
        return stop

    def weight(self, name: str) -> float:
        if name == "starts" and self.urgent:
            return 1e9
        return _WEIGHTS[name] * (_LEAD if name == self.leader else 1)

    def credited(self, name, arm):
        def watch(points: Array, outcomes: Array) -> None:
            value = scores(outcomes).min()
            if value < self.record:
                if self.record - value > 1e-9 * abs(value):
                    self.leader = name
                self.record = value
        return watched(arm, watch)

    def add(self, end: End, votes: int) -> None:
        if self.optima.add(end, votes):
            self.last_gain = self.rounds + 1

    def verdict(self, *_) -> Stop | None:
        optima, effort = self.optima, self.effort
        if not self.task.auto_stop:
            return None
        if optima.found and optima.found[0].votes >= (effort.unanimous if optima.unanimous else effort.contested):
            return Stop(Reason.CONFIRMED, f"{optima.found[0].hits} of {optima.starts} starts agree.")
        least = 0 if self.task.noisy else effort.rounds
        if self.rounds >= max(least, self.last_gain + effort.idle_rounds) or self.rounds >= effort.rounds + 2:
            return Stop(Reason.STAGNATED, f"{self.rounds} rounds.")
        return None

    def anywhere(self) -> Array:
        return snapped(self.task.space, self.task.rng.uniform(_MARGIN, 1 - _MARGIN, (1, self.task.dim)))[0]

    def new_starts(self, base: Point | None) -> Search[NoReturn]:
        task, optima = self.task, self.optima
        while base and optima.unanimous and optima.starts < self.effort.unanimous * 2 // 3 + (self.effort.unanimous < 3):
            if math.isfinite(base.value):
                end = yield from sweep(task, base, max(6, 40 // task.dim))
                polished = yield from descent(task, end.x, optima.foregone, "polish")
                if end.fate is Fate.STALLED:
                    self.add(polished, 0)
                    break
                self.add(polished._replace(fate=Fate.CONVERGED), 2)
            x = self.anywhere()
            base = Point(x, scores((yield Step(x[None], "sweep")))[0])
        x, phase = self.start, "descent"
        while True:
            iterations = count()

            def futile(point, slack):
                if next(iterations) > 80 + 12 * task.dim or optima.trailing(point, slack):
                    self.urgent = False
                return optima.foregone(point, slack)

            end = yield from descent(task, x, futile, phase)
            self.add(end, 1)
            self.urgent = optima.unanimous and end.fate is not Fate.STALLED and optima.starts < self.effort.unanimous
            x, phase = self.anywhere(), "new start"

    def large(self) -> Search[NoReturn]:
        task = self.task
        while True:
            population = int(default_population(task.dim) * _FIRST_POP * _GROWTH ** min(self.rounds, 10) * (_LATER if self.rounds else 1))
            population += -population % task.workers
            mean = (self.anywhere() + 0.5) / 2 if self.rounds else self.start
            end = yield from cma(task, mean, _SIGMA, population, never if task.noisy else self.optima.hopeless, "evolution", surrogate=_SURROGATE)
            self.add(end, 1 + min(self.rounds, 2))
            self.rounds += 1

    def small(self) -> Search[NoReturn]:
        task = self.task
        while True:
            u = task.rng.random()
            population = int(default_population(task.dim) * (_GROWTH**self.rounds / 2) ** (u * u))
            sigma = _SIGMA * 0.01 ** task.rng.random()
            self.add((yield from cma(task, self.anywhere(), sigma, max(population, 6), self.optima.hopeless, "small steps")), 1)

    def polish(self) -> Search[None]:
        if not self.optima.found:
            return
        best = self.optima.found[0].end
        if best.fate is not Fate.CONVERGED and best.value < self.polished:
            end = yield from descent(self.task, best.x, never, "polish", best.axes)
            if end.fate is not Fate.CONVERGED:
                end = yield from cma(self.task, end.x, 0.01, default_population(self.task.dim), self.optima.hopeless, "polish", surrogate=_SURROGATE)
            self.add(end, 0)
            self.polished = self.optima.value

    def hops(self) -> Search[NoReturn]:
        task, rng, optima = self.task, self.task.rng, self.optima
        while True:
            best = optima.found[0].end if optima.found else End(self.start, math.inf, 0, Fate.STALLED)
            x, i = best.x.copy(), rng.integers(task.dim)
            if rng.random() < _HOP:
                x[i] = rng.random()
            elif task.space.levels[i]:
                x = stepped(task.space, x[None], np.eye(task.dim)[[i]] * rng.choice([-1, 1]))[0]
            else:
                x = np.clip(x + 0.1 * 0.01 ** rng.random() * rng.standard_normal(task.dim), 0, 1)
            end = yield from descent(task, x, lambda p, s: optima.foregone(p, s) or p.value - optima.value > 10 * s, "hop", best.axes if _WARM else None)
            if end.value < optima.value:
                self.add(end, 0)
