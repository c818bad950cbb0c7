"""One local search: steps in a working set of cases, and checks that add to it."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..._problem.space import Array
from ..._search import Search
from .region import Region, Standing
from .verification import Verdict, in_cases, with_its_copies

_IDLE = 3  # steps per variable without a gain that is worth a run, after which it has stalled
_RELIEF = 0.8  # to which a violation must fall to count as a gain
_SPACING = 3  # times the runs of a check, between two: a cap then finds a recent design checked
_RETURNS = 5  # to the search, after checks that have brought no new case


class Goal(NamedTuple):
    worth: Callable[[float], float]  # at a cost, the least gain that is worth a run
    is_redundant: Callable[[Region], bool]  # whether it is clear where the search would end
    rival: float = math.inf  # the best score so far
    spare: float = 0  # runs that a check may spend on corners which the models rule out


def worst_case_search(region: Region, goal: Goal) -> Search[Verdict | None]:
    """Returns the best design that has been checked in full, or None if it was redundant."""
    task, checked, returns = region.task, list[Verdict](), 0
    while returns < _RETURNS:
        has_ended = yield from _steps(region, goal)
        if goal.is_redundant(region):
            return None
        is_stuck = not has_ended or region.standing.violation > 0
        design = region.safest[1] if region.safest and is_stuck else region.centre
        if has_ended and any(design is each.design for each in checked):
            break
        verdict = yield from in_cases(task, region.chart, design, range(task.n_cases))
        is_new = region.admit(range(task.n_cases) if has_ended and task.is_mean else [])
        is_new |= region.admit(verdict.binding)
        if task.space.tolerances:
            if is_new or not (has_ended or verdict.outcome.is_feasible):
                continue
            verdict = yield from _with_copies(region, design, goal)
            is_new = region.admit(verdict.binding)
        checked.append(verdict)
        returns += has_ended and not is_new
    return min(checked, key=lambda each: each.score)


def _with_copies(region: Region, design: Array, goal: Goal) -> Search[Verdict]:
    least = goal.worth(region.standing.cost)
    return with_its_copies(region.task, region.chart, design, least, goal.spare)


def _steps(region: Region, goal: Goal) -> Search[bool]:
    """Until the region has nothing left to gain, or, returning False, until a check is due."""
    task, record, idle = region.task, Standing(math.inf, math.inf), 0
    runs_of_a_check = task.n_cases * (1 + region.chart.n_parts)
    due = task.read_runs().told + _SPACING * runs_of_a_check
    while (yield from region.step(goal.worth)) and not goal.is_redundant(region):
        cost, violation = region.standing
        has_gained = violation < _RELIEF * record.violation
        if not record.violation:
            has_gained = cost < record.cost - goal.worth(cost)
        record, idle = (region.standing, 0) if has_gained else (record, idle + 1)
        if idle > _IDLE * (task.dim + 2):
            break
        is_promising = region.safest and region.safest[0] < goal.rival
        if has_gained and is_promising and runs_of_a_check > 1 and task.read_runs().told > due:
            return False
    return True
