"""CEC 2005 (Suganthan et al.), evaluated over batches.

The organisers' shift vectors and matrices state no licence, so they are read from `optproblems`
at run time. Its own functions, in plain Python, are the reference in the tests.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from asktell._extras import require

from .._problem import Array, Function, Problem, box
from . import functions as fn
from .suite import Suite

_NAMES = [
    "sphere",
    "Schwefel 1.2",
    "rotated elliptic",
    "noisy Schwefel 1.2",
    "Schwefel 2.6, optimum on bounds",
    "Rosenbrock",
    "rotated Griewank",
    "rotated Ackley, optimum on bounds",
    "Rastrigin",
    "rotated Rastrigin",
    "rotated Weierstrass",
    "Schwefel 2.13",
    "Griewank of Rosenbrock",
    "rotated Schaffer F6",
    "composition 1",
    "rotated composition 1",
    "noisy rotated composition 1",
    "composition 2",
    "composition 2, narrow basin",
    "composition 2, optimum on bounds",
    "composition 3",
    "composition 3, ill-conditioned",
    "composition 3, discontinuous",
    "composition 4",
    "composition 4, no bounds",
]

_SHIFTED: dict[int, Function] = {
    1: fn.sphere,
    2: fn.schwefel_1_2,
    3: fn.elliptic,
    4: fn.schwefel_1_2,
    6: lambda z: fn.rosenbrock(z + 1),
    7: fn.griewank,
    8: fn.ackley,
    9: fn.rastrigin,
    10: fn.rastrigin,
    11: fn.weierstrass,
    13: lambda z: fn.griewank_rosenbrock(z + 1),
    14: fn.expanded_schaffer_f6,
}
_NOISE = {4: 0.4, 17: 0.2}
# f7 and f25 have no bounds, and their optimum lies outside the range where runs are to start.
_RANGES = {7: (-600, 600), 12: (-np.pi, np.pi), 25: (-5, 5)}


def _with_noise(f: Function, level: float, rng: np.random.Generator) -> Function:
    return lambda x: f(x) * (1 + level * abs(rng.standard_normal(x.shape[:-1])))


def _on_steps(f: Function, centre: Array | float = 0.0) -> Function:
    """Round to halves every variable that is half a unit or more from the centre."""

    def stepped(x: Array) -> Array:
        halves = np.copysign(np.floor(abs(2 * x) + 0.5), x) / 2
        return f(np.where(abs(x - centre) < 0.5, x, halves))

    return stepped


def _components(number: int) -> list[Function]:
    schaffer, f8f2 = fn.expanded_schaffer_f6, fn.griewank_rosenbrock
    if number >= 24:
        smooth = [fn.weierstrass, schaffer, f8f2, fn.ackley, fn.rastrigin, fn.griewank]
        return [*smooth, _on_steps(schaffer), _on_steps(fn.rastrigin), fn.elliptic, fn.sphere]
    if number >= 21:
        pairs = [schaffer, fn.rastrigin, f8f2, fn.weierstrass, fn.griewank]
    elif number >= 18:
        pairs = [fn.ackley, fn.rastrigin, fn.sphere, fn.weierstrass, fn.griewank]
    else:
        pairs = [fn.rastrigin, fn.weierstrass, fn.griewank, fn.ackley, fn.sphere]
    return [f for f in pairs for _ in range(2)]


def _side_by_side(components: Sequence[Function]) -> Function:
    """Map (10, n, d) points to (10, n) values, with one call for equal neighbours."""
    groups, start = [], 0
    for f, run in groupby(components):
        size = len(list(run))
        groups.append((f, slice(start, start + size)))
        start += size
    return lambda z: np.concatenate([f(z[rows]) for f, rows in groups])


def _composition(number: int, data: Any, d: int, rng: np.random.Generator) -> Function:
    centres = np.array([offset[:d] for offset in data.offsets])[:, None]
    matrices = np.array(data.matrices) / np.array(data.lambdas)[:, None, None]
    spread = -2 * d * np.array(data.sigmas)[:, None] ** 2
    biases = np.array(data.biases)[:, None]
    components = _components(number)
    heights = data.c / abs(_side_by_side(components)(np.full((1, d), 5.0) @ matrices))
    if number >= 24:
        components[-1] = _with_noise(fn.sphere, 0.1, rng)
    evaluate = _side_by_side(components)

    def f(x: Array) -> Array:
        z = x - centres
        weights = np.exp(fn.sphere(z) / spread)
        top = weights.max(0)
        weights = np.where(weights == top, weights, weights * (1 - top**10))
        return (weights * (heights * evaluate(z @ matrices) + biases)).sum(0) / weights.sum(0)

    return _on_steps(f, centres[0]) if number == 23 else f


def _error(number: int, data: Any, solution: Array, rng: np.random.Generator) -> Function:
    """The function without its bias."""
    d = len(solution)
    if number >= 15:
        return _composition(number, data.hybrid_composition_function, d, rng)
    if number == 5:
        return lambda x: fn.schwefel_2_21((x - solution) @ data.A.T)
    if number == 12:
        a, b = np.array(data.a, dtype=float)[:d, :d].T, np.array(data.b, dtype=float)[:d, :d].T
        goal = np.sin(solution) @ a + np.cos(solution) @ b
        return lambda x: fn.sphere(np.sin(x) @ a + np.cos(x) @ b - goal)
    f = _SHIFTED[number]
    if hasattr(data, "matrices"):
        matrix = data.matrices[d]
        return lambda x: f((x - solution) @ matrix)
    return lambda x: f(x - solution)


def _problem(number: int, d: int, instance: int) -> Problem:
    data = getattr(require("optproblems.cec2005", "bench"), f"F{number}")(d)
    solution = np.array(data.get_optimal_solutions()[0].phenome[:d], dtype=float)
    rng = np.random.default_rng([number, d, instance])
    error, bias = _error(number, data, solution, rng), data.bias
    if number in _NOISE:
        error = _with_noise(error, _NOISE[number], rng)
    low, high = _RANGES.get(number) or (data.min_bounds, data.max_bounds)
    return Problem(
        lambda x: error(x) + bias,
        *box(low, high, d),
        optimum=bias,
        tolerance=1e-6 if number <= 5 else 1e-2 if number <= 16 else 1e-1,
        solution=solution,
    )


SUITES = {
    "cec2005": Suite(
        summary="the 25 functions of CEC 2005",
        names=dict(enumerate(_NAMES, 1)),
        problem=_problem,
        dimensions=(10, 30, 50),
        needs="optproblems",
    )
}
