"""Columns of numbers, by name or by number, as a program printed them or a person saved them."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..._problem.space import Array
from ..._text import shorten
from .numerals import Numbers
from .sheet import Sheet, fold, places_of, split

Column = str | int  # a name, or a number from 1
_Row = tuple[int, list[str]]  # a line's number and its cells

_SPACES = " "
_DELIMITERS = ";", "\t", "|", ",", _SPACES  # the comma is late, since it may mark decimals
_HINT = 'decimal = "point" or decimal = "comma"'
_SAMPLE = 200  # lines, by which the delimiter is chosen
_TABLE = 3  # rows of one width, which are no stray lines
_COMMENT = re.compile(r"%|!|//|#(?!#+$|[A-Z/0]+[!?]|N/A)")  # but not a spreadsheet's #DIV/0!
_GAP = re.compile(r"\S*\d \d\S*")
_NUMERAL = re.compile(
    r"[-+\u2212]?[.,]?\d(?:[\d.,'\u2019\u00a0\u202f]| (?=\d{3}\b))*(?:[edq]?[-+]?\d+)?", re.I
)
_READING = re.compile(rf"[<>~]?{_NUMERAL.pattern} ?\D{{0,4}}", re.I)  # such as <0.1, or 500 ms
_TOUCHING = re.compile(r"[-+.\de\s]*\.\d*[-*][-+.*\de\s]*|\s*-?\d+-\d*\.\d*\s*", re.I)  # 1.5-2.5


class NumberTable(NamedTuple):
    numbers: Array  # NaN where a cell is empty
    lines: list[int]
    names: list[str]


class _Layout(NamedTuple):
    delimiter: str
    first: int  # the index of the line below the header, or 0 if no column is named
    places: list[int]

    def rows(self, lines: list[str], step: int = 1) -> Iterator[_Row]:
        return (
            (i + 1, _cells(lines[i], self.delimiter)) for i in range(self.first, len(lines), step)
        )


def read_numbers(
    text: str, columns: Sequence[Column], strict: bool, decimal: str | None = None
) -> NumberTable:
    """The rows whose first wanted column holds a number. Titles and units above are passed over.

    A ``strict`` reading refuses any other line among the rows. A program's output may have some.
    """
    lines = text.split("\n")
    layout = _layout(lines, columns)
    table = [(at, cells) for at, cells in layout.rows(lines) if any(cells)]
    rows = [row for row in table if _has_numbers(row[1], layout.places[:1])]
    if not rows:
        raise ValueError(f"There are no numbers in column {columns[0]!r}.")
    if not strict:
        rows = _curve_among(rows, layout)
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    above = (_header(lines[at - 1], layout.delimiter) for at, _ in table if at < rows[0][0])
    if layout.first:
        header = _header(lines[layout.first - 1], layout.delimiter)
    else:
        titles = [cells for cells in above if len(cells) > 1 and all(cells)]
        header = next((cells for cells in titles if len(cells) == width), (titles or [[]])[-1])
    known = {at for at, _ in rows}
    others = [(at, cells) for at, cells in table if at not in known and cells != header]
    if strict:
        goes_by_header = header and (layout.first or layout.delimiter == ",")
        _check(lines, rows, others, layout, len(header) if goes_by_header else width)
    elif layout.first:  # a header of the same width begins another table
        if layout.delimiter == _SPACES and len(header) != width:
            raise ValueError(
                f"The header has {len(header)} words, and the rows have {width} numbers. "
                "Give the columns by their numbers."
            )
        end = next(
            (at for at, cells in others if at > rows[0][0] and _is_header(cells, width)), math.inf
        )
        rows = [row for row in rows if row[0] < end]
    if not strict:
        _check_curve(lines, rows, others, layout)
    if max(layout.places) >= max(width, len(header)):
        raise ValueError(f"There is no column {max(layout.places) + 1}: the rows have {width}.")
    names = [header[i] if i < len(header) else f"column {i + 1}" for i in layout.places]
    return NumberTable(_parsed(rows, names, layout, decimal), [at for at, _ in rows], names)


def _curve_among(rows: list[_Row], layout: _Layout) -> list[_Row]:
    """A program's other lines may begin with a number too."""
    whole = [row for row in rows if _has_numbers(row[1], layout.places)] or rows
    (width, _), *others = Counter(len(cells) for _, cells in whole).most_common()
    if others and others[0][1] >= _TABLE and not layout.first:
        raise ValueError(
            f"There are tables with {width} and with {others[0][0]} columns. Give the columns by "
            "name, or write the curve to a file of its own."
        )
    return [row for row in rows if len(row[1]) == width and whole[0][0] <= row[0] <= whole[-1][0]]


def _layout(lines: list[str], columns: Sequence[Column]) -> _Layout:
    """The one in which most lines have numbers in all the columns."""
    names, layouts = [each for each in columns if isinstance(each, str)], []
    nearest: tuple[list[str], dict[str, int]] = [], {}
    starts = [i for i, line in enumerate(lines) if any(fold(name) in fold(line) for name in names)]
    for delimiter in _DELIMITERS:
        for i in starts[:_SAMPLE] if names else [-1]:
            header = _header(lines[i], delimiter) if names else []
            found = places_of(header, set(names), i + 1)
            if len(found) == len(set(names)):
                places = [found[each] if isinstance(each, str) else each - 1 for each in columns]
                layouts.append(_Layout(delimiter, i + 1, places))
                break
            nearest = max(nearest, (header, found), key=lambda each: len(each[1]))
    if not layouts:
        missing = next(name for name in names if name not in nearest[1])
        raise ValueError(Sheet(nearest[0], set(nearest[1]), [], "").lacks(missing))

    def support(layout: _Layout) -> tuple[int, int, bool]:
        rows = [cells for _, cells in layout.rows(lines, 1 + len(lines) // _SAMPLE)]
        whole, begun = (
            sum(_has_numbers(cells, at) for cells in rows)
            for at in (layout.places, layout.places[:1])
        )
        # In "0,5 293,1" the commas mark decimals, though "5 293" would pass for a number.
        cuts_numbers = layout.delimiter == "," and any(map(_GAP.fullmatch, chain(*rows)))
        return whole, begun, not cuts_numbers

    return max(layouts, key=support)


def _cells(line: str, delimiter: str) -> list[str]:
    cells = split(" ".join(line.split()) if delimiter == _SPACES else line, delimiter)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _header(line: str, delimiter: str) -> list[str]:
    return _cells(re.sub(r"^\s*(#|%|//)\s*", "", line), delimiter)


def _has_numbers(cells: list[str], places: list[int]) -> bool:
    is_comment = cells and _COMMENT.match(cells[0])
    return not is_comment and all(i < len(cells) and _NUMERAL.fullmatch(cells[i]) for i in places)


def _is_header(cells: list[str], width: int) -> bool:
    return len(cells) == width and not any(map(_NUMERAL.fullmatch, cells))


def _check(
    lines: list[str], rows: list[_Row], others: list[_Row], layout: _Layout, width: int
) -> None:
    """No measurement is passed over, and no cell is taken from a shifted column."""
    for at, cells in others:
        has_value = _has_numbers(cells, layout.places[1:2]) and (
            layout.first or at == rows[0][0] - 1
        )
        is_reading = all(i < len(cells) and _READING.fullmatch(cells[i]) for i in layout.places)
        if (at > rows[0][0] or has_value or is_reading) and not _COMMENT.match(cells[0]):
            raise _faulty(lines, at)
    for at, cells in rows:
        if len(cells) > width or (layout.delimiter == _SPACES and len(cells) < width):
            line = shorten(lines[at - 1])
            raise ValueError(f"Line {at} has {len(cells)} cells, where {width} are due: {line!r}.")


def _check_curve(lines: list[str], rows: list[_Row], others: list[_Row], layout: _Layout) -> None:
    """A row with a remark, or whose columns touch, is no stray line: it would be bridged."""
    for at, cells in others:
        is_row = _has_numbers(cells, layout.places) or _TOUCHING.fullmatch(lines[at - 1])
        if is_row and rows[0][0] < at < rows[-1][0]:
            raise _faulty(lines, at)


def _faulty(lines: list[str], at: int) -> ValueError:
    return ValueError(f"Line {at} is no row of numbers: {shorten(lines[at - 1])!r}.")


def _parsed(rows: list[_Row], names: list[str], layout: _Layout, decimal: str | None) -> Array:
    table = [[cells[i] if i < len(cells) else "" for i in layout.places] for _, cells in rows]
    numbers = Numbers((cell for row in table for cell in row), layout.delimiter, decimal, _HINT)
    parsed = np.full((len(rows), len(names)), np.nan)
    for (i, j), cell in np.ndenumerate(np.array(table, dtype=object)):
        try:
            parsed[i, j] = numbers(cell) if cell else math.nan
        except ValueError as error:
            raise ValueError(f"Line {rows[i][0]}, column {names[j]!r}: {error}") from None
    return parsed
