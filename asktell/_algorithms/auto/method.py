"""The default method. docs/auto.md has the reasons.

1. A trust region on regression models opens the run, and finds out how precise the outputs are.
2. Local searches from new starts follow, alone for as long as they converge and agree.
3. If they do not, CMA-ES joins them with ever larger populations, and so do hops from the best.

Each search that ends votes for the optimum that it has reached, until one has enough votes.
"""

from dataclasses import dataclass, replace
from functools import partial

from ..._checks import Checked, checked, one_of
from ..._problem.space import Array
from ..._search import Search, Stop, Task
from ..._search.combinators import Paused, continued, watched
from ..._search.gene_matrix import GeneMatrix
from ..._search.optima import Optima
from ..local.model_search import near_the_best, suits_models
from .opening import opening
from .portfolio import SHARES, Portfolio
from .precision import noise_at, spread_of
from .scheduler import shared
from .stop import EFFORTS, Effort, Evidence, explanation, verdict

PARTS = frozenset({*SHARES, "sweep", "surrogate", "reward"})
"""What an ablation can leave out."""

_LOUD = 5e-3  # of the costs' spread: noise that only populations see through
_FAINT = 1e-11  # the same: noise that is no mere rounding error, and worth a warning
_SUBRANGES = 100  # of each variable, for the coverage that is reported


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    effort: str = checked("normal", one_of, tuple(EFFORTS))


def search(task: Task, settings: Settings, parts: frozenset[str] = PARTS) -> Search[Stop]:
    matrix = GeneMatrix(task.dim, _SUBRANGES)

    def cover(points: Array, values: Array) -> None:
        if task.findings.coverage != 1:
            matrix.mark(points)
            task.findings.coverage = matrix.completion

    stop = yield from watched(_search(task, EFFORTS[settings.effort], parts), cover)
    assert stop is not None
    return stop


def _search(task: Task, effort: Effort, parts: frozenset[str]) -> Search[Stop]:
    first = yield from opening(task)
    spread = spread_of(task.read_log())
    _report_noise(task, first.noise, spread)
    if first.noise > (_LOUD * spread if suits_models(task.space) else 0):
        task = replace(task, noisy=True)
    evidence = Evidence(Optima(task), first.end.point, varies=spread > 0)
    evidence.optima.noise = 0.0 if task.noisy else first.noise
    if suits_models(task.space):
        task.offer.choose = partial(near_the_best, task, evidence.optima)

    portfolio = Portfolio(task, effort, first, evidence, parts)
    searches = Paused(shared(portfolio.searches(), portfolio.share, task.workers))
    while not (reason := verdict(task, effort, evidence)):
        yield from continued(searches, until=lambda: verdict(task, effort, evidence) is not None)
        if not task.noisy:
            yield from portfolio.polish()  # which may overturn the verdict
    if not task.noisy and not first.noise:
        _report_noise(task, (yield from noise_at(task, evidence.best.x)), spread)
    return Stop(reason, explanation(task, evidence, reason))


def _report_noise(task: Task, noise: float, spread: float) -> None:
    if noise > max(task.tol, _FAINT * spread):
        task.findings.noise = noise
