"""Six problems to report on, and not to tune on.

The first five are collected by Tanabe and Ishibuchi, "An Easy-to-use Real-world Multi-objective
Optimization Problem Suite". Here their limits stay constraints, each a ratio to its limit, less 1.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from asktell._extras import require

from .._problem import Array
from .problem import LIMIT, Design, from_pymoo


def _design(
    outputs: Callable[..., list[Array]],
    size: int,
    lower: ArrayLike,
    upper: ArrayLike,
    *integers: int,
) -> Design:
    """`outputs` takes the variables, and gives `size` objectives and then the ratios."""

    def table(x: Array) -> Array:
        return np.column_stack(outputs(*x.T))

    is_limited = table(np.array([lower], dtype=float)).shape[1] > size
    g = (lambda x: table(x)[:, size:] - 1) if is_limited else None
    return Design(lambda x: table(x)[:, :size], lower, upper, g, integers)


def _disc_brake(inner: Array, outer: Array, force: Array, surfaces: Array) -> list[Array]:
    """Mass against stopping time."""
    squares, cubes = outer**2 - inner**2, outer**3 - inner**3
    return [
        4.9e-5 * squares * (surfaces - 1),
        9.82e6 * squares / (force * surfaces * cubes),
        (inner + 20) / outer,
        force / (3.14 * squares) / 0.4,
        2.22e-3 * force * cubes / squares**2,
        900 / (2.66e-2 * force * surfaces * cubes / squares),
    ]


def _speed_reducer(width: Array, module: Array, teeth: Array, *shafts: Array) -> list[Array]:
    """Weight against the stress in the first shaft."""
    lengths, diameters, pitch = np.array(shafts[:2]), np.array(shafts[2:]), module * teeth
    stresses = np.sqrt((745 * lengths / pitch) ** 2 + [[1.69e7], [1.575e8]]) / (0.1 * diameters**3)
    gears = 0.7854 * width * module**2 * (10 * teeth**2 / 3 + 14.933 * teeth - 43.0934)
    rest = diameters**2 * (7.477 * diameters + 0.7854 * lengths - 1.508 * width)
    return [
        gears + rest.sum(axis=0),
        stresses[0],
        27 / (width * module * pitch),
        397.5 / (width * pitch**2),
        *(1.93 * lengths**3 / (pitch * diameters**4)),
        pitch / 40,
        width / module / 12,
        5 * module / width,
        *((diameters * [[1.5], [1.1]] + 1.9) / lengths),
        *(stresses / [[1300], [1100]]),
    ]


def _gear_train(a: Array, b: Array, c: Array, d: Array) -> list[Array]:
    """The error of the ratio against the largest gear."""
    error = np.abs(6.931 - c * d / (a * b))
    return [error, np.max([a, b, c, d], axis=0), error / 6.931 / 0.5]


def _gear_front() -> Array:
    """By trying every train. The order within each pair of gears does not matter."""
    pairs = np.array(np.triu_indices(49)) + 12.0
    trains = np.vstack([np.repeat(pairs, pairs.shape[1], axis=1), np.tile(pairs, pairs.shape[1])])
    error, largest, ratio = _gear_train(*trains)
    values = np.column_stack([error, largest])[ratio <= 1]
    return require("moocore", "bench").filter_dominated(values)


def _vehicle_crash(a: Array, b: Array, c: Array, d: Array, e: Array) -> list[Array]:
    """Mass, deceleration and the toe board's intrusion, by the thicknesses of five members."""
    return [
        1640.2823 + 2.3573285 * a + 2.3220035 * b + 4.5688768 * c + 7.7213633 * d + 4.4559504 * e,
        6.5856
        + a * (1.15 - 0.1106 * a - 0.3695 * d + 0.0861 * e)
        + b * (0.3628 * d - 1.0427)
        + c * (0.9738 - 0.3437 * c)
        + d * (0.8364 + 0.1764 * d),
        -0.0551
        + a * (0.0181 - 0.0073 * b)
        + b * (0.1024 - 0.0241 * b + 0.024 * c - 0.0118 * d)
        + c * (0.0421 - 0.0204 * d - 0.008 * e)
        + 0.0109 * d**2,
    ]


def _bulk_carrier(
    length: Array, beam: Array, depth: Array, draft: Array, knots: Array, block: Array
) -> list[Array]:
    """The cost of a tonne, the empty weight, and the year's cargo, which is to be large.

    The days at sea are the distance over the speed, where the suite's code has their product.
    """
    displacement = 1.025 * length * beam * draft * block
    froude = 0.5144 * knots / np.sqrt(9.8065 * length)
    level = np.polyval([4977.06, -8105.61, 4456.51], block)
    slope = np.polyval([-10847.2, 12817, -6960.32], block)
    power = displacement ** (2 / 3) * knots**3 / (level + slope * froude)
    steel = 0.034 * length**1.7 * beam**0.7 * depth**0.4 * block**0.5
    outfit = length**0.8 * beam**0.6 * depth**0.3 * block**0.1
    empty = steel + outfit + 0.17 * power**0.9
    deadweight = displacement - empty
    at_sea, daily_fuel = 5000 / (24 * knots), 0.19 * 24 * power / 1000 + 0.2
    cargo = deadweight - daily_fuel * (at_sea + 5) - 2 * np.sqrt(deadweight)
    trips = 350 / (at_sea + 2 * (cargo / 8000 + 0.5))
    price = 1.3 * (2000 * steel**0.85 + 3500 * outfit + 2400 * power**0.8)
    voyage = 105 * daily_fuel * at_sea + 6.3 * deadweight**0.8
    costs = 0.2 * price + 40_000 * deadweight**0.3 + voyage * trips
    metacentre = 0.53 * draft + (0.085 * block - 0.002) * beam**2 / (draft * block)
    return [
        costs / (cargo * trips),
        empty,
        -cargo * trips,
        6 * beam / length,
        length / depth / 15,
        length / draft / 19,
        draft / (0.45 * deadweight**0.31),
        draft / (0.7 * depth + 0.7),
        deadweight / 50_000,
        3000 / deadweight,
        froude / 0.32,
        (1 + 0.52 * depth + 0.07 * beam) / metacentre,
    ]


def _dtlz7() -> Design:
    """Four objectives and eight pieces. On the front, f4 is 8 less a gain for each other one."""
    x = np.linspace(0, 1, 1_000_001)
    gain = np.maximum.accumulate(x * (1 + np.sin(3 * np.pi * x)))
    end, most = x[gain.argmax()], gain[-1]
    least_f4 = 1 - gain[x <= LIMIT * end].mean() / most  # scaled, and on average
    return from_pymoo(
        require("pymoo.problems", "bench").get_problem("dtlz7", n_var=6, n_obj=4),
        front=lambda: np.array([[0, 0, 0, 8], [end, end, end, 8 - 3 * most]]),
        volume=float(LIMIT**3 * (LIMIT - least_f4)),
    )


@cache
def others() -> dict[str, Design]:
    gears = _design(_gear_train, 2, [12] * 4, [60] * 4, 0, 1, 2, 3)
    reducer = [2.6, 0.7, 17, 7.3, 7.3, 2.9, 5], [3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5]
    carrier = [150, 20, 13, 10, 14, 0.63], [274.32, 32.31, 25, 11.71, 18, 0.75]
    return {
        "disc_brake": _design(_disc_brake, 2, [55, 75, 1000, 11], [80, 110, 3000, 20], 3),
        "speed_reducer": _design(_speed_reducer, 2, *reducer, 2),
        "gear_train": replace(gears, front=_gear_front),
        "vehicle_crash": _design(_vehicle_crash, 3, [1] * 5, [3] * 5),
        "bulk_carrier": _design(_bulk_carrier, 3, *carrier),
        "dtlz7": _dtlz7(),
    }
