"""A cache of bounded size that threads can share."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Hashable
from threading import Lock
from typing import Generic, TypeVar

Value = TypeVar("Value")

MAX_STATEMENTS = 512
MAX_CACHED_CHARACTERS = 1_000_000


class Cache(Generic[Value]):
    """Keeps the most recently used entries, up to a count and a total of their stated sizes."""

    def __init__(self, entries: int = MAX_STATEMENTS, size: int = MAX_CACHED_CHARACTERS) -> None:
        self._entries, self._size, self._used = entries, size, 0
        self._kept: OrderedDict[Hashable, tuple[Value, int]] = OrderedDict()
        self._lock = Lock()

    def __len__(self) -> int:
        return len(self._kept)

    def get(self, key: Hashable) -> Value | None:
        with self._lock:
            found = self._kept.get(key)
            if found is None:
                return None
            self._kept.move_to_end(key)
            return found[0]

    def put(self, key: Hashable, value: Value, size: int = 0) -> None:
        with self._lock:
            self._used -= self._kept.pop(key, (None, 0))[1]
            if size > self._size:  # It would push out all the others, and then itself.
                return
            self._kept[key] = (value, size)
            self._used += size
            while len(self._kept) > self._entries or self._used > self._size:
                self._used -= self._kept.popitem(last=False)[1][1]

    def pop(self, key: Hashable) -> Value | None:
        with self._lock:
            value, size = self._kept.pop(key, (None, 0))
            self._used -= size
            return value

    def clear(self) -> None:
        with self._lock:
            self._kept.clear()
            self._used = 0
