"""Several evaluations of one point under noise, taken together."""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .log import Log


class Mean(NamedTuple):
    """Of the evaluations of one point. The lower one is the better."""

    violation: float  # of the mean outputs
    cost: float
    ids: list[int]  # the most typical first
    stderr: float | None  # of the cost, if there are several


def means(log: Log, ids: Iterable[int]) -> list[Mean]:
    """One for each point at which some of these have a value, best first."""
    by_point = defaultdict(list)
    for i in ids:
        if not log.lacks_value(i):
            by_point[log.prints[i]].append(i)
    return sorted(_mean(log, each) for each in by_point.values())


def _mean(log: Log, ids: list[int]) -> Mean:
    outputs, count = log.outputs, len(ids)
    costs = [log.costs[log.position[i]] for i in ids]
    cost = math.fsum(each / count for each in costs)
    violation, stderr = 0.0, None
    if outputs.limits.names:
        limited = np.mean([outputs.limited(log.evaluation(i)) for i in ids], axis=0)
        violation = outputs.limits.violation(limited.tolist())
    gaps = [abs(each - cost) for each in costs]
    if count > 1:
        stderr = math.hypot(*gaps) / math.sqrt(count * (count - 1))
    return Mean(violation, cost, [i for _, i in sorted(zip(gaps, ids, strict=True))], stderr)
