"""The problem file's [variables] table."""

from typing import Any

from ..._checks import one_of, real
from ..._problem.variables import Choice, Integer, Real, Variable
from ..files.toml import table, typed
from .series import SERIES, values_of

_OF_ANY = "tolerance", "when", "unit"
_OF_A_RANGE = "low", "high", "log", "type", "step", "shape", *_OF_ANY
_OF_A_CHOICE = "choices", "ordered", *_OF_ANY
_OF_A_SERIES = "series", "low", "high", *_OF_ANY


def read_variable(name: str, entry: Any) -> Variable:
    what = f"variable {name!r}"
    if (
        isinstance(entry, list)
        and len(entry) == 2
        and not any(isinstance(e, str | list) for e in entry)
    ):
        return Real(*entry)
    if not isinstance(entry, dict):
        raise ValueError(
            f"Write {what} as [low, high] with decimal points, as {{ low = ..., high = ... }} "
            f"or as {{ choices = [...] }}; got {entry!r}. An array is a table with a shape."
        )
    table(what, entry, dict.fromkeys([*_OF_A_RANGE, *_OF_A_CHOICE, *_OF_A_SERIES]))
    more: dict[str, Any] = {key: entry.get(key) for key in ("tolerance", "when")}
    if "choices" in entry:
        table(f"{what}, which has choices", entry, _OF_A_CHOICE)
        options = typed(f"choices of {what}", entry["choices"], list, "a list")
        for option in options:
            typed(f"A choice of {what}", option, str | int | float, "text, a number, true or false")
        return Choice(options, entry.get("ordered"), **more)
    if missing := [key for key in ("low", "high") if key not in entry]:
        raise ValueError(f"The {what} lacks {' and '.join(missing)}.")
    if "series" in entry:
        table(f"{what}, which has a series", entry, _OF_A_SERIES)
        return Choice(_series(what, entry), ordered=True, **more)
    table(f"{what}, which has no choices", entry, _OF_A_RANGE)
    kind = one_of(f"type of {what}:", entry.get("type", "real"), ("real", "integer"))
    more |= {key: entry[key] for key in ("log", "step", "shape") if key in entry}
    return (Real if kind == "real" else Integer)(entry["low"], entry["high"], **more)


def _series(what: str, entry: dict[str, Any]) -> list[float]:
    series = one_of(f"series of {what}:", str(entry["series"]).upper(), tuple(SERIES))
    low, high = (real(f"{end} of {what}", entry[end]) for end in ("low", "high"))
    if not 0 < low <= high:
        raise ValueError(f"The series of {what} needs 0 < low <= high; got {low:g} and {high:g}.")
    if not (values := values_of(series, low, high)):
        raise ValueError(f"{series} has no value from {low:g} to {high:g} for {what}.")
    return values
