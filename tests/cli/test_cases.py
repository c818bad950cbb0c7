"""Cases: in the problem file, in a run, in ask and tell, and through a revision."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from tiers import long, tiered

import asktell
from asktell._cli.problem_file.problem import read_problem

COMMAND = 'command = "sh sim.sh {x} {case.load}"'
# The worst of these parabolas is least where the outer two meet.
SCRIPT = "awk -v x=$1 -v c=$2 'BEGIN { print (x - c) ^ 2 }'"
FEW = 'method = "de"\nx0 = { x = 0.5 }\nmax_evals = 6'


@pytest.fixture
def write(problem):
    def call(cases="load = [0, 1]", script=SCRIPT, program=COMMAND, search=FEW, more=""):
        problem(script, program, f"{search}\n[cases]\n{cases}\n{more}")

    return call


def table(text):
    return list(csv.DictReader(text.splitlines()))


def test_named_cases_are_crossed_with_levels(write):
    write('slow = { vt = 0.5, lib = "s" }\nheat = [-20, 85.5]\nfast = { lib = "f", vt = 0.3 }')
    assert read_problem(Path("p.toml")).config.options.cases == {
        "slow heat=-20": {"vt": 0.5, "lib": "s", "heat": -20},
        "slow heat=85.5": {"vt": 0.5, "lib": "s", "heat": 85.5},
        "fast heat=-20": {"vt": 0.3, "lib": "f", "heat": -20},
        "fast heat=85.5": {"vt": 0.3, "lib": "f", "heat": 85.5},
    }


def test_a_case_reaches_the_command_a_template_the_json_and_a_formula(cli, write):
    Path("in.txt").write_text("{case.load:.1f} {twice} {{case.load}}")
    write(
        'load = [3, 4]\nfluid = ["sea water"]',
        'echo "$1" > word; echo 1',
        'command = "sh sim.sh {case.fluid} {x}"\ntemplates = ["in.txt"]',
        more="[derived]\ntwice = \"2 * case.load if case.fluid == 'sea water' else 0\"",
    )
    assert "case 'load=4 fluid=sea water': value 1.0" in cli("run", "p.toml", "--check").out
    second = Path("p-trials/check.2")
    assert (second / "word").read_text() == "sea water\n"
    assert (second / "in.txt").read_text() == "4.0 8 {case.load}"
    params = json.loads((second / "params.json").read_text())
    assert params == {"x": 0.5, "case": {"load": 4, "fluid": "sea water"}}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"cases": ""}, "[cases] is empty"),
        ({"cases": "load = 3"}, "load under [cases] must be a list of levels"),
        ({"cases": "load = []"}, "load under [cases] must be a list of levels"),
        ({"cases": "load = [1, 1.0]"}, "one case twice"),
        ({"cases": "load = [nan]"}, "must be finite"),
        ({"cases": "load = [[1, 2]]"}, "must be text, a number"),
        ({"cases": "a = { load = 1 }\nb = { lode = 2 }"}, "case 'b' has not"),
        ({"cases": "a = { load = 1 }\nload = [2]"}, "has levels, and a value in 'a' too"),
        ({"cases": 'load = [1]\ncombine = "mean"'}, "'combine' belongs under [search]"),
        ({"cases": "load = [1]\nheat = [1, 2]"}, "never receives case.heat"),
        ({"cases": "lode = [1, 2]"}, "Did you mean 'case.lode'?"),
        ({"cases": 'load = [1, "x"]', "program": 'command = "echo {x} {case.load:f}"'}, "'x'"),
        ({"program": 'command = "echo {x} {case.load} {case}"'}, "placeholder 'case'"),
        ({"search": "cases = [1, 2]"}, "under [cases]"),
        ({"search": 'combine = "sum"'}, "worst"),
        ({"more": '[derived]\na = "case.lode"'}, "Did you mean 'case.load'?"),
        ({"more": '[fit]\nmeasured = "{case.lode}.csv"'}, "Did you mean 'case.load'?"),
    ],
)
def test_a_slip_is_refused_before_the_first_run(cli, write, change, cause):
    write(**change)
    assert cause in cli("run", "p.toml", code=1).err
    assert not Path("p-trials").exists()


@pytest.mark.parametrize(
    ("combine", "x", "value"), [("worst", 0.5, 0.25), long("mean", 0.4, 0.56 / 3)]
)
def test_a_run_finds_the_best_design_and_keeps_its_folders(cli, write, combine, x, value):
    search = f'combine = "{combine}"\nx0 = {{ x = 0.9 }}\ntarget = {value + 1e-3}'
    write("load = [0, 0.2, 1]", program=f'{COMMAND}\nworkers = 2\nkeep = "best"', search=search)
    (state,) = cli("run", "p.toml", "--format", "json").records
    found = state["params"]["x"]
    assert found == pytest.approx(x, abs=0.04)
    assert state["cases"]["load=0.2"] == {"value": pytest.approx((found - 0.2) ** 2, rel=1e-5)}
    kept = [json.loads(path.read_text()) for path in Path("p-trials").glob("*/params.json")]
    assert sorted((each["x"], each["case"]["load"]) for each in kept) == [
        (found, load) for load in (0, 0.2, 1)
    ]
    for row in table(cli("export", "p.toml").out):
        assert row["case"] == f"load={row['case.load']}"
        expected = (float(row["x"]) - float(row["case.load"])) ** 2
        assert float(row["value"]) == pytest.approx(expected, rel=1e-5)


def test_the_status_shows_each_case_and_a_failure_names_its_own(cli, write):
    script = '[ $1 = 0.5 ] || [ $2 = 0 ] || exit 1; echo "g = $((7 - $2))"; echo $2'
    write(script=script, program=f'{COMMAND}\nconstraints = [{{ name = "g", min = 2 }}]')
    _, out, err = cli("run", "p.toml")
    rows = [line.split() for line in out.splitlines() if line.startswith("  load=")]
    assert rows == [["load=0", "0", "7"], ["load=1", "1", "*", "6", "*"]]
    assert "in case 'load=1' failed" in err


def test_ask_and_tell_know_the_case(cli, write):
    write()
    cli("init", "p.toml")
    (asked,) = cli("ask", "p.db").records
    assert asked == {"id": 0, "params": {"x": 0.5}, "case_name": "load=0", "case": {"load": 0}}
    cli("tell", "p.db", 0, 3)
    cli("ask", "p.db", "-o", "sheet.csv")
    sheet = Path("sheet.csv").read_text()
    assert sheet == "id,x,case,case.load,value\n1,0.5,load=1,1,\n"
    Path("sheet.csv").write_text(sheet.replace(",1,\n", ",0,9\n"))
    assert "Trial 1 has case 'load=1'" in cli("tell", "p.db", "--file", "sheet.csv", code=1).err
    Path("sheet.csv").write_text(sheet.replace(",1,\n", ",1,9\n"))
    cli("tell", "p.db", "--file", "sheet.csv")
    assert cli("status", "p.db", "--format", "json").records[0]["value"] == 9

    Path("rows.csv").write_text("X;Load;Value\n0,5;1,0;2\n0,25;1;1\n0,25;7;1\n")
    said = cli("tell", "p.db", "--file", "rows.csv", "--replace").err
    assert "1 new value, and replaced 1" in said
    assert "Line 4 is left out. Unknown case '7'" in said
    # The better point lacks a case, so it is no result.
    assert cli("status", "p.db", "--format", "json").records[0]["value"] == 3
    Path("rows.csv").write_text("x,value\n0.25,1\n")
    assert "needs its case" in cli("tell", "p.db", "--file", "rows.csv", code=1).err

    cli("export", "p.db", "-o", "all.csv")
    Path("p.db").unlink()
    cli("init", "p.toml")
    cli("tell", "p.db", "--file", "all.csv", "--ignore-ids")
    history = asktell.open_study("p.db").history
    assert history.case.tolist() == ["load=0", "load=1", "load=1"]
    assert history.fun.tolist() == [3, 2, 1]


def test_a_study_from_python_may_have_any_cases(cli):
    asktell.create("de", {"x": (0, 1)}, x0=[0.5], cases=[10, (1, 2)], study="p.db")
    asked = cli("ask", "p.db", "-n", 2, "--format", "csv").out
    assert asked == 'id,x,case,case.value\n0,0.5,0,10\n1,0.5,1,"[1, 2]"\n'
    Path("rows.csv").write_text("x,case,value\n0.5,1,4\n0.5,0,5\n0.1,1,6\n")
    cli("tell", "p.db", "--file", "rows.csv")
    assert asktell.open_study("p.db").result.cases == [{"value": 5}, {"value": 4}]
    assert "  0  5 *\n  1  4\n" in cli("status", "p.db").out


@pytest.mark.parametrize(
    ("cases", "kept", "new"),
    [
        ("a = { load = 0, t = 1 }\nb = { load = 1, t = 1 }\nc = { load = 2, t = 1 }", 6, {"2"}),
        ("b = { t = 1, load = 1 }\nrenamed = { t = 1, load = 0 }", 6, set()),
        ("a = { load = 0, t = 1 }\nb = { load = 2, t = 1 }", 3, {"2"}),
        long("b = { load = 1, t = 1 }", 3, set()),
    ],
)
def test_a_revision_keeps_the_runs_of_each_case_that_is_as_it_was(cli, write, cases, kept, new):
    write("a = { load = 0, t = 1 }\nb = { load = 1, t = 1 }")
    cli("run", "p.toml")
    write(cases)
    assert "--revise" in cli("run", "p.toml", code=1).err
    assert f"{kept} of 6 earlier evaluations" in cli("run", "p.toml", "--revise").err
    rows = table(cli("export", "p.toml").out)
    assert len({(row["x"], row["case"]) for row in rows}) == len(rows) == kept + 6
    assert {row["case.load"] for row in rows[kept:] if row["x"] == "0.5"} == new
    for row in rows:
        expected = (float(row["x"]) - float(row["case.load"])) ** 2
        assert float(row["value"]) == pytest.approx(expected, rel=1e-5)


def test_a_new_formula_of_the_case_is_worked_out_for_the_earlier_runs(cli, write):
    write()
    cli("run", "p.toml")
    limit = 'constraints = [{ name = "g", max = 9 }]'
    write(program=f"{COMMAND}\n{limit}", more='[derived]\ng = "x + 2 * case.load"')
    assert "6 of 6 earlier" in cli("run", "p.toml", "--revise").err
    for row in table(cli("export", "p.toml").out):
        assert float(row["g"]) == pytest.approx(float(row["x"]) + 2 * float(row["case.load"]))


@pytest.mark.parametrize("edited", tiered("abc", "b"))
def test_an_edit_of_any_one_case_s_file_is_noticed(cli, write, edited):
    for i, name in enumerate("abc"):
        Path(f"{name}.lib").write_text(f"{i}\n")
    command = 'command = "sh sim.sh {x} {problem.folder}/{case.corner}.lib"'
    write('corner = ["a", "b", "c"]', "cat $2", command)
    cli("run", "p.toml")
    Path(f"{edited}.lib").write_text("7\n")
    assert f"in case 'corner={edited}' was" in cli("run", "p.toml", code=1).err


def test_a_row_needs_a_residual_for_each_measurement_of_its_case(cli, write):
    Path("0.csv").write_text("1,1\n2,2\n")
    Path("1.csv").write_text("1,1\n2,2\n3,3\n")
    write(more='[fit]\nmeasured = "{case.load}.csv"')
    cli("init", "p.toml")
    cli("ask", "p.db", "-n", 2, "-o", "sheet.csv")
    sheet = Path("sheet.csv").read_text()
    Path("sheet.csv").write_text(sheet.replace(",,,\n", ",1,2,\n"))
    said = cli("tell", "p.db", "--file", "sheet.csv", code=1).err
    assert "Line 3: Expected 3 residuals in case 'load=1', got 2." in said


def test_experiments_share_one_fit_and_keep_their_runs_unless_their_data_change(cli, write):
    def measure(slope, count, offset):
        rows = (f"{t},{0.3 * slope * t + offset * (-1) ** t}\n" for t in range(count))
        Path(f"run-{slope}.csv").write_text("t,y\n" + "".join(rows))

    def fit(levels, *flags):
        write(f"load = {levels}", line, search="max_evals = 12", more=data)
        return cli("run", "p.toml", *flags).err, asktell.open_study("p.db").result

    line = "awk -v x=$1 -v c=$2 'BEGIN { for (t = 0; t < 6; t++) print t, x * c * t }'"
    data = '[fit]\nmeasured = "run-{case.load}.csv"'
    for slope, count in ((1, 3), (2, 5), (3, 4)):
        measure(slope, count, 0.1)
    _, result = fit([1, 2])
    t = np.array([0, 1, 2, 0, 2, 4, 6, 8])
    y = 0.3 * t + 0.1 * np.array([1, -1, 1, 1, -1, 1, -1, 1])
    assert result.x[0] == pytest.approx(t @ y / (t @ t), rel=1e-4)
    assert result.fit.residuals == pytest.approx(result.x[0] * t - y, abs=1e-4)

    cli("export", "p.db", "-o", "all.csv")
    assert "recorded 0 new" in cli("tell", "p.db", "--file", "all.csv").err

    before = result.nfev
    said, result = fit([3, 1, 2], "--revise")
    assert f"{before} of {before} earlier" in said
    measure(2, 5, 0.2)
    assert "other measurements" in cli("run", "p.toml", code=1).err
    valid = (result.history.case != "load=2").sum()
    said, result = fit([3, 1, 2], "--revise")
    assert f"{valid} of {len(asktell.open_study('p.2.db').history)} earlier" in said
    assert result.fit.residuals[-5] == pytest.approx(-0.2)
