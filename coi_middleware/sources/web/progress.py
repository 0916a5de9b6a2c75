"""A line on the terminal that shows a long search to be under way."""

from __future__ import annotations

import sys
import time

_QUIET_SECONDS = 0.5


class Progress:
    def __init__(self, table: str) -> None:
        self._table = "".join(character for character in table if character.isprintable())
        self._stream = sys.stderr if sys.stderr is not None and sys.stderr.isatty() else None
        self._started = time.monotonic()
        self._requests = self._rows = self._width = 0

    def count(self, rows: int) -> None:
        """Count one more answered request."""
        self._requests += 1
        self._rows += rows
        if self._stream and time.monotonic() - self._started >= _QUIET_SECONDS:
            line = f"{self._table}: {self._requests} requests, {self._rows} rows fetched"
            self._width = len(line)
            print(f"\r{line}", end="", file=self._stream, flush=True)

    def clear(self) -> None:
        if self._stream and self._width:
            print(f"\r{' ' * self._width}\r", end="", file=self._stream, flush=True)
