"""The preferred numbers of IEC 60063, in which resistors and capacitors are sold."""

import math

# fmt: off
_E24 = (  # eight of them are not the rounded powers that the others are
    100, 110, 120, 130, 150, 160, 180, 200, 220, 240, 270, 300,
    330, 360, 390, 430, 470, 510, 560, 620, 680, 750, 820, 910,
)
# fmt: on
_E96 = tuple(round(100 * 10 ** (i / 96)) for i in range(96))
SERIES = {"E6": _E24[::4], "E12": _E24[::2], "E24": _E24, "E48": _E96[::2], "E96": _E96}

_WHOLE = 1e15  # below which a whole number is written out


def values_of(series: str, low: float, high: float) -> list[float]:
    """From low to high, both included. Each prints as it is sold, such as 4700 or 4.7e-09."""
    decades = range(math.floor(math.log10(low)) - 1, math.floor(math.log10(high)) + 2)
    values = (float(f"{digits}e{decade - 2}") for decade in decades for digits in SERIES[series])
    return [int(v) if v.is_integer() and v < _WHOLE else v for v in values if low <= v <= high]
