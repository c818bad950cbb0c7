"""What studies and workers deliver: ``asktell-bench measure studies PART``.

kills     runs that are killed with SIGKILL at random moments, against an unbroken one
workers   eight workers against one, with real processes that sleep
speedup   the same over BBOB functions, with the real loop on a simulated clock
latency   how long `ask`, `tell` and `status` take on the command line
"""

import argparse
import heapq
import json
import math
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import numpy as np

import asktell
from asktell._extras import require
from asktell._running.loop import Loop
from asktell._running.objective import Attempt
from asktell._running.pools import Pool
from asktell._running.teller import Policy
from asktell._shell.operations import atomically

from .._problem import Array
from .._suites.functions import rastrigin, rosenbrock

BOX = [(-5, 5)] * 10
WORKERS = 8


def _duration(x: Array) -> float:
    """From 1 to 10, even in the logarithm, and unrelated between points."""
    return 10 ** (zlib.crc32(x.tobytes()) / 2**32)


_KILLED_SCRIPT = """
import sys, time, asktell, numpy as np

def f(x):
    with open("calls", "a") as calls:
        calls.write(x.tobytes().hex() + "\\n")
    time.sleep(0.002)
    return float(np.sum(x**2 - 10 * np.cos(2 * np.pi * (x - 0.3))))

workers, evaluations = map(int, sys.argv[1:])
asktell.minimize(
    f, [(-5, 5)] * 6, seed=1, workers=workers, max_evals=evaluations, auto_stop=False, study="s.db"
)
"""


def killed_run(folder: Path, workers: int, evaluations: int, kills: int) -> tuple[Any, int, int]:
    """The run's history, how many kills struck it, and how many evaluations were repeated."""
    command = [sys.executable, "-c", _KILLED_SCRIPT, str(workers), str(evaluations)]
    folder.mkdir()
    (calls := folder / "calls").touch()
    rng, struck = np.random.default_rng(0), 0
    line = 6 * 16 + 1  # bytes
    for moment in np.sort(rng.integers(1, int(0.9 * evaluations), kills)):
        goal = max(moment * line, calls.stat().st_size + 1)
        with subprocess.Popen(command, cwd=folder) as process:
            while calls.stat().st_size < goal and process.poll() is None:
                time.sleep(0.002)
            time.sleep(rng.uniform(0, 0.01))  # so as to land in asks, tells and commits alike
            process.kill()
        struck += process.returncode < 0
    subprocess.run(command, cwd=folder, check=True)
    history = asktell.open_study(folder / "s.db").history
    return history, struck, len(calls.read_text().split()) - len(history)


def kills(folder: Path) -> None:
    unbroken, _, _ = killed_run(folder / "unbroken", 1, 1000, kills=0)
    history, struck, repeated = killed_run(folder / "one", 1, 1000, kills=50)
    same = np.array_equal(history.x, unbroken.x) and np.array_equal(history.fun, unbroken.fun)
    print(f"1 worker: {struck} kills, {repeated} repeated, same history as unbroken: {same}")
    history, struck, repeated = killed_run(folder / "four", 4, 1000, kills=50)
    print(f"4 workers: {struck} kills, {repeated} repeated, {len(history)} of 1000 recorded")


def workers(folder: Path, shortest: float) -> None:
    def f(x: Array) -> float:
        start = time.time()
        time.sleep(shortest * _duration(x))
        value = float(rosenbrock(x))
        with (folder / "times").open("a") as times:
            times.write(f"{start} {time.time()} {value}\n")
        return value

    seconds, target = {}, 1e-3
    for count in (1, WORKERS):
        start, study = time.time(), folder / f"{count}.db"
        result = asktell.minimize(f, BOX, workers=count, target=target, study=study, seed=1)
        began, ended, values = np.loadtxt(folder / "times").T
        (folder / "times").unlink()
        reached = ended[values <= target].min(initial=math.inf)
        seconds[count] = reached - start
        busy = (np.minimum(ended, reached) - began).clip(0).sum() / count / seconds[count]
        cost = f"{seconds[count]:.1f} s and {result.nfev} evaluations"
        print(f"{count} workers: {target:g} after {cost}, busy {busy:.0%}", flush=True)
    print(f"{seconds[1] / seconds[WORKERS]:.2f} times sooner")


class SimulatedPool(Pool):
    """Jobs that take `duration` on a clock of their own, until a value reaches the target."""

    def __init__(
        self, f: Callable[[Array], float], target: float, duration: Callable[[Array], float]
    ) -> None:
        self._f, self._target, self._duration = f, target, duration
        self._jobs: list[tuple[float, int, float, Future[Attempt]]] = []
        self._now = self.busy = 0.0
        self.reached = math.inf

    def submit(self, batch: asktell.Batch) -> Future[Attempt]:
        future: Future[Attempt] = Future()
        x = batch.x[0]
        heapq.heappush(
            self._jobs, (self._now + self._duration(x), batch.ids[0], self._f(x), future)
        )
        return future

    def wait(self, seconds: float) -> None:
        step = min(seconds, self._jobs[0][0] - self._now)
        self.busy += step * len(self._jobs) if self._now < self.reached else 0
        self._now += step
        if self._jobs[0][0] <= self._now + 1e-9:
            *_, value, future = heapq.heappop(self._jobs)
            future.set_result(Attempt(value, None, 0))
            if value <= self._target:
                self.reached = min(self.reached, self._now)

    def clock(self) -> float:
        return self._now


def simulate(method: str, function: int, instance: int, error: float, count: int) -> SimulatedPool:
    f = require("cocoex", "bench").BareProblem("bbob", function, len(BOX), instance)
    pool = SimulatedPool(f, target := f.best_value() + error, lambda x: _duration(x) / 5)
    limits = {"target": target, "max_evals": 20_000, "auto_stop": False}
    optimizer = asktell.create(method, BOX, seed=instance, workers=count, **limits)
    Loop(optimizer, Policy()).run_on(pool, count)
    return pool


def speedup() -> None:
    errors = {2: 1e-3, 6: 1e-1, 8: 1e-3, 10: 1e-3, 14: 1e-3, 15: 20, 17: 1, 19: 3}
    for method in ("auto", "cmaes"):
        ratios, shares = [], []
        for function, error in errors.items():
            one, many = (
                [simulate(method, function, instance, error, count) for instance in range(1, 6)]
                for count in (1, WORKERS)
            )
            times = [statistics.median(pool.reached for pool in each) for each in (one, many)]
            ratios.append(times[0] / times[1])
            shares.append(
                statistics.fmean(p.busy / WORKERS / min(p.reached, p.clock()) for p in many)
            )
            task = f"{method} f{function} to {error:g}"
            print(f"{task}: {ratios[-1]:.2f} times sooner, busy {shares[-1]:.0%}", flush=True)
        mean = statistics.geometric_mean(ratios)
        print(
            f"{method}: geometric mean {mean:.2f}, busy {statistics.fmean(shares):.0%}", flush=True
        )


def _command(*words: object) -> tuple[str, float, float]:
    """What the command printed, and its seconds on the clock and on the processor."""
    before, start = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    command = [sys.executable, "-m", "asktell", *map(str, words)]
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return output, time.perf_counter() - start, sum(after[:2]) - sum(before[:2])


def latency(folder: Path) -> None:
    """At the end of a step, the worst case: `status` and `ask` must replay since the checkpoint."""
    study, copy = folder / "s.db", folder / "copy.db"
    optimizer = asktell.create("auto", BOX, seed=1, auto_stop=False, max_evals=10**6, study=study)
    told = 0
    for size in (500, 2000, 20_000):
        with atomically(optimizer):  # one commit
            while told < size:
                batch = optimizer.ask()
                optimizer.tell(batch, rastrigin(batch.x - np.linspace(-2, 3, len(BOX))))
                told += len(batch)
        runs = []
        for _ in range(3):
            shutil.copy(study, copy)
            status, ask = _command("status", copy), _command("ask", copy)
            runs.append([status, ask, _command("tell", copy, json.loads(ask[0])["id"], 1.5)])
        for name, each in zip(("status", "ask", "tell"), zip(*runs, strict=True), strict=True):
            wall, cpu = (statistics.median(run[i] for run in each) for i in (1, 2))
            print(f"{told} evaluations, {name}: {wall:.2f} s ({cpu:.2f} s of CPU)")
        print(f"{told} evaluations: {study.stat().st_size / 1e6:.1f} MB", flush=True)


def main(arguments: list[str]) -> None:
    parts: dict[str, Callable[[Path], None]] = {
        "kills": kills,
        "workers": lambda folder: workers(folder, given.seconds),
        "speedup": lambda folder: speedup(),
        "latency": latency,
    }
    parser = argparse.ArgumentParser(
        "asktell-bench measure studies",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("part", choices=parts)
    parser.add_argument("--seconds", type=float, default=0.3, help="the shortest sleep of workers")
    given = parser.parse_args(arguments)
    with tempfile.TemporaryDirectory() as folder:
        parts[given.part](Path(folder))
