"""When `auto` stops, as a function of the evidence."""

from itertools import count
from typing import NamedTuple

from ..._search import Reason
from .chance import elsewhere, support
from .evidence import StopEvidence


class Effort(NamedTuple):
    chance: float  # of a better optimum elsewhere, at which a run is convinced
    patience: float  # evaluations per variable without a gain that matters, before giving up
    noise_share: float  # of its deviation, which response surfaces may leave to gain
    polishes: bool = True  # whether the last few printed digits are sought

    @property
    def votes(self) -> int:
        """That convince, if no search has ended elsewhere."""
        return next(votes for votes in count(1) if elsewhere(votes) <= self.chance)


EFFORTS = {
    "quick": Effort(0.16, 15, 0.5, polishes=False),
    "normal": Effort(0.03, 60, 0.35),
    "thorough": Effort(0.012, 600, 0.1),
}
# Factors on the patience: for some 30 starts of a fit, and for populations to grow tenfold.
_FITS, _POPULATIONS = 5, 25
_SLOW_GAINS = 1.25  # times the evaluations up to the last gain, since a late one foretells others
_RETRIES = 3  # times the votes: 12 starts find a quarter of the box 29 times in 30
_MANY = 3  # rivals, among which no agreement rules out a narrow, deep optimum
_LEAST_SHARE = 1 / 3  # of the starts; if no more agree, the others have stalled who knows where


def verdict(effort: Effort, evidence: StopEvidence) -> Reason | None:
    """Why the run may stop, once its best point is polished."""
    if has_options_left(effort, evidence):
        return None
    if is_convinced(effort, evidence):
        return Reason.CONFIRMED if _is_clear(effort, evidence) else Reason.STAGNATED
    return Reason.STAGNATED if is_out_of_patience(effort, evidence) else None


def is_convinced(effort: Effort, evidence: StopEvidence) -> bool:
    is_unlikely = elsewhere(support(evidence)) <= effort.chance
    return is_unlikely and (evidence.noisy or evidence.optima.found[0].is_settled)


def is_out_of_patience(effort: Effort, evidence: StopEvidence) -> bool:
    factor = 1 if evidence.is_prompt else _FITS if evidence.has_a_fit else _POPULATIONS
    due = _SLOW_GAINS * evidence.gained_at + factor * effort.patience * evidence.task.dim
    return evidence.spent > due and bool(evidence.optima.found) and evidence.starts >= effort.votes


def has_options_left(effort: Effort, evidence: StopEvidence) -> bool:
    """An option may fail or be flat all over, so the tries have an end."""
    return any(evidence.untuned) and evidence.retries < _RETRIES * effort.votes


def _is_clear(effort: Effort, evidence: StopEvidence) -> bool:
    """Whether searches have agreed on the best value, and nothing else explains that."""
    optima, best = evidence.optima, evidence.optima.found[0]
    if best.trivial or evidence.peaked or evidence.noisy or any(evidence.untuned):
        return False
    if not optima.is_reproduced(best) or (optima.may_stall and not effort.polishes):
        return False
    if evidence.explained:
        return best.votes >= effort.votes
    return optima.rivals < _MANY and optima.share > _LEAST_SHARE
