"""Processes that share a study, and processes that are killed."""

import errno
import shutil
import subprocess
import sys

import numpy as np
import pytest
from asktell_benchmarks._measures.studies import killed_run
from driving import BOX, bowl, finish, points

import asktell

SHARER = """
import time, asktell
optimizer = asktell.create("de", [(-5, 5)] * 2, seed=1, max_evals=160, study="s.db")
print(flush=True)
input()
while not optimizer.done:
    for trial in optimizer.ask(2):
        optimizer.tell(trial, ((trial.x - [1.3, -2.1]) ** 2).sum())
        print(trial.id)
    time.sleep(0.01)
"""
ASKER = """
import asktell
optimizer = asktell.open_study("s.db")
print(*optimizer.ask(2).ids, flush=True)
input()
"""


def python(script, folder):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, "-c", script], cwd=folder, text=True, **pipes)


@pytest.mark.long
def test_eight_processes_at_once_lose_and_repeat_nothing(tmp_path):
    processes = [python(SHARER, tmp_path) for _ in range(8)]
    for process in processes:
        process.stdout.readline()
    for process in processes:
        print(file=process.stdin, flush=True)
    told, errors = zip(*(process.communicate(timeout=120) for process in processes), strict=True)
    assert errors == ("",) * 8
    assert sum(map(bool, told)) > 1
    assert sorted(map(int, " ".join(told).split())) == list(range(160))
    result = asktell.open_study(tmp_path / "s.db").result
    alone = finish(asktell.create("de", BOX, seed=1, max_evals=160))
    np.testing.assert_array_equal(points(result), points(alone))
    np.testing.assert_array_equal(result.history.fun, bowl(result.history.x))
    assert [file.name for file in tmp_path.iterdir()] == ["s.db"]


def test_one_worker_ends_as_if_it_had_never_been_killed(tmp_path):
    unbroken, _, _ = killed_run(tmp_path / "unbroken", 1, 60, kills=0)
    history, struck, repeated = killed_run(tmp_path / "killed", 1, 60, kills=3)
    assert struck == 3
    assert repeated <= struck
    np.testing.assert_array_equal(history.x, unbroken.x)
    np.testing.assert_array_equal(history.fun, unbroken.fun)


@pytest.mark.long
def test_several_workers_repeat_only_what_was_in_flight(tmp_path):
    history, struck, repeated = killed_run(tmp_path / "killed", 2, 60, kills=2)
    assert (len(history), struck) == (60, 2)
    assert repeated <= 2 * struck


@pytest.mark.parametrize("end", ["SIGKILL", "exception"])
def test_points_return_when_their_holder_dies_and_no_sooner(end, tmp_path):
    optimizer = asktell.create("de", BOX, study=tmp_path / "s.db")
    with python(ASKER, tmp_path) as process:
        assert process.stdout.readline() == "0 1\n"
        assert list(optimizer.ask(1).ids) == [2]
        if end == "SIGKILL":
            process.kill()
        process.communicate()  # input() raises EOFError
    assert list(optimizer.ask(3).ids) == [0, 1, 3]


def test_points_of_a_process_that_ended_in_good_order_stay_out(tmp_path):
    optimizer = asktell.create("de", BOX, study=tmp_path / "s.db")
    python(ASKER, tmp_path).communicate("\n")
    batch = optimizer.ask()
    assert batch.ids[0] == 2
    optimizer.tell(batch, bowl(batch.x))
    with pytest.warns(UserWarning, match=r"waits for the values of trials \[0, 1\]"):
        assert not any(len(optimizer.ask()) for _ in range(5))
    optimizer.release([0, 1])
    assert list(optimizer.ask().ids) == [0, 1]


def test_a_backup_does_not_drop_the_lock(tmp_path):
    (tmp_path / "s").mkdir()
    optimizer = asktell.create("de", BOX, study=tmp_path / "s" / "s.db")
    assert optimizer.ask(1).ids == (0,)
    shutil.copytree(tmp_path / "s", tmp_path / "backup")
    assert python(ASKER, tmp_path / "s").communicate("\n") == ("1 2\n", "")
    assert asktell.open_study(tmp_path / "backup" / "s.db").ask(1).ids == (0,)


def test_a_forked_worker_does_not_keep_its_dead_parent_alive(tmp_path):
    optimizer = asktell.create("de", BOX, study=tmp_path / "s.db")
    forker = ASKER.replace("input()", "import os\nos.fork() or print(flush=True)\ninput()")
    with python(forker, tmp_path) as process:
        assert [process.stdout.readline() for _ in range(2)] == ["0 1\n", "\n"]
        process.kill()
        process.wait()
        assert optimizer.ask(2).ids == (0, 1)


def test_a_file_system_without_flock_has_the_other_lock(tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", refuse)
    optimizer = asktell.create("de", BOX, study=tmp_path / "s.db")
    assert (optimizer.ask(1).ids, asktell.open_study(tmp_path / "s.db").ask(0).ids) == ((0,), ())
    assert python(ASKER, tmp_path).communicate("\n") == ("1 2\n", "")
