"""When `auto` stops: the verdict and its explanation, as functions of the evidence."""

from typing import NamedTuple

from ..._search import Reason, Task
from ..._search.basins import PLATEAU
from ..._search.optima import Optima
from .evidence import StopEvidence


class Effort(NamedTuple):
    votes: int  # that confirm an optimum with no rival
    starts: int  # before giving up
    rounds: int  # of populations, before giving up
    idle_rounds: int  # of those, that must have brought nothing
    patience: float  # evaluations per variable without a gain that matters, if the digits are few
    surfaces: int  # that must agree, under noise
    noise_share: float  # of its deviation, which they may leave to gain
    evolves: bool  # whether populations follow them


EFFORTS = {
    "quick": Effort(2, 6, 2, 0, 15, 1, 0.25, False),
    "normal": Effort(4, 60, 4, 2, 60, 2, 0.25, False),
    "thorough": Effort(6, 300, 6, 3, 1500, 3, 0.1, True),
}
# The factor on the votes for 0, 1, 2, 3, and 4 or more rivals. The more optima have been seen,
# the more are unseen, and the smaller are their basins.
_RIVALRY = 1, 1.5, 2, 3, 5
_MANY = 3  # rivals, among which no agreement rules out a narrow, deep optimum
_LEAST_SHARE = 1 / 3  # of the starts; if no more agree, the others have stalled who knows where
TRIVIAL = 8  # the factor on a plateau: 32 starts find a basin of a tenth 29 times in 30
_RETRIES = 3  # times the votes: 12 starts find a quarter of the box 29 times in 30
_START_COST = 25  # evaluations per variable; dearer starts count for more, to bound the cost
_EXTRA_ROUNDS = 1  # for a search that is still gaining
_EXPLAINED = 4  # times the votes: starts that look for a rival to a fit that leaves only noise
_PEAKED = 3  # times the votes, for a fit that has missed a peak, whose basin is narrow
_FAILED_STARTS = 5  # of a fit, which cost and count as much as one that finds a value
_SLOW_GAINS = 1.5  # times the evaluations up to the last gain, since a late one foretells others
_NOISY_ROUNDS = 2  # the fewest that can be compared


def verdict(task: Task, effort: Effort, evidence: StopEvidence) -> Reason | None:
    optima = evidence.optima
    if not task.auto_stop:
        return None
    if evidence.averaged:
        if not (evidence.rounds or effort.evolves) and optima.votes >= effort.surfaces:
            return Reason.STAGNATED
        if not evidence.rounds:
            return None
    is_ready = has_the_votes(effort, evidence) and not has_options_left(effort, evidence)
    if is_ready and (optima.found[0].is_settled or evidence.noisy):
        if not optima.found[0].trivial:
            is_clear = _stands_out(optima) and not evidence.noisy and not any(evidence.untuned)
            return Reason.CONFIRMED if is_clear else Reason.STAGNATED
        if optima.votes >= TRIVIAL * effort.votes:
            return Reason.STAGNATED
    if is_out_of_patience(task, effort, evidence):
        return Reason.STAGNATED
    starts = max(evidence.starts, evidence.spent_locally / (_START_COST * task.dim))
    if rounds_are_done(effort, evidence) and (starts >= effort.starts or evidence.noisy):
        return Reason.STAGNATED
    return None


def fit_verdict(task: Task, effort: Effort, evidence: StopEvidence) -> Reason | None:
    optima = evidence.optima
    if not (task.auto_stop and evidence.reviewed) or has_options_left(effort, evidence):
        return None
    best = optima.found[0]
    if evidence.explained:
        is_agreed = optima.votes >= effort.votes
    else:
        is_agreed = has_the_votes(effort, evidence) and not best.trivial
        is_agreed &= optima.votes >= _PEAKED * effort.votes * evidence.peaked
    is_sound = evidence.explained and best.is_settled and not best.trivial
    patience = _EXPLAINED * effort.votes if is_sound else effort.starts // 2
    if is_agreed:
        is_clear = evidence.explained or _stands_out(optima)
        is_clear &= not (best.trivial or evidence.peaked or any(evidence.untuned))
        return Reason.CONFIRMED if is_clear else Reason.STAGNATED
    starts = max(optima.starts, evidence.starts / _FAILED_STARTS)
    return Reason.STAGNATED if starts - evidence.gained_in >= patience else None


def fit_explanation(evidence: StopEvidence) -> str:
    sentences = [evidence.optima.summary]
    sentences += ["The residuals show no pattern that is left to fit."] * evidence.explained
    sentences += ["A few neighbouring residuals hold most of the misfit."] * evidence.peaked
    sentences += ["The data do not determine every parameter."] * bool(
        evidence.optima.found[0].trivial
    )
    return " ".join(sentences)


def _stands_out(optima: Optima) -> bool:
    return optima.rivals < _MANY and optima.share > _LEAST_SHARE


def has_the_votes(effort: Effort, evidence: StopEvidence) -> bool:
    return evidence.optima.votes >= effort.votes * _RIVALRY[evidence.optima.rivals]


def has_options_left(effort: Effort, evidence: StopEvidence) -> bool:
    """An option may fail or be flat all over, so the tries have an end."""
    return any(evidence.untuned) and evidence.retries < _RETRIES * effort.votes


def is_out_of_patience(task: Task, effort: Effort, evidence: StopEvidence) -> bool:
    """Few digits are those of a simulator, whose user will not wait for large populations."""
    due = _SLOW_GAINS * evidence.gained_at + effort.patience * task.dim
    is_ready = evidence.optima.starts >= effort.votes and not has_options_left(effort, evidence)
    return bool(evidence.optima.is_coarse and is_ready and evidence.spent > due)


def rounds_are_done(effort: Effort, evidence: StopEvidence) -> bool:
    fewest = _NOISY_ROUNDS if evidence.noisy else effort.rounds
    enough = max(fewest, evidence.last_gain + effort.idle_rounds - evidence.repeated)
    return evidence.rounds >= min(enough, effort.rounds + _EXTRA_ROUNDS)


def explanation(task: Task, effort: Effort, evidence: StopEvidence) -> str:
    optima = evidence.optima
    if not evidence.varies:
        return f"Every value was the same, in {evidence.starts} searches from all over the box."
    sentences = ["The function seems separable, and was swept."] * (evidence.sweeps > 0)
    sentences += [optima.summary] * (not evidence.noisy)
    sentences += [PLATEAU] * bool(optima.found and optima.found[0].trivial)
    if any(evidence.untuned) and not evidence.noisy:
        sentences.append("For some option of a choice, no search could tune the other variables.")
    if evidence.averaged and not evidence.rounds:
        sentences.append(
            f"A model of the values leaves little to gain beyond their noise, "
            f"which is about {optima.found[0].end.slack:.2g}."
        )
    elif not has_the_votes(effort, evidence) and is_out_of_patience(task, effort, evidence):
        idle = evidence.spent - evidence.gained_at
        sentences.append(f"The last {idle} evaluations gained nothing that matters.")
    elif evidence.noisy or not has_the_votes(effort, evidence):
        largest = f"Of populations up to {evidence.population}, the largest"
        if evidence.rounds <= evidence.last_gain:
            sentences.append(f"{largest} still gained, so a higher effort may find more.")
        else:
            sentences.append(f"{largest} gained nothing{' beyond the noise' * evidence.noisy}.")
    if optima.resolution > task.tol:
        sentences.append(
            f"The outputs resolve only about {optima.resolution:.1g}, which sets the accuracy."
        )
    return " ".join(sentences)
