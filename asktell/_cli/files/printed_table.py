"""A curve in a program's output, among the other lines that it prints."""

import math
import re
from collections import Counter
from itertools import takewhile

from .header import Column
from .lines import SPACES
from .numerals import is_figure, is_no_value, is_time
from .table import FEWEST_ROWS, Split, Table
from .text import note

_TOUCHING = re.compile(r"[-+.\de\s]*\.\d*[-*][-+.*\de\s]*|\s*-?\d+-\d*\.\d*\s*", re.I)  # 1.5-2.5


class PrintedTable(Table):
    _is_log = True

    def _sifted(self, rows: list[Split]) -> list[Split]:
        """A program's other lines may begin with a number too."""
        whole = list(filter(self._is_whole, rows)) or rows
        (width, _), *others = Counter(len(row.cells) for row in whole).most_common()
        if others and others[0][1] >= FEWEST_ROWS and not self._is_named:
            raise ValueError(
                f"There are tables with {width} and with {others[0][0]} columns. Give the columns "
                "by name, or write the curve to a file of its own."
            )
        span = range(whole[0].line.number, whole[-1].line.number + 1)
        full = next(row.width for row in whole if len(row.cells) == width)  # with empty cells
        alike = (row for row in rows if len(row.cells) == width or row.width == full)
        return [row for row in alike if row.line.number in span]

    def _checked(self, rows: list[Split], width: int) -> list[Split]:
        others = [each for each in self._others(rows) if each.line.number > rows[0].line.number]
        if self._is_named:
            is_shifted = self.delimiter == SPACES or width == len(self.header) + 1
            if len(self.header) != width and is_shifted:
                raise ValueError(
                    f"The header has {len(self.header)} words, and the rows have {width} numbers. "
                    "Give the columns by their numbers."
                )
            for each in others:  # a header of the same width begins another table
                if len(each.cells) == width and not each.has_figure:
                    rows = [row for row in rows if row.line.number < each.line.number]
                    break
        # A row with a remark, or whose columns touch, is no stray line: it would be bridged.
        for each in takewhile(lambda each: each.line.number < rows[-1].line.number, others):
            is_alike = is_time(*each.at(self._keys)) == is_time(*rows[0].at(self._keys))
            if (is_alike and self._is_whole(each)) or _TOUCHING.fullmatch(each.line.text):
                raise each.refused()
        return rows


def printed_column(text: str, column: Column) -> list[float]:
    """With NaN for a gap, since a limit on the column holds for every row."""
    printed = _OneColumn(text, [column])
    rows = printed.rows([column], [], is_row=lambda cells: _is_entry(cells[column]))
    cells = [row.cells[column] for row in rows]
    mark = "." if any("." in cell for cell in cells) else None
    read = printed.numbers(rows, [column], mark, "a decimal point in the program")
    for each in printed.notes:
        note(f"Column {column!r}: {each}")
    return [read(cell) if is_figure(cell) or is_no_value(cell) else math.nan for cell in cells]


class _OneColumn(PrintedTable):
    """No x shows whether a row is missing, so one without a value is a row too."""

    def _is_whole(self, line: Split) -> bool:
        return _is_entry(*line.at(self._keys))

    def _sifted(self, rows: list[Split]) -> list[Split]:
        """Beside rows that begin with a number, a line such as "gain = 3" is none."""
        kinds = [_is_entry(row.cells[0]) for row in rows]
        usual = kinds[0] if self._is_named else 2 * sum(kinds) >= len(kinds)
        kept = super()._sifted([r for r, kind in zip(rows, kinds, strict=True) if kind == usual])
        for row in rows:
            is_next = row.line.number == kept[-1].line.number + 1
            if is_next and not re.search("[=:]", row.line.text):
                self.notes.append(f"It is read up to the line {row.quoted}, which looks different.")
        return kept

    def _checked(self, rows: list[Split], width: int) -> list[Split]:
        """With those whose cell is empty or garbled. Beside them, "10 steps" is no such row."""
        rows = super()._checked(rows, width)
        first, last = rows[0].line.number, rows[-1].line.number

        def is_gap(line: Split) -> bool:
            (cell,), at = line.at(self._keys), line.line.number
            is_beside = at in (first - 1, last + 1) and not cell.isalpha()
            is_alike = line.width == rows[0].width and is_figure(line.cells[0])
            return is_alike and (first < at < last or is_beside or not cell)

        gaps = list(filter(is_gap, self._others(rows)))
        return sorted(rows + gaps, key=lambda row: row.line.number)


def _is_entry(cell: str) -> bool:
    """Fortran writes stars for a number that is too large."""
    return is_figure(cell) or is_no_value(cell) or set(cell) == {"*"}
