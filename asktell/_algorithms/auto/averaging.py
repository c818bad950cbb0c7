"""`auto` under noise: starts that each end in a response surface, until they agree."""

from ..._search import Search, Task
from ..._search.optima import Status, never
from ..local.model_search import model_search
from ..local.response_surface import response_surface
from ..local.trust_region import TrustRegion
from .crawl import UNDER_NOISE, for_evidence
from .evidence import StopEvidence
from .plan import Plan
from .starts import unexplored
from .stop import Effort, verdict

_TRIES = 2  # starts for each vote that is needed, before populations take over


def averaging(task: Task, effort: Effort, evidence: StopEvidence, plan: Plan) -> Search[None]:
    """One start. The first goes on from the opening."""
    optima = evidence.optima
    if (x := plan.start) is None:
        region = TrustRegion(task, unexplored(task, False), since=task.read_log().told)
        crawl = for_evidence(task, evidence.spread, UNDER_NOISE)
        x = (yield from model_search(task, region, never, "new start", True, crawl)).x
    end = yield from response_surface(task, x, effort.noise_share, "surface")
    plan.start, evidence.may_average = None, False
    if end.status is Status.CONVERGED:
        noise = end.slack
        if end.value < optima.value + noise / 2:  # the later end rests on more points
            task.findings.believed = end.x.tolist()
        evidence.note(end, 1, optima.found[0] if abs(end.value - optima.value) < noise else None)
        evidence.averaged += 1
        is_agreed = optima.votes >= effort.surfaces
        evidence.may_average = not is_agreed and evidence.averaged < _TRIES * effort.surfaces
    if not (evidence.may_average or verdict(task, effort, evidence)):
        task.findings.believed = None
