"""What the decimal digits of costs show about how they were printed."""

from decimal import Decimal, DecimalTuple

import numpy as np

from .._problem.space import Array

LOWEST = 8  # distinct values, which show the last digit; higher ones may have a coarser one
ALL_BUT = 0.99  # of the last digit, so that values that differ in it are told apart
_PRINTED = 8  # significant digits; formats print up to seven by default, and a double has sixteen


def are_printed(costs: Array) -> bool:
    """Whether they all have the few digits of a printed number, and are not just counts."""
    costs = np.unique(costs[np.isfinite(costs)])
    if len(costs) < LOWEST or (costs == np.rint(costs)).all():
        return False
    return all(len(_decimal(cost).digits) <= _PRINTED for cost in costs.tolist())


def digit_of(costs: Array) -> float:
    """The last one that any of them has."""
    places = [int(_decimal(cost).exponent) for cost in costs.tolist() if cost]
    return ALL_BUT * 10.0 ** min(places) if places else 0.0


def digit_at(costs: Array, value: float) -> float:
    """That of the costs that are nearest to a value, or 0 if they are not printed."""
    costs = np.unique(costs[np.isfinite(costs)])
    nearest = costs[np.abs(costs - value).argsort()[:LOWEST]]
    return digit_of(nearest) if are_printed(costs) else 0.0


def _decimal(value: float) -> DecimalTuple:
    return Decimal(repr(value)).normalize().as_tuple()
