"""Going on with a study after its problem file or its program has been edited."""

import itertools
import math
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..._files import replacing
from ..._problem.measurements import are_same
from ..._shell.operations import Earlier, snapshot_of
from ..._shell.optimizer import Optimizer
from ..._study.database import transaction
from ..._study.holders import is_anyone_alive
from ..._study.opening import Record, read_study, sources_of, study_of
from ..._study.settings import OtherStudyError
from ..._study.store import StudyStore
from ..files.text import say
from ..problem_file.problem import Problem
from ..program.program import Program
from ..program.version import Version, changes, recorded_digests
from .recheck import discrepancy, witnesses
from .rederiving import rederive


def resumed(problem: Problem, version: Version, overrides: dict[str, Any]) -> Optimizer:
    """The study, unless its settings or its program's outputs have changed."""
    optimizer = problem.optimizer(version.program.rounding(), **overrides)
    study = study_of(optimizer)
    assert study is not None
    digests = version.digests(known := study.entry("program", {}))
    if (changed := changes(known, digests)) and witnesses(snapshot_of(optimizer), version.program):
        say(f"{', '.join(changed)} changed since the last run; running known points again.")
        if found := discrepancy(optimizer, version, problem.trials):
            raise OtherModelError(
                f"The program has changed ({', '.join(changed)}): {found}. Either undo the change, "
                f"or run `asktell run {problem.path} --revise`, which keeps this study and begins "
                'anew from its best point, or name another file with study = "new.db".'
            )
        say("nothing differs there, so the study goes on.")
    if digests != known:
        study.set_entry("program", digests)
    _note_readings(study, version.program)
    return optimizer


def _note_readings(study: StudyStore, program: Program) -> None:
    """A recorded output that is now read from another place is no longer the same output."""
    then, now = study.entry("readings", {}), recorded_digests(program)
    with study:
        study.outdate(name for name in now if then.get(name, now[name]) != now[name])
        if then | now != then:
            study.set_entry("readings", then | now)


class OtherModelError(ValueError):
    """The program no longer gives the outputs that the study holds."""


def revised(problem: Problem, version: Version, overrides: dict[str, Any]) -> Optimizer:
    """If need be the study is set aside whole, and a new one takes what still applies of it."""
    try:
        return resumed(problem, version, overrides)
    except (OtherStudyError, OtherModelError) as refusal:
        is_same_model = not isinstance(refusal, OtherModelError)
    path, program = problem.study.resolve(), version.program
    record = read_study(path)
    if is_anyone_alive(path) or record.waiting:
        raise ValueError(f"{path} is in use, or waits for trials. Let them end, or release them.")
    if not problem.config.cases:
        is_same_model &= are_same(problem.measurements, record.measurements)
    lineage = [name for name in record.lineage if path.with_name(name).exists()]
    studies = [path, *map(path.with_name, lineage)]
    sources = [
        source._replace(remeasured=_remeasured(problem, read_study(study)))
        for source, study in zip(sources_of(studies), studies, strict=True)
    ]
    for source in sources:
        rederive(source, problem.derived, problem.earlier)
    digests = version.digests(record.program)
    earlier = Earlier(sources, problem.earlier, is_same_model)
    numbered = (path.with_stem(f"{path.stem}.{i}") for i in itertools.count(1))
    archive = next(each for each in numbered if not each.exists())
    with replacing(path) as draft:
        optimizer = _seeded(problem, draft, earlier, program, overrides)
        is_edited = is_same_model and changes(record.program, digests)
        # Without a point to check it by, no later revision may take the old values back.
        is_unchecked = is_edited and not witnesses(snapshot_of(optimizer), program)
        if is_edited and (found := discrepancy(optimizer, version, problem.trials)):
            say(f"the program has changed: {found}.")
            draft.unlink()
            earlier = replace(earlier, is_same_model=False)
            optimizer = _seeded(problem, draft, earlier, program, overrides)
        study = study_of(optimizer)
        assert study is not None
        study.set_entry("program", digests)
        study.set_entry("readings", record.readings)
        # Nor may it where a variable is new, since its earlier value is known only now.
        has_grown = (
            problem.config.space.variables.keys() - record.snapshot.config.space.variables.keys()
        )
        is_vouched_for = earlier.is_same_model and not (is_unchecked or has_grown)
        study.set_entry("lineage", [archive.name, *lineage] if is_vouched_for else [])
        with transaction(path) as db, replacing(archive) as copy:
            copy.write_bytes(db.serialize())
        if problem.trials.exists():
            problem.trials.rename(replace(problem, study=archive).trials)
    say(f"{earlier.inheritance(problem.config).summary} The old study is kept as {archive}.")
    return resumed(problem, version, overrides)


def _remeasured(problem: Problem, record: Record) -> frozenset[int]:
    """Today's cases whose residuals in that study belong to other measurements."""
    then, now = record.snapshot.config.cases, problem.config.cases
    if not (then and now):
        return frozenset()
    count = len(record.measurements) // len(then)  # each case has as many curves
    return frozenset(
        int(case)
        for i, case in enumerate(now.places_of(then))
        if not math.isnan(case)
        and not are_same(
            [curve.measured for curve in problem.curves[int(case)]],
            record.measurements[i * count : (i + 1) * count],
        )
    )


def _seeded(
    problem: Problem, path: Path, earlier: Earlier, program: Program, overrides: dict[str, Any]
) -> Optimizer:
    with warnings.catch_warnings(action="ignore"):  # `revised` gives the count
        return replace(problem, study=path).optimizer(
            program.rounding(), earlier=earlier, **overrides
        )
