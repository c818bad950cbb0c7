"""The outputs that a problem file names: their roles, their limits and their units.

`asktell init` does not look at where they are read, so nothing here objects to such keys.
"""

from collections.abc import Mapping
from typing import Any

from ..._problem.declaration import entries_of
from ..._shell.operations import Config, Limits, Units, read_objectives
from ..files.toml import typed

SPEC_KEYS = "name", "min", "max", "tolerance"


def with_roles(keywords: dict[str, Any], program: Mapping[str, Any]) -> dict[str, Any]:
    """The search's keywords, with what the [program] table says of the outputs."""
    if isinstance(program.get("constraints"), list):
        keywords = _limits(program["constraints"]) | keywords
    if keywords.get("objectives") == {} and "value" in program:
        raise ValueError("With objectives = {} the value is the least margin: give no other.")
    if names := list(value_entries(program)):
        direction = "max" if keywords.get("maximize") is True else "min"
        if keywords.get("objectives", len(names)) == len(names):
            keywords = keywords | {"objectives": dict.fromkeys(names, direction)}
        stated = list(read_objectives(keywords["objectives"]) or ())
        if others := [name for name in names if name not in stated]:
            raise ValueError(
                f"The value's name is {others[0]!r}, and objectives has another: {stated}."
            )
    return keywords


def value_entries(program: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Those of `value` that have a name, as each in a list must. A name alone will do there."""
    if not isinstance(given := program.get("value"), list):
        return {name: _entry(given)} if isinstance(name := _entry(given).get("name"), str) else {}
    if not given:
        raise ValueError("value is an empty list. Give it an entry for each objective.")
    return _by_name("value", given)


def recorded_entries(program: Mapping[str, Any], config: Config) -> dict[str, dict[str, Any]]:
    """Those of `outputs`, by name. A name alone will do for one."""
    given = typed("outputs", program.get("outputs", []), list, "a list of names or of tables")
    entries = _by_name("outputs", given)
    for name in filter(entries.__contains__, config.outputs.names):
        raise ValueError(
            f"outputs names {name!r}, which is recorded already, as an objective or a constraint."
        )
    return entries


def _by_name(key: str, given: list[Any]) -> dict[str, dict[str, Any]]:
    entries: dict[str, dict[str, Any]] = {}
    for each in given:
        entry = each if isinstance(each, dict) else {"name": each}
        name = typed(f"The name of each of {key}", entry.get("name"), str, "text")
        if name in entries:
            raise ValueError(f"{key} names {name!r} twice.")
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
    values = value_entries(program)
    named = [*entries.items(), *recorded.items(), *values.items()]
    outputs = {name: unit for name, entry in named if (unit := _unit(entry))}
    units = {name: unit for name, entry in variables.items() if (unit := _unit(entry))}
    for name, shape in config.space.shapes.items():
        units |= dict.fromkeys(
            entries_of(name, shape) if name in units else (), units.get(name, "")
        )
    first = values.get(config.outputs.objective.name or "") if values else program.get("value")
    return Units(units, _unit(first), outputs, list(recorded))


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
