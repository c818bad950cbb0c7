"""The state machine: which points are ready, which are out, and when the run is over."""

import math
import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from ..._errors import ConflictError, NoiseWarning, UnknownTrialError, warn
from ..._problem.space import Array
from ..._search import SUCCESSES, Reason, Stop
from ..record.config import Config
from ..record.designs import designs_in
from ..record.evaluation import Evaluation, State, records_the_same
from ..record.failures import is_hopeless, latest_failures, no_value
from ..record.inheritance import KNOWN_BEST, Inheritance
from ..record.log import Log, Origin, fingerprint
from ..record.outputs import Units
from ..record.reader import Reader
from ..record.residuals import check_lengths, hiding
from ..record.snapshot import Progress, Snapshot
from ..supervision.supervisor import exhausted
from .busy_waiting import SpinWatch
from .corrections import corrected
from .driver import Driver, all_rows
from .earlier_best import EarlierBest, ask_again, without_the_earlier
from .fillers import extra_points, log_extra
from .restarts import abandon, advance, begin_search

_RETRY = "To try the point again, first call retry() in Python, or `asktell retry`."
_MEASURE_AGAIN = (
    "To record a second measurement, use add() in Python, or a row without an id in "
    "`asktell tell --file`."
)
_CORRECT = "If the first was a mistake, use correct() in Python, or `asktell tell --replace`."


class Run:
    """One run, in ids and evaluations. `Optimizer` checks the arguments and holds the lock."""

    def __init__(self, config: Config, log: Log, progress: Progress) -> None:
        self._take_up(config, log, progress)

    def _take_up(self, config: Config, log: Log, progress: Progress) -> None:
        self.log, self.driver = log, Driver(config, log, progress)
        self._spin, self.reader = SpinWatch(), Reader(log)
        self.refresh(config, progress)

    def refresh(self, config: Config, progress: Progress) -> None:
        """Go on from a log that another process has added to, and from that process's state."""
        self.progress = progress
        self._clock = time.monotonic() - progress.elapsed
        unanswered = set(np.flatnonzero(np.array(self.log.position) < 0).tolist())
        unanswered.difference_update(progress.forgotten)
        self.driver.refresh(config, progress, unanswered)
        self.config = self.driver.config  # a copy, since it is read at every call
        progress.pending &= unanswered
        progress.released &= unanswered
        self._ready = sorted(unanswered - progress.pending - progress.released)

    @classmethod
    def new(cls, config: Config, inheritance: Inheritance | None = None) -> "Run":
        log, cases = config.new_log(), range(config.outputs.n_cases)
        if config.options.x0 is not None:
            row = config.space.admitted(np.array([config.options.x0])).tobytes()
            for case in cases:
                log.append(row, fingerprint(row, case), Origin.X0, "x0", case)
        progress = Progress(box=config.space.box)
        if inheritance:
            inheritance.record(log, progress)
        run = cls(config, log, progress)
        if inheritance and inheritance.start is not None:
            for case in cases:
                log_extra(run.driver, inheritance.start.tobytes(), KNOWN_BEST, case)
        # Under noise the result is a mean of fresh evaluations.
        if inheritance and not (
            inheritance.is_vouched_for or config.options.noisy or log.best.id < 0
        ):
            progress.unchecked = log.best.id
            ask_again(log, log.best.id)
        run.refresh(run.config, progress)
        return run

    @classmethod
    def restore(cls, snapshot: Snapshot) -> "Run":
        log = snapshot.prefix.copy()
        # The run that a copy shares its log with may since have dropped what the copy still needs.
        rows = enumerate(log.rows)
        if any(not row and (log.position[i] < 0 or i == log.best.id) for i, row in rows):
            log.rows = all_rows(snapshot)
        return cls(snapshot.config, log, snapshot.progress.copy())

    def snapshot(self) -> Snapshot:
        progress = self.progress.copy()
        progress.elapsed = self.elapsed
        return Snapshot(self.config, self.log.prefix(), progress)

    @property
    def started(self) -> bool:
        return self.progress.checkpoint is not None

    @property
    def is_out_of_time(self) -> bool:
        limit = self.config.options.max_time
        return limit is not None and self.started and self.elapsed >= limit

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._clock if self.started else 0.0

    def set_limits(self, **limits: float | None) -> None:
        options = replace(self.config.options, **limits)  # type: ignore[arg-type]
        self.config = self.driver.config = replace(self.config, options=options)

    def set_units(self, units: Units) -> None:
        self.config = self.driver.config = replace(self.config, units=units)

    def ask(self, n: int | None, fill: bool) -> list[int]:
        if not self.started:
            self._clock = time.monotonic()
            begin_search(self.driver)
        if self.status():
            return []
        progress = self.progress
        fill = fill and not progress.stop  # only retried points are left then
        if fill and self.config.method.makes_offers and progress.unchecked is None:
            self._advance()  # replays a stored search, since only a live one can make an offer
            if progress.stop:
                return []
        room = n if n is not None else len(self._ready) + len(progress.released)
        if (allowed := self.room()) is not None:
            room = min(room, allowed)
        if progress.released:
            ids = sorted(progress.released)[:room]
            progress.released.difference_update(ids)
            fresh = room - len(ids)
            ids += self._ready[:fresh]
        else:
            ids, fresh = self._ready[:room], room
        del self._ready[:fresh]
        if fill and len(ids) < room:
            ids += extra_points(self.driver, room - len(ids))
        progress.pending.update(ids)
        return ids

    def room(self) -> int | None:
        """How many more points max_evals allows to be handed out."""
        if (max_evals := self.config.options.max_evals) is None:
            return None
        return max(0, max_evals - self._used - len(self.progress.pending))

    @property
    def _used(self) -> int:
        """The evaluations that count towards max_evals."""
        return len(self.log.told) - self.progress.inherited - self.progress.waived

    def tell(self, ids: Sequence[int], evaluations: Sequence[Evaluation]) -> None:
        if self.config.options.residuals and evaluations:
            evaluations = self._fitting(list(map(self.log.case_of, ids)), evaluations)
        if len(ids) == 1 and (id_ := ids[0]) in self.progress.pending:  # as below, but quicker
            self.log.record(id_, evaluations[0])
            self.progress.pending.remove(id_)
            self.driver.waiting.discard(id_)
            return
        if self.progress.retried:
            ids = list(map(self._latest_try, ids, evaluations))
        if not ids:
            self._spin.empty_tell(len(self.log.told), self.progress.pending)
        if len(self.progress.pending.intersection(ids)) == len(ids):
            self.log.record_all(ids, evaluations)
        else:
            news = self._news(ids, evaluations)
            self.log.record_all(list(news), list(news.values()))
        self._close(ids)

    def _fitting(self, cases: list[int], evaluations: Sequence[Evaluation]) -> list[Evaluation]:
        """Each case is an experiment with residuals of its own."""
        count, of_case = self.log.outputs.residuals_of, defaultdict(list)
        for case, each in zip(cases, evaluations, strict=True):
            of_case[case].append(each)
        for case, told in of_case.items():
            first = map(self.log.evaluation, islice(self._valid_in(case), 1))
            check_lengths([len(count(each)) for each in (*first, *told)], None)
        masked = {case: iter(self._under_one_mask(case, told)) for case, told in of_case.items()}
        return [next(masked[case]) for case in cases]

    def _valid_in(self, case: int) -> Iterator[int]:
        log = self.log
        return (i for i in log.told if log.case_of(i) == case and not log.lacks_value(i))

    def _under_one_mask(self, case: int, evaluations: Sequence[Evaluation]) -> list[Evaluation]:
        """An evaluation that masks a residual which another one has is a failure, whichever came
        first. Masked arrays also hide what a model could not compute.
        """
        log, outputs = self.log, self.log.outputs
        first = [log.evaluation(i) for i in islice(self._valid_in(case), 1)]
        vectors = list(map(outputs.residuals_of, [*first, *evaluations]))
        is_hiding = hiding(vectors)
        if first and is_hiding.pop(0):
            told = self._valid_in(case)
            self._replace({i: outputs.failure(log.evaluation(i).recorded) for i in told})
        pairs = zip(evaluations, is_hiding, strict=True)
        return [outputs.failure(each.recorded) if hides else each for each, hides in pairs]

    def _replace(self, evaluations: Mapping[int, Evaluation]) -> None:
        self._go_on_from(corrected(self.snapshot(), evaluations))

    def _go_on_from(self, snapshot: Snapshot) -> None:
        self._take_up(snapshot.config, snapshot.prefix.log, snapshot.progress)

    def _news(self, ids: Sequence[int], evaluations: Sequence[Evaluation]) -> dict[int, Evaluation]:
        """Those that are not known yet. The others must agree with what is."""
        news: dict[int, Evaluation] = {}
        outputs = self.log.outputs
        for id_, told in zip(ids, evaluations, strict=True):
            known = news.setdefault(id_, told) if self._is_out(id_) else self.log.evaluation(id_)
            has_failed = known.state is State.FAILED
            if not (outputs.agree(known, told) or (has_failed and told.state is State.DECLINED)):
                raise ConflictError(
                    f"Trial {id_} was already told {outputs.describe(known)}; got "
                    f"{outputs.describe(told)}. {_RETRY if has_failed else _MEASURE_AGAIN} "
                    f"{_CORRECT}"
                )
        return news

    def correct(self, id_: int, new: Evaluation) -> None:
        """Recorded outputs that are not given again stay."""
        log, outputs = self.log, self.log.outputs
        while id_ in self.progress.retried:
            id_ = self.progress.retried[id_]
        if id_ in self._ready or self._is_out(id_):
            raise ValueError(f"Trial {id_} has no value to correct. Tell it one.")
        case = log.case_of(id_)
        others = islice((log.evaluation(i) for i in self._valid_in(case) if i != id_), 1)
        check_lengths([len(outputs.residuals_of(each)) for each in (*others, new)], None)
        new = outputs.corrected(old := log.evaluation(id_), new)
        if not (outputs.agree(old, new) and records_the_same(old, new)):
            self._replace({id_: self._under_one_mask(case, [new])[0] if outputs.residuals else new})

    def release(self, ids: Sequence[int]) -> None:
        out = [id_ for id_ in ids if self._is_out(id_)]  # a value that came in time stands
        self.progress.released.update(out)
        self.progress.pending.difference_update(out)

    def retry(self, ids: Sequence[int]) -> None:
        """The latest failures are also forgotten, since they may be all that the search sees."""
        for id_ in ids:
            if self._is_out(id_) or not self.log.has_failed(id_):
                raise ValueError(f"Trial {id_} has not failed, so it is not tried again.")
        latest, stop = latest_failures(self.log, self.progress.forgotten), self.progress.stop
        is_outage = len(latest) > 1 or not designs_in(self.log).has_value
        if is_outage and set(ids) & set(latest) and not (stop and stop.reason is Reason.USER):
            self.forget([i for i in latest if i in ids or self.log.origins[i] == Origin.CHECK], ids)
        else:
            self._try_again(ids)

    def forget(self, failures: list[int], to_try_again: Sequence[int]) -> None:
        abandon(self.driver, failures)
        self._try_again(to_try_again)

    def check(self) -> int:
        """Hand out the best point once more."""
        id_ = self.log.repeat(self.log.best.id, Origin.CHECK, "check")
        self.progress.pending.add(id_)
        return id_

    def _try_again(self, ids: Sequence[int]) -> None:
        log, retried = self.log, dict(self.progress.retried)
        for id_ in ids:
            if id_ not in retried and log.origins[id_] != Origin.CHECK and log.rows[id_]:
                retried[id_] = log.repeat(id_, Origin.FILLER, "retry")
        self.progress.retried = retried
        self.progress.elapsed = self.elapsed
        self.refresh(self.config, self.progress)

    def _latest_try(self, id_: int, evaluation: Evaluation) -> int:
        """A value for a retried point may be told under its first id.

        A failure may not, since that cannot be told from the first one being told twice.
        """
        if evaluation.state is State.FAILED:
            if (again := self.progress.retried.get(id_)) in self.progress.pending:
                message = f"Trial {id_} is being retried. If it has failed again, tell id {again}."
                warn(message, UserWarning)
            return id_
        while id_ in self.progress.retried:
            if (id_ := self.progress.retried[id_]) in self._ready:
                self._ready.remove(id_)
                self.progress.released.add(id_)
        return id_

    def add(self, x: Array, evaluation: Evaluation, case: int = 0) -> int:
        self.status()  # so that ids do not depend on whether the caller has looked at `done`
        if self.config.options.residuals:
            (evaluation,) = self._fitting([case], [evaluation])
        log, row = self.log, x.tobytes()
        print_ = fingerprint(row, case)
        twin = None if self.config.options.noisy else self.driver.memory.recall(print_)
        known = None
        if twin is not None:
            for told in log.measurements(print_):
                if log.outputs.agree(known := log.evaluation(told), evaluation):
                    return told
        if twin is not None and twin in self._ready:
            self._ready.remove(twin)
            id_ = twin
        elif twin is not None and twin in self.progress.released:
            id_ = twin
        else:
            id_ = log.append(row, print_, Origin.ADDED, "added", case)
        log.record(id_, evaluation)
        self._close([id_])
        if known and known.state is evaluation.state is State.VALID:
            both = map(log.outputs.describe, (known, evaluation))
            _warn_of_noise(f"One point gave {', '.join(both)}")
        return id_

    def stop(self) -> None:
        if not self.status():
            self.progress.stop = self.user_stop()

    def user_stop(self) -> Stop:
        return Stop(Reason.USER, f"Stopped by the user after {len(self.log.told)} evaluations.")

    def status(self) -> Stop | None:
        """Bring the search up to date, and say why the run is over, if it is.

        This runs twice for each point, so a cheap test comes before each call.
        """
        if self.progress.unchecked is not None and self._awaits_the_earlier_best():
            return self._cap_reached()
        log, progress, options = self.log, self.progress, self.config.options
        if progress.stop:
            is_spent = self.room() == 0 and not progress.pending
            is_final = is_spent or progress.stop.reason not in SUCCESSES
            has_retries = any(log.position[i] < 0 for i in progress.retried.values())
            return None if has_retries and not is_final else progress.stop
        if progress.unchecked != log.best.id:
            if options.target is not None and (stop := self._target_reached(options.target)):
                return stop
            if len(log.told) >= self.config.space.size and (stop := self._space_exhausted()):
                return stop
        if log.nfail and not designs_in(log).has_value and is_hopeless(log, progress.forgotten):
            return no_value(log, self.config.cases)
        if not self.driver.waiting and progress.checkpoint:
            self._advance()
            if progress.stop or options.target is not None:
                return self.status()
        return self._cap_reached()

    def _cap_reached(self) -> Stop | None:
        progress, options = self.progress, self.config.options
        nfev = self._used
        if options.max_evals is not None and nfev >= options.max_evals and not progress.pending:
            over = f"Made {nfev} evaluations, and max_evals is {options.max_evals}."
            used = f"Used all {nfev} evaluations allowed."
            return Stop(Reason.MAX_EVALS, over if nfev > options.max_evals else used)
        if options.max_time is not None and self.is_out_of_time:
            message = f"Reached the time limit of {options.max_time:g} s after {nfev} evaluations."
            return Stop(Reason.MAX_TIME, message)
        return None

    def _awaits_the_earlier_best(self) -> bool:
        """If its outputs have changed, the earlier evaluations are set aside."""
        log, progress = self.log, self.progress
        if (progress.stop and progress.stop.reason not in SUCCESSES) or progress.unchecked is None:
            return False
        found = EarlierBest(log, progress, progress.unchecked)
        if not (found.is_settled and self.started):
            if found.is_due:
                self._ready.append(ask_again(log, progress.unchecked))
            return found.is_out or found.is_due
        progress.unchecked = None
        if found.change:
            self._go_on_from(without_the_earlier(self.snapshot()))
            warn(
                f"The objective has changed: {found.change}. The {progress.inherited} earlier "
                "evaluations are set aside. If it is only noisy, pass noisy=True.",
                UserWarning,
            )
        return False

    def _advance(self) -> None:
        known, noise = len(self.log.prints), self.progress.findings.noise
        try:
            advance(self.driver)
        finally:
            self.config = self.driver.config
            self._ready += range(known, len(self.log.prints))
        if noise is None and (noise := self.progress.findings.noise):
            _warn_of_noise(f"Points that all but coincide gave values about {noise:.2g} apart")

    def _target_reached(self, target: float) -> Stop | None:
        outputs, (violation, cost, _) = self.log.outputs, self.driver.designs.best
        if self.config.options.noisy:  # a lucky sample is no evidence
            _, cost, _, violation = self.progress.findings.estimate or ([], math.inf, 0.0, 0.0)
            cost = outputs.searched_cost(cost)
        if violation > 0 or cost > outputs.sign * target:
            return None
        message = f"The value {outputs.sign * cost:.6g} reaches the target {target:g}."
        return Stop(Reason.TARGET, message)

    def _space_exhausted(self) -> Stop | None:
        if self.config.options.noisy or self.config.space.tolerances:
            return None
        log, size = designs_in(self.log), self.config.space.size
        void = {*self.progress.retried, *self.progress.forgotten}
        seen = {log.prints[i] for i in log.told if i not in void}
        return exhausted(self.config.space) if len(seen) >= size else None

    def _is_out(self, id_: int) -> bool:
        """Whether a point that was handed out still lacks its value."""
        if id_ in self.progress.pending or id_ in self.progress.released:
            return True
        if not 0 <= id_ < len(self.log) or self.log.position[id_] < 0:
            raise UnknownTrialError(f"No trial with id {id_} was handed out.")
        return False

    def _close(self, ids: Collection[int]) -> None:
        self.progress.pending.difference_update(ids)
        self.progress.released.difference_update(ids)
        self.driver.waiting.difference_update(ids)


def _warn_of_noise(evidence: str) -> None:
    warn(
        f"{evidence}. If the objective is noisy, pass noisy=True; without it the result is the "
        "luckiest sample.",
        NoiseWarning,
    )
