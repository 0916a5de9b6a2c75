"""A limit on the time of a whole blocking request.

httpx's timeout starts again with each byte, so headers that trickle in would outlast it. Here each read of a
connection gets only the time that is left. Outside our own requests, the connection reads as it did before.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)


@contextmanager
def within(seconds: float) -> Iterator[None]:
    token = _deadline.set(time.monotonic() + seconds)
    try:
        yield
    finally:
        _deadline.reset(token)


def time_left() -> float | None:
    """Raises TimeoutError if there is none."""
    deadline = _deadline.get()
    if deadline is None:
        return None
    if (left := deadline - time.monotonic()) <= 0:
        raise TimeoutError
    return left


def trace(_event: str, info: dict[str, Any]) -> None:
    """httpx's trace extension, which is told of each new connection."""
    limit_reads(info.get("return_value"))


def limit_reads(stream: Any) -> None:
    """Does nothing unless `stream` is one of httpcore's network streams."""
    if not hasattr(stream, "start_tls") or "read" in vars(stream):
        return
    read = stream.read

    def limited(max_bytes: int, timeout: float | None = None) -> Any:
        return read(max_bytes, time_left() or timeout)

    stream.read = limited
