"""Finds a table's delimiter, its header, and the places of its columns."""

import heapq
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from typing import NamedTuple
from unicodedata import normalize

from .lines import DELIMITERS, Line, cells_of
from .numerals import is_figure
from .writing import unguarded

Column = str | int  # a name, or a number from 1

_SAMPLE = 200  # lines that are tried as the header, and lines by which a delimiter is judged
_REMARK = re.compile(r"^\s*(#|%|//)\s*")  # before the header of a file for gnuplot or Matlab
_GAP = re.compile(r"\S*\d \d\S*")


class Layout(NamedTuple):
    delimiter: str
    header: list[str]  # empty if no column is named
    first: int  # the index of the line below it


def fold(text: str) -> str:
    return " ".join(normalize("NFKC", text).replace("\u200b", "").split()).casefold()


def trimmed(cells: list[str]) -> list[str]:
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]


def as_header(line: Line, delimiter: str) -> list[str]:
    return trimmed(cells_of(_REMARK.sub("", line.text), delimiter))


def layout_of(lines: list[Line], columns: Sequence[Column]) -> Layout:
    """The one that has most of the names, and then most numbers in the columns."""
    names = {fold(each) for each in columns if isinstance(each, str)}
    layouts = list(_named(lines, names)) if names else [Layout(d, [], 0) for d in DELIMITERS]
    if not layouts:
        wanted = ", ".join(each for each in dict.fromkeys(columns) if isinstance(each, str))
        raise ValueError(f"There is no header. It needs columns among: {wanted}.")

    def support(layout: Layout) -> tuple[int, ...]:
        named = _places_among(layout.header, names)
        places = named + [each - 1 for each in columns if isinstance(each, int)]
        sample = lines[layout.first :: 1 + len(lines) // _SAMPLE]
        rows = [cells_of(line.text, layout.delimiter) for line in sample]
        counts = [sum(i < len(row) and is_figure(row[i]) for i in places) for row in rows]
        # In "0,5 293,1" the commas mark decimals, though "5 293" would pass for a number.
        cuts_numbers = layout.delimiter == "," and any(map(_GAP.fullmatch, chain(*rows)))
        return any(counts), len(named), counts.count(len(places)), sum(counts), not cuts_numbers

    return max(layouts, key=support)


def _named(lines: list[Line], names: set[str]) -> Iterator[Layout]:
    """For each delimiter, the first line with most of the names. A title may have them too."""
    words = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    pattern = re.compile(rf"(?<!\w)(?:{words})(?!\w)")
    counts = [len(set(pattern.findall(fold(line.text.replace('""', '"'))))) for line in lines]
    likely = sorted(heapq.nlargest(_SAMPLE, range(len(lines)), counts.__getitem__))
    for delimiter in DELIMITERS:
        best, most = None, 0
        for i in filter(counts.__getitem__, likely):
            count = max(len(_places_among(each, names)) for each in _readings(lines[i], delimiter))
            if count > most or (count == most > 0 and _is_title(lines, best or 0, i, delimiter)):
                best, most = i, count
        if best is not None:
            yield from (Layout(delimiter, h, best + 1) for h in _readings(lines[best], delimiter))


def _readings(line: Line, delimiter: str) -> list[list[str]]:
    """A "#" may begin a remark, or name the first column."""
    return [as_header(line, delimiter), trimmed(cells_of(line.text, delimiter))]


def _is_title(lines: list[Line], i: int, later: int, delimiter: str) -> bool:
    """Whether a line heads no rows, and a later one is not its row of units or a row itself."""
    if any(
        any(map(is_figure, cells_of(lines[j].text, delimiter))) for j in range(i + 1, later + 1)
    ):
        return False
    return len(cells_of(lines[i].text, delimiter)) != len(cells_of(lines[later].text, delimiter))


def _places_among(header: list[str], names: set[str]) -> list[int]:
    places = {fold(unguarded(cell)): i for i, cell in enumerate(header)}
    return [places[name] for name in names if name in places]


def places_of(header: list[str], columns: Collection[Column]) -> dict[Column, int]:
    """Of those that it has. Case counts only where two names differ in nothing else."""
    cells, by_name = list(map(unguarded, header)), defaultdict(list)
    for i, cell in enumerate(cells):
        by_name[fold(cell)].append(i)
    names = [each for each in dict.fromkeys(columns) if isinstance(each, str)]
    places: dict[Column, int] = {each: each - 1 for each in columns if isinstance(each, int)}
    spellings = Counter(map(fold, names))
    for name in names:
        alike = [i for i in by_name[fold(name)] if spellings[fold(name)] == 1 or cells[i] == name]
        if len(alike) > 1:
            raise ValueError(f"The header names the column {name!r} twice.")
        if alike:
            places[name] = alike[0]
    return places
