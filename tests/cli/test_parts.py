"""Standard series, tolerances, and variables that are not always in use."""

import csv
import json
from pathlib import Path

import pytest

import asktell
from asktell._cli.problem_file.problem import read_problem
from asktell._cli.problem_file.series import values_of

E48 = """
100 105 110 115 121 127 133 140 147 154 162 169 178 187 196 205 215 226 237 249 261 274 287 301
316 332 348 365 383 402 422 442 464 487 511 536 562 590 619 649 681 715 750 787 825 866 909 953
"""
BETWEEN = """
102 107 113 118 124 130 137 143 150 158 165 174 182 191 200 210 221 232 243 255 267 280 294 309
324 340 357 374 392 412 432 453 475 499 523 549 576 604 634 665 698 732 768 806 845 887 931 976
"""
E12 = "100 120 150 180 220 270 330 390 470 560 680 820"


@pytest.mark.parametrize(
    ("series", "published"),
    [
        ("E6", "100 150 220 330 470 680"),
        ("E12", E12),
        ("E24", f"{E12} 110 130 160 200 240 300 360 430 510 620 750 910"),
        ("E48", E48),
        ("E96", E48 + BETWEEN),
    ],
)
def test_a_series_has_the_published_values_in_every_decade(series, published):
    decade = sorted(published.split())
    assert list(map(str, values_of(series, 100, 999))) == decade
    small = [f"{int(each) / 100:g}e-09" for each in decade]
    assert list(map(str, values_of(series, 1e-9, 1e-8))) == [*small, "1e-08"]


@pytest.mark.parametrize(("value", "word"), [("4.7e3", "4700"), ("47e-10", "4.7e-09")])
def test_a_standard_value_reaches_the_program_as_it_is_sold(cli, problem, value, word):
    variables = 'x = { series = "e12", low = 1e-12, high = 1e6 }'
    problem("echo $1 > word; echo 1", search=f"x0 = {{ x = {value} }}", variables=variables)
    cli("run", "p.toml", "--check")
    assert Path("p-trials/check/word").read_text() == f"{word}\n"


def test_the_keys_of_a_variable_reach_the_space(problem):
    problem(
        variables='k = { choices = ["s", "m", "l"], ordered = true }\n'
        'n = { choices = [1, 2, 3], ordered = false, when = { k = ["s", "l"] } }\n'
        'x = { low = 1, high = 9, type = "integer", tolerance = 0.5, when = { k = "m" } }'
    )
    space = read_problem(Path("p.toml")).config.space
    assert space.unordered.tolist() == [False, True, False]
    assert space.variables["x"] == asktell.Integer(1, 9, tolerance=0.5, when={"k": (1,)})


PART = 'x = { series = "E12", low = 10, high = 100, tolerance = "5%" }'


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"variables": PART.replace("E12", "E13")}, "Choose from: E6, E12"),
        ({"variables": PART.replace("10,", "0,")}, "needs 0 < low <= high"),
        ({"variables": PART.replace("100", "11").replace("10,", "10.5,")}, "E12 has no value"),
        ({"variables": PART.replace("high", "log = true, high")}, "which has a series: 'log'"),
        ({"variables": PART.replace("tolerance", "tolerence")}, "Did you mean 'tolerance'?"),
        ({"variables": PART.replace('"5%"', '"5"')}, "such as '5%'"),
        ({"variables": PART.replace('"5%"', "5%")}, 'Write a share in quotes, as "5%"'),
        ({"variables": "x = { low = 0, high = 1, ordered = true }"}, "has no choices: 'ordered'"),
        ({"variables": 'x = { low = 0, high = 1, when = { k = "a" } }'}, "Unknown variable 'k'"),
        ({"program": 'command = "echo {x:.2g}"'}, "{x:.2g} cannot show a copy"),
        ({"program": 'command = "echo {x:d}"'}, "{x:d} cannot show a copy"),
        ({"search": 'method = "de"'}, "Use the method 'auto'"),
        ({"search": "noisy = true"}, "noisy=True"),
    ],
)
def test_a_slip_is_refused_before_the_first_run(cli, problem, change, cause):
    problem(**{"variables": PART} | change)
    assert cause in cli("run", "p.toml", code=1).err
    assert not Path("p-trials").exists()


LIMITED = 'value = { name = "f" }\nconstraints = [{ name = "g", min = 32 }]'
ECHO = 'echo "f = $1"; echo "g = $1"'


def rows(cli, study="p.db"):
    return list(csv.DictReader(cli("export", study).out.splitlines()))


@pytest.mark.long
def test_copies_are_run_as_built_and_a_revision_keeps_those_that_still_apply(cli, problem):
    problem(ECHO, f'{LIMITED}\nkeep = "best"', "", PART)
    status = cli("run", "p.toml").out
    # A 33 may be built as 31.35.
    assert "x = 39 +- 5%" in status
    assert "best value   40.95 (f)" in status
    before = rows(cli)
    assert all(float(row["x"]) == float(row["f"]) for row in before)
    kept = {json.loads(path.read_text())["x"] for path in Path("p-trials").glob("*/params.json")}
    assert {37.05, 39, 40.95} <= kept
    assert all(37.05 <= each <= 40.95 for each in kept)

    cli("export", "p.db", "-o", "all.csv")
    assert "recorded 0 new" in cli("tell", "p.db", "--file", "all.csv").err
    assert "recorded 0 new" in cli("tell", "p.db", "--file", "all.csv", "--ignore-ids").err

    problem(ECHO, LIMITED, "", PART.replace("10,", "1,").replace("5%", "6%"))
    assert f"{len(before)} of {len(before)} earlier" in cli("run", "p.toml", "--revise").err
    assert [row["x"] for row in rows(cli)[: len(before)]] == [row["x"] for row in before]
    problem(ECHO, LIMITED, "", PART.replace("5%", "1%"))
    assert "tolerance='1%') here" in cli("run", "p.toml", code=1).err
    assert "x = 33 +- 1%" in cli("run", "p.toml", "--revise").out
    after = rows(cli)
    assert all(float(row["x"]) == float(row["f"]) for row in after)
    assert "40.95" not in {row["x"] for row in after}


@pytest.mark.long
def test_copies_are_asked_for_told_and_corrected(cli, problem):
    def until_done():
        while (asked := cli("ask", "p.db", code=None)).code == 0:
            (trial,) = asked.records
            x = trial["params"]["x"]
            cli("tell", "p.db", trial["id"], x, 0 if x == 37.05 else x)
        return cli("status", "p.db", "--format", "json").records[0]["params"]["x"]

    problem(program=LIMITED, search="", variables=PART)
    cli("init", "p.toml")
    assert until_done() == 47
    Path("right.csv").write_text("x,f,g\n37.05,37.05,37.05\n")
    assert "replaced 1" in cli("tell", "p.db", "--file", "right.csv", "--replace").err
    assert until_done() == 39


def test_a_variable_that_is_not_in_use_is_shown_as_such(cli, problem):
    variables = (
        'k = { choices = ["a", "b"] }\nx = { low = 0, high = 1, shape = 2, when = { k = "b" } }'
    )
    problem(search='x0 = { k = "a" }', variables=variables)
    cli("init", "p.toml")
    cli("ask", "p.db", "-o", "sheet.csv")
    sheet = Path("sheet.csv").read_text()
    assert sheet == "id,k,x[0],x[1],value\n0,a,not in use,not in use,\n"
    Path("sheet.csv").write_text(sheet.replace(",\n", ",1\n,b,0.1,0.2,2\n,a,,,1\n"))
    assert "recorded 2 new" in cli("tell", "p.db", "--file", "sheet.csv").err
    assert "  x is not in use\n" in cli("status", "p.db").out
    assert cli("status", "p.db", "--format", "json").records[0]["params"] == {"k": "a", "x": None}
    assert [(row["x[0]"], row["x[1]"]) for row in rows(cli)] == [("", ""), ("0.1", "0.2")]
