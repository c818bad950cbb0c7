"""How the end of a search enters the evidence, with the few evaluations that this may take."""

import math

from ..._search import Search
from ..._search.basins import no_hill, note_twin
from ..._search.optima import BLUR, End, Optimum, Status
from .choices import without_options
from .evidence import StopEvidence
from .precision import Precision, resolution_at, rounding_at

_FOOT = 0.01  # of the costs' spread; on a longer way down, a few points could miss a hill
_ALIKE = 0.25  # of two ends' distance in value from the best; nearer than this, they are one rival


def count(
    evidence: StopEvidence, end: End, votes: int, basin: Optimum | None = None
) -> Search[None]:
    """``basin`` is the optimum in whose basin the end is known to lie."""
    task, optima = evidence.task, evidence.optima
    if votes and end.status is Status.CONVERGED:
        evidence.untuned = without_options(task.space, evidence.untuned, end.x)
    if math.isfinite(end.value):
        if optima.found and not basin:
            basin = yield from _basin(evidence, end)
        if not basin and optima.is_nearly_best(end):
            end = end._replace(status=Status.STALLED)
        # The resolution often goes with the value, and the first few values may not show it.
        is_unknown = evidence.precision == Precision.ROUNDED and not optima.resolution
        if optima.beaten_by(end.value) or is_unknown:
            optima.resolution = yield from resolution_at(task, evidence.precision, end.x)
            if evidence.is_exact:
                optima.rounding = yield from rounding_at(task, end.point, evidence.spread)
    evidence.note(end, votes, basin)


def is_downhill_to_the_best(evidence: StopEvidence, end: End) -> Search[bool]:
    """Whether a search has stalled in the best optimum's basin."""
    optima = evidence.optima
    is_behind = end.status is Status.CONVERGED and optima.value < end.value
    return is_behind and (yield from _in_the_best_basin(evidence, end))


def _in_the_best_basin(evidence: StopEvidence, end: End) -> Search[bool]:
    """Steps lead downhill too, so the values must be exact or their grain fine."""
    optima, best = evidence.optima, evidence.optima.found[0].end
    is_smooth = evidence.is_exact or (optima.resolution and not optima.has_steps(best.value))
    if not is_smooth or (optima.is_coarse and not end.has_slope):
        return False
    is_low = optima.is_coarse or abs(end.value - best.value) < _FOOT * evidence.spread
    margin = BLUR * optima.resolution or optima.finest(end.value)
    return is_low and (yield from no_hill(evidence.task, best.point, end.point, margin))


def _basin(evidence: StopEvidence, end: End) -> Search[Optimum | None]:
    """The known optimum whose basin an end lies in."""
    optima, best, gap = evidence.optima, evidence.optima.found[0], end.value - evidence.optima.value
    if end.status is Status.CUT_SHORT and not optima.is_coarse:
        return best if 0 <= gap < BLUR * optima.margin(end.value) else optima.match(end)
    yield from note_twin(evidence.task, optima, end)
    if match := optima.match(end):
        return match
    if (yield from _in_the_best_basin(evidence, end)):
        return best
    others = optima.found[1:] if optima.is_coarse else []
    return next((each for each in others if abs(each.end.value - end.value) < _ALIKE * gap), None)
