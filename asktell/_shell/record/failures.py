"""The failures at the end of the log, which may be an outage and no fault of their points."""

from collections import Counter
from collections.abc import Callable, Collection
from itertools import takewhile

from ..._search import Reason, Stop
from .cases import Cases
from .log import Log, Origin

# A search that ends by itself does so near its best point. If this many failures stand there
# instead, and chance hardly explains them, they are taken for an outage without a check.
_SUSPECT, _UNLIKELY = 30, 1e-12
_HOPELESS = 180  # failures among declined points; a search that meets no others gives up as soon


def latest(log: Log, forgotten: list[int], is_of_kind: Callable[[int], bool]) -> list[int]:
    """The points since the last of another kind, in the order told or in the order handed out."""
    past, found = set(forgotten), set[int]()
    for order in (reversed(log.told), reversed(range(len(log)))):
        told = (i for i in order if log.position[i] >= 0 and i not in past)
        found.update(takewhile(is_of_kind, told))
    return sorted(found)


def latest_failures(log: Log, forgotten: list[int]) -> list[int]:
    """Those since the last value. Declined points count too, if a check is among them.

    A program that lacks its licence may print an output of 0, which looks like a broken limit.
    """
    series = latest(log, forgotten, log.lacks_value)
    has_check = any(log.origins[i] == Origin.CHECK for i in series)
    return series if has_check else list(filter(log.has_failed, series))


def rate_before(log: Log, series: list[int]) -> float:
    """The chance that an earlier call ended as the last of these, by Laplace's rule."""
    is_alike = log.has_failed if log.has_failed(series[-1]) else log.lacks_value
    before = set(log.told).difference(series)
    return (sum(map(is_alike, before)) + 1) / (len(before) + 2)


def evident_outage(log: Log, forgotten: list[int]) -> list[int]:
    """The latest failures if they can hardly be anything else, for a loop that makes no checks."""
    failures = latest_failures(log, forgotten) if log.nfail >= _SUSPECT else []
    is_evident = (
        len(failures) >= _SUSPECT and rate_before(log, failures) ** len(failures) < _UNLIKELY
    )
    return failures if is_evident else []


def is_hopeless(log: Log, forgotten: list[int]) -> bool:
    """Of a log in which no design has a value. Declined points, or the cases that do work, would
    steer a search around failures for ever.
    """
    is_steered = log.best.id >= 0 or log.outputs.n_cases > 1
    return is_steered and log.nfail >= _HOPELESS + log.failures_among(forgotten)


def no_value(log: Log, cases: Cases | None) -> Stop:
    if log.nfail == len(log.told):
        return Stop(Reason.NO_VALID_VALUE, f"All {log.nfail} evaluations failed.")
    if cases and log.has_value:
        ((case, count),) = Counter(map(log.case_of, filter(log.has_failed, log.told))).most_common(
            1
        )
        message = f"No design worked in every case; {count} failed in {cases.title(case)}."
        return Stop(Reason.NO_VALID_VALUE, message)
    return Stop(
        Reason.NO_VALID_VALUE, f"{log.nfail} evaluations failed, and the rest were declined."
    )


def unretried_failures(log: Log, retried: Collection[int]) -> list[int]:
    ids = (i for i in log.told if i not in retried and log.origins[i] != Origin.CHECK)
    return list(filter(log.has_failed, ids))
