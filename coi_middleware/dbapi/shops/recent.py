"""The pages that `max_age` lets a connection use again."""

from __future__ import annotations

import json
import time
from collections.abc import Iterable
from typing import NamedTuple

from coi_middleware.proof.web.exchange import Exchange

MAX_PAGES = 1_000
MAX_CHARACTERS = 16_000_000


class _Kept(NamedTuple):
    exchange: Exchange
    size: int


class RecentPages:
    """For all the tables of a connection. Past either limit, the oldest pages go."""

    def __init__(self, max_age: float) -> None:
        self._max_age = max_age
        self._kept: dict[tuple[str, str], _Kept] = {}
        self._size = 0

    def __len__(self) -> int:
        return len(self._kept)

    def of_table(self, table: str) -> list[Exchange]:
        """Oldest first."""
        now = time.time()
        for key, kept in list(self._kept.items()):
            # A page from the future means that the clock was set back, and then its age is unknown.
            if not 0 <= now - (kept.exchange.reply.received_at or 0) < self._max_age:
                self._drop(key)
        return [kept.exchange for (name, _), kept in self._kept.items() if name == table]

    def add(self, table: str, exchanges: Iterable[Exchange]) -> None:
        for exchange in exchanges if self._max_age else ():
            key = (table, exchange.call.identity)
            self._drop(key)
            self._kept[key] = _Kept(exchange, len(key[1]) + len(json.dumps(exchange.reply.rows, default=str)))
            self._size += self._kept[key].size
            while len(self._kept) > MAX_PAGES or self._size > MAX_CHARACTERS:
                self._drop(next(iter(self._kept)))

    def forget(self, table: str) -> None:
        for key in [key for key in self._kept if key[0] == table]:
            self._drop(key)

    def _drop(self, key: tuple[str, str]) -> None:
        if key in self._kept:
            self._size -= self._kept.pop(key).size
