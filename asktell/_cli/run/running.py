"""`asktell run`: the loop over a program, which pauses for a check when that is edited."""

import signal
from contextlib import closing, suppress
from typing import Any

from ..._checks import whole
from ..._running.loop import Loop
from ..._running.teller import Policy
from ..._shell.operations import Result
from ..._shell.optimizer import Optimizer
from ..files.text import say
from ..problem_file.problem import Problem
from ..problem_file.program_table import read_program
from ..program.digests import Edited, Watch
from ..program.pool import ProgramPool
from .revision import resumed, revised


def run(
    problem: Problem, overrides: dict[str, Any], revise: bool, progress: bool
) -> tuple[Optimizer, Result]:
    workers = whole("workers", overrides.get("workers", problem.config.options.workers), 1)
    while True:
        watch = Watch(program := read_program(problem))
        with closing(ProgramPool(program, problem.trials, workers, watch)) as pool:
            optimizer = (revised if revise else resumed)(problem, program, overrides)
            for name in watch.touched():
                say(
                    f"{name} changed during the check, so it is taken for an output of the program."
                )
                watch.ignore(name)
            tidy = None if program.keeps_all else pool.tidier(optimizer)
            signals = signal.SIGINT, signal.SIGTERM, signal.SIGHUP  # Windows lacks the last
            loop = Loop(optimizer, Policy(retries=program.retries), tidy, progress, signals)
            with suppress(Edited):
                return optimizer, loop.run_on(pool, workers)
        revise = False
