"""Runs the user's program for one trial, in a folder of its own, without a shell."""

import json
import math
import re
import shutil
import subprocess
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._errors import warn
from ..._problem.declaration import entries_of
from ..._problem.space import Array, Space
from ..._problem.variables import Real
from ..._running.children import Children, how_it_ended
from ..._running.objective import Attempt, EvaluationFailed, TimedOut
from ..._shell.operations import Evaluation, Outputs, State, read_residuals
from ..files.decoding import decode, read_bytes
from .capture import CUT_MARK, Capture
from .curves import Curve
from .placeholders import Placeholders
from .readings import Reading

STDOUT, STDERR, PARAMS = "stdout.txt", "stderr.txt", "params.json"

_DIGITS = re.compile(r"(\.\d+[eEfFgG]?|[eEfFgG])$")  # the part of a format that rounds
_SHOWN = 900  # characters of each stream that a failure keeps


class Template(NamedTuple):
    source: Path
    text: str
    encoding: str


@dataclass(frozen=True, kw_only=True)
class Program:
    command: list[str]
    home: Path  # the problem file's folder
    placeholders: Placeholders
    templates: Mapping[str, Template]  # by their names in the trial's folder
    files: Mapping[str, Path]
    readings: Sequence[Reading | Curve]  # the value's or the residuals', then the constraints'
    recorded: Mapping[str, Reading]
    space: Space
    outputs: Outputs
    timeout: float | None
    retries: int
    keeps_all: bool  # of the trials' folders, or only those of the best and of failures
    max_output: int  # bytes
    _missed: set[str] = field(default_factory=set)  # recorded outputs that have had their warning

    @property
    def input_text(self) -> str:
        """All that holds placeholders."""
        return "\n".join([*self.command, *(template.text for template in self.templates.values())])

    def formats_used(self) -> dict[str, set[str]]:
        """For each variable, those that the program receives it in. An empty one has all digits."""
        text, space = self.input_text, self.space
        uses = self.placeholders.formats_in(text)
        is_whole = PARAMS in text or any(name == "trial.params" for name, _ in uses)
        formats: dict[str, set[str]] = {
            name: {""} if is_whole else set() for name in space.variables
        }
        for name, spec in uses:
            for entry in entries_of(name, space.shapes[name]) if name in space.shapes else [name]:
                formats.get(entry, set()).add(spec)
        return formats

    def single_formats(self) -> dict[str, str]:
        """The reals that the program receives in one format alone, and the part that rounds."""
        return {
            name: digits[0]
            for name, (spec, *others) in self.formats_used().items()
            if isinstance(self.space.variables[name], Real)
            and not others
            and (digits := _DIGITS.search(spec))
        }

    def rounding(self) -> dict[str, str]:
        """Those that the search is to follow, which leaves out the variables with a step."""
        has_step = dict(zip(self.space.variables, self.space.grid.is_discrete, strict=True))
        return {name: spec for name, spec in self.single_formats().items() if not has_step[name]}

    def values(self, id_: int, x: Array, folder: Path) -> dict[str, Any]:
        """What each placeholder stands for."""
        return {
            "trial.id": id_,
            "trial.folder": str(folder),
            "trial.params": str(folder / PARAMS),
            "problem.folder": str(self.home),
            **self.space.scalars(x),
            **self.space.params(x),
        }

    def prepare(self, id_: int, x: Array, folder: Path) -> list[str]:
        """Write the input files, and return the command."""
        values = self.values(id_, x, folder)
        (folder / PARAMS).write_text(
            json.dumps(self.space.params(x), default=np.ndarray.tolist) + "\n"
        )
        for name in [*self.files, *self.templates]:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, source in self.files.items():
            (shutil.copytree if source.is_dir() else shutil.copy)(source, folder / name)
        for name, (source, text, encoding) in self.templates.items():
            filled = self.placeholders.fill(text, values)
            (folder / name).write_bytes(filled.encode(encoding, "surrogateescape"))
            shutil.copymode(source, folder / name)
        return [self.placeholders.fill(word, values) for word in self.command]

    def run(self, children: Children, command: list[str], folder: Path) -> Attempt:
        start = time.monotonic()
        try:
            self._execute(children, command, folder)
            return Attempt(self._read(folder), None, time.monotonic() - start)
        except EvaluationFailed as failure:
            failure = type(failure)(f"{failure} See {folder}.", _last_output(folder))
            return Attempt(None, failure, time.monotonic() - start)

    def _execute(self, children: Children, command: list[str], folder: Path) -> None:
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        process = children.start(command, cwd=folder, bufsize=0, **pipes)
        assert process.stdout and process.stderr
        captures = [
            Capture(process.stdout, folder / STDOUT, self.max_output),
            Capture(process.stderr, folder / STDERR, self.max_output),
        ]
        try:
            code = process.wait(self.timeout)
            if children.closed:  # it may have caught our signal, and printed an unfinished value
                raise EvaluationFailed("The run was interrupted.")
        except subprocess.TimeoutExpired:
            raise TimedOut.after(self.timeout) from None
        finally:
            children.end(process)
            for capture in captures:
                capture.finish()
        if code:
            raise EvaluationFailed(f"The program {how_it_ended(code)}.")

    def _read(self, folder: Path) -> Evaluation:
        """One reading may give the value and the constraints' outputs together."""
        numbers, fault = self._all_numbers(folder)
        outputs, k = self.outputs, len(self.outputs.limits.names)
        value, limited = numbers[: len(numbers) - k], numbers[len(numbers) - k :]
        is_counted = len(numbers) == k + 1 or (outputs.residuals and len(numbers) > k)
        evaluation = outputs.failure()
        if len(numbers) > k and not all(map(math.isfinite, value)):
            evaluation = outputs.evaluation(None, limited)
        elif fault:
            raise fault
        elif is_counted:
            objective = read_residuals(value) if outputs.residuals else value[0]
            evaluation = outputs.evaluation(objective, limited)
        elif all(map(math.isfinite, numbers)):
            wanted = f" and {k} for constraints" if k else ""
            raise EvaluationFailed(f"Expected 1 value{wanted}, and read {numbers[:10]}.")
        if evaluation.state is State.FAILED:
            raise fault or EvaluationFailed("The program gave NaN or an infinity.")
        return evaluation._replace(recorded=self._recorded(folder, evaluation.state))

    def _recorded(self, folder: Path, state: State) -> Mapping[str, Any] | None:
        """One that cannot be read is missing, and the trial stands."""
        found = {}
        for name, reading in self.recorded.items():
            try:
                numbers = self._numbers(reading, folder)
                found[name] = numbers[0] if len(numbers) == 1 else numbers
            except EvaluationFailed as fault:
                if state is State.VALID and name not in self._missed:
                    self._missed.add(name)
                    warn(f"A trial has no {name!r} to record. {fault}", UserWarning)
        return self.outputs.recorded_in(found)

    def _all_numbers(self, folder: Path) -> tuple[list[float], EvaluationFailed | None]:
        """With NaN for each reading that fails, and the first such fault."""
        numbers, first = [], None
        for reading in self.readings:
            try:
                numbers += self._numbers(reading, folder)
            except EvaluationFailed as fault:
                numbers.append(math.nan)
                first = first or fault
        return numbers, first

    def _numbers(self, reading: Reading | Curve, folder: Path) -> list[float]:
        cut = False
        try:
            if reading.file:
                data = read_bytes(folder / reading.file, self.max_output)
            else:  # a match before the cut need not be the program's last
                *head, data = CUT_MARK.split((folder / STDOUT).read_bytes())
                cut = bool(head)
            return reading.numbers(decode(data))
        except FileNotFoundError:
            raise EvaluationFailed(f"The program wrote no {reading.file or STDOUT}.") from None
        except (ValueError, IsADirectoryError) as error:
            hint = " Only its end was read, since it is longer than max_output_mb." * cut
            raise EvaluationFailed(f"{error}{hint}") from None


def _last_output(folder: Path) -> str:
    ends = (decode((folder / name).read_bytes()).strip()[-_SHOWN:] for name in (STDOUT, STDERR))
    return "\n".join(filter(None, ends))
