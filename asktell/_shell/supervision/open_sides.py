"""The last look beyond the box, where bounds are open."""

import numpy as np

from ..._search import DIAGNOSIS, Point, Search, Step, Task

# Beyond an open side, in widths of the box. On a log scale they are factors.
_DISTANCES = 0, 1e1, 1e3, 1e5, 1e7, 1e9, 1e11
_ONWARD = 0.1 * 1.5 ** np.arange(40)  # the same, for a lesser optimum that a side has stopped
_AT_THE_SIDE = 0.01  # of the width
_HEADWAY = 0.1  # of the last step's gain; with less, the value is levelling off
_LEVEL = 1e-6  # of the best value; a variable that does no more may act on a larger scale
_SCATTER = 15  # standard errors of the best mean, which make some four deviations of one sample


def look_beyond(task: Task) -> Search[None]:
    """From the best point to each open side, and on for as long as the value stays level.

    The box has its size from x0, which may be far too small for a variable to show its effect.
    """
    space, (x, best), scatter = task.space, task.read_log().best, 0.0
    if (estimate := task.findings.estimate) and not estimate[3]:
        x, best, scatter = np.array(estimate[0]), estimate[1], _SCATTER * estimate[2]
    for rival, value in task.findings.optima[1:]:
        if (yield from _falls_below(task, Point(np.array(rival), value), best - scatter)):
            return
    sides, variables = np.nonzero(space.is_open)
    for distance in _DISTANCES:
        beyond = np.where(space.log, np.log1p(distance) / (space.upper - space.lower), distance)
        points = np.tile(x, (len(sides), 1))
        points[np.arange(len(sides)), variables] = sides + (2 * sides - 1) * beyond[variables]
        values = (yield Step(points, DIAGNOSIS)).score
        is_level = values <= best + max(task.tol, _LEVEL * abs(best), scatter)
        sides, variables = sides[is_level], variables[is_level]
        if not len(sides) or values.min() < best - scatter:
            return


def _falls_below(task: Task, start: Point, best: float) -> Search[bool]:
    """Whether the value does so beyond an open side that this point presses against."""
    is_pressed = task.space.is_open & (np.abs(start.x - [[0], [1]]) < _AT_THE_SIDE)
    for side, variable in zip(*np.nonzero(is_pressed), strict=True):
        x, last, gain = start.x.copy(), start.value, 0.0
        for distance in _ONWARD:
            x[variable] = side + (2 * side - 1) * distance
            value = (yield Step(x[None].copy(), DIAGNOSIS)).score[0]
            if value < best:
                return True
            if not last - value > _HEADWAY * gain:
                break
            last, gain = value, last - value
    return False
