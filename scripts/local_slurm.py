"""A Slurm cluster of one node, on loopback, with a configuration, key and state of its own."""

import getpass
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

# The node claims more processors than it may have, since the jobs mostly sleep.
CONFIGURATION = """
ClusterName=check
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PreemptType=preempt/partition_prio
PreemptMode=CANCEL
PartitionName=ordinary Nodes=node Default=YES
PartitionName=urgent Nodes=node PriorityTier=2
"""


def slurm(*command: str, folder: Path | None = None) -> str:
    """What one of Slurm's commands prints."""
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"FAILED: {' '.join(command)}: {done.stderr.strip()}")
    return done.stdout.strip()


def queue(states: str = "pending,running,completing") -> list[str]:
    """The ids of the jobs in those states."""
    return slurm("squeue", "--noheader", "--format=%i", f"--states={states}").split()


def wait_for(found: Callable[[], T], what: str, seconds: float = 60) -> T:
    deadline = time.monotonic() + seconds
    while not (answer := found()):
        if time.monotonic() > deadline:
            raise SystemExit(f"FAILED: waited {seconds} s for {what}.")
        time.sleep(0.2)
    return answer


@contextmanager
def local_slurm() -> Iterator[None]:
    """Within this, Slurm's commands reach this cluster and no other."""
    os.environ["PATH"] += ":/usr/sbin"
    if not all(map(shutil.which, ("munged", "slurmctld", "slurmd", "srun"))):
        raise SystemExit("Install Debian's slurmctld, slurmd, slurm-client and munge.")
    for name in [name for name in os.environ if name.startswith(("SLURM", "SBATCH", "SQUEUE"))]:
        del os.environ[name]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        os.environ["SLURM_CONF"] = str(_configure(folder))
        files = (f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed"))
        stack.enter_context(_daemon(folder, "munged", "-F", f"-S{folder}/munge.socket", *files))
        wait_for((folder / "munge.socket").exists, "munged", 10)
        stack.enter_context(_daemon(folder, "slurmctld", "-D"))
        stack.enter_context(_daemon(folder, "slurmd", "-D", "-N", "node"))
        wait_for(lambda: "idle" in slurm("sinfo", "--noheader", "--format=%T"), "the node", 30)
        stack.callback(empty_queue)
        yield


def _configure(folder: Path) -> Path:
    folder.chmod(0o711)  # munged asks this of the way to its socket
    for name in ("state", "spool"):
        (folder / name).mkdir()
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        ports = {"controller_port": a.getsockname()[1], "node_port": b.getsockname()[1]}
    host = socket.gethostname().partition(".")[0]
    text = CONFIGURATION.format(folder=folder, host=host, user=getpass.getuser(), **ports)
    (folder / "slurm.conf").write_text(text)
    return folder / "slurm.conf"


@contextmanager
def _daemon(folder: Path, *command: str) -> Iterator[None]:
    """In a session of its own, so that after Ctrl-C it is still there to cancel the jobs."""
    log = folder / f"{command[0]}.log"
    with log.open("w") as file:
        process = subprocess.Popen(command, stdout=file, stderr=file, start_new_session=True)
    try:
        yield
    finally:
        if process.poll() is not None:
            print(f"{command[0]} ended by itself:\n{log.read_text()[-2000:]}")
        process.terminate()
        process.wait()


def empty_queue() -> None:
    if jobs := queue():
        slurm("scancel", "--quiet", *jobs)
    wait_for(lambda: not queue(), "the last jobs to end")
