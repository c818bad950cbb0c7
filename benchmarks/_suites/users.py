"""Problems of the kinds that users bring, each with a known answer.

Errors are relative to that answer (absolute where it is 0), and 1e-4 counts as solved. A model
that overflows or leaves its domain gives NaN. docs/reference/benchmarks.md names the sources.
"""

from collections.abc import Sequence

import numpy as np
from numpy import exp

from .._outputs import last_digit, rounded
from .._problem import Array, Function, Problem
from .clusters import cluster
from .functions import sphere
from .suite import suite_of


def _numbers(text: str, columns: int = 1) -> Array:
    return np.array(text.split(), dtype=float).reshape(-1, columns).squeeze()


_RESISTANCE = _numbers(
    "34780 28610 23650 19630 16370 13720 11540 9744 8261 7030 6005 5147 4427 3820 3307 2872"
)


def _thermistor(x: Array) -> Array:
    a, b, c = x.T[..., None]
    return sphere(a * exp(b / (np.arange(50, 126, 5) + c)) - _RESISTANCE)


_DECAY = _numbers(
    """.844 .908 .932 .936 .925 .908 .881 .850 .818 .784 .751 .718 .685 .658 .628 .603 .580
    .558 .538 .522 .506 .490 .478 .467 .457 .448 .438 .431 .424 .420 .414 .411 .406"""
)


def _two_exponentials(x: Array) -> Array:
    level, a, b, slow, fast = x.T[..., None]
    t = np.arange(0, 321, 10)
    return sphere(level + a * exp(-slow * t) + b * exp(-fast * t) - _DECAY)


PINENE = _numbers(  # minutes, then the percentage of each of five species
    """1230 88.35 7.3 2.3 0.4 1.75   3060 76.4 15.6 4.5 0.7 2.8    4920 65.1 23.1 5.3 1.1 5.8
    7800 50.4 32.9 6.0 1.5 9.3    10680 37.5 42.7 6.0 1.9 12.0  15030 25.9 49.1 5.9 2.2 17.0
    22620 14.0 57.4 5.1 2.6 21.0  36420 4.5 63.1 3.8 2.9 25.7""",
    6,
)
_REACTIONS = [(0, 1), (0, 2), (2, 3), (2, 4), (4, 2)]


def _pinene(x: Array) -> Array:
    """Five first-order reactions, so the ODE's solution is a matrix exponential."""
    from scipy.linalg import expm

    rates = np.zeros((len(x), 5, 5))
    for rate, (source, product) in zip(x.T, _REACTIONS, strict=True):
        rates[:, source, source] -= rate
        rates[:, product, source] += rate
    amounts = 100 * expm(rates[:, None] * PINENE[:, 0, None, None])[..., 0]
    return sphere(amounts - PINENE[:, 1:]).sum(-1)


def _populations(birth: float, predation: float, death: float, conversion: float) -> list[float]:
    """Lotka-Volterra by the midpoint rule: prey and predators, in hundreds, in 20 years."""
    u, v, h, counts = 3000.0, 400.0, 0.125, []
    for _ in range(20):
        for _ in range(8):
            p, q = u + h / 2 * u * (birth - predation * v), v + h / 2 * v * (conversion * u - death)
            u, v = u + h * p * (birth - predation * q), v + h * q * (conversion * p - death)
        counts += [u / 100, v / 100]
    return counts


_ECOLOGY = [0.55, 2.8e-4, 0.84, 2.6e-4]
_CENSUS = np.array(_populations(*_ECOLOGY))


def _predator_prey(x: Array) -> Array:
    return sphere(np.array([_populations(*rates) for rates in x.tolist()]) - _CENSUS)


# A pendulum on a cart, linearised upright: position, speed, angle and its rate.
CART = np.array([[0, 1, 0, 0], [0, -0.18, 2.67, 0], [0, 0, 0, 1], [0, -0.45, 31.2, 0]])
PUSH = np.array([0, 1.82, 0, 4.55])
PENALTY = np.diag([100.0, 1, 100, 1])


def _regulator(x: Array) -> Array:
    """The quadratic cost of a state feedback, over unit disturbances. Unstable ones fail."""
    loop = (CART - PUSH[:, None] * x[:, None]).transpose(0, 2, 1)
    stable = np.linalg.eigvals(loop).real.max(-1) < -1e-6
    loop, gains, eye = loop[stable], x[stable], np.eye(4)
    lyapunov = np.einsum("nij,kl->nikjl", loop, eye) + np.einsum("ij,nkl->nikjl", eye, loop)
    running = PENALTY + gains[:, :, None] * gains[:, None]
    to_go = np.linalg.solve(lyapunov.reshape(-1, 16, 16), -running.reshape(-1, 16, 1))
    cost = np.full(len(x), np.nan)
    cost[stable] = to_go[:, ::5, 0].sum(-1)
    return cost


STACK_LOSS = _numbers(  # air flow, water temperature, acid concentration, loss
    """80 27 89 42  80 27 88 37  75 25 90 37  62 24 87 28  62 22 87 18  62 23 87 18  62 24 93 19
    62 24 93 20  58 23 87 15  58 18 80 14  58 18 89 14  58 17 88 13  58 18 82 11  58 19 93 12
    50 18 89 8   50 18 86 7   50 19 72 8   50 19 79 8   50 20 80 9   56 20 82 15  70 20 91 15""",
    4,
)


def _least_deviations(x: Array) -> Array:
    return abs(x[:, :1] + x[:, 1:] @ STACK_LOSS[:, :3].T - STACK_LOSS[:, 3]).sum(-1)


_GRID = np.linspace(-1, 1, 21)


def _minimax(x: Array) -> Array:
    a, b, c, d, e = x.T[..., None]
    t = _GRID
    return abs((a + b * t) / (1 + t * (c + t * (d + t * e))) - exp(t)).max(-1)


_SUBSTRATE = _numbers("4 2 1 .5 .25 .167 .125 .1 .0833 .0714 .0625")
_RATE = _numbers(".1957 .1947 .1735 .16 .0844 .0627 .0456 .0342 .0323 .0235 .0246")


_ENZYME_DIGITS = 6


def _printed_enzyme(x: Array) -> Array:
    a, b, c, d = x.T[..., None]
    u = _SUBSTRATE
    misfit = sphere(a * u * (u + b) / (u * (u + c) + d) - _RATE)
    return rounded(misfit, _ENZYME_DIGITS)


_ENERGIES = -_numbers("6.089 17.164 34.054 5.914 24.721 14.986 24.1 10.708 26.662 22.179")


def _equilibrium(x: Array) -> Array:
    """Gibbs energy. Three amounts follow from the balance of atoms, and may come out negative."""
    h, n, nh, no, o, o2, oh = x.T
    h2o = 1 - no - o - 2 * o2 - oh
    h2, n2 = 1 - h2o - (h + nh + oh) / 2, (1 - n - nh - no) / 2
    moles = np.array([h, h2, h2o, n, n2, nh, no, o, o2, oh]).T
    return (moles * (_ENERGIES + np.log(moles) - np.log(moles.sum(-1, keepdims=True)))).sum(-1)


_CHANNELS = np.linspace(0, 9, 60)
SPECTRA = exp(-((_CHANNELS - np.arange(1, 9)[:, None]) ** 2) / 2)
MIXTURE = np.array([3, 0, 0, 5, 1, 0, 0.2, 0]) @ SPECTRA + 0.05 * np.sin(7 * _CHANNELS**2) - 0.05


def _unmixing(x: Array) -> Array:
    return sphere(x @ SPECTRA - MIXTURE)


def _problem(
    f: Function, bounds: Sequence[tuple[float, float]], optimum: float, precision: float = 0.0
) -> Problem:
    def simulate(x: Array) -> Array:
        with np.errstate(all="ignore"):
            values = f(x)
        return np.where(np.isfinite(values), values, np.nan)

    lower, upper = np.array(bounds, dtype=float).T
    return Problem(
        simulate,
        lower,
        upper,
        optimum,
        scale=abs(optimum) or 1.0,
        tolerance=1e-4,
        precision=precision,
    )


_PROBLEMS = {
    "thermistor fit": _problem(_thermistor, [(1e-3, 0.1), (1e3, 1e4), (100, 1e3)], 87.945855171),
    "two exponentials": _problem(
        _two_exponentials, [(0, 1), (0, 5), (-5, 0), (0, 1), (0, 1)], 5.4648946975e-5
    ),
    "pinene kinetics": _problem(_pinene, [(0, 0.01)] * 5, 19.87216693),
    "predator and prey": _problem(_predator_prey, [(0.05, 3), (1e-5, 2e-3)] * 2, 0.0),
    "pendulum controller": _problem(
        _regulator, [(-50, 0), (-50, 0), (0, 200), (0, 50)], 245.69010671
    ),
    "least deviations": _problem(_least_deviations, [(-100, 100)] + [(-5, 5)] * 3, 42.08115942),
    "minimax fit": _problem(_minimax, [(-2, 2)] * 5, 1.2237125e-4),
    "six printed digits": _problem(
        _printed_enzyme, [(0, 2)] * 4, 3.07506e-4, last_digit(_ENZYME_DIGITS)
    ),
    "chemical equilibrium": _problem(_equilibrium, [(1e-6, 0.5)] * 7, -47.76109086),
    "unmixing, on bounds": _problem(_unmixing, [(0, 10)] * 8, 0.070393732399),
    "Lennard-Jones, 7 atoms": cluster(7),
}
SUITES = {"users": suite_of("fits, a controller, a cluster and simulators that fail", _PROBLEMS)}
