"""Designs whose parts have tolerances: the half to report on."""

from math import log10, pi, sqrt

import numpy as np

from .problem import Outputs, Problem, Range
from .truss import Truss


def _press_fit(overlap: float, shaft: float, hub: float, length: float) -> Outputs:
    """Grams of a hub shrunk on a shaft. The overlap is in um, and the other sizes in mm. The torque
    that it holds is in Nm, and the stresses in MPa."""
    outer = shaft + 2 * hub
    ratio = (shaft / outer) ** 2
    pressure = 105 * overlap / shaft * (1 - ratio)
    return {
        "mass": 7.85e-3 * pi / 4 * (outer**2 * length + 60 * shaft**2),
        "torque": 0.12e-3 * pi / 2 * pressure * shaft**2 * length,
        "hoop": 2 * pressure / (1 - ratio),
        "shear": 16 * 6e5 / (pi * shaft**3) * (1 + pressure / 200),
        "slenderness": length / shaft,
    }


def _schmitt_trigger(upper: float, lower: float, feedback: float, pull_up: float) -> Outputs:
    """uA for a comparator with an open collector on 5 V, its two thresholds (V), and the rise time
    (us) of its output. Resistors in kilohms."""
    back = 1 / (feedback + pull_up)
    total = 1 / upper + 1 / lower
    rising = (5 / upper + 5 * back + 3e-4) / (total + back)
    falling = (5 / upper + 0.1 / feedback - 3e-4) / (total + 1 / feedback)
    return {
        "current": 1e3 * ((5 - falling) / upper + 4.9 / pull_up),
        "rising": rising,
        "falling": falling,
        "rise": 0.11 * pull_up * feedback * back,
    }


_PACE = 1j * np.linspace(0.5, 1.6, 111)


def _stack_damper(mass: float, spring: float, damper: float) -> Outputs:
    """The sway (mm) of a chimney of 20 t at 1 Hz, in gusts, with a tuned mass (kg) on a spring
    (kN/m) and a damper (kNs/m). Too high a tuning is as bad as too low a one."""
    s = 2 * pi * _PACE
    link = 1e3 * (spring + damper * s)
    swing = mass * s**2 / (link + mass * s**2)
    sway = 4e3 / (2e4 * (s**2 + 0.06 * s + 4 * pi**2) + link * swing)
    return {
        "sway": 100 * np.linalg.norm(sway),
        "stroke": 100 * np.linalg.norm(sway * swing),
        "weight": mass + 40 * damper,
    }


def _harmonic_filter(c1: float, l2: float, c3: float, l4: float, c5: float) -> Outputs:
    """What a ladder between 50 ohms passes (%) at 30 MHz, and its losses (dB) in the band up to
    15 MHz. Capacitors in pF and coils in nH."""

    def gain(megahertz: float) -> float:
        s = 2e-3j * pi * megahertz
        volts, amperes = 1 + 0j, 0.02 + 1e-3 * s * c5
        for coil, capacitor in ((l4, c3), (l2, c1)):
            volts += amperes * coil * (s + 0.001)
            amperes += 1e-3 * s * capacitor * volts
        return 2 / abs(volts + 50 * amperes)

    losses = {f"loss{megahertz}": -20 * log10(gain(megahertz)) for megahertz in (5, 10, 13, 15)}
    return {"leak": 100 * gain(30)} | losses


def _oil_gallery(
    pump: float, main: float, branch: float, jet0: float, jet1: float, jet2: float, jet3: float
) -> Outputs:
    """W for a pump (bar) that feeds four jets (mm), two of them through a branch. Flows in l/min,
    and the jets' speed in m/s. A wider gallery holds more oil (ml)."""
    near, far = [0.5 * jet**2 for jet in (jet0, jet1)], [0.5 * jet**2 for jet in (jet2, jet3)]
    onward = 1 / sqrt(1 + (sum(far) / (0.25 * branch**2)) ** 2)
    outlets = sum(near) + onward * sum(far)
    root = sqrt(pump / (1 + (outlets / (0.2 * main**2)) ** 2))
    flows = [root * each for each in near] + [root * onward * each for each in far]
    return {
        "power": pump * sum(flows) / 0.6,
        "speed": 15 * root * onward,
        "held": 0.8 * main**2 + 1.2 * branch**2,
    } | {f"flow{jet}": flow for jet, flow in enumerate(flows)}


_BRACKET = Truss(
    [(0, 0), (0, 1.2), (0, 2.4), (1.5, 0.4), (1.5, 1.9), (3, 1.2)],
    [(0, 3), (1, 3), (1, 4), (2, 4), (3, 4), (3, 5), (4, 5), (2, 3)],
    pinned=3,
)
_BRACKET_LOADS = 1e3 * np.array([[0, -60], [30, 0], [20, -50]])


def _wall_bracket(**bars: float) -> Outputs:
    """kg of eight bars (cm2) that hold a hoist 3 m from a wall. Stresses in MPa, the sag in mm."""
    areas = 1e-4 * np.array([bars[f"bar{i}"] for i in range(8)])
    stresses, moves = _BRACKET.under(_BRACKET_LOADS, areas, 210e9)
    outputs = {f"stress{i}": stress / 1e6 for i, stress in enumerate(stresses)}
    return {"mass": 7850 * areas @ _BRACKET.lengths, "sag": -1e3 * moves[-1, 1]} | outputs


PROBLEMS = [
    Problem(
        "press fit",
        _press_fit,
        {
            "overlap": Range(20, 120, tolerance=6.0),
            "shaft": Range(25, 60, tolerance=0.2),
            "hub": Range(4, 30, tolerance="3%"),
            "length": Range(15, 80, tolerance="1%"),
        },
        {"mass": "min"},
        {"torque": (600, 900), "hoop": (None, 330), "shear": (None, 110)}
        | {"slenderness": (None, 1.2)},
        best=1105.14,
        solution=(47.837973, 34.460528, 7.9588879, 40.705578),
    ),
    Problem(
        "Schmitt trigger",
        _schmitt_trigger,
        {
            "upper": Range(20, 1000, log=True, tolerance="1%"),
            "lower": Range(20, 1000, log=True, tolerance="1%"),
            "feedback": Range(50, 3000, log=True, tolerance="5%"),
            "pull_up": Range(10, 500, log=True, tolerance="5%"),
        },
        {"current": "min"},
        {"rising": (2.9, 3.1), "falling": (1.9, 2.1), "rise": (None, 12)},
        best=38.43988,
        solution=(110.5003, 147.30055, 131.14754, 500.0),
    ),
    Problem(
        "chimney damper",
        _stack_damper,
        {
            "mass": Range(150, 600, tolerance="2%"),
            "spring": Range(5, 25, tolerance="5%"),
            "damper": Range(0.1, 2, log=True, tolerance="5%"),
        },
        {"sway": "min"},
        {"stroke": (None, 120), "weight": (None, 450)},
        best=22.97644,
        solution=(424.49606, 16.146013, 0.4050958),
    ),
    Problem(
        "harmonic filter",
        _harmonic_filter,
        {
            "c1": Range(100, 600, tolerance="5%"),
            "l2": Range(300, 1200, tolerance="3%"),
            "c3": Range(150, 800, tolerance="5%"),
            "l4": Range(300, 1200, tolerance="3%"),
            "c5": Range(100, 600, tolerance="5%"),
        },
        {"leak": "min"},
        {f"loss{megahertz}": (None, 0.8) for megahertz in (5, 10, 13, 15)},
        best=1.476628,
        solution=(329.90756, 609.587, 533.64839, 609.587, 329.90756),
    ),
    Problem(
        "oil gallery",
        _oil_gallery,
        {
            "pump": Range(1, 8),
            "main": Range(4, 12, tolerance="2%"),
            "branch": Range(3, 10, tolerance="2%"),
        }
        | {f"jet{i}": Range(0.8, 3, tolerance=0.03) for i in range(4)},
        {"power": "min"},
        {"speed": (22, None), "held": (None, 70)}
        | {f"flow{i}": (need, 1.25 * need) for i, need in enumerate((2.4, 1.2, 2, 0.8))},
        best=34.69222,
        solution=(2.9709108, 7.1503905, 4.6885808, 1.773324, 1.2634227, 1.6736955, 1.0713128),
    ),
    Problem(
        "wall bracket",
        _wall_bracket,
        {f"bar{i}": Range(1, 20, log=True, tolerance="4%") for i in range(8)},
        {"mass": "min"},
        {"sag": (None, 5)} | {f"stress{i}": (-110, 170) for i in range(8)},
        best=45.46669,
        solution=(8.5509796, 1.0, 1.0, 7.186468, 1.0, 4.7446951, 5.6427454, 3.5170033),
    ),
]
