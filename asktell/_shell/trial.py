"""What `ask` hands out, and how a call names trials."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np

from .._checks import is_collection, whole
from .._errors import UnknownTrialError
from .._problem.space import Array, Space
from .record.cases import Cases
from .record.config import Config
from .record.log import Log, as_array


@dataclass(frozen=True, eq=False)
class Trial:
    """One point to evaluate, as an array ``x`` and by name in ``params``.

    With ``cases``, ``case`` is the condition to evaluate it in. With tolerances the point may be
    a copy of a design, whose values are as built.
    """

    id: int
    x: Array
    params: dict[str, Any]
    _row: bytes = field(repr=False)
    case: Any = None

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Trial) and (self.id, self._row) == (other.id, other._row)

    def __hash__(self) -> int:
        return hash(self.id)


class Batch(Sequence[Trial]):
    """Points to evaluate: ``x`` is an (n, d) array, ``ids`` their ids, and each item a `Trial`."""

    def __init__(
        self,
        ids: Sequence[int],
        rows: Sequence[bytes],
        space: Space,
        cases: Cases | None = None,
        indices: Sequence[int] = (),  # of each trial's case
    ) -> None:
        self.ids = tuple(ids)
        self.x = as_array(rows, len(space.variables))
        self._rows, self._space, self._cases, self._indices = rows, space, cases, indices

    def __len__(self) -> int:
        return len(self.ids)

    def __iter__(self) -> Iterator[Trial]:
        return map(self.__getitem__, range(len(self)))

    @overload
    def __getitem__(self, index: int) -> Trial: ...
    @overload
    def __getitem__(self, index: slice) -> "Batch": ...
    def __getitem__(self, index: int | slice) -> "Trial | Batch":
        if isinstance(index, slice):
            cases = self._cases, self._indices[index]
            return Batch(self.ids[index], self._rows[index], self._space, *cases)
        row = self._rows[index]
        x = as_array([row], self.x.shape[1])[0]
        case = self._cases.conditions[self._indices[index]] if self._cases else None
        return Trial(self.ids[index], x, self._space.params(x), row, case)

    def __repr__(self) -> str:
        shown = ", ".join(map(str, self.ids[:6])) + (", ..." if len(self) > 6 else "")
        return f"<Batch of {len(self)}, ids [{shown}]>"

    def __reduce__(self) -> tuple[Any, ...]:
        cases = (
            (self._cases.keyed(list(self._cases.conditions)), self._indices) if self._cases else ()
        )
        return _load_batch, (self.ids, list(self._rows), self._space.to_data(), *cases)


def _load_batch(
    ids: Sequence[int],
    rows: Sequence[bytes],
    space: dict[str, Any],
    cases: list[Any] | dict[str, Any] | None = None,
    indices: Sequence[int] = (),
) -> Batch:
    """Pickles name this function: it must stay here."""
    return Batch(ids, rows, Space.from_data(space), Cases.of(cases) if cases else None, indices)


def batch_of(config: Config, log: Log, ids: Sequence[int]) -> Batch:
    rows = list(map(log.rows.__getitem__, ids))
    if not config.options.cases:
        return Batch(ids, rows, config.space)
    return Batch(ids, rows, config.space, config.cases, list(map(log.case_of, ids)))


def case_index(batch: Batch) -> int:
    """Of its first trial."""
    return batch._indices[0] if batch._indices else 0


def by_case(batch: Batch) -> list[Batch]:
    """Its trials, in one batch for each case."""
    if not batch._indices:
        return [batch]
    places: dict[int, list[int]] = {}
    for i, case in enumerate(batch._indices):
        places.setdefault(case, []).append(i)
    return [
        Batch(
            [batch.ids[i] for i in each],
            [batch._rows[i] for i in each],
            batch._space,
            batch._cases,
            [case] * len(each),
        )
        for case, each in places.items()
    ]


def is_single(trials: object) -> bool:
    return type(trials) is not Batch and not is_collection(trials)


def read_ids(trials: Any, log: Log) -> Sequence[int]:
    """The ids of a batch, a trial, an id, or a list of trials or ids."""
    if type(trials) is Batch:
        _check_ownership(trials.ids, trials._rows, log)
        return trials.ids
    ids = []
    for trial in trials if is_collection(trials) else [trials]:
        if isinstance(trial, Trial):
            _check_ownership([trial.id], [trial._row], log)
            ids.append(trial.id)
        elif isinstance(trial, int | np.integer):
            ids.append(whole("An id", trial))
        else:
            raise TypeError(
                f"Expected a batch, a trial or an id, got {trial!r}. To record a point by its "
                "coordinates, use add()."
            )
    return ids


def _check_ownership(ids: Sequence[int], rows: Sequence[bytes], log: Log) -> None:
    known = log.rows
    for i, id_ in enumerate(ids):
        if id_ >= len(known) or (known[id_] != rows[i] and known[id_]):
            raise UnknownTrialError(f"Trial {id_} was handed out by another optimizer.")
