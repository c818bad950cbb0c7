"""The names that modules had in earlier releases.

A pickle names the module of each class that it holds, so these must stay importable for good.
"""

import sys
from importlib import import_module

_MOVED = {
    "_optimizer": "_shell.optimizer",
    "_result": "_shell.result",
    "_space": "_problem.space",
    "_trial": "_shell.trial",
    "_variables": "_problem.variables",
}


def answer_to_old_names() -> None:
    for old, new in _MOVED.items():
        sys.modules[f"{__package__}.{old}"] = import_module(f"{__package__}.{new}")
