"""Outputs that are curves, and designs that have only specifications."""

import csv
import math
from pathlib import Path

import pytest

import asktell
from asktell._cli.files.printed_table import printed_column

SPICE = """Circuit: filter
No. of Data Rows : 4
power = 2.5e+01
                                     filter
--------------------------------------------
Index   frequency       vdb(out)
--------------------------------------------
0\t1.000000e+01\t-1.00000e-01\t
1\t1.000000e+02\t-2.00000e-01\t
\f
Index   frequency       vdb(out)
--------------------------------------------
2\t1.000000e+03\t-3.00000e+00\t
3\t1.000000e+04\t-4.00000e-01\t
phase = 9.9e+01
ngspice-39 done
"""


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        (SPICE, "vdb(out)", [-0.1, -0.2, -3, -0.4]),
        (SPICE, 3, [-0.1, -0.2, -3, -0.4]),
        ("bar,stress\nleft,1.125\nright,2.250\n", "Stress", [1.125, 2.25]),
        ("1.5\n2.5\n", 1, [1.5, 2.5]),
        ("t;y\n0;1,5\n1;2,5\n", "y", [1.5, 2.5]),
        ("t y\n0 1\n1 2\n2 nan\n", "y", [1, 2, math.nan]),
        ("t y\n0 -inf\n1 2\n2 *****\n", 2, [-math.inf, 2, math.nan]),
        ("t,y\n0,1\n1,\n2,3\n", "y", [1, math.nan, 3]),
        ("t,y\n0,1\n1,2\n2,\n", "y", [1, 2, math.nan]),
        ("t y\n0 1\n1 overflow\n2 3\n", "y", [1, math.nan, 3]),
        ("t,y\n0,#DIV/0!\n1,2\n2,~3\n", "y", [math.nan, 2, math.nan]),
        ("t y\n0 1\n1 2\n10 steps\n", "y", [1, 2]),
    ],
)
def test_a_column_is_read_with_its_gaps(text, column, expected):
    assert printed_column(text, column) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("script", "place"),
    [
        ("printf 'f g\\n1 4\\n2 1\\n3 7\\n'", 'column = "g"'),
        ("printf '1,4\\n2,1\\n3,7\\n' > c.csv", 'column = 2, file = "c.csv"'),
        ("printf 'g = 4\\ng = 1\\ng = 7\\n'", 'take = "all"'),
        ("""echo '{"g": [4, 1, 7]}'""", 'json = "g"'),
    ],
)
def test_a_limit_holds_for_every_entry_and_the_value_is_the_worst(cli, problem, script, place):
    limit = f'constraints = [{{ name = "g", min = 2, {place} }}]'
    problem(script, f'value = {{ name = "span" }}\n{limit}\n[derived]\nspan = "x * (g - min(g))"')
    assert cli("run", "p.toml", "--check").out.splitlines()[:2] == [
        "value 3.0 (span), the worst of 3 entries",
        "  g = 1, the worst of 3 entries, at least 2: MISSED",
    ]
    problem(script, f'value = {{ name = "g", {place} }}', "max_evals = 1\nmaximize = true")
    (state,) = cli("run", "p.toml", "--format", "json").records
    assert (state["value"], state["outputs"]) == (1, {"g": [4, 1, 7]})


@pytest.mark.parametrize(
    ("script", "program", "cause"),
    [
        ("printf '1 4\\n2 nan\\n'", 'value = { name = "g", column = 2 }', "NaN"),
        ("seq 9000", 'value = { name = "g", column = 1 }\nmax_output_mb = 0.01', "whole output"),
        ("echo 1", "value = { column = 1 }", "needs a name"),
        ("echo 1", 'value = { name = "g", column = 0 }', "column of value"),
        ("echo 1", 'value = { name = "g", column = 1, json = "g" }', "column or json, not both"),
        ("echo 1 2", "", "Expected 1 value, and read [1.0, 2.0]"),
    ],
)
def test_an_array_that_may_lack_its_worst_entry_gives_no_value(
    cli, problem, script, program, cause
):
    problem(script, program)
    assert cause in cli("run", "p.toml", "--check", code=1).err


CURVE = 'value = { name = "f" }\nconstraints = [{ name = "g", take = "all", min = 2 }]'


def test_a_revised_limit_finds_another_worst_entry(cli, problem):
    script = "printf 'f = 1\\ng = 4\\ng = 3\\ng = 7\\n'"
    problem(script, CURVE)
    cli("run", "p.toml")
    problem(script, CURVE.replace("min = 2", "max = 8"))
    assert "1 of 1 earlier" in cli("run", "p.toml", "--revise").err
    assert asktell.open_study("p.db").history.constraints.tolist() == [[7], [7]]
    Path("sim.sh").write_text(script.replace("4", "5"))
    assert "the entries of g" in cli("run", "p.toml", code=1).err


def test_arrays_are_told_exported_and_told_again(cli, problem):
    problem(program=CURVE, search="workers = 2")
    cli("init", "p.toml")
    cli("ask", "p.db", "-n", 2, "--fill")
    cli("tell", "p.db", 0, "[1, 2.5]", "[4", "3", "7]")
    Path("rows.csv").write_text('id,f,g\n1,6,"[9, 8.5]"\n')
    cli("tell", "p.db", "--file", "rows.csv")
    cli("export", "p.db", "-o", "all.csv")
    rows = list(csv.DictReader(Path("all.csv").read_text().splitlines()))
    assert [(row["f"], row["g"], row["output.g"]) for row in rows] == [
        ("2.5", "3.0", "[4.0, 3.0, 7.0]"),
        ("6.0", "8.5", "[9.0, 8.5]"),
    ]
    assert "recorded 0 new" in cli("tell", "p.db", "--file", "all.csv").err
    cli("tell", "p.db", 0, "[1, 2.5]", "[4, 3, 6]", "--replace")
    assert asktell.open_study("p.db").result.outputs["g"].tolist() == [4, 3, 6]


SPECS = 'constraints = [{ name = "g", min = 2, max = 3 }]'


def test_with_only_specifications_the_widest_margin_is_sought(cli, problem):
    problem('echo "g = $1"', SPECS, "objectives = {}\ntarget = 0.199", "x = [0, 9]")
    assert "(the least margin)" in cli("run", "p.toml").out
    # The margins (g - 2) / 2 and (3 - g) / 3 are equal there.
    assert asktell.open_study("p.db").result.x[0] == pytest.approx(2.4, abs=0.004)
    problem('echo "g = $1"', f'{SPECS}\nvalue = {{ name = "g" }}', "objectives = {}")
    assert "give no other" in cli("run", "p.toml", code=1).err


def test_with_only_specifications_no_value_is_told(cli, problem):
    problem(program=SPECS, search="objectives = {}")
    cli("init", "p.toml")
    cli("ask", "p.db", "-n", 3, "--fill", "-o", "sheet.csv")
    assert Path("sheet.csv").read_text().startswith("id,x,g\n")
    cli("tell", "p.db", 0, 2.7)
    cli("tell", "p.db", 1, "NaN")
    Path("rows.csv").write_text("id,g\n2,1\n")
    cli("tell", "p.db", "--file", "rows.csv")
    values = asktell.open_study("p.db").history.fun
    assert values == pytest.approx([0.1, math.nan, -0.5], nan_ok=True)
    cli("export", "p.db", "-o", "all.csv")
    assert "recorded 0 new" in cli("tell", "p.db", "--file", "all.csv").err
