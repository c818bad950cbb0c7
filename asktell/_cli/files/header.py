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
        counts = [_count_figures(row, places) for row in rows]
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
            # A "#" may begin a remark, or the first column's name.
            readings = as_header(lines[i], delimiter), trimmed(cells_of(lines[i].text, delimiter))
            header = max(readings, key=lambda cells: len(_places_among(cells, names)))
            layout, count = Layout(delimiter, header, i + 1), len(_places_among(header, names))
            if count > most or (best and count == most and _is_title(best, layout, lines, names)):
                best, most = layout, count
        if best:
            yield best


def _is_title(early: Layout, late: Layout, lines: list[Line], names: set[str]) -> bool:
    """Whether the early line heads no rows, and the late one is neither its units nor a row."""
    places = _places_among(early.header, names)
    below = (cells_of(lines[i].text, early.delimiter) for i in range(early.first, late.first))
    may_be_units = places == _places_among(late.header, names)
    has_rows = any(_count_figures(cells, places) >= min(2, len(places)) for cells in below)
    return not (may_be_units or has_rows)


def _count_figures(cells: list[str], places: list[int]) -> int:
    """One that ends in a comma shows that the comma is the delimiter."""
    return sum(i < len(cells) and is_figure(cells[i]) and cells[i][-1] != "," for i in places)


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
