"""How the end of a search enters the evidence, with the few evaluations that this may take."""

import math

from ..._problem.discrete import options_at
from ..._search import Search, Task
from ..._search.basins import no_hill, note_twin
from ..._search.optima import BLUR, End, Optimum, Status
from .choices import without_options
from .evidence import StopEvidence
from .precision import Precision, resolution_at, rounding_at

_FOOT = 0.01  # of the costs' spread; on a longer way down, a few points could miss a hill
_ALIKE = 0.25  # of two ends' distance in value from the best; nearer than this, they are one rival


def count(task: Task, evidence: StopEvidence, end: End, votes: int) -> Search[None]:
    optima, basin = evidence.optima, None
    if votes and end.status is Status.CONVERGED:
        evidence.untuned = without_options(evidence.untuned, options_at(task.space, end.x))
    if math.isfinite(end.value) and not evidence.noisy:
        if optima.found:
            basin = yield from _basin(task, evidence, end)
        if not basin and optima.is_nearly_best(end):
            end = end._replace(status=Status.STALLED)
        if optima.beaten_by(end.value):  # the resolution often goes with the value
            optima.resolution = yield from resolution_at(task, evidence.precision, end.x)
            if evidence.precision == Precision.EXACT:
                optima.rounding = yield from rounding_at(task, end.point, evidence.spread)
    evidence.note(end, votes, basin)


def _basin(task: Task, evidence: StopEvidence, end: End) -> Search[Optimum | None]:
    """The known optimum whose basin an end lies in."""
    optima, best, gap = evidence.optima, evidence.optima.found[0], end.value - evidence.optima.value
    margin = optima.margin(end.value)
    if optima.is_coarse:
        alike = (
            each for each in optima.found[1:] if abs(each.end.value - end.value) < _ALIKE * gap
        )
        return optima.match(end) or next(alike, None)
    if end.status is Status.CUT_SHORT:
        return best if 0 <= gap < BLUR * margin else optima.match(end)
    yield from note_twin(task, optima, end)
    has_steps = evidence.precision != Precision.EXACT  # they lead downhill too
    if (match := optima.match(end)) or has_steps:
        return match
    is_low = abs(gap) < _FOOT * evidence.spread
    return (
        best if is_low and (yield from no_hill(task, best.end.point, end.point, margin)) else None
    )
