"""Jobs whose cost is the greatest of smooth pieces."""

import numpy as np
from numpy import pi

from .model import Model, Outputs

_PASS, _STOP = np.linspace(0, 0.15, 16), np.linspace(0.25, 0.5, 26)
_COSINES = np.cos(2 * pi * np.outer(np.append(_PASS, _STOP), np.arange(7))) * [1, *[2] * 6]


def _low_pass(*taps: float) -> Outputs:
    """The ripple (%) of a symmetric filter of 13 taps, which also undoes a converter's droop."""
    gain = _COSINES @ taps
    error = np.append(gain[: len(_PASS)] * np.sinc(_PASS) - 1, 2 * gain[len(_PASS) :])
    return 100 * np.append(error, -error), ()


_PACE = 1j * np.linspace(1.4, 2.6, 121)


def _dampers(tune1: float, damping1: float, tune2: float, damping2: float) -> Outputs:
    """The peak amplification of a 2 Hz footbridge with two tuned masses: Hz and damping ratios."""
    s = _PACE
    stiffness = 4 + 0.04 * s + s**2
    for mass, tune, damping in ((0.03, tune1, damping1), (0.015, tune2, damping2)):
        link = tune**2 + 2 * damping * tune * s
        stiffness = stiffness + mass * s**2 * link / (link + s**2)
    return 4 / abs(stiffness), ()


_LOADS = np.array([[0, -120], [70, -50], [-60, -90]]).T  # kN


def _hanger(*x: float) -> Outputs:
    """kg of four bars that hang a hook 2 m below a roof, scaled to their worst stress in three
    load cases. The variables are three sections over the first's, and two anchors (m)."""
    areas, bars = np.array([1, *x[:3]]), np.array([[-1.8, x[3], x[4], 2.5], [2, 2, 2, 2]])
    lengths = np.hypot(*bars)
    strains = bars / lengths**2
    stresses = strains.T @ np.linalg.solve(strains * areas * lengths @ strains.T, -_LOADS)
    return 7850 * (areas @ lengths) * np.append(stresses / 160e3, -stresses / 60e3), ()


_PATH = np.linspace(0, 40, 41)


def _lamps(*x: float) -> Outputs:
    """Kilolumens a lamp to light all of a rising path, 40 m long: three places and heights (m)."""
    place, height = np.array(x[:3])[:, None], np.array(x[3:])[:, None]
    above = height + 0.03 * (place - _PATH)
    lux = 1000 / pi * np.sum(above**2 / (above**2 + (place - _PATH) ** 2 + 4) ** 2, axis=0)
    return (10 + _PATH / 4) / lux, ()


_SINES = np.sin(np.radians(np.linspace(11, 90, 80)))


def _antenna_array(*gaps: float) -> Outputs:
    """The highest side lobe (%) of ten equal antennas, by their gaps from the middle outwards,
    in wavelengths."""
    places = np.cumsum(gaps) - gaps[0] / 2
    field = 100 * np.cos(2 * pi * np.outer(_SINES, places)).mean(axis=1)
    return np.append(field, -field), ()


_GIGAHERTZ = np.linspace(1, 3, 21)


def _transformer(*x: float) -> Outputs:
    """The worst reflection (%) of three lines from a detector to 50 ohms: ohms, then mm."""
    impedance: np.ndarray = 1 / (1 / 300 + 2e-3j * pi * _GIGAHERTZ * 0.1)
    for line, length in zip(x[:3], x[3:], strict=True):
        phase = 2 * pi * _GIGAHERTZ * length / 300
        c, s = np.cos(phase), 1j * np.sin(phase)
        impedance = (impedance * c + line * s) / (c + impedance * s / line)
    return 100 * abs((impedance - 50) / (impedance + 50)), ()


_SPEEDS, _MODES = np.linspace(10, 100, 19)[:, None], np.arange(1, 4)
_RESPONSE = _SPEEDS**2 / ((22 * _MODES**1.5) ** 2 - _SPEEDS**2 + 4j * _MODES**1.5 * _SPEEDS)
_PROBES, _PLANES = (np.sin(pi * np.outer(_MODES, at)) for at in ([0.15, 0.8], [0.3, 0.65]))


def _balancing(x1: float, y1: float, x2: float, y2: float) -> Outputs:
    """A flexible rotor's worst vibration (um) up to 100 Hz, by the weights (g) in two planes."""
    unbalance = np.array([14 + 9j, -6 + 11j, 5 - 4j]) + _PLANES @ [x1 + 1j * y1, x2 + 1j * y2]
    return 4 * abs(_RESPONSE * unbalance @ _PROBES).ravel(), ()


_SHEET = np.linspace(0, 1.2, 31)


def _radiant_oven(*x: float) -> Outputs:
    """A sheet's worst miss (K) of a ramp of temperatures: five heaters (kW/m), and the heights
    (m) of the outer pair and of the rest."""
    height = np.array([x[5], x[6], x[6], x[6], x[5]])
    offset = _SHEET[:, None] - [0.1, 0.35, 0.6, 0.85, 1.1]
    flux = 500 * height**2 / (height**2 + offset**2) ** 1.5 @ x[:5]
    miss = (300**4 + flux / 1e-7) ** 0.25 - (430 + 60 * _SHEET)
    return np.append(miss, -miss), ()


TUNING = [
    Model("low-pass filter", _low_pass, [(0, 1)] * 2 + [(-0.2, 0.2)] * 5),
    Model("footbridge dampers", _dampers, [(1.5, 2.5), (0.02, 0.3)] * 2),
    Model("hanger, three loads", _hanger, [(0.1, 4)] * 3 + [(-1.5, 0.5), (0, 2)]),
    Model("path lamps", _lamps, [(0, 20), (10, 30), (20, 40)] + [(3, 12)] * 3),
]
REPORTING = [
    Model("antenna array", _antenna_array, [(0.25, 1)] * 5),
    Model("line transformer", _transformer, [(100, 300), (70, 200), (40, 120)] + [(15, 50)] * 3),
    Model("rotor balancing", _balancing, [(-30, 30)] * 4),
    Model("radiant oven", _radiant_oven, [(0, 3)] * 5 + [(0.08, 0.3)] * 2),
]
