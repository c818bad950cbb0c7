"""Designs whose parts come in standard sizes: the half to report on."""

from dataclasses import replace
from math import asin, exp, pi, sqrt

import numpy as np

from .._problem import Array
from .problem import Outputs, Problem, Range
from .sizes import BARS, CABLES, E12, E24, PLATES, R20, series
from .truss import Truss

# For each cable: the one that feeds it, its length (m), and its current (A).
_FEEDERS = [
    (-1, 90, 310), (0, 120, 170), (1, 80, 75), (1, 150, 55), (0, 60, 120), (4, 200, 45),
    (4, 70, 60),
]  # fmt: skip


def _site_cables(**sections: float) -> Outputs:
    """k$ for a tree of seven cables (mm2), the drops (V) at its ends, and the warming (K)."""
    cost, drops, outputs = 0.0, {-1: 0.0}, {}
    for cable, (feed, length, amperes) in enumerate(_FEEDERS):
        section = sections[f"cable{cable}"]
        drops[cable] = drops[feed] + amperes * length * (0.019 / section + 4e-5)
        cost += length * (0.004 + 7e-4 * section**0.93)
        outputs[f"warming{cable}"] = 0.32 * amperes**2 / section**1.25
    return {"cost": cost} | outputs | {f"drop{end}": drops[end] for end in (2, 3, 5, 6)}


def _band_pass(series_r: float, shunt_r: float, feedback: float, c1: float, c2: float) -> Outputs:
    """The noise (nV per root Hz, at the input) of a multiple-feedback filter. Kilohms and nF."""
    source = series_r * shunt_r / (series_r + shunt_r)
    pace = 1 / sqrt(source * feedback * c1 * c2)
    gain = feedback / series_r * c2 / (c1 + c2)
    thermal = 16.6 * (1 / source + (1 + c1 / c2) ** 2 / feedback + 1 / (source**2 * pace * c2))
    return {
        "noise": series_r * sqrt(thermal + (8 / source) ** 2),
        "centre": 1e3 * pace / (2 * pi),
        "quality": pace * feedback * c1 * c2 / (c1 + c2),
        "gain": gain,
        "capacitance": c1 + c2,
    }


def _air_receiver(shell: float, head: float, lid: float, radius: float, length: float) -> Outputs:
    """kg of a tank for 25 bar, with one dished head and one flat lid. Sizes in mm, volume in m3."""
    steel = 2 * length * shell + 1.4 * radius * head + radius * (lid + 12)
    return {
        "mass": 7.85e-6 * pi * radius * steel,
        "volume": 1e-9 * pi * radius**2 * (length + radius / 3),
        "hoop": 2.5 * (radius / (shell - 1.5) + 0.6),
        "knuckle": 3.4 * radius / (head - 1.5),
        "bending": 0.2 * radius**2 / (lid + shell) ** 2,
    }


_STATIONS = np.linspace(0, 1200, 49)[:-1] + 12.5
_STEPS = np.repeat(np.arange(6), 8)


def _moments(place: float) -> Array:
    """The bending moments along the shaft from a unit force at this place."""
    return np.minimum(_STATIONS * (1200 - place), place * (1200 - _STATIONS)) / 1200


_BENDING = 7e3 * _moments(400) + 3e3 * _moments(900)


def _line_shaft(**bars: float) -> Outputs:
    """kg of a shaft in six steps (mm) of 200 mm, with two gears. Stresses in MPa, the sag at the
    first gear in mm, and the slopes in the bearings and the twist in mrad."""
    diameters = np.array([bars[f"step{i}"] for i in range(6)])[_STEPS]
    curvature, torque = 25 * _BENDING / (210e3 * pi / 64 * diameters**4), 9e5 * (_STATIONS > 400)
    stresses = 32 * np.hypot(_BENDING, 0.87 * torque) / (pi * diameters**3)
    return {
        "mass": 7.85e-6 * 25 * pi / 4 * diameters @ diameters,
        "sag": curvature @ _moments(400),
        "slope": curvature @ (1200 - _STATIONS) / 1.2,
        "twist": 25e3 * torque @ (32 / (80e3 * pi * diameters**4)),
    } | {f"stress{i}": stress for i, stress in enumerate(stresses.reshape(6, -1).max(axis=1))}


def _belt_drive(
    motor: float, first: float, second: float, drum: float, width: float, centres: float
) -> Outputs:
    """kg of four pulleys that take 4 kW from 1,450 rpm, by two flat belts of one width. Sizes in
    mm, and the belts' stresses in MPa."""
    rpm, outputs = 1450.0, {}
    for stage, (small, large) in enumerate([(motor, first), (second, drum)]):
        speed = pi * small * rpm / 60e3
        wrap = pi - 2 * asin(abs(large - small) / (2 * centres))
        pull = 4e3 / speed / (1 - exp(-0.5 * wrap))
        outputs[f"stress{stage}"] = pull / (3 * width) + 300 / small + 1.1e-3 * speed**2
        rpm *= 0.99 * small / large
    discs = motor**2 + first**2 + second**2 + drum**2
    mass = 1.2e-6 * (width + 20) * discs + 0.02 * centres
    return {"mass": mass, "rpm": rpm, "gap": centres - (first + drum) / 2} | outputs


def _input_filter(coil: float, capacitor: float, damper: float, resistor: float) -> Outputs:
    """cm3 of a damped filter before a converter at 100 kHz, in uH, uF and ohms. Its attenuation is
    in dB, and the peak of its output impedance in ohms."""
    s = 2e-3j * pi * np.append(np.geomspace(0.3, 60, 200), 100)
    branch = 0.02 + s * coil
    impedance = 1 / (
        1 / branch + 1 / (0.005 + 1 / (s * capacitor)) + 1 / (resistor + 1 / s / damper)
    )
    return {
        "volume": 0.25 * coil**0.75 + 0.12 * capacitor**0.9 + 0.05 * damper**0.8,
        "attenuation": 20 * np.log10(abs(branch[-1] / impedance[-1])),
        "peak": abs(impedance).max(),
    }


_TEN_BARS = Truss(
    360 * np.array([(0, 1), (0, 0), (2, 1), (2, 0), (1, 1), (1, 0)]),
    [(0, 4), (4, 2), (1, 5), (5, 3), (4, 5), (2, 3), (0, 5), (1, 4), (4, 3), (5, 2)],
    pinned=2,
)
_KIPS = np.array([[0, 0], [0, -100], [0, 0], [0, -100.0]])
_SECTIONS = (
    1.62, 1.8, 1.99, 2.13, 2.38, 2.62, 2.63, 2.88, 2.93, 3.09, 3.13, 3.38, 3.47, 3.55, 3.63, 3.84,
    3.87, 3.88, 4.18, 4.22, 4.49, 4.59, 4.8, 4.97, 5.12, 5.74, 7.22, 7.97, 11.5, 13.5, 13.9, 14.2,
    15.5, 16, 16.9, 18.8, 19.9, 22, 22.9, 26.5, 30, 33.5,
)  # fmt: skip


def _ten_bars(**sections: float) -> Outputs:
    """lb of the classic cantilever truss. Sections in in2, stresses in ksi, and moves in inches."""
    areas = np.array([sections[f"bar{i}"] for i in range(1, 11)])
    stresses, moves = _TEN_BARS.under(_KIPS, areas, 1e4)
    return {"mass": 0.1 * areas @ _TEN_BARS.lengths, "stress": stresses, "move": moves.ravel()}


def _ten_bars_by_entry(**sections: float) -> Outputs:
    outputs = _ten_bars(**sections)
    return {"mass": outputs["mass"]} | {
        f"{name}{i}": each for name in ("stress", "move") for i, each in enumerate(outputs[name], 1)
    }


_TEN_BAR_ARRAYS = Problem(
    "ten-bar truss, arrays",
    _ten_bars,
    {f"bar{i}": _SECTIONS for i in range(1, 11)},
    {"mass": "min"},
    {"stress": (-25, 25), "move": (-2, 2)},
    best=5490.738,
    solution=(33.5, 1.62, 22.9, 14.2, 1.62, 1.62, 7.97, 22.9, 22, 1.62),
    margin=0.01,
)

PROBLEMS = [
    Problem(
        "site cables",
        _site_cables,
        {f"cable{i}": CABLES for i in range(7)},
        {"cost": "min"},
        {f"warming{i}": (None, 45) for i in range(7)}
        | {f"drop{i}": (None, 11.5) for i in (2, 3, 5, 6)},
        best=32.76243,
        solution=(240, 120, 35, 50, 70, 35, 16),
    ),
    Problem(
        "band-pass filter",
        _band_pass,
        {
            "series_r": series(E24, 2, 91),
            "shunt_r": series(E24, 0.2, 9.1),
            "feedback": series(E24, 10, 470),
            "c1": series(E12, 2.2, 100),
            "c2": series(E12, 2.2, 100),
        },
        {"noise": "min"},
        {"centre": (0.97, 1.03), "quality": (3.7, 4.3), "gain": (4.5, 5.5)}
        | {"capacitance": (None, 60)},
        best=55.01661,
        solution=(2.7, 1.0, 47.0, 39.0, 18.0),
    ),
    Problem(
        "air receiver",
        _air_receiver,
        {
            "shell": PLATES,
            "head": PLATES,
            "lid": PLATES,
            "radius": Range(250, 900),
            "length": Range(800, 5000),
        },
        {"mass": "min"},
        {"volume": (3, None), "hoop": (None, 140), "knuckle": (None, 140), "bending": (None, 70)},
        best=1230.021,
        solution=(10, 15, 15, 467.70717, 4209.4903),
    ),
    Problem(
        "line shaft",
        _line_shaft,
        {f"step{i}": BARS for i in range(6)},
        {"mass": "min"},
        {"sag": (None, 1.2), "slope": (None, 4), "twist": (None, 9)}
        | {f"stress{i}": (None, 90) for i in range(6)},
        best=30.7344,
        solution=(60, 70, 70, 70, 60, 55),
    ),
    Problem(
        "belt drive",
        _belt_drive,
        {
            "motor": series(R20, 63, 250),
            "first": series(R20, 125, 710),
            "second": series(R20, 63, 250),
            "drum": series(R20, 125, 710),
            "width": series(R20, 50, 280),
            "centres": Range(350, 1200),
        },
        {"mass": "min"},
        {"rpm": (230, 250), "gap": (100, None), "stress0": (None, 7), "stress1": (None, 7)},
        best=27.72856,
        solution=(63.0, 180.0, 100.0, 200.0, 180.0, 350.0),
    ),
    Problem(
        "input filter",
        _input_filter,
        {
            "coil": series(E12, 2.2, 100),
            "capacitor": series(E12, 2.2, 100),
            "damper": series(E12, 10, 470),
            "resistor": series(E24, 0.1, 5.6),
        },
        {"volume": "min"},
        {"attenuation": (42, None), "peak": (None, 0.7)},
        best=5.640464,
        solution=(12.0, 27.0, 82.0, 0.47),
    ),
    replace(
        _TEN_BAR_ARRAYS,
        name="ten-bar truss",
        simulate=_ten_bars_by_entry,
        specs={f"stress{i}": (-25, 25) for i in range(1, 11)}
        | {f"move{i}": (-2, 2) for i in range(1, 9)},
    ),
    _TEN_BAR_ARRAYS,
]
