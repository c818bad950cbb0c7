"""The runs of CMA-ES in `auto`, a generation at a time: rounds that grow, and the polish."""

import math

from ..._problem.space import Array
from ..._search import Search, Task
from ..._search.optima import Status, never
from ..cmaes.evolution import Evolution, large_population
from ..cmaes.gaussian import default_population
from .evidence import StopEvidence
from .plan import Plan
from .precision import coarse_task
from .searches import LocalSearches

_POLISHING_SIGMA = 1e-3  # of each range; a population widens quickly if it has to
_NARROWING = 4  # of the next population, after one that met only failures
_MAX_DOUBLINGS = 10
_CENTRAL = 0.3, 0.7  # where later populations begin, since they are to see the whole box


class Populations:
    def __init__(self, task: Task, evidence: StopEvidence, plan: Plan) -> None:
        self._task, self._evidence, self._plan = task, evidence, plan
        self.evolution: Evolution | None = None  # the run under way

    def new(self, mean: Array) -> Evolution:
        sigma = _POLISHING_SIGMA if self._plan.is_polishing else self._plan.sigma
        return Evolution(self._coarse_task, mean, sigma, self._size, surrogate=False)

    def generation(self, local: LocalSearches) -> Search[None]:
        task, evidence, plan, optima = self._task, self._evidence, self._plan, self._evidence.optima
        if self.evolution is None:
            is_local = optima.found and optima.found[0].end.status is Status.CONVERGED
            if evidence.is_exact and is_local:  # local optima would trap a small population too
                evidence.rounds = max(evidence.rounds, 1)
            mean = task.rng.uniform(*_CENTRAL, task.dim) if plan.mean is None else plan.mean
            self.evolution, plan.mean, task.findings.believed = self.new(mean), None, None
        yield from self.evolution.generation("evolution")
        may_stop = never if evidence.noisy else optima.hopeless
        if end := self.evolution.end(self._coarse_task.tol, may_stop):
            yield from local.count(end, votes=2 if evidence.rounds else 1)
            evidence.rounds, self.evolution = evidence.rounds + 1, None
            if math.isinf(end.value):  # where most points fail, only the best one gives a hold
                plan.mean, plan.sigma = plan.best.x, plan.sigma / _NARROWING

    def polish(self, local: LocalSearches) -> Search[None]:
        plan, optima = self._plan, self._evidence.optima
        self.evolution = self.evolution or self.new(optima.found[0].end.x)
        yield from self.evolution.generation("polish")
        if end := self.evolution.end(self._coarse_task.tol, never):
            yield from local.count(end, votes=0)
            self._evidence.polished, plan.is_polishing, self.evolution = optima.value, False, None
            plan.rugged |= not optima.found[0].is_settled

    @property
    def _size(self) -> int:
        task, rounds = self._task, 0 if self._plan.is_polishing else self._evidence.rounds
        doublings = min(rounds + 0.5, _MAX_DOUBLINGS) if rounds else 0
        return large_population(default_population(task.dim), doublings, task.workers)

    @property
    def _coarse_task(self) -> Task:
        return coarse_task(self._task, self._evidence.optima.resolution, self._evidence.noisy)
