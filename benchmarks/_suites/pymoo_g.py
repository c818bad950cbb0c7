"""pymoo's G problems: eleven of CEC 2006 whose constraints are all inequalities."""

import math

import numpy as np

from asktell._extras import require

from .._problem import Problem
from .suite import Suite

#: The number of each, with its variables and its kind of objective.
_PROBLEMS = {
    1: (13, "quadratic"),
    4: (5, "quadratic"),
    6: (2, "cubic"),
    7: (10, "quadratic"),
    8: (2, "nonlinear"),
    9: (7, "polynomial"),
    10: (8, "linear"),
    16: (5, "nonlinear"),
    18: (9, "quadratic"),
    19: (15, "nonlinear"),
    24: (2, "linear"),
}
#: pymoo's own figure for g18, -0.8657, is above the area of the regular solution.
_OPTIMA = {18: -math.sqrt(3) / 2}
#: Relative. A point may violate its constraints by as much, so a finer one would mean little.
_TOLERANCE = 1e-4


def _problem(number: int, dimension: int, instance: int) -> Problem:
    theirs = require("pymoo.problems", "bench").get_problem(f"g{number}")
    optimum = _OPTIMA.get(number) or float(theirs.pareto_front().min())
    return Problem(
        lambda x: theirs.evaluate(x, return_values_of=["F"])[:, 0],
        theirs.xl,
        theirs.xu,
        optimum,
        scale=abs(optimum),
        tolerance=_TOLERANCE,
        g=lambda x: theirs.evaluate(x, return_values_of=["G"]),
        n_constraints=theirs.n_ieq_constr,
        x0=np.random.default_rng([number, instance]).uniform(theirs.xl, theirs.xu),
        unit=abs(optimum),
    )


SUITES = {
    "pymoo-g": Suite(
        summary="pymoo's G problems with inequality constraints, from random starts",
        names={number: f"g{number}, {kind}" for number, (_, kind) in _PROBLEMS.items()},
        problem=_problem,
        fixed={number: size for number, (size, _) in _PROBLEMS.items()},
        needs="pymoo",
        constrained=True,
        default_outputs="exact",
    )
}
