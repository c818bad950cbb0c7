"""Which variables are in use at a point, by their ``when``."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import is_collection
from .._errors import unknown
from .variables import Among, Array, Choice, Variable, index_of


def with_checked_condition(name: str, kind: Variable, every: Mapping[str, Variable]) -> Variable:
    """Its ``when`` then holds indices, which are plain data whatever the options are."""
    if kind.when is None:
        return kind
    if not isinstance(kind.when, Mapping):
        raise TypeError(
            f"The when of variable {name!r} must be a dict from the name of a Choice to an option "
            f"or a list of options, such as {{'kind': 'b'}}; got {kind.when!r}."
        )
    when = {}
    for key, wanted in kind.when.items():
        if key not in every:
            raise ValueError(f"The when of variable {name!r}: {unknown('variable', key, every)}")
        if not isinstance(choice := every[key], Choice):
            raise ValueError(f"The when of variable {name!r} names {key!r}, which is no Choice.")
        try:
            when[key] = wanted if isinstance(wanted, Among) else _among(key, choice, wanted)
        except ValueError as error:
            raise ValueError(f"The when of variable {name!r}: {error}") from None
    return replace(kind, when=when or None)


def _among(name: str, choice: Choice, wanted: Any) -> Among:
    """An option that is itself a list goes before a list of options."""
    try:
        return Among([index_of(name, choice, wanted)])
    except ValueError:
        if not is_collection(wanted):
            raise
    if not (indices := sorted({index_of(name, choice, each) for each in wanted})):
        raise ValueError(f"It lists no option of {name!r}, so it would never hold.")
    return Among(indices)


class Conditions:
    """Variables are known by their place in x.

    Attributes:
        order: Each variable comes after the choices that it depends on, and soon after them.
        is_conditional: For each variable, whether it has a ``when``.
        is_switch: Whether it is a choice that another one depends on.
        needs: For each variable, the options under which it is in use, of each choice above it.
    """

    def __init__(self, variables: Mapping[str, Variable]) -> None:
        places = {name: i for i, name in enumerate(variables)}
        self._whens = [
            {places[key]: among for key, among in (kind.when or {}).items()}
            for kind in variables.values()
        ]
        self._dependants = defaultdict[int, list[int]](list)
        for i, needs in enumerate(self._whens):
            for switch in needs:
                self._dependants[switch].append(i)
        self.is_conditional = np.array(list(map(bool, self._whens)))
        self.is_switch = np.isin(np.arange(len(places)), list(self._dependants))
        self.order = self._sorted()
        if stuck := set(places.values()).difference(self.order):
            circle = [name for name, i in places.items() if i in stuck and self.is_switch[i]]
            raise ValueError(f"The when of {', '.join(map(repr, circle))} goes round in a circle.")
        self.needs: list[dict[int, set[int]]] = [{} for _ in places]
        for i in self.order:
            for switch, among in self._whens[i].items():
                for j, options in (self.needs[switch] | {switch: set(among)}).items():
                    self.needs[i][j] = options & self.needs[i].get(j, options)
            if not all(self.needs[i].values()):
                raise ValueError(
                    f"The when of variable {list(places)[i]!r} can never hold, since it "
                    "contradicts that of a choice which it names."
                )

    def in_use(self, x: Array) -> NDArray[np.bool_]:
        """For (n, d) points. What depends on a choice that is not in use is not in use either."""
        is_used = np.ones(x.shape, dtype=bool)
        for i in self.order:
            for switch, among in self._whens[i].items():
                is_used[:, i] &= is_used[:, switch] & (np.rint(x[:, [switch]]) == among).any(axis=1)
        return is_used

    def holds(self, i: int, used: Mapping[int, float]) -> bool:
        """For one variable, given the coordinates of those before it that are in use."""
        return all(j in used and round(used[j]) in among for j, among in self._whens[i].items())

    def most_in_use(self, among: Iterable[int]) -> int:
        """At most how many of these variables are in use together."""
        always, by_option = 0, defaultdict[int, Counter[int]](Counter)
        for i in among:
            if not self._whens[i]:
                always += 1
            else:
                switch, options = next(iter(self._whens[i].items()))
                by_option[switch].update(options)
        return always + sum(max(each.values()) for each in by_option.values())

    def count(self, levels: Sequence[int]) -> int:
        """The distinct points, if each variable has so many values."""
        counts = Counter({frozenset[int](): 1})  # by the later variables that are ruled out
        for i in self.order:
            before, counts = counts, Counter()
            for idle, count in before.items():
                if i in idle:
                    counts[(idle - {i}).union(self._dependants[i])] += count
                elif not self.is_switch[i]:
                    counts[idle] += count * levels[i]
                else:
                    for option in range(levels[i]):
                        out = (j for j in self._dependants[i] if option not in self._whens[j][i])
                        counts[idle.union(out)] += count
        return counts.total()

    def every_point(self, first: Array, levels: Sequence[int], steps: Array) -> Array:
        """A variable takes so many steps from its first value, where it is in use."""
        x = first[None]
        for i in self.order:
            counts = np.where(self.in_use(x)[:, i], levels[i], 1)
            x = x.repeat(counts, axis=0)
            x[:, i] += (np.arange(len(x)) - (counts.cumsum() - counts).repeat(counts)) * steps[i]
        return x

    def _sorted(self) -> list[int]:
        waiting, order = list(map(len, self._whens)), []
        ready = np.flatnonzero(~self.is_conditional)[::-1].tolist()
        while ready:
            order.append(i := ready.pop())
            for j in reversed(self._dependants[i]):
                waiting[j] -= 1
                if not waiting[j]:
                    ready.append(j)
        return order
