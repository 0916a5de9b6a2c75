"""The rows seen so far, in the user's order."""

from __future__ import annotations

from bisect import bisect_left, bisect_right, insort
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from operator import attrgetter

from coi_middleware.proof.rows import Rank, Row

by_rank = attrgetter("rank")


@dataclass
class _Copies:
    """The rows of one identity. On two pages they may be one row or two, so no more are counted than surely
    exist: as many as one page showed, or as many as their details tell apart."""

    by_detail: dict[Hashable, list[Row]] = field(default_factory=dict)
    counted: list[Row] = field(default_factory=list)

    def surely_distinct(self) -> list[Row]:
        detailed = [row for detail, rows in self.by_detail.items() if detail is not None for row in rows]
        return max(detailed, self.by_detail.get(None, []), key=len)


class Pool:
    """Rows are sorted by rank, and tied rows stay in the order in which they were first seen."""

    def __init__(self) -> None:
        self._sorted: list[Row] = []
        self._copies: dict[Hashable, _Copies] = {}
        self._adopted: Sequence[Row] = ()

    @property
    def rows(self) -> Sequence[Row]:
        return self._adopted or self._sorted

    def add(self, rows: Sequence[Row], *, in_order: bool = False) -> Sequence[Row]:
        """Take in one page's rows, and return those that were not known."""
        if not rows:
            return ()
        if in_order and not self.rows:
            # A first page may have a million rows that are made only when read. Often no other follows.
            self._adopted = rows
            return rows
        if self._adopted and self._were_adopted(rows):
            return ()
        adopted, self._adopted = self._adopted, ()
        self._merge(adopted)
        return self._merge(rows)

    def count_before(self, rank: Rank) -> int:
        return bisect_left(self.rows, rank, key=by_rank)

    def count_through(self, rank: Rank) -> int:
        return bisect_right(self.rows, rank, key=by_rank)

    def _were_adopted(self, rows: Sequence[Row]) -> bool:
        """Whether a page adds nothing to the first one, reading only the stretch that it covers."""
        if any(row.detail is not None for row in rows):
            return False
        ranks = [row.rank for row in rows]
        start, end = self.count_before(min(ranks)), self.count_through(max(ranks))
        known = Counter(row.identity for row in self._adopted[start : min(end, start + 2 * len(rows))])
        return Counter(row.identity for row in rows) <= known

    def _merge(self, rows: Iterable[Row]) -> list[Row]:
        shown: dict[tuple[Hashable, Hashable], list[Row]] = {}
        for row in rows:
            shown.setdefault((row.identity, row.detail), []).append(row)
        new: list[Row] = []
        for (identity, detail), alike in shown.items():
            copies = self._copies.setdefault(identity, _Copies())
            if len(alike) > len(copies.by_detail.get(detail, ())):
                copies.by_detail[detail] = alike
                new += self._recount(copies)
        return new

    def _recount(self, copies: _Copies) -> list[Row]:
        """Put the copies that are now counted in the place of those that were, and return the increase."""
        before, copies.counted = copies.counted, copies.surely_distinct()
        for row in set(before) - set(copies.counted):
            del self._sorted[self._sorted.index(row, self.count_before(row.rank))]
        kept = set(before)
        for row in copies.counted:
            if row not in kept:
                insort(self._sorted, row, key=by_rank)
        return copies.counted[len(before) :]
