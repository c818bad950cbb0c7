"""The default method. docs/auto.md has the reasons.

1. A trust region on regression models opens the run, and finds out which local searches suit it.
2. Those follow from new starts. Each one that ends votes for the optimum that it has reached.
3. If they stall or disagree, they take turns with CMA-ES, whose population grows in each round.
4. Once a better optimum is unlikely, or gains have long ceased, the best point is polished.
"""

from dataclasses import dataclass

from ..._checks import Checked, checked, one_of
from ..._search import Search, Stop, Task
from .controller import PARTS, Controller
from .evidence import StopEvidence
from .explanation import explanation
from .stop import EFFORTS, verdict


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    effort: str = checked("normal", one_of, tuple(EFFORTS))


def search(task: Task, settings: Settings, parts: frozenset[str] = PARTS) -> Search[Stop]:
    effort, evidence = EFFORTS[settings.effort], StopEvidence.of(task)
    controller = Controller(task, effort, evidence, parts)
    while True:
        if task.auto_stop and verdict(effort, evidence) and evidence.is_polished:
            yield from controller.check()
            if (reason := verdict(effort, evidence)) and evidence.is_polished:
                return Stop(reason, explanation(effort, evidence))
        yield from controller.turn()
        task.checkpoint()
