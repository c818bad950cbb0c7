"""The jobs whose cost is the greatest of smooth pieces, with the pieces told as an array."""

from .._suites.jobs import minimax
from .._suites.jobs.known import BEST
from .._suites.jobs.model import Model
from .problem import Outputs, Problem, Range


def _as_array(model: Model) -> Problem:
    variables = {f"x{i}": Range(*bounds) for i, bounds in enumerate(model.bounds, 1)}

    def simulate(**design: float) -> Outputs:
        return {"pieces": model.simulate(*(design[name] for name in variables))[0]}

    best, solution = BEST[model.name]
    return Problem(model.name, simulate, variables, {"pieces": "min"}, best=best, solution=solution)


TUNING = [_as_array(model) for model in minimax.TUNING]
REPORTING = [_as_array(model) for model in minimax.REPORTING]
