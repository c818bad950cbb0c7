"""Designs whose parts have tolerances: the half to tune on."""

from math import log10, pi, sqrt, tan

import numpy as np

from .problem import Outputs, Problem, Range


def _supervisor(top: float, middle: float, bottom: float) -> Outputs:
    """uA in a chain of three resistors (kilohms) that sets the two trip points (V) of a 12 V rail.
    The comparators switch at 1.2 V, and each draws 0.2 uA."""
    chain = top + middle + bottom
    return {
        "current": 12e3 / chain,
        "under": 1.2 * chain / (middle + bottom) + 4e-4 * top,
        "over": 1.2 * chain / bottom + 2e-4 * (2 * top + middle),
        "leakage": 4e-4 * top,
    }


def _sallen_key(r1: float, r2: float, c1: float, c2: float) -> Outputs:
    """What a low-pass filter leaves (%) at 8 kHz, and its gains (dB) below. Kilohms and nF."""

    def gain(khz: float) -> float:
        s = 2e-3j * pi * khz
        through = 0.05 * s * c1 * (1 + s * r2 * c2)  # by the buffer's 50 ohms
        return abs((1 + through) / (1 + through + s * c2 * (r1 + r2 + s * r1 * (r2 + 0.05) * c1)))

    return {
        "leak": 100 * gain(8),
        "middle": 20 * log10(gain(0.6)),
        "edge": 20 * log10(gain(1)),
        "noise": sqrt(16.6 * (r1 + r2)),
        "impedance": r1 + r2 / (1 + c1 / c2),
    }


def _valve_spring(wire: float, coil: float, turns: float, length: float) -> Outputs:
    """Grams of a spring that is fitted at 40 mm and works to 30 mm. Sizes in mm, forces in N."""
    rate, index = 79e3 * wire**4 / (8 * coil**3 * turns), coil / wire
    open_force = rate * (length - 30)
    return {
        "mass": 7.85e-3 * pi**2 / 4 * wire**2 * coil * (turns + 2),
        "seated": rate * (length - 40),
        "stress": (1 + 1.5 / index) * 8 * open_force * coil / (pi * wire**3),
        "solid": wire * (turns + 2),
        "surge": 3.56e5 * wire / (coil**2 * turns),
    }


def _antenna_match(shunt: float, coil: float, trim: float, line: float) -> Outputs:
    """The reflection (%) of an antenna at 100 MHz, behind a line (degrees) and a pi network
    in pF and nH. At the optimum the nominal design matches, so opposite corners are as bad."""
    antenna, slope = 12 - 30j, 1j * tan(pi / 180 * line)
    load = 50 * (antenna + 50 * slope) / (50 + antenna * slope)
    s = 0.2j * pi
    seen = 1 / (1e-3 * s * shunt + 1 / ((s + 0.01) * coil + 1 / (1e-3 * s * trim + 1 / load)))
    s *= 3
    series, left, right = s * coil, 0.02 + 1e-3 * s * shunt, 0.02 + 1e-3 * s * trim
    return {
        "reflected": 100 * abs((seen - 50) / (seen + 50)),
        "rejection": 20 * log10(25 * abs(left + right + left * right * series)),
    }


_ROOTS = np.array([400.0, 300, 200, 100])


def _robot_arm(**sizes: float) -> Outputs:
    """Grams of an aluminium arm in four steps of 100 mm from its root, with 600 N down and 200 N
    sideways at its tip. Sizes and sags in mm, and stresses in MPa."""
    width, depth = (np.array([sizes[f"{side}{i}"] for i in range(4)]) for side in "bh")
    area, work = width * depth, 4 * (_ROOTS**3 - (_ROOTS - 100) ** 3) / 70e3
    stresses = 6 * _ROOTS * (600 / depth + 200 / width) / area
    return {
        "mass": 0.27 * area.sum(),
        "sag": 600 * work @ (1 / (area * depth**2)),
        "drift": 200 * work @ (1 / (area * width**2)),
    } | {f"stress{i}": stress for i, stress in enumerate(stresses)}


PROBLEMS = [
    Problem(
        "rail supervisor",
        _supervisor,
        {
            "top": Range(100, 3000, log=True, tolerance="1%"),
            "middle": Range(2, 200, log=True, tolerance="5%"),
            "bottom": Range(10, 400, log=True, tolerance="1%"),
        },
        {"current": "min"},
        {"under": (10, 11), "over": (13, 13.8), "leakage": (None, 0.4)},
        best=10.76432,
        solution=(990.09901, 31.943398, 105.30278),
    ),
    Problem(
        "anti-alias filter",
        _sallen_key,
        {
            "r1": Range(2, 50, log=True, tolerance="1%"),
            "r2": Range(2, 50, log=True, tolerance="1%"),
            "c1": Range(3, 30, log=True, tolerance="5%"),
            "c2": Range(1, 30, log=True, tolerance="5%"),
        },
        {"leak": "min"},
        {"middle": (-1, 1), "edge": (-1, 1), "noise": (None, 22), "impedance": (18, None)},
        best=1.547309,
        solution=(15.390497, 13.47745, 19.978903, 5.7680196),
    ),
    Problem(
        "valve spring",
        _valve_spring,
        {
            "wire": Range(2, 5, tolerance=0.03),
            "coil": Range(15, 40, tolerance="1%"),
            "turns": Range(3, 10, tolerance=0.1),
            "length": Range(45, 80, tolerance="1%"),
        },
        {"mass": "min"},
        {"seated": (170, 235), "stress": (None, 900), "solid": (None, 28), "surge": (350, None)},
        best=27.90552,
        solution=(2.8091915, 17.943475, 7.7619626, 54.044138),
    ),
    Problem(
        "antenna match",
        _antenna_match,
        {
            "shunt": Range(10, 150, log=True, tolerance="5%"),
            "coil": Range(20, 200, log=True, tolerance="3%"),
            "trim": Range(10, 150, log=True, tolerance=1.0),
            "line": Range(0, 80),
        },
        {"reflected": "min"},
        {"rejection": (25, None)},
        best=3.415767,
        solution=(23.248901, 63.500629, 89.894374, 51.667875),
    ),
    Problem(
        "robot arm",
        _robot_arm,
        {f"b{i}": Range(8, 40, tolerance=0.3) for i in range(4)}
        | {f"h{i}": Range(12, 60, tolerance="2%") for i in range(4)},
        {"mass": "min"},
        {"sag": (None, 3), "drift": (None, 4)} | {f"stress{i}": (None, 75) for i in range(4)},
        best=659.4183,
        solution=(
            18.200783,
            16.574405,
            14.520065,
            11.58987,
            45.127834,
            40.976648,
            35.789174,
            28.39788,
        ),
    ),
]
