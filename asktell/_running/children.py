"""Processes that end together with all that they started, even if this one is killed."""

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import psutil

# Seconds from SIGTERM to SIGKILL. An srun that is killed before a busy controller has answered it
# leaves its job in the queue.
_GRACE = 10.0
_REMINDER = 1.0  # seconds between further signals to srun, which may miss one while it submits

# Reads which process groups are alive. Its input ends when its parent does, however that happens.
_GUARD = """
import os, signal, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
groups = set()
for line in sys.stdin:
    groups ^= {int(line)}

def send(number):
    for group in list(groups):
        try:
            os.killpg(group, number)
        except OSError:
            groups.remove(group)

send(signal.SIGTERM)
deadline = time.monotonic() + float(sys.argv[1])
while groups and time.monotonic() < deadline:
    time.sleep(0.01)
    send(0)
send(signal.SIGKILL)
"""


class Children:
    """Starts each process in a session of its own, out of reach of the terminal's Ctrl-C."""

    def __init__(self) -> None:
        if os.name != "posix":
            raise OSError(
                "Worker processes, time limits and `asktell run` need Linux, macOS or WSL. "
                "Here, pass executor=ProcessPoolExecutor(...), or use ask and tell."
            )
        self.closed = False
        self._lock = threading.Lock()
        self._alive: set[subprocess.Popen[bytes]] = set()
        self._guard = subprocess.Popen(
            [sys.executable, "-I", "-S", "-c", _GUARD, str(_GRACE)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,  # it may outlive us, and must not hold our pipes open
            stderr=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )

    def start(self, command: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self.closed:
                raise InterruptedError("The run is over.")
            process = subprocess.Popen(command, start_new_session=True, **options)
            self._alive.add(process)
            self._report(process)
        return process

    def end(self, *processes: "subprocess.Popen[bytes]") -> None:
        """End the processes' groups, and those of their descendants that have left the groups."""
        with self._lock:
            ours = self._alive.intersection(processes)
            self._alive -= ours
        family = [member for each in ours if each.poll() is None for member in _family(each.pid)]
        groups = {process.pid for process in ours}
        for number in (signal.SIGTERM, signal.SIGKILL):
            for group in groups:
                with suppress(OSError):
                    os.killpg(group, number)
            for member in family:
                with suppress(psutil.Error, OSError):
                    if os.getpgid(member.pid) not in groups:  # or it would get the signal twice
                        member.send_signal(number)
            _await_end(family)
        for process in ours:
            process.wait()
            self._report(process)

    def close(self) -> None:
        with self._lock:
            self.closed = True
            alive = list(self._alive)
        try:
            self.end(*alive)
        finally:
            if self._guard.returncode is None:
                self._guard.communicate()

    def _report(self, process: "subprocess.Popen[bytes]") -> None:
        assert self._guard.stdin is not None
        with suppress(OSError, ValueError):  # the guard is only a safety net
            self._guard.stdin.write(b"%d\n" % process.pid)


def how_it_ended(code: int) -> str:
    if code >= 0:
        return f"exited with code {code}"
    return f"was killed by signal {-code} ({signal.strsignal(-code)})"


def _family(pid: int) -> list[psutil.Process]:
    try:
        head = psutil.Process(pid)
        return [head, *head.children(recursive=True)]
    except psutil.Error:
        return []


def _await_end(family: list[psutil.Process]) -> None:
    """Only srun is signalled again, since a second signal may keep others from tidying up."""
    start = reminded = time.monotonic()
    while any(map(_is_running, family)) and time.monotonic() < start + _GRACE:
        time.sleep(0.01)
        if time.monotonic() > reminded + _REMINDER:
            reminded = time.monotonic()
            for member in family:
                with suppress(psutil.Error):
                    if member.name() == "srun":
                        member.terminate()


def _is_running(process: psutil.Process) -> bool:
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
