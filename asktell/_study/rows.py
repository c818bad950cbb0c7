"""An evaluation as a row of the table `tells`, which docs/reference/studies.md describes."""

import json
import math
from typing import Any, NamedTuple

import numpy as np

from .._search.packing import packed, unpacked
from .._shell.operations import Evaluation, Outputs, State
from .settings import to_json

DOUBLES = np.dtype("<f8")  # the same on any machine
_STATES = {state.name.lower(): state for state in State}


class Row(NamedTuple):
    state: str
    outputs: str | None  # with its shape in place of each array
    recorded: str | None
    doubles: bytes | None  # of those arrays, one after another

    @classmethod
    def of(cls, evaluation: Evaluation) -> "Row":
        state, values, recorded = evaluation
        arrays = np.frombuffer(b"".join(each for each in values if isinstance(each, bytes)))
        return cls(
            state.name.lower(),
            None if state is State.FAILED else to_json(list(map(_entry, values))),
            to_json({name: packed(each) for name, each in recorded.items()}) if recorded else None,
            arrays.astype(DOUBLES).tobytes() or None,
        )

    def evaluation(self, outputs: Outputs) -> Evaluation:
        recorded = None
        if self.recorded:
            recorded = {name: unpacked(each) for name, each in json.loads(self.recorded).items()}
        if (state := _STATES[self.state]) is State.FAILED:
            return outputs.failure(recorded)
        values: list[Any] = []
        offset = 0
        for output, entry in zip(outputs.columns, json.loads(self.outputs or ""), strict=True):
            if entry is None:
                values.append(output.missing)
            elif output.shape == ():
                values.append(float(unpacked(entry)))
            else:
                array = np.frombuffer(
                    self.doubles or b"", DOUBLES, math.prod(entry["shape"]), offset
                )
                values.append(array.astype(float).tobytes())
                offset += array.nbytes
        return Evaluation(state, tuple(values), recorded)


def _entry(value: float | bytes) -> Any:
    if isinstance(value, bytes):
        return {"shape": [len(value) // DOUBLES.itemsize]} if value else None
    return None if math.isnan(value) else packed(value)
