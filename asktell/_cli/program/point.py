"""What one run of the program is made for."""

from typing import Any, NamedTuple, Self

from ..._problem.space import Array
from ..._problem.variables import label_of
from ..._shell.operations import Cases, Log
from ..._shell.trial import Batch, case_index


class Point(NamedTuple):
    """A design or a copy of one, in one case."""

    x: Array
    case: int = 0

    @classmethod
    def in_log(cls, log: Log, id_: int) -> Self:
        return cls(log.x([id_])[0], log.case_of(id_))

    @classmethod
    def first_in(cls, batch: Batch) -> Self:
        return cls(batch.x[0], case_index(batch))


def conditions_of(cases: Cases | None) -> list[dict[str, Any]]:
    """For each case, its values by names such as ``case.temperature``.

    A run without cases has one. A study from Python may have any objects as its cases.
    """
    return [
        {
            f"case.{key}": v
            for key, v in (each if isinstance(each, dict) else {"value": each}).items()
        }
        for each in (map(label_of, cases.conditions) if cases else [{}])
    ]
