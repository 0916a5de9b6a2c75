"""Choosing a catalog's rows. The engine counts, sorts and samples; little more than the catalog leaves it.

A table that is too large is divided into the heads of the user's orders and the rest. The engine itself says
which part a row is in and how large each is, so the weights are right wherever the cut falls.
"""

from __future__ import annotations

import math
import random
from collections.abc import Callable
from dataclasses import dataclass

from coi_middleware.errors import CatalogError
from coi_middleware.rewriting.catalog.building.engines import Row, TableReader
from coi_middleware.rewriting.catalog.building.request import UNSUPPORTED, BuildRequest
from coi_middleware.sql import ranges
from coi_middleware.sql.keys import SortKey
from coi_middleware.sql.literals import identifier

Progress = Callable[[int, int], None]

_TRIAL = 8
"""The groups of this many times a catalog's rows are counted before the whole table is grouped."""


@dataclass(frozen=True)
class Weighted:
    values: Row
    weight: float
    exact: bool


class Sampler:
    def __init__(
        self, engine: TableReader, request: BuildRequest, most: int, seed: int, progress: Progress | None
    ) -> None:
        self.engine, self.request, self.most, self.seed = engine, request, most, seed
        self.table = request.table
        names = [identifier(column.name, engine.dialect) for column in request.columns]
        self.names = ", ".join(names)
        self.selected = _aliased(list(map(engine.read, names, request.columns)))
        self._progress, self._done = progress, 0
        self.steps = 4 + len(request.orders) + (0 if request.key else 2)

    def choose(self) -> list[Weighted]:
        total = int(self._rows(f"SELECT count(*) FROM {self.table}")[0][0])
        if not total:
            raise CatalogError("the table has no rows")
        if total > self.most and (groups := self._groups()):
            _check_complete(round(sum(group.weight for group in groups)), total)
            return groups
        return self._sample(total)

    def _rows(self, sql: str) -> list[Row]:
        if self._progress:
            self._progress(self._done, self.steps)
        self._done += 1
        return self.engine.rows(sql)

    def _groups(self) -> list[Weighted]:
        """Every distinct row and its count, or nothing if there are too many."""
        if self.request.key:
            return []
        first = f"SELECT {self.names} FROM {self.table} LIMIT {_TRIAL * self.most}"
        distinct = f"SELECT DISTINCT {self.names} FROM ({first}) AS coi_first"
        if self._rows(f"SELECT count(*) FROM ({distinct}) AS coi_distinct")[0][0] > self.most:
            return []
        rows = self._rows(
            f"SELECT {self.selected}, count(*) AS coi_count FROM {self.table} "
            f"GROUP BY {self.names} LIMIT {self.most + 1}"
        )
        return [Weighted(row[:-1], row[-1], True) for row in rows] if len(rows) <= self.most else []

    def _sample(self, total: int) -> list[Weighted]:
        in_head, size = ranges.NEVER, 0
        if total > self.most and self.request.orders:
            in_head = " OR ".join(map(self._head, self.request.orders))
            size = int(self._rows(f"SELECT count(*) FROM {self.table} WHERE {in_head}")[0][0])
        head = _Part(size, min(size, self.most // 2))
        others = max(total - size, 0)  # The table may have grown between the two counts.
        rest = _Part(others, min(others, self.most - head.quota))

        source = self.table
        if min(head.chance, rest.chance) < 1:
            chance = f"CASE WHEN {in_head} THEN {head.chance:.17e} ELSE {rest.chance:.17e} END"
            source = self.engine.sampled(self.table, chance, self.seed)
        part = f"CASE WHEN {in_head} THEN 1 ELSE 0 END AS coi_head"
        rows = self._rows(f"SELECT {self.selected}, {part} FROM {source}")
        _check_complete(len(rows), head.quota + rest.quota)
        lots = random.Random(self.seed)
        return [
            *head.weigh([row[:-1] for row in rows if row[-1]], lots),
            *rest.weigh([row[:-1] for row in rows if not row[-1]], lots),
        ]

    def _head(self, keys: list[SortKey]) -> str:
        """The condition for the top of one order. A tie that does not fit whole is left to the sample."""
        engine, length = self.engine, self.most // (2 * len(self.request.orders))
        columns = engine.describe(f"SELECT {_aliased([key.sql for key in keys])} FROM {self.table}")
        if not all(column.kind for column in columns):
            raise CatalogError(f"an order cannot be used: {UNSUPPORTED}")
        selected = _aliased([engine.read(key.sql, column) for key, column in zip(keys, columns, strict=True)])
        order = ", ".join(ranges.term(key.sql, key, engine.dialect) for key in keys)
        first_out = self._rows(
            f"SELECT {selected} FROM {self.table} ORDER BY {order} LIMIT 1 OFFSET {length}"
        )
        _check_complete(len(first_out), 1)
        cut = [
            None if v is None else engine.literal(v, c) for v, c in zip(first_out[0], columns, strict=True)
        ]
        return ranges.before(keys, cut, inclusive=False)


@dataclass(frozen=True)
class _Part:
    size: int
    quota: int
    """How many of its rows the catalog may hold."""

    @property
    def chance(self) -> float:
        """Five standard deviations more than the quota are drawn, and `weigh` drops the excess."""
        return min(1.0, (self.quota + 5 * math.sqrt(self.quota) + 10) / max(self.size, 1))

    def weigh(self, drawn: list[Row], lots: random.Random) -> list[Weighted]:
        # The table may have changed since it was counted.
        size = len(drawn) if self.chance == 1 else max(self.size, len(drawn))
        kept = lots.sample(drawn, self.quota) if len(drawn) > self.quota else drawn
        return [Weighted(row, size / len(kept), size == len(kept)) for row in kept]


def _aliased(expressions: list[str]) -> str:
    """Names of our own keep ORDER BY off the select list, and keep rows that are dictionaries whole."""
    return ", ".join(f"{sql} AS coi_{index}" for index, sql in enumerate(expressions))


def _check_complete(received: int, expected: int) -> None:
    if received < expected / 2:
        raise CatalogError(
            f"the source accounted for {received:,} of {expected:,} rows: it cuts its answers short, or "
            "the table shrank meanwhile. Build from a database or files that you trust"
        )
