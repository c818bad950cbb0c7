"""Reads the residuals that are told in place of a value."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

MOST_RESIDUALS = 100_000  # each evaluation then takes 0.8 MB, in memory and in a study


def read_residuals(given: Any) -> bytes:
    """Their doubles, or none for a failure. A table is read by rows."""
    vector = _numbers(given)
    if not vector.ndim and np.isfinite(vector):
        raise TypeError(
            f"With residuals=True the value is a vector of residuals, not their sum; got {given!r}."
        )
    if not 0 < vector.size <= MOST_RESIDUALS:
        raise ValueError(f"There must be 1 to {MOST_RESIDUALS:,} residuals, got {vector.size:,}.")
    return (vector + 0.0).tobytes() if np.isfinite(vector).all() else b""


def rows_of_residuals(given: Any, trials: int) -> Any:
    """A batch of one may be told its vector as it is."""
    if hasattr(given, "__array__"):  # a data frame would give its columns' names
        given = np.asanyarray(given)
    elif isinstance(given, Iterable) and not isinstance(given, str | bytes | dict):
        given = list(given)
    is_list = isinstance(given, list) or np.ndim(given) > 0
    is_nested = is_list and len(given) == 1 and _is_a_row(given[0])
    return [given] if trials == 1 and not is_nested else given


def _is_a_row(given: Any) -> bool:
    return given is None or isinstance(given, Mapping) or np.ndim(given) > 0


def check_lengths(lengths: list[int], known: int | None) -> None:
    for length in filter(None, lengths):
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
