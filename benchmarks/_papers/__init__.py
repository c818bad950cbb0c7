"""The papers' own experiments. Each module here but `protocol` is one paper, found by its name.

Its docstring's first line describes it. `RUNS` is the paper's number of runs, and `TABLES` maps
each of its table numbers to a function from a `Protocol` to a list of `Table`.
"""

import pkgutil
from importlib import import_module
from types import ModuleType

from .._methods.solver import check_name


def names() -> list[str]:
    modules = pkgutil.iter_modules(__path__)
    return [each.name for each in modules if each.name != "protocol" and each.name[0] != "_"]


def paper(name: str) -> ModuleType:
    check_name("paper", name, names())
    return import_module(f"{__name__}.{name}")
