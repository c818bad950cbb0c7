"""The evaluations of earlier runs that still apply under other settings."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._problem.catalogue import Catalogue, printed
from ..._problem.points import read_evaluated_point
from ..._problem.space import Array, Space
from ..._problem.variables import Choice, Variable, label_of, numbers_of, places_in
from ..._search import Findings
from ..record.config import Config
from ..record.evaluation import Evaluation, State
from ..record.failures import latest_failures
from ..record.inheritance import Inheritance, Told
from ..record.outputs import Outputs, numbered
from ..record.snapshot import Snapshot
from .history import LEAST_MARGIN, History, failed_in, valueless_in
from .result import Result

_FREE_TO_DIFFER = {
    *("seed", "x0", "max_evals", "max_time", "target", "tol", "workers", "auto_stop"),
    "absolute_sigma",
}


class Source(NamedTuple):
    run: Result | History
    snapshot: Snapshot | None = None  # of a study
    remeasured: frozenset[int] = frozenset()  # today's cases whose data have changed since

    @property
    def history(self) -> History:
        return self.run.history if isinstance(self.run, Result) else self.run

    def variables(self, space: Space) -> dict[str, Variable] | None:
        """Those of its columns, if their names can be matched with the space's."""
        if isinstance(self.run, Result):
            return self.run._space.variables if self.run._space.named == space.named else None
        return self.run._variables if space.named else None

    def columns(self, outputs: Outputs) -> list[NDArray[Any]] | None:
        """Its own for these outputs, whatever roles they had. None if it lacks one."""
        history, name = self.history, outputs.objective.name
        known, limited = history.outputs, outputs.limits.names
        if not known and history.constraints.shape[1] == len(limited):  # of format 1
            known = dict(zip(limited, history.constraints.T, strict=True))
        value = history.residuals if outputs.residuals else history.fun
        unknown = [each.name for each in outputs.goals if each.name not in known]
        own: dict[str | None, Any] = {}  # the objectives that the earlier values stand for
        if outputs.is_margin:  # any number will do, since it is worked out anew
            own = {None: np.zeros(len(history))}
        elif history._objective is None and len(unknown) == 1:
            own = {unknown[0]: value}
        elif history._objective == tuple(numbered(len(unknown))):
            own = dict(zip(unknown, history.fun.T, strict=True))
        elif name == history._objective and outputs.residuals:
            own = {name: value}
        elif (
            name is None
            and isinstance(history._objective, str)
            and history._objective != LEAST_MARGIN
        ):
            own = {None: value}
        columns: list[Any] = [
            own.get(each.name, known.get(each.name or "")) for each in outputs.columns
        ]
        return None if any(each is None for each in columns) else columns

    def cases(self, config: Config) -> list[float]:
        """Today's index for the case of each evaluation, or NaN."""
        history, then, now = self.history, self.history._cases, config.cases
        if then is None or now is None or history.case is None:
            return [0 if then is None and now is None else math.nan] * len(history)
        places = dict(zip(then.keys, now.places_of(then), strict=True))
        return [places[key] for key in history.case.tolist()]


@dataclass(frozen=True)
class Earlier:
    sources: Sequence[Source]  # the latest first
    values: Mapping[str, Any] = field(default_factory=dict)  # that added variables had then
    is_same_model: bool = True  # if not, only the best point is kept, as a start
    is_vouched_for: bool = True  # whether the caller has checked that

    def inheritance(self, config: Config) -> Inheritance:
        told: dict[tuple[Hashable, int], Told | str] = {}
        counts = []
        for source in self.sources:
            repeats: Counter[Hashable] = Counter()
            for row, each in self._evaluations(source, config):
                repeats[row] += config.options.noisy
                key = row, repeats[row]
                told[key] = max(told.get(key, each), each, key=_worth)
            counts.append(len(told))
        kept = [each for each in told.values() if isinstance(each, Told)]
        left_out = Counter(each for each in told.values() if isinstance(each, str))
        if (repeated := len(self.sources[0].history) - counts[0]) > 0:
            left_out["repeat a point"] = repeated
        start, findings = self._start(config, kept), self._findings(config)
        return Inheritance(kept, dict(left_out), start, findings, self.is_vouched_for)

    def _evaluations(self, source: Source, config: Config) -> Iterator[tuple[Hashable, Told | str]]:
        """Each point and case, and its evaluation as it would be told now, or why it has none."""
        history, outputs = source.history, config.outputs
        columns, failed = source.columns(outputs), failed_in(history)
        lacks_value = valueless_in(history)
        cases, keys = (
            source.cases(config),
            [0] * len(history) if history.case is None else history.case,
        )
        worked = {(history.x[i].tobytes(), keys[i]) for i in np.flatnonzero(~lacks_value)}
        last_worked = np.flatnonzero(~lacks_value).max(initial=-1)
        suspects = _of_outages(source.snapshot) if source.snapshot else set()
        for i, x in enumerate(self._translated(source, history.x, config)):
            row = x.tobytes(), (keys[i],) if math.isnan(cases[i]) else cases[i]
            if lacks_value[i] and (history.x[i].tobytes(), keys[i]) in worked:
                continue
            if (failed[i] and i > last_worked) or history.ids[i] in suspects:
                yield row, "failed in what may have been an outage"
            elif not self.is_same_model or cases[i] in source.remeasured:
                yield row, "are of another model, or of other measurements"
            elif math.isnan(cases[i]):
                yield row, "are of none of the cases"
            elif columns is None:
                yield row, "lack an output"
            elif (point := _within(config.space, x)) is None:
                yield row, "lie outside the space"
            else:
                found = _restated(history, i, columns, outputs, failed[i], lacks_value[i])
                yield row, found if isinstance(found, str) else Told(point, found, int(cases[i]))

    def _translated(self, source: Source, x: Array, config: Config) -> Array:
        """With today's columns. An option that is gone becomes NaN."""
        space = config.space
        if (old := source.variables(space)) is None:
            if x.shape[1] != len(space.variables):
                raise ValueError(
                    f"earlier has {x.shape[1]} variables without names, "
                    f"and the space has {len(space.variables)}."
                )
            return x
        known = dict(zip(old, x.T, strict=True))
        for name, column in known.items():
            if name not in space.variables and len(np.unique(column[np.isfinite(column)])) > 1:
                raise ValueError(
                    f"Variable {name!r} of the earlier run is gone. "
                    "Pin it instead, with equal bounds."
                )
        columns = []
        for i, (name, kind) in enumerate(space.variables.items()):
            if name in old:
                columns.append(_recoded(known[name], old[name], kind))
            else:
                columns.append(np.full(len(x), self._added_value(config, i, name)))
        return np.column_stack(columns)

    def _added_value(self, config: Config, i: int, name: str) -> float:
        (low, high), x0 = config.space.axes.bounds[:, i], config.options.x0
        if name in self.values:
            return self.values[name]
        if x0 is None and low < high:
            raise ValueError(
                f"Variable {name!r} is new. State the value that it had in the earlier run: in x0, "
                "or in a problem file as its key earlier."
            )
        return low if x0 is None else x0[i]

    def _start(self, config: Config, kept: list[Told]) -> Array | None:
        """The nearest point to the earlier best, if that does not apply itself."""
        run, space = self.sources[0].run, config.space
        if not isinstance(run, Result) or run.x is None:
            return None
        best = self._translated(self.sources[0], run.x[None], config)
        if np.isnan(best).any():
            return None
        if any((each.x == best[0]).all() for each in kept):  # it may lack a case, or its copies
            return best[0] if config.has_several_runs else None
        return space.decode(space.encode(np.clip(best, *space.axes.bounds)))[0]

    def _findings(self, config: Config) -> Findings:
        """The evidence holds on for the same problem, unless a finer `tol` asks for more."""
        _, snapshot, remeasured = self.sources[0]
        if not snapshot or remeasured or not self.is_same_model:
            return Findings()
        then, now = (each.to_data() for each in (snapshot.config, config))
        for data, cases in ((then, snapshot.config.cases), (now, config.cases)):
            data["options"]["cases"] = cases and cases.labelled().conditions
        changed = {name for name, value in now["options"].items() if then["options"][name] != value}
        is_same = repr(then["space"]) == repr(now["space"]) and then["method"] == now["method"]
        is_same &= changed <= _FREE_TO_DIFFER
        if is_same and (config.options.tols >= snapshot.config.options.tols).all():
            return replace(snapshot.progress.before_failures or snapshot.progress.findings)
        return Findings()


def _restated(
    history: History,
    i: int,
    columns: list[NDArray[Any]],
    outputs: Outputs,
    has_failed: bool,
    lacks_value: bool,
) -> Evaluation | str:
    """One evaluation with today's roles, or else why it does not apply."""
    recorded = outputs.recorded_in({name: each[i] for name, each in history.outputs.items()})
    row = [_output(column[i]) for column in columns]
    if outputs.residuals:  # those of a case that has fewer than another end in NaN
        row[0] = row[0][~np.isnan(row[0])] if np.ndim(row[0]) else np.empty(0)
    objectives, limited = outputs.split(row)
    if np.size(row[0]) and not any(np.isnan(each).any() for each in row):
        objectives = [row[0].tobytes()] if outputs.residuals else objectives
        return outputs.evaluation(objectives, limited, recorded)
    # An earlier objective that is none today may have been alone in failing.
    then, now = history._objective, {each.name for each in outputs.goals}
    still_counts = now.issuperset(then if isinstance(then, tuple) else [then])
    if has_failed and (still_counts or not now <= history.outputs.keys()):
        return outputs.failure(recorded)
    if has_failed or not lacks_value:
        return "lack an output"
    declined = outputs.evaluation(None, limited, recorded)
    is_declined = declined.state is State.DECLINED
    return declined if is_declined else "were declined for a limit that no longer holds"


def _output(known: Any) -> Any:
    """A number or an array, and NaN for anything else."""
    if isinstance(known, np.ndarray) and known.ndim:
        return known.copy()
    return float(known) if isinstance(known, Real) else math.nan


def _of_outages(snapshot: Snapshot) -> set[int]:
    forgotten = snapshot.progress.forgotten
    return {*forgotten, *latest_failures(snapshot.prefix.copy(), forgotten)}


def _worth(told: Told | str) -> int:
    """Of several at one point, a value goes before a failure, and that before one left out."""
    if isinstance(told, str):
        return 0
    return 1 if told.evaluation.state is State.FAILED else 2


def _recoded(column: Array, old: Variable, new: Variable) -> Array:
    """A variable may also have turned from a number into a choice of numbers, or back."""
    if isinstance(old, Choice):
        table = places_in(new, old) if isinstance(new, Choice) else _numbers(old)
        now = np.array([table[round(i)] if math.isfinite(i) else math.nan for i in column], float)
        if (is_copy := (column != np.rint(column)) & np.isfinite(now)).any():
            built = Catalogue(np.array(_numbers(old), float)).numbers(column[is_copy])
            now[is_copy] = _as_built(new, now[is_copy], built)
        return now
    if isinstance(new, Choice):
        places = {number: i for i, number in enumerate(_numbers(new))}
        return np.array([places.get(each, math.nan) for each in column.tolist()], float)
    return column


def _as_built(kind: Variable, nominal: Array, built: Array) -> Array:
    """The coordinates of copies, which must not pass for the option that they were built from."""
    if not isinstance(kind, Choice):
        return np.array(list(map(printed, built.tolist())))
    if (numbers := numbers_of(kind)) is None:
        return np.full(len(built), math.nan)
    return Catalogue(numbers).coordinates(nominal, built)


def _numbers(choice: Choice) -> list[float]:
    return [
        each if isinstance(each, int | float) else math.nan
        for each in map(label_of, choice.options)
    ]


def _within(space: Space, x: Array) -> Array | None:
    try:
        return read_evaluated_point(space, x, "x")
    except ValueError:
        return None
