"""CSV files as people save them give the result of a clean one, or name their fault."""

import io
import sys
from pathlib import Path

import pytest

VARIABLES = """
"größe" = [0, 5000]
n = { low = 1, high = 8, type = "integer" }
gas = { choices = ["Argon", "a, b", 0.5] }
"""
CLEAN = 'größe,n,gas,value\n1200.5,3,Argon,-0.25\n0.125,1,"a, b",NaN\n7,8,0.5,0.0015\n'
GERMAN = "größe;n;gas;value\r\n1.200,5;3;Argon;-0,25\r\n0,125;1;a, b;#N/A\r\n7;8;0,5;1,5E-03\r\n"
EXPECTED = [
    ({"größe": 1200.5, "n": 3, "gas": "Argon"}, -0.25),
    ({"größe": 0.125, "n": 1, "gas": "a, b"}, None),
    ({"größe": 7, "n": 8, "gas": 0.5}, 0.0015),
]
SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": GERMAN.replace(";", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-le"),
    "code page": GERMAN.encode("cp1252"),
    "decimal commas": GERMAN,
    "separator line": "sep=;\r\n" + GERMAN,
    "old mac": CLEAN.replace("\n", "\r"),
    "case": CLEAN.upper(),
    "decomposed": CLEAN.replace("ö", "o\u0308"),
    "spaces": CLEAN.replace("größe,n,", " größe , n, ").replace(",3,", ", 3.0 , "),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "title": 'Runs of May, "draft"\nvalue\n\n' + CLEAN,
    "other columns": "".join(f"note,{line},\n" for line in CLEAN.splitlines()),
    "joined": CLEAN + CLEAN,
    "fortran": CLEAN.replace("0.0015", "1.5D-03"),
}


@pytest.fixture
def tell(cli, problem):
    problem(search='method = "de"', variables=VARIABLES)
    cli("init", "p.toml")

    def call(content, *options, code=0):
        Path("r.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        before = Path("p.db").read_bytes()
        said = cli("tell", "p.db", "--file", "r.csv", *options, code=code).err
        assert not code or Path("p.db").read_bytes() == before
        return said

    return call


def told(cli):
    records = cli("export", "p.db", "--format", "jsonl").records
    return [(each["params"], each["value"]) for each in records]


@pytest.mark.parametrize("name", SAVED)
def test_earlier_experiments(cli, tell, name):
    assert "recorded 3 new values" in tell(SAVED[name])
    assert told(cli) == EXPECTED


@pytest.mark.parametrize(
    ("row", "said"),
    [
        ("1,1,Argon,oops", "Line 5: Column 'value': 'oops' is not a number"),
        ("\n\n1,1,Argn,1", "Line 7: Unknown choice for gas: 'Argn'"),
        ("1,1,Argon,1,5", "Line 5 has 5 cells"),
        ("1,1,Argon,2024-05-01", "a date or a time in line 5"),
        ('1,1,"Argon,1', "Line 5 has a stray quote"),
    ],
)
def test_a_bad_row_refuses_the_whole_file(tell, row, said):
    assert said in tell(f"{CLEAN}{row}\n", code=1)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (CLEAN.replace("value", "values"), "no column 'value'. Did you mean"),
        (CLEAN.replace("gas", "n"), "names the column 'n' twice"),
        ("größe,value\n1,1", "no column 'n'"),
        ("id,value\n", "no rows"),
        ("", "no header"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_a_bad_file(tell, content, said):
    assert said in tell(content, code=1)


def test_the_size_limit(cli, tell):
    with Path("big.csv").open("wb") as file:
        file.truncate(64_000_001)
    assert "limit of 64 MB" in cli("tell", "p.db", "--file", "big.csv", code=1).err


@pytest.mark.parametrize(("mark", "value"), [("point", 1234), ("comma", 1.234)])
def test_a_comma_that_may_mark_thousands_is_not_guessed(cli, tell, mark, value):
    content = 'größe,n,gas,value\n1,1,Argon,"1,234"'
    assert "--decimal point or --decimal comma" in tell(content, code=1)
    tell(content, "--decimal", mark)
    assert told(cli)[0][1] == value


def test_results_by_id_may_be_told_twice_but_not_changed(cli, tell, monkeypatch):
    asked = [each["params"] for each in cli("ask", "p.db", "-n", 3).records]
    tell("ID;Value\n1;2,5\n0;1")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"id,value\n0,1\n1,2.5")))
    assert "recorded 0 new" in cli("tell", "p.db", "--file", "-").err
    assert "Line 3: Trial 0 was already told" in tell("id,value\n2,1\n0,9", code=1)
    assert "Line 2: No trial with id 77" in tell("id,value\n77,1", code=1)
    assert told(cli) == [(asked[1], 2.5), (asked[0], 1)]


def test_an_id_must_fit_its_row_up_to_rounding(cli, tell):
    first, second = (each["params"]["größe"] for each in cli("ask", "p.db", "-n", 2).records)
    assert "Trial 0 has größe" in tell(f"id,größe,value\n0,{second},1", code=1)
    tell(f"id,größe,value\n0,{first:.1f},1\n1,{second:.2E},2")


def test_a_row_without_an_id_answers_the_pending_point_that_it_names(cli, tell):
    header, row = cli("ask", "p.db", "--format", "csv").out.splitlines()
    tell(f"{header},value\n{row.removeprefix('0')},3")
    (state,) = cli("status", "p.db", "--format", "json").records
    assert (state["pending"], state["nfev"], state["value"]) == ([], 1, 3)
