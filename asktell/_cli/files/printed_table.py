"""A curve in a program's output, among the other lines that it prints."""

import re
from collections import Counter
from itertools import takewhile

from .lines import SPACES
from .numerals import is_time
from .table import FEWEST_ROWS, Split, Table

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
