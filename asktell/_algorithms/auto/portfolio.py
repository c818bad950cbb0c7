"""The searches that follow the opening, and their shares of the evaluations."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NoReturn

import numpy as np

from ..._problem.constraints import scores
from ..._problem.discrete import stepped
from ..._problem.space import Array
from ..._search import Point, Search, Task, best_of, better, evaluate_best
from ..._search.combinators import watched
from ..._search.optima import End, Fate, Futile, never
from ..cmaes.evolution import cma, large_population
from ..cmaes.gaussian import default_population
from ..local.descent import descent
from ..local.model_search import model_search, reopened, suits_models
from ..local.sweep import sweep
from ..local.trust_region import TrustRegion
from .opening import Opening, floor_for
from .precision import Precision, noise_at
from .separability import separable
from .starts import anywhere, unexplored
from .stop import Effort, Evidence, rounds_are_done

SHARES = {"local searches": 0.25, "populations": 1.0, "hops": 0.15}
_REWARD = 4.0  # the factor on the share of the kind that has made the latest gain
_ALL, _NEXT_TO_NONE = 1e9, 1e-3  # shares
_REAL_GAIN = 1e-9  # of the value; the last digits earn no reward
_PATIENCE, _PATIENCE_PER_VARIABLE = 80, 12  # steps; a smooth function needs no more
_HOP, _HOP_DECADES = 0.1, 2  # the widest spread of a hop, and how far below that they reach
_HOP_GAP = 10  # slacks behind the best optimum, at which a hop is given up
_SIGMA, _POLISHING_SIGMA = 0.2, 0.01  # a population's first spread, as a share of each range
_MAX_DOUBLINGS = 10
_POLISHING_RADIUS = 0.01
_CENTRAL = 0.3, 0.7  # where later populations begin, since they are to see the whole box
_NOISE_TOL = 40  # standard deviations; searches end at a tenth of their tol, the width of the noise


@dataclass(frozen=True)
class Portfolio:
    """Each search leaves what it finds in the evidence."""

    task: Task
    effort: Effort
    opening: Opening
    evidence: Evidence
    parts: frozenset[str]

    def searches(self) -> dict[str, Search[object]]:
        kinds: dict[str, Search[object]] = {"populations": self.populations()}
        if not self.task.noisy:
            kinds = {"local searches": self.local_searches(), **kinds}
            if not self._uses_models:
                kinds["hops"] = self.hops()
        return {
            kind: watched(search, partial(self._record, kind))
            for kind, search in kinds.items()
            if kind in self.parts
        }

    def share(self, kind: str) -> float:
        evidence = self.evidence
        if kind == "populations" and rounds_are_done(self.task, self.effort, evidence):
            return _NEXT_TO_NONE
        if kind == "local searches" and not evidence.rugged:
            return _ALL
        return SHARES[kind] * (_REWARD if kind == evidence.leader and "reward" in self.parts else 1)

    def local_searches(self) -> Search[NoReturn]:
        task, (region, end, precision, _) = self.task, self.opening
        if self._uses_models:
            end = yield from self._checked(region, end, "model")
            yield from self._note(end, votes=1)
            self.evidence.rugged = end.fate is Fate.STALLED
        else:
            may_sweep = precision is Precision.EXACT and "sweep" in self.parts
            if may_sweep and (yield from separable(task)):
                yield from self._sweeps()
            yield from self._start(end.x, "descent", end.axes)
        while True:
            if (best := task.read_log().best).value < self.evidence.best.value:
                yield from self._follow_up(best)  # it was added, or given to a free worker
            start = unexplored(task) if self._uses_models else anywhere(task)
            yield from self._start(start, "new start")

    def populations(self) -> Search[NoReturn]:
        task, evidence, mean = self.task, self.evidence, self.opening.end.x
        optima, surrogate = evidence.optima, "surrogate" in self.parts
        futile = never if task.noisy else optima.hopeless
        is_exact = self.opening.precision is Precision.EXACT
        if is_exact and optima.found and optima.found[0].end.fate is Fate.CONVERGED:
            evidence.rounds = 1  # the trouble is local optima, which would trap a small one too
        while True:
            doublings = min(evidence.rounds + 0.5, _MAX_DOUBLINGS) if evidence.rounds else 0
            size = large_population(default_population(task.dim), doublings, task.workers)
            end = yield from cma(
                self._blunted, mean, _SIGMA, size, futile, "evolution", surrogate=surrogate
            )
            yield from self._note(end, votes=2 if evidence.rounds else 1)
            evidence.rounds, evidence.population = evidence.rounds + 1, size
            mean = task.rng.uniform(*_CENTRAL, task.dim)

    def hops(self) -> Search[NoReturn]:
        """Descents from near the best optimum. They are not independent, so they have no vote."""
        task, optima = self.task, self.evidence.optima

        def futile(point: Point, slack: float) -> bool:
            return optima.foregone(point, slack) or point.value - optima.value > _HOP_GAP * slack

        while True:
            best = optima.found[0].end if optima.found else self.opening.end
            end = yield from descent(task, _hopped(task, best.x), futile, "hop", best.axes)
            if end.value < optima.value:
                yield from self._note(end, votes=0)

    def polish(self) -> Search[None]:
        """Follow up a best point that no search has ended at, and then the best optimum."""
        task, optima = self.task, self.evidence.optima
        yield from self._follow_up(better(self.evidence.best, task.read_log().best))
        if optima.found and (leader := optima.found[0].end).fate is not Fate.CONVERGED:
            end = yield from self._refined(leader.x, leader.axes)
            if end.fate is not Fate.CONVERGED:
                size, futile = default_population(task.dim), optima.hopeless
                end = yield from cma(
                    self._blunted, end.x, _POLISHING_SIGMA, size, futile, "polish", surrogate=True
                )
            yield from self._note(end, votes=0)

    @property
    def _blunted(self) -> Task:
        """The task, for a search that is not to chase the noise."""
        return replace(self.task, tol=max(self.task.tol, _NOISE_TOL * self.evidence.optima.noise))

    @property
    def _uses_models(self) -> bool:
        return self.opening.precision is not Precision.EXACT and suits_models(self.task.space)

    def _record(self, kind: str, points: Array, outcomes: Array) -> None:
        evidence, values = self.evidence, scores(outcomes)
        if not evidence.varies:
            evidence.varies = len({*values.tolist(), evidence.best.value} - {math.inf}) > 1
        if (value := values.min()) < evidence.best.value:
            if evidence.best.value - value > _REAL_GAIN * abs(value):
                evidence.leader = kind
            evidence.best = best_of(points, values)

    def _note(self, end: End, votes: int) -> Search[None]:
        """Noise often grows with the value, so it is measured again at each better optimum."""
        if self.evidence.note(end, votes) and self.evidence.optima.noise:
            self.evidence.optima.noise = yield from noise_at(self.task, end.x)

    def _start(self, x: Array, phase: str, axes: Array | None = None) -> Search[None]:
        task, evidence, iterations = self.task, self.evidence, 0
        optima, limit = evidence.optima, _PATIENCE + _PATIENCE_PER_VARIABLE * task.dim

        def futile(point: Point, slack: float) -> bool:
            nonlocal iterations
            iterations += 1
            evidence.rugged |= iterations > limit or optima.trailing(point, slack)
            return optima.foregone(point, slack)

        if self._uses_models:
            end = yield from self._modelled(TrustRegion(self._blunted, x), futile, phase)
        else:
            end = yield from descent(task, x, futile, phase, axes)
        yield from self._note(end, votes=1)
        undecided = optima.unanimous and optima.starts < self.effort.votes
        evidence.rugged = not undecided or end.fate is Fate.STALLED

    def _modelled(self, region: TrustRegion, futile: Futile, phase: str) -> Search[End]:
        region.floor = floor_for(self.opening.precision)
        end = yield from model_search(self.task, region, futile, phase, independent=True)
        return (yield from self._checked(region, end, phase))

    def _checked(self, region: TrustRegion, end: End, phase: str) -> Search[End]:
        if self.evidence.optima.is_best(end):
            return end
        return (yield from reopened(self._blunted, region, end, phase))

    def _refined(self, x: Array, axes: Array | None = None) -> Search[End]:
        if self._uses_models:
            return self._modelled(TrustRegion(self._blunted, x, _POLISHING_RADIUS), never, "polish")
        return descent(self.task, x, never, "polish", axes)

    def _follow_up(self, best: Point) -> Search[None]:
        if self.evidence.optima.beaten_by(best.value):
            self.evidence.best = best
            yield from self._note((yield from self._refined(best.x)), votes=0)

    def _sweeps(self) -> Search[None]:
        task, evidence, base = self.task, self.evidence, self.evidence.best
        for _ in range(max(2, self.effort.votes // 2)):
            if math.isfinite(base.value):
                end = yield from sweep(task, base, subranges=max(6, 40 // task.dim))
                polished = yield from descent(task, end.x, evidence.optima.foregone, "polish")
                if end.fate is Fate.STALLED:
                    evidence.note(polished, votes=0)
                    return
                evidence.note(polished._replace(fate=Fate.CONVERGED), votes=2)
                evidence.swept = True
            if not evidence.optima.unanimous:
                return
            base = yield from evaluate_best(anywhere(task)[None], "sweep")


def _hopped(task: Task, x: Array) -> Array:
    """With one variable drawn anew or moved by a step, or with all moved a little."""
    rng, i = task.rng, int(task.rng.integers(task.dim))
    if rng.random() < 0.5:
        return np.where(np.arange(task.dim) == i, rng.random(), x)
    if task.space.levels[i]:
        return stepped(task.space, x[None], np.eye(1, task.dim, i) * rng.choice([-1, 1]))[0]
    spread = _HOP * 10 ** (-_HOP_DECADES * rng.random())
    return np.clip(x + spread * rng.standard_normal(task.dim), 0, 1)
