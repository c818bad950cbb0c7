"""The 40 functions of the AMLGA paper and the 34 of the cNrGA paper, plain and shifted.

Rotations, shifts and shuffles are seeded by function and dimension. They are not the authors',
which were not printed. docs/reference/benchmarks.md lists the misprints that are corrected here.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy import pi
from numpy.typing import ArrayLike

from .._problem import Array, Function, Problem, box
from . import functions as fn
from .suite import Suite

Sized = ArrayLike | Callable[[int], ArrayLike]


@dataclass(frozen=True)
class Classic:
    """A function, its range and its minimizer; the last two may depend on the dimension."""

    name: str
    f: Function
    low: Sized
    high: Sized
    solution: Sized = 0.0
    dimension: int | None = None
    rotated: bool = False
    shifted: bool = False
    #: Outside its range the function is undefined or lower still, so a shift wraps around.
    wraps: bool = False
    #: Uniform noise in [0, 1) is added.
    noise: bool = False
    #: A hybrid: these functions share the variables, and `f` is not used.
    parts: tuple["Classic", ...] = ()


def _at(value: Sized, dimension: int) -> Array:
    return np.full(dimension, value(dimension) if callable(value) else value, dtype=float)


def _argmin(f: Function, low: float, high: float) -> float:
    """The minimizer of a function of one variable, on ever finer grids."""
    for _ in range(4):
        grid = np.linspace(low, high, 4001)
        best = int(f(grid).argmin())
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, 4000)]
    return float(grid[best])


def _michalewicz_solution(d: int) -> Array:
    terms = (partial(fn.michalewicz_terms, index=np.array(i + 1.0)) for i in range(d))
    return np.array([_argmin(term, 0, pi) for term in terms])


def _paviani_solution(d: int) -> float:
    return _argmin(lambda t: fn.paviani(np.outer(t, np.ones(d))), 2.001, 9.999)


def _shubert_solution(d: int) -> list[float]:
    """One factor at its most negative, and the others at their largest."""
    lowest = _argmin(lambda t: fn.shubert(t[:, None]), -2, 0)
    return [lowest] + [_argmin(lambda t: -fn.shubert(t[:, None]), -2, 0)] * (d - 1)


def _neumaier_solution(d: int) -> list[int]:
    return [i * (d + 1 - i) for i in range(1, d + 1)]


def _rotation(dimension: int, rng: np.random.Generator) -> Array:
    q, r = np.linalg.qr(rng.standard_normal((dimension, dimension)))
    return q * np.sign(np.diag(r))


def _rotated(f: Function, centre: Array, rng: np.random.Generator) -> Function:
    rotation = _rotation(len(centre), rng)
    return lambda x: f((x - centre) @ rotation + centre)


def _hybrid(parts: tuple[Classic, ...], d: int, rng: np.random.Generator) -> tuple[Function, Array]:
    cuts = [20, 30] if d == 50 else [d // 3, 2 * d // 3]
    solution, pieces = np.empty(d), []
    for part, variables in zip(parts, np.split(rng.permutation(d), cuts), strict=True):
        solution[variables] = _at(part.solution, len(variables))
        pieces.append((_rotated(part.f, solution[variables], rng), variables))
    return lambda x: np.sum([f(x[..., v]) for f, v in pieces], axis=0), solution


def _shifted(f: Function, offset: Array, wrap: tuple[Array, Array] | None) -> Function:
    if wrap is None:
        return lambda x: f(x - offset)
    lower, upper = wrap
    period = (upper - lower) * 1.001  # the margin keeps an optimum on the upper bound in reach
    return lambda x: f(np.minimum(lower + (x - offset - lower) % period, upper))


def _with_noise(f: Function, rng: np.random.Generator) -> Function:
    return lambda x: f(x) + rng.random(len(x))


def _problem(table: dict[int, Classic], shift: bool, number: int, d: int, instance: int) -> Problem:
    entry = table[number]
    d = entry.dimension or d
    rng = np.random.default_rng([number, d])
    lower, upper = box(_at(entry.low, d), _at(entry.high, d), d)
    f, solution = _hybrid(entry.parts, d, rng) if entry.parts else (entry.f, _at(entry.solution, d))
    optimum = float(f(solution[None])[0])
    if entry.rotated:
        f = _rotated(f, solution, rng)
    if shift or entry.shifted:
        moved = lower + (upper - lower) * rng.uniform(0.1, 0.9, d)
        f, solution = _shifted(f, moved - solution, (lower, upper) if entry.wraps else None), moved
    if entry.noise:
        f = _with_noise(f, np.random.default_rng([number, d, instance]))
    return Problem(f, lower, upper, optimum, solution=solution)


_SCHWEFEL = 420.96874635998205
_SPHERE = Classic("sphere", fn.sphere, -100, 100)
_CIGAR = Classic("cigar", fn.cigar, -100, 100)
_DISCUS = Classic("discus", fn.discus, -100, 100)
_ZAKHAROV = Classic("Zakharov", fn.zakharov, -5, 10)
_RIDGE = Classic("Schwefel 1.2", fn.schwefel_1_2, -100, 100)
_RASTRIGIN = Classic("Rastrigin", fn.rastrigin, -5.2, 5.2)
_MICHALEWICZ = Classic("Michalewicz", fn.michalewicz, 0, pi, _michalewicz_solution, wraps=True)
_ACKLEY = Classic("Ackley", fn.ackley, -32, 32)
_ROSENBROCK = Classic("Rosenbrock", fn.rosenbrock, -30, 30, 1)
_GRIEWANK = Classic("Griewank", fn.griewank, -600, 600)
_SCHAFFER_F7 = Classic("Schaffer F7", fn.schaffer_f7, -100, 100)
_LUNACEK = Classic("Lunacek", fn.lunacek, -10, 10, 2.5)


def _raised_schwefel(x: Array) -> Array:
    return 418.9828872724337 * x.shape[-1] + fn.schwefel_2_26(x)


_AMLGA = [
    _SPHERE,
    _CIGAR,
    _DISCUS,
    Classic("hyper-ellipsoid", fn.hyper_ellipsoid, -100, 100),
    Classic("Zettl", fn.zettl, -5, 5, (-0.0298959851, 0), 2),
    Classic("Leon", fn.rosenbrock, -1.2, 1.2, 1, 2),
    Classic("Easom", fn.easom, -100, 100, pi, 2),
    _ZAKHAROV,
    _RIDGE,
    Classic("Schwefel 2.22", fn.schwefel_2_22, -100, 100),
    _RASTRIGIN,
    Classic("Schwefel 2.26", _raised_schwefel, -500, 500, _SCHWEFEL, wraps=True),
    _MICHALEWICZ,
    Classic("Styblinski-Tang", fn.styblinski_tang, -5, 5, -2.9035340278),
    Classic("Schaffer F2", fn.schaffer_f2, -100, 100, 0, 2),
    Classic("Schaffer F6", fn.schaffer_f6, -100, 100, 0, 2),
    Classic("bird", fn.bird, -2 * pi, 2 * pi, (4.70104313, 3.15293850), 2),
    Classic("Levy 13", fn.levy_13, -10, 10, 1, 2),
    Classic("carrom table", fn.carrom_table, -10, 10, 9.64616767, 2, wraps=True),
    _ACKLEY,
    _ROSENBROCK,
    _GRIEWANK,
    Classic("sine envelope sine wave", fn.schaffer_f6, -100, 100),
    Classic("trigonometric", fn.trigonometric, -1000, 1000),
    Classic("Levy", fn.levy, -50, 50, -1),
    _SCHAFFER_F7,
    _LUNACEK,
    *(
        replace(entry, name=f"rotated {entry.name}", rotated=True)
        for entry in (_CIGAR, _DISCUS, _RASTRIGIN, _ACKLEY, _GRIEWANK, _SCHAFFER_F7, _LUNACEK)
    ),
    *(
        replace(entry, name=f"shifted rotated {entry.name}", rotated=True, shifted=True)
        for entry in (_RASTRIGIN, _ACKLEY, _LUNACEK)
    ),
    replace(_SPHERE, name="hybrid 1", parts=(_RASTRIGIN, _CIGAR, _GRIEWANK)),
    replace(_SPHERE, name="hybrid 2", parts=(_SPHERE, _ACKLEY, _SCHAFFER_F7)),
    replace(_SPHERE, name="hybrid 3", parts=(_DISCUS, _ROSENBROCK, _GRIEWANK)),
]
AMLGA = dict(enumerate(_AMLGA, 1))

CNRGA = {
    1: _SPHERE,
    2: Classic("Schwefel 2.22", fn.schwefel_2_22, -10, 10),
    3: _RIDGE,
    4: Classic("Schwefel 2.21", fn.schwefel_2_21, -100, 100),
    5: _ROSENBROCK,
    6: Classic("noisy quartic", fn.quartic, -1.28, 1.28, noise=True),
    7: replace(_RASTRIGIN, low=-5.12, high=5.12),
    8: _GRIEWANK,
    9: Classic("Schwefel 2.26", fn.schwefel_2_26, -500, 500, _SCHWEFEL, wraps=True),
    10: _ACKLEY,
    11: Classic("Shekel's foxholes", fn.foxholes, -65.536, 65.536, -31.97833, 2),
    12: Classic("six-hump camel", fn.six_hump_camel, -5, 5, (0.08984201, -0.71265640), 2),
    13: Classic("Branin", fn.branin, (-5, 0), (10, 15), (pi, 2.275), 2),
    14: Classic("Goldstein-Price", fn.goldstein_price, -2, 2, (0, -1), 2),
    15: Classic("elliptic", fn.elliptic, -100, 100),
    16: Classic("Weierstrass", fn.weierstrass, -0.5, 0.5),
    18: Classic("Levy", fn.levy_13, -10, 10, 1),
    19: _ZAKHAROV,
    20: Classic("Alpine", fn.alpine, -10, 10),
    21: Classic("pathological", fn.pathological, -100, 100),
    22: Classic("inverted cosine wave", fn.inverted_cosine_wave, -5, 5),
    23: Classic("inverted cosine mixture", fn.inverted_cosine_mixture, -1, 1),
    24: replace(
        _MICHALEWICZ,
        name="epistatic Michalewicz",
        f=fn.epistatic_michalewicz,
        solution=lambda d: fn.turn_pairs(_michalewicz_solution(d), -pi / 6),
    ),
    25: Classic("Levy-Montalvo 2", fn.levy_montalvo_2, -5, 5, 1),
    26: Classic("Neumaier 3", fn.neumaier_3, lambda d: -d * d, lambda d: d * d, _neumaier_solution),
    28: Classic("Paviani", fn.paviani, 2.001, 9.999, _paviani_solution, wraps=True),
    29: Classic("periodic", fn.periodic, -10, 10),
    30: Classic("Salomon", fn.salomon, -100, 100),
    31: Classic("Shubert", fn.shubert, -10, 10, _shubert_solution),
    32: Classic("sinusoidal", fn.sinusoidal, 0, 180, 120),
    33: _MICHALEWICZ,
    34: Classic("Whitley", fn.whitley, -10.24, 10.24, 1),
}
_CNRGA_LEFT_OUT = {
    17: "the paper does not say which hybrid composition function it is",
    27: "the odd square's centre is defined for 20 variables at most; the paper uses 30 and 40",
}


def _suites(name: str, paper: str, table: dict[int, Classic], left_out: dict) -> dict[str, Suite]:
    plain = Suite(
        summary=f"the functions of the {paper} paper",
        names={number: entry.name for number, entry in table.items()},
        problem=partial(_problem, table, False),
        dimensions=range(6, 101),  # a hybrid gives each of its three parts two variables or more
        default_dimensions=(30,),
        fixed={number: entry.dimension for number, entry in table.items() if entry.dimension},
        left_out=left_out,
    )
    shifted = replace(
        plain,
        summary=f"{plain.summary}, with each optimum moved to a random place",
        problem=partial(_problem, table, True),
    )
    return {name: plain, f"{name}-shifted": shifted}


SUITES = _suites("amlga", "AMLGA", AMLGA, {}) | _suites("cnrga", "cNrGA", CNRGA, _CNRGA_LEFT_OUT)
