"""The conditions under which a design must work."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..._checks import is_collection
from ..._problem.variables import Choice, index_of, labels, places_in, repeats_in

_MOST = 100_000  # each design is run in all of them


def read_cases(given: Any) -> list[Any] | dict[str, Any]:
    if hasattr(given, "columns") and hasattr(given, "to_dict"):  # a data frame, by rows
        given = given.to_dict("records")
    is_named = isinstance(given, Mapping) and all(isinstance(name, str) for name in given)
    # A set's order changes from one process to the next, and a study knows a case by its place.
    if not is_named and (not is_collection(given) or isinstance(given, set | frozenset)):
        raise TypeError(f"cases must be a list of conditions, or a dict by name; got {given!r}.")
    cases: Any = dict(given) if is_named else list(given)
    if not 0 < len(cases) <= _MOST:
        raise ValueError(f"There must be 1 to {_MOST:,} cases, got {len(cases):,}.")
    if repeated := repeats_in(Choice(cases.values() if is_named else cases)):
        raise ValueError(
            f"cases lists {repeated[0]!r} twice, so each design would run twice in it."
        )
    return cases


@dataclass(frozen=True, eq=False)
class Cases:
    """The log knows a case by its index, and the user by its key: its name, or else that index."""

    conditions: tuple[Any, ...]
    names: tuple[str, ...] | None = None

    @classmethod
    def of(cls, cases: list[Any] | dict[str, Any]) -> "Cases":
        if isinstance(cases, dict):
            return cls(tuple(cases.values()), tuple(cases))
        return cls(tuple(cases))

    def __len__(self) -> int:
        return len(self.conditions)

    @property
    def keys(self) -> list[Any]:
        return list(self.names or range(len(self)))

    def keyed(self, items: list[Any]) -> list[Any] | dict[str, Any]:
        """One item for each case, in the form in which the cases were given."""
        return dict(zip(self.names, items, strict=True)) if self.names else items

    def labelled(self) -> "Cases":
        """With plain data in place of the user's objects."""
        return Cases(tuple(labels(self.conditions)), self.names)

    def title(self, case: int) -> str:
        return f"case {self.keys[case]!r}"

    def index(self, given: Any) -> int:
        """Of a name, or of a condition."""
        if isinstance(given, str) and given in (self.names or ()):
            return self.keys.index(given)
        try:
            return index_of("case", Choice(self.conditions), given)
        except ValueError:
            known = list(self.names or self.conditions)
            raise ValueError(f"case must be one of {known!r:.300}, got {given!r}.") from None

    def places_of(self, earlier: "Cases") -> list[float]:
        """The index that each of those has here, or NaN. Its condition counts, not its name."""
        now, then = (Choice(map(_in_order, each.conditions)) for each in (self, earlier))
        return places_in(now, then)


def _in_order(condition: Any) -> Any:
    """A dict is the same condition in any order of its keys."""
    if type(condition) is not dict or list(condition) == sorted(condition, key=str):
        return condition
    return {key: condition[key] for key in sorted(condition, key=str)}
