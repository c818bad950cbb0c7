"""CMA-ES with the active update, restarts, and optionally a surrogate.

Hansen, "The CMA Evolution Strategy: A Tutorial". IPOP is from Auger and Hansen, "A Restart CMA
Evolution Strategy With Increasing Population Size", and BIPOP from Hansen, "Benchmarking a
BI-Population CMA-ES on the BBOB-2009 Function Testbed". Those restart until a budget is spent.
Here the restarts end when they agree, or no longer gain.
"""

from dataclasses import dataclass
from itertools import count

from ..._checks import Checked, checked, flag, one_of, real, whole
from ..._problem.space import Array
from ..._search import Outcomes, Reason, Search, Stop, Task
from ..._search.basins import PLATEAU, is_trivial, note_twin
from ..._search.combinators import watched
from ..._search.optima import End, Optima, Status
from .evolution import cma, large_population, small_regime
from .gaussian import default_population

_AGREEING = 3  # large populations; those of BIPOP's small steps see too little to have a vote
_IDLE_DOUBLINGS = 3
_MAX_DOUBLINGS = 9


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    sigma: float = checked(0.2, real, 1e-12, 0.5)  # the first spread, as a share of each range
    population: int | None = checked(None, whole, 4)
    restarts: str = checked("ipop", one_of, ("none", "ipop", "bipop"))
    surrogate: bool = checked(False, flag)


def search(task: Task, settings: Settings) -> Search[Stop]:
    optima, base = Optima(task), settings.population or default_population(task.dim)
    spent = 0

    def charge(points: Array, outcomes: Outcomes) -> None:
        nonlocal spent
        spent += len(points)

    def run(population: int, sigma: float, phase: str) -> Search[End]:
        first = not spent and len(task.starts)
        mean = task.starts[0] if first else task.rng.uniform(sigma / 2, 1 - sigma / 2, task.dim)
        evolution = cma(task, mean, sigma, population, phase, surrogate=settings.surrogate)
        end = yield from watched(evolution, charge)
        assert end is not None
        return end

    last_gain = spent_on_large = 0
    for doublings in count():
        before, population = spent, large_population(base, doublings, task.workers)
        end = yield from run(population, settings.sigma, "evolution")
        yield from note_twin(task, optima, end)
        gained = optima.add(end, votes=1)
        spent_on_large += spent - before
        if settings.restarts == "none":
            how = "converged" if end.status is Status.CONVERGED else "stalled"
            message = f"The population of {population} {how} after {spent} points."
            return Stop(Reason.STAGNATED, message)
        while settings.restarts == "bipop" and doublings and spent < 2 * spent_on_large:
            size, shrink = small_regime(task.rng, base, population)
            gained |= optima.add((yield from run(size, shrink * settings.sigma, "small steps")), 0)
        last_gain = doublings if gained else last_gain

        idle = doublings - last_gain
        if task.auto_stop and optima.found and optima.found[0].hits >= _AGREEING:
            return (yield from _agreement(task, optima))
        if doublings == _MAX_DOUBLINGS or (task.auto_stop and idle >= _IDLE_DOUBLINGS):
            break
    return Stop(
        Reason.STAGNATED,
        f"The population has grown to {population}, and its last {idle} doublings gained nothing. "
        + optima.summary,
    )


def _agreement(task: Task, optima: Optima) -> Search[Stop]:
    """It confirms only if nothing else explains it."""
    best, choices = optima.found[0].end, task.space.unordered
    if len(optima.found) > 1 or optima.rivals:  # populations may all prefer a broad optimum
        return Stop(Reason.STAGNATED, optima.summary)
    if choices.any() and not choices.all():
        doubt = "A population drops an option before the other variables are tuned for it."
    elif (yield from is_trivial(task, best.x, optima.margin(best.value), is_exact=True)):
        doubt = PLATEAU
    else:
        return Stop(Reason.CONFIRMED, optima.summary)
    return Stop(Reason.STAGNATED, f"{optima.summary} {doubt}")
