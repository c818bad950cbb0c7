"""Programs that are ended from outside. The notices are those that Slurm 22.05 printed."""

import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from processes import is_gone, wait_until

from asktell._cli.program import endings
from asktell._running import children
from asktell._running.loop import Loop
from asktell._running.objective import Cancelled, EvaluationFailed, TimedOut, WorkerDied

STEP = "slurmstepd-node: error: *** STEP 4.0 ON node CANCELLED AT 2026-12-25T16:11:39 {}***\n"
ABORTED = "srun: Job step aborted: Waiting up to 32 seconds for job step to finish.\n"
CANCELLED = ABORTED + STEP.format("")
TASK = "srun: error: node: task 0: {}\n"
UNALLOCATED = "srun: error: Unable to allocate resources: Job/step already completing or completed"


def outcomes(cli):
    return [each["value"] for each in cli("export", "p.toml", "--format", "jsonl").records]


def tries():
    return len(list(Path("p-trials").iterdir()))


@pytest.mark.parametrize(
    ("code", "output", "kind"),
    [
        (0, "srun: job 4 queued and waiting for resources\n", type(None)),
        (0, "step 4 CANCELLED AT t = 0.3\n", type(None)),
        (3, TASK.format("Exited with exit code 3"), EvaluationFailed),
        (137, TASK.format("Killed"), EvaluationFailed),
        (143, TASK.format("Exited with exit code 3") + STEP.format(""), EvaluationFailed),
        (0, CANCELLED, Cancelled),
        (0, STEP.format(""), Cancelled),
        (143, CANCELLED + TASK.format("Terminated"), Cancelled),
        (1, CANCELLED + TASK.format("Exited with exit code 1"), Cancelled),
        (0, STEP.format("DUE TO PREEMPTION "), Cancelled),
        (0, "srun: error: Node failure on node\n", Cancelled),
        (1, "srun: Job allocation 12 has been revoked\n", Cancelled),
        (1, UNALLOCATED, Cancelled),
        (0, ABORTED + STEP.format("DUE TO TIME LIMIT "), TimedOut),
        (137, CANCELLED + TASK.format("Killed"), WorkerDied),
        (143, "", WorkerDied),
        (-15, "", WorkerDied),
    ],
)
def test_how_a_program_ended(code, output, kind):
    assert type(endings.failure_of(code, output.encode())) is kind


@pytest.mark.parametrize("stream", [1, 2])
def test_the_value_of_a_cancelled_program_is_not_read(cli, problem, stream):
    problem(f"mkdir ../../once && echo '{CANCELLED}' >&{stream} && echo -1 || echo 4")
    assert "will be tried again: Slurm cancelled the program." in cli("run", "p.toml").err
    assert outcomes(cli) == [4]


@pytest.mark.parametrize(
    ("script", "count"),
    [
        (f"echo '{CANCELLED}' >&2", 4),
        ("kill $$", 2),
        (f"echo '{STEP.format('DUE TO TIME LIMIT ')}' >&2", 1),
    ],
)
def test_a_point_that_is_always_ended_fails_at_last(cli, problem, script, count):
    problem(f"echo -1; {script}")
    cli("run", "p.toml", code=5)
    assert (outcomes(cli), tries()) == ([None], count)


@pytest.mark.long
def test_a_cancelled_check_does_not_pass_for_a_changed_program(cli, problem):
    problem("echo 4")
    cli("run", "p.toml")
    problem(f"mkdir ../../once && echo '{CANCELLED}' >&2 && echo -1 || echo 4")
    cli("run", "p.toml", "--max-evals", 2)
    assert Path("once").exists()
    assert outcomes(cli) == [4, 4]


@pytest.mark.parametrize(("ends_first", "told"), [(True, [4]), (False, [])])
def test_only_a_value_from_before_sigterm_counts(cli, problem, monkeypatch, ends_first, told):
    """The signal finds the loop busy, so the program ends before the loop can end it."""
    problem("until [ -e ../../go ]; do sleep 0.01; done; echo 4")
    submit = Loop._submit

    def submit_and_signal(loop, pool, job):
        submit(loop, pool, job)
        (future,) = loop._jobs
        steps = [lambda: signal.raise_signal(signal.SIGTERM), Path("go").touch, future.result]
        for step in steps[ends_first:] + steps[:ends_first]:
            step()

    monkeypatch.setattr(Loop, "_submit", submit_and_signal)
    cli("run", "p.toml", code=None)
    assert outcomes(cli) == told


@pytest.mark.parametrize("script", ["echo -1", f"echo '{STEP.format('DUE TO TIME LIMIT ')}'"])
def test_in_a_job_the_signal_may_come_after_the_programs_end(cli, problem, monkeypatch, script):
    class Clock:
        def sleep(seconds):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGTERM)
            wait_until(lambda: closed)

    closed, close = [], children.Children.close
    monkeypatch.setattr(children.Children, "close", lambda self: closed.append(close(self)))
    monkeypatch.setattr(endings, "time", Clock)
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    problem(script)
    cli("run", "p.toml", code=130)
    assert outcomes(cli) == []


@pytest.mark.long
@pytest.mark.parametrize(("name", "is_reminded"), [("srun", True), ("mpirun", False)])
def test_only_srun_gets_a_second_sigterm(cli, problem, monkeypatch, name, is_reminded):
    monkeypatch.setattr(children, "_GRACE", 2)
    Path(name).symlink_to(shutil.which("sh"))
    problem(
        "trap \"trap 'touch reminded; exit' TERM\" TERM; while true; do sleep 0.1; done",
        f'command = "./{name} sim.sh {{x}}"\ntimeout = 1',
    )
    cli("run", "p.toml", code=5)
    assert Path("p-trials/000000/reminded").exists() == is_reminded


@pytest.mark.long
def test_a_launcher_has_some_seconds_to_withdraw_its_job(cli, problem):
    problem("trap 'sleep 3; touch withdrawn; exit' TERM; sleep 600 & wait", "timeout = 1")
    cli("run", "p.toml", code=5)
    assert Path("p-trials/000000/withdrawn").exists()


@pytest.mark.long
@pytest.mark.parametrize("reaction", ["sleep 0.2; touch tidied; exit", "touch tidied"])
def test_after_sigkill_the_program_may_tidy_up_but_not_go_on(cli, problem, reaction):
    problem(
        f"exec 2> /dev/null; trap '{reaction}' TERM; echo $$ > pid; mv pid child\n"
        "while true; do sleep 0.1; done"
    )
    child = Path("p-trials/000000/child")
    with subprocess.Popen([sys.executable, "-m", "asktell", "run", "p.toml", "--quiet"]) as process:
        try:
            wait_until(lambda: child.exists() and child.with_name("stdout.txt").exists())
        finally:
            process.kill()
    wait_until(lambda: is_gone(child.read_text()))
    assert child.with_name("tidied").exists()
