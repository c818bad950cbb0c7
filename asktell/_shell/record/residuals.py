"""Reads the residuals that are told in place of a value."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

MOST_RESIDUALS = 100_000  # each evaluation then takes 0.8 MB, in memory and in a study


def read_residuals(given: Any) -> tuple[float, bytes]:
    """The sum of squares, which is NaN for a failure, and the vector. A table is read by rows."""
    vector = _numbers(given)
    if not vector.ndim and np.isfinite(vector):
        raise TypeError(
            f"With residuals=True the value is a vector of residuals, not their sum; got {given!r}."
        )
    if not 0 < vector.size <= MOST_RESIDUALS:
        raise ValueError(f"There must be 1 to {MOST_RESIDUALS:,} residuals, got {vector.size:,}.")
    with np.errstate(all="ignore"):
        # Unlike a dot product, this sum is the same on any processor.
        cost = float(np.square(vector.ravel()).sum())
    return (cost, (vector + 0.0).tobytes()) if math.isfinite(cost) else (math.nan, b"")


def rows_of_residuals(given: Any, trials: int) -> Any:
    """A batch of one may be told its vector as it is."""
    if hasattr(given, "__array__"):  # a data frame would give its columns' names
        given = np.asanyarray(given)
    elif isinstance(given, Iterable) and not isinstance(given, str | bytes | dict):
        given = list(given)
    is_list = isinstance(given, list) or np.ndim(given) > 0
    is_nested = is_list and len(given) == 1 and (given[0] is None or np.ndim(given[0]) > 0)
    return [given] if trials == 1 and not is_nested else given


def check_lengths(vectors: list[bytes], known: int | None) -> None:
    for length in (len(each) // 8 for each in vectors if each):
        if length != (known := known or length):
            raise ValueError(
                f"Got {length} residuals, and earlier evaluations had {known}. Their number and "
                "order must not change. If a simulation ends early, give NaN: that is a failure."
            )


def _numbers(given: Any) -> np.ndarray:
    try:
        array = np.asanyarray(given)
        if array.dtype.kind in "biufO":
            return np.ma.filled(array.astype(float), np.nan)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    hint = " Give real and imaginary parts side by side." if array.dtype.kind == "c" else ""
    raise TypeError(f"The residuals must be an array of real numbers, got {given!r:.200}.{hint}")
