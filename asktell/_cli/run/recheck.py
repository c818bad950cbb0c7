"""Runs a point outside the search, to see whether the program works, and as it did before."""

import shlex
from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from ..._problem.space import Array
from ..._running.children import Children
from ..._running.objective import Attempt, describe
from ..._shell.operations import Evaluation, Log, Outputs, atomically, finite
from ..._shell.optimizer import Optimizer
from ..._study.opening import study_of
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
        log, config, outputs = run.log, run.config, run.log.outputs
        if log.best.id < 0:
            return None
        x, then = log.x([log.best.id])[0], _numbers(outputs, log.evaluation(log.best.id))
        every = [_numbers(outputs, log.evaluation(i)) for i in log.told]
        typical = np.median(np.nan_to_num(np.abs(every)), axis=0)
        allowed = np.fmax(_EQUAL * np.abs(then), _ZERO * typical)
        allowed[0] = max(allowed[0], _NOISE_WIDTH * (run.progress.findings.noise or 0))

    samples = []
    for _ in range(_NOISY_RUNS if config.options.noisy else 1):
        if (attempt := try_point(program, x, trials)).error:
            return _failure(attempt, try_point(program, first_point(config), trials))
        count = len(outputs.residuals_of(attempt.returned))
        if log.n_residuals and count and count != log.n_residuals:
            return f"it gave {log.n_residuals} residuals, and now gives {count}"
        samples.append(now := _numbers(outputs, attempt.returned))
        with np.errstate(all="ignore"):
            margin = np.fmax(
                allowed, np.nan_to_num(_NOISE_WIDTH * np.std(samples, axis=0), posinf=0)
            )
            differs = ~np.isclose(now, then, rtol=0, atol=margin, equal_nan=True)
        if not differs.any():
            _outdate(optimizer, log, attempt.returned)
            return None
    i = int(differs.argmax())
    name = outputs.columns[i].name or "the value"
    return f"{name} at the best point was {then[i]:.10g}, and is now {now[i]:.10g}"


def _outdate(optimizer: Optimizer, log: Log, now: Evaluation) -> None:
    """A recorded output may be a time, so one that differs does not halt the study."""
    then, study = log.evaluation(log.best.id).recorded or {}, study_of(optimizer)

    def is_unchanged(name: str) -> bool:
        with suppress(KeyError, TypeError, ValueError):
            return bool(np.allclose((now.recorded or {})[name], then[name], _EQUAL, 0, True))
        return False

    if study and (names := [name for name in log.recorded_names() if not is_unchanged(name)]):
        say(f"{', '.join(names)} may have changed, so a revision will not use the values so far.")
        study.outdate(names)


def _numbers(outputs: Outputs, evaluation: Evaluation) -> Array:
    """One for each output that has a role."""
    return finite([outputs.value(evaluation), *outputs.limited(evaluation)])


def _failure(at_the_best: Attempt, elsewhere: Attempt) -> str:
    """A program that fails everywhere is broken, which says nothing of its outputs."""
    assert at_the_best.error is not None
    if elsewhere.error:
        raise ValueError(
            "The program has changed, and now fails at the best point and at the first one. Mend "
            f'it, or name another study with study = "new.db". {describe(at_the_best.error)}'
        )
    return "it now fails at the best point"
