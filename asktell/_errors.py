"""The errors and warnings that a caller may want to tell apart."""

import inspect
import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class UnknownTrialError(ValueError):
    """The id belongs to no point that this optimizer handed out."""


class ConflictError(ValueError):
    """The trial already has a different value."""


class ReplayWarning(UserWarning):
    """A stored run goes on with a new search, because the old one could not be rebuilt."""


class NoiseWarning(UserWarning):
    """The objective looks noisy, and ``noisy=True`` was not given."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the caller's line, however deep in this package the cause was met."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def unknown(kind: str, name: object, choices: Iterable[str], hint: str | None = None) -> str:
    """The message for a name that is not among the choices, with a hint or the likeliest one."""
    choices = list(choices)
    close = get_close_matches(str(name).lower(), choices, n=1)
    hint = f" {hint}" if hint else f" Did you mean {close[0]!r}?" if close else ""
    return f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}."
