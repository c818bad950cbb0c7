"""How far the outputs can be trusted, from points that all but coincide."""

import math
from enum import Enum, auto

import numpy as np

from ..._problem.space import Array
from ..._search import Evaluations, Search, Step, Task

_PHASE = "diagnosis"
_NUDGE = 1e-10  # of each range: a double shows its effect, and seven printed digits do not
_STEEPEST = 1e-7  # of the costs' spread; a nudge that does more has met noise, or a cliff
_NUDGES = 5  # noise rises or falls steadily over so many only once in 60 times
_FAR = 0.05  # of some range; points this far from the best show how much the costs vary


class Precision(Enum):
    EXACT = auto()  # finite differences work
    ROUNDED = auto()  # inputs or outputs have few digits, or the function has steps
    ROUGH = auto()  # values jump from point to point


def precision_of(task: Task) -> Search[Precision]:
    """From one evaluation, beside a middling point: an extreme one may lie on a plateau."""
    log = task.read_log()
    costs, rows, counts = np.unique(log.outcomes[:, 0], return_index=True, return_counts=True)
    rows = rows[np.isfinite(costs) & (counts == counts.min())]
    if task.space.levels.all() or not len(rows):
        return Precision.EXACT
    row = rows[2 * len(rows) // 3]
    outcome = (yield Step(_nudged(task, log.x[row], 1), _PHASE)).reshape(-1)
    change = np.abs(outcome - log.outcomes[row])
    varies = np.ptp(log.outcomes[np.isfinite(log.outcomes[:, 0])], axis=0) > 0
    if _STEEPEST * spread_of(log) < change[0] < math.inf:
        return Precision.ROUGH
    if (varies[0] and not change[0]) or (varies[1:].any() and not change[1:].any()):
        return Precision.ROUNDED
    return Precision.EXACT


def noise_at(task: Task, x: Array) -> Search[float]:
    """The standard deviation of the cost next to a point, or 0 if it changes smoothly.

    A smooth function is mostly cleared by the first nudge. A step may lie between two points but
    not between all, and a cusp rises steadily.
    """
    values = np.empty(0)
    for count in range(1 + _NUDGES):
        values = np.append(values, (yield Step(_nudged(task, x, count), _PHASE)).flat[0])
        if count and not 1e-9 * abs(values[0]) < abs(values[-1] - values[-2]) < math.inf:
            return 0.0
    is_steady = len(set(np.sign(np.diff(values[1:])))) == 1
    return 0.0 if is_steady else float(values.std(ddof=1))


def spread_of(log: Evaluations) -> float:
    """How much the cost typically differs between the best point and far ones."""
    valid = np.isfinite(log.outcomes[:, 0])
    x, costs = log.x[valid], log.outcomes[valid, 0]
    if not len(costs):
        return 0.0
    far = np.abs(x - x[costs.argmin()]).max(axis=1) > _FAR
    return float(np.median(costs[far] - costs.min())) if far.any() else float(np.ptp(costs))


def _nudged(task: Task, x: Array, count: int) -> Array:
    """Each real variable moves inward by another amount, so that no symmetry hides the move."""
    sizes = np.linspace(_NUDGE, _NUDGE / math.e, task.dim) * (task.space.levels == 0)
    return (x + count * np.where(x < 0.5, sizes, -sizes))[None]
