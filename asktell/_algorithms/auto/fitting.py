"""`auto` for a sum of squares: least-squares searches from new starts, until they agree.

Residuals are evidence of their own. Where they vanish or look like noise, no other optimum can fit
much better, and few starts suffice.
"""

import math
from collections import deque
from functools import partial

import numpy as np

from ..._problem.discrete import neighbours, options_at, snapped
from ..._problem.space import Array
from ..._search import Point, Reason, Search, Step, Stop, Task, evaluate_best
from ..._search.combinators import watched
from ..._search.magnitudes import Magnitudes
from ..._search.optima import EarlyStop, End, Status, never
from ..._search.outcomes import Outcomes
from ..._search.sensitivity import Sensitivity, survey
from ..local.least_squares import SquaresRegion
from ..local.model_search import model_search, suits_models
from .chance import chance
from .choices import every_option, holding_choices, with_options, without_options
from .evidence import StopEvidence
from .precision import noise_at, report_noise, spread_of
from .residuals import error_and_slope, hold_a_peak, look_like_noise, margin_of
from .starts import POLISHING_RADIUS, centre
from .stop import Effort, fit_explanation, fit_verdict, has_options_left

_WINDOW = 4  # evaluations per variable, over which a search that is behind must make headway:
_HEADWAY = 0.2  # this share of its gap to the best
_NEW_GROUND = 0.5  # of the best sum of squares; below, the outputs' error is measured again


def suits_residual_models(task: Task) -> bool:
    return task.residuals and not task.space.levels.all() and suits_models(task.space)


def fitting(task: Task, effort: Effort, evidence: StopEvidence) -> Search[Stop | None]:
    """None if the searches neither agree nor explain the data, so that populations must try."""
    turns, optima = _Turns(task, effort, evidence), evidence.optima
    while not (reason := fit_verdict(task, effort, evidence)):
        turns.publish()
        if optima.found:
            task.checkpoint()
        yield from watched(turns.next(), turns.charge)
    turns.publish()
    if reason is Reason.STAGNATED and optima.votes < 2 and not evidence.explained:
        return None
    if not task.noisy:
        report_noise(task, (yield from noise_at(task, optima.found[0].end.x)), evidence.spread)
    # The later searches have added points, and the verdict must agree with the standard errors.
    yield from turns.measure(optima.found[0].end.x if task.noisy else task.read_log().best.x)
    return Stop(fit_verdict(task, effort, evidence) or Reason.STAGNATED, fit_explanation(evidence))


class _Turns:
    """Between two of them, all their state is in the evidence."""

    def __init__(self, task: Task, effort: Effort, evidence: StopEvidence) -> None:
        self._task, self._effort, self._evidence = task, effort, evidence
        self._optima, self._starts = evidence.optima, task.starts

    def publish(self) -> None:
        self._evidence.publish(self._task)
        self._task.findings.chance = chance(self._task, self._evidence)

    def charge(self, points: Array, outcomes: Outcomes) -> None:
        self._evidence.spent += len(points)
        self._evidence.spent_locally += len(points)
        self.publish()

    def next(self) -> Search[None]:
        task, evidence, optima = self._task, self._evidence, self._optima
        if not optima.found and (len(self._starts) or not evidence.starts):
            evidence.untuned = every_option(task.space)
            yield from self._search((yield from self._first_start()), "model", votes=1)
        elif optima.found and not evidence.reviewed:
            yield from self._review()
        elif (log := task.read_log()).told and self._beats(log.best.value):
            yield from self._search(log.best.x, "polish", POLISHING_RADIUS)  # an added point
        else:
            yield from self._search(self._new_start(), "new start", since=log.told, votes=1)

    def measure(self, x: Array) -> Search[Sensitivity | None]:
        """The slopes at the best fit. Where one is missing, searches agree for a trivial reason."""
        task, best = self._task, self._optima.found[0]
        if not task.is_feasible(best.end.value):
            return None
        yield from survey(task, x)
        if not Sensitivity.is_known(task.space, log := task.read_log(), x):
            return None
        sensitivity = Sensitivity(task.space, log, x)
        best.trivial = bool(sensitivity.unresolved.any())
        self._optima.publish()
        return sensitivity

    def _first_start(self) -> Search[Array]:
        starts, self._starts = self._starts, self._starts[:0]
        if len(starts) > 1:
            return (yield from evaluate_best(starts, "start")).x
        return starts[0] if len(starts) else centre(self._task)

    def _new_start(self) -> Array:
        task, evidence = self._task, self._evidence
        x = task.rng.random((1, task.dim))
        x = snapped(task.space, Magnitudes(task.space).point(x) if evidence.starts % 2 else x)[0]
        if has_options_left(self._effort, evidence):
            return with_options(task.space, x, evidence.untuned, evidence.retries)
        return x

    def _search(
        self, x: Array, phase: str, radius: float | None = None, since: int = 0, votes: int = 0
    ) -> Search[None]:
        """One search, and its end as evidence. It models the values from ``since`` on."""
        task, evidence, optima = self._task, self._evidence, self._optima
        descent = partial(self._descent, phase=phase, radius=radius, since=since)
        has_choices = task.space.unordered.any()
        end = yield from (holding_choices(task, x, descent) if has_choices else descent(task, x))
        if votes and end.status is Status.STALLED:
            evidence.retries += 1
        elif votes:
            evidence.untuned = without_options(evidence.untuned, options_at(task.space, end.x))
        basin = optima.found[0] if self._is_known(end.value) else None
        if self._beats(end.value):
            log = task.read_log()
            evidence.reviewed, evidence.spread = False, spread_of(log)
            evidence.gained_at, evidence.gained_in = evidence.spent, optima.starts
            if (residuals := log.residuals_at(end.x)) is not None:
                residuals = residuals[log.is_measurement]
                evidence.margin = margin_of(residuals, evidence.error or 0.0, evidence.slope)
        evidence.note(end, votes, basin)

    def _descent(
        self, task: Task, x: Array, phase: str, radius: float | None, since: int
    ) -> Search[End]:
        evidence, region = self._evidence, SquaresRegion(task, x, radius, since)
        region.rival, region.error = self._optima.value, evidence.error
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
        optima, error = self._optima, self._evidence.error or 0.0
        best = self._task.read_log().residuals_at(optima.found[0].end.x) if optima.found else None
        values: deque[float] = deque(maxlen=_WINDOW * (task.dim + 1) // task.workers + 2)

        def may_stop(point: Point, slack: float) -> bool:
            values.append(point.value)
            if best is not None and self._is_known(point.value):
                ours = task.read_log().residuals_at(point.x)
                if (
                    ours is not None
                    and np.square(ours - best).sum() < 2 * self._margin + 4 * error**2
                ):
                    return True
            gain, gap = values[0] - point.value, point.value - optima.value
            return len(values) == values.maxlen and gain < _HEADWAY * gap

        return may_stop

    def _review(self) -> Search[None]:
        """Measure the slopes at a new best fit, judge its residuals, and follow every lead."""
        task, evidence, (x, value) = self._task, self._evidence, self._optima.found[0].end.point
        evidence.reviewed, evidence.explained, evidence.peaked = True, False, False
        if not task.is_feasible(value):
            return
        sensitivity = yield from self.measure(x)
        if (residuals := (log := task.read_log()).residuals_at(x)) is not None:
            residuals = residuals[log.is_measurement]
            has_vanished = value <= max(evidence.margin, (2 * (evidence.error or 0)) ** 2)
            evidence.explained = has_vanished or look_like_noise(residuals, task.dim)
            evidence.peaked = not evidence.explained and hold_a_peak(residuals)
        if sensitivity:
            step = sensitivity.newton_step(held=np.isin(x[sensitivity.reals], (0, 1)))
            lead = yield from evaluate_best(sensitivity.moved(step[None]), "polish")
            if lead.value < value:
                yield from self._search(lead.x, "polish", POLISHING_RADIUS)
        if (task.space.levels[~task.space.unordered] > 0).any():  # the reals may make up for a step
            points, variable = neighbours(task.space, x)
            points = points[~task.space.unordered[variable] & (points != x).any(axis=1)]
            for start in points[(yield Step(points, "polish")).score < math.inf]:
                yield from self._search(start, "polish", POLISHING_RADIUS)

    @property
    def _margin(self) -> float:
        return max(self._evidence.margin, self._optima.margin(self._optima.value))

    def _is_known(self, value: float) -> bool:
        return bool(self._optima.found) and abs(value - self._optima.value) <= self._margin

    def _beats(self, value: float) -> bool:
        return value < self._optima.value and not self._is_known(value)
