"""The one reader of tables: results, measurements, and the curves that programs print."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from itertools import dropwhile, islice, takewhile
from typing import NamedTuple

from ..._text import shorten
from .header import Column, as_header, fold, layout_of, places_of, trimmed
from .lines import SPACES, Line, cells_of, lines_of
from .numerals import NUMERAL, Numbers, is_figure, is_time
from .workbook import UNCOMPUTED
from .writing import unguarded

Cells = dict[Column, str]

_LISTED = 12  # columns that a message names
_TABLE = 3  # rows of one width, which are no stray lines
_COMMENT = re.compile(r"%|!|//|#(?!#+$|[A-Z/0]+[!?]|N/A)")  # but not a spreadsheet's #DIV/0!
_READING = re.compile(rf"[<>~]?{NUMERAL.pattern} ?\D{{0,4}}", re.I)  # such as <0.1, or 500 ms
_MISTYPED = re.compile(r"#.*|\S{0,2}\d\S*")  # such as O.5
_TOUCHING = re.compile(r"[-+.\de\s]*\.\d*[-*][-+.*\de\s]*|\s*-?\d+-\d*\.\d*\s*", re.I)  # 1.5-2.5
_SUMMARY = re.compile(r"(mean|average|median|total|sum|std?\.? ?(dev)?|sd|min|max)[.:]?", re.I)
_UNFINISHED = re.compile(r"[-+]|[-+]?[\d.,]+[ed][-+]?", re.I)


class Row(NamedTuple):
    line: int
    cells: Cells  # by the columns that were asked for


class _Split(NamedTuple):
    line: Line
    cells: list[str]  # up to the last that is not empty
    width: int  # with the empty ones

    def at(self, places: Iterable[int]) -> list[str]:
        return [self.cells[i] if i < len(self.cells) else "" for i in places]

    @property
    def has_figure(self) -> bool:
        return any(map(is_figure, self.cells))

    @property
    def is_wrapped(self) -> bool:
        return self.line.text.lstrip()[0] in "([" and is_figure(self.cells[0])

    @property
    def quoted(self) -> str:
        return repr(shorten(self.line.text))

    def refused(self, fault: str = "is no row of numbers") -> ValueError:
        return ValueError(f"Line {self.line.number} {fault}: {self.quoted}.")


class Table:
    """Titles, units and comments are passed over, and so is text after the last row.

    A file may have no other lines among its rows. A program's output, which ``is_log``, may.
    ``notes`` gathers what the user should know of a reading that is in doubt.
    """

    def __init__(self, text: str, columns: Sequence[Column], is_log: bool = False) -> None:
        """``columns`` are those by which the header and the delimiter are found."""
        lines = list(lines_of(text, joins_quotes=not is_log))
        self.delimiter, self.header, first = layout_of(lines, columns)
        self.notes: list[str] = []
        self._is_log, self._is_named = is_log, bool(self.header)
        self._places = places_of(self.header, columns)
        split = ((line, cells_of(line.text, self.delimiter)) for line in lines[first:])
        self._lines = [_Split(line, trimmed(all_), len(all_)) for line, all_ in split if any(all_)]
        plain = (e for e in self._lines if is_figure(e.cells[0]) and not e.is_wrapped)
        if len(list(islice(plain, 2))) == 2:  # beside plain rows, a line such as "[1 2]" is text
            self._lines = [
                e._replace(cells=[e.line.text]) if e.is_wrapped else e for e in self._lines
            ]

    def found(self, columns: Sequence[Column]) -> list[Column]:
        places = places_of(self.header, columns)
        return [each for each in columns if each in places]

    def lacks(self, column: Column) -> str:
        others = {fold(c): c for i, c in enumerate(self.header) if i not in self._places.values()}
        close = get_close_matches(fold(str(column)), others, n=1)
        hint = f" Did you mean it by {others[close[0]]!r}?" if close else ""
        if not close and 1 < len(self.header) <= _LISTED:
            hint = f" There are: {', '.join(self.header)}."
        return f"There is no column {column!r}.{hint}"

    def name(self, column: Column) -> str:
        """As the header has it."""
        i = self._places[column]
        return " ".join(self.header[i].split()) if i < len(self.header) else f"column {i + 1}"

    def rows(
        self,
        keys: Sequence[Column],
        values: Sequence[Column],
        others: Sequence[Column] = (),
        is_row: Callable[[Cells], bool] | None = None,
    ) -> list[Row]:
        """The lines that have a number in one of ``keys``, or else those that ``is_row`` knows.

        ``values`` should hold numbers too, and ``others`` anything.
        """
        columns = [*keys, *values, *others]
        self._places = places_of(self.header, columns)
        if missing := [each for each in columns if each not in self._places]:
            raise ValueError(self.lacks(missing[0]))
        has_names = self._skip_row_names()
        self._keys, self._values = ([self._places[c] for c in each] for each in (keys, values))
        rows = self._candidates(is_row)
        if not rows:
            raise ValueError(self._without_rows(keys))
        rows = self._curve_among(rows) if self._is_log else self._without_the_end(rows)
        width = _usual_width(rows)
        if not self._is_named:
            self._find_titles(rows[0], width)
        if self._is_log:
            rows = self._checked_curve(rows, width)
        else:
            self._check_file(rows, width, is_even=has_names or self.delimiter == SPACES)
        if (last := max(self._places.values())) >= max(width, len(self.header)):
            raise ValueError(f"There is no column {last + 1}: the rows have {width}.")
        return [Row(row.line.number, self._cells(row)) for row in rows]

    def numbers(
        self, rows: list[Row], columns: Sequence[Column], decimal: str | None, hint: str
    ) -> Numbers:
        """The reader for the cells of these columns, each of which holds numbers or times."""
        for column in columns:
            lines = {
                is_time(cell): row.line for row in rows if is_figure(cell := row.cells[column])
            }
            if len(lines) > 1:
                raise ValueError(
                    f"Column {self.name(column)!r} has a date or a time in line {lines[True]}, "
                    f"and a plain number in line {lines[False]}. Write all in one way."
                )
            if True in lines and not self._is_log:
                self.notes.append(f"The times in column {self.name(column)!r} are read as seconds.")
        cells = (row.cells[column] for row in rows for column in columns)
        return Numbers(cells, self.delimiter, decimal, hint)

    def _cells(self, line: _Split) -> Cells:
        return dict(zip(self._places, map(unguarded, line.at(self._places.values())), strict=True))

    def _skip_row_names(self) -> bool:
        """R and pandas begin each row with its name, which has no cell in the header."""
        above = list(takewhile(lambda line: not line.has_figure, self._lines))
        header, body = self.header, self._lines[len(above) :]
        if not self._is_named:  # only quotes tell such a header from a title
            pairs = zip(self._lines, self._lines[1:], strict=False)
            quoted = (a for a, b in pairs if a.line.begins_quoted and b.line.begins_quoted)
            title = next((each for each in quoted if not each.has_figure), None)
            if title is None or 0 not in self._places.values():
                return False
            header = list(dropwhile(lambda cell: not cell, title.cells))
            body = [each for each in self._lines if each.line.number > title.line.number]
        rows = list(takewhile(lambda line: len(line.cells) == len(header) + 1, body))
        if not rows or not self._have_names(rows):
            return False
        self.header, self._is_named = ["", *header], True
        self._lines = body
        self._places = {column: i + 1 for column, i in self._places.items()}
        return True

    def _have_names(self, rows: list[_Split]) -> bool:
        if all(row.line.begins_quoted for row in rows):
            return True
        names = [row.cells[0] for row in rows]
        is_vector = any(re.search(r"[(\[]", row.line.text) for row in rows)
        is_measured = any(is_figure(name) and not name.isdigit() for name in names)
        if is_vector or is_measured or len(set(names)) < len(names):
            return False
        if all(map(str.isdigit, names)):
            has_points = any("." in row.line.text for row in rows)
            if self.delimiter == "," and not (has_points or self._is_log):
                return False  # "1,0,5" may hold a decimal comma
            self.notes.append(
                "The rows have one cell more than the header, so their first is taken for a name. "
                "If that is wrong, give every column a name."
            )
        return True

    def _candidates(self, is_row: Callable[[Cells], bool] | None) -> list[_Split]:
        if is_row:
            return [line for line in self._lines if is_row(self._cells(line))]
        lines = [line for line in self._lines if not _COMMENT.match(line.cells[0])]
        by_number = [line for line in lines if any(map(NUMERAL.fullmatch, line.at(self._keys)))]
        whole = len(list(islice(filter(self._is_whole, by_number), 2)))
        if whole == 2:  # then any times are those of a log's other lines
            return by_number
        by_time = [line for line in lines if any(map(is_time, line.at(self._keys)))]
        return by_time if not by_number or whole < sum(map(self._is_whole, by_time)) else by_number

    def _is_whole(self, line: _Split) -> bool:
        is_comment = _COMMENT.match(line.cells[0])
        return not is_comment and all(map(is_figure, line.at([*self._keys, *self._values])))

    def _without_rows(self, keys: Sequence[Column]) -> str:
        self._check_formulas(self._lines)
        if not self._lines and self._is_named:
            return "There are no rows below the header, and so no numbers."
        cells = (cell for line in self._lines for cell in line.at(self._keys))
        is_dated = any(re.match(r"\d+[:/]\d|\w+[- ]\w+,?[- ]\d{4}", cell) for cell in cells)
        hint = " Write a date as 2024-03-01, and a time as 0:01:30." * is_dated
        return f"There are no numbers in column {(keys or list(self._places))[0]!r}.{hint}"

    def _others(self, rows: list[_Split]) -> list[_Split]:
        """Apart from comments, and from the header, which joined files repeat."""
        known = {row.line.number for row in rows}
        return [
            each
            for each in self._lines
            if each.line.number not in known
            and not _COMMENT.match(each.cells[0])
            and each.cells not in (self.header, self.header[1:])
        ]

    def _find_titles(self, first: _Split, width: int) -> None:
        """The header of columns that were given by their numbers, if there is one."""
        above = takewhile(lambda each: each is not first, self._lines)
        lines = [cells for each in above if len(cells := as_header(each.line, self.delimiter)) > 1]
        titles = [cells for cells in lines if all(cells)]
        self.header = next((each for each in titles if len(each) == width), (titles or [[]])[-1])
        is_unnamed = lines and len(list(filter(None, lines[-1]))) == width - 1
        if is_unnamed and first.cells[0] == "0" and 0 in self._places.values():
            after = self._lines[self._lines.index(first) :][:_TABLE]
            if [each.cells[0] for each in after] == list(map(str, range(_TABLE))):
                self.notes.append(
                    "Column 1 has no name, and may only count the rows. Give the columns by name."
                )

    # A file.

    def _without_the_end(self, rows: list[_Split]) -> list[_Split]:
        """Text that begins with a number, and a line that was still being written, are no rows."""
        width = _usual_width(rows)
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

    def _without_a_summary(self, rows: list[_Split]) -> list[_Split]:
        """Rows such as "Mean" at the end, in a table whose first column holds labels."""
        if 0 in self._places.values():
            return rows
        summary = list(takewhile(lambda row: _SUMMARY.fullmatch(row.cells[0]), reversed(rows[1:])))
        if all(fold(row.cells[0])[:3] in ("min", "max") for row in summary):  # may name two runs
            return rows
        for row in reversed(summary):
            self._note_footer(row)
            self._lines.remove(row)
        return rows[: len(rows) - len(summary)]

    def _note_footer(self, line: _Split) -> None:
        at = line.line.number
        self.notes.append(f"Line {at} is taken for a footer, and left out: {line.quoted}.")

    def _is_sentence(self, line: _Split, width: int) -> bool:
        is_odd = self.delimiter == SPACES and len(line.cells) != width
        return is_odd and any(map(str.isalpha, line.at(self._values)))

    def _is_cut(self, last: _Split, before: list[_Split]) -> bool:
        if last.width < min(row.width for row in before):
            lacks_column = last.width <= max(self._places.values())
            return lacks_column or self.delimiter == SPACES or len(before) > 1
        is_wanted = last.width - 1 in self._values
        return is_wanted and _UNFINISHED.fullmatch(last.cells[-1]) is not None

    def _check_file(self, rows: list[_Split], width: int, is_even: bool) -> None:
        """No measurement is passed over in silence, and no cell is taken from a shifted column."""
        others = self._others(rows)
        self._check_formulas([*rows, *others])
        for line in others:
            self._pass_over(line, rows[0].line.number, rows[-1].line.number)
        if self.header and (self._is_named or self.delimiter == ","):
            width = len(self.header)
        for row in rows:
            if row.line.has_open_quote and row.width <= max(self._places.values()) + 1:
                raise row.refused("has a stray quote")
            if len(row.cells) > width or (is_even and row.width < width):
                fault = row.refused(f"has {len(row.cells)} cells, where {width} are due")
                raise ValueError(f"{fault} Give each column one name, and each row a cell for it.")

    def _check_formulas(self, lines: list[_Split]) -> None:
        if any(UNCOMPUTED in line.at(self._places.values()) for line in lines):
            raise ValueError(
                "Its formulas have no stored values. Open it in a spreadsheet, let that "
                "recalculate, and save it."
            )

    def _pass_over(self, line: _Split, first: int, last: int) -> None:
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

    # A program's output.

    def _curve_among(self, rows: list[_Split]) -> list[_Split]:
        """A program's other lines may begin with a number too."""
        whole = list(filter(self._is_whole, rows)) or rows
        (width, _), *others = Counter(len(row.cells) for row in whole).most_common()
        if others and others[0][1] >= _TABLE and not self._is_named:
            raise ValueError(
                f"There are tables with {width} and with {others[0][0]} columns. Give the columns "
                "by name, or write the curve to a file of its own."
            )
        span = range(whole[0].line.number, whole[-1].line.number + 1)
        full = next(row.width for row in whole if len(row.cells) == width)  # with empty cells
        alike = (row for row in rows if len(row.cells) == width or row.width == full)
        return [row for row in alike if row.line.number in span]

    def _checked_curve(self, rows: list[_Split], width: int) -> list[_Split]:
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


def _usual_width(rows: list[_Split]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]
