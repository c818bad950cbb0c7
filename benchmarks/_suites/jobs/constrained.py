"""Smooth jobs whose constraints bind."""

import numpy as np
from numpy import pi, sqrt

from .model import Model, Outputs


def _heat_sink(height: float, fin: float, gap: float, length: float, speed: float) -> Outputs:
    """Grams of aluminium, 80 mm wide, that shed 60 W. Sizes in mm, and the air in m/s."""
    height, fin, gap, length = height / 1000, fin / 1000, gap / 1000, length / 1000
    fins = 0.08 / (fin + gap)
    reynolds = speed * gap**2 / (1.6e-5 * length)
    developed, developing = 0.35 * reynolds, 0.59 * sqrt(reynolds + 3.65 * sqrt(reynolds))
    nusselt = (developed**-3 + developing**-3) ** (-1 / 3)
    film = 0.026 * nusselt / gap
    m = sqrt(2 * film / (200 * fin))
    rise = 60 / (fins * length * film * (2 * np.tanh(m * height) / m + gap))
    drop = 12 * 1.85e-5 * speed * length / gap**2 + 0.7 * speed**2
    fan = drop * speed * fins * gap * height
    rise += 60 * 0.004 / length  # the heat spreads through the base
    return 2.7e6 * length * (fins * fin * height + 0.08 * 0.004), [rise / 16, fan / 0.15]


def _mast(*x: float) -> Outputs:
    """kg of steel in five tubes of 4 m under wind: diameters, then walls (mm), from the top."""
    diameter, wall = np.array(x[:5]) / 1000, np.array(x[5:]) / 1000
    wind, foot = 3200 * diameter, np.arange(4.0, 21, 4)
    moment = 5000 * foot + np.cumsum(wind) * foot - np.cumsum(wind * (foot - 2))
    above = np.append(0, moment[:-1])
    inertia = pi / 8 * diameter**3 * wall
    work = (above * (3 * foot - 8) + moment * (3 * foot - 4)) * 4 / 6
    sway = np.sum(work / (210e9 * inertia))
    stress = moment * diameter / (2 * inertia)
    denting = stress / 230e6 * sqrt(1 + (diameter / wall / 90) ** 4)
    return 7850 * 4 * pi * diameter @ wall, [*denting, sway / 0.35]


def _solenoid(build: float, length: float, density: float) -> Outputs:
    """kg of copper for an even 0.1 T in a bore of 60 mm. Sizes in mm, the current in A/mm2."""
    inner, outer = 30, 30 + build

    def field(z: float) -> float:
        ends = np.array([length / 2 + z, length / 2 - z])
        spread = np.log((outer + np.hypot(outer, ends)) / (inner + np.hypot(inner, ends)))
        return 2e-4 * pi * 0.7 * density * float(ends @ spread)

    copper = 0.7 * pi * (outer**2 - inner**2) * length
    power = 2e-5 * density**2 * copper
    return 8.96e-6 * copper, [0.1 / field(0), power / 380, (1 - field(15) / field(0)) / 0.02]


# For each pipe: the one that feeds it, its length (m), and the draw (l/s) and level (m) at its end.
_MAINS = [
    (-1, 900, 10, 2), (0, 600, 14, 5), (1, 750, 9, 9), (2, 400, 6, 14), (0, 500, 12, 4),
    (4, 800, 8, 3), (5, 350, 5, 11), (1, 650, 7, 6), (7, 300, 4, 16), (4, 450, 11, 12),
]  # fmt: skip


def _water_mains(*diameters: float) -> Outputs:
    """k$ for a tree of ten pipes (mm), whose four ends need 20 m of a tower's 55 m of head."""
    flows = [draw / 1000 for _, _, draw, _ in _MAINS]
    for pipe in range(9, 0, -1):
        flows[_MAINS[pipe][0]] += flows[pipe]
    cost, lost = 0.0, {-1: 0.0}
    for pipe, (feed, length, _, _) in enumerate(_MAINS):
        bore = diameters[pipe] / 1000
        lost[pipe] = lost[feed] + 10.67 * length * (flows[pipe] / 120) ** 1.852 / bore**4.87
        cost += length * (0.02 + 1.1 * bore**1.5)
    return cost, [lost[end] / (35 - _MAINS[end][3]) for end in (3, 6, 8, 9)]


def _retaining_wall(toe: float, heel: float, stem: float, slab: float, key: float) -> Outputs:
    """$ a metre for a concrete wall that holds 5 m of sand. Sizes in m, and forces in kN."""
    width, height = toe + stem + heel, 5 + slab
    thrust = 3 * height**2
    weights = np.array([24 * 5 * stem, 24 * width * slab, 18 * 5 * heel])
    arms = np.array([toe + stem / 2, width / 2, width - heel / 2])
    weight, holding, tipping = weights.sum(), weights @ arms, thrust * height / 3
    offset = width / 2 - (holding - tipping) / weight
    bearing = weight / width * (1 + 6 * offset / width)
    sliding = 1.5 * thrust / (0.5 * weight + 27 * (slab + key) ** 2)
    bending = [125 / (900 * stem**2), bearing * toe**2 / (1800 * slab**2), (heel / slab) ** 2 / 30]
    cost = 180 * (5 * stem + width * slab + 0.5 * key) + 45 * heel * height + 150 * key**2
    return cost, [sliding, 2 * tipping / holding, 6 * offset / width, bearing / 150, *bending]


def _drone_wing(span: float, chord: float, speed: float, cap: float) -> Outputs:
    """Watts for level flight with 4 kg on board. m, m/s, and the spar caps' section in mm2."""
    area, pressure = span * chord, 0.6 * speed**2
    weight = 9.81 * (4 + 1.1 * area + 3.2e-3 * cap * span)
    lift = weight / (pressure * area)
    drag = 4.5 / sqrt(speed * chord / 1.5e-5) + 0.006 / area + lift**2 * chord / (2.7 * span)
    moment, depth = 4 * weight * span / 9, 0.1 * chord  # in a gust of 4 g
    stress = moment / (depth * cap)
    bend = stress / 70e3 * span / (4 * depth)
    return pressure * area * drag * speed / 0.6, [lift / 0.9, stress / 400, bend / 0.06]


TUNING = [
    Model("heat sink", _heat_sink, [(10, 70), (0.1, 2), (0.8, 6), (20, 150), (0.5, 8)]),
    Model("steel mast", _mast, [(100, 700)] * 5 + [(1.5, 12)] * 5),
    Model("solenoid", _solenoid, [(5, 80), (50, 300), (1, 8)]),
]
REPORTING = [
    Model("water mains", _water_mains, [(150, 450)] + [(50, 300)] * 9),
    Model("retaining wall", _retaining_wall, [(0.2, 3), (0.3, 4), (0.2, 1), (0.2, 1), (0, 1.5)]),
    Model("drone wing", _drone_wing, [(1, 6), (0.1, 0.6), (7, 25), (5, 150)]),
]
