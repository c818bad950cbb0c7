"""Designs, where one takes several runs: in each case, and of its copies within the tolerances."""

from array import array
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..._problem.space import Space
from .evaluation import Evaluation
from .log import Log, Origin, fingerprint
from .snapshot import Progress

_NOMINAL = 1e-6  # of a tolerance: a point's way into the cube and back moves it by less


class Designs(Log):
    """A log that is derived from that of the runs, with one evaluation for each whole design.

    A design has the id of one of its runs, so all that reads a log can read this one.
    """

    def __init__(self, runs: Log) -> None:
        super().__init__(runs.width, replace(runs.outputs, n_cases=1))
        self.runs = runs
        self.members: dict[int, list[int]] = {}  # by id, the design's runs
        self._made_at = array("i")  # for each design, the runs that had been told by then
        self._unused: dict[int, dict[int, list[int]]] = defaultdict(dict)  # by point, and by case
        self._seen = 0
        self._list_points()

    def caught_up(self, tells: int | None = None) -> "Designs":
        """With each point that these many tells have run in all cases."""
        runs, tells = self.runs, len(self.runs.told) if tells is None else tells
        self._list_points()
        while self._seen < tells:
            id_, self._seen = runs.told[self._seen], self._seen + 1
            if runs.origins[id_] != Origin.CHECK:
                self._collect(id_)
        return self

    def tells_at(self, runs: int) -> int:
        """The designs that were whole once so many runs had been told."""
        return bisect_right(self._made_at, runs)

    def by_case(self, ids: Iterable[int]) -> list[Evaluation]:
        """For each case, the worst of these runs in it."""
        runs, evaluations = self.runs, defaultdict(list)
        for i in ids:
            evaluations[runs.case_of(i)].append(runs.evaluation(i))
        return [runs.outputs.worst(each) for _, each in sorted(evaluations.items())]

    def join(self, id_: int, members: list[int]) -> None:
        self.members[id_] = members
        self._made_at.append(self._seen)
        self.record(id_, self.outputs.combined(self.by_case(members)))

    def _list_points(self) -> None:
        runs = self.runs
        self.rows, self.origins, self.phases = runs.rows, runs.origins, runs.phases
        new = range(len(self), len(runs))
        self.position += array("i", [-1]) * len(new)
        self.prints.extend(fingerprint(runs.rows[i]) for i in new)

    def _collect(self, id_: int) -> None:
        """A run is used once, unless its design has failed: then only the failure is retried."""
        runs, unused = self.runs, self._unused[self.prints[id_]]
        unused.setdefault(runs.case_of(id_), []).append(id_)
        while len(unused) == runs.outputs.n_cases:
            members = [queue[0] for queue in unused.values()]
            used = list(filter(runs.has_failed, members)) or members
            self.join(max(used), members)
            for case in map(runs.case_of, used):
                del unused[case][0]
                if not unused[case]:
                    del unused[case]


def designs_in(log: Log, tells: int | None = None) -> Log:
    """The log itself, if there is one case."""
    if log.outputs.n_cases == 1:
        return log
    if not isinstance(log.derived, Designs):
        log.derived = Designs(log)
    return log.derived.caught_up(tells)


def candidates(log: Log, space: Space, progress: Progress) -> Log:
    """The designs that may become the result.

    With tolerances, those are the ones whose worst copies a search has sought. Any run within a
    design's tolerances is one of its copies, whatever it was made for. Isolated failures are not.
    """
    if space.tolerances is None:
        return designs_in(log)
    designs, forgotten = Designs(log), set(progress.forgotten)
    worked = {log.prints[i] for i in log.told if not log.has_failed(i)}
    void = {i for i in log.told if log.has_failed(i) and log.prints[i] in worked} | forgotten
    ids = np.array([i for i in log.told if i not in void], dtype=int)
    x, cases = log.x(ids), np.array(list(map(log.case_of, ids)))
    has_failed = np.array(list(map(log.has_failed, ids)), dtype=bool)
    is_isolated = space.tolerances.are_isolated(x, cases, has_failed)
    for design, _ in progress.findings.checked:
        sizes = np.abs(space.tolerances.deviations(np.array(design), x)).max(axis=1)
        members = ids[np.where(is_isolated, sizes < _NOMINAL, np.isfinite(sizes))].tolist()
        nominal = ids[sizes < _NOMINAL].tolist()
        is_whole = len(set(map(log.case_of, nominal))) == log.outputs.n_cases
        if is_whole and nominal[0] not in designs.members:
            designs.join(nominal[0], members)
    return designs
