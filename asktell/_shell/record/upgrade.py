"""What formats 1 and 2 have stored, as today's data."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._search import Findings
from ..._search.optima import End, Optimum, Status
from .evaluation import Evaluation, State
from .outputs import Outputs

_NOT_COMPUTED = -2e300  # stood for an output that a declined point lacked


def upgraded_evaluation(
    outputs: Outputs, value: float | None, limited: Sequence[float], residuals: bytes
) -> Evaluation:
    """A failure had no value, and either no other outputs or infinite ones."""
    if value is not None:
        return Evaluation(State.VALID, (residuals if outputs.residuals else value, *limited))
    if not limited or limited[0] == math.inf:
        return outputs.failure()
    known = (math.nan if each == _NOT_COMPUTED else each for each in limited)
    return Evaluation(State.DECLINED, (outputs.objective.missing, *known))


def upgraded_log(data: Mapping[str, Any], outputs: Outputs) -> dict[str, Any]:
    """It held costs, the limited outputs in one list, and residuals by id."""
    k, residuals = len(outputs.limits.names), data.get("residuals", {})
    evaluations = [
        upgraded_evaluation(
            outputs,
            outputs.sign * cost if cost < math.inf else None,
            data["constraints"][i * k : (i + 1) * k],
            residuals.get(id_, b""),
        )
        for i, (id_, cost) in enumerate(zip(data["told"], data["costs"], strict=False))
    ]
    return {
        **data,
        "cases": {},
        "states": [each.state for each in evaluations],
        "columns": [[each.values[j] for each in evaluations] for j in range(1 + k)],
        "recorded": {},
    }


def upgraded_progress(data: Mapping[str, Any]) -> Mapping[str, Any]:
    if "checkpoint" not in data:
        data = _from_format_1(data)
    return data if "restarts" in data else _from_format_2(data)


def _from_format_2(data: Mapping[str, Any]) -> dict[str, Any]:
    """Format 2 had other names for two fields."""

    def renamed(findings: dict[str, Any]) -> dict[str, Any]:
        return {"wall_penalty" if key == "toll" else key: each for key, each in findings.items()}

    checkpoint, sound = data["checkpoint"], data.get("before_failures")
    return {
        **data,
        "restarts": data.get("sequels", 0),
        "findings": renamed(data["findings"]),
        "checkpoint": checkpoint and checkpoint | {"findings": renamed(checkpoint["findings"])},
        "before_failures": sound and renamed(sound),
    }


def _from_format_1(data: Mapping[str, Any]) -> dict[str, Any]:
    """Format 1 replayed each search from its start, and kept of its evidence what it reported."""
    checkpoint, findings = None, data["findings"]
    if data["search_from"] is not None:
        first, start_ids = data["search_from"], list(data["start_ids"])
        checkpoint = {"first": first, "start_ids": start_ids, "findings": vars(Findings())}
    tally = _tally(findings.get("optima", ()), findings.get("agreeing", 0))
    return {**data, "checkpoint": checkpoint, "findings": findings | {"tally": tally}}


def _tally(optima: Sequence[tuple[list[float], float]], agreeing: int) -> dict[str, Any]:
    """The tally that reported optima vouch for. Whether the best has converged, they do not say."""
    found = [Optimum(End(np.array(x), value, 0.0, Status.CONVERGED), 1, 1) for x, value in optima]
    if found:
        found[0] = Optimum(
            found[0].end._replace(status=Status.STALLED), agreeing, agreeing, agreeing
        )
    conclusive = sum(each.hits for each in found)
    return {"optima": [each.to_data() for each in found], "conclusive": conclusive}
