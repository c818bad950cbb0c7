"""A study's state and evaluations as plain data, and as text."""

import math
from collections.abc import Iterator
from typing import Any

from .._running.progress import printable
from .._shell.result import Result
from .._shell.snapshot import Snapshot
from .._study.opening import Record
from .text import as_text

EVALUATION_KEYS = ("id", "params", "value", "constraints", "state", "phase", "seconds", "error")


def evaluations(record: Record) -> Iterator[dict[str, Any]]:
    """In the order told. This needs no replay."""
    config, log = record.snapshot.config, record.snapshot.prefix.log
    notes = {note.id: note for note in record.notes}  # the last attempt
    for id_, x in zip(log.told, log.x(log.told), strict=True):
        cost, g = log.outcome(id_)
        failed, note = cost == math.inf, notes.get(id_)
        yield {
            "id": id_,
            "params": config.space.params(x),
            "value": math.nan if failed else config.options.sign * cost,
            "constraints": None if failed else list(g),
            "state": "failed" if failed else "infeasible" if max(g, default=0) > 0 else "ok",
            "phase": log.phases[id_],
            "seconds": note and round(note.seconds, 6),
            "error": note.error if note and failed else None,
        }


def status(snapshot: Snapshot, result: Result, phase: str) -> dict[str, Any]:
    return {
        "method": snapshot.config.method.name,
        "done": result.reason is not None,
        "reason": result.reason and result.reason.value,
        "message": result.message,
        "success": result.success,
        "phase": phase,
        "nfev": result.nfev,
        "nfail": result.nfail,
        "pending": sorted(snapshot.progress.pending),
        "value": result.fun,
        "stderr": result.stderr,
        "feasible": result.feasible,
        "violation": result.violation,
        "params": result.params,
    }


def status_text(state: dict[str, Any]) -> str:
    failed = f" ({state['nfail']} failed)" if state["nfail"] else ""
    lines = {
        "method": state["method"],
        "state": f"ended: {state['reason']}" if state["done"] else f"phase: {state['phase']}",
        "message": state["message"],
        "evaluations": f"{state['nfev']}{failed}",
    }
    if state["pending"]:
        lines["pending"] = " ".join(map(str, state["pending"]))
    if state["value"] is not None:
        error = "" if state["stderr"] is None else f" +- {state['stderr']:.2g}"
        lines["best value"] = f"{state['value']:.10g}{error}"
    text = [f"{name:<12} {line}" for name, line in lines.items()]
    text += [f"  {name} = {as_text(value)}" for name, value in (state["params"] or {}).items()]
    return printable("\n".join(text))
