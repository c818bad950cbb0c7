"""The kinds of variable. They are checked by `declaration`, which knows their names."""

import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_LARGEST = 1e300  # of an option, so that the ends of its axis do not overflow


@dataclass(frozen=True)
class Real:
    """A real number from low to high. A bound may be None or infinite, if ``x0`` is given.

    With ``log=True`` every decade gets equal attention. With a ``step``, only ``low + k * step`` is
    proposed. With a ``shape`` it is an array, whose bounds may be arrays too.

    A ``tolerance`` says how far the part as built may be from its nominal value: a number in its
    own units, or a text such as ``"5%"``. With ``when={"kind": "b"}`` it counts only under that
    option, or a list of options, of the choice ``kind``. Otherwise it rests at its middle.
    """

    low: Any
    high: Any
    log: bool = False
    step: float | None = None
    shape: int | tuple[int, ...] | None = None
    tolerance: float | str | None = None
    when: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class Integer:
    """A whole number from low to high, both included. The rest is as for `Real`."""

    low: Any
    high: Any
    log: bool = False
    step: int | None = None
    shape: int | tuple[int, ...] | None = None
    tolerance: float | str | None = None
    when: Mapping[str, Any] | None = None


@dataclass(frozen=True, init=False)
class Choice:
    """One of several objects. In ``x`` it appears as its index in the list.

    Ints and floats alone are ordered by value, like the sizes of a catalogue, unless
    ``ordered=False``. Other options have no order, unless ``ordered=True`` says that neighbours
    in the list are alike. ``tolerance``, which needs numbers, and ``when`` are as for `Real`.
    """

    options: tuple[Any, ...]
    ordered: bool | None = None
    tolerance: float | str | None = None
    when: Mapping[str, Any] | None = None

    def __init__(
        self,
        options: Iterable[Any],
        ordered: bool | None = None,
        tolerance: float | str | None = None,
        when: Mapping[str, Any] | None = None,
    ) -> None:
        # A set's order changes from one process to the next, and with it the seeded run.
        if isinstance(options, str | bytes | set | frozenset) or not isinstance(options, Iterable):
            raise TypeError(f"Choice needs a list of options, got {options!r}.")
        vars(self).update(options=tuple(options), ordered=ordered, tolerance=tolerance, when=when)


Variable = Real | Integer | Choice


class Among(tuple[int, ...]):
    """In a ``when`` that has been checked, the indices of the options."""


def numbers_of(choice: Choice) -> Array | None:
    """The options' values, if they are to be ordered by those."""
    # Two are neighbours in any order, and more often a switch than a catalogue.
    is_switch = len(choice.options) < 3 and not (choice.ordered or choice.tolerance)
    if choice.ordered is False or is_switch:
        return None
    each = map(label_of, choice.options)  # as a study holds them
    if not all(type(label) in (int, float) and abs(label) < _LARGEST for label in each):
        return None
    numbers = np.array(choice.options, dtype=float)
    return numbers if len(np.unique(numbers)) == len(numbers) else None


def is_unordered(kind: Variable) -> bool:
    return isinstance(kind, Choice) and not kind.ordered and numbers_of(kind) is None


def ends_of(kind: Variable) -> tuple[float, float]:
    return (0, len(kind.options) - 1) if isinstance(kind, Choice) else (kind.low, kind.high)


def index_of(name: str, choice: Choice, value: Any) -> int:
    """Where a value stands among the options. 1, 1.0 and True may all be options of one choice."""
    equal = [i for i, option in enumerate(choice.options) if _equal(option, value)]
    if not equal:
        raise ValueError(f"Variable {name!r} must be one of {list(choice.options)}, got {value!r}.")
    return next((i for i in equal if type(choice.options[i]) is type(value)), equal[0])


def repeats_in(choice: Choice) -> list[Any]:
    """The options that equal an earlier one of their type."""
    repeats, alike = [], defaultdict[Any, list[Any]](list)
    for option in choice.options:
        try:
            earlier = alike[type(option), option]
        except TypeError:  # it has no hash
            earlier = alike[type(option), json.dumps(label_of(option), sort_keys=True)]
        if any(_equal(each, option) for each in earlier):
            repeats.append(option)
        earlier.append(option)
    return repeats


def label_of(option: Any) -> Any:
    """The option itself, if JSON can hold it, or else a text that is the same in every run."""
    if isinstance(option, np.generic | np.ndarray):
        option = option.tolist()
    if type(option) is float:
        return option if math.isfinite(option) else repr(option)
    if option is None or type(option) in (str, int, bool):
        return option
    if isinstance(option, list | tuple):
        return [label_of(item) for item in option]
    if isinstance(option, set | frozenset):
        return sorted(
            map(label_of, option), key=lambda label: json.dumps(label, separators=(",", ":"))
        )
    if isinstance(option, Mapping):
        return {str(key): label_of(item) for key, item in option.items()}
    return getattr(option, "__qualname__", None) or re.sub(r" at 0x[0-9a-fA-F]+", "", repr(option))


def labels(options: tuple[Any, ...]) -> list[Any]:
    """Those that would be the same are numbered."""
    each = list(map(label_of, options))
    texts = list(map(json.dumps, each))
    counts = Counter(texts)
    return [
        label if counts[text] == 1 else f"{label} #{i}"
        for i, (label, text) in enumerate(zip(each, texts, strict=True))
    ]


def places_in(new: Choice, old: Choice) -> list[float]:
    """The index that each old option has now, or NaN. Old ones may be known by their labels alone.

    Objects that only a number tells apart are matched by it only if the list seems unchanged.
    """
    then, now = (list(map(json.dumps, labels(each.options))) for each in (old, new))
    places_now = {id(option): j for j, option in enumerate(new.options)}
    same = {i: places_now[id(a)] for i, a in enumerate(old.options) if id(a) in places_now}
    if then == now and all(i == j for i, j in same.items()):
        return list(range(len(now)))
    plain = {text: j for j, text in enumerate(now) if text == json.dumps(label_of(new.options[j]))}
    numbers = {each: j for j, each in enumerate(labels(new.options)) if type(each) in (int, float)}
    places = []
    for i, label in enumerate(labels(old.options)):
        by_number = numbers.get(label, math.nan) if type(label) in (int, float) else math.nan
        places.append(same.get(i, plain.get(then[i], by_number)))
    return places


def _equal(a: Any, b: Any) -> bool:
    try:
        return a is b or bool(a == b)
    except ValueError:  # arrays, or containers of them
        return all(isinstance(each, np.ndarray) for each in (a, b)) and np.array_equal(a, b)
