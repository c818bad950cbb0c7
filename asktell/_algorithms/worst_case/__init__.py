"""A local search for the worst of many smooth pieces: of cases, of copies, and of an array.

A *piece* is one entry of one output in one case. Each has a model of its own, so their maximum has
no kink for the search, and a design is run only where a piece may bind.
"""

from .chart import Chart
from .region import FINAL_RADIUS, FIRST_RADIUS, Region
from .search import RELIEF, Goal, worst_case_search
from .verification import in_cases, with_its_copies
from .window import Window

__all__ = [
    "FINAL_RADIUS",
    "FIRST_RADIUS",
    "RELIEF",
    "Chart",
    "Goal",
    "Region",
    "Window",
    "in_cases",
    "with_its_copies",
    "worst_case_search",
]
