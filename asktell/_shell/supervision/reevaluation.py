"""Which point to believe best under noise, found by evaluating the contenders again."""

import math

import numpy as np

from ..._problem.space import Array
from ..._search import Reason, Search, Step, Stop, Task
from ..._search.combinators import Paused
from ..._search.outcomes import Outcomes
from ..._search.packing import packed, unpacked

_PHASE = "re-evaluation"
_FIRST_AUDIT = 30  # evaluations
_GROWTH = 1.3  # of the run, from one audit to the next
_PER_REPEAT, _MOST_REPEATS = 200, 25  # a repeat for so many evaluations keeps the audits cheap
_LAST_REPEATS = 6  # at least, in the audit that decides the result
_LUCKY = 2  # samples that get a second look in each


def audited(task: Task, search: Search[Stop], sets_checkpoints: bool) -> Search[Stop]:
    """Interrupt a search now and then, to keep an estimate of its best point in the findings.

    A cap may end the run at any moment, so the estimate cannot wait for the end.
    """
    audit, paused = _Audit(task, sets_checkpoints), Paused(search)
    while paused.step is not None:
        if audit.spent >= audit.due:
            yield from audit.race(audit.repeats)
        points = paused.step.points.copy()
        outcomes = yield paused.step
        audit.charge(points, outcomes)
        paused.send(outcomes)
    yield from audit.race(repeats := max(audit.repeats, _LAST_REPEATS))
    stop = paused.result
    if stop.reason is Reason.NO_VALID_VALUE or not (yield from audit.conclude(2 * repeats)):
        return stop
    return Stop(stop.reason, f"{stop.message} The value is a mean of {2 * repeats} evaluations.")


class _Contender:
    """A point with its re-evaluations. The sample that drew attention to it does not count."""

    def __init__(self, x: Array, n_constraints: int) -> None:
        self.x = x
        self.outcomes = Outcomes(np.empty(0), np.empty((0, n_constraints)))

    def record(self, outcomes: Outcomes) -> None:
        self.outcomes = Outcomes.joined([self.outcomes, outcomes[outcomes.has_value]])

    @property
    def score(self) -> float:
        """By a mean that leaves out the extremes, so that one false value decides nothing."""
        count = len(self.outcomes)
        if not count:
            return math.inf
        first, last = int(count > 1), count - (count > 2)  # of two values, the worse one
        ordered = Outcomes(np.sort(self.outcomes.cost), np.sort(self.outcomes.constraints, axis=0))
        return float(ordered[first:last].mean.score)

    @property
    def error(self) -> float:
        count = len(self.outcomes)
        return float(self.outcomes.cost.std(ddof=1) / math.sqrt(count)) if count > 1 else 0.0


class _Audit:
    """For a search that sets checkpoints, all its state is in the findings and the log."""

    def __init__(self, task: Task, reads_log: bool) -> None:
        self._task, self._reads_log, state = task, reads_log, task.findings.audit
        self._steps: list[tuple[Array, Array]] = []  # the points and scores since the last audit
        self.spent: int = state.get("spent", 0)  # by the search
        self.due: int = state.get("due", _FIRST_AUDIT)
        self._since: int = state.get("since", 0)  # the place in the log after the last audit
        self._winner: _Contender | None = None
        if "winner" in state:
            x, cost, constraints = unpacked(state["winner"])
            self._winner = _Contender(x, task.n_constraints)
            self._winner.record(Outcomes(cost, constraints))

    @property
    def repeats(self) -> int:
        return min(max(2, self.spent // _PER_REPEAT), _MOST_REPEATS)

    def charge(self, points: Array, outcomes: Outcomes) -> None:
        self.spent += len(points)
        if self._reads_log:
            self._keep(spent=self.spent)
        else:
            self._steps.append((points, outcomes.score.copy()))

    def race(self, repeats: int) -> Search[None]:
        if self._reads_log:
            log = self._task.read_log()
            log = log.only((log.arrival >= self._since) & ~log.is_added)
            self._steps = [(log.x, log.outcomes.score)] * bool(len(log.x))
        if self._steps:
            points, scores = map(np.concatenate, zip(*self._steps, strict=True))
            yield from self._race(points, scores, repeats)
        self._steps, self.due = [], max(int(_GROWTH * self.spent), self.spent + 2 * _FIRST_AUDIT)
        if self._reads_log:
            self._since = self._task.read_log().told
            self._keep(due=self.due, since=self._since)
            if winner := self._winner:
                x, outcomes = winner.x, winner.outcomes
                self._keep(winner=packed([x, outcomes.cost, outcomes.constraints]))

    def _keep(self, **state: object) -> None:
        self._task.findings.audit = self._task.findings.audit | state

    def _race(self, points: Array, values: Array, repeats: int) -> Search[None]:
        """Re-evaluate the contenders among the latest points, beside the last winner.

        The middle of the better recent points comes first, as it averages out their luck. It
        loses only to a point that is clearly better. A model that names a point has averaged more.
        """
        if (believed := self._task.findings.believed) is not None:
            yield from self._follow(np.array(believed))
            return
        recent = max(20, len(points) // 5)
        good = points[-recent:][values[-recent:].argsort(kind="stable")]
        good = good[: (len(good) + 1) // 2]
        middle = np.where(self._task.space.unordered, good[0], good.mean(axis=0))
        lucky = [points[i] for i in values.argsort()[:_LUCKY] if math.isfinite(values[i])]
        named = [np.array(x) for x, _ in self._task.findings.optima[:1]]
        if not lucky and self._winner is None:
            return
        field = [_Contender(x, self._task.n_constraints) for x in (middle, *named, *lucky)]
        field[1:1] = [self._winner] if self._winner else []
        yield from self._measure(field, repeats)
        winner, lowest = field[0], min(field, key=lambda each: each.score)
        if lowest is not winner:
            yield from self._measure([winner, lowest], repeats)
            if not winner.score - lowest.score <= math.hypot(winner.error, lowest.error):
                winner = lowest
        self._publish(winner)

    def _follow(self, x: Array) -> Search[None]:
        if self._winner is None or (self._winner.x != x).any():
            yield from self._measure([named := _Contender(x, self._task.n_constraints)], 2)
            self._publish(named)

    def conclude(self, repeats: int) -> Search[bool]:
        """Measure the winner afresh, since the values that made it win were lucky on average."""
        if self._winner is None:
            return False
        fresh = _Contender(self._winner.x, self._task.n_constraints)
        yield from self._measure([fresh], repeats)
        self._publish(fresh)
        return self._winner is fresh

    def _measure(self, field: list[_Contender], repeats: int) -> Search[None]:
        points = np.repeat([each.x for each in field], repeats, axis=0)
        outcomes = yield Step(points, _PHASE)
        for i, each in enumerate(field):
            each.record(outcomes[i * repeats : (i + 1) * repeats])

    def _publish(self, winner: _Contender) -> None:
        if len(winner.outcomes) > 1:
            mean = winner.outcomes.mean
            estimate = (winner.x.tolist(), float(mean.cost), winner.error, float(mean.violation))
            self._winner, self._task.findings.estimate = winner, estimate
