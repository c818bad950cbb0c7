"""The problem file's [program] table, checked before the first evaluation is paid for."""

import os
import re
import shlex
import shutil
import sys
from collections.abc import Collection
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from ..._checks import one_of, real, whole
from ..._errors import unknown, warn
from ..._problem.space import Array, Space
from ..._shell.operations import Config
from ..files.decoding import MB
from ..files.toml import blaming, inside, table, typed
from ..program.derived import Derived
from ..program.placeholders import Placeholders
from ..program.point import Point, conditions_of
from ..program.program import PARAMS, Program, Template
from ..program.readings import Label, Reading
from ..program.results import STDERR, STDOUT
from ..program.sources import is_file
from .outputs import SPEC_KEYS, limits_in, recorded_entries, value_entries
from .problem import Problem

_PLACE_KEYS = "json", "pattern", "column"
_READING_KEYS = *_PLACE_KEYS, "file", "take"
SCRIPTS = {".py", ".sh", ".jl", ".R", ".r", ".m", ".pl", ".rb", ".js", ".lua", ".tcl", ".jar"}
_SHELL_WORDS = {"|", "||", "&", "&&", ";", "<", ">", ">>", "2>", "2>&1"}

_PROBES = 8  # points at which the formats are tried
_UNSEEN = 1e-5  # of a value; a format with six digits rounds by less
_OF_A_TOLERANCE = 0.01  # by which a format may move a copy


def read_program(problem: Problem) -> Program:
    given, home = problem.program, problem.path.resolve().parent
    with blaming(problem.path):
        if "command" not in given:
            raise ValueError("`asktell run` needs a command under [program].")
        space, derived = problem.config.space, problem.derived
        of_a_case = conditions_of(problem.config.cases)[0]
        placeholders = Placeholders(
            [*space.variables, *space.shapes, *of_a_case, *derived.formulas]
        )
        outputs, recorded = problem.config.outputs, recorded_entries(given, problem.config)
        names = (*outputs.names, *recorded)
        templates = _inputs("templates", given.get("templates", []), home)
        files = _inputs("files", given.get("files", []), home)
        for name, source in files.items():
            _check_folder(name, source, problem.trials)
        megabytes = real("max_output_mb", given.get("max_output_mb", 10), 0.001)
        program = Program(
            command=_command(given["command"], home, {*templates, *files}, placeholders),
            home=home,
            placeholders=placeholders,
            templates={name: Template.read(source) for name, source in templates.items()},
            files=files,
            value_readings=_value_readings(problem, names),
            limit_readings=_limit_readings(problem, names),
            curves=problem.curves,
            derived=derived,
            recorded={
                name: reading
                for name, each in recorded.items()
                if (reading := _reading("outputs", each, names, derived, None))
            },
            outputs=outputs,
            space=space,
            cases=problem.config.cases,
            timeout=real("timeout", given["timeout"], 0.001) if "timeout" in given else None,
            retries=whole("retries", given.get("retries", 0), 0),
            keeps_all=one_of("keep", given.get("keep", "all"), ("all", "best")) == "all",
            max_output=int(min(MB * megabytes, sys.maxsize)),
        )
        _check_placeholders(program)
        _check_cases(program, problem.fit_uses)
    return program


def _value_readings(problem: Problem, names: tuple[str, ...]) -> list[Reading | None]:
    """One for each objective, or else one that gives all their numbers."""
    given, outputs, derived = problem.program, problem.config.outputs, problem.derived
    is_listed = len(_constraint_entries(problem)) == len(outputs.limits.names)
    is_fit, is_derived = bool(problem.measurements), any(g.name in derived for g in outputs.goals)
    if (is_fit or is_derived or outputs.is_margin) and not is_listed:
        reason = "a value from [derived]" if is_derived else "objectives = {}"
        raise ValueError(
            f"With {'[fit]' if is_fit else reason}, give one entry in constraints for each "
            "constraint."
        )
    if is_fit or outputs.is_margin:
        return [None] * outputs.is_margin
    # A label stands before one number, which will not do for residuals or further constraints.
    is_alone = is_listed and not outputs.residuals
    named = value_entries(given)
    shared = {} if named else given.get("value", {})
    if outputs.n_objectives > 1:
        if named and not is_alone:
            raise ValueError(
                "With named values, give one entry in constraints for each constraint."
            )
        has_place = not isinstance(shared, dict) or not shared.keys().isdisjoint(_PLACE_KEYS)
        if has_place and is_derived:
            raise ValueError("With a value from [derived], each entry of value needs its name.")
        if has_place or not is_alone or not (is_derived or _are_named(problem)):
            reading = _reading("value", shared, names, derived, None, has_label=False)
            return [_single(reading, has_name=False)]
    readings = []
    for (name, *_), sign in zip(outputs.goals, outputs.signs, strict=True):
        entry = named.get(name or "", {} if name in derived and outputs.goals[1:] else shared)
        if isinstance(entry, dict) and name and (is_alone or name in derived):
            entry = {"name": name} | entry
        best = (0, None) if sign < 0 else (None, 0)
        reading = _reading("value", entry, names, derived, best if is_alone else None, is_alone)
        readings.append(_single(reading, has_name=bool(name or outputs.residuals)))
    return readings


def _are_named(problem: Problem) -> bool:
    """By the user, who may also give their number alone."""
    return isinstance(problem.keywords["objectives"], dict)


def _constraint_entries(problem: Problem) -> list[Any]:
    given = problem.program.get("constraints", [])
    return list(typed("constraints", given, list, "a list of tables"))


def _limit_readings(problem: Problem, names: tuple[str, ...]) -> list[Reading | None]:
    """A limit on one of several objectives is read where that is, unless it says otherwise."""
    outputs, readings = problem.config.outputs, []
    values = value_entries(problem.program) if outputs.n_objectives > 1 else {}
    for entry in _constraint_entries(problem):
        if isinstance(entry, dict) and entry.keys().isdisjoint(_READING_KEYS):
            entry = values.get(entry.get("name", ""), {}) | entry
        limits = limits_in(entry)
        reading = _reading("constraints", entry, names, problem.derived, limits, True, SPEC_KEYS)
        readings.append(_single(reading, has_name=bool(outputs.specs)))
    return readings


def _single(reading: Reading | None, has_name: bool) -> Reading | None:
    if reading and not has_name and (reading.column is not None or reading.take == "all"):
        raise ValueError("An output that is an array needs a name.")
    return reading


def _check_folder(name: str, source: Path, trials: Path) -> None:
    if trials.is_relative_to(source.resolve()):
        raise ValueError(
            f"files: {name!r} holds the trials' folders, so it would be copied into itself. Name "
            "the files within it, or move them to a folder of their own."
        )
    for parent, folders, _ in os.walk(source):
        for link in (Path(parent, each) for each in folders):
            if any(
                each.is_relative_to(link.resolve()) for each in (Path(parent).resolve(), trials)
            ):
                raise ValueError(f"files: {link} leads back to a folder above it.")


def first_point(config: Config) -> Array:
    """x0, or else the middle of the space."""
    x0 = config.options.x0
    return config.space.admitted(np.array([x0]))[0] if x0 else _middle(config.space)


def _middle(space: Space) -> Array:
    return space.decode(space.middle[None])[0]


def _command(given: Any, home: Path, inputs: set[str], placeholders: Placeholders) -> list[str]:
    """Split before any value is filled in, so that a value always stays within its word."""
    if isinstance(given, str):
        try:
            given = shlex.split(given)
        except ValueError:
            raise ValueError("The command has an unclosed quote, or ends in a backslash.") from None
        if operators := _SHELL_WORDS.intersection(given):
            raise ValueError(
                f"The command holds {min(operators)!r}, but no shell runs it. Put it in a script."
            )
    if not typed("command", given, list, "text or a list of words"):
        raise ValueError("The command is empty.")
    words = [str(typed("A word of the command", each, str | int | float, "text")) for each in given]
    if "\xa0" in words[0]:
        raise ValueError("The command holds a non-breaking space. Type a plain one in its place.")
    for i, word in enumerate(words):
        if word.removeprefix("./") in inputs or placeholders.formats_in(word):
            continue
        # The command runs in the trial's folder, and its script lies beside the problem file.
        beside = home / word
        if i > 0:
            if beside.suffix in SCRIPTS and is_file(beside):
                words[i] = str(beside)
        elif "/" in word or not shutil.which(word):
            if not shutil.which(beside):
                fault = "is not executable" if beside.is_file() else "was not found"
                raise ValueError(f"The program {word!r} {fault}.")
            words[i] = str(beside)
    return words


def _inputs(key: str, given: Any, home: Path) -> dict[str, Path]:
    """Source files by their names in the trial's folder."""
    if isinstance(given, str):
        given = [given]
    typed(key, given, list | dict, 'a list of files, or a table such as { "in.txt" = "in.tpl" }')
    inputs: dict[str, Path] = {}
    for entry in given:
        source = typed(
            f"Each of {key}", given[entry] if isinstance(given, dict) else entry, str, "text"
        )
        name = inside(key, entry if isinstance(given, dict) else Path(source).name)
        if name in (*inputs, STDOUT, STDERR, PARAMS):
            raise ValueError(f"{key}: the name {name!r} is taken in the trial's folder.")
        if not (home / source).exists():
            raise ValueError(f"{key}: there is no file {home / source}.")
        inputs[name] = home / source
    return inputs


def _reading(
    key: str,
    given: Any,
    names: tuple[str, ...],
    derived: Derived,
    limits: tuple[float | None, float | None] | None,
    has_label: bool = True,
    more_keys: Collection[str] = (),
) -> Reading | None:
    """None for a formula. ``names`` has all the outputs, and ``limits`` say what is worst."""
    typed(key, given, dict, "a table such as { json = 'loss' } or { pattern = 'loss = (\\S+)' }")
    entry = table(key, given, dict.fromkeys([*_READING_KEYS, "name", "unit", *more_keys]))
    name = typed(f"name of {key}", entry["name"], str, "text") if "name" in entry else None
    label = Label(name, names) if name is not None and has_label else None
    entry = {name: text for name, text in entry.items() if name in _READING_KEYS}
    if name in derived:
        if entry:
            raise ValueError(f"{name!r} is a formula under [derived], so it takes no {min(entry)}.")
        return None
    for part, text in entry.items():
        if part == "column" and not isinstance(text, str):
            whole(f"column of {key}", text, 1)
        else:
            typed(f"{part} of {key}", text, str, "text")
    if "column" in entry and (others := entry.keys() - {"column", "file"}):
        raise ValueError(f"{key} takes column or {min(others)}, not both.")
    if "take" in entry:
        ways = "last", "first", "all", *["worst"] * bool(limits)
        one_of(f"take of {key}:", entry["take"], ways)
        if not (label or "json" in entry or "pattern" in entry):
            raise ValueError(f"take of {key} needs a name, a pattern or json.")
    if "json" in entry and "pattern" in entry:
        raise ValueError(f"{key} takes json or pattern, not both.")
    if "file" in entry:
        entry["file"] = inside(key, entry["file"])
    if "pattern" in entry:
        try:
            entry["pattern"] = re.compile(entry["pattern"], re.MULTILINE)
        except re.error as error:
            raise ValueError(f"The pattern of {key} is not valid: {error}.") from None
    return Reading(**entry, label=label, limits=limits or (None, 0))


def _check_placeholders(program: Program) -> None:
    placeholders, space = program.placeholders, program.space
    command, text = "\n".join(program.command), program.input_text
    for name, _ in program.placeholders_used:
        if needed := program.derived.outputs_in([name]):
            raise ValueError(f"{{{name}}} depends on {min(needed)!r}, which only a run can give.")
    placeholders.check_cases(text)
    for case in range(len(program.conditions)):
        placeholders.fill(text, program.values(0, Point(_middle(space), case), program.home))
    unused = [name for name, formats in program.formats_used().items() if not formats]
    # Templates have braces of their own, so theirs are suspect only if a variable is missing.
    for word in placeholders.unknown_in(text if unused else command):
        if word not in placeholders.names and (
            get_close_matches(word.lower(), [name.lower() for name in unused], cutoff=0.7)
            or get_close_matches(word, placeholders.names, cutoff=0.8)
        ):
            raise ValueError(unknown("placeholder", word, placeholders.names))
    if unused:
        raise ValueError(
            f"The program never receives variable {unused[0]!r}. Put {{{unused[0]}}} in the "
            "command or a template, or pass {trial.params}, a JSON file of all values."
        )
    _check_copies(program)
    _check_formats(program)


def _check_cases(program: Program, fit_uses: set[str]) -> None:
    """A value that nothing depends on would be reported as checked."""
    used = {name for name, _ in program.placeholders_used} | fit_uses
    used = program.derived.needs([*used, *program.outputs.names])
    for name in () if program.reads_params else program.conditions[0]:
        if name not in used and len({repr(each[name]) for each in program.conditions}) > 1:
            raise ValueError(
                f"The program never receives {name}, so its cases would not differ. Put "
                f"{{{name}}} in the command or a template, or pass {{trial.params}}."
            )


def _check_copies(program: Program) -> None:
    """A format must not round a part's deviation away."""
    space, formats = program.space, program.formats_used()
    if (tolerances := space.tolerances) is None:
        return
    rng, names = np.random.default_rng(0), list(space.variables)
    unit = np.vstack([np.zeros(space.dim), np.ones(space.dim), rng.random((_PROBES, space.dim))])
    designs = space.decode(unit)
    widths = tolerances.widths(designs)
    for x, each in zip(tolerances.copies(designs, rng.random(widths.shape)), widths, strict=True):
        for i, width in zip(tolerances.parts, each, strict=True):
            built = float(space.numbers(x)[i])
            for spec in sorted(formats[names[i]] - {""}) if width else ():
                with suppress(ValueError):
                    if abs(float(format(built, spec)) - built) <= _OF_A_TOLERANCE * width:
                        continue
                raise ValueError(
                    f"{{{names[i]}:{spec}}} cannot show a copy within its tolerance, such as "
                    f"{built:.10g}. Give the format more digits, or leave it out."
                )


def _check_formats(program: Program) -> None:
    """The search cannot round a variable that has a step, or is in a linear constraint."""
    space = program.space.altered(formats=program.rounding())
    points = space.decode(np.random.default_rng(0).random((_PROBES, space.dim)))
    columns = dict(zip(space.variables, points.T, strict=True))
    for name, spec in program.single_formats().items():
        values = columns[name]
        errors = np.abs([float(format(each, spec)) for each in values.tolist()] - values)
        if errors.max() > _UNSEEN * np.abs(values).max():
            value = float(values[errors.argmax()])
            warn(
                f"The program would receive {name} = {value:.6g} as {value:{spec}}, which is not "
                "the point that is recorded, and may break a bound or a linear constraint. Give "
                "the format more digits, or the variable a step that it can write.",
                UserWarning,
            )
