"""A job as a problem: the method sees five digits, and is scored on the true values."""

from collections.abc import Sequence

import numpy as np

from ..._outputs import last_digit, rounded
from ..._problem import Array, Problem
from .model import Model

DIGITS = 5
#: The relative error within which a job is done, without noise and with it.
TOLERANCE, NOISY_TOLERANCE = 0.01, 0.02


class Printed(Problem):
    """`f` is the true cost. `g` is as printed, so a design that looks feasible counts as feasible.

    A limit is printed as a ratio to it, and so gains no digits where it binds.
    """

    def __init__(
        self, model: Model, best: float, solution: Sequence[float], seed: Sequence[int]
    ) -> None:
        def costs(points: Array) -> Array:
            return np.array([np.max(model.at(x)[0]) for x in points])

        def constraints(points: Array) -> Array:
            ratios = np.array([model.at(x)[1] for x in points])
            return rounded(ratios, DIGITS).reshape(-1, count) - 1

        lower, upper = np.array(model.bounds, dtype=float).T
        count = len(model.at(lower)[1])
        super().__init__(
            costs,
            lower,
            upper,
            optimum=best,
            scale=best,
            tolerance=NOISY_TOLERANCE if model.noise else TOLERANCE,
            solution=np.array(solution, dtype=float),
            g=constraints if count else None,
            n_constraints=count,
            integers=model.whole,
            choices=model.choices,
            noisy=model.noise > 0,
            outputs="printed",
            precision=last_digit(DIGITS),
        )
        self._noise, self._rng = model.noise, np.random.default_rng(seed)

    def show(
        self, points: Array, values: Array, constraints: Array | None
    ) -> tuple[Array, Array | None]:
        return rounded(
            values * self._rng.lognormal(0, self._noise, len(values)), DIGITS
        ), constraints
