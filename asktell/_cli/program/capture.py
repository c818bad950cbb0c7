"""Keeps a program's output in a file, up to a limit."""

import re
import threading
from pathlib import Path
from typing import IO

CUT_MARK = re.compile(rb"\n\[asktell left out \d+ bytes here\]\n")


class Capture(threading.Thread):
    """Copies a stream to a file. Beyond the limit it keeps the first half and the last."""

    def __init__(self, stream: IO[bytes], path: Path, limit: int) -> None:
        super().__init__(daemon=True)
        self._stream, self._path, self._half = stream, path, limit // 2
        self._tail, self._size = bytearray(), 0
        self._error: OSError | None = None
        self.start()

    def run(self) -> None:
        try:
            with self._stream, self._path.open("wb") as file:
                while chunk := self._stream.read(65536):
                    room = max(0, self._half - self._size)
                    file.write(chunk[:room])
                    file.flush()
                    self._tail += chunk[room:]
                    del self._tail[: -self._half]
                    self._size += len(chunk)
        except OSError as error:
            self._error = error

    def finish(self) -> None:
        self.join(5)  # a daemon that the program started may hold the stream open
        if self._error:
            raise self._error
        tail = bytes(self._tail)
        if self._size > 2 * self._half:
            tail = tail.partition(b"\n")[2]  # the rest of a line could pass for a value
            left_out = self._size - self._half - len(tail)
            tail = b"\n[asktell left out %d bytes here]\n%s" % (left_out, tail)
        with self._path.open("ab") as file:
            file.write(tail)
