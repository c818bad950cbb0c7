"""The classic test functions. Each takes points along the last axis of an array."""

from functools import cache

import numpy as np
from numpy import cos, exp, pi, sin, sqrt

from .._problem import Array


def _index(x: Array) -> Array:
    return np.arange(1.0, x.shape[-1] + 1)


def _next(x: Array) -> Array:
    """Each variable's successor; the last one's is the first."""
    return np.concatenate((x[..., 1:], x[..., :1]), axis=-1)


def sphere(x: Array) -> Array:
    return (x * x).sum(-1)


def cigar(x: Array) -> Array:
    return x[..., 0] ** 2 + 1e6 * sphere(x[..., 1:])


def discus(x: Array) -> Array:
    return 1e6 * x[..., 0] ** 2 + sphere(x[..., 1:])


@cache
def _elliptic_weights(dimension: int) -> Array:
    return np.logspace(0, 6, dimension)


def elliptic(x: Array) -> Array:
    return (x * x) @ _elliptic_weights(x.shape[-1])


def hyper_ellipsoid(x: Array) -> Array:
    return (x * x).cumsum(-1).sum(-1)


def quartic(x: Array) -> Array:
    return (x * x) ** 2 @ _index(x)


def zakharov(x: Array) -> Array:
    s = x @ _index(x) / 2
    return sphere(x) + s**2 + s**4


def schwefel_1_2(x: Array) -> Array:
    return sphere(x.cumsum(-1))


def schwefel_2_21(x: Array) -> Array:
    return abs(x).max(-1)


def schwefel_2_22(x: Array) -> Array:
    return abs(x).sum(-1) + abs(x).prod(-1)


def schwefel_2_26(x: Array) -> Array:
    return -(x * sin(sqrt(abs(x)))).sum(-1)


def rastrigin(x: Array) -> Array:
    return (x * x + 10 * (1 - cos(2 * pi * x))).sum(-1)


def ackley(x: Array) -> Array:
    d = x.shape[-1]
    return 20 - 20 * exp(-0.2 * sqrt(sphere(x) / d)) + (np.e - exp(cos(2 * pi * x).sum(-1) / d))


def griewank(x: Array) -> Array:
    return sphere(x) / 4000 + (1 - cos(x / sqrt(_index(x))).prod(-1))


def _valley(a: Array, b: Array) -> Array:
    return 100 * (a * a - b) ** 2 + (a - 1) ** 2


def rosenbrock(x: Array) -> Array:
    return _valley(x[..., :-1], x[..., 1:]).sum(-1)


def _griewank_1d(y: Array) -> Array:
    return y * y / 4000 - cos(y) + 1


def griewank_rosenbrock(x: Array) -> Array:
    return _griewank_1d(_valley(x, _next(x))).sum(-1)


def whitley(x: Array) -> Array:
    a, b = x[..., :, None], x[..., None, :]
    return _griewank_1d(100 * (a * a - b) ** 2 + (1 - b) ** 2).sum((-1, -2))


_AMPLITUDES, _FREQUENCIES = 0.5 ** np.arange(21), 3.0 ** np.arange(21)


def weierstrass(x: Array) -> Array:
    turns = (x[..., None] + 0.5) * _FREQUENCIES
    # Whole turns are dropped first: the cosine of 1e10 is several times slower to compute.
    return ((cos(2 * pi * (turns - np.rint(turns))) + 1) @ _AMPLITUDES).sum(-1)


def _schaffer(angle: Array, radius2: Array) -> Array:
    return 0.5 + (sin(angle) ** 2 - 0.5) / (1 + 0.001 * radius2) ** 2


def schaffer_f2(x: Array) -> Array:
    return _schaffer(x[..., 0] ** 2 - x[..., 1] ** 2, sphere(x))


def schaffer_f6(x: Array) -> Array:
    """Summed over neighbouring variables: the sine envelope sine wave."""
    radius2 = x[..., :-1] ** 2 + x[..., 1:] ** 2
    return _schaffer(sqrt(radius2), radius2).sum(-1)


def expanded_schaffer_f6(x: Array) -> Array:
    return schaffer_f6(np.concatenate((x, x[..., :1]), axis=-1))


def schaffer_f7(x: Array) -> Array:
    y = np.hypot(x[..., :-1], x[..., 1:])
    return (sqrt(y) * (1 + sin(50 * y**0.2) ** 2)).mean(-1) ** 2


def pathological(x: Array) -> Array:
    a, b = x[..., :-1], x[..., 1:]
    wave = sin(sqrt(100 * a * a + b * b)) ** 2 - 0.5
    return (0.5 + wave / (1 + 0.001 * ((a - b) ** 2) ** 2)).sum(-1)


def michalewicz_terms(x: Array, index: Array) -> Array:
    return -sin(x) * (sin(index * x * x / pi) ** 2) ** 10


def michalewicz(x: Array) -> Array:
    return michalewicz_terms(x, _index(x)).sum(-1)


def turn_pairs(x: Array, angle: float) -> Array:
    """Rotate variables 1 and 2, 3 and 4, and so on; an odd one out stays."""
    y, a, b = x.copy(), x[..., :-1:2], x[..., 1::2]
    y[..., :-1:2] = a * cos(angle) - b * sin(angle)
    y[..., 1::2] = a * sin(angle) + b * cos(angle)
    return y


def epistatic_michalewicz(x: Array) -> Array:
    return michalewicz(turn_pairs(x, pi / 6))


def styblinski_tang(x: Array) -> Array:
    return ((x * x) ** 2 - 16 * x * x + 5 * x).sum(-1) / 2


def trigonometric(x: Array) -> Array:
    versine = 1 - cos(x)
    return sphere(versine.sum(-1, keepdims=True) + _index(x) * versine - sin(x))


def _levy(y: Array, frequency: float, ripple: float) -> Array:
    inner = (y[..., :-1] - 1) ** 2 * (1 + ripple * sin(frequency * y[..., 1:]) ** 2)
    last = (y[..., -1] - 1) ** 2 * (1 + sin(2 * pi * y[..., -1]) ** 2)
    return sin(frequency * y[..., 0]) ** 2 + inner.sum(-1) + last


def levy(x: Array) -> Array:
    return _levy(1 + (x + 1) / 4, pi, 10)


def levy_13(x: Array) -> Array:
    return _levy(x, 3 * pi, 1)


def levy_montalvo_2(x: Array) -> Array:
    return levy_13(x) / 10


def lunacek(x: Array) -> Array:
    d, near = x.shape[-1], 2.5
    s = 1 - 1 / (2 * sqrt(d + 20) - 8.2)
    far = -sqrt((near**2 - 1) / s)
    funnels = np.minimum(sphere(x - near), d + s * sphere(x - far))
    return funnels + 10 * (1 - cos(2 * pi * (x - near))).sum(-1)


def alpine(x: Array) -> Array:
    return abs(x * sin(x) + 0.1 * x).sum(-1)


def inverted_cosine_wave(x: Array) -> Array:
    a, b = x[..., :-1], x[..., 1:]
    q = a * a + b * b + 0.5 * a * b
    return -(exp(-q / 8) * cos(4 * sqrt(q))).sum(-1)


def inverted_cosine_mixture(x: Array) -> Array:
    return (x * x + 0.1 * (1 - cos(5 * pi * x))).sum(-1)


def neumaier_3(x: Array) -> Array:
    return sphere(x - 1) - (x[..., 1:] * x[..., :-1]).sum(-1)


def paviani(x: Array) -> Array:
    return sphere(np.log(x - 2)) + sphere(np.log(10 - x)) - (x**0.2).prod(-1)


def periodic(x: Array) -> Array:
    return 1 + sphere(sin(x)) - 0.1 * exp(-sphere(x))


def salomon(x: Array) -> Array:
    radius = sqrt(sphere(x))
    return 1 - cos(2 * pi * radius) + 0.1 * radius


def shubert(x: Array) -> Array:
    j = np.arange(1.0, 6)
    return (cos((j + 1) * x[..., None] + j) @ j).prod(-1)


def sinusoidal(x: Array) -> Array:
    angle = np.radians(x - 30)
    return -2.5 * sin(angle).prod(-1) - sin(5 * angle).prod(-1)


# Functions of two variables.


def zettl(x: Array) -> Array:
    return x[..., 0] / 4 + (sphere(x) - 2 * x[..., 0]) ** 2


def easom(x: Array) -> Array:
    return -cos(x).prod(-1) * exp(-sphere(x - pi))


def bird(x: Array) -> Array:
    a, b = x[..., 0], x[..., 1]
    return (a - b) ** 2 + sin(a) * exp((1 - cos(b)) ** 2) + cos(b) * exp((1 - sin(a)) ** 2)


def carrom_table(x: Array) -> Array:
    return -exp(2 * abs(1 - sqrt(sphere(x)) / pi)) * cos(x).prod(-1) ** 2 / 30


_HOLES = 16.0 * np.array([(a, b) for b in range(-2, 3) for a in range(-2, 3)])


def foxholes(x: Array) -> Array:
    depth = np.arange(1, 26) + ((x[..., None, :] - _HOLES) ** 6).sum(-1)
    return 1 / (0.002 + (1 / depth).sum(-1))


def six_hump_camel(x: Array) -> Array:
    a, b = x[..., 0], x[..., 1]
    return 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4


def branin(x: Array) -> Array:
    a, b = x[..., 0], x[..., 1]
    valley = b - 5.1 * a * a / (4 * pi**2) + 5 * a / pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * pi)) * cos(a) + 10


def goldstein_price(x: Array) -> Array:
    s, t = x[..., 0] + x[..., 1], 2 * x[..., 0] - 3 * x[..., 1]
    first = 1 + (s + 1) ** 2 * (19 - 14 * s + 3 * s * s)
    return first * (30 + t * t * (18 - 16 * t + 3 * t * t))
