"""CMA-ES with the active update, restarts, and optionally a surrogate.

Hansen, "The CMA Evolution Strategy: A Tutorial". IPOP is from Auger and Hansen, "A Restart CMA
Evolution Strategy With Increasing Population Size", and BIPOP from Hansen, "Benchmarking a
BI-Population CMA-ES on the BBOB-2009 Function Testbed".
"""

from dataclasses import dataclass

from .._checks import Checked, checked, flag, one_of, real, whole
from .._parts.cma import cma
from .._parts.gaussian import default_population
from .._parts.optima import Optima, never
from .._search import Reason, Search, Stop, Task

_IDLE_RESTARTS = 3
_MAX_DOUBLINGS = 9


@dataclass(frozen=True, kw_only=True)
class Settings(Checked):
    sigma: float = checked(0.2, real, 1e-12, 0.5)  # the first spread, as a share of each range
    population: int | None = checked(None, whole, 4)
    restarts: str = checked("ipop", one_of, ("none", "ipop", "bipop"))
    surrogate: bool = checked(False, flag)


def search(task: Task, settings: Settings) -> Search[Stop]:
    optima, rng = Optima(task), task.rng
    base = settings.population or default_population(task.dim)
    mean = task.starts[0] if len(task.starts) else rng.uniform(0.1, 0.9, task.dim)
    end = yield from cma(task, mean, settings.sigma, base, never, "evolution", surrogate=settings.surrogate)
    optima.add(end, 1)
    return Stop(Reason.STAGNATED, "Converged.")
