"""A study's state, for a person at a terminal."""

import math
from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any

import numpy as np

from .._problem.declaration import entries_of
from .._problem.space import Array
from .._report.answers import Answers, answers
from .._report.margins import Checks, Goal
from .._report.words import NOT_IN_USE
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
from .records import by_case

_MOST_CASES = 40  # rows; JSON has them all


def trial_text(config: Config, evaluation: Evaluation) -> str:
    """What was read from one run of the program."""
    outputs, units = config.outputs, config.units
    value, limited = outputs.value(evaluation), outputs.limited(evaluation)
    text = "no value" if math.isnan(value) else f"value {_value(outputs, units, repr(value))}"
    text += _entries(evaluation.recorded or {}, outputs.objective.name)
    if count := len(outputs.residuals_of(evaluation)):
        text += f", from {count} residuals"
    if len(limited) and not outputs.specs:
        text += f", constraints {limited.tolist()}"
    recorded = evaluation.recorded or {}
    lines = _limit_lines(outputs, units, limited, recorded) if outputs.specs else []
    lines += _recorded_lines(units, {k: v for k, v in recorded.items() if k not in outputs.names})
    return printable("\n".join([text, *lines]))


def _value(outputs: Outputs, units: Units, text: str) -> str:
    text, name = with_unit(text, units.value), outputs.objective.name
    name = "the least margin" if outputs.is_margin else name
    return f"{text} ({name})" if name else text


def _entries(named: Mapping[str, Any], name: str | None) -> str:
    count = np.size(named.get(name or "", 0))
    return f", the worst of {count} entries" * (count > 1)


def _limit_lines(
    outputs: Outputs, units: Units, limited: Array, named: Mapping[str, Any]
) -> list[str]:
    return [
        f"  {name} = {with_unit(f'{value:.6g}', units.outputs.get(name))}"
        f"{_entries(named, name)}, {wording}: {verdict}"
        for name, value, wording, verdict in outputs.limits.table(limited)
    ]


def _recorded_lines(units: Units, recorded: Mapping[str, Any]) -> list[str]:
    return [
        f"  {name} = {output_text(each, units.outputs.get(name))}"
        for name, each in recorded.items()
    ]


def _aligned(table: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table]


def _variable_lines(result: Result, params: Mapping[str, Any]) -> list[str]:
    space, lines = result._space, []
    for name, value in params.items():
        kind = space.variables[
            entries_of(name, space.shapes[name])[0] if name in space.shapes else name
        ]
        text = with_unit(as_text(value), result._units.variables.get(name))
        text += f" +- {kind.tolerance}" if kind.tolerance else ""
        lines.append(
            f"{name} is {NOT_IN_USE}" if value is None and kind.when else f"{name} = {text}"
        )
    return lines


def _case_lines(result: Result) -> list[str]:
    """The value and the limited outputs in each case, with a mark on the worst of each."""
    outputs, rows, cases = result._roles, by_case(result), result._cases
    if not (rows and cases):
        return []
    name = outputs.objective.name
    values = Checks(result).reading(Goal(None, outputs.sign)).by_case()
    is_summed = outputs.residuals or outputs.combine == "mean"
    heads = [name or ("margin" if outputs.is_margin else "value"), *outputs.limits.names]
    limited = np.reshape([outputs.worst_entries(each) for each in rows], (len(rows), -1)).T
    worst = [math.nan if is_summed else values[np.argmax(outputs.sign * values)]]
    worst += [column[outputs.limits.worst(i, column)] for i, column in enumerate(limited)]
    table = [
        [str(key), *(f"{v:.6g}{' *' * int(v == w)}" for v, w in zip(row, worst, strict=True))]
        for key, *row in zip(cases.keys, values, *limited, strict=True)
    ]
    if len(table) > _MOST_CASES:
        table = [row for row in table if any(cell.endswith(" *") for cell in row)][:_MOST_CASES]
    some = f"{len(table)} of {len(rows)} " * (len(table) < len(rows))
    copies = ", each at the worst copy that was run" * (result._space.tolerances is not None)
    marks = " (* marks the worst)" * (len(limited) > 0 or not is_summed)
    return [f"{some}cases{copies}{marks}", *_aligned([["", *heads], *table])]


def _answer_lines(found: Answers, units: Units) -> list[str]:
    lines = []
    if found.variables:
        table = [("variable", "value", "step that matters", "may move alone")]
        table += [
            (name_and_unit(name, units.variables.get(name)), a, b, c)
            for name, a, b, c in found.variables
        ]
        lines += ["", f"The variables by influence, for a loss of {found.loss}:", *_aligned(table)]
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
    params = _variable_lines(result, state["params"] or {})
    if result.fit and result.x is not None:
        params = fit_lines(result.fit, result._space, result.x, units.variables)
    text += [f"  {line}" for line in params]
    if limited := _limit_lines(outputs, units, limited_of(result), result.outputs):
        text += ["constraints", *limited]
    text += _case_lines(result)
    if recorded := _recorded_lines(units, recorded_of(result)):
        text += ["recorded", *recorded]
    text += _answer_lines(answers(result), units) if result.x is not None else []
    return printable("\n".join(text))
