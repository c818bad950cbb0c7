"""The ask/tell loop, written once: in this thread, or over a pool of workers."""

import signal
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._search import Reason
from .._shell.operations import Result, cut_short, wants_workers
from .._shell.optimizer import Optimizer
from .._shell.trial import Batch, by_case
from .interrupts import Interrupts
from .objective import Attempt, Job, Objective
from .outages import Outages
from .pacing import Pacing
from .pools import Pool
from .progress import display_for
from .teller import Policy, Teller

_POLL = 0.2  # seconds between looks at a study that waits for other processes


class _Job(NamedTuple):
    batch: Batch
    is_filler: bool
    is_check: bool = False
    tries: int = 0
    started: float = 0.0


class Loop:
    """One call of `minimize` or ``asktell run``."""

    def __init__(
        self,
        optimizer: Optimizer,
        policy: Policy,
        callback: Callable[[Result], object] | None = None,
        progress: bool = False,
        signals: Sequence[int] = (signal.SIGINT,),
    ) -> None:
        self._optimizer, self._callback = optimizer, callback
        self._vectorized = policy.vectorized
        self._display = display_for(optimizer, progress)
        self._teller = Teller(optimizer, policy, self._display)
        self._interrupts = Interrupts(signals, self._note_signal)
        self._pacing, self._outages = Pacing(), Outages(optimizer)
        self._stopping = False  # no more points are asked for
        self._error: Exception | None = None
        self._jobs: dict[Future[Attempt], _Job] = {}
        self._before_sigterm: set[Future[Attempt]] | None = None  # the jobs that had ended by then

    def run_here(self, objective: Objective) -> Result:
        return self._run(lambda: self._one_by_one(objective))

    def run_on(self, pool: Pool, workers: int) -> Result:
        return self._run(lambda: self._in_parallel(pool, workers))

    def _run(self, evaluate_all: Callable[[], None]) -> Result:
        study, result = self._teller.study, None
        try:
            with self._interrupts, study.evaluating() if study else nullcontext():
                with suppress(KeyboardInterrupt):
                    self._outages.resume()
                    evaluate_all()
                if self._error:
                    raise self._error
                result = self._result()
        except Exception as error:
            for value in self._teller.unsaved:
                error.add_note(f"{value}, which is not in the study. Tell it before you resume.")
            with suppress(Exception):  # the first error is the one to report
                error.asktell_result = self._result()  # type: ignore[attr-defined]
                if not study:
                    error.add_note("The run so far is in this exception's `asktell_result`.")
            raise
        finally:
            self._display.close(result)
        return result

    def _one_by_one(self, objective: Objective) -> None:
        ask, settle, allowing = self._optimizer.ask, self._settle, self._interrupts.allowing
        size = None if self._vectorized else 1
        while not self._stopping:
            self._display.update(0)
            check = self._teller.lacks_value and self._outages.check()
            if batch := check or ask(size):
                for part in by_case(batch):
                    tries = 1
                    while not settle(part, allowing(objective, Job.of(part)), tries):
                        tries += 1
                if check:
                    self._outages.checked(batch)
            elif self._optimizer.done:
                return
            else:
                allowing(time.sleep, _POLL)

    def _in_parallel(self, pool: Pool, workers: int) -> None:
        """After a stop or an error, the jobs that still run are paid for, and are waited for."""
        try:
            while True:
                try:
                    self._collect(pool)
                    self._start_jobs(pool, workers)
                    self._display.update(len(self._jobs))
                except Exception as error:
                    self._error, self._stopping = self._error or error, True
                if not self._jobs and (self._stopping or self._optimizer.done):
                    return
                self._interrupts.allowing(pool.wait, _POLL)
        finally:
            self._break_off(pool)

    def _note_signal(self, number: int) -> None:
        if number == signal.SIGTERM:
            self._before_sigterm = set(self._ended())

    def _ended(self) -> list[Future[Attempt]]:
        """A scheduler's SIGTERM strikes the jobs too, so a later value may be unfinished."""
        ended = [each for each in self._jobs if each.done()]
        trusted = self._before_sigterm
        return [each for each in ended if trusted is None or each in trusted]

    def _collect(self, pool: Pool) -> None:
        for future in self._ended():
            job = self._jobs.pop(future)
            self._pacing.observe(pool.clock() - job.started)
            is_settled = self._settle(job.batch, pool.attempt(future), job.tries)
            if not is_settled and not self._stopping:
                self._submit(pool, job)
            elif is_settled and job.is_check:
                self._outages.checked(job.batch)

    def _start_jobs(self, pool: Pool, workers: int) -> None:
        free = workers - len(self._jobs)
        if self._stopping or free < 1 or any(job.is_check for job in self._jobs.values()):
            return
        if self._teller.lacks_value and (check := self._outages.check()):
            self._submit(pool, _Job(check, is_filler=True, is_check=True))
            return
        batch = self._optimizer.ask(None if self._vectorized else free)
        parts = min(free, len(batch))
        for each in by_case(batch):  # a vectorized call is of one case
            share = -(-parts * len(each) // max(len(batch), 1))
            for i in range(share):
                self._submit(pool, _Job(each[i::share], is_filler=False))
        if parts == free or workers == 1 or self._vectorized:
            return
        ages = [pool.clock() - job.started for job in self._jobs.values() if not job.is_filler]
        if wants_workers(self._optimizer) or self._pacing.has_time_for_fillers(ages):
            batch = self._optimizer.ask(free - parts, fill=True)
            for i in range(len(batch)):
                self._submit(pool, _Job(batch[i : i + 1], is_filler=True))

    def _submit(self, pool: Pool, job: _Job) -> None:
        self._jobs[pool.submit(job.batch)] = job._replace(tries=job.tries + 1, started=pool.clock())

    def _break_off(self, pool: Pool) -> None:
        """Keep the values that came in at the last moment. A failure may be our own doing."""
        for future in self._jobs:
            future.cancel()
        pool.close()
        for future in self._ended():
            job, returned = self._jobs[future], not future.cancelled() and not future.exception()
            if returned and future.result().error is None:
                self._teller.settle(job.batch, future.result(), job.tries)

    def _settle(self, batch: Batch, attempt: Attempt, tries: int) -> bool:
        settled = self._teller.settle(batch, attempt, tries)
        if settled and self._callback and not self._stopping:
            answer = self._callback(self._optimizer.result)
            self._stopping = answer is True or answer is np.True_
        return settled

    def _result(self) -> Result:
        """The result, with `user` for an early end. A study is left open to be resumed."""
        result = cut_short(self._optimizer)
        is_broken = result.x is None or result.reason in (Reason.FAILING, Reason.NO_VALID_VALUE)
        if not (result.nfail and is_broken):
            return result
        message = f"{result.message} {self._teller.last_failure()}"
        if result.reason is Reason.NO_VALID_VALUE and self._teller.study:
            message += " Once that is mended, the same call goes on."
        elif result.reason is Reason.MAX_EVALS and self._teller.study:
            message += " Once that is mended, raise max_evals to go on."
        return replace(result, message=message)
