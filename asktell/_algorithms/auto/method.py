"""The default method: four kinds of search share the evaluations, until their results agree.

- Descents: quasi-Newton from ever new starts, after sweeps if the function is separable.
- Large populations: CMA-ES with a surrogate, larger in each round.
- Small steps: CMA-ES with small populations and a narrow first spread.
- Hops: descents from near the best optimum.

Each search that ends votes for the optimum that it has reached. docs/auto.md has the reasons.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, NoReturn

import numpy as np

from ..._checks import Checked, checked, one_of
from ..._problem.constraints import scores
from ..._problem.discrete import snapped, stepped
from ..._problem.space import Array
from ..._search import Point, Reason, Search, Stop, Task, best_of, evaluate_best
from ..._search.combinators import Paused, continued, lockstep, watched
from ..._search.gene_matrix import GeneMatrix
from ..._search.optima import End, Fate, Optima, never
from ..cmaes.evolution import cma, large_population, small_regime
from ..cmaes.gaussian import default_population
from ..local.descent import descent
from ..local.sweep import sweep
from .noise import undeclared_noise
from .scheduler import shared
from .separability import separable
from .starts import anywhere


class Effort(NamedTuple):
    votes: int  # that confirm an optimum with no rival; rivals raise the number
    starts: int  # before giving up
    rounds: int  # of large populations, before giving up
    idle_rounds: int  # of those, that must have brought nothing


EFFORTS = {
    "quick": Effort(2, 6, 2, 0),
    "normal": Effort(4, 60, 4, 2),
    "thorough": Effort(6, 300, 6, 3),
}
_SHARES = {"descents": 0.25, "large populations": 1.0, "small steps": 0.1, "hops": 0.15}
PARTS = frozenset({*_SHARES, "sweep", "surrogate", "reward"})
"""What an ablation can leave out."""

_REWARD = 4.0  # the factor on the share of the kind that has made the latest gain
_SIGMA = 0.2
_LOUD, _FAINT = 1e-6, 1e-11  # noise that rules descents out, and noise that is worth a warning
_EXTRA_ROUNDS = 1  # for a search that is still gaining
_MAX_DOUBLINGS = 10
_SUBRANGES = 100  # of each variable, for the coverage that is reported


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    effort: str = checked("normal", one_of, tuple(EFFORTS))


def search(task: Task, settings: Settings, parts: frozenset[str] = PARTS) -> Search[Stop]:
    matrix = GeneMatrix(task.dim, _SUBRANGES)

    def cover(points: Array, values: Array) -> None:
        if task.findings.coverage != 1:
            matrix.mark(points)
            task.findings.coverage = matrix.completion

    stop = yield from watched(_search(task, EFFORTS[settings.effort], parts), cover)
    assert stop is not None
    return stop


def _search(task: Task, effort: Effort, parts: frozenset[str]) -> Search[Stop]:
    start = snapped(task.space, np.full((1, task.dim), 0.5))[0]
    if len(task.starts):
        start = (yield from evaluate_best(task.starts, "start")).x
    stop = None if task.noisy else (yield from _Portfolio(task, effort, parts, start).run())
    if stop is None:  # only populations see through noise
        task, parts = replace(task, noisy=True), parts & {"large populations", "surrogate"}
        stop = yield from _Portfolio(task, effort, parts, start).run()
    assert stop is not None
    return stop


class _Portfolio:
    def __init__(self, task: Task, effort: Effort, parts: frozenset[str], start: Array) -> None:
        self.task, self.effort, self.parts = task, effort, parts
        self.start, self.best = start, Point(start, math.inf)
        self.optima = Optima(task)
        self.population = default_population(task.dim)  # the largest that has run
        self.leader = "descents"
        self.smooth = True  # so far; while it holds, descents go before all else
        self.iterations = 0  # of the current descent
        self.swept = self.varies = False
        self.tried = self.rounds = self.last_gain = 0

    def run(self) -> Search[Stop | None]:
        """Returns None if the function proves noisy."""
        kinds = {
            "descents": self.descents,
            "large populations": self.large_populations,
            "small steps": self.small_steps,
            "hops": self.hops,
        }
        lanes = {name: self.credited(name, kinds[name]()) for name in kinds if name in self.parts}
        searches = Paused(shared(lanes, self.share, self.task.workers))
        while not (reason := self.verdict()):
            yield from continued(searches, until=lambda: self.verdict() is not None)
            if searches.step is None:
                return None
            if not self.task.noisy:
                yield from self.polish()  # which may overturn the verdict
        if not self.task.noisy:
            self.task.findings.noise = yield from undeclared_noise(self.task, self.best.x, _FAINT)
        return Stop(reason, self.evidence(reason))

    @property
    def rounds_done(self) -> bool:
        effort = self.effort
        enough = max(2 if self.task.noisy else effort.rounds, self.last_gain + effort.idle_rounds)
        return self.task.auto_stop and self.rounds >= min(enough, effort.rounds + _EXTRA_ROUNDS)

    def share(self, name: str) -> float:
        if name == "large populations" and self.rounds_done:
            return 1e-3
        if name == "descents" and self.smooth:
            return 1e9
        return _SHARES[name] * (_REWARD if name == self.leader and "reward" in self.parts else 1)

    def credited(self, name: str, search: Search[object]) -> Search[object]:
        def watch(points: Array, outcomes: Array) -> None:
            values = scores(outcomes)
            self.varies = self.varies or len({*values.tolist(), self.best.value} - {math.inf}) > 1
            if (value := values.min()) < self.best.value:
                if self.best.value - value > 1e-9 * abs(value):
                    self.leader = name
                self.best = best_of(points, values)

        return watched(search, watch)

    def note(self, end: End, votes: int) -> None:
        self.tried += votes > 0
        if self.optima.add(end, votes):
            self.last_gain = self.rounds + 1

    def verdict(self) -> Reason | None:
        optima, effort = self.optima, self.effort
        if self.task.auto_stop and optima.votes >= effort.votes * (1 + optima.rivals**2 / 3):
            return Reason.CONFIRMED
        if self.rounds_done and (self.tried >= effort.starts or self.task.noisy):
            return Reason.STAGNATED
        return None

    def evidence(self, reason: Reason) -> str:
        if reason is Reason.CONFIRMED:
            return "The function is separable, and was swept. " * self.swept + self.optima.summary
        if not self.varies:
            return f"Every value was the same, in {self.tried} searches from all over the box."
        largest = f"Of populations up to {self.population}, the largest"
        if self.rounds <= self.last_gain:
            trend = f"{largest} still gained, so a higher effort may find more."
        else:
            trend = f"{largest} gained nothing{' beyond the noise' * self.task.noisy}."
        return trend if self.task.noisy else f"{self.optima.summary} {trend}"

    def descents(self) -> Search[None]:
        """Ends only if the function proves noisy."""
        task = self.task
        while True:  # the first step of the first descent gives the tests their two points
            first = Paused(self.descend(self.start, "descent"))
            yield from continued(first, until=lambda: self.iterations > 0)
            start = yield from evaluate_best(self.start[None], "start")
            if math.isfinite(start.value):
                break
            self.start, self.smooth = anywhere(task), True
        task.findings.noise, is_separable = yield from lockstep(
            [undeclared_noise(task, self.best.x, _LOUD), separable(task, start, self.best)]
        )
        if task.findings.noise:
            return
        if is_separable and "sweep" in self.parts:
            yield from self.sweeps()
        yield from continued(first)
        while True:
            yield from self.descend(anywhere(task), "new start")

    def descend(self, x: Array, phase: str) -> Search[None]:
        task, optima = self.task, self.optima

        def futile(point: Point, slack: float) -> bool:
            self.iterations += 1
            if self.iterations > 80 + 12 * task.dim or optima.trailing(point, slack):
                self.smooth = False
            return optima.foregone(point, slack)

        self.iterations = 0
        end = yield from descent(task, x, futile, phase)
        self.note(end, votes=1)
        undecided = optima.unanimous and optima.starts < self.effort.votes
        self.smooth = undecided and end.fate is not Fate.STALLED

    def sweeps(self) -> Search[None]:
        task, optima, base = self.task, self.optima, self.best
        for _ in range(max(2, self.effort.votes // 2)):
            if math.isfinite(base.value):
                end = yield from sweep(task, base, subranges=max(6, 40 // task.dim))
                polished = yield from descent(task, end.x, optima.foregone, "polish")
                if end.fate is Fate.STALLED:
                    self.note(polished, votes=0)
                    return
                self.note(polished._replace(fate=Fate.CONVERGED), votes=2)
                self.swept = True
            if not optima.unanimous:
                return
            base = yield from evaluate_best(anywhere(task)[None], "sweep")

    def large_populations(self) -> Search[NoReturn]:
        task, mean, surrogate = self.task, self.start, "surrogate" in self.parts
        futile = never if task.noisy else self.optima.hopeless
        if self.optima.found and self.optima.found[0].end.fate is Fate.CONVERGED:
            self.rounds = 1  # the trouble is local optima, which would trap a small population too
        while True:
            doublings = min(self.rounds + 0.5, _MAX_DOUBLINGS) if self.rounds else 0
            size = large_population(default_population(task.dim), doublings, task.workers)
            end = yield from cma(task, mean, _SIGMA, size, futile, "evolution", surrogate=surrogate)
            self.note(end, votes=2 if self.rounds else 1)
            self.rounds, self.population = self.rounds + 1, size
            mean = task.rng.uniform(0.3, 0.7, task.dim)

    def small_steps(self) -> Search[NoReturn]:
        task = self.task
        while True:
            size, shrink = small_regime(task.rng, default_population(task.dim), 2 * self.population)
            end = yield from cma(
                task, anywhere(task), shrink * _SIGMA, size, self.optima.hopeless, "small steps"
            )
            self.note(end, votes=1)

    def hops(self) -> Search[NoReturn]:
        task, rng, optima = self.task, self.task.rng, self.optima

        def futile(point: Point, slack: float) -> bool:
            return optima.foregone(point, slack) or point.value - optima.value > 10 * slack

        while True:
            best = optima.found[0].end if optima.found else End(*self.best, 0, Fate.STALLED)
            x, i = best.x.copy(), int(rng.integers(task.dim))
            if rng.random() < 0.5:
                x[i] = rng.random()
            elif task.space.levels[i]:
                x = stepped(task.space, x[None], np.eye(1, task.dim, i) * rng.choice([-1, 1]))[0]
            else:
                x = np.clip(x + 0.1 * 0.01 ** rng.random() * rng.standard_normal(task.dim), 0, 1)
            end = yield from descent(task, x, futile, "hop", best.axes)
            if end.value < optima.value:
                self.note(end, votes=0)

    def polish(self) -> Search[None]:
        """Follow up a best point that no search has ended at, and then the best optimum."""
        task, optima = self.task, self.optima
        if optima.beaten_by(self.best):
            self.note((yield from descent(task, self.best.x, never, "polish")), votes=0)
        if optima.found and (best := optima.found[0].end).fate is not Fate.CONVERGED:
            end = yield from descent(task, best.x, never, "polish", best.axes)
            if end.fate is not Fate.CONVERGED:
                size, futile = default_population(task.dim), optima.hopeless
                end = yield from cma(task, end.x, 0.01, size, futile, "polish", surrogate=True)
            self.note(end, votes=0)
