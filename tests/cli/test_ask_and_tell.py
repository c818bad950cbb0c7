"""A study driven from outside: exit codes, JSON and CSV."""

import csv
import io
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import asktell


@pytest.fixture
def study(cli, problem):
    problem(search='method = "de"\npopulation = 4\nmax_evals = 10')
    assert cli("init", "p.toml").out == "p.db\n"


def status(cli):
    return cli("status", "p.db", "--format", "json").records[0]


def test_a_loop_on_the_exit_code_is_the_run_of_minimize(cli, study):
    while (answer := cli("ask", "p.db", code=None)).code == 0:
        cli("status", "p.db", "--exit-code")
        (trial,) = answer.records
        cli("tell", "p.db", trial["id"], f"{-trial['params']['x']:.17e}")
    assert (answer.code, answer.out) == (3, "")
    cli("status", "p.db", "--exit-code", code=3)
    result = asktell.minimize(lambda x: -x, {"x": (0, 1)}, "de", population=4, seed=1, max_evals=10)
    told = cli("export", "p.db", "--format", "jsonl").records
    assert [each["value"] for each in told] == result.history.fun.tolist()
    assert (status(cli)["params"], status(cli)["reason"]) == (result.params, "max_evals")


def test_waiting_filling_and_releasing(cli, study):
    first = cli("ask", "p.db", "-n", 9).records
    assert "waiting for trials [0, 1, 2, 3]" in cli("ask", "p.db", code=4).err
    assert len(cli("ask", "p.db", "-n", 2, "--fill").records) == 2
    cli("release", "p.db", 1)
    assert cli("ask", "p.db").records == [first[1]]
    assert status(cli)["pending"] == list(range(6))
    cli("release", "p.db", "--all")
    assert status(cli)["pending"] == []
    cli("tell", "p.db", 2, "-inf")  # late, and a failure
    assert (status(cli)["nfev"], status(cli)["nfail"]) == (1, 1)


@pytest.mark.parametrize(
    ("words", "code", "said"),
    [
        ("tell p.db 0 2", 1, "already told 1.0"),
        ("tell p.db 3 2", 1, "No trial with id 3"),
        ("tell p.db 1 1,5", 1, "Use a decimal point"),
        ("tell p.db 1 1 2", 1, "0 constraint values, got 1"),
        ("tell p.db 1", 2, "an id and a value"),
        ("release p.db", 2, "ids or --all"),
        ("release p.db 1 9", 1, "No trial with id 9"),
        ("ask p.db -n 0", 2, "at least 1"),
        ("stauts p.db", 2, "Did you mean 'status'?"),
        ("status q.db", 1, "There is no study file"),
        ("status sim.sh", 1, "not an asktell study"),
        ("run p.db", 1, "is a study, not a problem file"),
        ("export p.toml -o p.db", 1, "would destroy it"),
        ("export p.db -o p.toml", 1, "Choose another name"),
        ("report p.db -o p.db", 1, "would destroy it"),
    ],
)
def test_a_refused_command_changes_nothing(cli, study, words, code, said):
    cli("ask", "p.db", "-n", 2)
    cli("tell", "p.db", 0, 1)
    before = {file: file.read_bytes() for file in Path().iterdir()}
    assert said in cli(*words.split(), code=code).err
    assert {file: file.read_bytes() for file in Path().iterdir()} == before


def test_constraints_follow_the_value(cli, problem):
    problem(search='n_constraints = 2\nmethod = "de"')
    cli("init", "p.toml")
    cli("ask", "p.db", "-n", 3)
    cli("tell", "p.db", 0, 1, "-1e-3", 2)
    cli("tell", "p.db", 1, "5 0 -1\r\n")  # a program's output, in quotes
    cli("tell", "p.db", 2, "NaN")
    rows = csv.DictReader(io.StringIO(cli("export", "p.db").out))
    assert [(row["value"], row["g1"], row["g2"], row["state"]) for row in rows] == [
        ("1.0", "-0.001", "2.0", "infeasible"),
        ("5.0", "0.0", "-1.0", "ok"),
        ("NaN", "", "", "failed"),
    ]
    (row,) = csv.DictReader(io.StringIO(cli("status", "p.db", "--format", "csv").out))
    assert (row["value"], row["feasible"], row["nfail"]) == ("5.0", "true", "1")


def test_text_stays_text_in_csv_and_comes_back_from_it(cli, problem):
    texts = ["=1+1", "+x", "-x", "@x", "'quoted", 'a,"b"\nc', "<script>$(x)", "a\r=b", -1.5]
    variables = f'"=name" = {{ choices = {json.dumps(texts)} }}\nvalue = [1, 1]'
    problem(search="", variables=variables)
    cli("init", "p.toml")
    while (answer := cli("ask", "p.db", code=None)).code == 0:
        cli("tell", "p.db", answer.records[0]["id"], -2)
    cli("export", "p.db", "-o", "all.csv")
    with Path("all.csv").open(newline="") as file:
        header, *rows = csv.reader(file)
    assert header[:4] == ["id", "'=name", "value", "trial.value"]
    assert {row[1] for row in rows} == {*(f"'{text}" for text in texts[:5]), *texts[5:8], "-1.5"}
    assert {row[3] for row in rows} == {"-2.0"}
    Path("q.toml").write_text(Path("p.toml").read_text())
    cli("init", "q.toml")
    cli("tell", "q.db", "--file", "all.csv", "--ignore-ids")
    cli("export", "q.db", "-o", "all.jsonl")
    told = [json.loads(line) for line in Path("all.jsonl").read_text().splitlines()]
    assert {each["params"]["=name"] for each in told} == set(texts)


def test_output_is_utf8_in_any_locale(cli, problem):
    problem(variables='"größe" = [1, 2]')
    cli("init", "p.toml")
    command = [sys.executable, "-m", "asktell", "ask", "p.db", "--format", "csv"]
    output = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert output.decode().startswith("id,größe\n0,")
    assert status(cli)["pending"] == [0]  # and stays so, though the process has ended


def test_points_that_cannot_be_written_out_are_put_back(cli, study, monkeypatch):
    with monkeypatch.context() as patch, Path("sim.sh").open() as read_only:
        patch.setattr(sys, "stdout", read_only)
        cli("ask", "p.db", code=1)
    assert status(cli)["pending"] == []


def test_methods_are_listed_with_a_description(cli):
    lines = [line.split(maxsplit=1) for line in cli("methods").out.splitlines()]
    assert [name for name, _ in lines] == list(asktell.methods())


def test_free_workers_get_the_points_of_the_model(cli, problem):
    problem(search="max_evals = 30\nworkers = 3", variables="x = [0, 1]\ny = [0, 1]")
    cli("init", "p.toml")
    out = cli("ask", "p.db", "-n", 3, "--fill").records[1:]  # the first never comes back
    for _ in range(20):
        id_, (x, y) = out[0]["id"], out.pop(0)["params"].values()
        cli("tell", "p.db", id_, f"{1 + (x - 0.3) ** 2 + 4 * (y - 0.6) ** 2:.4g}")
        out += cli("ask", "p.db", "--fill").records
    assert status(cli)["value"] <= 1.001
