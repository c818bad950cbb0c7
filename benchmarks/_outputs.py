"""What a simulator does to numbers: it prints few digits, or its solver leaves an error."""

import hashlib

import numpy as np

from asktell._problem.space import Array

OUTPUTS = ("exact", "printed", "rough")
#: Significant digits of a printed value. Between 1 and 2 the last is worth 1e-3, the last target.
DIGITS = 4
#: With constraints one more is printed, so that a violation of `SLACK` shows.
CONSTRAINED_DIGITS = 5
#: How far a rescaled constraint may be violated. No method can avoid what is not printed.
SLACK = 1e-4
#: The greatest relative error of a rough output: as large as the last printed digit.
ROUGHNESS = 1e-3


def rounded(numbers: Array, digits: int) -> Array:
    """To significant digits, by way of text, as between two programs."""
    texts = (f"{number:.{digits - 1}e}" for number in numbers.ravel().tolist())
    return np.array([float(text) for text in texts]).reshape(numbers.shape)


def last_digit(digits: int) -> float:
    """The most that the last of so many significant digits is worth, as a share of the number."""
    return 10.0 ** (1 - digits)


def shown(
    outputs: str, points: Array, values: Array, constraints: Array | None
) -> tuple[Array, Array | None]:
    """The values and constraints of a rescaled problem as a method sees them."""
    if outputs == "exact":
        return values, constraints
    # A simulator reports a quantity whose limit is 1, and so gains no digits near the limit.
    table = values[:, None] if constraints is None else np.column_stack([values, 1 + constraints])
    if outputs == "printed":
        table = rounded(table, _digits(constraints is not None))
    else:
        table = table * (1 + ROUGHNESS * _hashed(points, table.shape[1]))
    return table[:, 0], None if constraints is None else table[:, 1:] - 1


def resolution(outputs: str, constrained: bool) -> float:
    """The greatest error that the outputs can hide at an optimum of 1."""
    printed = last_digit(_digits(constrained))
    return {"exact": 0.0, "printed": printed, "rough": 2 * ROUGHNESS}[outputs]


def _digits(constrained: bool) -> int:
    return CONSTRAINED_DIGITS if constrained else DIGITS


def _hashed(points: Array, count: int) -> Array:
    """For each point, `count` numbers in [-1, 1] that depend on that point alone."""
    keys = (points + 0.0).astype("<f8")  # the sum makes -0.0 and 0.0 one point
    data = b"".join(hashlib.shake_128(key.tobytes()).digest(4 * count) for key in keys)
    return np.frombuffer(data, "<i4").reshape(-1, count) / 2**31
