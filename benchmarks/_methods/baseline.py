"""Random search: what a method scores that learns nothing."""

import numpy as np

from .._problem import Array, Objective
from .solver import Settings, Solver
from .workers import keep_busy
from .wrapping import padded_box, start

NAME = "random"


def solver(settings: Settings) -> Solver:
    if settings:
        raise ValueError(f"{NAME} takes no settings.")

    def solve(objective: Objective, seed: int) -> None:
        rng = np.random.default_rng(seed)
        lower, upper = padded_box(objective)
        first = [start(objective, rng)]

        def ask(n: int) -> list[tuple[None, Array]]:
            return [(None, first.pop() if first else rng.uniform(lower, upper)) for _ in range(n)]

        keep_busy(objective, seed, ask, lambda *outcome: None)

    return Solver(solve, stops=False, takes_workers=True, takes_several=True)
