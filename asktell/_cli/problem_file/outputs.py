"""The outputs that a problem file names: their roles, their limits and their units.

`asktell init` does not look at where they are read, so nothing here objects to such keys.
"""

from collections.abc import Mapping
from typing import Any

from ..._problem.declaration import entries_of
from ..._shell.operations import Config, Limits, Units
from ..files.toml import typed

SPEC_KEYS = "name", "min", "max", "tolerance"


def with_roles(keywords: dict[str, Any], program: Mapping[str, Any]) -> dict[str, Any]:
    """The search's keywords, with what the [program] table says of the outputs."""
    if isinstance(program.get("constraints"), list):
        keywords = _limits(program["constraints"]) | keywords
    if keywords.get("objectives") == {} and "value" in program:
        raise ValueError("With objectives = {} the value is the least margin: give no other.")
    if isinstance(name := _entry(program.get("value")).get("name"), str):
        direction = "max" if keywords.get("maximize") is True else "min"
        keywords = {"objectives": {name: direction}} | keywords
        if name not in _entry(keywords["objectives"]):
            raise ValueError(f"The value's name is {name!r}, and objectives has another.")
    return keywords


def recorded_entries(program: Mapping[str, Any], config: Config) -> dict[str, dict[str, Any]]:
    """Those of `outputs`, by name. A name alone will do for one."""
    given = typed("outputs", program.get("outputs", []), list, "a list of names or of tables")
    entries: dict[str, dict[str, Any]] = {}
    for each in given:
        entry = each if isinstance(each, dict) else {"name": each}
        name = typed("The name of each of outputs", entry.get("name"), str, "text")
        if name in (*entries, *config.outputs.names):
            raise ValueError(f"outputs names {name!r}, which is recorded already.")
        entries[name] = entry
    return entries


def read_units(variables: Mapping[str, Any], program: Mapping[str, Any], config: Config) -> Units:
    constraints = program.get("constraints")
    entries = dict(
        zip(
            config.outputs.limits.names,
            constraints if isinstance(constraints, list) else [],
            strict=False,
        )
    )
    recorded = recorded_entries(program, config)
    outputs = {name: unit for name, entry in (entries | recorded).items() if (unit := _unit(entry))}
    units = {name: unit for name, entry in variables.items() if (unit := _unit(entry))}
    for name, shape in config.space.shapes.items():
        units |= dict.fromkeys(
            entries_of(name, shape) if name in units else (), units.get(name, "")
        )
    return Units(units, _unit(program.get("value")), outputs, list(recorded))


def _entry(given: Any) -> dict[str, Any]:
    return given if isinstance(given, dict) else {}


def _unit(entry: Any) -> str:
    return str(_entry(entry).get("unit", ""))


def _limits(constraints: list[Any]) -> dict[str, Any]:
    """The keyword for these entries. One without a min or a max must be at most 0."""
    entries = list(map(_entry, constraints))
    if not any(key in entry for entry in entries for key in SPEC_KEYS):
        return {"n_constraints": len(entries)}
    specs = {}
    for default, entry in zip(Limits(None, len(entries)).names, entries, strict=True):
        name = typed("A constraint's name", entry.get("name", default), str, "text")
        if name in specs:
            raise ValueError(
                f"Two constraints have the name {name!r}. One entry takes both min and max."
            )
        specs[name] = (*limits_in(entry), entry.get("tolerance"))
    return {"specs": specs}


def limits_in(constraint: Any) -> tuple[Any, Any]:
    entry = _entry(constraint)
    return entry.get("min"), entry.get("max", None if "min" in entry else 0)
