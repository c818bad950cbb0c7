"""A study's state, for a person at a terminal."""

import math
from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any

import numpy as np

from .._problem.declaration import entries_of
from .._problem.space import Array
from .._report.answers import Answers, answers
from .._report.margins import Checks, Goal, values_of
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
from .files.text import as_text, items_of
from .records import by_case

_MOST_CASES = 40  # rows; JSON has them all
_WIDTH = 100  # characters of a front's table


def trial_text(config: Config, evaluation: Evaluation) -> str:
    """What was read from one run of the program."""
    outputs, units = config.outputs, config.units
    values, limited = outputs.values(evaluation), outputs.limited(evaluation)
    texts = [
        _value(outputs, units, repr(value), i) + _entries(evaluation.recorded or {}, goal.name)
        for i, (goal, value) in enumerate(zip(outputs.goals, values, strict=True))
    ]
    text = "no value" if math.isnan(values[0]) else f"value {'; '.join(texts)}"
    if count := len(outputs.residuals_of(evaluation)):
        text += f", from {count} residuals"
    if len(limited) and not outputs.specs:
        text += f", constraints {limited.tolist()}"
    recorded = evaluation.recorded or {}
    lines = _limit_lines(outputs, units, limited, recorded) if outputs.specs else []
    lines += _recorded_lines(units, {k: v for k, v in recorded.items() if k not in outputs.names})
    return printable("\n".join([text, *lines]))


def _value(outputs: Outputs, units: Units, text: str, objective: int = 0) -> str:
    name, role, _ = outputs.goals[objective]
    if outputs.n_objectives > 1:
        return f"{with_unit(text, units.outputs.get(name or ''))} ({name}, {role})"
    text = with_unit(text, units.value)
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


def _front_lines(front: Mapping[str, Any], result: Result) -> list[str]:
    """Some of its designs, with their objectives and as many variables as fit."""
    points, units, goals = front["points"], result._units, result._roles.goals
    if not points:
        return [f"{'front':<12} no feasible point"]
    columns = [["id", "", *(f"{each['id']}{' *' * each['balanced']}" for each in points)]]
    columns += [
        [f"{role} {name}", units.outputs.get(name or "", "")]
        + [f"{each['value'][name]:.6g}" for each in points]
        for name, role, _ in goals
    ]
    needed = len(columns)
    columns += [
        [name, units.variables.get(name, ""), *(_cell(each["params"][name]) for each in points)]
        for name in points[0]["params"]
    ]
    ends = np.cumsum([2 + max(map(len, column)) for column in columns])
    count = max(needed, int(np.searchsorted(ends, _WIDTH, side="right")))
    size, is_all = front["size"], len(points) == front["size"]
    title = f"{size} point{'s' * (size > 1)}{', among them' * (not is_all)}"
    lines = [f"{'front':<12} {title} (* marks the best balanced)"]
    lines += _aligned([row for row in zip(*columns[:count], strict=True) if any(row)])
    lacking = ["points"] * (not is_all) + ["variables"] * (count < len(columns))
    return lines + [f"  `asktell export --front` has all {' and '.join(lacking)}."] * bool(lacking)


def _cell(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return " ".join(map(_cell, items_of(value)))
    return "-" if value is None else f"{value:.4g}" if type(value) is float else as_text(value)


def _best_lines(result: Result) -> list[str]:
    if result.fun is None:
        return []
    outputs, units = result._roles, result._units
    if outputs.n_objectives == 1:
        return [
            f"{'best value':<12} {_value(outputs, units, value_text(result.fun, result.stderr))}"
        ]
    errors = [None] * outputs.n_objectives if result.stderr is None else result.stderr
    texts = map(value_text, result.fun, errors)
    values = "; ".join(_value(outputs, units, text, i) for i, text in enumerate(texts))
    return [f"{'balanced' if result.feasible else 'nearest':<12} {values}"]


def _case_lines(result: Result) -> list[str]:
    """The values and the limited outputs in each case, with a mark on the worst of each."""
    outputs, rows, cases = result._roles, by_case(result), result._cases
    if not (rows and cases):
        return []
    goals, checks = values_of(result) or [Goal(None, outputs.sign)], Checks(result)
    values = [checks.reading(goal).by_case() for goal in goals]
    is_summed = outputs.residuals or outputs.combine == "mean"
    heads = [each.name or ("margin" if outputs.is_margin else "value") for each in outputs.goals]
    heads += outputs.limits.names
    limited = np.reshape([outputs.worst_entries(each) for each in rows], (len(rows), -1)).T
    places = [np.argmax(goal.sign * each) for goal, each in zip(goals, values, strict=True)]
    worst = [math.nan if is_summed else each[i] for each, i in zip(values, places, strict=True)]
    worst += [column[outputs.limits.worst(i, column)] for i, column in enumerate(limited)]
    table = [
        [str(key), *(f"{v:.6g}{' *' * int(v == w)}" for v, w in zip(row, worst, strict=True))]
        for key, *row in zip(cases.keys, *values, *limited, strict=True)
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
    outlook = f"Is it worth going on? {found.outlook}"
    sentences = [*found.exchanges, *found.limits, *others, outlook]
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
    text = [f"{name:<12} {line}" for name, line in lines.items()]
    text += _front_lines(state["front"], result) if "front" in state else []
    text += _best_lines(result)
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
