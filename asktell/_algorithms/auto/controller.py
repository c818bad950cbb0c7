"""Which search has the next turn. Between two turns, all their state is in the findings."""

import math
from contextlib import suppress
from functools import partial

from ..._problem.space import Array
from ..._search import Outcomes, Search, Task, best_of
from ..._search.combinators import watched
from ..._search.gene_matrix import GeneMatrix
from ..._search.packing import Outdated, packed, unpack_into
from ..local.model_search import near_the_best, suits_models
from .averaging import Averaging
from .chance import chance
from .descents import Descents
from .evidence import Kind, StopEvidence
from .fitting import Fitting
from .modelled import Modelled
from .opening import opening
from .plan import Plan
from .populations import Populations
from .searches import LocalSearches
from .stop import Effort, has_options_left, is_convinced, verdict

PARTS = frozenset({"local searches", "sweep", "populations"})
"""What an ablation can leave out."""

_SEARCHES: dict[Kind, type[LocalSearches]] = {
    Kind.DESCENTS: Descents,
    Kind.MODELS: Modelled,
    Kind.FITS: Fitting,
    Kind.AVERAGING: Averaging,
}
_SUBRANGES = 100  # of each variable, for the coverage that is reported
# Evaluations per variable that populations wait for, if they are a poor match for local searches.
_HEAD_START = 300


class Controller:
    def __init__(self, task: Task, effort: Effort, evidence: StopEvidence, parts: frozenset[str]):
        self._task, self._effort, self._evidence, self._parts = task, effort, evidence, parts
        self._plan, self._matrix = Plan(task.dim), GeneMatrix(task.dim, _SUBRANGES)
        self._plan.may_sweep = "sweep" in parts and not evidence.starts
        self._populations = Populations(task, evidence, self._plan)
        with suppress(Outdated):  # what another release has left in another form is begun anew
            data = task.findings.under_way
            unpack_into(self._matrix, data.get("matrix"))
            unpack_into(self._plan, data.get("plan"))
            unpack_into(evolution := self._populations.new(self._plan.best.x), data.get("cma"))
            self._populations.evolution = evolution
        self._publish_evidence()
        self._make_offers()

    def turn(self) -> Search[None]:
        """The opening, one local search, or one generation of a population."""
        return self._taken(self._turn())

    def check(self) -> Search[None]:
        """The last look before a stop. It may overturn the verdict."""
        self._plan.note(self._task.read_log().best)
        return self._taken(self._local.check())

    @property
    def _local(self) -> LocalSearches:
        kind = _SEARCHES[self._evidence.kind]
        return kind(self._task, self._effort, self._evidence, self._plan)

    def _turn(self) -> Search[None]:
        evidence, plan, local = self._evidence, self._plan, self._local
        is_ending = bool(verdict(self._effort, evidence)) and not evidence.is_polished
        if not (evidence.precision or evidence.kind is Kind.FITS):
            end = yield from opening(self._task, evidence, self._effort.polishes)
            plan.note(end.point)
            plan.mean = end.x
            self._make_offers()
            yield from self._local.take_over(end)
        elif plan.is_polishing:
            yield from self._populations.polish(local)
        else:
            before, is_local = evidence.spent, is_ending or not self._is_populations_turn()
            if is_local:
                yield from self._local_search(is_ending)
            else:
                yield from self._populations.generation(local)
            plan.share(evidence.spent - before, is_local)

    def _local_search(self, is_ending: bool) -> Search[None]:
        """What the best point needs comes first, and then a new start."""
        evidence, plan, local = self._evidence, self._plan, self._local
        if evidence.optima.found and (plan.start is None or is_ending):
            best = self._task.read_log().best
            is_foreign = best.value < plan.best.value  # it was added, or given to a free worker
            plan.note(best)
            is_left = is_foreign or is_ending or not self._populations.evolution
            if is_left and evidence.is_beaten_by(plan.best.value):
                return (yield from local.follow_up(plan.best))
        if evidence.optima.found and not evidence.reviewed:
            yield from local.review()
            evidence.reviewed = True
        elif is_ending or (local.wants_polish and not evidence.is_polished):
            evidence.polished = evidence.optima.value
            yield from local.polish()
            if plan.is_polishing:
                self._populations.evolution = None  # a round under way begins anew later
        else:
            yield from local.start()

    def _is_populations_turn(self) -> bool:
        task, evidence, plan = self._task, self._evidence, self._plan
        if not {"local searches", "populations"} <= self._parts:
            return "populations" in self._parts
        if evidence.noisy:
            return not evidence.may_average
        if has_options_left(self._effort, evidence):
            return False
        if not task.auto_stop and is_convinced(self._effort, evidence) and evidence.is_polished:
            plan.rugged = True  # what is left is for populations
        is_early = evidence.spent < _HEAD_START * task.dim
        is_inside = task.n_constraints > 0 and task.is_feasible(plan.best.value)
        if not plan.rugged or (is_early and (evidence.is_prompt or is_inside)):
            plan.lead = 0.0
            return False
        return plan.lead >= 0

    def _make_offers(self) -> None:
        if self._evidence.precision and suits_models(self._task.space):
            self._task.offer.choose = partial(near_the_best, self._task, self._evidence.optima)

    def _taken(self, turn: Search[None]) -> Search[None]:
        yield from watched(turn, self._charge)
        self._publish_evidence()
        parts = {"plan": self._plan, "matrix": self._matrix, "cma": self._populations.evolution}
        self._task.findings.under_way = {name: packed(part) for name, part in parts.items()}

    def _charge(self, points: Array, outcomes: Outcomes) -> None:
        evidence, findings, values = self._evidence, self._task.findings, outcomes.score
        before, best = self._plan.best.value, best_of(points, values)
        if not evidence.varies:
            evidence.varies = len({*values.tolist(), before} - {math.inf}) > 1
        evidence.charge(len(points), before, best.value)
        self._plan.note(best)
        self._publish_evidence()
        if findings.coverage != 1:
            self._matrix.mark(points)
            findings.coverage = self._matrix.completion

    def _publish_evidence(self) -> None:
        evidence = self._evidence
        evidence.is_ahead = evidence.is_beaten_by(self._plan.best.value)
        evidence.is_busy = self._plan.is_polishing
        evidence.publish()
        self._task.findings.chance = chance(evidence)
