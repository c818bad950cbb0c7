"""Optuna's samplers, by ask and tell. They have no stop of their own."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from asktell._extras import require

from .._names import check_name
from .._problem import Array, Objective
from .solver import Settings, Solver
from .workers import keep_busy
from .wrapping import start


def names() -> list[str]:
    return ["TPE", "GP"]


def solver(name: str, settings: Settings) -> Solver:
    check_name("Optuna sampler", name, names())
    optuna = require("optuna", "bench")
    if name == "GP":
        if not find_spec("torch"):
            raise ModuleNotFoundError("optuna:GP needs torch: run `pip install torch`.")
        import_module("torch")  # now, so that the limit on threads reaches it
    sampler = getattr(optuna.samplers, f"{name}Sampler")
    for key in settings:
        check_name(f"setting for optuna:{name}:", key, inspect.signature(sampler).parameters)

    def solve(objective: Objective, seed: int) -> None:
        space = _space(optuna, objective)

        def ask(n: int) -> list[tuple[Any, Array]]:
            trials = [study.ask(space) for _ in range(n)]
            return [(trial, np.array([trial.params[key] for key in space])) for trial in trials]

        def tell(trial: Any, value: Any, constraints: Array | None) -> None:
            limits = [] if constraints is None else constraints.tolist()
            if np.isnan(np.append(value, limits)).any():
                study.tell(trial, state=optuna.trial.TrialState.FAIL)
                return
            for number, limit in enumerate(limits):
                trial.set_constraint(f"g{number}", limit)
            study.tell(trial, value)

        first = start(objective, np.random.default_rng(seed))
        first[objective.integers] = np.rint(first[objective.integers])
        with _quiet(optuna):
            study = optuna.create_study(
                sampler=sampler(**{"seed": seed, **settings}),
                directions=["minimize"] * objective.n_objectives,
            )
            study.enqueue_trial(dict(zip(space, first.tolist(), strict=True)))
            keep_busy(objective, seed, ask, tell)

    return Solver(solve, stops=False, takes_workers=True, takes_several=True)


def _space(optuna: Any, objective: Objective) -> dict[str, Any]:
    integer, real = optuna.distributions.IntDistribution, optuna.distributions.FloatDistribution
    return {
        f"x{i}": integer(int(low), int(high)) if i in objective.integers else real(low, high)
        for i, (low, high) in enumerate(zip(objective.lower, objective.upper, strict=True))
    }


@contextmanager
def _quiet(optuna: Any) -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)
