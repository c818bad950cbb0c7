"""SciPy's global optimizers, and the local ones of its `minimize` that take bounds."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .._names import check_name
from .._outputs import last_digit
from .._problem import Array, Objective
from .solver import Ending, Settings, Solver
from .wrapping import RADIUS, Split, UnitBox, failing_high, prescribed, start

_GLOBAL = ["differential_evolution", "dual_annealing", "basinhopping", "direct", "shgo"]
_LOCAL = ["SLSQP", "L-BFGS-B", "Nelder-Mead", "Powell", "COBYLA", "COBYQA", "TNC"]
_CONSTRAINED = {"differential_evolution", "shgo", "SLSQP", "COBYLA", "COBYQA"}
#: These have one first step for all variables, so they always work on the unit box.
_FIRST_STEP = {"COBYLA": "rhobeg", "COBYQA": "initial_tr_radius", "Nelder-Mead": "initial_simplex"}
#: These take finite differences. So do shgo and differential evolution, but they take no step.
_DIFFERENCES = {"SLSQP", "L-BFGS-B", "TNC", "dual_annealing", "basinhopping"}
#: The relative error that declared noise is taken to have, since no method is told its size.
_NOISE = 0.01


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
        steps = _difference_steps(objective) if name in _DIFFERENCES else None
        # A quasi-Newton method's first step suits the unit box where the values are near 1.
        is_rescaled = name in _DIFFERENCES and objective._problem.outputs
        box = UnitBox(objective, bool(name in _FIRST_STEP or steps is not None or is_rescaled))
        bounds = optimize.Bounds(box.place(objective.lower), box.place(objective.upper))
        keywords: dict[str, Any] = {"bounds": bounds}
        f: Callable[[Array], float] = objective
        if objective.n_constraints:
            split = Split(objective)
            f = split.f
            keywords["constraints"] = optimize.NonlinearConstraint(box.of(split.g), -np.inf, 0)
        if "x0" in parameters and (x0 := prescribed(objective)) is not None:
            keywords["x0"] = box.place(x0)
        chosen = dict(settings)
        if name in _LOCAL:
            first = box.place(start(objective, rng))
            keywords |= {"method": name, "x0": first}
            chosen["options"] = _options(name, first, steps, settings.get("options", {}))
        elif name == "basinhopping":
            keywords = {"minimizer_kwargs": keywords, "x0": box.place(start(objective, rng))}
        elif name == "direct" and objective.budget:  # it has no seed, so a restart gains nothing
            keywords |= {"maxfun": objective.budget, "maxiter": objective.budget}
        elif name == "differential_evolution" and objective.integers:
            keywords["integrality"] = np.isin(np.arange(objective.dimension), objective.integers)
        if name in _GLOBAL and steps is not None:
            keywords["minimizer_kwargs"] = _local_search(name, bounds, steps)
        if seed_keyword in parameters:
            keywords[seed_keyword] = rng
        result = function(failing_high(box.of(f)), **{**keywords, **chosen})
        return Ending("converged" if result.success else "gave up", bool(result.success))

    return Solver(solve, takes_constraints=name in _CONSTRAINED)


def _difference_steps(objective: Objective) -> Array | None:
    """Shares of each range over which a difference shows, or None where SciPy's own step does.

    A forward difference is best near the root of the values' error. With four digits, 1% of the
    range did better than 0.3%, and as well as 3%.
    """
    error = max(objective._problem.precision, _NOISE * objective.noisy)
    if not (error or objective.integers or objective._inputs):
        return None
    ranges = objective.upper - objective.lower
    steps = np.full(objective.dimension, np.sqrt(max(error / 10, np.finfo(float).eps)))
    if objective._inputs:
        largest = np.maximum(abs(objective.lower), abs(objective.upper))
        steps = np.maximum(steps, last_digit(objective._inputs) * largest / ranges)
    steps[objective.integers] = 1 / ranges[objective.integers]
    return steps


def _options(name: str, first: Array, steps: Array | None, given: Settings) -> dict[str, Any]:
    options: dict[str, Any] = {} if steps is None else {"eps": steps}
    if name == "Nelder-Mead":  # its own simplex is 5% of each coordinate, and next to none at 0
        edges = np.diag(np.where(first + RADIUS <= 1, RADIUS, -RADIUS))
        options[_FIRST_STEP[name]] = np.vstack([first, first + edges])
    elif name in _FIRST_STEP:
        options[_FIRST_STEP[name]] = RADIUS
    options |= given
    if name == "COBYQA":  # in SciPy 1.17 its own scaling calls the constraints at scaled points
        options["scale"] = False
    return options


def _local_search(name: str, bounds: Any, steps: Array) -> dict[str, Any]:
    """A global method's own local search, with these steps. Any option drops its defaults."""
    options: dict[str, Any] = {"eps": steps}
    if name == "dual_annealing":
        options["maxiter"] = int(np.clip(6 * len(steps), 100, 1000))
    return {"method": "L-BFGS-B", "bounds": bounds, "options": options}
