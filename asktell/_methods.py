"""The methods, by class and by name. Pickles name these classes: they must stay here."""

from typing import Any

from ._algorithms import amlga, atde, auto, cmaes, cnrga, de, g3at, gatr, prcga
from ._algorithms.local import nelder_mead
from ._errors import unknown
from ._shell.operations import Method
from ._shell.optimizer import Optimizer


def _binary(name: str) -> Method:
    variant = amlga.VARIANTS[name]
    return Method(name, variant.search, variant.settings)


class Auto(Optimizer):
    """The default: a model-based search, then descents and CMA-ES, until their results agree."""

    _method = Method(
        "auto",
        auto.search,
        auto.Settings,
        makes_offers=True,
        sets_checkpoints=True,
        states_chance=True,
        finds_worst_copies=True,
        finds_fronts=True,
    )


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


class BAMLGA(Optimizer):
    """Iqbal and Hoque's binary genetic algorithm with adaptive, memory-assisted operators."""

    _method = _binary("bamlga")


class IAMLGA(Optimizer):
    """`BAMLGA` with a quarter of the evaluations in each crossover."""

    _method = _binary("iamlga")


class SGA(Optimizer):
    """The simple binary genetic algorithm."""

    _method = _binary("sga")


class FNGA(Optimizer):
    """`SGA` with an associative memory in its crossover."""

    _method = _binary("fnga")


class TRGA(Optimizer):
    """`SGA` with twin removal."""

    _method = _binary("trga")


class KGA(Optimizer):
    """`SGA` with both associative memory and twin removal."""

    _method = _binary("kga")


class LSGA(Optimizer):
    """`SGA` with crossover and mutation in every gene."""

    _method = _binary("lsga")


class LTRGA(Optimizer):
    """`LSGA` with twin removal."""

    _method = _binary("ltrga")


class HGRGA(Optimizer):
    """`TRGA` with homologous gene replacement in its elite."""

    _method = _binary("hgrga")


class CNrGA(Optimizer):
    """Chow and Yuen's continuous non-revisiting genetic algorithm."""

    _method = Method("cnrga", cnrga.search, cnrga.Settings)


class CNrGARP(Optimizer):
    """`CNrGA` with the box partitioned anew, at random, in each generation."""

    _method = Method("cnrga-rp", cnrga.search_repartitioned, cnrga.Settings)


class CNrGAOL(Optimizer):
    """`CNrGA` with sub-regions that overlap."""

    _method = Method("cnrga-ol", cnrga.search_overlapped, cnrga.OverlapSettings)


class PRCGA(Optimizer):
    """Sawyerr, Adewumi and Ali's real-coded genetic algorithm with projection."""

    _method = Method("prcga", prcga.search, prcga.Settings)


class CMAES(Optimizer):
    """Hansen's covariance matrix adaptation evolution strategy, with restarts."""

    _method = Method("cmaes", cmaes.search, cmaes.Settings)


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
