"""When the search for a front stops, as a function of its evidence."""

from dataclasses import dataclass
from typing import NamedTuple

from ..._search import Reason, Stop


class Effort(NamedTuple):
    gain: float  # of the hypervolume in one step, below which nothing that matters is left
    starts: int  # in a row that must add no piece


EFFORTS = {"quick": Effort(1e-3, 2), "normal": Effort(5e-5, 8), "thorough": Effort(5e-6, 24)}
_PATIENCE = 50  # evaluations per variable and start, after which a front that still grows is left
_SEARCHES = 2  # times the starts, to look for a first feasible point


@dataclass
class FrontEvidence:
    """It is kept in the task's findings."""

    size: int = 0  # of the front
    rate: float = 1.0  # the hypervolume that a step has lately gained
    starts: int = 0
    fruitless: int = 0  # of those, since the last that added a piece
    spent: int = 0
    on_starts: int = 0  # of those evaluations
    on_jumps: int = 0


def verdict(effort: Effort, evidence: FrontEvidence, dim: int) -> Stop | None:
    if not evidence.size:
        message = f"Made {evidence.starts} independent starts."
        is_over = evidence.starts >= _SEARCHES * effort.starts
        return Stop(Reason.STAGNATED, message) if is_over else None
    if evidence.rate < effort.gain and evidence.fruitless >= effort.starts:
        return Stop(
            Reason.CONFIRMED,
            f"A step now adds less than {100 * effort.gain:g}% to the front's hypervolume, and the "
            f"last {evidence.fruitless} of {evidence.starts} new starts added no piece.",
        )
    if evidence.spent > _PATIENCE * effort.starts * (dim + 2):
        return Stop(Reason.STAGNATED, "The front has not settled, and may lack some pieces.")
    return None
