"""nevergrad's optimizers. They are told the budget, and have no stop of their own."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np

from asktell._extras import require

from .._names import check_name
from .._problem import Objective
from .solver import Settings, Solver
from .wrapping import padded_box, prescribed

#: Its own penalty is zero for a negative loss until half the budget is spent, and with several
#: objectives its DE never sees it. So each loss gets the violation too, times the same factor.
_PENALTY = 1e5


def names() -> list[str]:
    return sorted(require("nevergrad", "bench").optimizers.registry)


def solver(name: str, settings: Settings) -> Solver:
    check_name("nevergrad optimizer", name, names())
    if set(settings) - {"deterministic"}:
        raise ValueError(
            f"nevergrad:{name} takes no settings but `deterministic`: "
            "its variants have their own names."
        )
    ng = require("nevergrad", "bench")

    def solve(objective: Objective, seed: int) -> None:
        assert objective.budget
        parametrization, order = _parametrization(ng, objective)
        parametrization.random_state = np.random.RandomState(seed)
        parametrization.function.deterministic = settings.get("deterministic", not objective.noisy)
        budget = objective.budget - objective.evaluations
        with _mended():
            optimizer = ng.optimizers.registry[name](parametrization, budget=budget)
            while True:
                try:
                    candidate = optimizer.ask()
                except ng.errors.NevergradEarlyStopping:
                    return
                values, constraints = objective.batch(np.hstack(candidate.value)[None, order])
                violation = None if constraints is None else constraints[0].tolist()
                if violation:
                    values = values + _PENALTY * np.maximum(violation, 0).sum()
                optimizer.tell(candidate, values[0].tolist(), constraint_violation=violation)

    return Solver(solve, stops=False, takes_several=True)


def _parametrization(ng: Any, objective: Objective) -> tuple[Any, Any]:
    """The integers, then the reals; and the indices that put them back in order."""
    lower, upper = padded_box(objective)
    integers = objective.integers
    reals = [i for i in range(objective.dimension) if i not in integers]
    x0 = prescribed(objective)
    first = (lower + upper) / 2 if x0 is None else x0
    parts = [
        ng.p.Array(init=first[i], lower=lower[i], upper=upper[i]) for i in (integers, reals) if i
    ]
    if integers:
        parts[0].set_integer_casting()
    return ng.p.Tuple(*parts) if len(parts) > 1 else parts[0], np.argsort(integers + reals)


@contextmanager
def _mended() -> Iterator[None]:
    """Work around two faults of nevergrad 1.0.12, for the length of a run.

    Its metamodel, and so NGOpt, calls `float` on a one-element array, which numpy refuses from
    2.4 on. And an unfinished SciPy-based optimizer leaves a thread that keeps Python from exiting.
    """
    from nevergrad.optimization import metamodel, recaster

    earlier = set(threading.enumerate())
    try:
        with patch.dict(vars(metamodel), float=lambda value: float(np.asarray(value).item())):
            yield
    finally:
        for thread in set(threading.enumerate()) - earlier:
            if isinstance(thread, recaster._MessagingThread):
                thread.stop()
