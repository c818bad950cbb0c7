"""The searches of `auto`, as turns. Between two turns, all their state is in the findings."""

import math
from contextlib import suppress
from functools import partial

from ..._problem.space import Array
from ..._search import Point, Search, Task, best_of, better
from ..._search.basins import is_trivial
from ..._search.combinators import watched
from ..._search.gene_matrix import GeneMatrix
from ..._search.optima import End, Status
from ..._search.outcomes import Outcomes
from ..._search.packing import Outdated, packed, unpack_into
from ..local.descent import descent
from ..local.model_search import near_the_best, suits_models
from ..local.response_surface import suits_surfaces
from ..local.trust_region import TrustRegion
from .averaging import averaging
from .chance import chance
from .choices import every_option
from .counting import count
from .evidence import StopEvidence
from .local_searches import LocalSearches
from .opening import is_walled, opening
from .plan import LOCAL, POPULATIONS, Plan
from .populations import Populations
from .precision import Precision, report_noise, resolution_at, spread_of
from .stop import Effort, has_the_votes, rounds_are_done

_LOUD = 5e-3  # of the costs' spread: noise that only populations see through
_PATIENCE, _PATIENCE_PER_VARIABLE = 240, 36  # steps; even an ill-conditioned fit seldom needs more
_SUBRANGES = 100  # of each variable, for the coverage that is reported


class Portfolio:
    def __init__(self, task: Task, effort: Effort, evidence: StopEvidence, parts: frozenset[str]):
        self._task, self._effort, self._evidence, self._parts = task, effort, evidence, parts
        self._local = LocalSearches(task, effort, evidence)
        self._plan = Plan(task.dim, "reward" in parts)
        self._matrix = GeneMatrix(task.dim, _SUBRANGES)
        self._populations = Populations(task, evidence, self._plan, "surrogate" in parts)
        self._take_up(task.findings.under_way)
        self._publish_evidence()
        if evidence.precision:
            self._make_offers()

    @property
    def is_busy(self) -> bool:
        """With something that a stop has to wait for."""
        return not self._evidence.precision or self._plan.is_polishing

    def turn(self) -> Search[object]:
        """The opening, one local search, or one generation of a population."""
        if not self._evidence.precision:
            return self._charged(LOCAL, self._open())
        if self._evidence.may_average:
            return self._charged(
                LOCAL, averaging(self._task, self._effort, self._evidence, self._plan)
            )
        if self._plan.is_polishing or self._is_populations_turn:
            return self._charged(POPULATIONS, self._populations.generation())
        return self._charged(LOCAL, self._local_search())

    def review(self) -> Search[object]:
        """What must be looked into before a stop. It may overturn the verdict."""
        return self._charged(LOCAL, self._review())

    def publish(self) -> None:
        self._publish_evidence()
        parts = {"plan": self._plan, "matrix": self._matrix, "cma": self._populations.evolution}
        self._task.findings.under_way = {name: packed(part) for name, part in parts.items()}

    def _publish_evidence(self) -> None:
        evidence = self._evidence
        evidence.is_ahead = evidence.optima.beaten_by(self._plan.best.value)
        evidence.publish(self._task)
        self._task.findings.chance = chance(self._task, evidence)

    def _take_up(self, data: dict[str, object]) -> None:
        """What another release has left in another form is begun anew."""
        with suppress(Outdated):
            unpack_into(self._matrix, data.get("matrix"))
            unpack_into(self._plan, data.get("plan"))
            evolution = self._populations.new(self._plan.best.x)
            unpack_into(evolution, data.get("cma"))
            self._populations.evolution = evolution

    @property
    def _is_populations_turn(self) -> bool:
        if not {LOCAL, POPULATIONS} <= self._parts:
            return POPULATIONS in self._parts
        is_over = self._task.auto_stop and rounds_are_done(self._effort, self._evidence)
        return not is_over and (self._evidence.noisy or self._plan.turn == POPULATIONS)

    def _open(self) -> Search[None]:
        task, evidence, plan = self._task, self._evidence, self._plan
        end, precision, noise = yield from opening(task)
        spread = spread_of(task.read_log())
        report_noise(task, noise, spread)
        evidence.noisy = task.noisy or noise > (_LOUD * spread if suits_models(task.space) else 0)
        evidence.optima.spread = spread
        if not evidence.noisy:  # or else populations average the noise away
            evidence.optima.resolution = yield from resolution_at(task, precision, end.x)
            evidence.optima.publish()
        evidence.precision, evidence.spread = precision.value, spread
        evidence.varies |= spread > 0
        evidence.untuned = every_option(task.space)
        plan.charge(LOCAL, 0, end.point)
        evidence.walled, plan.mean = is_walled(task), end.x
        plan.may_sweep = (
            precision is Precision.EXACT and not evidence.walled and "sweep" in self._parts
        )
        if not evidence.starts:  # or else it has begun at an earlier optimum, and has no vote
            plan.start, plan.axes = end.x, end.storable.axes
            plan.phase = "model" if self._local.uses_models else "descent"
        evidence.may_average = task.noisy and suits_surfaces(task)
        self._make_offers()

    def _local_search(self) -> Search[None]:
        task, plan, local = self._task, self._plan, self._local
        if plan.may_sweep:
            plan.may_sweep = yield from local.sweep(plan.best)
        elif plan.start is not None:
            yield from self._independent(plan.start)
        elif self._is_unpolished and self._wants_polish:
            yield from self._polish()
        elif (log := task.read_log()).best.value < plan.best.value:
            plan.charge(LOCAL, 0, log.best)  # it was added, or given to a free worker
            yield from local.follow_up(log.best)
        else:
            plan.since, plan.phase = log.told, "new start"
            x = yield from local.new_start(plan.since)
            plan.axes = yield from local.known_axes(x)
            yield from self._independent(x)

    def _independent(self, x: Array) -> Search[None]:
        """A descent that is slow gives way to a population, and goes on at its next turn."""
        task, plan, local, optima = self._task, self._plan, self._local, self._evidence.optima
        steps, limit = 0, _PATIENCE + _PATIENCE_PER_VARIABLE * task.dim

        def may_stop(point: Point, slack: float) -> bool:
            nonlocal steps
            steps += not local.uses_models
            plan.start = point.x  # in case the search has to begin anew
            task.findings.under_way = task.findings.under_way | {"plan": packed(plan)}
            return optima.is_redundant(point, slack) or steps > limit

        if not local.uses_models:
            end = yield from descent(task, x, may_stop, plan.phase, plan.axes)
        elif plan.phase == "model" and not self._evidence.noisy:  # the opening has crawled to here
            best = better(plan.best, task.read_log().best)
            has_slope = self._evidence.varies and task.is_feasible(best.value)
            end = End(*best, 0.0, Status.CONVERGED if has_slope else Status.STALLED)
            end = yield from local.modelled.continued(end, may_stop, plan.phase)
        elif plan.start is not None and (log := task.read_log()).told > plan.since:
            region = TrustRegion.around_best(local.modelled.coarse_task, log, plan.since)
            end = yield from local.modelled.search(region, may_stop, plan.phase)
        else:
            region = TrustRegion(local.modelled.coarse_task, x, since=plan.since)
            end = yield from local.modelled.search(region, may_stop, plan.phase)
        if steps > limit and end.status is Status.CUT_SHORT:
            plan.start, plan.axes, plan.rugged = end.x, end.storable.axes, True
            return
        plan.start, plan.axes, votes = None, None, optima.votes
        yield from count(task, self._evidence, end, votes=1)
        is_lost = end.status is Status.STALLED and not 0 < votes < optima.votes
        if has_the_votes(self._effort, self._evidence):  # what is left is for populations
            plan.rugged = is_lost or not (task.auto_stop and optima.found[0].is_settled)
        else:
            plan.rugged = is_lost or not (optima.unanimous or optima.has_majority)

    def _review(self) -> Search[None]:
        task, plan, optima = self._task, self._plan, self._evidence.optima
        if self._evidence.noisy:
            return
        yield from self._local.follow_up(better(plan.best, task.read_log().best))
        while self._is_unpolished and not plan.is_polishing:
            yield from self._polish()
            if not plan.is_polishing:
                yield from self._local.try_neighbours()
        is_agreed = has_the_votes(self._effort, self._evidence) and not plan.is_polishing
        if is_agreed and (best := optima.found[0]).trivial is None:
            is_exact = self._evidence.precision == Precision.EXACT
            best.trivial = yield from is_trivial(
                task, best.end.x, optima.finest(optima.value), is_exact
            )
            optima.publish()
            plan.rugged &= not best.trivial
            yield from self._local.follow_up(plan.best)

    @property
    def _is_unpolished(self) -> bool:
        optima = self._evidence.optima
        return self._plan.polished - optima.value > optima.margin(optima.value)

    @property
    def _wants_polish(self) -> bool:
        """Before a stop is in sight."""
        optima = self._evidence.optima
        if optima.is_coarse:
            return has_the_votes(self._effort, self._evidence)
        return optima.has_majority and optima.found[0].is_in_doubt

    def _polish(self) -> Search[None]:
        plan, optima = self._plan, self._evidence.optima
        plan.is_polishing = yield from self._local.polish()
        if plan.is_polishing:
            self._populations.evolution = None  # a round under way begins anew later
        else:
            plan.polished = optima.value

    def _make_offers(self) -> None:
        if suits_models(self._task.space):
            self._task.offer.choose = partial(near_the_best, self._task, self._evidence.optima)

    def _charged(self, kind: str, search: Search[None]) -> Search[object]:
        return watched(search, partial(self._charge, kind))

    def _charge(self, kind: str, points: Array, outcomes: Outcomes) -> None:
        evidence, findings, values = self._evidence, self._task.findings, outcomes.score
        before, best = self._plan.best.value, best_of(points, values)
        if not evidence.varies:
            evidence.varies = len({*values.tolist(), before} - {math.inf}) > 1
        evidence.spent += len(points)
        evidence.spent_locally += len(points) * (kind == LOCAL)
        if before - best.value > evidence.optima.margin(best.value):
            evidence.gained_at = evidence.spent
        self._plan.charge(kind, len(points), best, evidence.optima.is_coarse)
        self._publish_evidence()
        if findings.coverage != 1:
            self._matrix.mark(points)
            findings.coverage = self._matrix.completion
