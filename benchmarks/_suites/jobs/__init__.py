"""Small engineering jobs, in two halves with the same mix: 1-16 to tune on, 17-32 to report on."""

from ..suite import Suite
from . import constrained, discrete, minimax, noisy, smooth
from .known import BEST
from .printed import Printed

_KINDS = (smooth, constrained, minimax, discrete, noisy)
_ORDERED = [model for kind in _KINDS for model in kind.TUNING]
_ORDERED += [model for kind in _KINDS for model in kind.REPORTING]
MODELS = dict(enumerate(_ORDERED, 1))


def _problem(number: int, dimension: int, instance: int) -> Printed:
    model = MODELS[number]
    return Printed(model, *BEST[model.name], seed=[number, instance])


SUITES = {
    "jobs": Suite(
        summary="small engineering jobs with five printed digits: tune on 1-16, report on 17-32",
        names={number: model.name for number, model in MODELS.items()},
        problem=_problem,
        fixed={number: len(model.bounds) for number, model in MODELS.items()},
        constrained=True,
        cap=1000,
        judges_answers=True,
    )
}
