"""The default method. docs/explanation/auto.md has the reasons.

1. A trust region on regression models opens the run, and finds out which local searches suit it.
2. Those follow from new starts. Each one that ends votes for the optimum that it has reached.
3. If they stall or disagree, they take turns with CMA-ES, whose population grows in each round.
4. Once a better optimum is unlikely, or gains have long ceased, the best point is polished.
"""

from dataclasses import dataclass

from ..._checks import Checked, checked, one_of
from ..._problem.space import Array
from ..._search import Outcomes, Search, Stop, Task
from ..._search.combinators import watched
from ..front import front_search
from ..local.model_search import suits_models
from .controller import PARTS, Controller
from .evidence import StopEvidence
from .explanation import explanation
from .robust import Robust
from .stop import EFFORTS, Effort, verdict


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    effort: str = checked("normal", one_of, tuple(EFFORTS))


def search(task: Task, settings: Settings, parts: frozenset[str] = PARTS) -> Search[Stop]:
    if task.n_objectives > 1:
        return (yield from front_search(task, settings.effort))
    effort, evidence = EFFORTS[settings.effort], StopEvidence.of(task)
    controller = yield from _controller(task, effort, evidence, parts)
    while True:
        if task.auto_stop and verdict(effort, evidence) and evidence.is_polished:
            yield from controller.check()
            if (reason := verdict(effort, evidence)) and evidence.is_polished:
                return Stop(reason, explanation(effort, evidence))
        yield from controller.turn()
        task.checkpoint()


def _controller(
    task: Task, effort: Effort, evidence: StopEvidence, parts: frozenset[str]
) -> Search[Controller | Robust]:
    """Whether outputs are arrays shows only in the first value, so the opening may be given up."""
    may_model = not (task.noisy or task.residuals) and suits_models(task.space)
    has_parts = task.n_constraints > 0 and (task.space.is_catalogue & ~task.space.is_selector).any()
    is_design = may_model and (task.n_cases > 1 or has_parts) and not evidence.precision
    if is_design or task.space.tolerances or evidence.has_pieces:
        return Robust(task, effort, evidence)
    controller, is_known = Controller(task, effort, evidence, parts), False
    if evidence.precision or not may_model:
        return controller

    def has_arrays(points: Array, outcomes: Outcomes) -> bool | None:
        nonlocal is_known
        if is_known or not outcomes.has_value.any():
            return None
        is_known = True
        return task.read_runs().has_arrays or None

    if (yield from watched(controller.turn(), has_arrays)):
        task.offer.choose, task.offer.urgent = None, False
        return Robust(task, effort, evidence)
    task.checkpoint()
    return controller
