"""Smooth jobs with bounds alone. The coating and the matching network have worse local optima."""

import numpy as np
from numpy import exp, pi, sqrt

from .model import Model, Outputs


def _compressor(*x: float) -> Outputs:
    """k$ a year to take 1 kg/s of air to 90 bar: three pressures (bar), three coolers (m2)."""
    inlet, temperature, cost = 1.0, 300.0, 0.0
    for pressure, area in zip((*x[:3], 90), (*x[3:], 0), strict=True):
        rise = temperature * ((pressure / inlet) ** 0.286 - 1) / 0.8
        cost += 0.6 * rise + 2.5 * area**0.8
        temperature = 295 + (temperature + rise - 295) * exp(-0.12 * area * pressure**0.3)
        inlet = pressure / (1 + 0.02 * area / pressure)
    return cost, ()


_LIGHT = np.linspace(420, 700, 15)


def _coating(*thicknesses: float) -> Outputs:
    """The mean reflectance (%) of glass under four layers (nm), from the glass outwards."""
    admittance = np.full(len(_LIGHT), 1.52 + 0j)
    for index, thickness in zip((2.1, 1.46, 2.1, 1.46), thicknesses, strict=True):
        phase = 2 * pi * index * thickness / _LIGHT
        c, s = np.cos(phase), 1j * np.sin(phase)
        admittance = (admittance * c + index * s) / (c + admittance * s / index)
    return 100 * np.mean(abs((1 - admittance) / (1 + admittance)) ** 2), ()


def _tubular_reactor(*temperatures: float) -> Outputs:
    """Feed per unit of B, where A gives B and B decays, in eight zones (K) of 10 minutes."""
    a, b = 1.0, 0.0
    for temperature in temperatures:
        forming = 0.30 * exp(4000 * (1 / 340 - 1 / temperature))
        decay = 0.06 * exp(7000 * (1 / 340 - 1 / temperature))
        for _ in range(4):  # the forming is of second order
            formed = a - a / (1 + forming * a)
            a, b = a - formed, b * exp(-decay / 4) + formed * exp(-decay / 8)
    return 1 / b, ()


def _chute(*depths: float) -> Outputs:
    """Seconds for a parcel to slide 10 m along and 2.5 m down, by the depths (m) of nine joints."""
    depth = np.array([0, *depths, 2.5])
    speed = sqrt(2.0**2 + 2 * 9.81 * (depth - 0.05 * np.arange(11)))
    return np.sum(2 * np.hypot(1, np.diff(depth)) / (speed[1:] + speed[:-1])), ()


_BAND = 2j * pi * np.linspace(0.08, 0.14, 13)  # per nanosecond


def _matching_network(coil: float, first: float, cable: float, second: float) -> Outputs:
    """The mean power (%) that an antenna reflects behind a coil (nH), two capacitors (pF) and
    the cable (m) between them."""
    impedance = 9 + 1000 / (_BAND * 120) + _BAND * coil
    impedance = 1 / (1 / impedance + _BAND * first / 1000)
    turn = np.tanh(_BAND * cable / 0.2)
    impedance = 50 * (impedance + 50 * turn) / (50 + impedance * turn)
    impedance = 1 / (1 / impedance + _BAND * second / 1000)
    return 100 * np.mean(abs((impedance - 50) / (impedance + 50)) ** 2), ()


_ROAD = 2j * pi * np.geomspace(0.3, 25, 120)
_ROAD_POWER = 2e-4 * np.gradient(_ROAD.imag) / _ROAD.imag**2


def _suspension(spring: float, damper: float, seat_spring: float, seat_damper: float) -> Outputs:
    """A lorry driver's RMS acceleration (m/s2), plus travel, grip and sag. kN/m and kNs/m."""
    s, tyre = _ROAD, 600.0
    main, cushion = spring + damper * s, seat_spring + seat_damper * s
    seat_by_body = cushion / (cushion + 0.09 * s**2)
    body_by_wheel = main / (main + (1.2 + 0.09 * seat_by_body) * s**2)
    wheel = tyre / (tyre + 0.12 * s**2 + main * (1 - body_by_wheel))
    body = wheel * body_by_wheel
    seat = body * seat_by_body
    terms = [s**2 * seat, 40 * (body - wheel), 90 * (seat - body), 100 * (wheel - 1)]
    sag = (10 / spring) ** 2 + (1.2 / seat_spring) ** 2
    return sqrt(np.sum(abs(np.array(terms)) ** 2 * _ROAD_POWER) + sag), ()


TUNING = [
    Model("compressor train", _compressor, [(1.5, 8), (8, 25), (25, 80)] + [(1, 60)] * 3),
    Model("lens coating", _coating, [(5, 150)] * 4),
    Model("tubular reactor", _tubular_reactor, [(300, 400)] * 8),
]
REPORTING = [
    Model("parcel chute", _chute, [(0.4, 5)] * 9),
    Model("matching network", _matching_network, [(2, 80), (2, 150), (0.02, 1.5), (2, 150)]),
    Model("lorry suspension", _suspension, [(10, 200), (1, 30), (1, 40), (0.1, 5)]),
]
