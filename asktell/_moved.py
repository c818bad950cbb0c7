"""The names that modules had in earlier releases.

A pickle names the module of each class that it holds, so these must stay importable for good.
"""

import sys
from importlib import import_module

_WINGS = {  # format 2 had these modules in the shell's own folder
    "record": "config failures inheritance log snapshot upgrade view",
    "results": "earlier fit reporting result result_text solution",
    "run": "busy_waiting driver fillers memory replay state_machine store",
    "supervision": "open_sides reevaluation supervisor walls",
}
_MOVED = {
    f"_shell.{name}": f"_shell.{wing}.{name}"
    for wing, names in _WINGS.items()
    for name in names.split()
} | {
    "_shell.arguments": "_shell.trial",
    "_shell.outcomes": "_shell.record.reader",
    "_shell.residuals": "_shell.record.residuals",
    "_shell.succession": "_shell.run.restarts",
    "_problem.constraints": "_search.outcomes",
    "_problem.limits": "_shell.record.limits",
    # Format 1.
    "_optimizer": "_shell.optimizer",
    "_result": "_shell.results.result",
    "_space": "_problem.space",
    "_trial": "_shell.trial",
    "_variables": "_problem.variables",
}


def answer_to_old_names() -> None:
    for old, new in _MOVED.items():
        sys.modules[f"{__package__}.{old}"] = import_module(f"{__package__}.{new}")
