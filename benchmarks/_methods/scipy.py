"""SciPy's global optimizers, and the local ones of its `minimize` that take bounds."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._problem import Array, Objective
from .solver import Ending, Settings, Solver, Split, check_name, start

_GLOBAL = ["differential_evolution", "dual_annealing", "basinhopping", "direct", "shgo"]
_LOCAL = ["SLSQP", "L-BFGS-B", "Nelder-Mead", "Powell", "COBYLA", "COBYQA", "TNC"]
_CONSTRAINED = {"differential_evolution", "shgo", "SLSQP", "COBYLA", "COBYQA"}


def names() -> list[str]:
    return _GLOBAL + _LOCAL


def solver(name: str, settings: Settings) -> Solver:
    from scipy import optimize

    check_name("SciPy method", name, names())
    function = getattr(optimize, name) if name in _GLOBAL else optimize.minimize
    parameters = inspect.signature(function).parameters
    seed_keyword = "rng" if "rng" in parameters else "seed"  # renamed in SciPy 1.15
    for key in settings:
        check_name(f"setting for scipy:{name}:", key, parameters)

    def solve(objective: Objective, seed: int) -> Ending:
        rng = np.random.default_rng(seed)
        keywords: dict[str, Any] = {"bounds": optimize.Bounds(objective.lower, objective.upper)}
        f: Callable[[Array], float] = objective
        if objective.n_constraints:
            split = Split(objective)
            f, keywords["constraints"] = split.f, optimize.NonlinearConstraint(split.g, -np.inf, 0)
        if name in _LOCAL:
            keywords |= {"method": name, "x0": start(objective, rng)}
        elif name == "basinhopping":
            keywords = {"minimizer_kwargs": keywords, "x0": start(objective, rng)}
        elif name == "direct" and objective.budget:  # it has no seed, so a restart gains nothing
            keywords |= {"maxfun": objective.budget, "maxiter": objective.budget}
        elif name == "differential_evolution" and objective.integers:
            keywords["integrality"] = np.isin(np.arange(objective.dimension), objective.integers)
        if seed_keyword in parameters:
            keywords[seed_keyword] = rng
        result = function(_failing_high(f), **{**keywords, **settings})
        return Ending("converged" if result.success else "gave up", bool(result.success))

    return Solver(solve, takes_constraints=name in _CONSTRAINED)


def _failing_high(f: Callable[[Array], float]) -> Callable[[Array], float]:
    """SciPy may take a NaN for the best value."""
    return lambda x: math.inf if math.isnan(value := f(x)) else value
