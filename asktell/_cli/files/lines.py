"""The lines of a table's file, and their cells."""

import csv
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from .decoding import MB, decode, has_foreign_bytes, read_bytes
from .workbook import as_csv

SPACES = " "
DELIMITERS = ";", "\t", "|", ",", SPACES  # the comma is late, since it may mark decimals

_LIMIT = 64 * MB
_OPENS = re.compile(r'(?:^|[,;\t| ])"(?:[^"]|"")*+$')
_CLOSES = re.compile(r'(?:[^"]|"")*+"(?:[,;\t| ]|$)')


class Line(NamedTuple):
    number: int
    text: str  # with the line breaks of its quoted cells
    is_ended: bool = True

    @property
    def has_open_quote(self) -> bool:
        return self.text.count('"') % 2 == 1 and _OPENS.search(self.text) is not None

    @property
    def begins_quoted(self) -> bool:
        return self.text.lstrip().startswith('"')


def read_text(path: Path) -> str:
    data = read_bytes(path, _LIMIT)
    if data.startswith(b"PK\x03\x04"):
        return as_csv(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(
            "This is a workbook of an old kind, or with a password. Save it as xlsx or CSV."
        )
    text = decode(data)
    if has_foreign_bytes(text):  # a wrong guess shows, since all text must match known names
        text = text.encode(errors="surrogateescape").decode("cp1252", "replace")
    return text


def lines_of(text: str, joins_quotes: bool) -> Iterator[Line]:
    """Those that are not blank. A log's quotes need not pair, so its lines are never joined."""
    texts, start = text.split("\n"), 0
    while start < len(texts):
        end = start + 1
        while joins_quotes and (closed := _closed_before(texts, start, end)):
            end = closed
        if (joined := "\n".join(texts[start:end])).strip():
            yield Line(start + 1, joined, end < len(texts))
        start = end


def _closed_before(texts: list[str], start: int, end: int) -> int | None:
    """The end of the lines that a quoted cell goes on in, if these lines leave one open."""
    if not Line(start, "\n".join(texts[start:end])).has_open_quote:
        return None
    for i in range(end, len(texts)):
        if _are_alike(texts[start], texts[i]):  # two ditto marks must not swallow a row
            return None
        if '"' in texts[i].replace('""', ""):
            return i + 1 if _CLOSES.match(texts[i]) else None
    return None


def _are_alike(first: str, other: str) -> bool:
    """Whether the other line has as many cells, with numbers where the first has them."""

    def shape(text: str, delimiter: str) -> list[bool]:
        return [re.match(r" *[-+]?\.?\d", cell) is not None for cell in text.split(delimiter)]

    shapes = ((shape(first, each), shape(other, each)) for each in DELIMITERS)
    return any(a == b and len(a) > 2 and any(a) for a, b in shapes)


def cells_of(text: str, delimiter: str) -> list[str]:
    """Whatever the line holds. Brackets around several numbers only group their cells."""
    if delimiter == SPACES:
        text = " ".join(text.split())
    if '"' not in text:
        cells = _vector(delimiter).sub(r"\1", text).split(delimiter)
    else:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [text]
    return [cell.strip() for cell in cells]


@cache
def _vector(delimiter: str) -> re.Pattern[str]:
    """One number alone is left in its brackets, which to an accountant mean a minus."""
    number = r"[-+]?(?:\.?\d[-+.\deEdD]*+|nan|inf)"
    gap = " " if delimiter == SPACES else rf" *{re.escape(delimiter)} *"
    return re.compile(rf"[(\[]{{1,3}} *({number}(?:{gap}{number})++) *[)\]]+")
