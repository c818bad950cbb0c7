"""Ctrl-C that cannot strike between an evaluation's end and its being told."""

import signal
import threading
from collections.abc import Callable, Sequence
from typing import Any, Self, TypeVar

T = TypeVar("T")


class Interrupts:
    """Holds Ctrl-C back until the next call of `allowing`. A second one always gets through."""

    def __init__(self, signals: Sequence[int], on_arrival: Callable[[int], None]) -> None:
        self._signals, self._on_arrival = signals, on_arrival
        self._allowed = self._held = False
        self._replaced: dict[int, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in self._signals:  # a handler of the user's stays
                if signal.getsignal(number) in (signal.default_int_handler, signal.SIG_DFL):
                    self._replaced[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *details: object) -> None:
        for number, handler in self._replaced.items():
            signal.signal(number, handler)

    def allowing(self, function: Callable[..., T], *arguments: Any) -> T:
        """Make a call that Ctrl-C may break off."""
        self._allowed = True
        try:
            if self._held:
                raise KeyboardInterrupt
            return function(*arguments)
        finally:
            self._allowed = False

    def _handle(self, number: int, frame: object) -> None:
        self._on_arrival(number)
        again, self._held = self._held, True
        if self._allowed or again:
            raise KeyboardInterrupt
