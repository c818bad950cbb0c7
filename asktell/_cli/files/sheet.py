"""A CSV file as a spreadsheet or a person saved it: its header and its rows."""

import csv
import io
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

from ..._text import shorten
from .columns import unguarded
from .decoding import MB, decode, has_foreign_bytes, read_bytes
from .numerals import number
from .workbook import as_csv

_LIMIT = 64 * MB
_DELIMITERS = ",;\t|"
_LISTED = 12  # columns that a message names
_HEADER_WITHIN = 50  # rows
_LONGEST_HEADER = 2 * MB  # with a column for each residual


class Row(NamedTuple):
    line: int
    cells: dict[str, str]  # by the names that were asked for


class Sheet(NamedTuple):
    header: list[str]  # as written
    columns: set[str]  # those of the names asked for that it has
    rows: list[Row]
    delimiter: str

    def lacks(self, name: str) -> str:
        others = {fold(cell): cell for cell in self.header}
        close = get_close_matches(fold(name), set(others) - set(map(fold, self.columns)), n=1)
        hint = f" Did you mean it by {others[close[0]]!r}?" if close else ""
        if not close and 1 < len(self.header) <= _LISTED:
            hint = f" There are: {', '.join(self.header)}."
        return f"There is no column {name!r}.{hint}"


def fold(text: str) -> str:
    return " ".join(normalize("NFKC", text).replace("\u200b", "").split()).casefold()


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


def read_sheet(text: str, names: Collection[str]) -> Sheet:
    """The columns with these names. Titles, units, empty rows and other columns are skipped."""
    delimiter, line, header = _find_header(text, names)
    places = places_of(header, names, line)
    while not header[-1]:
        header.pop()
    rows = []
    for at, cells in _rows(text, delimiter, after=line):
        if cells[: len(header)] == header or not any(cells):
            continue  # joined files repeat their header
        if any(cells[len(header) :]) or len(cells) <= max(places.values()):
            raise ValueError(
                f"Line {at} has {len(cells)} cells, and the header has {len(header)}: "
                f"{shorten(delimiter.join(cells))!r}."
            )
        rows.append(Row(at, {name: unguarded(cells[i]) for name, i in places.items()}))
    if len(rows) > 1 and all(map(_is_unit, rows[0].cells.values())):
        del rows[0]
    return Sheet(header, set(places), rows, delimiter)


def _is_unit(cell: str) -> bool:
    """Such as "m/s", "[1/min]" or nothing. What begins like a number may be a mistyped one."""
    with suppress(ValueError):
        number(cell)
        return False
    return not re.match(r"[-+\u2212]?[.,]?\d(?!/)|#", cell)


def _rows(text: str, delimiter: str, after: int) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text).readlines()[after:]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    while True:
        line = after + reader.line_num + 1
        try:
            yield line, [cell.strip() for cell in next(reader)]
        except StopIteration:
            return
        except csv.Error as error:
            raise ValueError(
                f"Line {line} has a stray quote or an endless cell: {error}."
            ) from None


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line, whatever it holds."""
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def _find_header(text: str, names: Collection[str]) -> tuple[str, int, list[str]]:
    """The line and the delimiter that give most of the names."""
    wanted = set(map(fold, names))
    candidates = [
        (delimiter, line, split(each[:_LONGEST_HEADER], delimiter))
        for line, each in enumerate(text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN], 1)
        for delimiter in _DELIMITERS
    ]

    def found(candidate: tuple[str, int, list[str]]) -> int:
        return len(wanted.intersection(fold(unguarded(cell)) for cell in candidate[2]))

    if not any(map(found, candidates)):
        raise ValueError(f"There is no header. It needs columns among: {', '.join(names)}.")
    return max(candidates, key=found)


def places_of(header: list[str], names: Collection[str], line: int) -> dict[str, int]:
    """Case counts only where two names differ in nothing else."""
    cells, by_name, places = list(map(unguarded, header)), defaultdict(list), {}
    for i, cell in enumerate(cells):
        by_name[fold(cell)].append(i)
    spellings = Counter(map(fold, names))
    for name in names:
        alike = [i for i in by_name[fold(name)] if spellings[fold(name)] == 1 or cells[i] == name]
        if len(alike) > 1:
            raise ValueError(f"Line {line} names the column {name!r} twice.")
        if alike:
            places[name] = alike[0]
    return places
