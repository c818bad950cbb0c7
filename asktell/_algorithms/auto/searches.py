"""What the controller asks of the local searches, of whichever kind."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._problem.discrete import neighbours, options_at, snapped
from ..._problem.space import Array
from ..._search import Point, Search, Task
from ..._search.basins import is_trivial
from ..._search.optima import EarlyStop, End, Optima, Status
from ..._search.packing import packed
from ..._search.subspace import Subspace
from .choices import with_known_values, with_options, without_options
from .counting import count
from .evidence import StopEvidence
from .plan import Plan
from .precision import Precision, noise_at, report_noise, resolution_at
from .stop import Effort, has_options_left, is_convinced


@dataclass(frozen=True)
class LocalSearches(ABC):
    task: Task
    effort: Effort
    evidence: StopEvidence
    plan: Plan

    @property
    def optima(self) -> Optima:
        return self.evidence.optima

    @property
    def wants_polish(self) -> bool:
        """Before a stop is in sight."""
        return False

    def take_over(self, end: End) -> Search[None]:
        """From the opening. If that began at an earlier optimum, it has no vote."""
        if not self.evidence.starts:
            self.plan.start, self.plan.axes, self.plan.phase = end.x, end.storable.axes, "descent"
        yield from ()

    @abstractmethod
    def start(self) -> Search[None]:
        """An independent search, or the rest of one that the plan holds."""

    def follow_up(self, best: Point) -> Search[None]:
        """A search from a best point that none has ended at."""
        yield from ()

    def review(self) -> Search[None]:
        """Follow the leads next to a new best optimum."""
        yield from ()

    def polish(self) -> Search[None]:
        """Take the best optimum to its last digits, or leave that to a population."""
        yield from ()

    def check(self) -> Search[None]:
        """Whether the agreement is trivial, and for noise that was too faint to show at first."""
        task, evidence, best = self.task, self.evidence, self.optima.found[0]
        if evidence.precision == Precision.ROUNDED:  # more values show the last digit better
            resolution = yield from resolution_at(task, evidence.precision, best.end.x)
            self.optima.resolution = resolution or self.optima.resolution
            self.optima.publish()
        if best.trivial is None and is_convinced(self.effort, evidence):
            margin = self.optima.finest(best.end.value)
            best.trivial = yield from is_trivial(task, best.end.x, margin, evidence.is_exact)
            self.optima.publish()
            self.plan.rugged &= not best.trivial
        yield from self._look_for_noise()

    def count(self, end: End, votes: int) -> Search[None]:
        return count(self.evidence, end, votes)

    def _look_for_noise(self) -> Search[None]:
        x, value = self.optima.found[0].end.point
        report_noise(self.task, (yield from noise_at(self.task, x)), value, self.evidence.spread)

    def _vote(self, end: End) -> Search[None]:
        """Count an independent search, and judge whether populations should join in."""
        optima, plan, votes = self.optima, self.plan, self.optima.votes
        plan.start = plan.axes = None
        yield from self.count(end, votes=1)
        is_lost = end.status is Status.STALLED and not 0 < votes < optima.votes
        plan.rugged = is_lost or optima.support < 1

    def _resumable(self, may_stop: EarlyStop) -> EarlyStop:
        """Keeps the search's place in the findings, in case it cannot be replayed."""

        def watch(point: Point, slack: float) -> bool:
            findings, self.plan.start = self.task.findings, point.x
            findings.under_way = findings.under_way | {"plan": packed(self.plan)}
            return may_stop(point, slack)

        return watch

    def _with_an_option(
        self, task: Task, x: Array, tune: Callable[[Task, Array], Search[End]]
    ) -> Search[Array]:
        """The start as it is or, while an option has had no search, tuned for that option."""
        evidence, space = self.evidence, task.space
        if not has_options_left(self.effort, evidence):
            return self._in_a_branch(x)
        x = with_options(space, x, evidence.untuned, evidence.retries)
        end = yield from Subspace(task, x, space.is_selector).run(tune, "new start")
        if not end.has_slope:
            evidence.retries += 1
        else:
            evidence.untuned = without_options(space, evidence.untuned, x)
        return end.x

    def _in_a_branch(self, x: Array) -> Array:
        """Searches keep to their branch, and two must agree. So half begin in the best one."""
        space = self.task.space
        if not (space.conditions and self.optima.found) or self.task.rng.random() < 0.5:
            return x
        return self._beside_the_best(space.is_switch)

    def _beside_the_best(self, is_held: NDArray[np.bool_]) -> Array:
        """A random point that shares these variables with the best optimum."""
        task, best = self.task, self.optima.found[0].end.x
        return snapped(task.space, np.where(is_held, best, task.rng.random((1, task.dim))))[0]

    def _try_next_branches(self, search: Callable[[Array], Search[None]]) -> Search[None]:
        """Change one option of the best optimum at a time, until all such have had a search."""
        task, space = self.task, self.task.space
        tried = [options_at(space, each.end.x) for each in self.optima.found]
        while True:
            points, variable = neighbours(space, best := self.optima.found[0].end.x)
            new = [
                x for x in points[space.is_selector[variable]] if options_at(space, x) not in tried
            ]
            if not new:
                return
            tried.append(options_at(space, new[0]))
            yield from search(with_known_values(task, new[0], best))
