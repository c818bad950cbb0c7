"""Tells a program that was ended from outside from one that has finished or failed.

The exit code does not show it: `srun` passes on the 0 of a solver that catches SIGTERM and leaves
its latest value. So Slurm's notices are looked for in the output.
"""

import os
import re
import signal
import time

from ..._running.children import how_it_ended
from ..._running.objective import Attempt, Cancelled, EvaluationFailed, TimedOut, WorkerDied

_NOTICE = re.compile(
    rb"\*\*\* (?:STEP|JOB) \S+ ON \S+ CANCELLED AT (?P<detail>.*)\*\*\*"
    rb"|srun: Job step aborted"
    rb"|srun: Job allocation \d+ has been revoked"
    rb"|srun: error: Node failure on"
    rb"|srun: error: .*Job/step already completing or completed"
)
# With --kill-on-bad-exit, a task that fails makes Slurm cancel the others.
_FAILED_TASK = re.compile(rb"srun: error: \S+ tasks? [-,\d]+: (?!Terminated|Killed)")
_SHARE, _LONGEST_WAIT, _WAIT_IF_ENDED = 0.1, 0.5, 2.0  # of a trial's time; seconds


def failure_of(code: int, output: bytes) -> EvaluationFailed | None:
    """Why the program's results cannot be used, from its exit code and what it printed."""
    cause, notices = f"The program {how_it_ended(code)}.", list(_NOTICE.finditer(output))
    if not notices:
        if _is_signal(code, signal.SIGTERM):
            return WorkerDied(cause)
        return EvaluationFailed(cause) if code else None
    if code and _FAILED_TASK.search(output, 0, notices[0].start()):
        return EvaluationFailed(cause)
    if any(b"TIME LIMIT" in (each["detail"] or b"") for each in notices):
        return TimedOut("Slurm ended the program at its time limit.")
    if _is_signal(code, signal.SIGKILL):  # which a program may ask for, as by MPI_Abort
        return WorkerDied("Slurm killed the program.")
    return Cancelled("Slurm cancelled the program.")


def await_own_end(attempt: Attempt) -> None:
    """Within a Slurm job, let the signal arrive that may have ended the program too.

    When that job ends, all its processes get SIGTERM, in no fixed order. The loop takes no attempt
    that comes in after its own signal.
    """
    if "SLURM_JOB_ID" in os.environ:
        is_ended = isinstance(attempt.error, Cancelled | TimedOut | WorkerDied)
        time.sleep(_WAIT_IF_ENDED if is_ended else min(_SHARE * attempt.seconds, _LONGEST_WAIT))


def _is_signal(code: int, number: int) -> bool:
    """As the system reports it, or as a shell and `srun` do."""
    return code in (-number, 128 + number)
