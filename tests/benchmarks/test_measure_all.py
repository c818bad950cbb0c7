"""The script that measures the manual's figures."""

import argparse
import runpy
from importlib.util import find_spec
from pathlib import Path

import pytest
from asktell_benchmarks import _cli, _plan, _results

SCRIPT = runpy.run_path(str(Path(__file__).parents[2] / "scripts" / "measure_all.py"))
GROUPS, main = SCRIPT["GROUPS"], SCRIPT["main"]
TINY = "bbob --dims 2 --functions 1 --instances 1 --budget 2 --out runs --no-html --methods"


class Accepted(BaseException):
    """The command got as far as its first run."""


@pytest.mark.long
@pytest.mark.parametrize("group", [name for name in GROUPS if "-gp" not in name])  # torch
def test_every_command_is_accepted(group, monkeypatch, tmp_path):
    parse = argparse.ArgumentParser.parse_args

    def parse_only(parser, arguments):
        given = parse(parser, arguments)
        if getattr(given, "command", None) in ("run", "measure"):
            return given
        raise Accepted

    def check_only(jobs, folder, methods, **keywords):
        _plan.check(jobs, methods)
        raise Accepted

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", parse_only)
    monkeypatch.setattr(_results, "run_jobs", check_only)
    for command in GROUPS[group].commands.values():
        line = SCRIPT["command_line"](command, tmp_path, 2)
        if "nomad:" in command and not find_spec("PyNomad"):
            continue
        if line[1] == "-m":
            with pytest.raises(Accepted):
                _cli.main(line[3:])
        else:
            assert Path(line[1]).is_file()


@pytest.mark.long
def test_it_skips_what_is_finished_and_repeats_what_crashed_or_changed(monkeypatch, tmp_path):
    (tmp_path / "mine.py").write_text("def method(objective, seed):\n    raise OSError\n")
    commands = {"good": f"{TINY} random", "bad": f"{TINY} mine:method --seed 1"}
    monkeypatch.setitem(GROUPS, "tiny", SCRIPT["Group"]("", 0, commands))
    outputs = tmp_path / "tiny"
    assert main([str(tmp_path), "tiny"]) == 1
    assert sorted(path.name for path in outputs.iterdir()) == ["bad.unfinished", "good.txt"]
    assert "| random" in (outputs / "good.txt").read_text()
    written = (outputs / "good.txt").stat().st_mtime_ns

    (tmp_path / "mine.py").write_text("def method(objective, seed):\n    objective([0, 0])\n")
    assert main([str(tmp_path), "tiny"]) == 0
    assert sorted(path.name for path in outputs.iterdir()) == ["bad.txt", "good.txt"]
    assert (outputs / "good.txt").stat().st_mtime_ns == written
    assert not SCRIPT["is_finished"](outputs / "good.txt", f"{TINY} de")


@pytest.mark.parametrize(("group", "message"), [("fit", "no group 'fit'"), ("fits", "--nist")])
def test_a_wrong_request_is_refused_before_any_run(group, message, tmp_path, capsys):
    with pytest.raises(SystemExit):
        main([str(tmp_path), "few", group])
    assert message in capsys.readouterr().err.splitlines()[-1]
    assert not list(tmp_path.iterdir())
