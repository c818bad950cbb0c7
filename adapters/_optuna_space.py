"""Optuna's distributions as asktell's variables. A grid or a list of choices goes by index."""

from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution

import asktell
from asktell._problem.variables import Variable

from ._categorical import is_catalogue


def variable(distribution: Any) -> Variable:
    if isinstance(distribution, CategoricalDistribution):
        if is_catalogue(distribution.choices):
            return asktell.Choice(distribution.choices)
        return asktell.Choice(range(len(distribution.choices)), ordered=False)
    if _is_grid(distribution):
        return asktell.Integer(0, to_coordinate(distribution, distribution.high))
    kind = asktell.Integer if isinstance(distribution, IntDistribution) else asktell.Real
    return kind(distribution.low, distribution.high, distribution.log)


def to_value(distribution: Any, coordinate: Any) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[int(coordinate)]
    coordinate = int(coordinate) if isinstance(distribution, IntDistribution) else coordinate
    if _is_grid(distribution):
        return min(distribution.low + coordinate * distribution.step, distribution.high)
    return coordinate


def to_coordinate(distribution: Any, value: Any) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return int(distribution.to_internal_repr(value))
    if _is_grid(distribution):
        return round((value - distribution.low) / distribution.step)
    return value


def contains(distribution: BaseDistribution, value: Any) -> bool:
    try:
        return distribution._contains(distribution.to_internal_repr(value))
    except ValueError:
        return False


def nearest(distribution: Any, value: Any) -> Any:
    """The value itself if the distribution has it, or else the closest one that it has."""
    if isinstance(distribution, CategoricalDistribution) or contains(distribution, value):
        return value
    value = min(max(value, distribution.low), distribution.high)
    return to_value(distribution, to_coordinate(distribution, value))


def any_value(distribution: Any) -> Any:
    """A stand-in for a parameter that a trial did not use."""
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[0]
    low, high = distribution.low, distribution.high
    middle = (low * high) ** 0.5 if distribution.log else (low + high) / 2
    return nearest(
        distribution, round(middle) if isinstance(distribution, IntDistribution) else middle
    )


def hull(a: Any, b: Any) -> BaseDistribution:
    """One distribution with the values of both. Optuna sees to it that they are of one kind."""
    if a == b or isinstance(a, CategoricalDistribution):
        return a
    low, high = min(a.low, b.low), max(a.high, b.high)
    if a.step == b.step and (contains(a, b.low) or contains(b, a.low)):
        return type(a)(low, high, log=a.log, step=a.step)
    return type(a)(low, high, log=a.log)


def _is_grid(distribution: Any) -> bool:
    return distribution.step != (1 if isinstance(distribution, IntDistribution) else None)
