"""When `auto` stops: a record of evidence, and functions of that record."""

from dataclasses import dataclass
from typing import NamedTuple

from ..._search import Point, Reason, Task
from ..._search.optima import End, Optima


class Effort(NamedTuple):
    votes: int  # that confirm an optimum with no rival; rivals raise the number
    starts: int  # before giving up
    rounds: int  # of populations, before giving up
    idle_rounds: int  # of those, that must have brought nothing


EFFORTS = {
    "quick": Effort(2, 6, 2, 0),
    "normal": Effort(4, 60, 4, 2),
    "thorough": Effort(6, 300, 6, 3),
}
_EXTRA_ROUNDS = 1  # for a search that is still gaining
_NOISY_ROUNDS = 2  # the fewest that can be compared


@dataclass
class Evidence:
    """What the searches have found so far."""

    optima: Optima
    best: Point  # of all that they have evaluated
    varies: bool = False  # whether any two values have differed
    rugged: bool = False  # whether local searches have stalled, or have disagreed
    leader: str = "local searches"  # the kind of search that has made the latest gain
    swept: bool = False
    starts: int = 0  # independent searches, also those that met only failures
    rounds: int = 0  # of populations
    last_gain: int = 0  # the round in which a better optimum was last found
    population: int = 0  # of the last round

    def note(self, end: End, votes: int) -> bool:
        """Count a search that has ended. Has it found a better optimum?"""
        self.starts += votes > 0
        if gained := self.optima.add(end, votes):
            self.last_gain = self.rounds + 1
        return gained


def verdict(task: Task, effort: Effort, evidence: Evidence) -> Reason | None:
    optima = evidence.optima
    if task.auto_stop and optima.votes >= effort.votes * (1 + optima.rivals**2 / 3):
        return Reason.CONFIRMED
    if rounds_are_done(task, effort, evidence) and (evidence.starts >= effort.starts or task.noisy):
        return Reason.STAGNATED
    return None


def rounds_are_done(task: Task, effort: Effort, evidence: Evidence) -> bool:
    fewest = _NOISY_ROUNDS if task.noisy else effort.rounds
    enough = max(fewest, evidence.last_gain + effort.idle_rounds)
    return task.auto_stop and evidence.rounds >= min(enough, effort.rounds + _EXTRA_ROUNDS)


def explanation(task: Task, evidence: Evidence, reason: Reason) -> str:
    summary = evidence.optima.summary
    if reason is Reason.CONFIRMED:
        return "The function is separable, and was swept. " * evidence.swept + summary
    if not evidence.varies:
        return f"Every value was the same, in {evidence.starts} searches from all over the box."
    largest = f"Of populations up to {evidence.population}, the largest"
    if evidence.rounds <= evidence.last_gain:
        trend = f"{largest} still gained, so a higher effort may find more."
    else:
        trend = f"{largest} gained nothing{' beyond the noise' * task.noisy}."
    return trend if task.noisy else f"{summary} {trend}"
