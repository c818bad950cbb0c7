"""``linear=`` is stated in the host's values, of which some are searched by index or exponent."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from asktell._problem.linear import Rows, read_linear
from asktell._problem.variables import Variable

_EVEN = 1e-13  # of the values' size, within which they lie on a line


def in_coordinates(
    linear: Any,
    variables: Mapping[str, Variable],
    values: Mapping[str, Sequence[Any] | None],
    remedy: str,
) -> Rows | None:
    """``values`` has those that a variable's indices stand for, or None for any other map."""
    if linear is None:
        return None
    matrix, lower, upper = read_linear(linear, variables, {})
    for name, column in zip(variables, matrix.T, strict=True):
        if name in values and column.any():
            if (line := line_of(values[name])) is None:
                raise ValueError(
                    f"A linear constraint holds the variable {name!r}, whose values are not "
                    f"evenly spaced numbers, so that it is not linear for the search. {remedy}"
                )
            lower, upper = lower - line[0] * column, upper - line[0] * column
            column *= line[1]
    return Rows(matrix, lower, upper)


def line_of(values: Sequence[Any] | None) -> tuple[float, float] | None:
    """The first value and the step, if they are evenly spaced."""
    if values is None:
        return None
    numbers = np.array(values, dtype=float)
    even = np.linspace(numbers[0], numbers[-1], len(numbers))
    if np.abs(numbers - even).max() > _EVEN * np.abs(numbers).max():
        return None
    return numbers[0], (numbers[-1] - numbers[0]) / max(1, len(numbers) - 1)
