"""One point of a result. Pickles also name this class as one of `result`."""

from dataclasses import dataclass
from typing import Any

from ..._problem.space import Array


@dataclass(frozen=True, eq=False)
class Solution:
    """A point, as the array ``x`` and by name in ``params``, with its value ``fun``."""

    x: Array
    params: dict[str, Any]
    fun: Any
