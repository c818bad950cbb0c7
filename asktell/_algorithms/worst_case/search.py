"""One local search: steps in a working set of cases, and checks that add to it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._search import Search
from .region import Region
from .verification import Verdict, in_cases, with_its_copies

_IDLE, _IDLE_BEHIND = 3, 1  # steps per variable without a gain that is worth a run, until it stalls
RELIEF = 0.8  # to which a violation must fall to count as a gain
_SPACING = 3  # times the runs of a check, between two: a cap then finds a recent design checked
_RETURNS = 5  # to the search, after checks that have shown it wrong but brought no new case


class Goal(NamedTuple):
    worth: Callable[[float], float]  # at a cost, the least gain for which the search goes on
    finest: Callable[[float], float]  # and that for which it tries a step, if it is ahead
    has_arrived: Callable[[Region], bool] = lambda _: False  # at an optimum that is known
    rival: float = math.inf  # the best feasible cost so far, if only a lower one is of use


def worst_case_search(region: Region, goal: Goal) -> Search[Verdict | None]:
    """Returns the best design that has been checked in full, unless that would be of no use."""
    task, checked, returns = region.task, list[Verdict](), 0
    while returns < _RETURNS:
        has_ended = yield from _steps(region, goal)
        cost, design = region.safest or (region.standing.cost, region.centre)
        if goal.has_arrived(region) or (has_ended and _is_behind(region, goal)):
            break
        if has_ended and any(design is each.design for each in checked):
            break
        verdict = yield from in_cases(task, region.chart, design, range(task.n_cases))
        is_new = region.admit(range(task.n_cases) if has_ended and task.is_mean else [])
        is_new |= region.admit(verdict.binding)
        if task.space.tolerances:
            if is_new or not (has_ended or verdict.outcome.is_feasible):
                region.safest = None
                continue
            verdict = yield from with_its_copies(task, region.chart, design, goal.finest(cost))
            is_new = region.admit(verdict.binding)
        checked.append(verdict)
        is_as_expected = verdict.outcome.is_feasible or task.is_margin
        if not (is_as_expected and verdict.outcome.cost <= cost + goal.worth(cost)):
            region.safest, returns = None, returns + (has_ended and not is_new)
        elif has_ended and not is_new:
            break
    best = min(checked, key=lambda each: each.score, default=None)
    return best if best and (best.score < goal.rival or math.isinf(goal.rival)) else None


def _is_behind(region: Region, goal: Goal) -> bool:
    """More cases could only make a design worse, unless its cost is their mean."""
    if math.isinf(goal.rival) or (region.safest and region.safest[0] < goal.rival):
        return False
    cost, violation = region.standing
    return violation > 0 or (cost >= goal.rival and not region.is_partial)


def _steps(region: Region, goal: Goal) -> Search[bool]:
    """Until the region has nothing left to gain, or, returning False, until a check is due."""
    task, records, idle = region.task, np.full(3, math.inf), 0
    runs_of_a_check, told = task.n_cases * (1 + region.chart.n_parts), task.read_runs().told
    due = told + max(_SPACING * runs_of_a_check, told / _SPACING)
    while True:
        is_behind = _is_behind(region, goal)
        worth = goal.worth if is_behind else goal.finest
        if not (yield from region.step(worth, not is_behind)) or goal.has_arrived(region):
            return True
        cost, safest = region.standing.cost, region.safest[0] if region.safest else math.inf
        now = np.array([cost if region.safest else math.inf, safest, region.excess])
        is_gain = now + np.array([*[goal.worth(cost)] * 2, now[2] * (1 / RELIEF - 1)]) < records
        records, idle = np.where(is_gain, now, records), 0 if is_gain.any() else idle + 1
        if idle > (_IDLE_BEHIND if is_behind else _IDLE) * (task.dim + 2):
            return True
        if not idle and safest < goal.rival and runs_of_a_check > 1 and task.read_runs().told > due:
            return False
