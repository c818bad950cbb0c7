"""A choice of numbers as an axis, on which each option sits by its value."""

from collections.abc import Mapping

import numpy as np

from .variables import Array

_WIDE = 100  # the ratio of the ends from which a list is one of magnitudes, however it is spaced
_CODES = 10  # options; a longer list of whole numbers is more likely one of counts
_DIGITS = 12  # of a copy's value: more than any part is known to, and few enough to read


class Catalogue:
    """A coordinate is an option's index as listed, plus its relative deviation in a copy.

    Attributes:
        values: As listed.
        order: The indices, from the least value to the greatest.
        ranks: For each index, its place in that order.
        lower, upper: The ends of the axis, in logarithms if ``log`` is set.
        are_codes: Whether the values only count the options, as the numbers of materials would.
    """

    def __init__(self, values: Array) -> None:
        self.values, self.order = values, values.argsort()
        self.ranks, rising = self.order.argsort(), values[self.order]
        self.log = _is_geometric(rising)
        is_counted = values[0] in (0, 1) and (np.diff(values) == 1).all()
        self.are_codes = bool(is_counted and len(values) <= _CODES)
        places = np.log(rising) if self.log else rising
        self._borders = (places[:-1] + places[1:]) / 2
        inner = self._borders if len(values) > 1 else places
        self.lower, self.upper = 2 * places[0] - inner[0], 2 * places[-1] - inner[-1]

    def nearest(self, unit: Array) -> Array:
        """The options at places of the axis, which runs from 0 to 1."""
        places = self.lower * (1 - unit) + self.upper * unit
        return self.order[self._borders.searchsorted(places)].astype(float)

    def numbers(self, x: Array) -> Array:
        """The values as built."""
        index = np.rint(x)
        return self.values.take(np.nan_to_num(index).astype(np.intp)) * (1 + (x - index))

    def coordinates(self, index: Array, numbers: Array) -> Array:
        """Of options that were built with these values. Equal printed values give equal bits."""
        nominal = self.values[index.astype(np.intp)]
        ratios = np.divide(_rounded(numbers), nominal, out=np.ones(len(index)), where=nominal != 0)
        return np.where(numbers == nominal, index, index + (ratios - 1))


def numbers_at(catalogues: Mapping[int, Catalogue], x: Array) -> Array:
    """Points with values in place of these columns' indices."""
    x = np.array(x, dtype=float) if catalogues else x
    for i, catalogue in catalogues.items():
        x[..., i] = catalogue.numbers(x[..., i])
    return x


def printed(number: float) -> float:
    """Without the last digits, which hold only the error of rounding."""
    return float(f"{number:.{_DIGITS}g}")


def _rounded(numbers: Array) -> Array:
    """As `printed`, but for the last bit, and over a whole array."""
    exponents = np.floor(np.log10(np.maximum(np.abs(numbers), 1e-290))) + 1 - _DIGITS
    up, down = 10.0 ** np.maximum(-exponents, 0), 10.0 ** np.maximum(exponents, 0)
    return np.asarray(np.rint(numbers * up / down) * down / up)


def _is_geometric(rising: Array) -> bool:
    """Whether the ratio of the ends is wide, or logarithms space the values more evenly."""
    if len(rising) < 2 or rising[0] <= 0:
        return False
    gaps, ratios = np.diff(rising), np.diff(np.log(rising))
    if not ratios.all():  # too close for logarithms to tell apart
        return False
    is_more_even = np.std(ratios / ratios.mean()) < np.std(gaps / gaps.mean())
    return bool(rising[-1] / _WIDE >= rising[0] or (len(rising) > 2 and is_more_even))
