"""Reads the residuals that are told in place of a value."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._problem.space import Array

MOST_RESIDUALS = 100_000  # each evaluation then takes 0.8 MB, in memory and in a study
_NAMED = 5  # places that a message lists


def read_residuals(given: Any) -> bytes:
    """Their doubles, or none for a failure."""
    return doubles_of(vector_of(given))


def vector_of(given: Any) -> Array:
    """A table is read by rows, and a list of curves is joined.

    A masked residual is left out of the fit. It becomes -0.0, which no other residual is.
    """
    vector = _joined(given) if isinstance(given, list | tuple) else _numbers(given)
    if not vector.ndim and np.isfinite(vector):
        raise TypeError(
            f"With residuals=True the value is a vector of residuals, not their sum; got {given!r}."
        )
    if not 0 < vector.size <= MOST_RESIDUALS:
        raise ValueError(f"There must be 1 to {MOST_RESIDUALS:,} residuals, got {vector.size:,}.")
    return vector.ravel()


def doubles_of(vector: Array) -> bytes:
    return vector.tobytes() if np.isfinite(vector).all() and not _is_masked(vector).all() else b""


def hiding(vectors: list[Array]) -> list[bool]:
    """For each, whether it masks a residual that another has. Its sum would be too low."""
    size = len(vectors[-1]) or max(map(len, vectors))
    has_value = np.any([each != 0 for each in vectors if len(each) == size], axis=0)
    return [len(each) == size and bool((_is_masked(each) & has_value).any()) for each in vectors]


def always_missing(places: list[int]) -> str:
    listed = ", ".join(map(str, places[:_NAMED])) + " and more" * (len(places) > _NAMED)
    subject = (
        f"residual at index {listed} was"
        if len(places) == 1
        else f"residuals at index {listed} were"
    )
    return (
        f"The {subject} NaN or infinite every time. If a measurement is missing, leave it out, "
        "or mask it with np.ma.masked_invalid(measured)."
    )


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
    return given is None or isinstance(given, Mapping | list | tuple) or np.ndim(given) > 0


def check_lengths(lengths: list[int], known: int | None) -> None:
    for length in filter(None, lengths):
        if length != (known := known or length):
            raise ValueError(
                f"Got {length} residuals, and earlier evaluations had {known}. Their number and "
                "order must not change. If a simulation ends early, give NaN: that is a failure."
            )


def _is_masked(vector: Array) -> NDArray[np.bool_]:
    return (vector == 0) & np.signbit(vector)


def _joined(given: list[Any] | tuple[Any, ...]) -> Array:
    if all(isinstance(each, float | int) for each in given):  # as below, but quicker
        return _numbers(given)
    parts = [_numbers(each) for each in given]
    if isinstance(given, tuple) and len(sizes := {part.size for part in parts}) > 1:
        raise TypeError(
            f"The residuals are a tuple of arrays whose lengths differ: {sorted(sizes)}. To fit "
            "several curves, return a list of them, or join them with np.concatenate. Constraint "
            "values need n_constraints or specs."
        )
    return np.concatenate([part.ravel() for part in parts])


def _numbers(given: Any) -> Array:
    try:
        array = np.asanyarray(given)
        if array.dtype.kind in "biufO":
            return np.where(
                np.ma.getmaskarray(array), -0.0, np.ma.getdata(array).astype(float) + 0.0
            )
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    hint = " Give real and imaginary parts side by side." if array.dtype.kind == "c" else ""
    raise TypeError(f"The residuals must be an array of real numbers, got {given!r:.200}.{hint}")
