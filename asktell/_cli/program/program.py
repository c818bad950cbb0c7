"""Runs the user's program for one trial, in a folder of its own, without a shell."""

import json
import math
import re
import shutil
import subprocess
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from ..._errors import warn
from ..._problem.declaration import entries_of
from ..._problem.space import Space
from ..._problem.variables import Real
from ..._running.children import Children
from ..._running.objective import Attempt, EvaluationFailed, TimedOut
from ..._shell.operations import Cases, Evaluation, Outputs, State, read_residuals
from ..files.decoding import MB, encoding_of, read_bytes
from .capture import Capture
from .curves import Curve
from .derived import Derived, Read, output_of
from .endings import await_own_end, failure_of
from .placeholders import Placeholders
from .point import Point, conditions_of
from .readings import Reading
from .results import STDERR, STDOUT, Results

PARAMS = "params.json"

_TEMPLATE_LIMIT = 16 * MB
_NOT_FINITE = "The program gave NaN or an infinity."
_DIGITS = re.compile(r"(\.\d+[eEfFgG]?|[eEfFgG])$")  # the part of a format that rounds


class Template(NamedTuple):
    source: Path
    text: str
    encoding: str

    @classmethod
    def read(cls, source: Path) -> Self:
        """Its encoding and line ends are the program's business, and are kept."""
        data = read_bytes(source, _TEMPLATE_LIMIT)
        encoding = encoding_of(data)
        return cls(source, data.decode(encoding, "surrogateescape"), encoding)

    @property
    def is_current(self) -> bool:
        return self == self.read(self.source)


@dataclass(frozen=True, kw_only=True)
class Program:
    command: list[str]
    home: Path  # the problem file's folder
    placeholders: Placeholders
    templates: Mapping[str, Template]  # by their names in the trial's folder
    files: Mapping[str, Path]
    # None is worked out from others. Curves leave no value to read.
    value_readings: Sequence[Reading | None]
    limit_readings: Sequence[Reading | None]
    curves: Sequence[Sequence[Curve]]  # for each case
    derived: Derived
    recorded: Mapping[str, Reading]
    space: Space
    cases: Cases | None
    outputs: Outputs
    timeout: float | None
    retries: int
    keeps_all: bool  # of the trials' folders, or only those of the best and of failures
    max_output: int  # bytes
    _missed: set[str] = field(default_factory=set)  # recorded outputs that have had their warning

    @property
    def readings(self) -> list[Reading | None]:
        return [*self.value_readings, *self.limit_readings]

    @property
    def input_text(self) -> str:
        """All that holds placeholders."""
        return "\n".join([*self.command, *(template.text for template in self.templates.values())])

    @property
    def placeholders_used(self) -> list[tuple[str, str]]:
        return self.placeholders.formats_in(self.input_text)

    @cached_property
    def conditions(self) -> list[dict[str, Any]]:
        return conditions_of(self.cases)

    @property
    def reads_params(self) -> bool:
        """Whether it is pointed to the file of all values."""
        return PARAMS in self.input_text or "trial.params" in dict(self.placeholders_used)

    def formats_used(self) -> dict[str, set[str]]:
        """For each variable, those that the program receives it in. An empty one has all digits."""
        space, uses, is_whole = self.space, self.placeholders_used, self.reads_params
        formats: dict[str, set[str]] = {
            name: {""} if is_whole else set() for name in space.variables
        }

        def entries(name: str) -> list[set[str]]:
            names = entries_of(name, space.shapes[name]) if name in space.shapes else [name]
            return [formats[each] for each in names if each in formats]

        for name, spec in uses:
            for used in entries(name):
                used.add(spec)
        formulas = [*(name for name, _ in uses if name in self.derived), *self.derived.settings]
        for name in self.derived.needs(formulas):  # they take a value as the search has rounded it
            for used in entries(name):
                used.update([] if used else [""])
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

    def values(self, id_: int, point: Point, folder: Path) -> dict[str, Any]:
        """What each placeholder stands for."""
        return {
            "trial.id": id_,
            "trial.folder": str(folder),
            "trial.params": str(folder / PARAMS),
            "problem.folder": str(self.home),
            **self.space.scalars(point.x),
            **self.space.params(point.x),
            **self.conditions[point.case],
            **self.derived.values(point, {})[0],
        }

    def prepare(
        self, id_: int, point: Point, folder: Path, moved: Mapping[str, Path] | None = None
    ) -> list[str]:
        """Write the input files, and return the command. ``moved`` has stand-ins for some paths."""
        values = self.values(id_, point, folder)

        def filled(text: str) -> str:
            text = self.placeholders.fill(text, values)
            for path, other in (moved or {}).items():
                text = str(other).join(re.split(rf"{re.escape(path)}(?![-\w./])", text))
            return text

        params = self.space.params(point.x)
        params |= {"case": self.cases.conditions[point.case]} if self.cases else {}
        (folder / PARAMS).write_text(json.dumps(params, default=np.ndarray.tolist) + "\n")
        for name in [*self.files, *self.templates]:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        for name, source in self.files.items():
            (shutil.copytree if source.is_dir() else shutil.copy)(source, folder / name)
        for name, (source, text, encoding) in self.templates.items():
            (folder / name).write_bytes(filled(text).encode(encoding, "surrogateescape"))
            shutil.copymode(source, folder / name)
        return list(map(filled, self.command))

    def run(self, children: Children, command: list[str], point: Point, folder: Path) -> Attempt:
        readings = [*self.curves[point.case], *self.readings, *self.recorded.values()]
        files = (each.file for each in readings if each and each.file)
        results, start = Results(folder, files, self.max_output), time.monotonic()
        try:
            code = self._execute(children, command, folder)
            if ending := failure_of(code, b"\n".join(results.streams())):
                raise ending
            attempt = Attempt(self._evaluation(results, point), None, time.monotonic() - start)
        except EvaluationFailed as failure:
            failure = type(failure)(f"{failure} See {folder}.", results.last_output())
            attempt = Attempt(None, failure, time.monotonic() - start)
        await_own_end(attempt)
        return attempt

    def _execute(self, children: Children, command: list[str], folder: Path) -> int:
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
        return code

    def _evaluation(self, results: Results, point: Point) -> Evaluation:
        outputs, missed = self.outputs, dict[str, str]()
        read = self._read(results, point.case, missed)
        value, limited, named, fault = self.derived.completed(read, point)
        recorded = outputs.recorded_in(named)
        if not _are_finite(value):
            evaluation = outputs.evaluation(None, limited, recorded)
        else:
            objectives = [read_residuals(value)] if outputs.residuals else value
            evaluation = outputs.evaluation(objectives, limited, recorded)
        if evaluation.state is State.FAILED:
            causes = [missed[name] for name in missed.keys() & self.derived.needs(outputs.names)]
            cause = " ".join([fault, *sorted(causes)]) if fault else None
            raise EvaluationFailed(cause or _NOT_FINITE)
        for name in missed.keys() - self._missed if evaluation.state is State.VALID else ():
            self._missed.add(name)
            warn(f"A trial has no {name!r} to record. {missed[name]}", UserWarning)
        return evaluation

    def _read(self, results: Results, case: int, missed: dict[str, str]) -> Read:
        """A recorded output that cannot be read is noted in ``missed``, and the trial stands."""
        found, fault, recorded = [], None, {}
        for reading in [*self.curves[case], *self.readings]:
            try:
                found.append(results.numbers(reading) if reading else [math.nan])
            except EvaluationFailed as error:
                found.append([math.nan])
                fault = fault or str(error)
        value, limited = self._sorted(found, len(self.curves[case]), fault)
        for name, each in self.recorded.items():
            try:
                recorded[name] = output_of(results.numbers(each))
            except EvaluationFailed as error:
                missed[name] = str(error)
        return Read(value, limited, recorded, fault)

    def _sorted(
        self, found: list[list[float]], curves: int, fault: str | None
    ) -> tuple[list[Any], list[Any]]:
        """The values and the limited outputs, from the numbers of each reading.

        An output that has a name and a reading of its own may be an array. Otherwise one reading
        may give the values and the constraints' outputs together.
        """
        outputs, first = self.outputs, curves + len(self.value_readings)
        m, k = outputs.n_objectives, len(outputs.limits.names)
        if len(found) == first + k:
            named = [bool(outputs.objective.name) and not outputs.residuals and first == m] * first
            pairs = zip(found, named + [bool(outputs.specs)] * k, strict=True)
            found = [[output_of(each)] if is_named else each for each, is_named in pairs]
        numbers: list[Any] = [number for each in found for number in each]
        value, limited = numbers[: len(numbers) - k], numbers[len(numbers) - k :]
        is_counted = len(numbers) == m + k or (outputs.residuals and len(numbers) > k)
        if is_counted or (len(numbers) > k and all(self.readings) and not _are_finite(value)):
            return value, limited
        wanted = f" and {k} for constraints" if k else ""
        seen = np.hstack([[], *numbers])[:10].tolist()
        expected = f"Expected {m} value{'s' * (m > 1)}{wanted}, and read {seen}."
        is_finite = _are_finite(numbers) or not all(self.readings)
        raise EvaluationFailed(fault or (expected if is_finite else _NOT_FINITE))


def _are_finite(outputs: list[Any]) -> bool:
    return bool(np.isfinite(np.hstack([[], *outputs])).all())
