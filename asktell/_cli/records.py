"""A study's state and evaluations as plain data."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from .._problem.space import Array, Space
from .._problem.variables import label_of
from .._search.pareto import balanced, shares
from .._shell.operations import (
    Cases,
    Outputs,
    Result,
    Snapshot,
    State,
    finite,
    limited_of,
    runs_on_the_front,
    standing_result,
)
from .._study.opening import Record

_SHOWN = 9  # points of a front in a status; an export has them all


class Evaluated(NamedTuple):
    """One line of an export."""

    id: int
    params: dict[str, Any]
    case_name: str | int | None
    case: Any
    value: float | dict[str, float] | None
    constraints: Any
    state: str
    front: bool
    phase: str
    seconds: float | None
    error: str | None
    residuals: list[float] | None
    outputs: dict[str, Any] | None


class FrontPoint(NamedTuple):
    """A design on the front. With cases or noise, the id is that of one of its runs."""

    id: int
    params: dict[str, Any]
    value: dict[str, float]
    constraints: Any
    balanced: bool
    outputs: dict[str, Any]


class Status(NamedTuple):
    method: str
    done: bool
    reason: str | None
    message: str
    success: bool
    phase: str
    nfev: int
    nfail: int
    pending: list[int]
    value: float | dict[str, float] | None
    stderr: float | dict[str, float] | None
    feasible: bool
    violation: float | None
    params: dict[str, Any] | None
    constraints: Any
    fit: dict[str, Any] | None
    outputs: dict[str, Any]
    cases: Any
    front: dict[str, Any]


OF_CASES = "case_name", "case", "cases"


def case_of(cases: Cases | None, index: int) -> dict[str, Any]:
    """The keys that a trial has for it."""
    return (
        {"case_name": cases.keys[index], "case": label_of(cases.conditions[index])} if cases else {}
    )


def params_in_use(space: Space, x: Array) -> dict[str, Any]:
    """With None for a variable that is not in use."""
    params = space.params(x)
    if not space.conditions:
        return params
    is_used = space.gathered(dict(zip(space.variables, space.in_use(x[None])[0], strict=True)))
    return {name: each if np.all(is_used[name]) else None for name, each in params.items()}


def _keys(kind: type[Evaluated | Status], snapshot: Snapshot) -> list[str]:
    """Some are only for a fit or a front, or for more outputs than a value and its constraints."""
    config = snapshot.config
    named = [*config.units.declared, *snapshot.prefix.log.recorded_names()]
    has_more = config.options.objectives is not None or bool(named)
    is_fit = config.options.residuals
    applies = {"residuals": is_fit, "fit": is_fit, "outputs": has_more}
    applies["front"] = config.outputs.n_objectives > 1
    applies |= dict.fromkeys(OF_CASES, config.cases is not None)
    return [key for key in kind._fields if applies.get(key, True)]


def evaluations(record: Record) -> tuple[list[str], Iterator[dict[str, Any]]]:
    """The keys, and the records in the order told. This needs no replay."""
    keys = _keys(Evaluated, record.snapshot)
    lines = _evaluated(record, with_outputs="outputs" in keys)
    return keys, ({key: getattr(line, key) for key in keys} for line in lines)


def _evaluated(record: Record, with_outputs: bool) -> Iterator[Evaluated]:
    config, log = record.snapshot.config, record.snapshot.prefix.log
    outputs, notes = config.outputs, {note.id: note for note in record.notes}  # the last attempt
    on_the_front = runs_on_the_front(record.snapshot)
    for id_, x in zip(log.told, log.x(log.told), strict=True):
        evaluation, note = log.evaluation(id_), notes.get(id_)
        failed = evaluation.state is State.FAILED
        violation, _ = outputs.rank(evaluation.state, evaluation.values)
        case = case_of(config.cases, log.case_of(id_))
        value = math.nan if failed else _value(outputs, outputs.values(evaluation))
        yield Evaluated(
            id=id_,
            params=params_in_use(config.space, x),
            case_name=case.get("case_name"),
            case=case.get("case"),
            value=None if evaluation.state is State.DECLINED else value,
            constraints=None if failed else _constraints(outputs, outputs.limited(evaluation)),
            state="failed" if failed else "infeasible" if violation else "ok",
            front=id_ in on_the_front,
            phase=log.phases[id_],
            seconds=round(note.seconds, 6) if note else None,
            error=note.error if note and failed else None,
            residuals=outputs.residuals_of(evaluation).tolist() or None,
            outputs=_named(outputs.named(evaluation)) if with_outputs else None,
        )


def front(record: Record) -> tuple[list[str], Iterator[dict[str, Any]]]:
    """The keys, and a record for each design on the front. This needs no replay."""
    result = standing_result(record.snapshot)
    if result.front is None:
        raise ValueError("The study has one objective, so it has no front. Leave out --front.")
    return list(FrontPoint._fields), _points(result, range(len(result.front)))


def _points(result: Result, rows: Iterable[int]) -> Iterator[dict[str, Any]]:
    outputs, front = result._roles, result.front
    if not front:
        return
    chosen = balanced(front.fun * outputs.signs)
    for i in rows:
        named = {name: column[i] for name, column in front.outputs.items()}
        yield FrontPoint(
            id=front._ids[i],
            params=params_in_use(result._space, front.x[i]),
            value=_value(outputs, front.fun[i]),
            constraints=_constraints(outputs, np.array(outputs.worst_entries(named))),
            balanced=i == chosen,
            outputs=_named(named),
        )._asdict()


def _front_in_brief(result: Result) -> dict[str, Any]:
    """Each objective's best, the best-balanced point, and then those that fill the widest gaps."""
    if not result.front:
        return {"size": 0, "points": []}
    costs = result.front.fun * result._roles.signs
    places, rows = shares(costs, costs), {balanced(costs), *costs.argmin(axis=0).tolist()}
    for _ in range(min(_SHOWN, len(costs)) - len(rows)):
        gaps = np.linalg.norm(places[:, None] - places[list(rows)], axis=2).min(axis=1)
        rows.add(int(gaps.argmax()))
    return {"size": len(costs), "points": list(_points(result, sorted(rows)))}


def _value(outputs: Outputs, numbers: Any) -> Any:
    """A number, or those of several objectives by name."""
    if numbers is None:
        return None
    values = np.ravel(numbers).tolist()
    return dict(zip(outputs.objectives or (), values, strict=True)) if values[1:] else values[0]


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
    cases = snapshot.config.cases
    state = Status(
        method=snapshot.config.method.name,
        done=result.reason is not None,
        reason=result.reason.value if result.reason else None,
        message=result.message,
        success=result.success,
        phase=phase,
        nfev=result.nfev,
        nfail=result.nfail,
        pending=sorted(snapshot.progress.pending),
        value=_value(result._roles, result.fun),
        stderr=_value(result._roles, result.stderr),
        feasible=result.feasible,
        violation=result.violation,
        params=None if result.x is None else params_in_use(result._space, result.x),
        constraints=limited,
        fit=_fit(result),
        outputs=_named(result.outputs),
        cases=cases.keyed(list(map(_named, by_case(result)))) if cases and result.cases else None,
        front=_front_in_brief(result),
    )
    return {key: getattr(state, key) for key in _keys(Status, snapshot)}


def by_case(result: Result) -> list[dict[str, Any]]:
    """The best design's outputs, in the order of the cases."""
    return list(result.cases.values()) if isinstance(result.cases, dict) else result.cases or []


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
