"""One evaluation: what came of running one point, as the user's program gave it."""

import math
import reprlib
from collections.abc import Mapping
from contextlib import suppress
from enum import IntEnum
from os import PathLike
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..._checks import as_float
from ..._problem.space import Array
from ..._text import as_utf8, shorten

MOST_RECORDED = 10_000  # entries or characters, so that a whole field or log cannot fill the memory

Recorded: TypeAlias = Mapping[str, float | str | Array]


class State(IntEnum):
    VALID = 0
    FAILED = 1
    DECLINED = 2  # not simulated to the end, since an output had broken its limit


class Evaluation(NamedTuple):
    """A row of outputs, in the user's units and signs. `Outputs` knows what they mean.

    ``values`` has an entry for each output with a role: a number, or the residuals' doubles as
    bytes. NaN and no bytes stand for one that is missing, as all of a failure's are. ``recorded``
    has the other outputs by name, and each array whose worst entry stands in ``values``.
    """

    state: State
    values: tuple[Any, ...]
    recorded: Recorded | None = None


def records_the_same(a: Evaluation, b: Evaluation) -> bool:
    ours, theirs = a.recorded or {}, b.recorded or {}
    return ours.keys() == theirs.keys() and all(np.array_equal(ours[k], theirs[k]) for k in ours)


def recordable(given: Any) -> float | str | Array | None:
    """A number, a text or an array, and for anything else a text that describes it.

    None is for an output that is missing. This never raises, since the evaluation has been paid
    for, and the search does not need this part of it.
    """
    if given is None or isinstance(given, float):
        return None if given is None or math.isnan(given) else float(given)
    with suppress(Exception):
        if isinstance(given, str | PathLike):
            return as_utf8(shorten(str(given), MOST_RECORDED))
        if (numbers := _numbers(given)) is not None:
            return numbers if np.ndim(numbers) or numbers == numbers else None
    with suppress(Exception):
        return as_utf8(_BRIEF.repr(given))
    return f"<{type(given).__name__}>"


_BRIEF = reprlib.Repr()
_BRIEF.maxdict = _BRIEF.maxlist = _BRIEF.maxtuple = 20
_BRIEF.maxstring = _BRIEF.maxother = 200


def _numbers(given: Any) -> Any:
    with suppress(Exception):
        array = np.asanyarray(given)
        if array.dtype.kind in "biuf" and array.size > MOST_RECORDED:
            return f"<an array of shape {array.shape}, too large to keep>"
        if array.dtype.kind in "biuf":
            doubles = np.array(np.ma.filled(array.astype(float), np.nan))
            if array.ndim:
                return doubles
            return array.item() if array.dtype.kind in "biu" else doubles.item()
    with suppress(Exception):  # a fraction, or a tensor that will not become an array
        return as_float("An output", given)
    return None
