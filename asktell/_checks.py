"""Checks of what callers pass in. Each returns a plain Python value, or says what is wrong."""

import math
import operator
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ._errors import unknown


def as_float(name: str, value: object) -> float:
    """Any real number, numpy scalars and one-element arrays included. It may be NaN."""
    if hasattr(value, "to_numpy"):  # of pandas or xarray
        value = value.to_numpy()
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.reshape(1).tolist()[0]  # unlike item(), this gives None where it is masked
        if value is None:
            return math.nan
    if isinstance(value, str | bytes | complex | np.complexfloating):
        raise TypeError(f"{name} must be a real number, got {value!r}.")
    try:
        return float(value)  # type: ignore[arg-type]
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a real number, got {value!r}.") from None


def real(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    number = as_float(name, value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, got {value!r}.")
    _check_range(name, number, low, high)
    return number


def whole(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> int:
    """An integer. A float such as 1e5 counts as one."""
    if isinstance(value, bool):
        raise TypeError(f"{name} must be a whole number, got {value!r}.")
    try:
        number = operator.index(value)
    except TypeError:
        if not real(name, value).is_integer():
            raise ValueError(f"{name} must be a whole number, got {value!r}.") from None
        number = int(as_float(name, value))
    _check_range(name, number, low, high)
    return number


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}.")
    return bool(value)


def one_of(name: str, value: object, choices: tuple[str, ...]) -> str:
    if value not in choices:
        raise ValueError(unknown(name, value, choices))
    return str(value)


def _check_range(name: str, number: float, low: float, high: float) -> None:
    if not low <= number <= high:
        allowed = f"at least {low}" if high == math.inf else f"between {low} and {high}"
        raise ValueError(f"{name} must be {allowed}, got {number!r}.")


def checked(default: Any, check: Any, *limits: Any) -> Any:
    """A field of `Checked`, as in ``population: int = checked(30, whole, 4)``.

    None is allowed only where it is the default.
    """
    return field(default=default, metadata={"check": check, "limits": limits})


@dataclass(frozen=True, kw_only=True)
class Checked:
    """Frozen settings, validated once. Their values must survive a trip through JSON."""

    def __post_init__(self) -> None:
        for each in fields(self):
            value = getattr(self, each.name)
            if each.metadata and not (value is None and each.default is None):
                value = each.metadata["check"](each.name, value, *each.metadata["limits"])
                object.__setattr__(self, each.name, value)


def is_open(name: str, limit: Any, open_end: float) -> bool:
    """Whether a limit is None, or the infinity that stands for none on its side."""
    return limit is None or as_float(name, limit) == open_end


def is_collection(given: object) -> bool:
    if isinstance(given, list):
        return True
    if isinstance(given, np.ndarray):
        return given.ndim > 0
    return isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping)
