"""Values, variables and cases as the page and the answers name them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._problem.polytope import Polytope
from .._problem.space import Array, Space
from .._problem.variables import Choice, Integer, Variable, label_of, labels, numbers_of
from .._shell.operations import Result

NOT_IN_USE = "not in use"
SLIGHT = 1e-4  # a margin below this share of its limit is none to speak of

_LISTED = 8  # sizes of a catalogue


def short(value: Any, digits: int = 6) -> str:
    if isinstance(value, np.ndarray):
        return f"[{', '.join(short(each, digits) for each in value.ravel().tolist())}]"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(label_of(value))


def percent(share: float) -> str:
    if 0 < share < SLIGHT:
        return f"< {SLIGHT:.2%}"
    return f"{100 * share:,.0f}%" if abs(share) >= 0.1 else f"{float(f'{100 * share:.2g}') + 0:g}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def values_at(space: Space, x: Array, digits: int = 6) -> dict[str, str]:
    """An option has all its digits, since it is looked up by them."""
    texts = {}
    for (name, value), is_used in zip(
        space.scalars(x).items(), space.in_use(x[None])[0], strict=True
    ):
        is_option = isinstance(space.variables[name], Choice)
        texts[name] = short(value, 15 if is_option else digits) if is_used else NOT_IN_USE
    return texts


def point_text(space: Space, x: Array, digits: int = 6) -> str:
    """Of the variables that are in use."""
    pairs = zip(values_at(space, x, digits).items(), space.in_use(x[None])[0], strict=True)
    return ", ".join(f"{name} = {text}" for (name, text), is_used in pairs if is_used)


def range_text(space: Space, kind: Variable) -> str:
    if not isinstance(kind, Choice):
        traits = [f"{short(kind.low)} to {short(kind.high)}"]
        traits += ["whole"] * isinstance(kind, Integer) + ["log scale"] * kind.log
        traits += [f"in steps of {short(kind.step)}"] if kind.step else []
    elif (sizes := numbers_of(kind)) is not None and len(sizes) > _LISTED:
        traits = [f"{len(sizes)} values from {sizes.min():.15g} to {sizes.max():.15g}"]
    else:
        traits = [short(label, 15) for label in labels(kind.options)]
    for name, among in (kind.when or {}).items():
        switch = space.variables[name]
        assert isinstance(switch, Choice)
        traits.append(f"if {name} is {' or '.join(short(switch.options[i], 15) for i in among)}")
    return ", ".join(traits)


class CaseNames(NamedTuple):
    titles: list[str]  # that can stand alone
    rows: list[str]  # shorter ones, under the heading
    heading: str = "case"


def case_names(result: Result) -> CaseNames:
    """A case without a name goes by its condition."""
    if (cases := result._cases) is None:
        return CaseNames([""], [""])
    if cases.names:
        titles, fields = list(cases.names), list(map(_spelled_out, cases.names))
    else:
        titles = [short(each, 15) for each in cases.conditions]
        fields = [each if isinstance(each, dict) else {} for each in cases.conditions]
    if not fields[0] or any(each.keys() != fields[0].keys() for each in fields):
        return CaseNames(titles, titles)
    keys = [k for k, first in fields[0].items() if any(each[k] != first for each in fields)]
    keys = keys or list(fields[0])
    rows = [[short(each[key], 15) for key in keys] for each in fields]
    if not cases.names:
        titles = [", ".join(map("{} = {}".format, keys, row)) for row in rows]
    return CaseNames(titles, list(map(", ".join, rows)), ", ".join(keys))


def _spelled_out(name: str) -> dict[str, Any]:
    """The fields of a name such as "slow load=2 supply=12", which a problem file's grid gives."""
    words = [each.rpartition("=") for each in name.split(" ")]
    fields = {key or "case": value for key, _, value in words}
    return fields if len(fields) == len(words) and not name.startswith("=") else {}


def inequalities(polytope: Polytope, names: list[str]) -> Iterator[tuple[str, float]]:
    """Each linear one as a text in the user's own terms, and its limit."""
    for row, limit in zip(polytope.stated_normals, polytope.stated_limits, strict=True):
        sign = np.sign(row[row != 0][0])
        terms = [_term(*pair) for pair in zip(sign * row, names, strict=True) if pair[0]]
        relation = "<=" if sign > 0 else ">="
        yield f"{' '.join(terms).removeprefix('+ ')} {relation} {sign * limit + 0:g}", limit


def _term(factor: float, name: str) -> str:
    product = name if abs(factor) == 1 else f"{abs(factor):g}*{name}"
    return f"+ {product}" if factor > 0 else f"- {product}"
