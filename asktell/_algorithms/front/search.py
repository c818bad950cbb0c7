"""The loop: fill the front while that pays, start anew in between, and stop when neither does."""

from dataclasses import asdict, fields, replace

import numpy as np

from ..._problem.discrete import neighbours, snapped
from ..._problem.space import Array
from ..._search import LogView, Search, Step, Stop, Task
from ..._search.combinators import until_new, watched
from ..._search.pareto import balanced
from ..worst_case import Chart, Window
from .archive import Archive
from .filling import learn, proposals
from .starts import descent, jumps, most_promising
from .stop import EFFORTS, Effort, FrontEvidence, verdict

_RICHEST = 0.05  # a step's gain counts as no more, so that early gains are soon forgotten
_PIECE = 10  # times a step's gain that matters, for a start to have added a piece
# The rates of gain below which jumps and new starts begin, and the share of evaluations for each.
_JUMPS_BELOW, _STARTS_BELOW, _SHARE = 2e-3, 2e-4, 0.07
_YOUNG = 6  # evaluations per variable, before which the front is too poor to jump from
_HOPELESS = 180  # evaluations, as many as any search spends on failures
_OPENING = 0.4  # of each range: the window whose star opens the search
_CROWD, _SHARING = 200, 4  # for each so many points, one more step shares a fit; and at most
_ROUND = 3  # steps between two checkpoints
_REPEATS = 3  # of each point of the front, under noise


def front_search(task: Task, effort_name: str) -> Search[Stop]:
    effort = EFFORTS[effort_name]
    controller = _Controller(task, effort)
    while not (task.auto_stop and (stop := verdict(effort, controller.evidence, task.dim))):
        yield from until_new(task, controller.turn())
        task.checkpoint()
    return stop


class _Controller:
    """Between two turns, all its state is in the findings."""

    def __init__(self, task: Task, effort: Effort) -> None:
        self._task, self._effort, self._chart = task, effort, Chart(task.space)
        record, names = task.findings.record, {each.name for each in fields(FrontEvidence)}
        is_own = "on_jumps" in record
        self.evidence = FrontEvidence(**{name: record[name] for name in names if is_own})
        self._archive = Archive(task, task.findings.under_way.get("front", {}), task.read_log())
        task.offer.choose, task.offer.urgent = self._offered, True
        self._publish()

    def turn(self) -> Search[None]:
        self._archive.update(self._task.read_log())
        yield from watched(self._turn(), self._charge)
        self._publish()

    def _turn(self) -> Search[None]:
        task, evidence = self._task, self.evidence
        is_filled = task.auto_stop and evidence.rate < self._effort.gain
        spare = _SHARE * evidence.spent * (evidence.spent > _YOUNG * (task.dim + 1))
        if not evidence.spent:
            yield from self._opening()
        elif not len(self._archive.rows):
            yield from self._feasible_point()
        elif is_filled or (evidence.rate < _STARTS_BELOW and evidence.on_starts < spare):
            yield from self._new_start()
        elif evidence.rate < _JUMPS_BELOW and evidence.on_jumps < spare:
            evidence.on_jumps += task.workers
            yield from self._run(jumps(task, self._archive, task.workers), "new start")
        else:
            for _ in range(_ROUND):
                yield from self._fill()

    def _opening(self) -> Search[None]:
        """A step along each axis, unless enough points were given.

        Every other one goes outward, if it can. Else a slope that all share would look like a bowl.
        """
        task, chart = self._task, self._chart
        centre = snapped(task.space, np.vstack([task.starts, task.space.middle])[:1])[0]
        star = Window(chart, centre, np.full(chart.width, _OPENING)).star
        inward, outward = np.split(star[1:], 2)
        has_room = np.abs(outward - centre).max(axis=1) > np.abs(inward - centre).max(axis=1) / 2
        is_turned = has_room & (np.arange(len(inward)) % 2 == 1)
        points = np.vstack([centre, np.where(is_turned[:, None], outward, inward)])
        yield from self._run(points[: 1 if len(self._archive.log.x) > task.dim else None], "model")

    def _feasible_point(self) -> Search[None]:
        """A start that fails at once counts only after many such."""
        task, archive, evidence = self._task, self._archive, self.evidence
        if not evidence.starts and len(archive.log.x) and archive.log.best.value < np.inf:
            yield from self._descent(archive.log.best.x, "model")
            evidence.starts += 1
        else:
            told = archive.log.told
            yield from self._descent(self._chart.anywhere(task.rng), "new start")
            is_lost = np.isinf(archive.log.outcomes.score[archive.log.arrival >= told]).all()
            evidence.starts += not is_lost or evidence.spent > _HOPELESS

    def _fill(self) -> Search[None]:
        task, archive, evidence = self._task, self._archive, self.evidence
        known, pending = archive.front, archive.log.pending
        count = max(task.workers, min(len(archive.log.x) // _CROWD, _SHARING)) * bool(len(known))
        tried = proposals(self._chart, archive, task.rng, pending, count) if count else []
        yield from self._run(np.array([each.design for each in tried]), "front")
        evidence.spent += not tried
        for gain in [learn(archive, each, known) for each in tried] or [0]:
            rate = min(evidence.rate, _RICHEST)
            evidence.rate = rate + (min(gain, _RICHEST) - rate) / (task.dim + 2)

    def _new_start(self) -> Search[None]:
        """Jumps, and then a descent: by turns from the best of those, and from anywhere.

        The first start also tries the other options of each choice.
        """
        task, chart, archive, evidence = self._task, self._chart, self._archive, self.evidence
        spent, told, known = evidence.spent, archive.log.told, archive.front
        if not evidence.on_starts and chart.is_held.any():
            others, axis = neighbours(task.space, archive.log.x[archive.rows[balanced(known)]])
            for other in others[chart.is_held[axis]]:
                yield from self._descent(other, "neighbours")
        if len(archive.rows):
            yield from self._run(points := jumps(task, archive, task.dim + 2), "new start")
            start = None if evidence.starts % 2 else most_promising(archive, points)
            start = chart.anywhere(task.rng) if start is None else start
            yield from self._descent(start, "new start")
        gain = archive.gain_since(known, np.flatnonzero(archive.log.arrival >= told))
        evidence.starts, evidence.fruitless = evidence.starts + 1, evidence.fruitless + 1
        evidence.on_starts += evidence.spent - spent
        if gain > _PIECE * self._effort.gain:
            evidence.fruitless, evidence.rate = 0, max(evidence.rate, min(gain, _RICHEST))

    def _descent(self, start: Array, phase: str) -> Search[None]:
        return descent(self._task, self._chart, self._archive, start, phase)

    def _run(self, points: Array, phase: str) -> Search[None]:
        """Under noise, a point that joins the front is repeated until it leaves, or has held."""
        task, archive = self._task, self._archive
        for _ in range(_REPEATS):
            if len(points):
                yield Step(points, phase)
                archive.update(task.read_log())
            is_unsure = task.noisy & (archive.counts[archive.rows] < _REPEATS)
            points, phase = archive.log.x[archive.rows[is_unsure]], "re-evaluation"

    def _charge(self, points: Array, _: object) -> None:
        self.evidence.spent += len(points)

    def _publish(self) -> None:
        findings, evidence, archive = self._task.findings, self.evidence, self._archive
        evidence.size, evidence.rate = len(archive.rows), float(evidence.rate)
        findings.record = asdict(evidence)
        findings.under_way = {"front": archive.to_data()}
        findings.starts, findings.agreeing = evidence.starts, evidence.fruitless

    def _offered(self, log: LogView) -> Step | None:
        archive = Archive(self._task, self._archive.to_data(), log)
        if not len(archive.rows):
            return None
        rng = np.random.default_rng([log.told, len(log.pending)])
        for proposal in proposals(self._chart, archive, rng, log.pending, 1):
            return Step(proposal.design[None], "front")
        return Step(jumps(replace(self._task, rng=rng), archive, 1), "new start")
