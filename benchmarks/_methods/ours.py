"""asktell's own methods. Under a budget they run with `auto_stop=False`, and restart themselves."""

from importlib import import_module
from typing import Any

import asktell

from .._problem import Array, Objective
from .solver import Ending, Settings, Solver
from .workers import keep_busy
from .wrapping import prescribed


def solver(optimizer_class: type[asktell.Optimizer], settings: Settings) -> Solver:
    optimizer_class([(0, 1)] * 2, **{"max_evals": 1, **settings, "x0": None})  # checks the settings
    import_module("scipy.optimize")  # now, or the first run would be charged for it
    workers = settings.get("workers", 1)

    def solve(objective: Objective, seed: int) -> Ending:
        keywords: dict[str, Any] = {
            "seed": seed,
            "noisy": objective.noisy,
            "n_constraints": objective.n_constraints,
        }
        if objective.n_objectives > 1:
            keywords["objectives"] = objective.n_objectives
        if objective.budget:
            keywords |= {"max_evals": objective.budget - objective.evaluations, "auto_stop": False}
        if (x0 := prescribed(objective)) is not None:
            keywords["x0"] = x0
        if objective._workers > 1:
            keywords["workers"] = objective._workers
        optimizer = optimizer_class(space_of(objective), **{**keywords, **settings})

        def fill(n: int) -> list[tuple[int, Array]]:
            return [(trial.id, trial.x) for trial in optimizer.ask(n, fill=True)]

        try:
            while not optimizer.done:
                if objective._workers > 1:
                    keep_busy(objective, seed, fill, optimizer.tell)
                elif batch := optimizer.ask():
                    optimizer.tell(batch, *objective.batch(batch.x, workers))
        finally:
            if objective._judged:  # a run that is cut off has an answer too
                objective._name_answer(optimizer.result.x)
        result = optimizer.result
        return Ending(str(result.reason), result.success)

    return Solver(solve, takes_workers=True, takes_several=_takes_several(optimizer_class))


def _takes_several(optimizer_class: type[asktell.Optimizer]) -> bool:
    try:
        optimizer_class([(0, 1)] * 2, max_evals=1, objectives=2)
    except (TypeError, ValueError):
        return False
    return True


def space_of(objective: Objective) -> dict[str, Any]:
    def variable(i: int, low: float, high: float) -> Any:
        if i in objective._problem.choices:
            return asktell.Choice(range(int(high) + 1), ordered=False)
        return asktell.Integer(int(low), int(high)) if i in objective.integers else (low, high)

    return {
        f"x{i}": variable(i, low, high)
        for i, (low, high) in enumerate(zip(objective.lower, objective.upper, strict=True))
    }
