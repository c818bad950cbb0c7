"""The sizes in which parts are sold."""

# fmt: off
E24 = (
    10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91,
)
E12 = E24[::2]
#: Preferred numbers, as for pulleys.
R20 = (
    10, 11.2, 12.5, 14, 16, 18, 20, 22.4, 25, 28, 31.5, 35.5, 40, 45, 50, 56, 63, 71, 80, 90,
)
#: Plastic pipes, steel plates and round bars, in mm.
PIPES = 50, 63, 75, 90, 110, 125, 140, 160, 180, 200, 225, 250, 280, 315, 355, 400
PLATES = 3, 4, 5, 6, 8, 10, 12, 15, 18, 20, 22, 25, 30, 35, 40, 50
BARS = 20, 22, 25, 28, 30, 32, 35, 38, 40, 42, 45, 48, 50, 55, 60, 65, 70, 75, 80, 90, 100
#: Conductors in mm2, and steel tubes in cm2.
CABLES = 4, 6, 10, 16, 25, 35, 50, 70, 95, 120, 150, 185, 240, 300, 400
TUBES = (
    1.37, 1.82, 2.38, 2.54, 3.07, 3.25, 3.73, 3.94, 4.53, 5.57, 5.74, 6.8, 7.07, 7.33, 8.62, 9.06,
    10.7, 11.2, 13.2, 13.9, 16.3, 17.2, 20.6, 21.2, 25.7, 26.4, 29.6, 33.1, 37.1, 40.3,
)
# fmt: on


def series(decade: tuple[float, ...], low: float, high: float) -> tuple[float, ...]:
    """Its values from low to high, both included."""
    values = (float(f"{value}e{power}") for power in range(-4, 4) for value in decade)
    return tuple(value for value in values if low <= value <= high)
