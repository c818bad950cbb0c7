"""Reads one point that a user gives."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._checks import real, whole
from .._errors import unknown, warn
from .declaration import entries_of
from .linear_programs import PATIENCE, NoPointError, Programs
from .space import Space
from .variables import Array, Choice, Real, Variable, ends_of, index_of

_ON_STEP = 1e-6  # of a step


def read_point(space: Space, given: Any, what: str) -> Array:
    """Check a dict like `params`, a row with labels or an array like ``x``, against the bounds."""
    return _read(space, given, what, as_built=False)[0]


def read_evaluated_point(space: Space, given: Any, what: str) -> Array:
    """One that breaks a linear constraint is refused too, since it could become the result.

    With tolerances it may be a copy of an allowed design.
    """
    x, is_copy = _read(space, given, what, as_built=True)
    if not space.polytope:
        return x
    if not is_copy and space.polytope.holds(x):
        return space.completed(x)
    if _has_design(space, x):
        return x
    raise ValueError(f"The linear constraints do not hold at {what}.")


def read_coordinates(space: Space, params: Mapping[str, Any], what: str) -> dict[str, float]:
    """Of some of the variables."""
    return {
        name: index_of(name, kind, value)
        if isinstance(kind := space.variables[name], Choice)
        else real(f"{what} of variable {name!r}", value, *ends_of(kind))
        for name, value in _entries(space, params, what).items()
    }


def labelled(given: Any) -> Mapping[Any, Any] | None:
    """The items of a pandas row, a named tuple or a numpy record."""
    if hasattr(given, "columns") and hasattr(given, "iloc") and len(given) == 1:
        return {name: given[name].iloc[0] for name in given.columns}
    if hasattr(given, "to_dict") and np.ndim(given) == 1:
        return given.to_dict()
    dtype = getattr(given, "dtype", None)
    if names := getattr(given, "_fields", None) or getattr(dtype, "names", None):
        return dict(zip(names, tuple(given), strict=True))
    return None


def _by_labels(space: Space, given: Any, what: str) -> Any:
    """A row may hold more than the variables, as one of an export does."""
    if (items := labelled(given)) is None:
        return given
    known = {
        name: item
        for name, item in items.items()
        if name in space.variables or name in space.shapes
    }
    entries = _entries(space, known, what)
    if all(name in entries or kind.when for name, kind in space.variables.items()):
        return known
    if space.named and any(isinstance(label, str) for label in items):
        warn(
            f"{what} has the labels {list(items)}, which are not the variables' names. It is read "
            f"in their order: {list(space.variables)}.",
            UserWarning,
        )
    return list(items.values())


def _entries(space: Space, params: Mapping[str, Any], what: str) -> dict[str, Any]:
    entries = {name: value for name, value in params.items() if name not in space.shapes}
    for name in params.keys() & space.shapes.keys():
        shape, values = space.shapes[name], np.asarray(params[name], dtype=object)
        if values.shape not in (shape, ()):
            raise ValueError(
                f"Variable {name!r} of {what} needs the shape {shape}, got {values.shape}."
            )
        entries |= zip(entries_of(name, shape), np.broadcast_to(values, shape).flat, strict=True)
    return entries


def _read(space: Space, given: Any, what: str, as_built: bool) -> tuple[Array, bool]:
    """The point, and whether it is no design. What is given for an unused variable is ignored."""
    given = _by_labels(space, given, what)
    is_named = isinstance(given, Mapping)
    values = _by_name(space, given, what) if is_named else _by_place(space, given, what)
    variables, conditions = list(space.variables.items()), space.conditions
    used: dict[int, float] = {}
    missing, copies = [], []
    for i in conditions.order if conditions else range(len(variables)):
        name, kind = variables[i]
        if conditions and not conditions.holds(i, used):
            continue
        if name not in values:
            missing.append(name)
            continue
        try:
            used[i] = _nominal(name, kind, values[name], is_named, what)
        except ValueError:
            if not (as_built and kind.tolerance):
                raise
            used[i] = _built(space, i, values[name], is_named, what)
            copies.append(i)
    if missing:
        raise ValueError(f"{what} lacks a value for {', '.join(map(repr, missing))}.")
    numbers = space.rests.copy() if conditions else np.empty(len(variables))
    numbers[list(used)] = list(used.values())
    x = space.grid.snapped(numbers)
    for i in np.flatnonzero(np.abs(x - numbers) > _ON_STEP * space.grid.steps).tolist():
        name, kind = variables[i]
        if not (as_built and kind.tolerance):
            raise ValueError(
                f"Variable {name!r} of {what} must be its lower bound plus whole "
                f"steps, such as {x[i]:.15g}; got {used[i]!r}."
            )
        if i not in copies:
            _built(space, i, used[i], is_named, what)
            copies.append(i)
    x[copies] = numbers[copies]
    return x + 0.0, bool(copies)


def _nominal(name: str, kind: Variable, value: Any, is_named: bool, what: str) -> float:
    if is_named and isinstance(kind, Choice):
        return index_of(name, kind, value)
    check = real if isinstance(kind, Real) else whole
    return check(f"Variable {name!r} of {what}", value, *ends_of(kind))


def _built(space: Space, i: int, value: Any, is_named: bool, what: str) -> float:
    """The coordinate of a part that lies within its tolerance of an allowed value."""
    assert space.tolerances is not None
    name, kind = list(space.variables.items())[i]
    x = real(f"Variable {name!r} of {what}", value)
    if (catalogue := space.catalogues.get(i)) is None:
        box = space.stated_bounds.copy()
        low, high = space.tolerances.designs_of(i, x)
        box[:, i] = max(low, box[0, i]), min(high, box[1, i])
        low, high = space.grid.within(box)[:, i]
        if low <= high:
            return x
    elif is_named:
        low, high = space.tolerances.designs_of(i, x)
        fitting = np.flatnonzero((low <= catalogue.values) & (catalogue.values <= high))
        if len(fitting):
            index = fitting[[np.abs(catalogue.values[fitting] - x).argmin()]]
            return float(catalogue.coordinates(index.astype(float), np.array([x]))[0])
    elif 0 <= round(x) < len(catalogue.values):
        low, high = space.tolerances.designs_of(i, float(catalogue.numbers(np.array(x))))
        if low <= catalogue.values[round(x)] <= high and catalogue.values[round(x)]:
            return x
    raise ValueError(
        f"Variable {name!r} of {what} must be an allowed value, or within its tolerance of "
        f"{kind.tolerance} of one; got {value!r}."
    )


def _has_design(space: Space, x: Array) -> bool:
    """Whether a point may be a copy of a design that meets the linear constraints."""
    polytope, tolerances, box = space.polytope, space.tolerances, np.array([x, x])
    if not (polytope and tolerances):
        return False
    parts = tolerances.parts[polytope.is_involved[tolerances.parts]]
    if not len(parts):
        return polytope.holds(x)
    for i in parts.tolist():
        box[:, i] = np.clip(tolerances.designs_of(i, x[i]), *space.stated_bounds[:, i])
    box[:, parts] = space.grid.within(box)[:, parts]
    try:
        Programs(polytope.rows, box, space.grid).any_point(PATIENCE)
    except NoPointError:
        return False
    return True


def _by_name(space: Space, params: Mapping[str, Any], what: str) -> dict[str, Any]:
    params = _entries(space, params, what)
    for name in params:
        if name not in space.variables:
            raise ValueError(f"{what}: {unknown('variable', name, space.variables)}")
    return params


def _by_place(space: Space, given: Any, what: str) -> dict[str, Any]:
    values = np.atleast_1d(np.asarray(given, dtype=object))
    if values.shape != (len(space.variables),):
        raise ValueError(
            f"{what} needs {len(space.variables)} numbers, one for each variable; "
            f"got shape {values.shape}."
        )
    return dict(zip(space.variables, values, strict=True))
