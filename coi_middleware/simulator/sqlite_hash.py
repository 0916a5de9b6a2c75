"""The hash function that SQLite lacks."""

from __future__ import annotations

import marshal
import sqlite3
from contextlib import suppress
from functools import lru_cache
from hashlib import blake2b
from threading import Lock, RLock
from typing import Any
from weakref import WeakValueDictionary

SQLITE_HASH = "coi_row_hash"

# By the id of a connection, which takes no weak reference. Whoever holds the lock holds the connection too.
_turns: WeakValueDictionary[int, RLock] = WeakValueDictionary()
_making_turn = Lock()


def turn_on(connection: Any) -> RLock:
    """The lock by which threads take turns on a connection that has the hash function.

    SQLite holds the connection's mutex while it calls the function, which needs Python's global lock. sqlite3
    holds that lock while it binds or reads a value, which needs the mutex. Two threads would wait for ever.
    """
    with _making_turn:
        return _turns.setdefault(id(connection), RLock())


class SqliteHash:
    """Ctrl-C mostly lands in this function, and sqlite3 turns whatever it raises into one vague error.

    It lands on entry, where no `try` reaches. So calls are counted in C, by a cache that keeps nothing, and
    one that began and never ended was interrupted.
    """

    def __init__(self) -> None:
        self._ended = 0
        self._counted = lru_cache(maxsize=0)(self._hash)

    def register(self, connection: Any) -> None:
        # SQLite refuses to redefine a function while a cursor is being read; the old one then serves.
        with suppress(sqlite3.OperationalError):
            connection.create_function(SQLITE_HASH, -1, self._counted, deterministic=True)

    def was_interrupted(self) -> bool:
        """Since this was last asked."""
        ended, self._ended = self._ended, self._counted.cache_info().misses
        return ended < self._ended

    def _hash(self, *values: Any) -> bytes:
        # Later versions of the format depend on which objects happen to be shared.
        digest = blake2b(marshal.dumps(values, 2), digest_size=8).digest()
        self._ended += 1
        return digest
