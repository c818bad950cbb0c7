"""The problem file: variables, the search's settings, and where the study goes."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..._methods import class_of, create
from ..._problem.measurements import Measurements
from ..._problem.points import read_coordinates
from ..._shell.operations import SHARED_KEYWORDS, Cases, Config, atomically, read_objectives
from ..._shell.optimizer import Optimizer
from ..._study.database import is_database
from ..._study.opening import study_of
from ..._study.settings import LIMITS, OtherStudyError
from ..._study.store import StudyStore
from ..files.toml import blaming, read_toml, table, typed
from ..program.curves import Curve, has_absolute_sigma, read_curves
from ..program.derived import Derived
from ..program.placeholders import Placeholders
from ..program.point import conditions_of
from .cases import read_cases
from .outputs import read_units, with_roles
from .variables import read_variable

PROGRAM_KEYS = (
    *("command", "templates", "files", "value", "constraints", "outputs"),
    *("workers", "timeout", "retries", "max_output_mb", "keep"),
)
_TABLES = "variables", "cases", "derived", "program", "fit", "search"
_SEARCH_KEYS = "method", *(key for key in SHARED_KEYWORDS if key != "cases")
_TEXTS = "study", "command", "method"  # keys whose text would pass for a formula


@dataclass(frozen=True)
class Problem:
    path: Path
    study: Path
    config: Config
    keywords: dict[str, Any]
    program: dict[str, Any]  # the table, which only `asktell run` needs
    curves: list[list[Curve]]  # for each case
    fit_uses: set[str]  # the placeholders in [fit]
    derived: Derived
    earlier: dict[str, float]  # the coordinates that added variables had before a revision

    @property
    def trials(self) -> Path:
        """The folder of the trials' folders."""
        return self.study.resolve().with_name(f"{self.study.stem}-trials")

    @property
    def measurements(self) -> list[Measurements]:
        """In the order in which a design's residuals are joined."""
        return [curve.measured for curves in self.curves for curve in curves]

    def optimizer(self, formats: dict[str, str] | None = None, **overrides: Any) -> Optimizer:
        """Start the study, or resume it. A limit or a name that the file no longer sets goes."""
        keywords = dict.fromkeys([*LIMITS, "objectives"]) | self.keywords | overrides
        optimizer = create(
            self.config.method.name,
            self.config.space.altered(formats=formats),
            study=self.study,
            **keywords,
        )
        with atomically(optimizer) as run:
            run.set_units(self.config.units)
        study = study_of(optimizer)
        assert study is not None
        if self.measurements:
            study.set_measurements(self.measurements)
        self._store_formulas(study, is_revision="earlier" in overrides)
        return optimizer

    def _store_formulas(self, study: StudyStore, is_revision: bool) -> None:
        """For `ask` and `tell`. Those that have a role are fixed once a value is told."""
        texts = {name: formula.text for name, formula in self.derived.formulas.items()}
        with study as run:
            then, now = study.entry("formulas", {}), self.derived.settings
            changed = [name for name in then | now if then.get(name) != now.get(name)]
            if changed and run.log.told and not is_revision:
                raise OtherStudyError(
                    f"The values in {self.study} belong to another formula for {changed[0]}. "
                    "Restore that, or keep what still applies with `asktell run --revise`."
                )
            if changed or texts != study.entry("derived", {}):
                study.set_entry("formulas", now)
                study.set_entry("derived", texts)


def study_in(path: Path) -> Path:
    """The study that a problem file names, whatever has become of its other files."""
    with blaming(path):
        return _study(path, read_toml(path))


def _study(path: Path, data: dict[str, Any]) -> Path:
    _check_places(data)
    study = typed("study", data.get("study", f"{path.stem}.db"), str, "a file name")
    return path.parent / Path(study).expanduser()


def read_problem(path: Path) -> Problem:
    with blaming(path):
        if is_database(path):
            raise ValueError(f"{path} is a study, not a problem file.")
        data = read_toml(path)
        study = _study(path, data)
        table("the file", data, ("study", *_TABLES))
        if "variables" not in data:
            raise ValueError("There is no [variables] table.")
        variables = typed("[variables]", data["variables"], dict, "a table")
        stated = {
            name: entry.pop("earlier")
            for name, entry in variables.items()
            if isinstance(entry, dict) and "earlier" in entry
        }
        space = {name: read_variable(name, entry) for name, entry in variables.items()}
        program = table("[program]", data.get("program", {}), PROGRAM_KEYS)

        keywords = dict(typed("[search]", data.get("search", {}), dict, "a table"))
        method = class_of(keywords.pop("method", "auto"))._method
        if "cases" in keywords:
            raise ValueError("The cases belong in a table of their own, under [cases].")
        table("[search]", keywords, ["method", *method.keywords])
        if "cases" in data:
            keywords["cases"] = read_cases(data["cases"])
        if "workers" in program:
            keywords["workers"] = program["workers"]
        keywords = with_roles(keywords, program)
        is_fit = data.get("fit", []) != []
        if is_fit and len(read_objectives(keywords.get("objectives", 1)) or ()) > 1:
            raise ValueError(
                "[fit] needs one objective. To trade a fit against another goal, let the program "
                "print its sum of squares."
            )
        if is_fit and ("value" in program or keywords.setdefault("residuals", True) is False):
            raise ValueError("With [fit] the value is the sum of squares: give no other.")
        conditions = conditions_of(Cases.of(keywords["cases"]) if "cases" in keywords else None)
        placeholders, fit = Placeholders(conditions[0]), data.get("fit", [])
        curves = [read_curves(_filled(fit, placeholders, each), path.parent) for each in conditions]
        fit_uses = {name for name, _ in placeholders.formats_in(repr(fit))}
        if is_fit and has_absolute_sigma(fit):
            keywords["absolute_sigma"] = True
        config = Config.parse(method, space, keywords)
        if taken := conditions[0].keys() & space.keys():
            raise ValueError(f"{min(taken)!r} names both a variable and a value of the cases.")
        config = replace(config, units=read_units(variables, program, config))
        derived = Derived(typed("[derived]", data.get("derived", {}), dict, "a table"), config)
        if is_fit and config.outputs.objective.name in derived:
            raise ValueError("With [fit] the value is the sum of squares: give no other.")
        earlier = read_coordinates(config.space, stated, "earlier")
        # The space holds the linear constraints now.
        keywords |= {"linear": None, "x0": config.options.x0}
    return Problem(path, study, config, keywords, program, curves, fit_uses, derived, earlier)


def _filled(entry: Any, placeholders: Placeholders, values: dict[str, Any]) -> Any:
    """With one case's values in all its texts."""
    if isinstance(entry, dict):
        return {key: _filled(each, placeholders, values) for key, each in entry.items()}
    if isinstance(entry, list):
        return [_filled(each, placeholders, values) for each in entry]
    if not isinstance(entry, str):
        return entry
    placeholders.check_cases(entry)
    return placeholders.fill(entry, values)


def _check_places(data: dict[str, Any]) -> None:
    """In TOML a key belongs to the last header above it, which is easily overlooked."""
    homes = {"study": "above the first table"}
    homes |= dict.fromkeys(_SEARCH_KEYS, "under [search]")
    homes |= dict.fromkeys(PROGRAM_KEYS, "under [program]")
    for header in ("", "variables", "cases", "derived", "program", "search"):
        entries = data.get(header) if header else data
        for key, entry in entries.items() if isinstance(entries, dict) else ():
            is_variable = header in ("variables", "cases") and isinstance(entry, list | dict)
            is_variable |= header == "derived" and isinstance(entry, str) and key not in _TEXTS
            at_home = key == "study" if not header else f"[{header}]" in homes.get(key, "")
            either = (header, key) == ("search", "workers")
            if key in homes and not (is_variable or at_home or either):
                raise ValueError(f"The key {key!r} belongs {homes[key]}.")
