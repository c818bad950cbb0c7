"""The local searches of `auto` for a sum of squares: trust regions on a model of each residual.

Residuals are evidence of their own. Where they vanish or look like noise, no other optimum can fit
much better, and few starts suffice.
"""

import math
from collections import deque
from functools import partial

import numpy as np

from ..._problem.discrete import neighbours, snapped
from ..._problem.space import Array
from ..._search import Point, Search, Step, Task, evaluate_best
from ..._search.magnitudes import Magnitudes
from ..._search.optima import EarlyStop, End, Status, never
from ..._search.sensitivity import Sensitivity, survey
from ..._search.subspace import Subspace
from ..local.descent import descent
from ..local.least_squares import SquaresRegion
from ..local.model_search import model_search
from .choices import every_option, with_options, without_options
from .precision import spread_of
from .residuals import error_and_slope, hold_a_peak, look_like_noise, margin_of
from .searches import LocalSearches
from .starts import POLISHING_RADIUS, centre
from .stop import has_options_left

_WINDOW = 4  # evaluations per variable, over which a search that is behind must make headway:
_HEADWAY = 0.2  # this share of its gap to the best
_NEW_GROUND = 0.5  # of the best sum of squares; below, the outputs' error is measured again
_FRUITLESS = 30  # starts that neither agree nor explain the data, after which populations join in


class Fitting(LocalSearches):
    def start(self) -> Search[None]:
        task, evidence, optima = self.task, self.evidence, self.optima
        if not optima.found:
            evidence.untuned = every_option(task.space)
            yield from self._search((yield from self._first_start()), "model", votes=1)
        else:
            yield from self._from_a_new_start()
        while not optima.found:  # all its points have failed
            yield from self._from_a_new_start()
        self.plan.rugged = optima.starts >= _FRUITLESS and not evidence.has_a_fit

    def follow_up(self, best: Point) -> Search[None]:
        return self._search(best.x, "polish", POLISHING_RADIUS)

    def review(self) -> Search[None]:
        """Measure the slopes at a new best fit, judge its residuals, and follow every lead."""
        while not self.evidence.reviewed:
            yield from self._review()

    def polish(self) -> Search[None]:
        def search(x: Array) -> Search[None]:
            return self._search(x, "neighbours", since=self.task.read_log().told)

        if self.task.space.conditions:
            yield from self._try_next_branches(search)

    def check(self) -> Search[None]:
        """The later searches have added points, and the verdict must agree with the errors."""
        task, x = self.task, self.optima.found[0].end.x
        if not task.noisy:
            yield from self._look_for_noise()
        yield from self._measure(x if task.noisy else task.read_log().best.x)

    def count(self, end: End, votes: int) -> Search[None]:
        task, evidence, optima = self.task, self.evidence, self.optima
        is_known, has_gained = self._is_known(end.value), optima.beaten_by(end.value)
        evidence.note(end, votes, optima.found[0] if is_known else None)
        if has_gained:
            evidence.spread = spread_of(log := task.read_log())
            if (residuals := log.residuals_at(end.x)) is not None:
                residuals = residuals[log.is_measurement]
                optima.resolution = margin_of(residuals, evidence.error or 0.0, evidence.slope)
                optima.publish()
        yield from ()

    def _measure(self, x: Array) -> Search[Sensitivity | None]:
        """The slopes at the best fit. Where one is missing, searches agree for a trivial reason."""
        task, best = self.task, self.optima.found[0]
        if not task.is_feasible(best.end.value):
            return None
        yield from survey(task, x)
        if not Sensitivity.is_known(task.space, log := task.read_log(), x):
            return None
        sensitivity = Sensitivity(task.space, log, x)
        best.trivial = bool(sensitivity.unresolved.any())
        is_tied = (sensitivity.unresolved & ~sensitivity.is_flat).any()
        kind = "tied" if is_tied else "flat"
        self.evidence.unresolved = kind if sensitivity.is_sharp else "blurred"
        self.optima.publish()
        return sensitivity

    def _first_start(self) -> Search[Array]:
        if len(starts := self.task.starts) > 1:
            return (yield from evaluate_best(starts, "start")).x
        return starts[0] if len(starts) else centre(self.task)

    def _from_a_new_start(self) -> Search[None]:
        task, evidence = self.task, self.evidence
        x = task.rng.random((1, task.dim))
        x = snapped(task.space, Magnitudes(task.space).point(x) if evidence.starts % 2 else x)[0]
        if has_options_left(self.effort, evidence):
            x = with_options(task.space, x, evidence.untuned, evidence.retries)
        else:
            x = self._in_a_branch(x)
        return self._search(x, "new start", since=task.read_log().told, votes=1)

    def _search(
        self, x: Array, phase: str, radius: float | None = None, since: int = 0, votes: int = 0
    ) -> Search[None]:
        """One search, and its end as evidence. It models the values from ``since`` on."""
        task, evidence = self.task, self.evidence
        search = partial(self._descent, phase=phase, radius=radius, since=since)
        end = yield from Subspace(task, x, task.space.is_selector).run(search, phase)
        if votes and end.status is Status.STALLED:
            evidence.retries += 1
        elif votes:
            evidence.untuned = without_options(task.space, evidence.untuned, end.x)
        yield from self.count(end, votes)

    def _descent(
        self, task: Task, x: Array, phase: str, radius: float | None, since: int
    ) -> Search[End]:
        if task.space.levels.all():  # a branch without reals
            return (yield from descent(task, x, never, phase))
        evidence, region = self.evidence, SquaresRegion(task, x, radius, since)
        region.rival, region.error = self.optima.value, evidence.error
        may_stop = self._early_stop(task) if since else never
        end = yield from model_search(task, region, may_stop, phase, independent=since > 0)
        if end.value < _NEW_GROUND * region.rival and end.status is not Status.CUT_SHORT:
            evidence.error, evidence.slope = yield from error_and_slope(task, end.x)
            region.reopen(evidence.error)
            end = yield from model_search(task, region, may_stop, phase, independent=since > 0)
        is_lost = end.status is Status.CUT_SHORT and not self._is_known(end.value)
        return end._replace(status=Status.STALLED) if is_lost else end

    def _early_stop(self, task: Task) -> EarlyStop:
        """A search may end once it has the best fit's residuals, or creeps along behind it."""
        optima, error = self.optima, self.evidence.error or 0.0
        best = self.task.read_log().residuals_at(optima.found[0].end.x) if optima.found else None
        values: deque[float] = deque(maxlen=_WINDOW * (task.dim + 1) // task.workers + 2)
        alike = 2 * optima.margin(optima.value) + 4 * error**2

        def may_stop(point: Point, slack: float) -> bool:
            values.append(point.value)
            if best is not None and self._is_known(point.value):
                ours = task.read_log().residuals_at(point.x)
                if ours is not None and np.square(ours - best).sum() < alike:
                    return True
            gain, gap = values[0] - point.value, point.value - optima.value
            return len(values) == values.maxlen and gain < _HEADWAY * gap

        return may_stop

    def _review(self) -> Search[None]:
        """Measure the slopes at a new best fit, judge its residuals, and follow every lead."""
        task, evidence, (x, value) = self.task, self.evidence, self.optima.found[0].end.point
        evidence.reviewed, evidence.explained, evidence.peaked = True, False, False
        if not task.is_feasible(value):
            return
        sensitivity = yield from self._measure(x)
        if (residuals := (log := task.read_log()).residuals_at(x)) is not None:
            residuals = residuals[log.is_measurement]
            has_vanished = value <= max(self.optima.resolution, (2 * (evidence.error or 0)) ** 2)
            evidence.explained = has_vanished or look_like_noise(residuals, Subspace(task, x).dim)
            evidence.peaked = not evidence.explained and hold_a_peak(residuals)
        if sensitivity:
            step = sensitivity.newton_step(held=np.isin(x[sensitivity.reals], (0, 1)))
            lead = yield from evaluate_best(sensitivity.moved(step[None]), "polish")
            if lead.value < value:
                yield from self._search(lead.x, "polish", POLISHING_RADIUS)
        points, variable = neighbours(task.space, x)
        points = points[~task.space.is_selector[variable] & (points != x).any(axis=1)]
        if len(points):  # the reals may make up for a step
            for start in points[(yield Step(points, "polish")).score < math.inf]:
                yield from self._search(start, "polish", POLISHING_RADIUS)

    def _is_known(self, value: float) -> bool:
        return abs(value - self.optima.value) <= self.optima.margin(self.optima.value)
