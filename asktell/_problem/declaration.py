"""Reads a user's space into checked scalar variables. An array has one for each entry."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._checks import flag, is_open, real, whole
from .._errors import warn
from .conditions import with_checked_condition
from .tolerances import check_tolerance, read_tolerance
from .variables import Choice, Integer, Real, Variable, ends_of, repeats_in

LARGEST_INTEGER = 2**51  # x is a float array, and rounding to it needs half steps
_MOST_ENTRIES = 1_000_000

Shapes = dict[str, tuple[int, ...]]


def declared(space: Any) -> tuple[dict[str, Variable], Shapes]:
    """The scalar variables by name, and the shapes of the arrays among them."""
    variables: dict[str, Variable] = {}
    shapes: Shapes = {}
    given = _entries(space)
    for name, entry in given.items():
        if not isinstance(name, str):
            raise TypeError(f"A variable's name must be a string, got {name!r}.")
        entry = _kind(name, entry)
        shape = None if isinstance(entry, Choice) else _shape(name, entry)
        if not isinstance(space, Mapping) and (shape or isinstance(entry, Choice)):
            what = "an array" if shape else "a Choice"
            raise ValueError(f"Variable {name!r} is {what}, which needs a dict as the space.")
        if isinstance(entry, Choice):
            variables[name] = _choice(name, entry)
        elif not shape:
            variables[name] = _scalar(name, entry)
        else:
            shapes[name] = shape
            lows, highs = (
                np.broadcast_to(np.array(end, object), shape) for end in (entry.low, entry.high)
            )
            for part, low, high in zip(entries_of(name, shape), lows.flat, highs.flat, strict=True):
                if part in given:
                    raise ValueError(f"Variable {part!r} is also an entry of the array {name!r}.")
                variables[part] = _scalar(part, replace(entry, low=low, high=high))
    _check_tolerances(variables)
    return {
        name: with_checked_condition(name, kind, variables) for name, kind in variables.items()
    }, shapes


def entries_of(name: str, shape: tuple[int, ...]) -> list[str]:
    return [f"{name}[{','.join(map(str, index))}]" for index in np.ndindex(shape)]


def _check_tolerances(variables: dict[str, Variable]) -> None:
    parts = [name for name, kind in variables.items() if kind.tolerance is not None]
    for name in parts:
        check_tolerance(name, variables[name])
    for name, kind in variables.items() if parts else ():
        if any(map(math.isinf, ends_of(kind))):
            raise ValueError(
                f"Variable {name!r} has an open bound. With a tolerance, such as that of "
                f"{parts[0]!r}, every variable needs both bounds."
            )


def _entries(space: Any) -> dict[Any, Any]:
    if hasattr(space, "lb") and hasattr(space, "ub"):  # scipy.optimize.Bounds
        space = zip(*np.broadcast_arrays(np.atleast_1d(space.lb), space.ub), strict=True)
    if isinstance(space, Mapping):
        given = dict(space)
    elif isinstance(space, Iterable) and not isinstance(space, str):
        given = {f"x{i}": entry for i, entry in enumerate(_as_pairs(space))}
    else:
        raise TypeError(f"A space is a list of (low, high) pairs or a dict, got {space!r}.")
    if not given:
        raise ValueError("The space has no variables.")
    return given


def _as_pairs(space: Iterable[Any]) -> Iterable[Any]:
    """All lows and then all highs, as SciPy's `curve_fit` takes them, are understood too."""
    entries = list(space)
    try:
        both = np.array(np.broadcast_arrays(*entries) if len(entries) == 2 else [])
    except (TypeError, ValueError):
        return entries
    if both.ndim != 2 or both.dtype.kind not in "iuf":
        return entries
    is_ordered = bool((both[0] <= both[1]).all())
    if both.shape[1] != 2 or min(map(np.ndim, entries)) == 0:
        return both.T.tolist() if is_ordered else entries
    is_odd = isinstance(space, tuple) and not isinstance(entries[0], tuple)
    if is_ordered and (both[0] < both[1]).all() and (is_odd or (both[:, 0] >= both[:, 1]).all()):
        pairs, other = ([tuple(row) for row in each.tolist()] for each in (both, both.T))
        warn(
            f"The space is read as one (low, high) pair for each variable: {pairs}. If it gives "
            f"all lows and then all highs, write {other}.",
            UserWarning,
        )
    return entries


def _kind(name: str, entry: Any) -> Variable:
    if isinstance(entry, Real | Integer | Choice):
        return entry
    items = list(entry) if isinstance(entry, tuple | list) or np.ndim(entry) else []
    is_nested = any(isinstance(item, tuple | list) or np.size(item) > 1 for item in items)
    if len(items) == 2 and not is_nested and not any(isinstance(end, str) for end in items):
        return Real(*items)
    hint = " For several values to choose from, use Choice." if items else ""
    if is_nested:
        hint = " For an array, use Real(lows, highs, shape=...)."
    raise TypeError(
        f"Variable {name!r} must be a (low, high) pair, Real, Integer or Choice; "
        f"got {entry!r}.{hint}"
    )


def _choice(name: str, entry: Choice) -> Choice:
    if not entry.options:
        raise ValueError(f"Variable {name!r} has no options to choose from.")
    if repeated := repeats_in(entry):
        raise ValueError(f"Variable {name!r} lists the option {repeated[0]!r} twice.")
    ordered = (
        None if entry.ordered is None else flag(f"ordered of variable {name!r}", entry.ordered)
    )
    return replace(entry, ordered=ordered, tolerance=read_tolerance(name, entry.tolerance))


def _shape(name: str, entry: Real | Integer) -> tuple[int, ...] | None:
    """As it is given, or else that of the bounds."""
    ends = np.shape(entry.low), np.shape(entry.high)
    if entry.shape is None and max(map(math.prod, ends)) == 1:
        return None
    sizes = max(ends, key=math.prod) if entry.shape is None else np.atleast_1d(entry.shape).tolist()
    shape = tuple(whole(f"The shape of variable {name!r}", size, 1) for size in sizes)
    if math.prod(shape) > _MOST_ENTRIES:
        raise ValueError(f"Variable {name!r} has more than {_MOST_ENTRIES:,} entries.")
    try:
        np.broadcast_to(np.broadcast_to(0, np.broadcast_shapes(*ends)), shape)
    except ValueError:
        raise ValueError(
            f"Variable {name!r} has the shape {shape}, and bounds of "
            f"the shapes {ends[0]} and {ends[1]}."
        ) from None
    return shape


def _scalar(name: str, entry: Real | Integer) -> Variable:
    check: Any = whole if isinstance(entry, Integer) else real
    limit = LARGEST_INTEGER if isinstance(entry, Integer) else math.inf

    def bound(side: str, given: Any, open_end: float) -> Any:
        what = f"The {side} bound of variable {name!r}"
        return open_end if is_open(what, given, open_end) else check(what, given, -limit, limit)

    low, high = bound("lower", entry.low, -math.inf), bound("upper", entry.high, math.inf)
    if low > high:
        raise ValueError(f"The bounds of variable {name!r} are reversed: {low} > {high}.")
    if flag(f"log of variable {name!r}", entry.log) and low <= 0:
        raise ValueError(f"Variable {name!r} is log-scaled, so it needs low > 0; got {low}.")
    step = None if entry.step is None else check(f"The step of variable {name!r}", entry.step)
    if step is not None and not (step > 0 and low > -math.inf):
        raise ValueError(
            f"Variable {name!r} needs a step above 0, and a lower bound to count it from."
        )
    if step and max(abs(low), abs(high) if high < math.inf else 0) / step > LARGEST_INTEGER:
        raise ValueError(f"The step of variable {name!r} is finer than its numbers can be.")
    if step and low < high < low + step * (1 - 1e-9):
        raise ValueError(f"The step of variable {name!r} is longer than its range.")
    if entry.when and math.isinf(low) + math.isinf(high):
        raise ValueError(
            f"Variable {name!r} has a when, so it needs both bounds: it rests at their middle."
        )
    tolerance = read_tolerance(name, entry.tolerance)
    return type(entry)(low, high, bool(entry.log), step, None, tolerance, entry.when)
