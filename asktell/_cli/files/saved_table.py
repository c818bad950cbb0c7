"""A table in a file of results or measurements, in which no row may be lost in silence."""

import re
from itertools import takewhile

from .header import fold
from .lines import SPACES
from .numerals import NUMERAL, is_figure
from .table import Split, Table, usual_width

_READING = re.compile(rf"[<>~]?{NUMERAL.pattern} ?\D{{0,4}}", re.I)  # such as <0.1, or 500 ms
_MISTYPED = re.compile(r"#.*|\S{0,2}\d\S*")  # such as O.5
_SUMMARY = re.compile(r"(mean|average|median|total|sum|std?\.? ?(dev)?|sd|min|max)[.:]?", re.I)
_UNFINISHED = re.compile(r"[-+]|[-+]?[\d.,]+[ed][-+]?", re.I)


class SavedTable(Table):
    _is_log = False

    def _sifted(self, rows: list[Split]) -> list[Split]:
        """Text that begins with a number, and a line that was still being written, are no rows."""
        width = usual_width(rows)
        while len(rows) > 1 and self._is_sentence(rows[-1], width):
            rows = rows[:-1]
        rows = self._without_a_summary(rows)
        *before, last = rows
        if before and not last.line.is_ended and self._is_cut(last, before):
            self.notes.append(
                f"The last line was cut short, and is left out: {last.quoted}. If it is whole, "
                "end it with a line break."
            )
            self._lines.pop()
            return before
        return rows

    def _without_a_summary(self, rows: list[Split]) -> list[Split]:
        """Rows such as "Mean" at the end."""
        if 0 in self._places.values() and 0 not in self._keys:  # it may hold a choice
            return rows
        summary = list(takewhile(lambda row: _SUMMARY.fullmatch(row.cells[0]), reversed(rows[1:])))
        if all(fold(row.cells[0])[:3] in ("min", "max") for row in summary):  # may name two runs
            return rows
        for row in reversed(summary):
            self._note_footer(row)
            self._lines.remove(row)
        return rows[: len(rows) - len(summary)]

    def _note_footer(self, line: Split) -> None:
        at = line.line.number
        self.notes.append(f"Line {at} is taken for a footer, and left out: {line.quoted}.")

    def _is_sentence(self, line: Split, width: int) -> bool:
        is_odd = self.delimiter == SPACES and len(line.cells) != width
        return is_odd and any(map(str.isalpha, line.at(self._values)))

    def _is_cut(self, last: Split, before: list[Split]) -> bool:
        if last.width < min(row.width for row in before):
            lacks_column = last.width <= max(self._places.values())
            return lacks_column or self.delimiter == SPACES or len(before) > 1
        is_wanted = last.width - 1 in self._values
        return is_wanted and _UNFINISHED.fullmatch(last.cells[-1]) is not None

    def _checked(self, rows: list[Split], width: int) -> list[Split]:
        """No measurement is passed over in silence, and no cell is taken from a shifted column."""
        others = self._others(rows)
        self._check_formulas([*rows, *others])
        for line in others:
            self._pass_over(line, rows[0].line.number, rows[-1].line.number)
        if self.header and (self._is_named or self.delimiter == ","):
            width = len(self.header)
        is_even = self._has_row_names or self.delimiter == SPACES  # an empty cell would not show
        for row in rows:
            if row.line.has_open_quote and row.width <= max(self._places.values()) + 1:
                raise row.refused("has a stray quote")
            if len(row.cells) > width or (is_even and row.width < width):
                fault = row.refused(f"has {len(row.cells)} cells, where {width} are due")
                raise ValueError(f"{fault} Give each column one name, and each row a cell for it.")
        return rows

    def _pass_over(self, line: Split, first: int, last: int) -> None:
        at, keys, values = line.line.number, line.at(self._keys), line.at(self._values)
        has_value = any(map(is_figure, values[:1]))
        if at < first:
            is_row = has_value and (self._is_named or at == first - 1)
        else:
            is_row = at < last or (has_value and any(map(_MISTYPED.fullmatch, keys)))
        if is_row or (keys and all(map(_READING.fullmatch, [*keys, *values]))):
            raise line.refused()
        if at > last and any(map(_READING.fullmatch, [*keys, *values])):
            self._note_footer(line)
