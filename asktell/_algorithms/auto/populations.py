"""The runs of CMA-ES in `auto`, a generation at a time: rounds that grow, and the polish."""

import math

from ..._problem.space import Array
from ..._search import Search, Task
from ..._search.optima import Status, never
from ..cmaes.evolution import Evolution, large_population
from ..cmaes.gaussian import default_population
from .counting import count
from .evidence import StopEvidence
from .plan import Plan
from .precision import Precision, coarse_task

_POLISHING_SIGMA = 1e-3  # of each range; a population widens quickly if it has to
_NARROWING = 4  # of the next population, after one that met only failures
_MAX_DOUBLINGS = 10
_CENTRAL = 0.3, 0.7  # where later populations begin, since they are to see the whole box


class Populations:
    def __init__(self, task: Task, evidence: StopEvidence, plan: Plan, surrogate: bool) -> None:
        self._task, self._evidence, self._plan, self._surrogate = task, evidence, plan, surrogate
        self.evolution: Evolution | None = None  # the run under way

    def new(self, mean: Array) -> Evolution:
        sigma = _POLISHING_SIGMA if self._plan.is_polishing else self._plan.sigma
        return Evolution(self._coarse_task, mean, sigma, self._size, self._surrogate)

    def generation(self) -> Search[None]:
        return self._polish() if self._plan.is_polishing else self._round()

    def _round(self) -> Search[None]:
        task, evidence, plan, optima = self._task, self._evidence, self._plan, self._evidence.optima
        if self.evolution is None:
            is_exact = evidence.precision == Precision.EXACT
            if is_exact and optima.found and optima.found[0].end.status is Status.CONVERGED:
                # The trouble is local optima, which would trap a small population too.
                evidence.rounds = max(evidence.rounds, 1)
            mean = task.rng.uniform(*_CENTRAL, task.dim) if plan.mean is None else plan.mean
            self.evolution, plan.mean = self.new(mean), None
        yield from self.evolution.generation("evolution")
        may_stop = never if evidence.noisy else optima.hopeless
        if end := self.evolution.end(self._coarse_task.tol, may_stop):
            is_repeat = evidence.rounds > 1 and optima.match(end) in optima.found[:1]
            yield from count(task, evidence, end, votes=2 if evidence.rounds else 1)
            evidence.population, evidence.repeated = self._size, is_repeat
            evidence.rounds, self.evolution = evidence.rounds + 1, None
            if math.isinf(end.value):  # where most points fail, only the best one gives a hold
                plan.mean, plan.sigma = plan.best.x, plan.sigma / _NARROWING

    def _polish(self) -> Search[None]:
        plan, optima = self._plan, self._evidence.optima
        self.evolution = self.evolution or self.new(optima.found[0].end.x)
        yield from self.evolution.generation("polish")
        if end := self.evolution.end(self._coarse_task.tol, never):
            yield from count(self._task, self._evidence, end, votes=0)
            plan.polished, plan.is_polishing, self.evolution = optima.value, False, None
            plan.rugged |= not optima.found[0].is_settled

    @property
    def _size(self) -> int:
        task, rounds = self._task, 0 if self._plan.is_polishing else self._evidence.rounds
        doublings = min(rounds + 0.5, _MAX_DOUBLINGS) if rounds else 0
        return large_population(default_population(task.dim), doublings, task.workers)

    @property
    def _coarse_task(self) -> Task:
        return coarse_task(self._task, self._evidence.optima.resolution, self._evidence.noisy)
