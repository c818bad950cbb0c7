import json
from pathlib import Path
from typing import NamedTuple

import pytest
from processes import tmp_path  # noqa: F401

from asktell._cli import main


class Answer(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):  # noqa: F811
    """Runs the command in an empty folder, and checks its exit code."""
    monkeypatch.chdir(tmp_path)

    def call(*words, code=0):
        try:
            ended = main(list(map(str, words)))
        except SystemExit as end:
            ended = end.code
        answer = Answer(ended, *capsys.readouterr())
        assert code is None or ended == code, answer.err
        return answer

    return call


@pytest.fixture
def problem(cli):
    """Writes p.toml, and sim.sh as its program."""

    def write(script="echo 1", program="", search="max_evals = 1", variables="x = [0, 1]"):
        command = "" if "command" in program else 'command = "sh sim.sh {x}"'
        Path("sim.sh").write_text(script, "utf-8")
        Path("p.toml").write_text(
            f"[variables]\n{variables}\n[program]\n{command}\n{program}\n"
            f"[search]\nseed = 1\n{search}\n",
            "utf-8",
        )

    return write
