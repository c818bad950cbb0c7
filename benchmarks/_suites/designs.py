"""Textbook engineering designs. Errors are relative, and 0.1% counts as solved.

Each function takes the variables as columns, and returns the cost and the constraints.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy import pi, sqrt

from .._problem import Array, Problem
from .suite import suite_of

Design = tuple[Array, list[Array]]


def _pressure_vessel(shell: Array, head: Array, radius: Array, length: Array) -> Design:
    shell, head = shell / 16, head / 16  # plates come in sixteenths of an inch
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = pi * radius**2 * (length + 4 / 3 * radius)
    return cost, [0.0193 * radius - shell, 0.00954 * radius - head, 1 - volume / 1296000]


def _welded_beam(weld: Array, length: Array, height: Array, width: Array) -> Design:
    load, overhang, young, shear_modulus = 6000, 14, 30e6, 12e6
    arm = sqrt(length**2 + (weld + height) ** 2) / 2
    polar_moment = 2 * sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct = load / (sqrt(2) * weld * length)
    torsion = load * (overhang + length / 2) * arm / polar_moment
    shear = sqrt(direct**2 + direct * torsion * length / arm + torsion**2)
    bending = 6 * load * overhang / (width * height**2)
    deflection = 4 * load * overhang**3 / (young * height**3 * width)
    buckling = 4.013 * young * height * width**3 / (6 * overhang**2)
    buckling *= 1 - height / (2 * overhang) * sqrt(young / (4 * shear_modulus))
    bar = 0.04811 * height * width * (overhang + length)
    return 1.10471 * weld**2 * length + bar, [
        shear / 13600 - 1,
        bending / 30000 - 1,
        weld - width,
        (0.10471 * weld**2 + bar) / 5 - 1,
        0.125 - weld,
        deflection / 0.25 - 1,
        1 - buckling / load,
    ]


def _speed_reducer(
    face: Array, module: Array, teeth: Array, l1: Array, l2: Array, d1: Array, d2: Array
) -> Design:
    weight = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
    weight += -1.508 * face * (d1**2 + d2**2) + 7.4777 * (d1**3 + d2**3)
    weight += 0.7854 * (l1 * d1**2 + l2 * d2**2)
    pinion = module * teeth
    return weight, [
        27 / (face * module * pinion) - 1,
        397.5 / (face * pinion**2) - 1,
        1.93 * l1**3 / (pinion * d1**4) - 1,
        1.93 * l2**3 / (pinion * d2**4) - 1,
        sqrt((745 * l1 / pinion) ** 2 + 16.9e6) / (110 * d1**3) - 1,
        sqrt((745 * l2 / pinion) ** 2 + 157.5e6) / (85 * d2**3) - 1,
        pinion / 40 - 1,
        5 * module / face - 1,
        face / (12 * module) - 1,
        (1.5 * d1 + 1.9) / l1 - 1,
        (1.1 * d2 + 1.9) / l2 - 1,
    ]


def _spring(wire: Array, coil: Array, turns: Array) -> Design:
    shear = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2)
    return (turns + 2) * coil * wire**2, [
        1 - coil**3 * turns / (71785 * wire**4),
        shear - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


def _three_bar_truss(outer: Array, middle: Array) -> Design:
    stiffness = sqrt(2) * outer**2 + 2 * outer * middle
    return 100 * (2 * sqrt(2) * outer + middle), [
        (sqrt(2) * outer + middle) / stiffness - 1,
        middle / stiffness - 1,
        1 / (outer + sqrt(2) * middle) - 1,
    ]


def _design(
    model: Callable[..., Design],
    bounds: Sequence[tuple[float, float]],
    best: float,
    solution: Sequence[float],
    integers: tuple[int, ...] = (),
) -> Problem:
    lower, upper = np.array(bounds, dtype=float).T
    return Problem(
        lambda x: model(*x.T)[0],
        lower,
        upper,
        optimum=best,
        scale=best,
        tolerance=1e-3,
        solution=np.array(solution),
        g=lambda x: np.array(model(*x.T)[1]).T,
        n_constraints=len(model(*solution)[1]),
        integers=integers,
    )


_DESIGNS = {
    "pressure vessel": _design(
        _pressure_vessel,
        [(1, 99), (1, 99), (10, 200), (10, 200)],
        6059.714335048436,
        [13, 7, 42.0984455958549, 176.6365958424394],
        integers=(0, 1),
    ),
    "welded beam": _design(
        _welded_beam,
        [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
        1.724852308597,
        [0.205729639786, 3.470488665628, 9.036623910358, 0.205729639786],
    ),
    "speed reducer": _design(
        _speed_reducer,
        [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
        2994.471066147,
        [3.5, 0.7, 17, 7.3, 7.715319911478, 3.350214666096, 5.286654464980],
        integers=(2,),
    ),
    "spring": _design(
        _spring,
        [(0.05, 2), (0.25, 1.3), (2, 15)],
        0.012665232788,
        [0.051689061083, 0.356717739799, 11.288965751613],
    ),
    "three-bar truss": _design(
        _three_bar_truss, [(0, 1), (0, 1)], 263.8958433765, [0.788675134595, 0.408248290464]
    ),
}
SUITES = {"designs": suite_of("textbook engineering designs, with constraints", _DESIGNS)}
