"""Results, measurements and printed curves, as programs and people write them."""

import datetime
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st
from openpyxl.chart import LineChart
from tiers import examples

import asktell
from asktell._cli.files.saved_table import SavedTable
from asktell._cli.program.curves import read_curves

ROWS = [[0.5, 7], [1.5, 3], [2.5, 4]]
PLAIN = "a,value\n0.5,7\n1.5,3\n2.5,4\n"
NAMED = {"x": "a", "y": "value"}


def curve_of(text, **keys):
    if text is not None:
        Path("m.txt").write_text(text)
    source = {"file": "m.txt" if text is not None else "e.xlsx", **keys}
    return read_curves({"measured": source, "simulated": keys}, Path())[0]


@pytest.fixture
def told(cli, problem):
    """Tells a file to a new study, and gives its rows and what was said."""

    def call(text, code=0):
        problem(search="", variables="a = [0, 5]")
        cli("init", "p.toml")
        if text is not None:
            Path("e.csv").write_text(text)
        said = cli("tell", "p.db", "--file", "e.csv" if text else "e.xlsx", code=code).err
        history = asktell.open_study("p.db").history
        return np.column_stack([history.x, history.fun]).tolist(), said

    return call


@pytest.fixture(params=["results", "measurements", "output"])
def read(request, told):
    """The rows that one of the three uses finds in a table, and what it remarks."""

    def call(text):
        if request.param == "results":
            rows, said = told(text)
            return rows, said.rpartition("asktell: recorded")[0]
        with warnings.catch_warnings(record=True, action="always") as said:
            if request.param == "measurements":
                rows = np.column_stack(curve_of(text, **NAMED).measured[:2]).tolist()
            else:
                misses = curve_of(PLAIN, **NAMED).numbers(text)
                rows = [[x, y + miss] for (x, y), miss in zip(ROWS, misses, strict=True)]
        return rows, " ".join(str(each.message) for each in said)

    call.is_file = request.param != "output"
    return call


FRAME = pd.DataFrame(ROWS, columns=["a", "value"])


@pytest.mark.parametrize(
    "text",
    [
        '"a","value"\n"1",0.5,7\n"2",1.5,3\n"3",2.5,4',
        '"a" "value"\n"1" 0.5 7\n"2" 1.5 3\n"3" 2.5 4\n',
        '"a";"value"\n"low";0,5;7\n"mid";1,5;3\n"high";2,5;4\n',
        "a\tvalue\nlow\t0.5\t7\nmid\t1.5\t3\nhigh\t2.5\t4\n",
        '"","a","value"\n"1",0.5,7\n"2",1.5,3\n"3",2.5,4\n',
        FRAME.to_csv(),
        PLAIN + "End of measurement\nOperator: AB",
        "value by a\nn a value\n1 0.5 7\n2 1.5 3\n3 2.5 4\n",
        "Solver 3.1\n[1 2]\na, value\n0.5, 7\n1.5, 3\n2.5, 4\n[2 2]\n",
        "the value for each a\n" + PLAIN.replace(",", " "),
        "#,a,value\n1,0.5,7\n2,1.5,3\n3,2.5,4\n",
        "a,value\n0.5,7\n# paused\n1.5,3\n2.5,4\n",
        'a,value,note\n0.5,7,5" pipe\n1.5,3,6" pipe\n2.5,4,\n',
        'a,value,note\n0.5,7,"\n1.5,3,"\n2.5,4,ditto\n',
    ],
)
def test_an_ordinary_table_needs_no_remark(read, text):
    assert read(text) == (ROWS, "")


@pytest.mark.parametrize("text", [FRAME.to_string() + "\n", FRAME.to_csv(index_label=False)])
def test_row_names_that_may_be_data_get_a_remark(read, text):
    rows, said = read(text)
    assert (rows, "taken for a name" in said) == (ROWS, True)


@pytest.mark.parametrize(
    ("text", "remark"),
    [
        (PLAIN + "3.5", "cut short"),
        (PLAIN + "3.5,1e-", "cut short"),
        ("a value z\n0.5 7 5\n1.5 3 5\n2.5 4 5\n4", "cut short"),
        ("a value z\n0.5 7 5\n1.5 3 5\n2.5 4 5\n4 1", "cut short"),
        (PLAIN + "Mean,4.67\n", "footer"),
        (PLAIN + ",14\n", "footer"),
        (PLAIN.replace(",", " ") + "3 points were measured\n", "footer"),
    ],
)
def test_a_last_line_that_is_no_row_is_left_out_and_named(read, text, remark):
    if read.is_file or "1e-" not in text:
        rows, said = read(text)
        assert rows == ROWS
        assert (remark in said) == read.is_file


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("a,value\n0.5,7\nPause\n1.5,3\n", "Line 3 is no row"),
        ("a,value\n1,0,5\n2,1,5\n", "Line 2 has 3 cells"),
        ("a value\n0.5 7 1\n1.5 3 1\n", "Line 2 has 3 cells"),
        ("a,value\n1,0.5,7\n2,0.7\n", "Line 3 has 2 cells"),
        ("a,value\n0.5,(7)\n", "not a number"),
        ("a,value\n0.5,0:01:30\n1.5,120\n", "Write all in one way"),
        ("a,value\n0.5,2024-05-01\n", "not a number"),
        ("a,value\n0.5,1:30\n", "Write a time as 0:01:30"),
        ("a,value\n01/03/2024,7\n", "Write a date as"),
    ],
)
def test_a_file_that_is_in_doubt_is_refused(told, text, said):
    assert said in told(text, code=1)[1]
    with pytest.raises(ValueError, match=said):
        curve_of(text, **NAMED)


def test_a_summary_below_labelled_rows_is_no_experiment(told):
    rows, said = told("run,a,value\nA,0.5,7\nB,1.5,3\nC,2.5,4\nMean,1.5,4.7\nMax,2.5,7\n")
    assert (rows, said.count("footer")) == (ROWS, 2)


@pytest.mark.parametrize("note", ['"two\nlines"', '"a ""b""\n\n1 more, and\nmore"'])
def test_a_note_may_hold_line_breaks(told, note):
    text = f"a,note,value\n0.5,{note},7\n1.5,,3\n2.5,{note},4\n"
    assert told(text)[0] == np.column_stack(curve_of(text, **NAMED).measured[:2]).tolist() == ROWS


@pytest.mark.parametrize(
    "output",
    [
        '"t","y"\n"1",1,10\n"2",3,30',
        '"","t","y"\n"1",1,10\n"2",3,30',
        "1 (10 3.4 5.6)\n2 (20 3.5 5.7)\n3 (30 3.6 5.8)",
        "# Time\tforce\n1\t((10 0 0) (1 1 1))\n3\t((30 0 0) (1 1 1))",
        "[[ 1. 10.]\n [ 3. 30.]]",
        "(1, 10)\n(3, 30)",
        "1 10\n[2 2]\n3 30",
        "Solver 3.1\n1, 10\n3, 30",
        "Starting up\n1 10 5\n2 20 5\n3 30 5",
        "12:00:00 1\n1 10\n12:00:01 2\n12:00:02 3\n3 30\n12:00:03 4",
    ],
)
def test_columns_by_number_count_neither_quoted_row_names_nor_brackets(cli, output):
    assert curve_of("1 10\n2 20\n3 30").numbers(output) == pytest.approx([0, 0, 0])


def test_numbers_that_already_allow_for_row_names_keep_their_columns(cli):
    text = '"t" "y" "z"\n"1" 0 10 5\n"2" 2 20 5\n'
    assert curve_of(text, x=2, y=3).measured.y.tolist() == [10, 20]
    assert curve_of(text).measured.y.tolist() == [10, 20]


def test_an_index_that_is_read_as_x_gets_a_remark(cli):
    with pytest.warns(UserWarning, match="may only count the rows"):
        curve_of(FRAME.to_csv())


@pytest.mark.filterwarnings("ignore:.*read as seconds")
def test_dates_and_times_serve_as_x(cli):
    text = "date,y\n2024-03-01,10\n2024-03-02,20\n2024-03-03,30"
    curve = curve_of(text)
    assert curve.measured.x.tolist() == [1709251200 + 86400 * i for i in range(3)]
    assert curve.numbers(text) == [0, 0, 0]
    between = "2024-03-01T01:00+01:00 10\n2024-03-03T12:00:00Z 35"
    assert curve.numbers(between) == pytest.approx([0, 0, 0])
    assert curve_of("0:01:30;1\n25:00:00,5;2\n").measured.x.tolist() == [90, 90000.5]


def test_each_side_of_a_jump_is_interpolated_by_itself(cli):
    curve = curve_of("0.5 1\n0.75 1\n1 0\n1.5 0\n2 9")
    assert curve.numbers("0 1\n1 1\n1 5\n1 0\n2 0\n2 9") == [0] * 5
    assert curve.numbers("2 9\n2 0\n1 0\n1 3\n0 3") == [2, 2, 0, 0, 0]


@pytest.mark.filterwarnings("error")
def test_a_curve_may_decay_to_nothing(cli):
    residuals = curve_of("0.5 0.5\n1.5 0").numbers("0 1\n1 1e-300\n2 1e-310\n3 1e-320\n4 0")
    assert residuals == pytest.approx([-0.1875, 0])  # Hermite's cubic with slopes -1.5 and 0


def written_by_xlsxwriter(*formulas):
    with xlsxwriter.Workbook("e.xlsx") as book:
        sheet = book.add_worksheet()
        for i, row in enumerate([["a", "value", "note"], [1, 3], [2, 5]]):
            sheet.write_row(i, 0, row)
        for cell, formula, value in formulas:
            sheet.write_formula(cell, formula, None, value)


def test_a_writers_placeholders_are_no_values(told):
    written_by_xlsxwriter(("B2", "=A2*2+1", 0), ("B3", "=A3*2+1", 0), ("C2", "=1", 1))
    assert "no stored values" in told(None, code=1)[1]
    with pytest.raises(ValueError, match="no stored values"):
        curve_of(None)
    with zipfile.ZipFile("e.xlsx") as book:  # as a spreadsheet saves it after a recalculation
        parts = {name: book.read(name) for name in book.namelist()}
    with zipfile.ZipFile("e.xlsx", "w") as book:
        for name, data in parts.items():
            book.writestr(name, data.replace(b' fullCalcOnLoad="1"', b""))
    assert told(None)[0] == [[1, 0], [2, 0]]


@pytest.mark.parametrize("formula", [("C2", '=IF(B2>9,"high","")', ""), ("C2", "=B2", 0)])
def test_a_formula_in_another_column_does_no_harm(told, formula):
    written_by_xlsxwriter(formula, ("B3", "=2+3", 5))
    assert told(None)[0] == [[1, 3], [2, 5]]


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in (["a", "value"], *rows):
        book.active.append(row)
    return book


def test_a_workbook_that_was_saved_with_a_chart_or_a_cover_open(told):
    book = workbook([1, 3], [2, 5])
    book.create_chartsheet().add_chart(LineChart())
    book.active = 1
    book.save("e.xlsx")
    assert told(None)[0] == [[1, 3], [2, 5]]
    book.create_sheet("Notes", 0).append(["Run 7", "by AB"])
    book.active = 0
    book.save("e.xlsx")
    assert told(None)[0] == [[1, 3], [2, 5]]
    book.create_sheet().append([1, 2])
    book.save("e.xlsx")
    assert "Open the table's sheet" in told(None, code=1)[1]


def test_a_workbooks_times_are_seconds(told):
    workbook([1, datetime.time(0, 1, 30)], [2, datetime.timedelta(1, 0.5)]).save("e.xlsx")
    rows, said = told(None)
    assert (rows, "read as seconds" in said) == ([[1, 90], [2, 86400.5]], True)
    workbook([datetime.time(0, 1, 30), 1], [datetime.time(0, 2), 2]).save("e.xlsx")
    with pytest.warns(UserWarning, match="read as seconds"):
        measured = curve_of(None).measured
    assert (measured.x.tolist(), measured.x_label) == ([90, 120], "a (s)")


FLOATS = st.floats(-1e9, 1e9)


@examples(40)
@given(
    st.lists(st.tuples(FLOATS, st.text('ab ,;"\n', max_size=6), FLOATS), min_size=1, max_size=5),
    st.sampled_from(",;\t|"),
    st.sampled_from([0, 1, 2]),
    st.booleans(),
)
def test_what_pandas_writes_is_read_back(rows, delimiter, quoting, index):
    frame = pd.DataFrame(rows, columns=["t", "note", "y"])
    table = SavedTable(frame.to_csv(sep=delimiter, quoting=quoting, index=index), ["t", "y"])
    found = [(float(row.cells["t"]), float(row.cells["y"])) for row in table.rows(["t"], ["y"])]
    assert found == [(t, y) for t, _, y in rows]
