"""Designs that must work in many cases: the half to tune on."""

from math import cos, exp, log, pi, radians, sin, sqrt

import numpy as np

from .problem import Named, Outputs, Problem, Range, grid
from .truss import Truss


def emitter_stage(
    upper: float, lower: float, collector: float, emitter: float, bypassed: float, case: Named
) -> Outputs:
    """mW for a common-emitter stage into 10 kilohms. Resistors in kilohms, and the swing in V."""
    supply, kelvin = case["supply"], 273 + case["celsius"]
    beta, thermal = case["beta"] * (kelvin / 298) ** 1.5, 8.617e-5 * kelvin
    base, tail = upper * lower / (upper + lower), emitter + bypassed
    drive = supply * lower / (upper + lower) - 0.65 + 0.002 * (kelvin - 298)
    current = 0.05 * log(1 + exp(drive / 0.05)) / (base / beta + tail) + 1e-4
    load, inner = 10 * collector / (10 + collector), thermal / current + emitter
    impedance = 1 / (1 / base + 1 / (beta * inner))
    return {
        "power": supply * (current + supply / (upper + lower)),
        "gain": load / inner * impedance / (impedance + 0.6),
        "impedance": impedance,
        "swing_up": current * load,
        "swing_down": supply - current * (collector + tail) - 0.2,
    }


_TOWER_BARS = [
    (0, 2), (2, 4), (4, 6), (1, 3), (3, 5), (5, 7), (0, 3), (1, 2), (2, 5), (3, 4), (4, 7), (5, 6),
    (2, 3), (4, 5), (6, 7),
]  # fmt: skip
_TOWER_GROUPS = [0, 1, 1, 2, 3, 3, 4, 4, 5, 5, 5, 5, 6, 6, 6]


def _tower(foot: float, case: Named, **sections: float) -> Outputs:
    """kg of tubes (cm2) in a braced tower of 9 m, with a pull (kN) at one joint, and wind on all.
    The foot's width is in m, and the sway in mm. A bar yields or buckles at a usage of 1."""
    widths = np.linspace(foot, 1.2, 4)
    joints = [(side * width / 2, 3 * i) for i, width in enumerate(widths) for side in (-1, 1)]
    truss = Truss(joints, _TOWER_BARS, pinned=2)
    areas = 1e-4 * np.array([sections[f"area{group}"] for group in range(7)])[_TOWER_GROUPS]
    loads, angle = np.tile([case["wind"], -4.0], (6, 1)), radians(case["degrees"])
    loads[case["joint"] - 2] += case["pull"] * np.array([cos(angle), sin(angle)])
    stresses, moves = truss.under(1e3 * loads, areas, 210e9)
    buckling = pi**2 * 210e9 * 0.4 * areas / truss.lengths**2
    return {
        "mass": 7850 * areas @ truss.lengths,
        "usage": np.concatenate([stresses / 160e6, -stresses * np.hypot(1 / 160e6, 1 / buckling)]),
        "sway": 1e3 * moves[-1, 0],
    }


_TOWER_LOADS = [
    (7, 0, 40), (6, 200, 55), (7, -90, 220), (6, -100, 160), (4, 0, 70), (3, 180, 110), (5, -45, 90)
]  # fmt: skip
_PACE = np.geomspace(1e-3, 30, 240)


def _pid(gain: float, reset: float, rate: float, lag: float, case: Named) -> Outputs | None:
    """The squared error after a step in the load of a process with dead time. Times in minutes.
    An unstable loop has no result."""
    s = 1j * _PACE
    plant = case["gain"] * np.exp(-case["delay"] * s) / ((1 + case["lag"] * s) * (1 + 1.5 * s))
    control = gain * (1 + 1 / (reset * s) + rate * s / (1 + lag * s)) / (1 + lag * s / 2)
    loop = 1 + plant * control
    if abs(np.angle(loop[0]) + np.angle(loop[1:] / loop[:-1]).sum()) > pi:
        return None
    error, noise = abs(plant / (loop * s)) ** 2 * _PACE, abs(control / loop) ** 2 * _PACE
    step = log(_PACE[1] / _PACE[0]) / pi
    return {
        "error": step * error.sum(),
        "sensitivity": 1 / abs(loop).min(),
        "overshoot": abs(1 - 1 / loop).max(),
        "noise": sqrt(step * noise.sum()),
    }


def _pump_station(bore: float, suction: float, flow: float, head: float, case: Named) -> Outputs:
    """k$ a year to lift water through 2 km of main, by a pump whose speed follows the demand.
    Bores in mm, the pump's best flow in l/s and its head in m."""
    demand, lift = case["demand"], case["lift"]
    main, inlet = (demand / (250 * pi * (d / 1000) ** 2) for d in (bore, suction))
    inlet_loss = (2.5 + 600 / suction) * inlet**2 / 19.6
    needed = lift + case["friction"] * 2e6 / bore * main**2 / 19.6 + inlet_loss
    speed = sqrt((needed / head + 0.3 * (demand / flow) ** 2) / 1.3)
    duty = demand / (flow * speed)
    efficiency = 0.82 * exp(-0.9 * log(duty) ** 2) * (1 - 0.1 * (1 - speed) ** 2)
    plant = 0.02 * bore**1.3 + 0.004 * suction**1.3 + 0.05 * (flow * head) ** 0.7
    return {
        "cost": plant + 0.0098 * demand * needed / efficiency,
        "speed": speed,
        "duty": duty,
        "velocity": main,
        "suction_head": 9 - lift / 10 - inlet_loss - 3.5 * speed**2 * (0.6 + 0.4 * duty**2),
    }


def _engine_raft(mounts: float, feet: float, raft: float, damping: float, case: Named) -> Outputs:
    """The force (N) that a generator on a raft (kg) passes to a deck. Springs in MN/m, the sag and
    the shaking in mm. The upper resonance may lie between any two speeds."""
    pace, mass = 2 * pi * case["hertz"], case["mass"]
    upper, lower = 1e6 * mounts * (1 + 1j * damping), 1e6 * feet * (1 + 0.1j)
    top, bottom = upper - mass * pace**2, upper + lower - raft * pace**2
    response = 0.02 * pace**2 / (top * bottom - upper**2)
    return {
        "force": abs(lower * upper * response),
        "shaking": 1e3 * abs(bottom * response),
        "sag": 9.81e-3 * (mass / mounts + (mass + raft) / feet),
        "weight": mass + raft,
    }


# A core's saturation (T), its loss in W/cm3 at 100 kHz and 0.1 T, and the frequency's exponent.
_CORES = {"ferrite": (0.33, 0.08, 1.5), "sendust": (0.6, 0.8, 1.4), "iron": (0.9, 4.0, 1.2)}


def _buck(
    khz: float, henries: float, switch: float, area: float, turns: int, core: str, case: Named
) -> Outputs:
    """The loss (% of the output) of a converter to 5 V. The coil is in uH, its core in mm2, and
    the switches in mm2 of silicon."""
    volts, amperes, hot = case["volts"], case["amperes"], 1 + 0.005 * (case["celsius"] - 25)
    saturation, lossiness, exponent = _CORES[core]
    ripple = 5e3 * (1 - 5 / volts) / (khz * henries)
    squared, tesla = amperes**2 + ripple**2 / 12, henries / (turns * area)
    copper = squared * hot * 3e-4 * turns**2 / sqrt(area)
    iron = 5e-3 * area**1.5 * lossiness * (khz / 100) ** exponent * (5 * tesla * ripple) ** 2.4
    silicon = squared * hot * 0.06 / switch
    silicon += 1e-6 * khz * volts * (6 * amperes + switch * (0.15 * volts + 2))
    return {
        "loss": 20 * (copper + iron + silicon) / amperes,
        "flux": tesla * (amperes + ripple / 2) / (saturation * (1.2 - 0.2 * hot)),
        "ripple": ripple * (5 + 2500 / khz),
        "junction": case["celsius"] + 70 * silicon,
        "coil": case["celsius"] + 1500 * (copper + iron) / area,
    }


PROBLEMS = [
    Problem(
        "emitter stage",
        emitter_stage,
        {
            "upper": Range(20, 500, log=True),
            "lower": Range(5, 100, log=True),
            "collector": Range(1, 20, log=True),
            "emitter": Range(0.03, 1, log=True),
            "bypassed": Range(0.3, 12, log=True),
        },
        {"power": "min"},
        {
            "gain": (10, 11.5),
            "impedance": (8, None),
            "swing_up": (2, None),
            "swing_down": (2, None),
        },
        grid(beta=(100, 200, 400), celsius=(-40, 25, 85), supply=(10.8, 13.2)),
        best=7.478032,
        solution=(142.14781, 56.832216, 15.404009, 0.47348984, 5.9287063),
    ),
    Problem(
        "braced tower",
        _tower,
        {"foot": Range(1.2, 5)} | {f"area{i}": Range(2, 40, log=True) for i in range(7)},
        {"mass": "min"},
        {"usage": (None, 1), "sway": (-25, 25)},
        [
            {"joint": joint, "degrees": degrees, "pull": pull, "wind": wind}
            for joint, degrees, pull in _TOWER_LOADS
            for wind in (-3, 3)
        ],
        best=481.5612,
        solution=(
            2.7374475,
            19.360953,
            17.658019,
            17.678004,
            16.608678,
            14.8038,
            11.16131,
            5.0174224,
        ),
    ),
    Problem(
        "process controller",
        _pid,
        {
            "gain": Range(0.2, 6, log=True),
            "reset": Range(1, 30, log=True),
            "rate": Range(0, 4),
            "lag": Range(0.03, 2, log=True),
        },
        {"error": "min"},
        {"sensitivity": (None, 1.8), "overshoot": (None, 1.25), "noise": (None, 12)},
        grid(gain=(0.8, 1, 1.3), lag=(4, 7, 12), delay=(0.6, 1, 1.4)),
        best=1.333076,
        solution=(1.4908671, 6.3527044, 0.97731636, 0.22334532),
    ),
    Problem(
        "pump station",
        _pump_station,
        {
            "bore": Range(150, 500),
            "suction": Range(150, 500),
            "flow": Range(30, 150),
            "head": Range(20, 100),
        },
        {"cost": "min"},
        {
            "speed": (0.6, 1),
            "duty": (0.55, 1.2),
            "velocity": (0.6, 2.5),
            "suction_head": (2, None),
        },
        grid(demand=(40, 55, 70, 90), lift=(18, 24, 30), friction=(0.016, 0.024)),
        combine="mean",
        best=80.8434,
        solution=(291.34625, 286.29153, 88.689616, 46.190278),
    ),
    Problem(
        "generator raft",
        _engine_raft,
        {
            "mounts": Range(1, 30, log=True),
            "feet": Range(1, 30, log=True),
            "raft": Range(100, 500),
            "damping": Range(0.04, 0.3),
        },
        {"force": "min"},
        {"shaking": (None, 0.09), "sag": (None, 3), "weight": (None, 900)},
        grid(hertz=(25, 37.5, 50, 75, 100), mass=(420, 500, 600)),
        best=190.7614,
        solution=(27.16872, 3.1720725, 300.0, 0.3),
    ),
    Problem(
        "buck converter",
        _buck,
        {
            "khz": Range(80, 1000, log=True),
            "henries": Range(2, 50, log=True),
            "switch": Range(1, 20, log=True),
            "area": Range(10, 60),
            "turns": Range(4, 30, whole=True),
            "core": tuple(_CORES),
        },
        {"loss": "min"},
        {"flux": (None, 1), "ripple": (None, 30), "junction": (None, 125), "coil": (None, 110)},
        grid(volts=(8, 14, 28), amperes=(1, 3, 6), celsius=(0, 70)),
        best=3.135163,
        solution=(109.67181, 34.697217, 5.684474, 60.0, 12, "ferrite"),
    ),
]
