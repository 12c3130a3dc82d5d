"""One line of progress on a terminal's stderr."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self, TextIO

from fpbound.messages import printable

INTERVAL = 0.25  # seconds between redraws, so a quick run draws nothing
ERASE = "\r\x1b[K"


class Progress:
    """Call it with a message. Off a terminal it writes nothing; on one, it leaves nothing behind.

    A thread redraws the line, so that the clock runs through a long step.
    """

    def __init__(self, stream: TextIO | None = None, interval: float = INTERVAL) -> None:
        self._stream = stream or sys.stderr
        self._interval = interval
        self._enabled = self._stream.isatty() and os.environ.get("TERM") != "dumb"
        self._message = ""
        self._drawn = False
        self._start = time.monotonic()
        self._lock = threading.Lock()
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._redraw, daemon=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._done.set()
        with self.hidden():
            self._enabled = False

    def __call__(self, message: str) -> None:
        self._message = message
        # Started late, since a pool forks its workers before the first message.
        if self._enabled and self._thread.ident is None:
            self._thread.start()

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """Erase the line while something else is printed."""
        with self._lock:
            if self._drawn:
                self._write(ERASE)
                self._drawn = False
            yield

    def _redraw(self) -> None:
        while not self._done.wait(self._interval):
            with self._lock:
                if self._enabled:
                    line = f"{time.monotonic() - self._start:.0f} s  {printable(self._message)}"
                    self._write(ERASE + line[: self._columns() - 1])
                    self._drawn = True

    def _columns(self) -> int:
        try:
            return os.get_terminal_size(self._stream.fileno()).columns or 80
        except OSError:
            return 80

    def _write(self, text: str) -> None:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError:  # the terminal has gone
            self._enabled = False
