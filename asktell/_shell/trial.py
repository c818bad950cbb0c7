"""What `ask` hands out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, overload

from .._problem.space import Array, Space
from .log import as_array


@dataclass(frozen=True, eq=False)
class Trial:
    """One point to evaluate, as an array ``x`` and by name in ``params``."""

    id: int
    x: Array
    params: dict[str, Any]
    _row: bytes = field(repr=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Trial) and (self.id, self._row) == (other.id, other._row)

    def __hash__(self) -> int:
        return hash(self.id)


class Batch(Sequence[Trial]):
    """Points to evaluate: ``x`` is an (n, d) array, ``ids`` their ids, and each item a `Trial`."""

    def __init__(self, ids: Sequence[int], rows: Sequence[bytes], space: Space) -> None:
        self.ids = tuple(ids)
        self.x = as_array(rows, len(space.variables))
        self._rows = rows
        self._space = space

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
            return Batch(self.ids[index], self._rows[index], self._space)
        row = self._rows[index]
        x = as_array([row], self.x.shape[1])[0]
        return Trial(self.ids[index], x, self._space.params(x), row)

    def __repr__(self) -> str:
        shown = ", ".join(map(str, self.ids[:6])) + (", ..." if len(self) > 6 else "")
        return f"<Batch of {len(self)}, ids [{shown}]>"

    def __reduce__(self) -> tuple[Any, ...]:
        return _load_batch, (self.ids, list(self._rows), self._space.to_data())


def _load_batch(ids: Sequence[int], rows: Sequence[bytes], space: dict[str, Any]) -> Batch:
    """Pickles name this function: it must stay here."""
    return Batch(ids, rows, Space.from_data(space))
