"""A problem file names its value, records further outputs, and gives units."""

import csv
import io
from pathlib import Path

import openpyxl
import pytest

import asktell

SCRIPT = """awk -v x="$1" 'BEGIN {
    print "mass =", 2 * x; print "gain =", 10 * x; print "loop gain =", 3 * x; print "done"
    if (x >= 0.5) print "heat:", x + 1
}'"""
PROGRAM = """
value = { name = "mass", unit = "kg" }
constraints = [{ name = "gain", min = 2, unit = "dB" }]
outputs = ["loop gain", { name = "heat", unit = "W" }]
"""
METRES = 'x = { low = 0, high = 1, unit = "m" }'


@pytest.fixture
def beam(problem):
    problem(SCRIPT, PROGRAM, "max_evals = 6", METRES)


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def edit(old, new):
    text = Path("p.toml").read_text()
    assert old in text
    Path("p.toml").write_text(text.replace(old, new))


def test_the_check_shows_every_output(cli, beam):
    assert cli("run", "p.toml", "--check").out.splitlines() == [
        "value 1.0 kg (mass)",
        "  gain = 5 dB, at least 2: met",
        "  loop gain = 1.5",
        "  heat = 1.5 W",
    ]


def test_status_export_report_and_python_show_the_same_outputs(cli, beam):
    answer = cli("run", "p.toml", "--quiet")
    assert answer.err.count("A trial has no 'heat' to record.") == 1
    result = asktell.open_study("p.db").result
    (x,), loop = result.x, result.outputs["loop gain"]
    assert (result.nfail, loop) == (0, pytest.approx(3 * x, rel=1e-5))
    for line in ("kg (mass)", f"x = {x} m", f"recorded\n  loop gain = {loop:g}\n  heat = unknown"):
        assert line in answer.out
    assert cli("status", "p.db").out == answer.out
    assert cli("status", "p.db", "--format", "json").records[0]["outputs"] == result.outputs
    assert rows(cli("status", "p.db", "--format", "csv").out)[0]["loop gain"] == str(loop)

    table = rows(cli("export", "p.db").out)
    assert ",".join(table[0]) == "id,x,mass,gain,state,phase,seconds,error,loop gain,heat"
    assert [float(row["loop gain"]) for row in table] == list(result.history.outputs["loop gain"])
    assert {row["heat"] == "" for row in table} == {True, False}
    first = cli("export", "p.db", "--format", "jsonl").records[0]
    assert first["outputs"] == {"mass": first["value"], "gain": 5, "loop gain": 1.5, "heat": 1.5}

    cli("report", "p.db")
    page = Path("p.html").read_text()
    for text in ("Lowest mass", " kg</dd>", "x (m)", " dB</td>", f"loop gain</td><td>{loop:g}<"):
        assert text in page


def test_names_units_and_recorded_outputs_may_be_added_to_a_study(cli, problem):
    problem(SCRIPT, "value = { pattern = 'mass = (\\S+)' }", "max_evals = 2")
    cli("run", "p.toml", "--quiet")
    problem(SCRIPT, PROGRAM.replace("constraints", "#"), "max_evals = 3", METRES)
    edit('["loop gain", ', '["loop gain", "gain", ')
    assert "kg (mass)" in cli("run", "p.toml", "--quiet").out
    assert [bool(row["gain"]) for row in rows(cli("export", "p.db").out)] == [False, False, True]
    edit('"kg"', '"t"')
    cli("init", "p.toml")
    assert " t (mass)" in cli("status", "p.db").out


def test_a_name_that_leads_to_another_number_is_a_changed_program(cli, problem):
    problem("echo mass = 2; echo 1", search="max_evals = 2")
    cli("run", "p.toml", "--quiet")
    edit("[search]", 'value = { name = "mass" }\n[search]')
    assert "was 1, and is now 2" in cli("run", "p.toml", "--quiet", code=1).err
    edit('value = { name = "mass" }', "")
    assert "best value   1\n" in cli("run", "p.toml", "--quiet").out


def test_a_revision_that_limits_a_recorded_output_keeps_every_evaluation(cli, beam):
    cli("run", "p.toml", "--quiet")
    edit('["loop gain", ', "[")
    edit('"dB" }', '"dB" }, { name = "loop gain", min = 1 }')
    said = cli("run", "p.toml", "--quiet", "--revise", "--max-evals", "1").err
    assert "6 of 6 earlier evaluations still apply." in said


@pytest.mark.parametrize("edited", ["p.toml", "sim.sh"])
def test_a_revision_does_not_limit_values_that_had_another_meaning(cli, problem, edited):
    recorded = "outputs = [{ name = 's', pattern = 'slew = (\\S+)' }]"
    whole = "x = { low = 1, high = 9, type = 'integer' }"
    problem("echo slew = $1; echo fine = ${1}000; echo $1", recorded, "", whole)
    cli("run", "p.toml", "--quiet", "--max-evals", "8")
    if edited == "p.toml":
        edit("slew =", "fine =")
    else:
        Path("sim.sh").write_text("echo slew = ${1}000; echo $1")
    cli("run", "p.toml", "--quiet")
    edit("outputs = [{", "constraints = [{ min = 3500,")
    answer = cli("run", "p.toml", "--quiet", "--revise", "--format", "json")
    assert ("8 lack an output" in answer.err, answer.records[0]["value"]) == (True, 4)


def test_ask_and_tell_take_recorded_outputs(cli, beam):
    cli("init", "p.toml")
    cli("ask", "p.db", "-n", "2", "--fill")
    cli("tell", "p.db", 0, 1, 5, 1.5, 7)
    assert "loop gain, heat may follow" in cli("tell", "p.db", 1, 1, 5, 1.5, code=1).err
    cli("tell", "p.db", 1, 2, 5)
    Path("e.csv").write_text("x;Value;gain;Heat;other\n0,1;3;5;8,5;a\n0,2;4;5;too hot;b\n")
    cli("tell", "p.db", "--file", "e.csv")
    heat = asktell.open_study("p.db").history.outputs["heat"]
    assert heat.tolist() == [7, None, 8.5, "too hot"]

    cli("export", "p.db", "-o", "all.xlsx")
    Path("q.toml").write_text(Path("p.toml").read_text())
    cli("init", "q.toml")
    cli("tell", "q.db", "--file", "all.xlsx", "--ignore-ids")
    assert asktell.open_study("q.db").history.outputs["heat"].tolist() == heat.tolist()


def test_recorded_outputs_stay_text_and_take_no_other_column(cli):
    optimizer = asktell.DE({"x": (0, 1)}, specs={"g": (0, 1)}, study="s.db")
    others = {"value": "=1+1", "X": [1, float("nan")], "<b>": "<i>\x1b[2J", "state": float("inf")}
    optimizer.add([0.5], 1, {"g": 0.5} | others)
    (row,) = rows(cli("export", "s.db").out)
    assert (row["value"], row["x"], row["state"]) == ("1.0", "0.5", "ok")
    recorded = [row[f"output.{name}"] for name in ("value", "X", "state")]
    assert recorded == ["'=1+1", "[1.0, null]", "1e+300"]
    cli("export", "s.db", "-o", "s.xlsx")
    cell = openpyxl.load_workbook("s.xlsx").active.cell(2, list(row).index("output.value") + 1)
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert "<b> = <i>\\x1b[2J" in cli("status", "s.db").out
    cli("report", "s.db")
    assert "&lt;b&gt;</td><td>&lt;i&gt;" in Path("s.html").read_text()


@pytest.mark.parametrize("held", ["3", "true", "[1, 2]", "{ si = 'm' }"])
def test_a_key_that_init_has_always_passed_over_may_hold_anything(cli, problem, held):
    entries = f"constraints = [{{ name = 'g', min = 0, unit = {held}, note = {held} }}]"
    problem(program=f"value = {{ name = {held}, unit = {held} }}\n{entries}")
    cli("init", "p.toml")
    (trial,) = cli("ask", "p.db").records
    cli("tell", "p.db", trial["id"], 1, 2)
    assert "g = 2 " in cli("status", "p.db").out


@pytest.mark.parametrize(
    ("program", "search", "message"),
    [
        ('outputs = "heat"', "", "outputs must be a list"),
        ('outputs = [{ unit = "W" }]', "", "The name of each of outputs must be text"),
        ('outputs = [{ name = "a", min = 1 }]', "", "Unknown key in outputs: 'min'"),
        ('outputs = ["a"]\nvalue = { name = "a" }', "", "'a', which is recorded already"),
        ('value = { name = "a" }', 'objectives = { b = "min" }', "objectives has another"),
        ("", 'outputs = ["a"]', "belongs under [program]"),
    ],
)
def test_a_slip_is_named_before_the_first_run(cli, problem, program, search, message):
    problem(program=program, search=search)
    assert message in cli("run", "p.toml", code=1).err
    assert not Path("p.db").exists()


@pytest.mark.parametrize(
    ("program", "search"),
    [('value = { name = "mass" }', "maximize = true"), ("", 'objectives = { mass = "max" }')],
)
def test_a_named_value_may_be_maximized(cli, problem, program, search):
    problem(SCRIPT, program, f"{search}\ntarget = 2")
    assert "best value   2 (mass)" in cli("run", "p.toml", "--quiet").out
