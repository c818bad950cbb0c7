"""The one reader of tables: results, measurements, and the curves that programs print."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from itertools import dropwhile, islice, takewhile
from typing import ClassVar, NamedTuple

from ..._text import shorten
from .header import Column, as_header, fold, layout_of, places_of, trimmed
from .lines import Line, cells_of, lines_of
from .numerals import NUMERAL, Numbers, is_figure, is_time
from .workbook import UNCOMPUTED
from .writing import unguarded

Cells = dict[Column, str]

_LISTED = 12  # columns that a message names
FEWEST_ROWS = 3  # of one width, which are no stray lines
_COMMENT = re.compile(r"%|!|//|#(?!#+$|[A-Z/0]+[!?]|N/A)")  # but not a spreadsheet's #DIV/0!


class Row(NamedTuple):
    line: int
    cells: Cells  # by the columns that were asked for


class Split(NamedTuple):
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


class Table(ABC):
    """Titles, units and comments are passed over, and so is text after the last row.

    The two kinds differ in which other lines may stand among the rows. ``notes`` gathers what
    the user should know of a reading that is in doubt.
    """

    _is_log: ClassVar[bool]

    def __init__(self, text: str, columns: Sequence[Column]) -> None:
        """``columns`` are those by which the header and the delimiter are found."""
        lines = list(lines_of(text, joins_quotes=not self._is_log))
        self.delimiter, self.header, first = layout_of(lines, columns)
        self.notes: list[str] = []
        self._is_named = bool(self.header)
        self._places = places_of(self.header, columns)
        split = ((line, cells_of(line.text, self.delimiter)) for line in lines[first:])
        self._lines = [Split(line, trimmed(all_), len(all_)) for line, all_ in split if any(all_)]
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
        self._has_row_names = self._skip_row_names()
        self._keys, self._values = ([self._places[c] for c in each] for each in (keys, values))
        rows = self._candidates(is_row)
        if not rows:
            raise ValueError(self._without_rows(keys))
        rows = self._sifted(rows)
        width = usual_width(rows)
        if not self._is_named:
            self._find_titles(rows[0], width)
        rows = self._checked(rows, width)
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
        cells = (cell for row in rows for c in columns if (cell := row.cells[c])[:1] != "[")
        return Numbers(cells, self.delimiter, decimal, hint)

    @abstractmethod
    def _sifted(self, rows: list[Split]) -> list[Split]:
        """Without the lines that only look like rows."""

    @abstractmethod
    def _checked(self, rows: list[Split], width: int) -> list[Split]:
        """The table's rows, unless a row or a line between them is faulty."""

    def _cells(self, line: Split) -> Cells:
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

    def _have_names(self, rows: list[Split]) -> bool:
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

    def _candidates(self, is_row: Callable[[Cells], bool] | None) -> list[Split]:
        if is_row:
            return [line for line in self._lines if is_row(self._cells(line))]
        lines = [line for line in self._lines if not _COMMENT.match(line.cells[0])]
        by_number = [line for line in lines if any(map(NUMERAL.fullmatch, line.at(self._keys)))]
        whole = len(list(islice(filter(self._is_whole, by_number), 2)))
        if whole == 2:  # then any times are those of a log's other lines
            return by_number
        by_time = [line for line in lines if any(map(is_time, line.at(self._keys)))]
        return by_time if not by_number or whole < sum(map(self._is_whole, by_time)) else by_number

    def _is_whole(self, line: Split) -> bool:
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

    def _check_formulas(self, lines: list[Split]) -> None:
        if any(UNCOMPUTED in line.at(self._places.values()) for line in lines):
            raise ValueError(
                "Its formulas have no stored values. Open it in a spreadsheet, let that "
                "recalculate, and save it."
            )

    def _others(self, rows: list[Split]) -> list[Split]:
        """Apart from comments, and from the header, which joined files repeat."""
        known = {row.line.number for row in rows}
        return [
            each
            for each in self._lines
            if each.line.number not in known
            and not _COMMENT.match(each.cells[0])
            and each.cells not in (self.header, self.header[1:])
        ]

    def _find_titles(self, first: Split, width: int) -> None:
        """The header of columns that were given by their numbers, if there is one."""
        above = takewhile(lambda each: each is not first, self._lines)
        lines = [cells for each in above if len(cells := as_header(each.line, self.delimiter)) > 1]
        titles = [cells for cells in lines if all(cells)]
        self.header = next((each for each in titles if len(each) == width), (titles or [[]])[-1])
        is_unnamed = lines and len(list(filter(None, lines[-1]))) == width - 1
        if is_unnamed and first.cells[0] == "0" and 0 in self._places.values():
            after = self._lines[self._lines.index(first) :][:FEWEST_ROWS]
            if [each.cells[0] for each in after] == list(map(str, range(FEWEST_ROWS))):
                self.notes.append(
                    "Column 1 has no name, and may only count the rows. Give the columns by name."
                )


def usual_width(rows: list[Split]) -> int:
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]
