"""A study's state, for a person at a terminal."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

import numpy as np

from .._report.answers import Answers, answers
from .._shell.operations import (
    Limits,
    Result,
    count_text,
    fit_lines,
    limits_of,
    outputs_of,
    value_text,
)
from .._text import printable
from .files.text import as_text


def output_lines(limits: Limits, outputs: Sequence[float]) -> list[str]:
    rows = limits.table(np.array(outputs))
    return [f"{name} = {value:.6g}, {wording}: {verdict}" for name, value, wording, verdict in rows]


def _answer_lines(found: Answers) -> list[str]:
    lines = []
    if found.variables:
        table = [("variable", "value", "step that matters", "may move alone"), *found.variables]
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


def status_text(state: dict[str, Any], result: Result) -> str:
    lines = {
        "method": state["method"],
        "state": f"ended: {state['reason']}" if state["done"] else f"phase: {state['phase']}",
        "message": state["message"],
        "evaluations": count_text(state["nfev"], state["nfail"]),
    }
    if state["pending"]:
        lines["pending"] = " ".join(map(str, state["pending"]))
    if state["value"] is not None:
        lines["best value"] = value_text(state["value"], state["stderr"])
    text = [f"{name:<12} {line}" for name, line in lines.items()]
    params = [f"{name} = {as_text(value)}" for name, value in (state["params"] or {}).items()]
    if result.fit and result.x is not None:
        params = fit_lines(result.fit, result._space, result.x)
    text += [f"  {line}" for line in params]
    if outputs := output_lines(limits_of(result), list(outputs_of(result).values())):
        text += ["constraints", *(f"  {line}" for line in outputs)]
    text += _answer_lines(answers(result)) if result.x is not None else []
    return printable("\n".join(text))
