"""What each subcommand does. Each returns its exit code."""

import io
import os
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from .._files import replacing
from .._methods import class_of, methods
from .._running.objective import describe, last_output
from .._search import Reason
from .._shell.operations import (
    Result,
    atomically,
    config_of,
    snapshot_of,
    unretried_failures,
)
from .._shell.optimizer import Optimizer
from .._study.database import is_database
from .._study.opening import as_it_stands, open_study, read_study
from . import records
from .arguments import parser
from .ask_tell.asking import as_records, ask, sheet
from .ask_tell.telling import FileOptions, tell_file, tell_words
from .columns import Columns
from .files.numerals import DECIMAL_MARKS
from .files.text import say
from .files.workbook import write_workbook
from .files.writing import write_csv
from .problem_file.problem import Problem, read_problem, study_in
from .status_text import status_text, trial_text

_SPREADSHEETS = ".xlsx", ".xls", ".xlsm", ".ods"


class Exit(IntEnum):
    FINE = 0
    ERROR = 1
    OVER = 3
    WAIT = 4
    NO_POINT = 5
    FAILING = 6
    INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    _prepare_output()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = partial(_show_warning, set())
            return int(_COMMANDS[arguments.command](arguments))
    except KeyboardInterrupt:
        return Exit.INTERRUPTED.value
    except BrokenPipeError:  # as in `asktell export | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (OSError, ValueError, ModuleNotFoundError) as error:
        named = isinstance(error, OSError) and error.filename
        cause = f"{error.filename}: {error.strerror}." if named else str(error)  # type: ignore[union-attr]
        say("\n".join([f"error: {cause}", *getattr(error, "__notes__", [])]))
    return Exit.ERROR.value


def _show_warning(shown: set[str], message: Warning | str, *_: object, **__: object) -> None:
    """Once, though every trial may give it, and with another count each time."""
    if (kind := re.sub(r"\d+ times", "", str(message))) not in shown:
        shown.add(kind)
        say(f"warning: {message}")


def _prepare_output() -> None:
    """What goes to a file or a pipe is UTF-8 in any locale, so that `tell` can read it back."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        if sys.stdout.isatty():
            sys.stdout.reconfigure(errors="backslashreplace")
        else:
            sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")


def _run(arguments: Namespace) -> Exit:
    from .run.running import run

    problem = read_problem(arguments.problem)
    if arguments.check:
        return _check(problem)
    given = {"workers": arguments.workers, "max_evals": arguments.max_evals}
    overrides = {name: value for name, value in given.items() if value is not None}
    optimizer, result = run(problem, overrides, arguments.revise, progress=not arguments.quiet)
    _show_status(optimizer, result, arguments.format)
    if result.reason is Reason.USER and not optimizer.done:
        say("interrupted; the same command resumes the run.")
        return Exit.INTERRUPTED
    if result.reason is Reason.FAILING:
        return Exit.FAILING
    return Exit.FINE if result.feasible else Exit.NO_POINT


def _check(problem: Problem) -> Exit:
    from .run.running import check

    cases = problem.config.cases
    for i, attempt in enumerate(check(problem)):
        where = f"{cases.title(i)}: " if cases else ""
        if attempt.error:
            say(f"error: {where}{describe(attempt.error)}\n{last_output(attempt.error)}".rstrip())
            return Exit.ERROR
        print(where + trial_text(problem.config, attempt.returned), flush=True)
    return Exit.FINE


def _init(arguments: Namespace) -> Exit:
    problem = read_problem(arguments.problem)
    problem.optimizer()
    print(problem.study)
    return Exit.FINE


def _ask(arguments: Namespace) -> Exit:
    if arguments.n < 1:
        arguments.usage_error("-n must be at least 1.")
    path, optimizer = arguments.output, open_study(_study(arguments))
    if path and path.is_file():
        raise ValueError(f"{path} exists, and may hold results. Choose another name.")
    with atomically(optimizer):
        trials = ask(optimizer, arguments.n, arguments.fill)
        ending = optimizer.result.message if not trials and optimizer.done else None
        pending = list(optimizer.pending.ids)
    if not trials:
        say(f"the run is over. {ending}" if ending else f"waiting for trials {pending}.")
        return Exit.OVER if ending else Exit.WAIT
    try:
        if path:
            _write_table(path, _form_of(path, None), sheet(optimizer, trials))
            say(f"fill in the results, and run `asktell tell {arguments.study} --file {path}`.")
        else:
            asked = as_records(optimizer, trials)
            Columns(config_of(optimizer)).write(sys.stdout, arguments.format, asked[0], asked)
    except BaseException:
        optimizer.release(trials)  # nobody has received them
        raise
    return Exit.FINE


def _tell(arguments: Namespace) -> Exit:
    if (arguments.id is not None) if arguments.file else not arguments.numbers:
        arguments.usage_error("Give either an id and a value, or --file.")
    optimizer = open_study(_study(arguments))
    if arguments.file:
        decimal = DECIMAL_MARKS.get(arguments.decimal)
        options = FileOptions(decimal, arguments.ignore_ids, arguments.value)
        teller = tell_file(optimizer, arguments.file, options, arguments.replace)
    else:
        words = re.findall(r"\[[^][]*\]|\S+", " ".join(arguments.numbers)) or [""]
        teller = tell_words(optimizer, arguments.id, words, arguments.replace)
    if arguments.file or arguments.replace:
        replaced = f", and replaced {teller.replaced}" * arguments.replace
        say(f"recorded {teller.new} new {'value' if teller.new == 1 else 'values'}{replaced}.")
    return Exit.FINE


def _release(arguments: Namespace) -> Exit:
    if bool(arguments.ids) == arguments.all:
        arguments.usage_error("Give either ids or --all.")
    optimizer = open_study(_study(arguments))
    with atomically(optimizer):
        optimizer.release(arguments.ids or optimizer.pending)
    return Exit.FINE


def _retry(arguments: Namespace) -> Exit:
    if bool(arguments.ids) == arguments.all:
        arguments.usage_error("Give either ids or --all.")
    optimizer = open_study(_study(arguments))
    with atomically(optimizer) as run:
        before = len(run.log)
        optimizer.retry(arguments.ids or unretried_failures(run.log, run.progress.retried))
        say(f"{len(run.log) - before} point(s) will be handed out again.")
    return Exit.FINE


def _status(arguments: Namespace) -> Exit:
    record = read_study(study := _study(arguments))
    optimizer = record.optimizer()
    result = as_it_stands(study, record, optimizer.result)
    _show_status(optimizer, result, arguments.format)
    return Exit.OVER if arguments.exit_code and result.reason else Exit.FINE


def _export(arguments: Namespace) -> Exit:
    record, path = read_study(_study(arguments)), arguments.output and _output(arguments.output)
    form, columns = _form_of(path, arguments.format), Columns.at(record.snapshot, True)
    keys, evaluations = (records.front if arguments.front else records.evaluations)(record)
    if path is None:
        columns.write(sys.stdout, form, keys, evaluations)
    elif form == "jsonl":
        with _new_text(path) as out:
            columns.write(out, form, keys, evaluations)
    else:
        _write_table(path, form, columns.table(keys, evaluations))
    return Exit.FINE


def _form_of(path: Path | None, given: str | None) -> str:
    suffix = path.suffix.lower() if path else ""
    form = given or ("xlsx" if suffix == ".xlsx" else "jsonl" if ".json" in suffix else "csv")
    if (suffix in _SPREADSHEETS or form == "xlsx") and (form, suffix) != ("xlsx", ".xlsx"):
        raise ValueError("A workbook is written as xlsx, to a file whose name ends in .xlsx.")
    return form


def _write_table(path: Path, form: str, rows: Iterable[Iterable[Any]]) -> None:
    if form == "xlsx":
        with replacing(path) as draft:
            write_workbook(draft, rows)
    else:
        with _new_text(path) as out:
            write_csv(out, rows)


@contextmanager
def _new_text(path: Path) -> Iterator[TextIO]:
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as out:
        yield out


def _report(arguments: Namespace) -> Exit:
    from ..plots import report

    study = _study(arguments)
    print(report(study, _output(arguments.output or study.with_suffix(".html"))))
    return Exit.FINE


def _methods(arguments: Namespace) -> Exit:
    for name in methods():
        print(f"{name:<12} {(class_of(name).__doc__ or ' ').splitlines()[0]}")
    return Exit.FINE


_COMMANDS: dict[str, Callable[[Namespace], Exit]] = {
    command.__name__.removeprefix("_"): command
    for command in (_run, _init, _ask, _tell, _release, _retry, _status, _export, _report, _methods)
}


def _study(arguments: Namespace) -> Path:
    path: Path = arguments.study
    return study_in(path) if path.suffix.lower() == ".toml" else path


def _output(path: Path) -> Path:
    if is_database(path) or (path.exists() and path.suffix.lower() == ".toml"):
        raise ValueError(f"Writing to {path} would destroy it. Choose another name.")
    return path


def _show_status(optimizer: Optimizer, result: Result, form: str) -> None:
    with atomically(optimizer):
        phase, snapshot = optimizer.phase, snapshot_of(optimizer)
    state = records.status(snapshot, result, phase)
    if form == "text":
        print(status_text(state, result, snapshot.progress.waived))
    else:
        Columns.at(snapshot).write(sys.stdout, form, state, [state])
