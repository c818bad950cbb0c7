"""The problem file: variables, the search's settings, and where the study goes."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..._checks import one_of
from ..._methods import class_of, create
from ..._problem.points import read_coordinates
from ..._problem.variables import Choice, Integer, Real, Variable
from ..._shell.operations import SHARED_KEYWORDS, Config, atomically
from ..._shell.optimizer import Optimizer
from ..._study.database import is_database
from ..._study.opening import study_of
from ..._study.settings import LIMITS, OtherStudyError
from ..._study.store import StudyStore
from ..files.toml import blaming, read_toml, table, typed
from ..program.curves import Curve, has_absolute_sigma, read_curves
from ..program.derived import Derived
from .outputs import read_units, with_roles

PROGRAM_KEYS = (
    *("command", "templates", "files", "value", "constraints", "outputs"),
    *("workers", "timeout", "retries", "max_output_mb", "keep"),
)
_SEARCH_KEYS = "method", *SHARED_KEYWORDS
_TEXTS = "study", "command", "method"  # keys whose text would pass for a formula


@dataclass(frozen=True)
class Problem:
    path: Path
    study: Path
    config: Config
    keywords: dict[str, Any]
    program: dict[str, Any]  # the table, which only `asktell run` needs
    curves: list[Curve]
    derived: Derived
    earlier: dict[str, float]  # the coordinates that added variables had before a revision

    @property
    def trials(self) -> Path:
        """The folder of the trials' folders."""
        return self.study.resolve().with_name(f"{self.study.stem}-trials")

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
        if self.curves:
            study.set_measurements([curve.measured for curve in self.curves])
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
        table("the file", data, ("study", "variables", "derived", "program", "fit", "search"))
        if "variables" not in data:
            raise ValueError("There is no [variables] table.")
        variables = typed("[variables]", data["variables"], dict, "a table")
        stated = {
            name: entry.pop("earlier")
            for name, entry in variables.items()
            if isinstance(entry, dict) and "earlier" in entry
        }
        space = {name: _variable(name, entry) for name, entry in variables.items()}
        program = table("[program]", data.get("program", {}), PROGRAM_KEYS)

        keywords = dict(typed("[search]", data.get("search", {}), dict, "a table"))
        method = class_of(keywords.pop("method", "auto"))._method
        table("[search]", keywords, ["method", *method.keywords])
        if "workers" in program:
            keywords["workers"] = program["workers"]
        keywords = with_roles(keywords, program)
        curves = read_curves(data["fit"], path.parent) if "fit" in data else []
        if curves and ("value" in program or keywords.setdefault("residuals", True) is False):
            raise ValueError("With [fit] the value is the sum of squares: give no other.")
        if curves and has_absolute_sigma(data["fit"]):
            keywords["absolute_sigma"] = True
        config = Config.parse(method, space, keywords)
        config = replace(config, units=read_units(variables, program, config))
        derived = Derived(typed("[derived]", data.get("derived", {}), dict, "a table"), config)
        if curves and config.outputs.objective.name in derived:
            raise ValueError("With [fit] the value is the sum of squares: give no other.")
        earlier = read_coordinates(config.space, stated, "earlier")
        # The space holds the linear constraints now.
        keywords |= {"linear": None, "x0": config.options.x0}
    return Problem(path, study, config, keywords, program, curves, derived, earlier)


def _check_places(data: dict[str, Any]) -> None:
    """In TOML a key belongs to the last header above it, which is easily overlooked."""
    homes = {"study": "above the first table"}
    homes |= dict.fromkeys(_SEARCH_KEYS, "under [search]")
    homes |= dict.fromkeys(PROGRAM_KEYS, "under [program]")
    for header in ("", "variables", "derived", "program", "search"):
        entries = data.get(header) if header else data
        for key, entry in entries.items() if isinstance(entries, dict) else ():
            is_variable = header == "variables" and isinstance(entry, list | dict)
            is_variable |= header == "derived" and isinstance(entry, str) and key not in _TEXTS
            at_home = key == "study" if not header else f"[{header}]" in homes.get(key, "")
            either = (header, key) == ("search", "workers")
            if key in homes and not (is_variable or at_home or either):
                raise ValueError(f"The key {key!r} belongs {homes[key]}.")


def _variable(name: str, entry: Any) -> Variable:
    what = f"variable {name!r}"
    if (
        isinstance(entry, list)
        and len(entry) == 2
        and not any(isinstance(e, str | list) for e in entry)
    ):
        return Real(*entry)
    if not isinstance(entry, dict):
        raise ValueError(
            f"Write {what} as [low, high] with decimal points, as {{ low = ..., high = ... }} "
            f"or as {{ choices = [...] }}; got {entry!r}. An array is a table with a shape."
        )
    table(what, entry, ("low", "high", "log", "type", "step", "shape", "choices", "unit"))
    if "choices" in entry:
        options = typed(
            f"choices of {what}", table(what, entry, ["choices", "unit"])["choices"], list, "a list"
        )
        for option in options:
            typed(f"A choice of {what}", option, str | int | float, "text, a number, true or false")
        return Choice(options)
    if missing := [key for key in ("low", "high") if key not in entry]:
        raise ValueError(f"The {what} lacks {' and '.join(missing)}.")
    kind = one_of(f"type of {what}:", entry.get("type", "real"), ("real", "integer"))
    return (Real if kind == "real" else Integer)(
        entry["low"], entry["high"], entry.get("log", False), entry.get("step"), entry.get("shape")
    )
