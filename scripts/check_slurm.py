"""Run the manual's recipes for clusters on a real Slurm, and end their jobs midway.

It needs Debian's slurmctld, slurmd, slurm-client and munge, and dask-jobqueue. It starts a cluster
of its own on loopback, and takes about eight minutes. Arguments choose checks by their names.

The simulator prints a value that is too good before its true one, as a solver's log may. After each
check the queue must be empty, and the study must hold only true values. A point whose job was ended
must have one too, unless it ran out of time or failed by itself.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from local_slurm import empty_queue, local_slurm, queue, slurm, wait_for

WORKERS, EVALS = 4, 16
ASKTELL = [sys.executable, "-m", "asktell"]
PROBLEM = """
[variables]
a = [-5, 5]
b = [-5, 5]

[program]
command = "{launcher} sh sim.sh {{a}} {{b}} {{problem.folder}}"
workers = {workers}
{more}

[search]
seed = 1
max_evals = {evals}
"""
# If it finds a file `hold`, it hangs until there is one named `release`. At SIGTERM, every other
# one then exits with 0, as a solver does that saves its state.
SIMULATOR = """
echo -1
echo >> "$3/started"
if [ -e "$3/hold" ]; then
    echo "$1 $2" >> "$3/held"
    [ $(grep -nxF -- "$1 $2" "$3/held" | awk -F: 'END { print $1 % 2 }') = 0 ] && trap 'exit 0' TERM
    until [ -e "$3/release" ]; do sleep 0.5; done
fi
sleep 0.3
awk -v a="$1" -v b="$2" 'BEGIN { printf "%.17g\\n", (a - 1) ^ 2 + (b - 2) ^ 2 }'
echo "$1 $2" >> "$3/finished"
"""
BATCH = f"""#!/bin/sh
#SBATCH --ntasks={WORKERS}
exec {" ".join(ASKTELL)} run p.toml
"""
DASK = f"""
import os, subprocess
import asktell
from dask_jobqueue import SLURMCluster
from distributed import Client

folder = os.getcwd()

def f(x):
    command = ["sh", f"{{folder}}/sim.sh", *map(str, x), folder]
    return float(subprocess.run(command, capture_output=True, check=True).stdout.split()[-1])

loopback = dict(
    scheduler_options=dict(host="127.0.0.1", dashboard_address="127.0.0.1:0"),
    worker_extra_args=["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"],
)
with SLURMCluster(cores=2, processes=2, memory="2GB", walltime="12:00:00", **loopback) as cluster:
    cluster.scale(jobs=2)
    with Client(cluster) as client:
        asktell.minimize(
            f, [(-5, 5)] * 2, executor=client, workers={WORKERS}, study="p.db", max_evals={EVALS}
        )
"""


def require(is_true: object, fault: str) -> None:
    if not is_true:
        raise SystemExit(f"FAILED: {fault}.")


def set_up(folder: Path, launcher: str = "srun", more: str = "", evals: int = EVALS) -> None:
    settings = {"launcher": launcher, "more": more, "workers": WORKERS, "evals": evals}
    (folder / "p.toml").write_text(PROBLEM.format(**settings))
    for name, text in {"sim.sh": SIMULATOR, "job.sh": BATCH, "held": "", "finished": ""}.items():
        (folder / name).write_text(text)


def points(file: Path) -> list[tuple[float, ...]]:
    return [tuple(map(float, line.split())) for line in file.read_text().splitlines()]


@contextmanager
def running(folder: Path, *command: str, code: int = 0) -> Iterator[subprocess.Popen[bytes]]:
    """By default `asktell run`. It must end with that code, and leave no job behind."""
    with (folder / "log").open("a") as log:
        process = subprocess.Popen(
            command or [*ASKTELL, "run", "p.toml"],
            cwd=folder,
            stdout=log,
            stderr=log,
            preexec_fn=partial(signal.signal, signal.SIGINT, signal.default_int_handler),
        )
    try:
        yield process
        wait_for(lambda: process.poll() is not None, "the run to end", 150)
    finally:
        process.kill()
        process.wait()
    said = (folder / "log").read_text()[-2000:]
    require(process.returncode == code, f"the run exited with {process.returncode}:\n{said}")
    wait_for(lambda: not queue(), "the run's jobs to leave the queue", 20)


def hold(folder: Path, after: int = WORKERS) -> None:
    """Return when, after that many values, a simulation hangs in each worker."""
    wait_for(lambda: len(points(folder / "finished")) >= after, "the first values")
    goal = len(points(folder / "held")) + WORKERS
    (folder / "hold").touch()
    wait_for(lambda: len(points(folder / "held")) == goal, "a simulation in each worker")
    (folder / "hold").unlink()
    time.sleep(3)  # or they would be younger than any real simulation


def records(folder: Path) -> list[dict]:
    lines = slurm(*ASKTELL, "export", "p.db", "--format", "jsonl", folder=folder).splitlines()
    return list(map(json.loads, lines))


def all_is_true(folder: Path) -> str:
    values = {tuple(each["params"].values()): each["value"] for each in records(folder)}
    failed = sum(value is None for value in values.values())
    false = sum(
        value is not None and abs(value - (a - 1) ** 2 - (b - 2) ** 2) > 1e-9
        for (a, b), value in values.items()
    )
    require(not (failed or false), f"{failed} points count as failed, {false} have false values")
    require(len(values) == EVALS, f"{len(values)} points are recorded")
    held, finished = points(folder / "held"), points(folder / "finished")
    require(values.keys() >= {*held, *finished}, "a point is lost")
    require(len(finished) == len(set(finished)), "a point that had finished was run again")
    ended = (folder / "started").read_text().count("\n") - len(finished)
    return f"{ended} simulations ended midway, {len(values)} true values"


def all_failed(folder: Path, cause: str) -> str:
    errors = [each["error"] or "" for each in records(folder)]
    require(errors and all(cause in each for each in errors), f"the causes are {errors}")
    return f"{len(errors)} trials failed, each with {cause!r}"


def srun_cancelled(folder: Path) -> str:
    set_up(folder)
    with running(folder):
        hold(folder)
        slurm("scancel", *queue())
    return all_is_true(folder)


def srun_cancelled_in_the_queue(folder: Path) -> str:
    set_up(folder)
    blocker = slurm("sbatch", "--parsable", "--exclusive", "--wrap=sleep 600", folder=folder)
    with running(folder):
        wait_for(lambda: len(queue("pending")) == WORKERS and queue("running"), "waiting jobs")
        slurm("scancel", *queue("pending"))
        slurm("scancel", blocker)
    return all_is_true(folder)


def srun_preempted(folder: Path) -> str:
    """The same points, twice."""
    set_up(folder)
    urgent = ["srun", "--partition=urgent", "--exclusive", "touch", "hold"]
    with running(folder):
        hold(folder)
        slurm(*urgent, folder=folder)
        wait_for(lambda: len(points(folder / "held")) == 2 * WORKERS, "the second tries")
        slurm(*urgent[:3], "rm", "hold", folder=folder)
    return all_is_true(folder)


def srun_on_a_failing_node(folder: Path) -> str:
    set_up(folder)
    with running(folder):
        hold(folder)
        slurm("scontrol", "update", "nodename=node", "state=down", "reason=check")
        time.sleep(3)
        slurm("scontrol", "update", "nodename=node", "state=resume")
    return all_is_true(folder)


def srun_at_its_time_limit(folder: Path) -> str:
    set_up(folder, "srun --time=1", evals=WORKERS)
    with running(folder, code=5):
        hold(folder, after=0)
    return all_failed(folder, "time limit")


def srun_with_a_failing_task(folder: Path) -> str:
    """Slurm cancels the other task, but that is the point's fault, and not worth another try."""
    set_up(folder, "srun --ntasks=2 --kill-on-bad-exit", evals=WORKERS)
    (folder / "sim.sh").write_text('[ "$SLURM_PROCID" = 0 ] && exec sleep 600; sleep 1; exit 3')
    with running(folder, code=5):
        pass
    tries = len(list(folder.glob("p-trials/*")))
    require(tries == WORKERS, f"{WORKERS} points took {tries} tries")
    return all_failed(folder, "exited with code")


def srun_timed_out(folder: Path) -> str:
    """Two jobs fit on the node, so the others time out in the queue."""
    set_up(folder, "srun --cpus-per-task=4", "timeout = 3", evals=WORKERS)
    (folder / "hold").touch()
    with running(folder, code=5):
        wait_for(lambda: queue("pending") and points(folder / "held"), "jobs in both states")
    return all_failed(folder, "Timed out")


def srun_timed_out_as_it_starts(folder: Path) -> str:
    """While srun submits its job, it may miss a signal."""
    set_up(folder, "srun", "timeout = 0.03", evals=100)
    blocker = slurm("sbatch", "--parsable", "--exclusive", "--wrap=sleep 600", folder=folder)
    wait_for(lambda: queue("running"), "the node to be taken")
    with running(folder, code=5) as process:
        process.wait()
        wait_for(lambda: queue() == [blocker], "the run's jobs to leave the queue", 20)
        slurm("scancel", blocker)
    return all_failed(folder, "Timed out")


def signalled(folder: Path, number: int, code: int, busy_for: float = 0) -> str:
    """Two jobs run and two wait. The controller may be too busy to answer for some seconds."""
    set_up(folder, "srun --cpus-per-task=4")
    (folder / "hold").touch()
    controller = int((Path(os.environ["SLURM_CONF"]).parent / "slurmctld.pid").read_text())
    with running(folder, code=code) as process:
        wait_for(lambda: len(points(folder / "held")) == len(queue("pending")) == 2, "four jobs")
        try:
            os.kill(controller, signal.SIGSTOP if busy_for else 0)
            process.send_signal(number)
            time.sleep(busy_for)
        finally:
            os.kill(controller, signal.SIGCONT)
    (folder / "hold").unlink()
    with running(folder):
        pass
    return all_is_true(folder)


def in_a_batch_job(folder: Path, launcher: str, is_cancelled: bool) -> str:
    """`asktell run` is itself in a job, which is ended and then submitted again."""
    set_up(folder, launcher)
    job = slurm("sbatch", "--parsable", "--time=1", "job.sh", folder=folder)
    hold(folder)
    if is_cancelled:
        slurm("scancel", job)
    wait_for(lambda: not queue(), "the job to end", 150)
    with running(folder, "sbatch", "--wait", "job.sh"):
        pass
    return all_is_true(folder)


def dask_cancelled(folder: Path) -> str:
    """One of the two jobs is cancelled, and the other takes over its evaluations."""
    set_up(folder)
    with running(folder, sys.executable, "-c", DASK):
        hold(folder)
        slurm("scancel", queue()[0])
        wait_for(lambda: len(queue()) == 1, "the job to end")
        (folder / "release").touch()
    return all_is_true(folder)


def dask_interrupted(folder: Path) -> str:
    set_up(folder)
    with running(folder, sys.executable, "-c", DASK) as process:
        hold(folder)
        process.send_signal(signal.SIGINT)
    with running(folder, sys.executable, "-c", DASK):
        pass
    return all_is_true(folder)


STEP = "srun --ntasks=1 --exact"
CHECKS: dict[str, Callable[[Path], str]] = {
    "dask-cancelled": dask_cancelled,
    "dask-ctrl-c": dask_interrupted,
    "srun-cancelled": srun_cancelled,
    "srun-cancelled-in-queue": srun_cancelled_in_the_queue,
    "srun-preempted": srun_preempted,
    "srun-failing-task": srun_with_a_failing_task,
    "srun-timeout": srun_timed_out,
    "srun-timeout-at-start": srun_timed_out_as_it_starts,
    "srun-time-limit": srun_at_its_time_limit,
    "srun-ctrl-c": partial(signalled, number=signal.SIGINT, code=130),
    "srun-ctrl-c-busy": partial(signalled, number=signal.SIGINT, code=130, busy_for=5),
    "srun-sigkill": partial(signalled, number=signal.SIGKILL, code=-signal.SIGKILL),
    "sbatch-cancelled": partial(in_a_batch_job, launcher="", is_cancelled=True),
    "sbatch-steps-cancelled": partial(in_a_batch_job, launcher=STEP, is_cancelled=True),
    "sbatch-steps-wall-time": partial(in_a_batch_job, launcher=STEP, is_cancelled=False),
    "srun-node-failure": srun_on_a_failing_node,
}


def main() -> None:
    names = sys.argv[1:] or list(CHECKS)
    if unknown := set(names) - CHECKS.keys():
        raise SystemExit(f"There is no check {min(unknown)}. Choose from {', '.join(CHECKS)}.")
    failures = 0
    with tempfile.TemporaryDirectory() as scratch, local_slurm():
        print(slurm("sinfo", "--version"), flush=True)
        for name in names:
            try:
                outcome = CHECKS[name](Path(tempfile.mkdtemp(dir=scratch)))
            except SystemExit as failure:
                outcome, failures = str(failure), failures + 1
                empty_queue()
            print(f"{name}: {outcome}", flush=True)
    raise SystemExit(f"{failures} of {len(names)} checks failed." if failures else 0)


if __name__ == "__main__":
    main()
