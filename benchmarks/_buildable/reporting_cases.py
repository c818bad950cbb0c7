"""Designs that must work in many cases: the half to report on."""

from math import atan, cos, degrees, exp, log, log10, pi, radians, sin, sqrt, tanh

import numpy as np

from .problem import Named, Outputs, Problem, Range, grid
from .truss import Truss


def _op_amp(
    tail: float, drive: float, pair: float, driver: float, length: float, miller: float, case: Named
) -> Outputs:
    """uW for a two-stage CMOS amplifier. Currents in uA, the transistors' widths and length in um,
    capacitors in pF, the bandwidth in MHz, and the slew rate in V/us."""
    warmth, process = (273 + case["celsius"]) / 300, case["process"]
    mobility, bias = 120 * process / warmth**1.5, process**0.5 * warmth**0.3
    tail, drive = tail * bias, drive * bias

    def conductance(current: float, width: float) -> float:
        inversion = current * length / (2 * mobility * width * (0.03 * warmth) ** 2)
        return current / (0.035 * warmth * (0.5 + sqrt(0.25 + inversion)))

    first, second = conductance(tail / 2, pair), conductance(drive, driver)
    inner, load = 0.004 * driver * length + 0.002 * pair, case["load"] + 0.002 * driver
    unity, pole = first / miller, second / (load + inner + load * inner / miller)
    return {
        "power": 1.8 * (tail + drive + 5 * bias),
        "gain": 20 * log10(first * second * length**2 / (0.02 * process**2 * tail * drive)),
        "bandwidth": unity / (2 * pi),
        "phase": 90 - degrees(atan(unity / pole) + atan(first / second)),
        "slew": tail / miller,
        "noise": sqrt(4.4e4 * warmth / first + 2e3 / (pair * length)),
    }


_STAND_BARS = [
    (0, 4), (1, 5), (2, 6), (3, 7), (0, 5), (1, 6), (2, 7), (3, 4), (1, 4), (2, 5), (3, 6), (0, 7),
    (4, 5), (5, 6), (6, 7), (7, 4), (4, 8), (5, 8), (6, 8), (7, 8),
]  # fmt: skip
_STAND_GROUPS = [0, 1, 1, 0, 2, 2, 2, 2, 2, 2, 2, 2, 3, 3, 3, 3, 4, 5, 5, 4]
_SQUARE = [(-1, -1), (1, -1), (1, 1), (-1, 1)]


def _derrick(waist: float, case: Named, **sections: float) -> Outputs:
    """kg of tubes (cm2) in a derrick of 7 m, whose rope pulls (kN) harder towards the east. The
    waist's width is in m, and the tip's drift in mm. A bar fails at a usage of 1."""
    joints = [(2.0 * x, 1.5 * y, 0.0) for x, y in _SQUARE]
    joints += [(waist * x / 2, waist * y / 2, 3.5) for x, y in _SQUARE]
    truss = Truss([*joints, (0.3, 0, 7)], _STAND_BARS, pinned=4)
    areas = 1e-4 * np.array([sections[f"area{group}"] for group in range(6)])[_STAND_GROUPS]
    angle, loads = radians(case["bearing"]), np.zeros((5, 3))
    pull = case["pull"] * (1 + 0.3 * cos(angle))
    loads[:] = 4 * cos(angle), 4 * sin(angle), -3
    loads[-1] = pull * cos(angle), pull * sin(angle), -case["hook"]
    stresses, moves = truss.under(1e3 * loads, areas, 210e9)
    buckling = pi**2 * 210e9 * 0.6 * areas / truss.lengths**2
    return {
        "mass": 7850 * areas @ truss.lengths,
        "usage": np.concatenate([stresses / 170e6, -stresses * np.hypot(1 / 170e6, 1 / buckling)]),
        "drift": 1e3 * np.hypot(*moves[-1, :2]),
    }


_PACE = np.geomspace(0.5, 8000, 400)


def _servo(
    gain: float, reset: float, notch: float, width: float, depth: float, case: Named
) -> Outputs | None:
    """The root of the squared speed error after a step in the load of a motor on an elastic shaft,
    under PI control with a notch. Frequencies in rad/s. An unstable loop has no result."""
    s, inertia = 1j * _PACE, case["inertia"]
    shaft = case["stiffness"] / s + 0.6
    plant = 1 / (0.01 * s + 1 / (1 / shaft + 1 / (inertia * s)) + 0.05)
    common = s**2 + notch**2
    control = gain * (1 + reset / s) * np.exp(-case["delay"] * s) / (1 + s / 1500)
    control *= (common + 2 * depth * width * notch * s) / (common + 2 * width * notch * s)
    loop = 1 + plant * control
    if abs(np.angle(loop[0]) + np.angle(loop[1:] / loop[:-1]).sum()) > pi:
        return None
    step = log(_PACE[1] / _PACE[0]) / pi
    return {
        "error": sqrt(step * abs(plant / (loop * s)) ** 2 @ _PACE),
        "sensitivity": 1 / abs(loop).min(),
        "overshoot": abs(1 - 1 / loop).max(),
        "noise": sqrt(step * abs(control / loop) ** 2 @ _PACE),
    }


def _wind_turbine(radius: float, solidity: float, rpm: float, pitch: float, case: Named) -> Outputs:
    """W for each k$ of a stall-regulated turbine at one speed. Its radius is in m, its pitch in
    degrees, its power in kW, the blades' moment in kNm, and their noise in dB."""
    wind, tip = case["wind"], pi / 30 * rpm * radius
    slowed = wind / (1 + 2.2 * solidity * tip / wind * 0.8)
    inflow = atan(slowed / (0.7 * tip))
    attack = degrees(inflow) - pitch
    stall = 1 / (1 + exp((14 - attack) / 2))
    lift = case["polish"] * 1.3 * tanh((attack + 3) / 12) * (1 - 0.45 * stall)
    drag = 0.012 / case["polish"] ** 3 + 0.22 * stall
    force = 0.6e-3 * (slowed**2 + (0.7 * tip) ** 2) * solidity * pi * radius**2
    power = 0.7 * tip * force * (lift * sin(inflow) - drag * cos(inflow))
    price = 60 + 0.02 * radius**3 * (1 + 8 * solidity) + 900 / rpm
    return {
        "yield": 1e3 * power * case["weight"] / price,
        "power": power,
        "moment": 0.22 * radius * force * (lift * cos(inflow) + drag * sin(inflow)),
        "noise": 50 * log10(tip) + 10 * log10(radius) + 3 * stall,
    }


# A metal's conductivity (W/mK), its density (g/cm3), and its price ($/kg).
_METALS = {"cast": (120, 2.7, 6), "extruded": (205, 2.7, 8), "copper": (390, 8.9, 14)}


def _inverter_cooler(
    height: float, fin: float, base: float, fan: float, fins: int, metal: str, case: Named
) -> Outputs:
    """$ for a heat sink of 120 by 150 mm under two modules, and for its fan. Sizes in mm, the fan's
    speed as a share of its rating, and temperatures in Celsius."""
    conductivity, density, price = _METALS[metal]
    gap, air = (120 - fins * fin) / fins - case["dust"], case["air"]
    area, viscous = 1e-6 * fins * gap * height, 33 / gap**2
    square = 0.8 * air + 90 * air * (area / 0.04) ** 2
    speed = (sqrt(viscous**2 + 360 * square * air * fan**2) - viscous) / (2 * square)
    reynolds = air * speed * gap**2 / 2.7
    film = 26 / gap * ((0.35 * reynolds) ** -3 + (1.2 * reynolds**0.4) ** -3) ** (-1 / 3)
    m = sqrt(2e3 * film / (conductivity * fin))
    sink = case["ambient"] + sum(case["watts"]) * m / (0.3 * fins * film * tanh(m * height / 1e3))
    spreading = (0.25 / base + 0.004 * base) * 200 / conductivity
    return {
        "cost": 1.5e-4 * density * price * (120 * base + fins * fin * height)
        + 0.1 * fins
        + 6 * fan,
        "bridge": sink + case["watts"][0] * (0.1 + spreading),
        "brake": sink + case["watts"][1] * (0.2 + 1.5 * spreading),
        "noise": 52 + 50 * log10(fan) + 4 * speed * air / (5 + speed),
    }


def _silencer(first: float, second: float, link: float, bore: float, case: Named) -> Outputs:
    """The sound (Pa) that passes two chambers and the pipe between them, at an engine's firing
    frequency and its double. Lengths in m, the pipe's bore in mm, and the back pressure in kPa."""
    kelvin, rpm = case["kelvin"], case["rpm"]
    waves = 2 * pi * rpm / 30 * np.array([1, 2]) / (20 * sqrt(kelvin)) * (1 - 0.06j)
    pressure, flow = np.ones(2, complex), np.ones(2, complex)
    for length, ratio in ((second, 14), (link, (bore / 50) ** 2), (first, 9)):
        c, s = np.cos(waves * length), 1j * np.sin(waves * length)
        pressure, flow = c * pressure + s * flow / ratio, s * ratio * pressure + c * flow
    return {
        "sound": np.linalg.norm(rpm / 50 * np.array([1, 0.7]) / (pressure + flow)),
        "back": (rpm / 4000) ** 2
        * kelvin
        / 700
        * (1 + (1.5 + 20 * link / bore) * (50 / bore) ** 4),
        "length": first + second + link,
    }


_HERTZ = np.geomspace(0.3, 25, 120)


def _van_ride(
    spring: float, damper: float, tyre: float, seat: float, cushion: float, case: Named
) -> Outputs:
    """The driver's shaking (m/s2) in a quarter of a van. Springs in kN/m and dampers in kNs/m. The
    travels are in mm, and the grip is the wheel's varying load over its steady one."""
    s, body, driver = 2j * pi * _HERTZ, case["body"], case["driver"]
    strut, chair = 1e3 * (spring + damper * s), 1e3 * (seat + cushion * s)
    passed = chair / (chair + driver * s**2)
    above = (body + driver * passed) * s**2
    lifted = strut / (strut + above)
    wheel = 1e3 * tyre / (1e3 * tyre + 45 * s**2 + above * lifted)
    road = case["road"] * log(_HERTZ[1] / _HERTZ[0]) / _HERTZ ** case["slope"]

    def rms(response: np.ndarray) -> float:
        return sqrt(abs(response) ** 2 @ road)

    return {
        "shaking": rms(s**2 * passed * lifted * wheel),
        "travel": 3e3 * rms(wheel * (1 - lifted)) + 4.9 * abs(body - 500) / spring,
        "seat_travel": 3e3 * rms(wheel * lifted * (1 - passed)) + 4.9 * driver / seat,
        "grip": 1e3 * tyre * rms(1 - wheel) / (9.81 * (body + driver + 45)),
        "squash": 9.81 * (body + driver + 45) / tyre,
    }


def _crane_boom(
    depth: float, width: float, top: float, bottom: float, web: float, case: Named
) -> Outputs:
    """kg/m of a box section (mm) under a lift (kN) at a reach (m) and an angle, with a pull to the
    side and a twist. A plate yields or buckles at a usage of 1, and the sag is in mm."""
    reach, angle = 1e3 * case["reach"], radians(case["degrees"])
    across, along = 1e3 * case["lift"] * cos(angle), 1e3 * case["lift"] * sin(angle)
    area = width * (top + bottom) + 2 * depth * web
    centre = depth * (width * top + depth * web) / area
    upright = depth**2 * (width * top + 2 * depth * web / 3) - area * centre**2
    sideways = width**2 * (width * (top + bottom) / 12 + depth * web / 2)
    bending, side = across * reach / upright, 1e3 * case["side"] * reach * width / (2 * sideways)
    shear = 1e6 * case["twist"] / (2 * depth * width)
    upper, lower = bending * (depth - centre) - along / area, bending * centre + along / area
    webs = (across / (2 * depth) + shear) / web
    return {
        "mass": 7.85e-3 * area,
        "top": sqrt((upper + side) ** 2 + 3 * (shear / top) ** 2) / 300,
        "bottom": sqrt((lower + side) ** 2 + 3 * (shear / bottom) ** 2) / 300,
        "flange": (lower + 0.3 * side) * (width / bottom) ** 2 / 4.5e5,
        "web": (depth / web) ** 2 * sqrt((lower / 2.7e6 + side / 5e5) ** 2 + (webs / 6e5) ** 2),
        "sag": bending * reach**2 / (3 * 210e3),
    }


_LIFTS = [(4, 20, 150, 2), (7, 45, 110, 10), (10, 10, 42, 3), (11, 75, 95, 5), (5, 60, 190, 70)]
_DUTIES = [(50, (150, 20)), (40, (220, 10)), (35, (60, 130)), (25, (190, 100))]
_WINDS = [(5, 2.1), (7, 2.1), (9, 1.5), (11, 0.8), (14, 0.35), (18, 0.1), (23, 0.05)]

PROBLEMS = [
    Problem(
        "two-stage amplifier",
        _op_amp,
        {
            "tail": Range(5, 200, log=True),
            "drive": Range(20, 1000, log=True),
            "pair": Range(3, 300, log=True),
            "driver": Range(10, 1000, log=True),
            "length": Range(0.2, 2, log=True),
            "miller": Range(0.3, 8, log=True),
        },
        {"power": "min"},
        {
            "gain": (72, None),
            "bandwidth": (15, None),
            "phase": (60, None),
            "slew": (12, None),
            "noise": (None, 20),
        },
        grid(process=(0.8, 1, 1.2), celsius=(-40, 27, 125), load=(2, 4, 6)),
        best=1386.433,
        solution=(70.393187, 570.56919, 237.75964, 881.35796, 1.3560657, 4.8636776),
    ),
    Problem(
        "derrick",
        _derrick,
        {"waist": Range(0.8, 3.5)} | {f"area{i}": Range(1.5, 30, log=True) for i in range(6)},
        {"mass": "min"},
        {"usage": (None, 1), "drift": (None, 14)},
        [
            {"bearing": bearing, "pull": pull, "hook": hook}
            for bearing in range(10, 360, 36)
            for pull, hook in ((45, 20), (15, 200))
        ],
        best=417.9674,
        solution=(2.1735035, 7.0530284, 9.4976881, 6.5415206, 2.7753911, 8.4859056, 10.985073),
    ),
    Problem(
        "elastic servo",
        _servo,
        {
            "gain": Range(0.5, 20, log=True),
            "reset": Range(2, 200, log=True),
            "notch": Range(200, 2000, log=True),
            "width": Range(0.2, 2),
            "depth": Range(0.02, 1),
        },
        {"error": "min"},
        {"sensitivity": (None, 1.7), "overshoot": (None, 1.3), "noise": (None, 110)},
        grid(inertia=(0.01, 0.025, 0.06), stiffness=(2500, 3500, 5000), delay=(1e-3, 2e-3)),
        best=0.06284689,
        solution=(2.8131599, 17.810253, 629.95207, 0.86667599, 0.21708069),
    ),
    Problem(
        "wind turbine",
        _wind_turbine,
        {
            "radius": Range(6, 18),
            "solidity": Range(0.02, 0.15),
            "rpm": Range(25, 80),
            "pitch": Range(-4, 10),
        },
        {"yield": "max"},
        {"power": (2, 150), "moment": (None, 70), "noise": (None, 100)},
        [
            {"wind": wind, "weight": weight, "polish": polish}
            for wind, weight in _WINDS
            for polish in (0.85, 1)
        ],
        combine="mean",
        best=435.5546,
        solution=(11.464808, 0.080115758, 44.579977, 0.84265395),
    ),
    Problem(
        "inverter cooler",
        _inverter_cooler,
        {
            "height": Range(20, 90),
            "fin": Range(0.25, 2),
            "base": Range(3, 15),
            "fan": Range(0.4, 1.3),
            "fins": Range(10, 40, whole=True),
            "metal": tuple(_METALS),
        },
        {"cost": "min"},
        {"bridge": (None, 108), "brake": (None, 100), "noise": (None, 52)},
        [
            {"ambient": ambient, "watts": list(watts), **site}
            for ambient, watts in _DUTIES
            for site in grid(air=(0.85, 1, 1.2), dust=(0, 0.4))
        ],
        best=11.17029,
        solution=(48.873456, 0.40514335, 4.7608285, 0.70508224, 31, "extruded"),
    ),
    Problem(
        "exhaust silencer",
        _silencer,
        {
            "first": Range(0.1, 1.2),
            "second": Range(0.1, 1.2),
            "link": Range(0.1, 1.5),
            "bore": Range(30, 70),
        },
        {"sound": "min"},
        {"back": (None, 9), "length": (None, 2.4)},
        grid(rpm=(1500, 2200, 3000, 3800, 4600, 5400), kelvin=(550, 700, 850)),
        best=4.396903,
        solution=(0.13991374, 1.1333533, 0.8917452, 44.370879),
    ),
    Problem(
        "van ride",
        _van_ride,
        {
            "spring": Range(10, 80, log=True),
            "damper": Range(0.5, 8, log=True),
            "tyre": Range(150, 400),
            "seat": Range(5, 60, log=True),
            "cushion": Range(0.1, 3, log=True),
        },
        {"shaking": "min"},
        {
            "travel": (None, 75),
            "seat_travel": (None, 65),
            "grip": (None, 0.3),
            "squash": (None, 42),
        },
        [
            {"road": road, "slope": slope, **load}
            for road, slope in ((1.5e-4, 1.5), (6e-5, 1), (2e-5, 0.5))
            for load in grid(body=(380, 500, 720), driver=(55, 110))
        ],
        best=1.855132,
        solution=(39.074498, 4.2874791, 204.375, 11.997392, 2.0523884),
    ),
    Problem(
        "crane boom",
        _crane_boom,
        {
            "depth": Range(300, 900),
            "width": Range(200, 600),
            "top": Range(2, 20),
            "bottom": Range(3, 20),
            "web": Range(3, 12),
        },
        {"mass": "min"},
        dict.fromkeys(("top", "bottom", "flange", "web"), (None, 1)) | {"sag": (None, 90)},
        [
            {"reach": reach, "degrees": angle, "lift": share * lift, "twist": twist, "side": side}
            for reach, angle, lift, twist in _LIFTS
            for share, side in ((1, 2), (0.7, 14))
        ],
        best=113.541,
        solution=(621.13472, 400.95643, 2.9727971, 8.6031013, 7.9068072),
    ),
]
