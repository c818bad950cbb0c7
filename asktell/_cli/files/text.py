"""Values and messages as text."""

import json
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._errors import warn
from ..._text import printable

_LISTED = 10


def as_text(value: Any) -> str:
    """A variable's value for a command or a cell. A float keeps all its digits."""
    return (
        value
        if isinstance(value, str)
        else json.dumps(value, ensure_ascii=False, default=np.ndarray.tolist)
    )


def items_of(value: Any) -> list[Any]:
    """An array's entries, or else the value alone."""
    return value.ravel().tolist() if isinstance(value, np.ndarray) else [value]


def listed(noun: str, numbers: Sequence[int]) -> str:
    """Such as "line 3", or "lines 3, 4 and 20 more"."""
    more = f" and {len(numbers) - _LISTED} more" * (len(numbers) > _LISTED)
    return f"{noun}{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:_LISTED]))}{more}"


def say(text: str) -> None:
    print(f"asktell: {printable(text)}", file=sys.stderr)


def note(text: str) -> None:
    """A warning, which the command shows once however many trials give it."""
    warn(text, UserWarning)
