"""Simulated workers, whose evaluations take uneven times on a clock of their own."""

import heapq
from collections.abc import Callable, Iterable
from itertools import count
from typing import Any, TypeVar

import numpy as np

from .._problem import Array, Objective

#: Times are log-uniform over this many decades, as when a solver's effort depends on the point.
DECADES = 1.0

Ticket = TypeVar("Ticket")


def keep_busy(
    objective: Objective,
    seed: int,
    ask: Callable[[int], Iterable[tuple[Ticket, Array]]],
    tell: Callable[[Ticket, Any, Array | None], object],
) -> None:
    """Give every free worker a point, until `ask` has none and all are told.

    A point is evaluated, and so counted, when its time is up.
    """
    rng = np.random.default_rng([seed, 1])  # not the stream that the method makes of this seed
    running: list[tuple[float, int, Ticket, Array]] = []
    now, order = 0.0, count()
    while True:
        for ticket, x in ask(objective._workers - len(running)):
            heapq.heappush(running, (now + 10 ** rng.uniform(0, DECADES), next(order), ticket, x))
        if not running:
            return
        now, _, ticket, x = heapq.heappop(running)
        values, constraints = objective.batch([x])
        tell(ticket, values[0].tolist(), None if constraints is None else constraints[0])
