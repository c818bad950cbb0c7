"""Whether an idle worker should take a filler, or wait for the search's next step."""

from collections import deque
from collections.abc import Sequence
from statistics import fmean

_REMEMBERED = 100  # durations
_SOON = 0.7  # of the mean duration; with times spread tenfold, workers then idle a tenth


class Pacing:
    """A filler that starts just before a step ends keeps its worker from the next step.

    With equal durations that would halve the speed of the search, since all but one worker
    would be given a filler a moment before the last value arrives.
    """

    def __init__(self) -> None:
        self._durations: deque[float] = deque(maxlen=_REMEMBERED)

    def observe(self, seconds: float) -> None:
        self._durations.append(seconds)

    def has_time_for_fillers(self, ages: Sequence[float]) -> bool:
        """Judged by earlier durations, from the ages of our jobs that the step waits for.

        Without such a job the step waits for another process, whose value may never come.
        """
        if not ages or not self._durations:
            return bool(ages)
        soon = _SOON * fmean(self._durations)
        chance = 1.0  # that all of them end soon
        for age in ages:
            left = [seconds - age for seconds in self._durations if seconds > age - soon / 10]
            chance *= sum(seconds <= soon for seconds in left) / max(1, len(left))
        return chance <= 0.5
