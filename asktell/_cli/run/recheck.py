"""Runs a point outside the search, to see whether the program works, and as it did before."""

import shlex
from contextlib import closing
from pathlib import Path

import numpy as np

from ..._problem.space import Array
from ..._running.children import Children
from ..._running.objective import Attempt, describe
from ..._shell.operations import Log, as_told, atomically
from ..._shell.optimizer import Optimizer
from ..files.text import say
from ..problem_file.program_table import first_point
from ..program.pool import new_folder
from ..program.program import Program

_EQUAL = 1e-6  # of an output; another compiler or thread count moves its last digits
_ZERO = 1e-9  # of its typical size, which is what counts where the output is nearly 0
_NOISE_WIDTH = 10  # standard deviations, between the luckiest of many values and a new one
_NOISY_RUNS = 5  # at most; their scatter shows the noise


def try_point(program: Program, x: Array, trials: Path) -> Attempt:
    for _ in range(1 + program.retries):
        folder = new_folder(trials, "check")
        command = program.prepare(0, x, folder)
        say(f"running {shlex.join(command)} in {folder}")
        with closing(Children()) as children:
            attempt = program.run(children, command, folder)
        if not attempt.error:
            break
    return attempt


def discrepancy(optimizer: Optimizer, program: Program, trials: Path) -> str | None:
    """Run the best point again, and say how its outputs differ from the study's, if they do."""
    with atomically(optimizer) as run:
        log, config, reader = run.log, run.config, run.reader
        if log.best.id < 0:
            return None
        x, (cost, outputs) = log.x([log.best.id])[0], log.outcome(log.best.id)
        then = np.array([cost, *outputs])
        allowed = np.maximum(_EQUAL * np.abs(then), _ZERO * _typical_sizes(log))
        allowed[0] = max(allowed[0], _NOISE_WIDTH * (run.progress.findings.noise or 0))

    samples = []
    for _ in range(_NOISY_RUNS if config.options.noisy else 1):
        if (attempt := try_point(program, x, trials)).error:
            return _failure(attempt, try_point(program, first_point(config), trials))
        value, told = program.parts(attempt)
        if log.n_residuals and value and len(value) != log.n_residuals:
            return f"it gave {log.n_residuals} residuals, and now gives {len(value)}"
        cost, outputs, _ = reader.outcome(value, told or None)
        samples.append(now := np.array([cost, *outputs]))
        with np.errstate(invalid="ignore"):
            margin = np.fmax(allowed, _NOISE_WIDTH * np.std(samples, axis=0))
            differs = (then != now) & ~(np.abs(now - then) <= np.nan_to_num(margin, posinf=0))
        if not differs.any():
            return None
    i = int(differs.argmax())
    name, sign = (program.limits.names[i - 1], 1.0) if i else ("the value", config.options.sign)
    return f"{name} at the best point was {sign * then[i]:.10g}, and is now {sign * now[i]:.10g}"


def _typical_sizes(log: Log) -> Array:
    table = np.column_stack([log.costs, np.reshape(log.constraints, (len(log.costs), -1))])
    return np.asarray(np.median(np.nan_to_num(np.abs(as_told(table))), axis=0))


def _failure(at_the_best: Attempt, elsewhere: Attempt) -> str:
    """A program that fails everywhere is broken, which says nothing of its outputs."""
    assert at_the_best.error is not None
    if elsewhere.error:
        raise ValueError(
            "The program has changed, and now fails at the best point and at the first one. Mend "
            f'it, or name another study with study = "new.db". {describe(at_the_best.error)}'
        )
    return "it now fails at the best point"
