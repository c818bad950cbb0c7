"""Several objectives: how they are read and told, and how their front is shown."""

import csv
import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import asktell

BOTH = 'objectives = { mass = "min", gain = "max" }\n'
# Beyond x = 0.5 the gain falls again, so the front ends there.
SCRIPT = """awk -v x="$1" -v k="${2:-1}" 'BEGIN {
    print "mass =", k * x; print "gain =", 4 * x * (1 - x) / k; print "heat =", 1 + x
}'"""
LABELS = "echo mass = 2; echo gain = 3; echo 7 8"


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def unbeaten(points):
    """Of pairs of a mass and a gain."""
    return sorted(
        {a for a in points if not any(b != a and b[0] <= a[0] and b[1] >= a[1] for b in points)}
    )


def pairs(table):
    return [(float(row["mass"]), float(row["gain"])) for row in table]


def edit(old, new, name="p.toml"):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


@pytest.mark.parametrize(
    ("script", "program", "search", "shown"),
    [
        (LABELS, "", BOTH, "2.0 (mass, min); 3.0 (gain, max)"),
        (LABELS, 'value = ["gain", "mass"]', "", "3.0 (gain, min); 2.0 (mass, min)"),
        (LABELS, "", "objectives = 2", "7.0 (f1, min); 8.0 (f2, min)"),
        (LABELS, r"value = { pattern = '(\d) (\d)' }", BOTH, "7.0 (mass, min); 8.0 (gain, max)"),
        (f"({LABELS}) > o", 'value = { file = "o" }', BOTH, "2.0 (mass, min); 3.0 (gain, max)"),
        ("echo 4 5 -1", "", f"{BOTH}n_constraints = 1", "5.0 (gain, max), constraints [-1.0]"),
        (
            LABELS,
            "value = [{ name = 'gain', pattern = '7 (.)', unit = 'dB' }]\n"
            "constraints = [{ name = 'gain', min = 4 }]",
            BOTH,
            "2.0 (mass, min); 8.0 dB (gain, max)\n  gain = 8 dB, at least 4: met",
        ),
        (
            "for i in 2 1 3; do echo mass = $i; echo gain = $i; done",
            "value = [{ name = 'gain', take = 'all' }, { name = 'mass', take = 'worst' }]",
            BOTH,
            "3.0 (mass, min); 1.0 (gain, max), the worst of 3 entries",
        ),
        (LABELS, "[derived]\nmass = 'gain * x'", BOTH, "1.5 (mass, min); 3.0 (gain, max)"),
        (
            "echo gain = 3",
            "constraints = [{ name = 'gain', min = 4 }]",
            BOTH,
            "no value\n  gain = 3, at least 4",
        ),
    ],
)
def test_each_objective_is_read_from_its_place(cli, problem, script, program, search, shown):
    problem(script, program, search)
    assert shown in cli("run", "p.toml", "--check").out


@pytest.mark.parametrize(
    ("script", "search", "cause"),
    [
        ("echo 1", "objectives = 2", "Expected 2 values, and read [1.0]."),
        ("echo 1 2 3", "objectives = 2", "Expected 2 values, and read [1.0, 2.0, 3.0]."),
        ("echo 1 nan", "objectives = 2", "NaN"),
        ("echo mass = 1", BOTH, "no number after 'gain ='"),
    ],
)
def test_a_trial_needs_every_value(cli, problem, script, search, cause):
    problem(script, "", search)
    assert cause in cli("run", "p.toml", "--check", code=1).err


@pytest.mark.parametrize(
    ("program", "search", "cause"),
    [
        ("", f"{BOTH}target = 1", "target needs one objective"),
        ("", f"{BOTH}method = 'cmaes'", "use the method 'auto'"),
        ("", f"{BOTH}tol = {{ gian = 1 }}", "'gain'"),
        ("", f"{BOTH}tol = [1, 2, 3]", "one for each objective"),
        ("", f"{BOTH}[variables.y]\nlow = 1\nhigh = 2\ntolerance = '1%'", "A tolerance needs one"),
        ("[fit]\nmeasured = { file = 'm.csv' }", BOTH, "[fit] needs one objective"),
        ("value = ['mass', 'gain']", "maximize = true", "Give each of several its direction"),
        ("value = ['mass', 'gian']", BOTH, "'gian', and objectives has another"),
        ("value = ['mass', 'mass']", "", "value names 'mass' twice"),
        ("value = ['a', 'b', 'c', 'd', 'e']", "", "1 to 4 objectives"),
        ("value = ['mass', 'gain']", "objectives = ['mass', 'gain']", "must be a dict such as"),
        ("value = []", "", "an entry for each objective"),
        ("value = [{ json = 'a' }, { json = 'b' }]", BOTH, "The name of each of value"),
        ("value = [{ name = 'mass', max = 1 }]", BOTH, "'max'"),
        ("value = { column = 2 }", BOTH, "array needs a name"),
        ("value = { json = 'a' }\n[derived]\nmass = 'x'", BOTH, "needs its name"),
        ("value = ['mass', 'gain']", "n_constraints = 1", "one entry in constraints"),
        ("outputs = ['gain']", BOTH, "recorded already, as an objective"),
    ],
)
def test_what_cannot_work_is_refused_before_the_first_run(cli, problem, program, search, cause):
    problem(SCRIPT, program, search)
    assert cause in cli("run", "p.toml", code=1).err
    assert sorted(map(str, Path().iterdir())) == ["p.toml", "sim.sh"]


def test_a_run_keeps_the_folders_of_its_front_and_checks_its_ends(cli, problem):
    problem(SCRIPT, 'keep = "best"', f"{BOTH}max_evals = 3\nx0 = {{ x = 0.5 }}")
    cli("init", "p.toml")
    Path("t.csv").write_text("x,mass,gain\n0.1,0.1,0.36\n0.3,0.3,0.84\n")
    cli("tell", "p.db", "--file", "t.csv")
    progress = cli("run", "p.toml", "--max-evals", 8).err
    table = rows(cli("export", "p.db").out)
    front = [row for row in table if row["front"] == "true"]
    assert sorted(pairs(front)) == unbeaten(pairs(table))
    least = min(pairs(front))
    assert f"| front of {len(unbeaten(pairs(table)))} | ended" in progress
    assert f"mass {least[0]:.4g} to 0.5, gain 1 to {least[1]:.4g}\n" in progress
    kept = {int(folder.name) for folder in Path("p-trials").iterdir()}
    assert kept == {int(row["id"]) for row in front if row["phase"] != "added"}

    edit("4 * x", "(x == 0.5 ? 3 : 4) * x", "sim.sh")
    assert "was 1, and is now 0.75" in cli("run", "p.toml", code=1).err


def test_a_design_in_cases_is_judged_by_each_objectives_worst(cli, problem):
    program = 'command = "sh sim.sh {x} {case.k}"\nkeep = "best"\n[cases]\nk = [1, 2]'
    problem(SCRIPT, program, BOTH, "x = { choices = [0.25, 0.5, 0.75] }")
    text = cli("run", "p.toml", "--quiet").out
    assert pairs(rows(cli("export", "p.db", "--front").out)) == [(0.5, 0.375), (1, 0.5)]
    marked = [row for row in rows(cli("export", "p.db").out) if row["front"] == "true"]
    assert sorted(row["x"] for row in marked) == ["0.25", "0.25", "0.5", "0.5"]
    assert {int(each.name) for each in Path("p-trials").iterdir()} == {int(r["id"]) for r in marked}
    assert "k=1  0.25   0.75\n  k=2  0.5 *  0.375 *" in text


@pytest.mark.long
def test_a_revision_turns_one_objective_into_a_front_and_back(cli, problem):
    def revised():
        cli("run", "p.toml", "--revise", "--quiet", "--max-evals", 1)
        return asktell.open_study("p.db").history

    problem(SCRIPT, 'value = { name = "mass" }\noutputs = ["heat", "gain"]', "max_evals = 3")
    cli("run", "p.toml", "--quiet")
    old = asktell.open_study("p.db").history
    mass, gain, heat = (old.outputs[name] for name in ("mass", "gain", "heat"))

    problem(SCRIPT, 'outputs = ["heat"]', BOTH)
    assert "--revise" in cli("run", "p.toml", code=1).err
    assert revised().fun[:3].tolist() == np.c_[mass, gain].tolist()
    for formula, values in (("2 * heat", 2 * heat), ("3 * heat", 3 * heat)):
        program = f'outputs = ["heat", "gain"]\n[derived]\ncost = "{formula}"'
        problem(SCRIPT, program, 'objectives = { mass = "min", cost = "max" }')
        assert revised().fun[:3].tolist() == np.c_[mass, values].tolist()
    problem(SCRIPT, 'outputs = ["mass"]', 'objectives = { gain = "max" }')
    assert revised().fun[:3].tolist() == gain.tolist()


@pytest.fixture
def bench(cli, problem):
    """Five trials are out. The gain is an objective that also has a limit."""
    limits = "constraints = [{ name = 'gain', min = 1 }, { name = 'heat', max = 9 }]"
    problem("", limits, BOTH)
    cli("init", "p.toml")
    cli("ask", "p.db", "-n", 5, "--fill", "-o", "sheet.csv")


TOLD = [
    ["2.0", "3.0", "4.0", "ok"],
    ["1.0", "2.0", "5.0", "ok"],
    ["NaN", "NaN", "", "failed"],
    ["none", "0.5", "", "infeasible"],
    ["none", "none", "10.0", "infeasible"],
]


def told(cli):
    table = rows(cli("export", "p.db").out)
    return [[row[name] for name in ("mass", "gain", "heat", "state")] for row in table]


def test_values_are_told_as_words(cli, bench):
    for words in ("2", "2 3", "2 3 4 5", "none 10"):
        assert "Expected mass, gain, heat; got" in cli("tell", "p.db", 0, words, code=1).err
    for i, words in enumerate(["2 [3,6] 4", "7 2 5", "nan", "none 0.5 nan", "none none 10"]):
        cli("tell", "p.db", i, words)
    cli("tell", "p.db", 1, 1, 2, 5, "--replace")
    assert told(cli) == TOLD
    for name in ("all.csv", "all.xlsx"):
        cli("export", "p.db", "-o", name)
        assert "0 new values" in cli("tell", "p.db", "--file", name).err
    records = cli("export", "p.db", "--format", "jsonl").records
    assert [each["value"] for each in records[1:4]] == [{"mass": 1, "gain": 2}, None, None]
    assert [each["front"] for each in records] == [True, True, False, False, False]


def test_values_are_told_in_a_sheet(cli, bench):
    assert Path("sheet.csv").read_text().startswith("id,x,mass,gain,heat\n")
    Path("t.csv").write_text("id;Gain;kg;heat\n0;3;2;4\n1;;7;5\n2;NaN;;\n3;0,5;none;\n4;;none;10\n")
    tell = "tell", "p.db", "--file", "t.csv", "--value", "kg"
    assert "'mass'" in cli(*tell[:4], code=1).err
    assert "once for each" in cli(*tell, code=1).err
    assert "another part" in cli(*tell, "--value", "KG", code=1).err
    assert "missing in line 3" in cli(*tell, "--value", "gain").err
    edit("1;;7", "1;2;7", "t.csv")
    cli(*tell, "--value", "gain")
    edit("1;2;7", "1;2;1", "t.csv")
    assert "replaced 1" in cli(*tell, "--value", "gain", "--replace").err
    assert sorted(told(cli)) == sorted(TOLD)


def test_a_derived_objective_is_not_told_and_our_columns_give_way(cli, problem):
    problem("", "[derived]\nfront = 'x + error'", "objectives = { front = 'min', error = 'min' }")
    cli("init", "p.toml")
    (asked,) = cli("ask", "p.db").records
    cli("tell", "p.db", 0, 2)
    (row,) = rows(cli("export", "p.db").out)
    assert float(row["front"]) == asked["params"]["x"] + 2
    assert (row["error"], row["trial.front"], row["trial.error"]) == ("2.0", "true", "")


def test_the_status_of_a_large_front_is_short_and_spread_out(cli, problem):
    problem("", "value = [{ name = 'mass', unit = 'kg' }]", BOTH)
    cli("init", "p.toml")
    assert "no feasible point" in cli("status", "p.db").out
    assert cli("export", "p.db", "--front").out == "id,x,mass,gain,balanced\n"
    # A straight front, whose points crowd at one end.
    x = [*np.linspace(0, 0.1, 150, endpoint=False), *np.arange(1, 9) / 8]
    Path("t.csv").write_text("x,mass,gain\n" + "".join(f"{v},{v},{80 * v}\n" for v in x))
    cli("tell", "p.db", "--file", "t.csv")

    (state,) = cli("status", "p.db", "--format", "json").records
    assert (state["value"], state["front"]["size"]) == ({"mass": 0.5, "gain": 40}, 158)
    assert [each["params"]["x"] for each in state["front"]["points"]] == [i / 8 for i in range(9)]
    lines = [" ".join(line.split()) for line in cli("status", "p.db").out.splitlines()]
    assert {"id min mass max gain x", "153 * 0.5 40 0.5", "157 1 80 1"} < set(lines)
    assert len(lines) < 35
    (row,) = rows(cli("status", "p.db", "--format", "csv").out)
    assert (row["front"], row["gain"]) == ("158", "40.0")

    cli("export", "p.db", "--front", "-o", "front.xlsx")
    _, *sheet = openpyxl.load_workbook("front.xlsx").active.values
    assert [row[1] for row in sheet] == pytest.approx(x)
    assert [row[0] for row in sheet if row[-1] in (True, "true")] == [153]


def test_a_noisy_front_has_the_means_of_its_replicates(cli, problem):
    problem("", "", f"{BOTH}noisy = true")
    cli("init", "p.toml")
    Path("t.csv").write_text("x,mass,gain\n0.1,1,2\n0.1,3,8\n0.2,2.5,4\n")
    cli("tell", "p.db", "--file", "t.csv")
    assert pairs(rows(cli("export", "p.db", "--front").out)) == [(2, 5)]
    assert [row["front"] for row in rows(cli("export", "p.db").out)] == ["true", "true", "false"]
    assert "2 +- 1 (mass, min); 5 +- 3 (gain, max)" in cli("status", "p.db").out


def test_one_objective_has_no_front(cli, problem):
    problem()
    cli("init", "p.toml")
    assert "has no front" in cli("export", "p.db", "--front", code=1).err
