"""Problem files as people write and save them. A slip is named before anything is run."""

from pathlib import Path

import pytest

from asktell._cli.problem_file.problem import read_problem

CLEAN = """\
[variables]  # Größe
x = [0.5, 1.5]
gas = { choices = ["argon", "air"] }

[program]
command = "sh sim.sh {x} {gas}"
timeout = 30

[search]
max_evals = 10
seed = 1
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, end):
    (tmp_path / "a.toml").write_text(CLEAN, "utf-8")
    (tmp_path / "b.toml").write_bytes(CLEAN.replace("\n", end).encode(encoding))
    clean, saved = (read_problem(tmp_path / name) for name in ("a.toml", "b.toml"))
    assert (saved.config.to_data(), saved.program) == (clean.config.to_data(), clean.program)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("max_evals", "max_eval", "Did you mean 'max_evals'?"),
        ("timeout", "Time_out", "Did you mean 'timeout'?"),
        ("[variables]", "[varaibles]", "Did you mean 'variables'?"),
        ("choices", "choice", "Did you mean 'choices'?"),
        ("seed = 1", 'method = "cmas"', "Did you mean 'cmaes'?"),
        ("{gas}", "{gass}", "Did you mean 'gas'?"),
        (" {gas}", "", "never receives variable 'gas'"),
        ("{gas}", "{gas:.2f}", "cannot show the value"),
        ("seed = 1", "retries = 1", "'retries' belongs under [program]"),
        ("timeout = 30", "tol = 1", "'tol' belongs under [search]"),
        ("seed = 1", 'study = "a.db"', "'study' belongs above the first table"),
        ("[0.5, 1.5]", "[0,5, 1,5]", "with decimal points"),
        ("[0.5, 1.5]", "[1.5, 0.5]", "'x'"),
        ("[0.5, 1.5]", "{ low = 1 }", "lacks high"),
        ("[0.5, 1.5]", "[.5, 1.5]", "a digit on each side"),
        ("= 30", "= 0,5", "Use a decimal point"),
        ("= 30", '= "5 min"', "timeout must be"),
        ('"argon"', "\u201cargon\u201d", "straight quotes"),
        ("seed = 1", "maximize = True", "lower case"),
        ("seed = 1", "method = de", "Text needs quotes"),
        ("timeout = 30", r'value = { pattern = "(\S+)" }', "'single quotes'"),
        ("timeout = 30", "value = { pattern = '(' }", "pattern of value is not valid"),
        ("timeout = 30", "value = { file = '../out' }", "inside the trial's folder"),
        ("timeout = 30", "templates = ['in.txt']", "there is no file"),
        ("timeout = 30", "files = { case = '.' }", "copied into itself"),
        ("timeout = 30", "value = { take = 'worst' }", "needs a name"),
        ("seed = 1", "n_constraints = 1000000000", "n_constraints must be"),
        ("{gas}", "{gas} > out", "no shell runs it"),
        ("{gas}", "'{gas}", "command has an unclosed quote"),
        ("sh sim.sh", "no-such-program", "'no-such-program' was not found"),
        ("sh sim.sh", "./sim.sh", "is not executable"),
        pytest.param("# ", "#" * 1_000_000, "larger than the limit of 1 MB", id="size"),
    ],
)
def test_a_slip_is_named(cli, old, new, said):
    Path("sim.sh").write_text("echo 1")
    Path("p.toml").write_text(CLEAN.replace(old, new), "utf-8")
    error = cli("run", "p.toml", code=1).err
    assert error.startswith("asktell: error: p.toml")
    assert said in error
    assert not Path("p.db").exists()


def test_text_in_an_unknown_code_page_is_not_guessed(cli):
    Path("p.toml").write_bytes(CLEAN.replace("air", "crème").encode("cp1252"))
    assert "Line 3 is not UTF-8" in cli("init", "p.toml", code=1).err


def test_a_template_has_a_size_limit(cli, problem):
    Path("big").write_bytes(b"x" * 16_000_001)
    problem(program="templates = ['big']")
    assert "larger than the limit of 16 MB" in cli("run", "p.toml", code=1).err


def test_changed_bounds_are_refused_and_a_deleted_limit_is_lifted(cli, problem):
    problem()
    cli("run", "p.toml")
    problem(variables="x = [0, 2]")
    assert "holds another study: variable 'x'" in cli("run", "p.toml", code=1).err
    cli("ask", "p.db", code=3)
    problem(search="")
    cli("init", "p.toml")
    cli("ask", "p.db")


def test_a_copied_folder_may_not_lead_back_to_itself(cli, problem):
    Path("case/mesh").mkdir(parents=True)
    Path("case/mesh/up").symlink_to("..")
    problem(program="files = ['case']")
    assert "leads back" in cli("run", "p.toml", code=1).err
