"""`asktell run`: the loop over a program, which pauses for a check when that is edited."""

import shlex
import signal
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from ..._checks import whole
from ..._running.children import Children
from ..._running.loop import Loop
from ..._running.objective import Attempt
from ..._running.progress import Display
from ..._running.teller import Policy, Teller
from ..._shell.operations import Result, snapshot_of
from ..._shell.optimizer import Optimizer
from ..._shell.trial import Batch
from ..files.text import say
from ..problem_file.problem import Problem
from ..problem_file.program_table import first_point, read_program
from ..program.point import Point
from ..program.pool import ProgramPool
from ..program.version import Edited, Version
from .own_files import OwnFiles
from .recheck import tried
from .revision import resumed, revised

_MOST_PAUSES = 6  # in a row without a new value, since each costs evaluations


def check(problem: Problem) -> Iterator[Attempt]:
    """Try the first point in each case, and touch no study."""
    program, x = read_program(problem), first_point(problem.config)

    def evaluate(point: Point, children: Children, folder: Path) -> Attempt:
        command = program.prepare(0, point, folder)
        say(f"running {shlex.join(command)} in {folder}")
        return program.run(children, command, point, folder)

    for point in (Point(x, case) for case in range(program.outputs.n_cases)):
        if verdict := program.derived.verdict(point):
            say(
                "the formulas rule out the first point, so the program is not run. Give another x0."
            )
        yield verdict or tried(program.retries, problem.trials, partial(evaluate, point))


def run(
    problem: Problem, overrides: dict[str, Any], revise: bool, progress: bool
) -> tuple[Optimizer, Result]:
    workers = whole("workers", overrides.get("workers", problem.config.options.workers), 1)
    own_files, optimizer, told, pauses = OwnFiles(problem.trials), None, 0, 0
    while True:
        version = Version(read_program(problem), own_files.names)
        with closing(ProgramPool(version, problem.trials, workers)) as pool:
            try:
                is_due = revise and optimizer is None
                optimizer = (revised if is_due else resumed)(problem, version, overrides)
                signals = signal.SIGINT, signal.SIGTERM, signal.SIGHUP  # Windows lacks the last
                policy = Policy(retries=version.program.retries)
                loop = Loop(optimizer, policy, pool.callback(optimizer), progress, signals)
                return optimizer, loop.run_on(pool, workers)
            except Edited as edit:
                names = ", ".join(edit.args)
        if pool.was_interrupted:  # while the loop was waiting for its last trials
            raise KeyboardInterrupt
        pauses += not own_files.try_one(version)
        if optimizer:
            _settle_overlaps(optimizer, version)
            before, told = told, snapshot_of(optimizer).prefix.tells
            pauses *= told == before
        if pauses == _MOST_PAUSES:
            raise ValueError(
                f"{names} keeps changing, so no trial can be trusted. Once it rests, the same "
                "command goes on. If the program writes it, let only your script name that file."
            )


def _settle_overlaps(optimizer: Optimizer, version: Version) -> None:
    """A trial stands if only the program's own outputs changed. The others are run again."""
    teller, space = Teller(optimizer, Policy(), Display()), version.program.space
    for id_, point, attempt, names in version.overlaps:
        if id_ is None:
            continue
        if version.written.issuperset(names) and not attempt.error:
            teller.settle(Batch([id_], [point.x.tobytes()], space), attempt, tries=1)
        else:
            say(f"{', '.join(names)} changed while trial {id_} ran, so that does not count.")
