"""The local searches of `auto`: descents if the outputs are exact, and else trust regions."""

import itertools
import math
from dataclasses import dataclass
from functools import partial

from ..._problem.discrete import options_at
from ..._problem.space import Array
from ..._search import Point, Search, Task, evaluate_best
from ..._search.linear_algebra import solve
from ..._search.optima import End, Status, never
from ..local.descent import descent
from ..local.model_search import model_search, suits_models
from ..local.sweep import sweep
from ..local.trust_region import TrustRegion
from .choices import holding_choices, with_options, without_options
from .counting import count
from .evidence import StopEvidence
from .modelled import Modelled
from .opening import RIPE_RADIUS
from .precision import Precision
from .separability import separable
from .starts import POLISHING_RADIUS, anywhere, unexplored
from .stop import Effort, has_options_left

_APPROACH = 15  # evaluations per variable, in which models bring a start near its optimum
_FORETOLD = 3  # the factor within which an optimum's quadratic must predict the value at a start


@dataclass(frozen=True)
class LocalSearches:
    task: Task
    effort: Effort
    evidence: StopEvidence

    @property
    def uses_models(self) -> bool:
        allows_differences = self.evidence.precision == Precision.EXACT and not self.evidence.walled
        return not allows_differences and suits_models(self.task.space)

    @property
    def modelled(self) -> Modelled:
        return Modelled(self.task, self.evidence)

    def new_start(self, since: int) -> Search[Array]:
        """A random point. While an option has had no search, one that is tuned for that option."""
        task, evidence, space = self.task, self.evidence, self.task.space
        draw = unexplored if self.uses_models else anywhere
        x = draw(task, by_magnitude=evidence.starts % 2 == 1)
        if has_options_left(self.effort, evidence):
            x = with_options(space, x, evidence.untuned, evidence.retries)
            end = yield from holding_choices(
                self.modelled.coarse_task, x, partial(self._tuned, since=since)
            )
            if end.status is Status.STALLED and end.axes is None:  # it has found no slope
                evidence.retries += 1
            else:
                evidence.untuned = without_options(evidence.untuned, options_at(space, x))
            return end.x
        return x if self.uses_models else (yield from self._approached(task, x, since))

    def known_axes(self, x: Array) -> Search[Array | None]:
        """Those of the best optimum, if its quadratic foretells the value at a start."""
        task, found = self.task, self.evidence.optima.found
        if self.uses_models or task.n_constraints or task.space.levels.any() or not found:
            return None
        if (best := found[0].end).axes is None:
            return None
        rise = (yield from evaluate_best(x[None], "new start")).value - best.value
        z = solve(best.axes, x - best.x)
        return best.axes if rise / _FORETOLD < z @ z / 2 < rise * _FORETOLD else None

    def follow_up(self, best: Point) -> Search[None]:
        """A best point that no search has ended at."""
        if self.evidence.optima.beaten_by(best.value):
            yield from count(self.task, self.evidence, (yield from self._refined(best.x)), votes=0)

    def polish(self) -> Search[bool]:
        """The best optimum, if its basin may hold more. Is a population needed as well?"""
        optima = self.evidence.optima
        best, end = optima.found[0], optima.found[0].end
        if self.uses_models and optima.is_coarse:
            end = yield from self.modelled.polished(end.x)
        elif best.is_in_doubt:
            return True
        elif end.status is not Status.CONVERGED:
            end = yield from self._refined(end.x, end.axes)
        if end is not best.end:
            yield from count(self.task, self.evidence, end, votes=0)
        return end.status is Status.STALLED

    def try_neighbours(self) -> Search[None]:
        """No whole number is confirmed before the other variables were tuned at its neighbours."""
        space, optima = self.task.space, self.evidence.optima
        is_mixed = space.levels.any() and (optima.is_coarse or not space.levels.all())
        is_due = is_mixed and suits_models(space) and self.task.is_feasible(optima.value)
        if is_due and (end := (yield from self.modelled.better_neighbour())):
            yield from self.follow_up(end.point)

    def sweep(self, base: Point) -> Search[bool]:
        """From the base or, after the first, from a random point. Is another one worthwhile?"""
        task, evidence = self.task, self.evidence
        if evidence.sweeps:
            base = yield from evaluate_best(anywhere(task)[None], "sweep")
        elif not (yield from separable(task)):
            return False
        if math.isinf(base.value):
            return False
        end = yield from sweep(task, base, subranges=max(6, 40 // task.dim))
        polished = yield from descent(task, end.x, evidence.optima.is_redundant, "polish")
        if end.status is Status.STALLED:
            yield from count(task, evidence, polished, votes=0)
            return False
        yield from count(task, evidence, polished._replace(status=Status.CONVERGED), votes=2)
        evidence.sweeps += 1
        return evidence.optima.unanimous and evidence.sweeps < max(2, self.effort.votes // 2)

    def _approached(self, task: Task, x: Array, since: int) -> Search[Array]:
        """Along a constraint a descent takes whole steps one by one, so there models go first."""
        space, optima = task.space, self.evidence.optima
        is_mixed = space.levels.any() and not space.levels.all()
        if not (task.n_constraints and is_mixed and suits_models(space)):
            return x
        region, steps = TrustRegion(task, x, since=since), itertools.count(0, task.workers)

        def is_ripe(point: Point, slack: float) -> bool:
            is_known = abs(point.value - optima.value) < optima.margin(point.value)
            is_known |= task is self.task and optima.is_redundant(point, slack)
            return is_known or region.radius < RIPE_RADIUS or next(steps) > _APPROACH * task.dim

        return (yield from model_search(task, region, is_ripe, "new start", independent=True)).x

    def _tuned(self, held: Task, x: Array, since: int) -> Search[End]:
        if self.uses_models:
            region = TrustRegion(held, x, since=since)
            return (yield from self.modelled.until_it_crawls(held, region, never, "new start"))
        x = yield from self._approached(held, x, since)
        return (yield from descent(held, x, never, "new start"))

    def _refined(self, x: Array, axes: Array | None = None) -> Search[End]:
        if self.uses_models:
            return self.modelled.search(
                TrustRegion(self.modelled.coarse_task, x, POLISHING_RADIUS), never, "polish"
            )
        return descent(self.task, x, never, "polish", axes)
