"""The default method. docs/auto.md has the reasons.

1. A trust region on regression models opens the run, and finds out how precise the outputs are.
2. Local searches from new starts follow, alone for as long as they converge and agree.
3. If they do not, they take turns with CMA-ES, whose population grows in each round.

With few digits the local searches are those of `modelled`, and under noise those of `averaging`.
Each search that ends votes for the optimum that it has reached, until one has enough votes.
A sum of squares first goes through `fitting`, which mostly settles it.
"""

from dataclasses import dataclass

from ..._checks import Checked, checked, one_of
from ..._search import Search, Stop, Task
from .evidence import StopEvidence
from .fitting import fitting, suits_residual_models
from .plan import SHARES
from .portfolio import Portfolio
from .precision import Precision, noise_at, report_noise
from .stop import EFFORTS, explanation, verdict

PARTS = frozenset({*SHARES, "sweep", "surrogate", "reward"})
"""What an ablation can leave out."""


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    effort: str = checked("normal", one_of, tuple(EFFORTS))


def search(task: Task, settings: Settings, parts: frozenset[str] = PARTS) -> Search[Stop]:
    effort, evidence = EFFORTS[settings.effort], StopEvidence.of(task)
    is_fitting = suits_residual_models(task) and not evidence.precision
    if is_fitting and (stop := (yield from fitting(task, effort, evidence))):
        return stop
    portfolio = Portfolio(task, effort, evidence, parts)
    while True:
        if portfolio.is_busy or not verdict(task, effort, evidence):
            yield from portfolio.turn()
        else:
            yield from portfolio.review()
            if not portfolio.is_busy and (reason := verdict(task, effort, evidence)):
                break
        portfolio.publish()
        task.checkpoint()
    portfolio.publish()
    if evidence.precision != Precision.ROUGH:  # noise may have been too faint to show at first
        noise = yield from noise_at(task, evidence.optima.found[0].end.x)
        report_noise(task, noise, evidence.spread)
    return Stop(reason, explanation(task, effort, evidence))
