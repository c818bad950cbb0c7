"""Designs whose parts come in standard sizes: the half to tune on."""

from functools import partial
from math import log

import numpy as np

from .problem import Outputs, Problem, Range
from .sizes import E12, E24, PIPES, PLATES, TUBES, series
from .truss import Truss
from .tuning_cases import emitter_stage


def _timer(charge: float, discharge: float, capacitor: float) -> Outputs:
    """uA for an astable timer on 5 V, with a leak of 0.1 uA. Kilohms and nF."""
    leak = 1e-4 * (charge + discharge)
    high = 1e-3 * (charge + discharge) * (capacitor + 0.05) * log((10 - 3 * leak) / (5 - 3 * leak))
    low = 1e-3 * (discharge + 0.1) * (capacitor + 0.05) * log(2)
    return {
        "current": 20 + (5e3 / charge * low + 1.67 * capacitor) / (high + low),
        "hertz": 1e3 / (high + low),
        "duty": 100 * high / (high + low),
        "drift": 5 / capacitor + 20 * leak,
    }


# For each pipe: the one that feeds it, its length (m), its flow (l/s), and its end's level (m).
_MAINS = [
    (-1, 700, 62, 3), (0, 450, 35, 6), (1, 600, 14, 15), (1, 380, 11, 9), (0, 820, 21, 4),
    (4, 520, 8, 12),
]  # fmt: skip


def _irrigation(**bores: float) -> Outputs:
    """k$ for a tree of six pipes (mm) below a pond at 50 m, and the head (m) at its three ends."""
    cost, grade, heads = 0.0, {-1: 50.0}, {}
    for pipe, (feed, length, flow, level) in enumerate(_MAINS):
        bore = 0.88e-3 * bores[f"pipe{pipe}"]
        grade[pipe] = grade[feed] - 10.67 * length * (flow / 140e3) ** 1.852 / bore**4.87
        cost += length * (0.006 + 0.9 * bore**1.8)
        heads[f"head{pipe}"] = grade[pipe] - level
    return {"cost": cost} | {name: heads[name] for name in ("head2", "head3", "head5")}


def _plate_girder(web: float, top: float, bottom: float, width: float, depth: float) -> Outputs:
    """kg/m of a welded girder that spans 16 m under 45 kN/m. Sizes in mm, and stresses in MPa."""
    area = web * depth + width * (top + bottom)
    centre = depth * (web * depth / 2 + width * top) / area
    inertia = depth**2 * (web * depth / 3 + width * top) - area * centre**2
    load = 45 + 7.7e-5 * area
    moment = load * 16e3**2 / 8
    return {
        "mass": 7.85e-3 * area,
        "tension": moment * centre / inertia,
        "compression": moment * (depth - centre) / inertia * (1 + (120 / width) ** 2),
        "shear": load * 8e3 / (web * depth) * (1 + (depth / web / 110) ** 2),
        "outstand": width / (2 * top),
        "sag": 5 * moment * 16e3**2 / (48 * 210e3 * inertia),
    }


_BRIDGE = Truss(
    [(0, 0), (12, 0), (4, 0), (8, 0), (2, 2), (6, 2.6), (10, 2)],
    [(0, 2), (2, 3), (3, 1), (0, 4), (4, 5), (5, 6), (6, 1), (4, 2), (2, 5), (5, 3), (3, 6)],
    pinned=2,
)
_BRIDGE_GROUPS = np.array([0, 1, 0, 2, 3, 3, 4, 5, 6, 6, 7])
_BRIDGE_LOADS = 1e3 * np.array([[0, -150], [0, -70], [25, -10], [0, -10], [0, -10]])


def _pipe_bridge(**tubes: float) -> Outputs:
    """kg of tubes (cm2) in eight groups, each group's usage by yield and buckling, and the sag."""
    areas = 1e-4 * np.array([tubes[f"tube{group}"] for group in range(8)])[_BRIDGE_GROUPS]
    stresses, moves = _BRIDGE.under(_BRIDGE_LOADS, areas, 210e9)
    buckling = np.pi**2 * 210e9 * 0.6 * areas / _BRIDGE.lengths**2
    usage = np.maximum(stresses / 190e6, -stresses * np.hypot(1 / 190e6, 1 / buckling))
    outputs = {f"usage{group}": usage[group == _BRIDGE_GROUPS].max() for group in range(8)}
    return {"mass": 7850 * areas @ _BRIDGE.lengths, "sag": -1e3 * moves[0, 1]} | outputs


PROBLEMS = [
    Problem(
        "astable timer",
        _timer,
        {
            "charge": series(E24, 15, 910),
            "discharge": series(E24, 15, 910),
            "capacitor": series(E12, 1, 47),
        },
        {"current": "min"},
        {"hertz": (480, 520), "duty": (58, 66), "drift": (None, 1.8)},
        best=35.26351,
        solution=(160.0, 180.0, 5.6),
    ),
    Problem(
        "stock emitter stage",
        partial(emitter_stage, case={"beta": 200, "celsius": 25, "supply": 12}),
        {
            "upper": series(E24, 22, 470),
            "lower": series(E24, 5.1, 100),
            "collector": series(E24, 1, 20),
            "emitter": series(E12, 0.033, 1),
            "bypassed": series(E12, 0.33, 12),
        },
        {"power": "min"},
        {
            "gain": (18, 20),
            "impedance": (15, None),
            "swing_up": (3, None),
            "swing_down": (3.5, None),
        },
        best=6.220065,
        solution=(360.0, 36.0, 16.0, 0.27, 0.47),
    ),
    Problem(
        "irrigation mains",
        _irrigation,
        {f"pipe{i}": PIPES for i in range(6)},
        {"cost": "min"},
        {f"head{i}": (20, None) for i in (2, 3, 5)},
        best=140.1256,
        solution=(250, 200, 180, 110, 180, 125),
    ),
    Problem(
        "plate girder",
        _plate_girder,
        {
            "web": PLATES,
            "top": PLATES,
            "bottom": PLATES,
            "width": (150, 160, 180, 200, 220, 250, 280, 300, 350, 400, 450, 500),
            "depth": Range(600, 1800),
        },
        {"mass": "min"},
        {
            "tension": (None, 190),
            "compression": (None, 210),
            "shear": (None, 120),
            "outstand": (None, 11),
            "sag": (None, 40),
        },
        best=149.6923,
        solution=(8, 15, 12, 280, 1438.636),
    ),
    Problem(
        "pipe bridge",
        _pipe_bridge,
        {f"tube{i}": TUBES for i in range(8)},
        {"mass": "min"},
        {"sag": (None, 11)} | {f"usage{i}": (None, 1) for i in range(8)},
        best=314.767,
        solution=(8.62, 3.73, 13.9, 21.2, 13.2, 7.07, 4.53, 6.8),
    ),
]
