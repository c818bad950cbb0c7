"""The problem file's [cases] table."""

import itertools
import math
from typing import Any

from ..files.text import as_text
from ..files.toml import typed

Conditions = dict[str, Any]

_MOST = 100_000  # so that a slip in a grid does not fill the memory
_FORMS = "a list of levels such as [-20, 85], or a named case such as { temperature = -20 }"


def read_cases(given: Any) -> dict[str, Conditions]:
    """Each named case, at each combination of the levels. A level is part of the case's name."""
    if not typed("[cases]", given, dict, "one table"):
        raise ValueError(f"[cases] is empty. Each entry is {_FORMS}.")
    for key, entry in given.items():
        typed(f"{key} under [cases]", entry or None, list | dict, _FORMS)
    named = {key: entry for key, entry in given.items() if isinstance(entry, dict)}
    levels = {key: entry for key, entry in given.items() if isinstance(entry, list)}
    _check_keys(named, levels)
    axes = [list(named.items())] if named else []
    axes += [[(f"{key}={as_text(v)}", {key: v}) for v in each] for key, each in levels.items()]
    for axis in axes:
        for i, (name, conditions) in enumerate(axis):
            _check_values(name, conditions, axis[:i])
    if (count := math.prod(map(len, axes))) > _MOST:
        raise ValueError(f"[cases] makes {count:,} cases, and the limit is {_MOST:,}.")
    return {
        " ".join(name for name, _ in parts): {k: v for _, each in parts for k, v in each.items()}
        for parts in itertools.product(*axes)
    }


def _check_keys(named: dict[str, Conditions], levels: dict[str, list[Any]]) -> None:
    owners = {key: name for name, conditions in named.items() for key in conditions}
    for key, owner in owners.items():
        if key in levels:
            raise ValueError(f"{key} under [cases] has levels, and a value in {owner!r} too.")
        if lacking := [name for name, conditions in named.items() if key not in conditions]:
            raise ValueError(f"Case {owner!r} has {key!r}, and case {lacking[0]!r} has not.")


def _check_values(name: str, conditions: Conditions, earlier: list[tuple[str, Conditions]]) -> None:
    for key, value in conditions.items():
        typed(f"{key} under [cases]", value, str | int | float, "text, a number, true or false")
        if isinstance(value, float) and not math.isfinite(value):
            raise ValueError(f"{key} under [cases] must be finite, got {value}.")
    for other, theirs in earlier:
        if other == name or theirs == conditions:
            raise ValueError(f"[cases] has one case twice: {other!r} and {name!r}.")
