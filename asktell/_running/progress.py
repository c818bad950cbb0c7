"""Progress on standard error: a live line on a terminal, plain lines in a log."""

import math
import sys
import time
from datetime import timedelta

from .._shell.operations import Result, Run, atomically, frontier_of, growth
from .._shell.optimizer import Optimizer
from .._text import printable, shorten

_COLUMNS, _CLOCK = 80, 11
_LATELY, _LATEST_SHARE = 10, 0.2  # designs over which a front's growth is shown, if that is more
_REST = 10  # times as long as an update took must pass before the next


class Display:
    """Shows nothing."""

    def update(self, running: int) -> None:
        """Called after every evaluation, and now and then while waiting for one."""

    def say(self, text: str) -> None:
        """Show a line that stays."""

    def close(self, result: Result | None) -> None:
        """The run is over, with this result unless an error ended it."""


class _Lines(Display):
    interval = 5.0  # seconds between updates, at least

    def __init__(self, optimizer: Optimizer) -> None:
        self._optimizer = optimizer
        self._started, self._shown = time.monotonic(), -math.inf
        self._last, self._rest = "", 0.0

    def update(self, running: int) -> None:
        if time.monotonic() - self._shown >= max(self.interval, self._rest):
            result, phase, start = self._optimizer.result, self._optimizer.phase, time.monotonic()
            summary = _summary(self._optimizer, result, phase, running)
            self._rest = _REST * (time.monotonic() - start)
            self._show(summary)

    def say(self, text: str) -> None:
        clock = f"[{self._clock()}] "
        for line in text.split("\n"):
            print(clock + _fitted(line, _COLUMNS - len(clock)), file=sys.stderr, flush=True)

    def close(self, result: Result | None) -> None:
        if result:
            self.say(_summary(self._optimizer, result, f"ended: {result.reason}", 0))

    def _show(self, summary: str) -> None:
        if summary != self._last:
            self._last, self._shown = summary, time.monotonic()
            self.say(summary)

    def _clock(self) -> timedelta:
        return timedelta(seconds=int(time.monotonic() - self._started))


class _Live(_Lines):
    interval = 0.1

    def __init__(self, optimizer: Optimizer) -> None:
        from rich.console import Console
        from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

        super().__init__(optimizer)
        self._bar = Progress(
            SpinnerColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=sys.stdout.isatty(),
        )
        self._task = self._bar.add_task("starting", total=None)

    def close(self, result: Result | None) -> None:
        self._bar.stop()
        super().close(result)

    def _show(self, summary: str) -> None:
        self._shown = time.monotonic()
        self._bar.update(
            self._task,
            description="\n".join(_fitted(line, _COLUMNS - _CLOCK) for line in summary.split("\n")),
        )
        self._bar.start()


def display_for(optimizer: Optimizer, progress: bool) -> Display:
    if not progress:
        return Display()
    return _Live(optimizer) if sys.stderr.isatty() else _Lines(optimizer)


def _summary(optimizer: Optimizer, result: Result, phase: str, running: int) -> str:
    """A line that fits beside the clock, and one more for the best point's outputs, or for how far
    a front reaches.
    """
    with atomically(optimizer) as run:
        log, cap, inherited = run.log, run.config.options.max_evals, run.progress.inherited
        best_id = run.driver.designs.best.id
        found = log.position[best_id] + 1 - inherited if best_id >= 0 else 0
        if waived := run.progress.waived:  # which of them came before the best is not known
            inherited, found = inherited + waived, 0
        reach = _reach(run) if log.outputs.n_objectives > 1 else ""
        lack = "no design checked" if run.config.has_several_runs and log.has_value else "no value"
        if result.fun is None:
            best = f"{lack} yet"
        elif log.outputs.n_objectives > 1:
            best = _front(run)
        else:
            best = f"best {result.fun:.6g}" + " (infeasible)" * bool(result.violation)
            best += f" at {found}" * (found > 0)
    parts = [f"{result.nfev - inherited}{f'/{cap}' if cap else ''} evals", best]
    parts += [f"{result.nfail} failed"] if result.nfail else []
    parts += [f"{running} running"] if running > 1 else []
    lines = [" | ".join([*parts, phase])]
    if reach:
        lines.append(f"  {reach}")
    elif isinstance(result.constraints, dict):
        lines.append(
            "  " + ", ".join(f"{name} {value:.4g}" for name, value in result.constraints.items())
        )
    return "\n".join(lines)


def _front(run: Run) -> str:
    """Its size, and the share of its hypervolume that the latest designs have brought."""
    designs, noisy = run.driver.designs, run.config.options.noisy
    if not (size := len(frontier_of(designs, noisy).ids)):
        return "none feasible yet"
    count = max(_LATELY, int(_LATEST_SHARE * len(designs.told)))
    if count >= len(designs.told):
        return f"front of {size}"
    share = growth(designs, noisy, len(designs.told) - count)
    return f"front of {size}, +{share:.1%} in the last {count * run.log.outputs.n_cases}"


def _reach(run: Run) -> str:
    """Each objective from its best on the front to its worst."""
    costs, outputs = (
        frontier_of(run.driver.designs, run.config.options.noisy).costs,
        run.log.outputs,
    )
    if not len(costs):
        return ""
    best, worst = costs.min(axis=0) * outputs.signs, costs.max(axis=0) * outputs.signs
    ends = zip(outputs.goals, best, worst, strict=True)
    return ", ".join(f"{goal.name} {a:.4g} to {b:.4g}" for goal, a, b in ends)


def _fitted(line: str, room: int) -> str:
    return shorten(printable(line.expandtabs()), room)
