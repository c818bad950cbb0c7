"""Finds the value and the other outputs in what a program wrote."""

import json
import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..._text import shorten
from ..files.header import Column
from ..files.numerals import NUMBER, number
from ..files.printed_table import printed_column
from ..files.text import note

_WITH_COMMA = re.compile(r"[-+]?\d+(,)(?:\d+(?![\d.])|\d{3}(?:,\d{3})*\.\d*)")
_JSON_FAULTS = 1000  # lines that open no valid object, each of which may take long to refuse
_GOES_ON = re.compile(r"\s*[,\]}]")
_OPERAND = 80  # characters before a label, in which an operator and its operand are looked for


class Label(NamedTuple):
    name: str
    all_names: tuple[str, ...]  # of the outputs, since another one may end in this one


@dataclass(frozen=True)
class Reading:
    """Where numbers stand: in a column, under a JSON key, at a pattern, after a label, or on the
    last line.

    ``take`` chooses among several. The worst is the one farthest beyond the ``limits``.
    """

    json: str | None = None
    pattern: re.Pattern[str] | None = None
    file: str | None = None  # in the trial's folder; by default, standard output
    label: Label | None = None
    take: str | None = None
    limits: tuple[float | None, float | None] = (None, 0)
    column: Column | None = None

    @property
    def is_by_label(self) -> bool:
        return bool(self.label) and self.json is None and not self.pattern and self.column is None

    @property
    def needs_the_start(self) -> bool:
        """Whether the end of an output will not do."""
        return self.column is not None or self.take not in (None, "last")

    def numbers(self, text: str) -> list[float]:
        if self.column is not None:
            return printed_column(text, self.column)
        if self.json is not None:
            return self._taken(_under_key(self.json, text), _json_numbers, self.json)
        if self.pattern:
            return self._taken(_at_pattern(self.pattern, text), _groups, self.pattern.pattern)
        if self.label:
            return self._taken(_after_label(self.label, text), _groups, self.label.name)
        return _on_last_line(text)

    def _taken(
        self, found: list[Any], read: Callable[[Any], list[float]], sign: str
    ) -> list[float]:
        if self.take in ("all", "worst"):
            every = [each for one in found for each in read(one)]
            return every if self.take == "all" else [max(every, key=self._excess)]
        taken = read(found[0 if self.take == "first" else -1])
        if self.take is None and any(_differs(read, one, taken) for one in found[:-1]):
            name = self.label.name if self.label else sign
            note(
                f"{name} is printed {len(found)} times with different values, and only the last "
                'counts. Give it take = "worst" if each must hold, as for corners, or else '
                'take = "last".'
            )
        return taken

    def _excess(self, value: float) -> float:
        low, high = self.limits
        sides = [
            value - high if high is not None else None,
            low - value if low is not None else None,
        ]
        return math.inf if math.isnan(value) else max(each for each in sides if each is not None)


def _differs(read: Callable[[Any], list[float]], found: Any, taken: list[float]) -> bool:
    with suppress(ValueError):  # such as "gain: computing"
        return repr(read(found)) != repr(taken)
    return False


def _after_label(label: Label, text: str) -> list[re.Match[str]]:
    """Each number after "gain =". One after "loop gain =" may belong to something else."""
    name = re.escape(label.name)
    pattern = rf"(?<![\w.])(?:[^\W\d]\w*[ -])?{name}[ \t]*[=:][ \t]*([^\s,;]+(?:,\d+)?)"
    longer = tuple(
        each for each in label.all_names if each.endswith(label.name) and each != label.name
    )
    forms: dict[str, list[re.Match[str]]] = {}
    expressions = []
    for match in re.finditer(pattern, text):
        form = text[match.start() : match.start(1)].rstrip(" \t")[:-1].rstrip(" \t")
        if text.endswith(longer, 0, match.start() + len(form)):
            continue
        line = text[text.rfind("\n", 0, match.start()) + 1 : match.start(1)]
        if _is_expression(line[: match.start() - match.start(1)], is_equation="=" in line[-3:]):
            expressions.append(shorten(line.strip()))
        else:
            forms.setdefault(form, []).append(match)
    remedy = f"Give {label.name!r} a pattern."
    if len(forms) > 1:
        first, second, *_ = sorted(forms)
        raise ValueError(f"The output has both {first!r} and {second!r}. {remedy}")
    if not forms:
        doubt = (
            f" In {expressions[0]!r} it is part of an expression. {remedy}" if expressions else ""
        )
        raise ValueError(
            f"The output has no number after '{label.name} =' or '{label.name}:'.{doubt}"
        )
    ((form, matches),) = forms.items()
    if form.removesuffix(label.name).endswith("-"):
        note(f"{form!r} is read as {label.name!r}. If that is a difference, give it a pattern.")
    return matches


def _is_expression(before: str, is_equation: bool) -> bool:
    """Whether an operator joins a name to what stands before it on its line.

    With spaces it may be a bullet, or part "loss: 0.3 - gain: 7" into two.
    """
    before = before[-_OPERAND:]
    if re.search(r"[-+*/^]$", before):
        return True
    operand = re.search(r"([=:]\s*[-+]?[\d.]\S*(?: \w+)?|[\w)\]])\s*([-+*/^]+)\s+$", before)
    return operand is not None and operand[1][0] not in "=:" and (is_equation or operand[2] != "-")


def _on_last_line(text: str) -> list[float]:
    line = text.rstrip().rpartition("\n")[2].strip()
    if not line:
        raise ValueError("There is no output to read the value from.")
    try:
        # "1,5" may be one number or two, and is refused.
        return [number(word) for word in re.split(r"\s*;\s*|,\s+|\s+", line)]
    except ValueError as error:
        raise ValueError(
            f"The last line is {shorten(line)!r}, and {error} To read from another place, set "
            "value = { pattern = '...' }."
        ) from None


def _at_pattern(pattern: re.Pattern[str], text: str) -> list[re.Match[str]]:
    if matches := list(pattern.finditer(text)):
        return matches
    raise ValueError(f"Nothing in the output matches the pattern {pattern.pattern!r}.")


def _groups(match: re.Match[str]) -> list[float]:
    """Each is a number. A group is None on the other side of an alternative."""
    groups = range(1, match.re.groups + 1) or [0]
    return [number(_in_full(match, group)) for group in groups if match[group] is not None]


def _in_full(match: re.Match[str], group: int) -> str:
    """A pattern such as [0-9.]+ must not make 1.5 of 1.5D-03 or of -1.5, nor 1 of 1,5."""
    text, (start, end) = match.string, match.span(group)
    for whole in NUMBER.finditer(text, text.rfind("\n", 0, start) + 1):
        if whole.end() <= start:
            continue
        if whole.start() < start and not text[whole.start() - 1 : whole.start()].isalpha():
            raise ValueError(f"The pattern takes only {match[group]!r} of the number {whole[0]}.")
        if whole.start() <= start and whole.end() > end:
            return text[start : whole.end()]
        break
    comma = _WITH_COMMA.match(text, start)
    return comma[0] if comma and comma.start(1) == end == match.end() else match[group]


def _under_key(key: str, text: str) -> list[Any]:
    """From each object that begins a line and has the key. Dots reach into nested ones."""
    starts = [match.end() - 1 for match in re.finditer(r"^[ \t]*\{", text, re.MULTILINE)]
    decoder, found, faults = json.JSONDecoder(), [], 0
    for start in reversed(starts):
        try:
            document, end = decoder.raw_decode(text, start)
        except (ValueError, RecursionError):
            if (faults := faults + 1) == _JSON_FAULTS:
                break
            continue
        with suppress(LookupError, TypeError, ValueError):
            if not _GOES_ON.match(text, end):  # else it is part of another
                found.append(_look_up(document, key))
    if not found:
        raise ValueError(f"The output holds no JSON object with the key {key!r}.")
    return found[::-1]


def _look_up(document: Any, key: str) -> Any:
    with suppress(KeyError):
        return document[key]
    for part in key.split("."):
        document = document[int(part) if isinstance(document, list) else part]
    return document


def _json_numbers(found: Any) -> list[float]:
    return list(map(_json_number, found if isinstance(found, list) else [found]))


def _json_number(item: Any) -> float:
    if item is None:
        return math.nan
    return number(item if isinstance(item, str) else json.dumps(item))
