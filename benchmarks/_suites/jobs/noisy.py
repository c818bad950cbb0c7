"""Jobs whose cost is measured with noise. These functions give it without."""

from math import exp, sqrt

from .model import Model, Outputs


def _synthesis(celsius: float, hours: float, catalyst: float, excess: float) -> Outputs:
    """$ a kg of a product that decays in its batch. Catalyst in mol%, reagent in equivalents."""
    warmth = 1 / 353 - 1 / (celsius + 273)
    forming = 0.9 * exp(6000 * warmth) * excess * catalyst / (1 + catalyst)
    side, decay = 0.03 * exp(8000 * warmth) * excess**2, 0.04 * exp(7000 * warmth)
    using = forming + side + decay
    made = forming * exp(-decay * hours) * (1 - exp((decay - using) * hours)) / (using - decay)
    return (30 + 6 * excess + 4 * catalyst + 2.5 * hours) / made, ()


# For each station: visits per job, $ an hour for a unit of rate, and its times' squared variation.
_STATIONS = [(1, 9, 0.5), (1.25, 3, 2), (1.25, 14, 0.3), (1.1, 2, 1), (0.6, 20, 1.5), (1, 5, 0.8)]


def _production_line(*rates: float) -> Outputs:
    """$ an hour for six stations' rates (jobs an hour) and their queues, at 10 jobs an hour."""
    cost, arrivals = 0.0, 1.0
    for rate, (visits, price, variation) in zip(rates, _STATIONS, strict=True):
        busy = 10 * visits / rate
        waiting = busy**2 / (1 - busy) * (arrivals + variation) / 2  # Kingman's formula
        arrivals = busy**2 * variation + (1 - busy**2) * arrivals
        cost += price * rate**1.3 / 2 + 45 * (waiting + busy)
    return cost, ()


def _turning(speed: float, feed: float, nose: float) -> Outputs:
    """$ a part for a lathe's time, tools and scrap. m/min, mm a turn, and mm."""
    depth = 3
    minutes = 400 / (speed * feed * depth)
    life = (230 * nose**0.1 / (speed * feed**0.35 * depth**0.15)) ** 3.5
    roughness, force = 32 * feed**2 / nose, 1.8 * depth * feed**0.75 * sqrt(1 + nose / 2)
    spoilt = 1 - exp(-((roughness / 9) ** 2) - (force / 5) ** 4)
    return 0.5 + 1.2 * minutes + 7 * minutes / life + 12 * spoilt, ()


def _fermenter(*feeds: float) -> Outputs:
    """$ a kg of product, by the sugar (g/l/h) fed in six shifts of 8 h. Too much inhibits."""
    cells, sugar, product = 1.0, 2.0, 0.0
    for feed in feeds:
        for _ in range(16):
            uptake = 0.35 * cells / (1.5 + sugar + sugar**2 / 25)
            sugar = (sugar + 0.5 * feed) / (1 + 0.5 * uptake)
            eaten = 0.5 * uptake * sugar
            growing = 0.2 + 0.8 * sugar / (2 + sugar)
            cells, product = cells + 0.45 * growing * eaten, product + 0.6 * (1 - growing) * eaten
    return (150 + 16 * sum(feeds) + 2 * sugar) / product, ()


TUNING = [
    Model("batch synthesis", _synthesis, [(40, 120), (0.5, 8), (0.1, 5), (1, 4)], noise=0.02),
    Model("production line", _production_line, [(13, 45)] * 4 + [(7, 30), (11, 45)], noise=0.01),
]
REPORTING = [
    Model("turning", _turning, [(60, 350), (0.08, 0.6), (0.4, 3.2)], noise=0.02),
    Model("fed-batch fermenter", _fermenter, [(0, 3)] * 2 + [(0, 8)] * 4, noise=0.01),
]
