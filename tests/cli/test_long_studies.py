"""Outages, an edited model, other settings, and the files that a study leaves."""

import os
import signal
import subprocess
import sys
from pathlib import Path, PureWindowsPath

import openpyxl
import pytest

import asktell
from asktell._study import holders
from asktell._study.database import address

TEMPLATE = 'command = "awk -f model.awk"\ntemplates = ["model.awk"]'


def model(formula):
    Path("model.awk").write_text(f"BEGIN {{ print {formula} }}")


def test_an_outage_exits_with_6_and_shows_the_programs_last_line(cli, problem):
    script = 'if [ -e ../../down ]; then echo "no licence" >&2; exit 1; fi; echo $1'
    problem(script, search="max_evals = 40")
    cli("run", "p.toml", "--max-evals", 3)
    Path("down").touch()
    answer = cli("run", "p.toml", code=6)
    assert "]   no licence\n" in answer.err
    assert "/40 evals" in answer.err
    assert max(map(len, answer.err.splitlines())) <= 80
    Path("down").unlink()
    assert "again" in cli("retry", "p.db", "--all").err
    assert cli("run", "p.toml", "--format", "json").records[0]["value"] == 0


def test_two_models_are_never_mixed(cli, problem):
    problem(program=TEMPLATE, search="max_evals = 15", variables="x = [-5, 5]")
    model("({x} - 1) ^ 2")
    cli("run", "p.toml")
    model("(1 - {x}) ^ 2")
    assert "model.awk changed" in cli("run", "p.toml").err
    assert "changed" not in cli("run", "p.toml").err
    model("({x} + 3) ^ 2 + 10")
    before = cli("export", "p.db").out
    for _ in range(2):
        said = cli("run", "p.toml", code=1).err
        assert all(words in said for words in ("is now 26", "undo", "--revise", "new.db"))
    answer = cli("run", "p.toml", "--revise", "--format", "json")
    assert "0 of 15 earlier evaluations" in answer.err
    assert (answer.records[0]["value"], answer.records[0]["nfev"]) == (pytest.approx(10), 15)
    assert cli("export", "p.1.db").out == before
    assert len(list(Path("p.1-trials").glob("0*"))) == 15


def test_a_revision_keeps_what_applies_and_a_later_one_takes_back_the_rest(cli, problem):
    def run(variables, *flags, search="max_evals = 1", code=0):
        problem(program=TEMPLATE, search=f"method = 'de'\n{search}", variables=variables)
        return cli("run", "p.toml", *flags, code=code).err

    model("({x} - 1) ^ 2")
    run("x = [-5, 5]", search="max_evals = 12")
    inside = int((asktell.open_study("p.db").history.x >= 0).sum())
    assert "--revise" in run("x = [0, 5]", code=1)
    assert f"{inside} of 12 earlier" in run("x = [0, 5]", "--revise")
    assert "earlier" not in run("x = [0, 5]", "--revise")
    model("({x} - 1) ^ 2 + {y} - 2")
    assert "its key earlier" in run("x = [-5, 5]\ny = [0, 9]", "--revise", code=1)
    added = "x = [-5, 5]\ny = { low = 0, high = 9, earlier = 2 }"
    assert "13 of 13 earlier" in run(added, "--revise", search="max_evals = 1\ntol = 0.1")
    assert asktell.open_study("p.db").history.x[:13, 1].tolist() == [2] * 13
    assert sorted(each.name for each in Path().glob("*.db*")) == ["p.1.db", "p.2.db", "p.db"]


def test_values_that_could_not_be_checked_never_come_back(cli, problem):
    for bounds, formula in [("[0, 4]", "1"), ("[5, 9]", "100"), ("[0, 9]", "100")]:
        problem(program=TEMPLATE, search="max_evals = 3", variables=f"x = {bounds}")
        model(f"{formula} + {{x}}")
        answer = cli("run", "p.toml", "--revise", "--format", "json")
    assert answer.records[0]["value"] >= 100


def test_an_added_variables_earlier_value_is_not_guessed_again(cli, problem):
    for c, variable in [("1", ""), ("{c}", "c = [1, 2]"), ("{c}", "c = [3, 6]")]:
        start = variable and f"x0 = {{ x = 0, c = {variable[5]} }}"
        problem("", TEMPLATE, f"max_evals = 3\n{start}", f"x = [0, 1]\n{variable}")
        model(f"{{x}} + {c}")
        answer = cli("run", "p.toml", "--revise", "--format", "json")
    assert answer.records[0]["value"] >= 3


def test_a_program_that_now_fails_at_the_best_point_can_be_revised(cli, problem):
    problem("echo $1", search="max_evals = 6")
    cli("run", "p.toml")
    problem("exit 1", search="max_evals = 6")
    assert "new.db" in cli("run", "p.toml", "--revise", code=1).err
    problem('[ "$1" = 0.5 ] && echo 7', search="max_evals = 1")
    assert "--revise" in cli("run", "p.toml", code=1).err
    assert "0 of 6 earlier" in cli("run", "p.toml", "--revise", code=5).err


def test_noise_is_no_change_of_the_program(cli, problem):
    script = "echo x >> ../../calls; echo 1.$(( $(wc -l < ../../calls) * 3 % 10 ))"
    problem(script, search="max_evals = 5\nnoisy = true")
    cli("run", "p.toml")
    problem(f"{script} # a comment", search="max_evals = 5\nnoisy = true")
    assert "goes on" in cli("run", "p.toml").err


def test_only_the_folders_of_the_best_and_of_failures_are_kept(cli, problem):
    problem(
        '[ "$2" = 2 ] || echo -$2',
        'command = "sh sim.sh {x} {trial.id}"\nkeep = "best"',
        "method = 'de'",
    )
    for cap in (4, 6):
        cli("run", "p.toml", "--max-evals", cap)
    assert sorted(each.name for each in Path("p-trials").iterdir()) == ["000002", "000005"]


def test_status_says_that_nothing_runs(cli, problem):
    problem("kill -9 $PPID")
    assert subprocess.run([sys.executable, "-m", "asktell", "run", "p.toml"]).returncode == -9
    said = cli("status", "p.toml").out
    assert "Nothing is running" in said
    assert "repeat `asktell run`" in said
    alive = asktell.open_study("p.db")
    alive.ask(1)
    assert "Still running" in cli("status", "p.toml").out


def test_an_export_that_fails_leaves_the_earlier_one_whole(cli, problem):
    problem(search="")
    optimizer = asktell.DE({"x": (0, 1)}, study="p.db")
    optimizer.tell(batch := optimizer.ask(200, fill=True), batch.x[:, 0])
    cli("export", "p.db", "-o", "all.csv")
    before, names = Path("all.csv").read_bytes(), set(Path().iterdir())
    command = f"ulimit -f 4; exec {sys.executable} -m asktell export p.db -o all.csv"
    run = subprocess.run(["sh", "-c", command], capture_output=True, text=True)
    assert (run.returncode, "all.csv" in run.stderr) == (1, True)
    assert (Path("all.csv").read_bytes(), set(Path().iterdir())) == (before, names)


def test_workbooks_and_a_row_of_units(cli, problem):
    variables = """x = [0, 9]\n"=k" = { choices = ["=1+1", "'@a", "#N/A"] }"""
    problem(search="", variables=variables)
    cli("init", "p.toml")
    Path("t.csv").write_text(
        "x,=k,value\nm/s,,1/min\n1.234,=1+1,1.3796000000000002\n2,''@a,NaN\n3,#N/A,7\n"
    )
    assert "3 new" in cli("tell", "p.db", "--file", "t.csv").err
    cli("export", "p.db", "-o", "out.xlsx")
    cells = list(openpyxl.load_workbook("out.xlsx").active.iter_cols())
    assert [(cell.value, cell.data_type) for cell in cells[2]] == [
        (text, "s") for text in ("=k", "=1+1", "'@a", "#N/A")
    ]
    assert [cell.value for cell in cells[1][1:]] == [1.234, 2, 3]
    Path("q.toml").write_text(Path("p.toml").read_text())
    cli("init", "q.toml")
    cli("tell", "q.db", "--file", "out.xlsx", "--ignore-ids")
    assert cli("export", "q.db").out == cli("export", "p.db").out
    assert ".xlsx" in cli("export", "p.db", "-o", "out.xls", code=1).err


@pytest.mark.parametrize("line", ["{} = 1", "[{}]", "a = {{ b = 1, {} = 1 }}"])
def test_a_key_of_very_many_parts_is_refused_before_it_is_parsed(cli, line):
    Path("p.toml").write_text(line.format(".".join(["a", '"b"'] * 20_000)))
    assert "Line 1 has a key of more than" in cli("init", "p.toml", code=1).err


def test_a_script_that_ends_well_keeps_its_points_where_open_files_cannot_be_deleted(
    cli, monkeypatch
):
    def unlink(path, missing_ok=False):
        name = path.name.removeprefix("s.db-")
        if holders.liveness(Path("s.db").resolve(), name) is holders.Liveness.ALIVE:
            raise PermissionError("The file is being used by another process.")
        os.remove(path)  # noqa: PTH107

    monkeypatch.setattr(Path, "unlink", unlink)
    ids = [asktell.DE([(0, 1)], study="s.db").ask(1).ids[0] for _ in range(3)]
    assert ids == [0, 1, 2]


def test_the_address_of_a_study_on_a_windows_share_has_no_host(tmp_path):
    assert (
        address(PureWindowsPath(r"\\server\a b\s.db"), "rw") == "file:////server/a%20b/s.db?mode=rw"
    )
    assert address(PureWindowsPath(r"C:\s.db"), "ro") == "file:///C:/s.db?mode=ro"


def test_run_on_windows_gets_its_message(cli, problem, monkeypatch):
    problem()
    monkeypatch.delattr(signal, "SIGHUP")
    monkeypatch.setattr("asktell._running.children.os", type("Windows", (), {"name": "nt"}))
    assert "need Linux, macOS or WSL" in cli("run", "p.toml", code=1).err
    assert not Path("p.db").exists()


EDITS = """
awk -v x=$1 '{ print (x - $1) ^ 2 }' model.txt
if [ $2 = 3 ]; then echo "%s" > ../../model.txt; fi"""
WITH_A_MODEL = 'command = "sh sim.sh {x} {trial.id}"\nfiles = ["model.txt"]'


def test_an_edit_during_a_run_halts_it_before_the_next_trial(cli, problem):
    Path("model.txt").write_text("0.3")
    problem(EDITS % "0.9", WITH_A_MODEL, "max_evals = 8")
    assert "has changed (model.txt)" in cli("run", "p.toml", code=1).err
    assert asktell.open_study("p.db").result.nfev == 4


def test_an_edit_during_a_run_that_changes_no_output_costs_one_check(cli, problem):
    Path("model.txt").write_text("0.3")
    problem(EDITS % "0.3 a remark", WITH_A_MODEL, "max_evals = 8")
    assert cli("run", "p.toml").err.count("goes on") == 1
    assert asktell.open_study("p.db").result.nfev == 8


def test_a_file_that_the_program_writes_is_not_watched(cli, problem):
    Path("calls").touch()
    problem(
        "echo x >> $2; echo $1", 'command = "sh sim.sh {x} {problem.folder}/calls"', "max_evals = 6"
    )
    assert "taken for an output" in cli("run", "p.toml").err
    assert len(Path("calls").read_text().split()) == 6 + 1
