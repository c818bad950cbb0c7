"""A run's settings as JSON, and the check that a call asks for the study that a file holds."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._problem.space import Space
from .._problem.variables import Choice, is_unordered, labels
from .._shell.operations import Config, Log
from .._text import shorten
from .database import reading

LIMITS = ("max_evals", "max_time", "target")  # these end a search without steering it
_LONG, _AROUND = 160, 20  # characters
_REMEDY = (
    "Use its settings, or keep what still applies: with `asktell run --revise`, or with earlier= "
    "and a new file."
)


class OtherStudyError(ValueError):
    """The file holds a study of another problem, or with other settings."""


def to_json(data: Any) -> str:
    return json.dumps(data, separators=(",", ":"), default=lambda array: array.tolist())


def stored(config: Config) -> dict[str, Any]:
    """The settings as they come back from JSON. Options and cases are stored as labels."""
    data = config.to_data()
    for variable in data["space"]["variables"]:
        if "options" in variable:
            variable["options"] = labels(variable["options"])
    if isinstance(cases := data["options"].get("cases"), Mapping):
        data["options"]["cases"] = dict(zip(cases, labels(tuple(cases.values())), strict=True))
    elif cases is not None:
        data["options"]["cases"] = labels(tuple(cases))
    return json.loads(to_json(data))


def resumed(path: Path, data: dict[str, Any], config: Config, given: Mapping[str, Any]) -> Config:
    """The caller's settings with what the study has fixed, unless they ask for another study."""
    with reading(path):
        method = data["method"]
    if method != config.method.name:
        found = [f"method is {method!r} in the study, and {config.method.name!r} here"]
    else:
        with reading(path):
            theirs = Config.from_data(data, config.method)
        # The search keeps the number of workers that it was planned for, or it would not replay.
        kept = ["workers", *(name for name in LIMITS if name not in given)]
        if given.get("seed") is None:
            kept.append("seed")
        is_alike = config.outputs.signs == theirs.outputs.signs
        is_alike &= config.outputs.is_margin == theirs.outputs.is_margin
        if is_alike and "objectives" not in given:
            kept.append("objectives")
        options = replace(config.options, **{name: getattr(theirs.options, name) for name in kept})
        config = replace(config, space=_in_order_of(theirs.space, config.space), options=options)
        limits = {name: getattr(options, name) for name in (*LIMITS, "absolute_sigma")}
        if is_alike and None in (theirs.options.objectives, options.objectives):
            limits["objectives"] = options.objectives  # the value gets a name, or loses it
        theirs = replace(theirs, options=replace(theirs.options, **limits))
        found = list(_differences(theirs, config))
    if found:
        more = f"; and {len(found) - 5} more" if len(found) > 5 else ""
        raise OtherStudyError(
            f"{path} holds another study: {'; '.join(found[:5])}{more}. {_REMEDY}"
        )
    if config.space.formats is None:  # only `asktell run` knows them
        return replace(config, space=config.space.altered(formats=theirs.space.formats))
    return config


def check_new_name(path: Path, log: Log) -> None:
    """A study's value may be given a name, unless that is the name of another of its outputs."""
    if (name := log.outputs.objective.name) in (*log.outputs.limits.names, *log.recorded_names()):
        raise OtherStudyError(f"{path} holds another study, whose value is not {name!r}. {_REMEDY}")


def with_changes(data: Mapping[str, Any], config: Config, names: Iterable[str]) -> dict[str, Any]:
    """Stored settings, with the units and these options of a run."""
    options = data["options"] | {name: getattr(config.options, name) for name in names}
    return {**data, "options": options, "units": config.units._asdict()}


def _in_order_of(theirs: Space, ours: Space) -> Space:
    """Numbers that a study has searched in no order stay so, unless the call asks for one."""
    data, is_changed = ours.to_data(), False
    for entry, kind in zip(data["variables"], ours.variables.values(), strict=True):
        is_implied = isinstance(kind, Choice) and kind.ordered is None and not kind.tolerance
        if is_implied and is_unordered(theirs.variables.get(entry["name"], kind)):
            is_changed |= entry.pop("ordered", False)
    return Space.from_data(data) if is_changed else ours


def _differences(theirs: Config, ours: Config) -> Iterator[str]:
    """How a call's settings differ from a study's."""
    study, call = (_flat(stored(config)) for config in (theirs, ours))
    for name in study | call:
        if study.get(name) != call.get(name):
            there, here = _in_short(*(each.get(name, "absent") for each in (study, call)))
            yield f"{name} is {there} in the study, and {here} here"
    names = [list(config.space.variables) for config in (theirs, ours)]
    if names[0] != names[1] and sorted(names[0]) == sorted(names[1]):
        yield f"the variables' order is {names[0]} in the study, and {names[1]} here"


def _in_short(a: str, b: str) -> tuple[str, str]:
    """Of long lists, such as a catalogue, only what lies around their difference."""
    if max(len(a), len(b)) <= _LONG:
        return a, b
    same = next((i for i, (x, y) in enumerate(zip(a, b, strict=False)) if x != y), 0)
    start = a.rfind(" ", 0, max(same - _AROUND, 0)) + 1
    there, here = ("... " * bool(start) + shorten(each[start:], _LONG) for each in (a, b))
    return there, here


def _flat(data: Mapping[str, Any]) -> dict[str, str]:
    flat = {"the space": "a dict" if data["space"]["named"] else "a list"}
    options = {each["name"]: each.get("options") for each in data["space"]["variables"]}
    for variable in data["space"]["variables"]:
        if when := variable.get("when"):
            variable["when"] = {key: [options[key][i] for i in when[key]] for key in sorted(when)}
        fields = [f"{k}={v!r}" for k, v in variable.items() if k not in ("name", "type")]
        flat[f"variable {variable['name']!r}"] = f"{variable['type'].title()}({', '.join(fields)})"
    flat |= {
        name: repr(data["space"][name]) for name in ("shapes", "linear") if name in data["space"]
    }
    return flat | {k: repr(v) for k, v in (data["options"] | data["settings"]).items()}
