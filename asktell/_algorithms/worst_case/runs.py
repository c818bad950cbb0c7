"""Single runs: of a design, in one case, with deviations of its parts."""

from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ..._problem.space import Array
from ..._problem.tolerances import BESIDE
from ..._search import Search, Step, Task
from .outlook import Outlook

_RARE = 0.25  # of the runs; if more have failed, that is no chance


class Run(NamedTuple):
    design: Array  # in the cube
    case: int
    deviations: Array


def made(task: Task, runs: list[Run], phase: str) -> Search[bool]:
    """All side by side. Were there any?

    One failed copy would rule out every design within a tolerance, so it is tried again close by.
    """
    if not runs:
        return False
    designs, cases, deviations = map(np.array, zip(*runs, strict=True))
    has_failed = np.isinf((yield Step(designs, phase, cases, deviations)).score)
    is_in_doubt = task.space.tolerances and has_failed.any()
    if is_in_doubt and np.isinf(task.read_runs().outcomes.score).mean() < _RARE:
        beside = deviations + np.where(deviations > 0, -BESIDE, BESIDE)
        yield Step(designs[has_failed], phase, cases[has_failed], beside[has_failed])
    return True


def probes(outlook: Outlook, cases: list[int], doubt: float) -> list[Run]:
    """Those that the cases need, in turns, of: the centre, a step to either side along each axis,
    and a deviation of each part that has no axis of its own.
    """
    chart, centre, designs = outlook.chart, outlook.centre, outlook.star
    parts = np.eye(chart.n_parts)[outlook.spread[:, len(chart.axes) :].any(axis=1)]
    places = np.vstack([outlook.offsets(designs), outlook.shifts(parts)])
    candidates = [(design, np.zeros(chart.n_parts)) for design in designs]
    candidates += [(centre, deviations) for deviations in parts]
    by_case = (
        [Run(candidates[i][0], case, candidates[i][1]) for i in chosen]
        for case in cases
        for chosen in [outlook.least_known(case, places, doubt)]
    )
    return [run for turn in zip_longest(*by_case) for run in turn if run]
