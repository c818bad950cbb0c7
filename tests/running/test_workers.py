"""Worker processes on this machine."""

import os
import signal
import subprocess
import sys
import threading
import time

import pytest
from driving import BOX, bowl
from processes import is_gone, wait_until

import asktell
from asktell._study.opening import read_study


def errors(study):
    return [note.error for note in read_study(study).notes if note.error]


def test_workers_are_processes_that_take_closures_and_all_kinds_of_variable(tmp_path):
    def f(n, pick):
        (tmp_path / str(os.getpid())).touch()
        while len(list(tmp_path.iterdir())) < 2:
            time.sleep(0.01)
        assert type(n) is int
        return pick(n, 1), [2 - n]

    space = {"n": asktell.Integer(0, 3), "pick": asktell.Choice([max, min])}
    result = asktell.minimize(f, space, workers=2, n_constraints=1)
    assert (result.reason, result.nfev, result.fun) == ("exhausted", 8, 1)
    assert result.params["pick"] is min
    pids = {file.name for file in tmp_path.iterdir()}
    assert len(pids - {str(os.getpid())}) == 2
    assert all(map(is_gone, pids))


def test_a_time_limit_ends_the_evaluation_with_its_children(tmp_path):
    def f(x):
        if x[0] == 0:
            child = subprocess.Popen(["sleep", "600"], start_new_session=True)
            (tmp_path / "child").write_text(str(child.pid))
            child.wait()
        return 1.0

    study = tmp_path / "s.db"
    result = asktell.minimize(f, BOX, "de", x0=[0, 0], timeout=1, max_evals=3, study=study)
    assert (result.nfev, result.nfail) == (3, 1)
    assert errors(study) == ["Timed out after 1 s."]
    assert is_gone((tmp_path / "child").read_text())


def test_a_point_that_kills_its_worker_is_tried_twice_and_then_fails(tmp_path):
    def f(x):
        return os.kill(os.getpid(), signal.SIGKILL) if x[0] == 0 else 1.0

    study = tmp_path / "s.db"
    result = asktell.minimize(f, BOX, "de", x0=[0, 0], timeout=60, max_evals=3, study=study)
    assert (result.nfev, result.nfail) == (3, 1)
    assert [error[:33] for error in errors(study)] == ["The worker was killed by signal 9"] * 2


def test_an_exception_comes_back_with_its_type_and_traceback():
    with pytest.raises(ZeroDivisionError) as caught:
        asktell.minimize(lambda x: 1 / 0, BOX, timeout=60)
    assert "in <lambda>" in caught.value.__notes__[0]


def test_an_objective_that_cannot_be_sent_is_explained():
    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"cannot be sent.*ThreadPoolExecutor"):
        asktell.minimize(lambda x: lock and bowl(x), BOX, workers=2)


HANGING = """
import os, pathlib, signal, time, asktell
signal.signal(signal.SIGINT, signal.default_int_handler)
def f(x):
    if x[0] != 0:
        pathlib.Path(f"{os.getpid()}.pid").touch()
        time.sleep(600)
    return 1.0
result = asktell.minimize(f, [(-5, 5)] * 2, "de", x0=[0, 0], workers=2, study="s.db")
print(result.reason, result.nfev)
"""


@pytest.mark.parametrize(("number", "printed"), [(signal.SIGINT, "user 1\n"), (signal.SIGKILL, "")])
def test_no_worker_outlives_the_run_and_their_points_come_back(number, printed, tmp_path):
    (tmp_path / "script.py").write_text(HANGING)  # with no guard for __main__
    command = [sys.executable, "script.py"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
        finally:
            process.send_signal(number)
        assert process.communicate(timeout=60)[0] == printed
    wait_until(lambda: all(is_gone(file.stem) for file in tmp_path.glob("*.pid")))
    assert list(asktell.open_study(tmp_path / "s.db").ask(2).ids) == [1, 2]
