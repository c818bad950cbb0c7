"""What a search is, and the parts that searches of every family are built from."""

from .outcomes import Outcomes
from .protocol import (
    DIAGNOSIS,
    SUCCESSES,
    Findings,
    LogView,
    Offer,
    OnlyRepeats,
    Point,
    Reason,
    Runs,
    Search,
    Step,
    Stop,
    Task,
    best_of,
    better,
    evaluate_best,
)

__all__ = [
    "DIAGNOSIS",
    "SUCCESSES",
    "Findings",
    "LogView",
    "Offer",
    "OnlyRepeats",
    "Outcomes",
    "Point",
    "Reason",
    "Runs",
    "Search",
    "Step",
    "Stop",
    "Task",
    "best_of",
    "better",
    "evaluate_best",
]
