"""Finds the value and the other outputs in what a program wrote."""

import json
import math
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..._text import shorten
from ..files.numerals import NUMBER, number

_COLOURS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_WITH_COMMA = re.compile(r"[-+]?\d+(,)(?:\d+(?![\d.])|\d{3}(?:,\d{3})*\.\d*)")
_JSON_CANDIDATES = 1000  # lines that open an object, counted from the end


class Label(NamedTuple):
    name: str
    all_names: tuple[str, ...]  # of the outputs, since another one may end in this one


@dataclass(frozen=True)
class Reading:
    """Where numbers stand: under a JSON key, at a pattern, after a label, or on the last line."""

    json: str | None = None
    pattern: re.Pattern[str] | None = None
    file: str | None = None  # in the trial's folder; by default, standard output
    label: Label | None = None

    @property
    def is_by_label(self) -> bool:
        return bool(self.label) and self.json is None and not self.pattern

    def numbers(self, text: str) -> list[float]:
        text = _COLOURS.sub("", text)
        if self.json is not None:
            return _under_key(self.json, text)
        if self.pattern:
            return _at_pattern(self.pattern, text)
        return _after_label(self.label, text) if self.label else _on_last_line(text)


def _after_label(label: Label, text: str) -> list[float]:
    """The last number after "gain =". One after "loop gain =" may belong to something else."""
    name = re.escape(label.name)
    pattern = rf"(?<![\w.])(?P<before>[^\W\d]\w*[ -])?{name}[ \t]*[=:][ \t]*([^\s,;]+(?:,\d+)?)"
    longer = tuple(
        each for each in label.all_names if each.endswith(label.name) and each != label.name
    )
    matches = [
        match
        for match in re.finditer(pattern, text)
        if not text.endswith(longer, 0, max(match.end("before"), match.start()) + len(label.name))
    ]
    if not matches:
        raise ValueError(f"The output has no number after '{label.name} =' or '{label.name}:'.")
    if len(forms := sorted({f"{match['before'] or ''}{label.name}" for match in matches})) > 1:
        raise ValueError(
            f"The output has both {forms[0]!r} and {forms[1]!r}. Give {label.name!r} a pattern."
        )
    return [number(_in_full(matches[-1], 2))]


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


def _at_pattern(pattern: re.Pattern[str], text: str) -> list[float]:
    """Each group of the last match is a number."""
    matches = list(pattern.finditer(text))
    if not matches:
        raise ValueError(f"Nothing in the output matches the pattern {pattern.pattern!r}.")
    match, groups = matches[-1], range(1, pattern.groups + 1) or [0]
    # A group is None on the other side of an alternative.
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


def _under_key(key: str, text: str) -> list[float]:
    """From the last object that begins a line and has the key. Dots reach into nested ones."""
    starts = [match.end() - 1 for match in re.finditer(r"^[ \t]*\{", text, re.MULTILINE)]
    decoder = json.JSONDecoder()
    for start in reversed(starts[-_JSON_CANDIDATES:]):
        try:
            document, end = decoder.raw_decode(text, start)
            found = _look_up(document, key)
        except (ValueError, LookupError, TypeError, RecursionError):
            continue
        if not text[end:].lstrip().startswith((",", "]", "}")):  # else it is part of another
            return list(map(_json_number, found if isinstance(found, list) else [found]))
    raise ValueError(f"The output holds no JSON object with the key {key!r}.")


def _look_up(document: Any, key: str) -> Any:
    with suppress(KeyError):
        return document[key]
    for part in key.split("."):
        document = document[int(part) if isinstance(document, list) else part]
    return document


def _json_number(item: Any) -> float:
    if item is None:
        return math.nan
    return number(item if isinstance(item, str) else json.dumps(item))
