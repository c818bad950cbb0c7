"""A study's state, for a person at a terminal."""

import math
from collections.abc import Mapping
from textwrap import fill
from typing import Any

from .._problem.space import Array
from .._report.answers import Answers, answers
from .._shell.operations import (
    Config,
    Evaluation,
    Outputs,
    Result,
    Units,
    count_text,
    fit_lines,
    limited_of,
    name_and_unit,
    output_text,
    recorded_of,
    value_text,
    with_unit,
)
from .._text import printable
from .files.text import as_text


def trial_text(config: Config, evaluation: Evaluation) -> str:
    """What was read from one run of the program."""
    outputs, units = config.outputs, config.units
    value, limited = outputs.value(evaluation), outputs.limited(evaluation)
    text = "no value" if math.isnan(value) else f"value {_value(outputs, units, repr(value))}"
    if count := len(outputs.residuals_of(evaluation)):
        text += f", from {count} residuals"
    if len(limited) and not outputs.specs:
        text += f", constraints {limited.tolist()}"
    lines = _limit_lines(outputs, units, limited) if outputs.specs else []
    lines += _recorded_lines(units, evaluation.recorded or {})
    return printable("\n".join([text, *lines]))


def _value(outputs: Outputs, units: Units, text: str) -> str:
    text, name = with_unit(text, units.value), outputs.objective.name
    return f"{text} ({name})" if name else text


def _limit_lines(outputs: Outputs, units: Units, limited: Array) -> list[str]:
    return [
        f"  {name} = {with_unit(f'{value:.6g}', units.outputs.get(name))}, {wording}: {verdict}"
        for name, value, wording, verdict in outputs.limits.table(limited)
    ]


def _recorded_lines(units: Units, recorded: Mapping[str, Any]) -> list[str]:
    return [
        f"  {name} = {output_text(each, units.outputs.get(name))}"
        for name, each in recorded.items()
    ]


def _answer_lines(found: Answers, units: Units) -> list[str]:
    lines = []
    if found.variables:
        table = [("variable", "value", "step that matters", "may move alone")]
        table += [
            (name_and_unit(name, units.variables.get(name)), a, b, c)
            for name, a, b, c in found.variables
        ]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines += ["", f"The variables by influence, for a loss of {found.loss}:"]
        lines += ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table]
    others = ["Other optima:", *(f"  {each}" for each in found.others)] if found.others else []
    sentences = [*found.limits, *others, f"Is it worth going on? {found.outlook}"]
    return [
        *lines,
        "",
        *(fill(each, 80, subsequent_indent="    ", break_on_hyphens=False) for each in sentences),
    ]


def status_text(state: dict[str, Any], result: Result, waived: int) -> str:
    outputs, units = result._roles, result._units
    lines = {
        "method": state["method"],
        "state": f"ended: {state['reason']}" if state["done"] else f"phase: {state['phase']}",
        "message": state["message"],
        "evaluations": count_text(state["nfev"], state["nfail"]),
    }
    if waived:
        lines["not run"] = f"{waived} of them, which formulas had ruled out"
    if state["pending"]:
        lines["pending"] = " ".join(map(str, state["pending"]))
    if state["value"] is not None:
        lines["best value"] = _value(outputs, units, value_text(state["value"], state["stderr"]))
    text = [f"{name:<12} {line}" for name, line in lines.items()]
    params = [
        f"{name} = {with_unit(as_text(value), units.variables.get(name))}"
        for name, value in (state["params"] or {}).items()
    ]
    if result.fit and result.x is not None:
        params = fit_lines(result.fit, result._space, result.x, units.variables)
    text += [f"  {line}" for line in params]
    if limited := _limit_lines(outputs, units, limited_of(result)):
        text += ["constraints", *limited]
    if recorded := _recorded_lines(units, recorded_of(result)):
        text += ["recorded", *recorded]
    text += _answer_lines(answers(result), units) if result.x is not None else []
    return printable("\n".join(text))
