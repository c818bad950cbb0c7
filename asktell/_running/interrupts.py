"""Ctrl-C that cannot strike between an evaluation's end and its being told."""

import signal
import threading
from collections.abc import Callable
from typing import Any, Self, TypeVar

T = TypeVar("T")


class Interrupts:
    """Holds Ctrl-C back until the next call of `allowing`. A second one always gets through."""

    def __init__(self) -> None:
        self._allowed = self._held = self._installed = False

    def __enter__(self) -> Self:
        self._installed = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if self._installed:
            signal.signal(signal.SIGINT, self._handle)
        return self

    def __exit__(self, *details: object) -> None:
        if self._installed:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def allowing(self, function: Callable[..., T], *arguments: Any) -> T:
        """Make a call that Ctrl-C may break off."""
        self._allowed = True
        try:
            if self._held:
                raise KeyboardInterrupt
            return function(*arguments)
        finally:
            self._allowed = False

    def _handle(self, *details: object) -> None:
        again, self._held = self._held, True
        if self._allowed or again:
            raise KeyboardInterrupt
