"""`asktell run` on real programs."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from processes import is_gone, wait_until

AWKWARD = ["$(touch made)", "`touch made`; touch made", 'it\'s "so"', "a  b", "{x}", "*", ""]


def evaluations(cli):
    return cli("export", "p.toml", "--format", "jsonl").records


def test_integers_choices_and_a_constraint_reach_their_optimum(cli, problem):
    problem(
        'awk -v x="$1" -v n="$2" -v k="$3" \'BEGIN { OFMT = "%.17g"; if (n !~ /^[0-9]$/) exit 1;'
        ' print x + (n - 3) ^ 2 + (k != "b"), 0.25 - x }\'',
        'command = "sh sim.sh {x} {n} {k}"\nworkers = 2',
        "n_constraints = 1\ntarget = 0.2501",
        'x = [0, 1]\nn = { low = 0, high = 9, type = "integer" }\nk = { choices = ["a", "b"] }',
    )
    (state,) = cli("run", "p.toml", "--format", "json").records
    assert (state["reason"], state["feasible"], state["nfail"]) == ("target", True, 0)
    assert state["params"] == {"x": pytest.approx(0.25, abs=1e-4), "n": 3, "k": "b"}


def test_a_noisy_run_reports_a_mean_with_its_error(cli, problem):
    problem(
        "awk -v x=$1 -v id=$2 'BEGIN { srand(id); print 10 * (x - 0.3) ^ 2 + rand() - 0.5 }'",
        'command = "sh sim.sh {x} {trial.id}"',
        "noisy = true\nmax_evals = 150",
    )
    assert " +- " in cli("run", "p.toml").out
    (state,) = cli("status", "p.toml", "--format", "json").records
    assert min(each["value"] for each in evaluations(cli)) < state["value"]
    assert abs(state["value"] - 10 * (state["params"]["x"] - 0.3) ** 2) < 4 * state["stderr"] < 1.2


def test_each_trial_has_a_folder_and_the_run_extends(cli, problem):
    problem("echo note >&2; echo $1; touch made", search="max_evals = 2")
    cli("run", "p.toml")
    assert cli("run", "p.toml", "--max-evals", 3, "--quiet").err == ""
    folders = sorted(Path("p-trials").iterdir())
    assert [folder.name for folder in folders] == ["000000", "000001", "000002"]
    for folder, record in zip(folders, evaluations(cli), strict=True):
        assert json.loads((folder / "params.json").read_text()) == {"x": record["value"]}
        assert float((folder / "stdout.txt").read_text()) == record["value"]
        assert (folder / "stderr.txt").read_text() == "note\n"
        assert (folder / "made").exists()


def test_check_tries_one_point_and_makes_no_study(cli, problem):
    problem("echo $1")
    assert cli("run", "p.toml", "--check").out == "value 0.5\n"
    problem("echo $1", search="x0 = { x = 0.125 }")
    assert cli("run", "p.toml", "--check").out == "value 0.125\n"
    problem("echo no licence >&2; exit 7")
    error = cli("run", "p.toml", "--check", code=1).err
    assert "exited with code 7" in error
    assert "no licence" in error
    assert not Path("p.db").exists()


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("echo 1; exit 3", "exited with code 3"),
        ("echo 1; kill -9 $$", "killed by signal 9"),
        ("echo NaN", "gave NaN"),
        ("echo done", "The last line is 'done'"),
        ("echo 1 2", "Expected 1 value, and read [1.0, 2.0]"),
        ("read line", "exited with code 1"),
        ("true", "no output"),
    ],
)
def test_a_failure_keeps_its_cause(cli, problem, script, cause):
    problem(script)
    assert cause in cli("run", "p.toml", code=5).err
    (record,) = evaluations(cli)
    assert (record["state"], record["value"]) == ("failed", None)
    assert cause in record["error"]


def test_impossible_constraints_exit_with_5(cli, problem):
    problem("echo 1 2", search="n_constraints = 1\nmax_evals = 3")
    assert "the least violation is 2" in cli("run", "p.toml", code=5).out


def test_a_retry_starts_in_a_clean_folder(cli, problem):
    problem("[ -e old ] && exit 1; touch old; mkdir ../once && exit 1; echo 4", "retries = 1")
    cli("run", "p.toml")
    assert evaluations(cli)[0]["value"] == 4
    assert Path("p-trials/000000.2/stdout.txt").read_text() == "4\n"


def test_a_time_limit_ends_the_children_too(cli, problem):
    problem("sleep 600 & echo $! > child; echo 1; wait", "timeout = 0.5")
    assert "Timed out after 0.5 s" in cli("run", "p.toml", code=5).err
    assert is_gone(Path("p-trials/000000/child").read_text())


@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)]
)
def test_a_signal_ends_the_children_and_the_run_resumes(cli, problem, number, code):
    problem("trap 'echo 99; exit 0' TERM; sleep 600 & echo $! > pid; mv pid child; wait")
    child = Path("p-trials/000000/child")
    command = [sys.executable, "-m", "asktell", "run", "p.toml", "--quiet"]

    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, preexec_fn=as_in_a_terminal) as process:
        try:
            # The capture begins once the guard has been told of the program.
            wait_until(lambda: child.exists() and child.with_name("stdout.txt").exists())
        finally:
            process.send_signal(number)
    assert process.returncode == code
    wait_until(lambda: is_gone(child.read_text()))
    problem("echo 4")
    cli("run", "p.toml")
    assert [(each["id"], each["value"]) for each in evaluations(cli)] == [(0, 4)]


@pytest.mark.parametrize("command", ['"sh sim.sh {x}"', '["sh", "sim.sh", "{x}"]'])
def test_a_value_stays_one_word_of_text(cli, problem, command):
    Path("in.txt").write_text("{x}")
    problem(
        'printf %s "$1" > word; echo $#',
        f'command = {command}\ntemplates = ["in.txt"]',
        "",
        f"x = {{ choices = {json.dumps(AWKWARD)} }}",
    )
    cli("run", "p.toml")
    assert [each["value"] for each in evaluations(cli)] == [1] * len(AWKWARD)
    for name in ("word", "in.txt"):
        assert sorted(f.read_text() for f in Path().glob(f"p-trials/*/{name}")) == sorted(AWKWARD)
    assert not list(Path().rglob("made"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_template_keeps_its_encoding_line_ends_and_own_braces(cli, problem, encoding):
    Path("in.tpl").write_bytes("é {x:.2e} {{x}}\r\n{ other: {y} } {trial.id}".encode(encoding))
    Path("mesh").mkdir()
    Path("mesh/part").write_text("{x}")
    problem(program='templates = { "sub/in.txt" = "in.tpl" }\nfiles = ["mesh"]')
    cli("run", "p.toml", "--check")
    filled = "é 5.00e-01 {x}\r\n{ other: {y} } 0".encode(encoding)
    assert Path("p-trials/check/sub/in.txt").read_bytes() == filled
    assert Path("p-trials/check/mesh/part").read_text() == "{x}"


def test_paths_are_those_of_the_problem_file(cli, problem, monkeypatch, tmp_path):
    problem("echo 2")
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    cli("run", "../p.toml")
    assert (tmp_path / "p.db").exists()
    assert (tmp_path / "p-trials/000000/stdout.txt").read_text() == "2\n"


def test_long_output_is_cut_and_only_its_end_is_read(cli, problem):
    problem("seq 200000; seq 200000 >&2", "max_output_mb = 0.01")
    assert cli("run", "p.toml", "--check").out == "value 200000.0\n"
    for name in ("stdout.txt", "stderr.txt"):
        kept = Path("p-trials/check", name).read_text()
        assert len(kept) < 10_100
        assert kept.startswith("1\n2\n")
        assert "left out" in kept
    problem(
        "echo f=1; seq 9999; echo f=2; seq 9999",
        "max_output_mb = 0.01\nvalue = { pattern = 'f=(.*)' }",
    )
    assert "longer than max_output_mb" in cli("run", "p.toml", "--check", code=1).err


@pytest.mark.parametrize(
    ("script", "code", "said"),
    [
        ("""echo '{"loss": 2.5}' > out.json""", 0, "value 2.5"),
        ("true", 1, "The program wrote no out.json"),
        ("seq 9999 > out.json", 1, "larger than the limit of 0.01 MB"),
    ],
)
def test_the_value_may_stand_in_a_file(cli, problem, script, code, said):
    problem(script, "value = { file = 'out.json', json = 'loss' }\nmax_output_mb = 0.01")
    answer = cli("run", "p.toml", "--check", code=code)
    assert said in answer.out + answer.err


@pytest.mark.parametrize(("output", "code"), [("1 -inf", 0), ("1 inf", 5), ("-inf 0", 5)])
def test_minus_infinity_meets_a_constraint_and_is_no_value(cli, problem, output, code):
    problem(f"echo '{output}'", search="max_evals = 1\nn_constraints = 1")
    status = cli("run", "p.toml", "--quiet", code=code).out
    assert ("The last error: The program gave NaN or an infinity." in status) == bool(code)
    [record] = cli("export", "p.db", "--format", "jsonl").records
    assert record["constraints"] == (None if code else [-1e300])


def test_a_huge_limit_on_the_output_reserves_nothing(cli, problem):
    problem("echo 2 > out", "value = { file = 'out' }\nmax_output_mb = 1e305")
    assert cli("run", "p.toml", "--check").out == "value 2.0\n"
