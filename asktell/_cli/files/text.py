"""Values and messages as text."""

import json
import sys
from typing import Any

import numpy as np

from ..._text import printable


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


def say(text: str) -> None:
    print(f"asktell: {printable(text)}", file=sys.stderr)
