"""Keeps a search from drifting about beyond the linear constraints."""

import numpy as np

from ..._problem.space import Array
from ..._search import Outcomes, Search, Stop, Task
from ..._search.combinators import Paused

_ON_THE_WALL = 1e-11  # of a range


def walled(task: Task, search: Search[Stop]) -> Search[Stop]:
    """A point beyond the linear constraints is evaluated at the nearest one within them.

    The search is told that value plus a penalty on the distance, or it would drift about outside.
    The penalty is the spread of the first values.
    """
    space, findings, paused = task.space, task.findings, Paused(search)
    seen: Array = np.empty(0)
    while paused.step is not None:
        points = paused.step.points
        outcomes = yield paused.step
        if not findings.wall_penalty:
            seen = np.unique(np.append(seen, outcomes.cost[outcomes.has_value]))
            findings.wall_penalty = float(np.median(seen) - seen[0]) if len(seen) > 1 else 0.0
        assert space.polytope is not None
        moves = space.encode(space.decode(points)) - space.encode(space.place(points))
        distances = np.linalg.norm(moves[:, space.polytope.is_involved[space.free]], axis=1)
        penalties = findings.wall_penalty * np.where(distances > _ON_THE_WALL, distances, 0)
        paused.send(Outcomes(outcomes.cost + penalties, outcomes.constraints))
    return paused.result
