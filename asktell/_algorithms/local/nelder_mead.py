"""Nelder-Mead as a method of its own: a local search from x0 or the centre."""

from dataclasses import dataclass

import numpy as np

from ..._checks import Checked, checked, real
from ..._search import Reason, Search, Step, Stop, Task, best_of
from ..._search.precision import negligible
from .simplex import refine

_ROUNDS = 10


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    step: float = checked(0.1, real, 1e-9, 0.5)  # the first edges, as a share of each range


def search(task: Task, settings: Settings) -> Search[Stop]:
    starts = task.starts if len(task.starts) else task.rng.uniform(0.4, 0.6, (1, task.dim))
    best = best_of(starts, (yield Step(starts, "start")).score)
    for count in range(1, _ROUNDS + 1):
        # A simplex can collapse short of the optimum, which a fresh one shows.
        previous = best
        best = yield from refine(task, best.x, settings.step, "simplex")
        moved = np.abs(best.x - previous.x).max() > 1e-7
        gained = previous.value - best.value > negligible(best.value, task.tol)
        if not (moved and gained) and not task.noisy:  # noise can trap a simplex anywhere
            return Stop(Reason.STAGNATED, f"Simplex {count} found nothing better than its start.")
    return Stop(Reason.STAGNATED, f"Ran {_ROUNDS} simplexes, each from where the last one ended.")
