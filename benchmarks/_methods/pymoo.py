"""pymoo's single-objective algorithms, NSGA-II and SMS-EMOA, with its default termination."""

import inspect
import pkgutil
from functools import cache
from importlib import import_module
from typing import Any
from unittest.mock import patch

import numpy as np

from asktell._extras import require

from .._names import check_name
from .._problem import Array, Objective
from .solver import Ending, Settings, Solver
from .wrapping import RADIUS, padded_box, start

_SEVERAL = {"NSGA2": "nsga2", "SMSEMOA": "sms"}


@cache
def _algorithms() -> dict[str, type]:
    package = require("pymoo.algorithms.soo.nonconvex", "bench")
    base = import_module("pymoo.core.algorithm").Algorithm
    found = {"MixedVariableGA": import_module("pymoo.core.mixed").MixedVariableGA}
    for entry in pkgutil.iter_modules(package.__path__, f"{package.__name__}."):
        if entry.name.endswith(".optuna"):  # a wrapper around another library
            continue
        for name, cls in inspect.getmembers(import_module(entry.name), inspect.isclass):
            if issubclass(cls, base) and cls.__module__ == entry.name:
                found[name] = cls
    del found["BGA"]  # it is for bit strings
    for name, module in _SEVERAL.items():
        found[name] = getattr(import_module(f"pymoo.algorithms.moo.{module}"), name)
    return found


def names() -> list[str]:
    return sorted(_algorithms())


def solver(name: str, settings: Settings) -> Solver:
    check_name("pymoo algorithm", name, names())
    from pymoo.algorithms.base.local import LocalSearch
    from pymoo.optimize import minimize

    algorithm = _algorithms()[name]
    known = [key for cls in algorithm.__mro__[:-1] for key in inspect.signature(cls).parameters]
    for key in settings:  # pymoo would swallow a misspelt one
        check_name(f"setting for pymoo:{name}:", key, sorted({*known, "F", "CR"} - {"kwargs"}))
    algorithm(**settings)

    def solve(objective: Objective, seed: int) -> Ending:
        mixed = name == "MixedVariableGA"
        keywords: dict[str, Any] = {}
        if issubclass(algorithm, LocalSearch):
            keywords["x0"] = start(objective, np.random.default_rng(seed))
        elif objective.integers and not mixed:
            keywords["repair"] = _rounding(objective)
        if name == "CMAES":
            keywords["sigma"] = RADIUS
        elif name == "GA" and objective.integers:
            keywords |= _integer_operators()
        problem = _problem(objective, mixed)
        # A front keeps filling after the default termination finds it stalled.
        goes_on = name in _SEVERAL and objective.budget
        ending = ("n_eval", objective.budget) if goes_on else None
        with _no_fresh_entropy(seed):
            result = minimize(problem, algorithm(**{**keywords, **settings}), ending, seed=seed)
        termination = result.algorithm.termination
        limits = [getattr(termination, limit, None) for limit in ("max_gen", "max_evals")]
        if any(limit and limit.has_terminated() for limit in limits):
            return Ending("limit", False)
        return Ending("converged", result.X is not None)

    return Solver(solve, takes_several=name in _SEVERAL)


def _no_fresh_entropy(seed: int) -> Any:
    """Parts of pymoo, such as its pattern search, make generators that its seed does not reach."""
    make, spare = np.random.default_rng, np.random.default_rng([seed, 1])
    return patch(
        "numpy.random.default_rng", lambda seed=None: make(spare if seed is None else seed)
    )


def _problem(objective: Objective, mixed: bool) -> Any:
    from pymoo.core.problem import Problem
    from pymoo.core.variable import Integer, Real

    class Wrapped(Problem):
        def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            if mixed:
                x = [[row[key] for key in self.vars] for row in x]
            values, constraints = objective.batch(x)
            out["F"] = np.where(np.isnan(values), np.inf, values)  # in pymoo a NaN would win
            if constraints is not None:
                out["G"] = np.where(np.isnan(constraints), np.inf, constraints)

    sizes = {"n_obj": objective.n_objectives, "n_ieq_constr": objective.n_constraints}
    if mixed:
        variables = {
            f"x{i}": (Integer if i in objective.integers else Real)(bounds=bounds)
            for i, bounds in enumerate(zip(objective.lower, objective.upper, strict=True))
        }
        return Wrapped(vars=variables, **sizes)
    lower, upper = padded_box(objective)
    return Wrapped(n_var=len(lower), xl=lower, xu=upper, **sizes)


def _integer_operators() -> dict[str, Any]:
    """Those of its manual's page on discrete variables. Rounding undoes the usual small steps."""
    from pymoo.operators.crossover.sbx import SBX
    from pymoo.operators.mutation.pm import PM

    return {"crossover": SBX(prob=1.0, eta=3.0), "mutation": PM(prob=1.0, eta=3.0)}


def _rounding(objective: Objective) -> Any:
    """pymoo's `RoundingRepair`, on the integer variables alone."""
    from pymoo.core.repair import Repair

    class Rounding(Repair):
        def _do(self, problem: Any, x: Array, **kwargs: Any) -> Array:
            x[:, objective.integers] = np.rint(x[:, objective.integers])
            return x

    return Rounding()
