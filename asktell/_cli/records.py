"""A study's state and evaluations as plain data."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._shell.operations import Limits, Result, Snapshot, as_told, is_failure, limits_of, outputs_of
from .._study.opening import Record


def evaluation_keys(record: Record) -> list[str]:
    keys = ["id", "params", "value", "constraints", "state", "phase", "seconds", "error"]
    return keys + ["residuals"] * record.snapshot.config.options.residuals


def evaluations(record: Record) -> Iterator[dict[str, Any]]:
    """In the order told. This needs no replay."""
    config, log = record.snapshot.config, record.snapshot.prefix.log
    notes = {note.id: note for note in record.notes}  # the last attempt
    for id_, x in zip(log.told, log.x(log.told), strict=True):
        cost, g = log.outcome(id_)
        failed, note = is_failure(cost, g), notes.get(id_)
        no_value = math.nan if failed else None  # a declined point has not failed
        residuals = np.frombuffer(log.residuals.get(id_, b"")).tolist() or None
        yield {
            "id": id_,
            "params": config.space.params(x),
            "value": config.options.sign * cost if cost < math.inf else no_value,
            "constraints": None if failed else _outputs(log.limits, as_told(np.array(g)).tolist()),
            "state": "failed" if failed else "infeasible" if log.limits.violation(g) else "ok",
            "phase": log.phases[id_],
            "seconds": note and round(note.seconds, 6),
            "error": note.error if note and failed else None,
        } | ({"residuals": residuals} if config.options.residuals else {})


def _outputs(limits: Limits, numbers: Iterable[float]) -> Any:
    plain = [None if math.isnan(each) else each for each in numbers]
    return dict(zip(limits.names, plain, strict=True)) if limits.specs else plain


def status(snapshot: Snapshot, result: Result, phase: str) -> dict[str, Any]:
    outputs = None if result.x is None else _outputs(limits_of(result), outputs_of(result).values())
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
        "constraints": outputs,
    } | ({"fit": _fit(result)} if snapshot.config.options.residuals else {})


def _fit(result: Result) -> dict[str, Any] | None:
    """JSON has no infinity, so an error that is not finite is null."""
    if (fit := result.fit) is None or result.params is None:
        return None
    names = np.array(list(result._space.variables), dtype=object)
    stderr, correlation = (
        np.where(np.isfinite(a), a.astype(object), np.array(None)).tolist()
        for a in (fit.stderr, fit.correlation)
    )
    return {
        "stderr": dict(zip(names, stderr, strict=True)),
        "correlation": correlation,
        "at_bound": names[fit.at_bound].tolist(),
        "undetermined": names[fit.undetermined].tolist(),
        "alternatives": [{"params": each.params, "value": each.fun} for each in fit.alternatives],
    }
