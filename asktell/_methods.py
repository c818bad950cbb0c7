"""The methods, by class and by name. Pickles name these classes: they must stay here."""

from typing import Any

from ._algorithms import atde, auto, cmaes, de, g3at, gatr, nelder_mead
from ._config import Method
from ._errors import unknown
from ._optimizer import Optimizer


class Auto(Optimizer):
    """The default: descents, sweeps and CMA-ES share the work, until their results agree."""

    _method = Method("auto", auto.search, auto.Settings, reads_constraints=True)


class GATR(Optimizer):
    """Ong and Fukushima's genetic algorithm with automatic termination and rotation."""

    _method = Method("gatr", gatr.search, gatr.Settings)


class G3AT(Optimizer):
    """GATR's forerunner, which evolves all variables at once."""

    _method = Method("g3at", g3at.search, g3at.Settings)


class ATDE(Optimizer):
    """Ong and Fukushima's automatically terminated differential evolution."""

    _method = Method("atde", atde.search, atde.Settings)


class DE(Optimizer):
    """Differential evolution, DE/rand/1/bin."""

    _method = Method("de", de.search, de.Settings)


class CMAES(Optimizer):
    """Hansen's covariance matrix adaptation evolution strategy, with restarts."""

    _method = Method("cmaes", cmaes.search, cmaes.Settings, reads_constraints=True)


class NelderMead(Optimizer):
    """The Nelder-Mead simplex search, with Kelley's remedy for stagnation. It is local."""

    _method = Method("nelder-mead", nelder_mead.search, nelder_mead.Settings)


_CLASSES = {cls._method.name: cls for cls in Optimizer.__subclasses__()}


def methods() -> list[str]:
    """The names that `create` and `minimize` accept."""
    return list(_CLASSES)


def class_of(method: str) -> type[Optimizer]:
    if not isinstance(method, str):
        raise TypeError(f"The method must be a name such as 'auto', got {method!r}.")
    if method.lower() not in _CLASSES:
        raise ValueError(unknown("method", method, _CLASSES))
    return _CLASSES[method.lower()]


def create(method: str, space: Any, **keywords: Any) -> Optimizer:
    """Make the optimizer of that name. `Optimizer` lists the keywords."""
    return class_of(method)(space, **keywords)
