"""A study's state and evaluations as plain data."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._problem.space import Array
from .._shell.operations import Outputs, Result, Snapshot, State, finite, limited_of
from .._study.opening import Record
from .files.columns import Columns


def columns_of(snapshot: Snapshot, with_residuals: bool = False) -> Columns:
    log = snapshot.prefix.log
    return Columns(snapshot.config, (log.n_residuals or 0) * with_residuals, log.recorded_names())


def evaluation_keys(record: Record) -> list[str]:
    keys = ["id", "params", "value", "constraints", "state", "phase", "seconds", "error"]
    keys += ["residuals"] * record.snapshot.config.options.residuals
    return keys + ["outputs"] * _has_more_outputs(record.snapshot)


def _has_more_outputs(snapshot: Snapshot) -> bool:
    """Than a bare value and its constraints."""
    return bool(snapshot.config.options.objectives or columns_of(snapshot).recorded)


def evaluations(record: Record) -> Iterator[dict[str, Any]]:
    """In the order told. This needs no replay."""
    config, log, keys = record.snapshot.config, record.snapshot.prefix.log, evaluation_keys(record)
    outputs, notes = config.outputs, {note.id: note for note in record.notes}  # the last attempt
    for id_, x in zip(log.told, log.x(log.told), strict=True):
        evaluation, note = log.evaluation(id_), notes.get(id_)
        failed, (violation, _) = (
            evaluation.state is State.FAILED,
            outputs.rank(evaluation.state, evaluation.values),
        )
        fields = {
            "id": id_,
            "params": config.space.params(x),
            "value": None if evaluation.state is State.DECLINED else outputs.value(evaluation),
            "constraints": None if failed else _constraints(outputs, outputs.limited(evaluation)),
            "state": "failed" if failed else "infeasible" if violation else "ok",
            "phase": log.phases[id_],
            "seconds": note and round(note.seconds, 6),
            "error": note.error if note and failed else None,
            "residuals": outputs.residuals_of(evaluation).tolist() or None,
            "outputs": _named(outputs.named(evaluation)),
        }
        yield {key: fields[key] for key in keys}


def _plain(output: Any) -> Any:
    """JSON has neither NaN nor the infinities."""
    if not isinstance(output, float | np.ndarray):
        return output
    return np.where(np.isnan(output), np.array(None), finite(output)).tolist()


def _named(outputs: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _plain(each) for name, each in outputs.items()}


def _constraints(outputs: Outputs, limited: Array) -> Any:
    plain = _plain(limited)
    return dict(zip(outputs.limits.names, plain, strict=True)) if outputs.specs else plain


def status(snapshot: Snapshot, result: Result, phase: str) -> dict[str, Any]:
    limited = None if result.x is None else _constraints(result._roles, limited_of(result))
    more: dict[str, Any] = {"fit": _fit(result)} if snapshot.config.options.residuals else {}
    more |= {"outputs": _named(result.outputs)} if _has_more_outputs(snapshot) else {}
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
        "constraints": limited,
    } | more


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
