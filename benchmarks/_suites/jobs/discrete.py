"""Jobs with counts, catalogue sizes and choices."""

from math import log, pi, sqrt

from .model import Model, Outputs

# Bending strength and modulus (MPa), and $/m3.
_TIMBERS = [(14, 11000, 620), (26, 13500, 1150), (9, 8000, 480), (18, 11500, 880)]


def _timber_floor(joists: int, width: int, depth: int, deck: int, timber: int) -> Outputs:
    """$ for a floor of 6 m by 4.5 m. Joists come in steps of 12 and 20 mm, and decks of 3 mm."""
    strength, modulus, price = _TIMBERS[timber]
    b, h, t, spacing = 12 * width, 20 * depth, 3 * deck, 6000 / (joists - 1)
    load, stiffness = 3e-3 * spacing + 5e-6 * b * h, modulus * b * h**3 / 12
    stress, sag = load * 4500**2 * 0.75 / (b * h**2), 5 * load * 4500**4 / (384 * stiffness)
    cost = joists * (price * 4.5e-6 * b * h + 9) + 27 * 0.9 * t + 1.2 * h
    return cost, [stress / strength, sag / 13, spacing / (26 * t), h / (5 * b)]


# Conductivity (W/m/K), $/m3 a year, and the highest temperature (C).
_LAGGINGS = [(0.045, 110, 260), (0.085, 190, 900), (0.026, 150, 130), (0.03, 900, 600)]


def _lagging(inner: float, outer: float, first: int, second: int) -> Outputs:
    """$ a metre and year for a pipe at 420 C, under two layers (mm) of a material each."""
    (k1, price1, limit1), (k2, price2, limit2) = _LAGGINGS[first], _LAGGINGS[second]
    r0, r1, r2 = 0.08, 0.08 + inner / 1000, 0.08 + (inner + outer) / 1000
    within, without, skin = log(r1 / r0) / k1, log(r2 / r1) / k2, 1 / (9 * r2)
    flow = 400 / (within + without + skin)
    cost = pi * (price1 * (r1**2 - r0**2) + price2 * (r2**2 - r1**2) + 30 * r2 + 0.5 * flow)
    return cost, [420 / limit1, (420 - flow * within) / limit2, (20 + flow * skin) / 40]


def _exchanger(length: float, baffles: float, rows: int, passes: int, size: int) -> Outputs:
    """$ a year for a shell-and-tube water cooler of 50 kW/K. Length and baffle spacing in m."""
    tube, tubes = (0.012, 0.016, 0.019, 0.025, 0.032)[size], rows**2
    bore, shell = tube - 0.003, 1.45 * tube * rows
    inside, outside = 0.012 * passes / (tubes * pi / 4 * bore**2), 0.015 / (0.2 * shell * baffles)
    films = bore**0.2 / (1900 * inside**0.8) + tube**0.4 / (1100 * outside**0.6)
    area = pi * tube * length * tubes
    tube_drop = 500 * inside**2 * passes * (0.025 * length / bore + 2.5)
    shell_drop = 500 * outside**2 * 0.35 * rows * length / baffles
    cost = 260 * area**0.7 + 3000 * shell**1.5 + 0.012 * tube_drop + 0.015 * shell_drop
    duty = 50e3 * (films + 3e-4) / area
    return cost, [duty, 1 / inside, tube_drop / 60e3, length / (12 * shell), baffles / shell]


# For each stage of a plant: k$ a year for a unit, and the share of time that a unit is down.
_STAGES = [(4, 0.2), (11, 0.06), (2, 0.3), (19, 0.01), (7, 0.12), (1.5, 0.1), (26, 0.09)]


def _standby_units(*counts: int) -> Outputs:
    """k$ a year for units in parallel and for lost output. 2% of failures take out a stage."""
    cost, running = 0.0, 1.0
    for count, (price, down) in zip(counts, _STAGES, strict=True):
        cost += price * count**1.1
        running *= 1 - 0.98 * down**count - 0.02 * down
    return cost + 1500 * (1 - running), ()


_MODULES = (1.5, 2, 2.5, 3, 4)


def _gearbox(ratio: float, face1: float, face2: float, *sizes: int) -> Outputs:
    """kg of gears that reduce 60 Nm by 14: the first ratio, two faces (mm), and each pinion's
    teeth and module."""
    mass, limits = 0.0, []
    stages = (ratio, face1, 60e3, *sizes[:2]), (14 / ratio, face2, 60e3 * ratio, *sizes[2:])
    for step, face, torque, teeth, size in stages:
        pinion = _MODULES[int(size)] * teeth
        force = 2 * torque / pinion
        root = force / (face * pinion / teeth * (0.484 - 2.87 / teeth))
        flank = 475 * sqrt(force / (face * pinion) * (1 + 1 / step))
        mass += 7.85e-6 * pi / 4 * pinion**2 * (face + 8) * (1 + 0.6 * step**2)
        limits += [root / 240, flank / 1100, face / (0.9 * pinion)]
    return mass, limits


# A ply's thickness (mm), modulus and strength (MPa), kg/m2 and $/m2.
_PLIES = [(0.25, 20e3, 250, 0.45, 5), (0.2, 60e3, 500, 0.3, 24), (0.3, 11e3, 90, 0.38, 4)]
# A core's shear modulus and strength (MPa), kg/m3 and $/m3.
_CORES = [(22, 0.7, 60, 900), (110, 1.9, 150, 1000), (9, 0.25, 40, 250), (45, 1.1, 48, 2600)]


def _sandwich_panel(depth: float, plies: int, fibre: int, core: int) -> Outputs:
    """$/m2, with 12 $ a kg, for a deck panel that spans 1.5 m under 20 kPa. The core is in mm."""
    ply, modulus, strength, ply_mass, ply_price = _PLIES[fibre]
    rigidity, shear, density, price = _CORES[core]
    face = plies * ply
    arm = depth + face
    stress = 0.02 * 1500**2 / (8 * arm * face)
    sag = 0.02 * 1500**2 * (5 * 1500**2 / (192 * modulus * face * arm) + 1 / (8 * rigidity)) / arm
    wrinkling = 0.5 * (2.6 * modulus * rigidity**2) ** (1 / 3)
    cost = 2 * plies * (ply_price + 12 * ply_mass) + depth / 1000 * (price + 12 * density)
    return cost, [2 * stress / strength, 2 * stress / wrinkling, 30 / (arm * shear), sag / 12]


# For each section of a feeder, from its far end: ohms, and the MW and Mvar drawn.
_FEEDER = [
    (1.5, 0.3, 0.25), (0.9, 0.7, 0.6), (1.2, 0.2, 0.1), (0.6, 0.9, 0.85),
    (0.8, 0.4, 0.2), (0.5, 1.1, 0.9), (0.4, 0.5, 0.45),
]  # fmt: skip


def _capacitor_banks(*counts: int) -> Outputs:
    """k$ a year for an 11 kV feeder's losses, by day and night, and its banks of 0.3 Mvar."""
    cost = sum(0.9 * count + 0.3 * (count > 0) for count in counts)
    for share, price in ((1.0, 300), (0.4, 200)):
        volts, active, reactive = 10.4, 0.0, 0.0
        for count, (ohms, mw, mvar) in zip(counts, _FEEDER, strict=True):
            active += share * mw
            reactive += share * mvar - 0.3 * count * (volts / 11) ** 2
            loss = ohms * (active**2 + reactive**2) / volts**2
            volts += ohms * (active + reactive) / volts
            active, reactive, cost = active + loss, reactive + loss, cost + price * loss
    return cost, ()


# A bolt's diameter (mm) and stressed section (mm2); a grade's allowed stress (MPa) and price.
_BOLTS = [(12, 84), (16, 157), (20, 245), (24, 353), (30, 561), (36, 817)]
_GRADES = [(170, 1.5), (95, 1.0), (240, 2.9)]
# A gasket's factor on the pressure, its seating stress (MPa), and its price.
_GASKETS = [(3, 69, 35), (2, 18, 60), (4.5, 45, 12)]


def _flange(fours: int, size: int, plate: int, grade: int, gasket: int) -> Outputs:
    """$ for a joint of 400 mm at 25 bar. Bolts come in fours, and plates in steps of 4 mm."""
    (bolt, section), (allowed, price) = _BOLTS[size], _GRADES[grade]
    factor, seating, seal = _GASKETS[gasket]
    bolts, thickness, circle = 4 * fours, 4 * plate, 450 + 3 * bolt
    load = pi * 420 * max(2.5 * (105 + 18 * factor), 9 * seating)
    pitch = pi * circle / bolts
    bending = 9 * load * (circle - 420) / (2 * pi * 420 * thickness**2)
    steel = 7.85e-6 * pi / 2 * ((circle + 2.5 * bolt) ** 2 - 400**2) * thickness
    cost = 4 * steel + seal + bolts * (2.5 + price * 1e-4 * bolt**2 * (2 * thickness + 3 * bolt))
    widest = 2 * bolt + 6 * thickness / (factor + 0.5)
    return cost, [
        load / (bolts * section * allowed),
        bending / 150,
        pitch / widest,
        2.6 * bolt / pitch,
    ]


TUNING = [
    Model(
        "timber floor",
        _timber_floor,
        [(7, 25), (3, 9), (7, 16), (4, 11), (0, 3)],
        (0, 1, 2, 3),
        (4,),
    ),
    Model("pipe lagging", _lagging, [(10, 200), (10, 200), (0, 3), (0, 3)], choices=(2, 3)),
    Model("heat exchanger", _exchanger, [(1, 8), (0.1, 1), (6, 22), (1, 6), (0, 4)], (2, 3, 4)),
    Model("standby units", _standby_units, [(1, 6)] * 7, tuple(range(7))),
]
REPORTING = [
    Model("bolted flange", _flange, [(2, 14), (0, 5), (6, 22), (0, 2), (0, 2)], (0, 1, 2), (3, 4)),
    Model("sandwich panel", _sandwich_panel, [(15, 120), (1, 14), (0, 2), (0, 3)], (1,), (2, 3)),
    Model(
        "gearbox", _gearbox, [(2, 7), (10, 70), (20, 100)] + [(17, 26), (0, 4)] * 2, (3, 4, 5, 6)
    ),
    Model("capacitor banks", _capacitor_banks, [(0, 5)] * 7, tuple(range(7))),
]
