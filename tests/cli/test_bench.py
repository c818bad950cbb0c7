"""The loop at a lab bench: sheets, earlier experiments, replicates and corrections."""

from pathlib import Path

import openpyxl
import pytest

import asktell


@pytest.fixture
def bench(cli, problem):
    def start(variables="a = [0, 5]", search="", program=""):
        problem(program=program, search=search, variables=variables)
        cli("init", "p.toml")

    return start


def tell(cli, text, *options, code=0):
    Path("e.csv").write_text(text)
    return cli("tell", "p.db", "--file", "e.csv", *options, code=code).err


def status(cli):
    return cli("status", "p.db", "--format", "json").records[0]


def history():
    return asktell.open_study("p.db").history


def test_the_result_may_stand_under_its_own_name(cli, bench):
    bench()
    text = "a,yield,value\n1,4,9\n2,2,9\n"
    assert "--value" in tell(cli, text.replace("value", "cost"), code=1)
    assert "another part" in tell(cli, text, "--value", "A", code=1)
    tell(cli, text, "--value", "Yield")
    assert history().fun.tolist() == [4, 2]


def test_a_rounded_mixture_is_taken_for_the_one_that_adds_up(cli, bench):
    bench("a = [0, 1]\nb = [0, 1]\nc = [0, 1]", 'linear = ["a + b + c == 1"]')
    said = tell(cli, "a,b,c,value\n0.5,0.5,0,4\n0.33,0.33,0.33,2\n0.31,0.31,0.31,1\n1,0,1,0\n")
    assert history().x.tolist() == [[0.5, 0.5, 0], pytest.approx([1 / 3] * 3)]
    assert all(f"Line {words}" in said for words in ("3 is taken", "4 is left", "5 is left"))


def test_an_experiment_off_the_grid_is_left_out_unless_it_is_only_rounded(cli, bench):
    bench("a = { low = 0, high = 5, step = 0.125 }")
    said = tell(cli, "a,value\n1,4\n1.2,2\n0.38,3\n7,1\n")
    assert history().x.tolist() == [[1], [0.375]]
    assert all(f"Line {words}" in said for words in ("3 is left", "4 is taken", "5 is left"))
    assert "No row lies within" in tell(cli, "a,value\n7,1\n", code=1)


def test_a_row_of_means_is_no_experiment(cli, bench):
    bench("a = [0, 5]\nb = [0, 5]")
    assert "Line 4 is taken for a footer" in tell(cli, "a,b,value\n1,1,4\n2,3,2\nMean,2,3\n")
    assert history().fun.tolist() == [4, 2]


def test_replicates_count_by_their_mean(cli, bench):
    bench(search="noisy = true")
    tell(cli, "a,value\n1,1\n1,9\n1,8\n2,3.1\n2,2.9\n2,3")
    state = status(cli)
    assert (state["params"], state["value"]) == ({"a": 2}, pytest.approx(3))
    assert state["stderr"] == pytest.approx(0.1 / 3**0.5)
    assert "3 +- 0.058" in cli("status", "p.db").out


def test_a_mistyped_value_is_replaced_and_the_search_goes_on_as_if_it_had_been_right(cli, bench):
    bench()
    right = asktell.Auto({"a": (0, 5)}, seed=1)
    right.tell(right.ask(1), [12.5])
    cli("ask", "p.db")
    cli("tell", "p.db", 0, 1.25)
    assert "--replace" in cli("tell", "p.db", 0, 12.5, code=1).err
    assert "replaced 1" in cli("tell", "p.db", 0, 12.5, "--replace").err
    for value in (3, 5, 4):
        (trial,), (same,) = cli("ask", "p.db").records, right.ask(1)
        assert trial["params"] == same.params
        cli("tell", "p.db", trial["id"], value)
        right.tell(same, value)
    assert status(cli)["value"] == 3


def test_a_file_replaces_values_by_id_or_by_point_and_all_or_none(cli, bench):
    bench()
    tell(cli, "a,value\n1,4\n2,2\n")
    assert "Nothing was told" in tell(cli, "id,value\n0,40\n9,1\n", "--replace", code=1)
    assert history().fun.tolist() == [4, 2]
    said = tell(cli, "id,a,value\n0,1,40\n,2,20\n,3,30\n", "--replace")
    assert "recorded 1 new value, and replaced 2" in said
    assert history().fun.tolist() == [40, 20, 30]


def test_a_sheet_is_told_back_as_it_fills(cli, bench):
    bench(search="method = 'de'", program="value = { name = 'yield' }")
    cli("ask", "p.db", "-n", 3, "-o", "e.csv")
    header, *rows = Path("e.csv").read_text().splitlines()
    assert (header, [row[-1] for row in rows]) == ("id,a,yield", [","] * 3)
    assert "exists" in cli("ask", "p.db", "-o", "e.csv", code=1).err
    assert "No row has its results" in cli("tell", "p.db", "--file", "e.csv", code=1).err
    assert "lines 2, 4" in tell(cli, "\n".join([header, rows[0], rows[1] + "7", rows[2]]))
    assert status(cli)["pending"] == [0, 2]
    said = tell(cli, "\n".join([header, rows[0] + "NaN", rows[1] + "7", rows[2] + "5"]))
    assert said == "asktell: recorded 2 new values.\n"
    assert (status(cli)["pending"], status(cli)["value"]) == ([], 5)


def test_a_workbook_as_the_sheet_has_a_cell_for_every_output(cli, bench):
    outputs = "constraints = [{ name = 'purity', min = 9 }]\noutputs = ['colour']"
    bench("a = [0, 5]\ngas = { choices = ['=N2', 'Ar'] }", "method = 'de'", outputs)
    cli("ask", "p.db", "-n", 2, "-o", "e.xlsx")
    sheet = (book := openpyxl.load_workbook("e.xlsx")).active
    assert [cell.value for cell in sheet[1]] == ["id", "a", "gas", "value", "purity", "colour"]
    sheet["D2"], sheet["E2"], sheet["F2"], sheet["D3"] = 1.5, 9.5, "pale", 2
    book.save("e.xlsx")
    assert "missing in line 3" in cli("tell", "p.db", "--file", "e.xlsx").err
    state = status(cli)
    assert (state["pending"], state["outputs"]) == ([1], {"purity": 9.5, "colour": "pale"})


def test_a_sheet_that_cannot_be_written_hands_out_nothing(cli, bench):
    bench()
    cli("ask", "p.db", "-o", "missing/e.csv", code=1)
    assert status(cli)["pending"] == []


def test_a_billion_points_are_refused_unless_a_cap_holds_them_back(cli, bench):
    bench()
    assert "at most 100,000" in cli("ask", "p.db", "-n", 10**9, "--fill", code=1).err
    bench(search="max_evals = 3")
    assert len(cli("ask", "p.db", "-n", 10**9, "--fill").records) == 3
