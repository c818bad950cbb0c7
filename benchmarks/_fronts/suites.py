"""The suites, by the names of their problems."""

from collections.abc import Callable, Sequence

from . import coco
from .designs import designs
from .others import others
from .problem import Design, FrontProblem, Reference
from .reference import known

COCO = "coco"
_DESIGNS: dict[str, Callable[[], dict[str, Design]]] = {"designs": designs, "others": others}
SUITES = [COCO, *_DESIGNS]


def names(suite: str, usual: bool = False) -> Sequence[str]:
    if suite == COCO:
        return [f"f{number}" for number in (coco.USUAL if usual else coco.FUNCTIONS)]
    return list(_DESIGNS[suite]())


def problem(suite: str, name: str, dimension: int, instance: int) -> FrontProblem:
    """A design has its own dimension."""
    if suite == COCO:
        return coco.problem(int(name[1:]), dimension, instance)
    return _DESIGNS[suite]()[name].instance(name, instance)


def reference(suite: str, name: str, dimension: int, instance: int) -> Reference:
    return coco.reference(int(name[1:]), dimension, instance) if suite == COCO else known(name)
