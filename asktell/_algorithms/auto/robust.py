"""Which search has the next turn, where a design is the worst of many pieces.

The votes and the stop are those of any other run. There are no populations, which would pay for
every case of every point.
"""

import math
import sys

import numpy as np

from ..._problem.discrete import neighbours, snapped
from ..._problem.space import Array
from ..._search import Outcomes, Search, Task
from ..._search.combinators import until_new, watched
from ..._search.digits import digit_at
from ..._search.optima import BLUR, End, Optimum, Status, gain_that_matters
from ..._search.precision import FINER
from ..worst_case import (
    FINAL_RADIUS,
    FIRST_RADIUS,
    RELIEF,
    Chart,
    Goal,
    Region,
    in_cases,
    with_its_copies,
)
from ..worst_case import worst_case_search as local_search
from .chance import chance
from .crawl import POLISHED
from .evidence import StopEvidence
from .starts import CANDIDATES, centre
from .stop import Effort

_ARRIVED = 0.1  # of each range: a search this near to an optimum is in its basin
_HEADWAY = 0.03  # of its gap to the best design, which a step must promise to close
_UNSEEN = 1e-7  # of the costs' spread, for a cost that falls to 0
_CORNERS = 32  # runs that a result's corners may always take, and else a third of all runs so far


class Robust:
    def __init__(self, task: Task, effort: Effort, evidence: StopEvidence) -> None:
        self._task, self._effort, self._evidence = task, effort, evidence
        self._chart, self._optima = Chart(task.space), evidence.optima
        self._told = task.read_runs().told
        evidence.has_pieces = True
        self._publish()

    def turn(self) -> Search[None]:
        """One local search, or one for each other option of the best design's choices."""
        yield from watched(until_new(self._task, self._turn()), self._charge)
        self._publish()

    def check(self) -> Search[None]:
        """If the best design's corners are few, all are run. One may show it to be worse."""
        task, best = self._task, self._optima.found[0]
        if task.space.tolerances:
            least, spare = self._finest(best.end.value), max(_CORNERS, self._told / 3)
            found = yield from with_its_copies(task, self._chart, best.end.x, least, spare)
            if found.score > best.end.value + self._optima.margin(best.end.value):
                best.end = best.end._replace(value=min(found.score, sys.float_info.max))
                yield from self._search(best.end.x, "polish", FINAL_RADIUS)
                self._evidence.polished = sys.float_info.max
            self._publish()

    def _turn(self) -> Search[None]:
        evidence, optima, space = self._evidence, self._optima, self._task.space
        if not optima.found:
            yield from self._first_search()
        elif evidence.is_ahead:  # through a probe, or a point that the user has added
            best, evidence.gained_at = self._task.read_log().best, evidence.spent
            evidence.note(End(*best, 0, Status.STALLED), 0, self._basin(best.x))
        elif not evidence.reviewed:
            evidence.reviewed = True
            if (is_held := self._chart.is_held).any():
                others, variable = neighbours(space, optima.found[0].end.x)
                for design in snapped(space, others[is_held[variable]]):
                    yield from self._search(design, "neighbours")
        elif not evidence.is_polished:
            yield from self._search(optima.found[0].end.x, "polish", FINAL_RADIUS)
            evidence.polished = optima.value
        else:
            yield from self._search(self._unexplored(), "new start", votes=1)

    def _first_search(self) -> Search[None]:
        """After a failure, a start is tried first in the case that has failed."""
        task, evidence = self._task, self._evidence
        given = snapped(task.space, task.starts) if len(task.starts) else centre(task)[None]
        design = self._unexplored() if evidence.starts else given[0]
        for cases in filter(None, (evidence.binding, range(task.n_cases))):
            found = yield from in_cases(task, self._chart, design, cases, "model")
            if found.score == math.inf:
                break
        evidence.binding = found.binding
        yield from self._search(design, "model", votes=1)

    def _unexplored(self) -> Array:
        task, chart = self._task, self._chart
        designs = [chart.anywhere(task.rng) for _ in range(CANDIDATES)]
        known = chart.of(task.read_runs().x)
        return max(designs, key=lambda x: np.linalg.norm(known - chart.place(x), axis=1).min())

    def _search(
        self, start: Array, phase: str, radius: float = FIRST_RADIUS, votes: int = 0
    ) -> Search[None]:
        """It begins in the cases that bind at the best optimum."""
        task, evidence, optima = self._task, self._evidence, self._optima
        since, is_polish = task.read_runs().told * (phase == "new start"), phase == "polish"
        found = yield from in_cases(task, self._chart, start, evidence.binding, phase)
        if found.score == math.inf and not is_polish:
            evidence.starts += not optima.found
            return
        region = Region(task, self._chart, start, radius, phase, since)
        region.admit([*evidence.binding, *found.binding])
        if (best := (yield from local_search(region, self._goal(is_polish)))) is None:
            return self._note_its_way(region, votes)
        if best.score < optima.value:
            cases = [*best.binding, *([] if task.is_mean else region.binding), *evidence.binding]
            evidence.binding = list(dict.fromkeys(cases))[: task.dim + 1]
            optima.resolution = digit_at(task.read_runs().outcomes.cost, best.outcome.cost)
        status = Status.CONVERGED if best.outcome.is_feasible else Status.STALLED
        if self._is_a_gain(best.score):
            evidence.gained_at = evidence.spent
        evidence.note(End(best.design, best.score, 0, status), votes, self._basin(best.design))

    def _note_its_way(self, region: Region, votes: int) -> None:
        """Of a search that has not beaten the best design. It may agree by place or by cost."""
        optima, (cost, violation) = self._optima, region.standing
        basin, margin = self._basin(region.centre), optima.margin(optima.value)
        is_equal = not (violation or region.is_partial) and cost < optima.value + margin
        value = optima.value + 2 * margin * (not is_equal)
        status = Status.STALLED if violation and not basin else Status.CUT_SHORT
        end = End(region.centre, value, 0, status)
        self._evidence.note(end, votes, optima.found[0] if is_equal else basin)

    def _goal(self, is_polish: bool) -> Goal:
        task, best = self._task, self._optima.value
        if is_polish:
            return Goal(self._worth, self._finest)
        rival = best - self._optima.margin(best) if task.is_feasible(best) else math.inf

        def worth(cost: float) -> float:
            return max(self._worth(cost), _HEADWAY * (cost - rival) * (not task.is_mean))

        return Goal(worth, self._finest, self._has_arrived, rival)

    def _is_a_gain(self, score: float) -> bool:
        if self._task.is_feasible(score):
            return self._optima.beaten_by(score)
        return score < RELIEF * self._optima.value

    def _worth(self, cost: float) -> float:
        """For a search that need only come near enough for another to agree with it."""
        matters = self._task.tol or gain_that_matters(cost, self._evidence.spread or math.inf)
        return max(matters / BLUR, self._optima.resolution, _UNSEEN * self._evidence.spread)

    def _finest(self, cost: float) -> float:
        if not self._effort.polishes:
            return self._worth(cost)
        fine = self._task.tol / FINER or self._worth(cost) * BLUR / POLISHED
        return max(fine, self._optima.resolution)

    def _basin(self, design: Array) -> Optimum | None:
        space, place = self._task.space, self._chart.place(design)
        for each in self._optima.found:
            is_near = np.abs(place - self._chart.place(each.end.x)).max(initial=0) < _ARRIVED
            if is_near and self._chart.are_alike(space.decode(design[None]), each.end.x)[0]:
                return each
        return None

    def _has_arrived(self, region: Region) -> bool:
        """At a known optimum, without beating it."""
        if (basin := self._basin(region.centre)) is None:
            return False
        cost, violation = region.standing
        is_better = not violation and cost < basin.end.value - self._optima.margin(cost)
        return region.is_partial or not is_better

    def _charge(self, points: Array, outcomes: Outcomes) -> None:
        """A step of repeats counts as one run, so that patience ends in any space."""
        before, self._told = self._told, self._task.read_runs().told
        self._evidence.spent += max(self._told - before, 1)
        self._publish()

    def _publish(self) -> None:
        task, evidence = self._task, self._evidence
        outcomes, log = task.read_runs().outcomes, task.read_log()
        if len(costs := outcomes.cost[outcomes.has_value]):
            evidence.spread = float(np.quantile(costs, 0.9) - costs.min())
            evidence.varies |= bool(np.ptp(costs) or np.ptp(outcomes.score[outcomes.has_value]))
        evidence.set_margins()
        is_whole = len(log.x) > 0 and not task.space.tolerances  # else it says nothing of copies
        evidence.is_ahead = is_whole and self._is_a_gain(log.best.value)
        evidence.publish()
        task.findings.chance = chance(evidence)
