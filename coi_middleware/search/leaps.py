"""Made-up cuts, for a bias that follows the sort key and so shows only the worst rows of each range."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import Any

from coi_middleware.search.order import Ordering
from coi_middleware.search.pages import BOTTOM, Bound, Row, rank_of

# How many pages must creep before a leap is tried, and how many spans of them the leap covers.
_PATIENCE = 3
_GALLOP = 2


class Leaps:
    """Gallops away from the best row seen until a range comes back complete, and from then on bisects."""

    def __init__(self) -> None:
        self._stalls = self._empties = 0
        self._passed: list[Row] = []  # The worst new row of each page that overflowed.

    def overflowed(self, known: list[Row], page: list[Row], *, leapt: bool) -> None:
        """New rows fall among the known ones if the page is a fair sample, and ahead of them if it creeps."""
        seen = {row.identity for row in known}
        new = sorted((row for row in page if row.identity not in seen), key=lambda row: row.rank)
        if not new:
            return
        if not known or new[len(new) // 2].rank <= known[0].rank:
            self._stalls += 2 if leapt else 1
        self._empties = 0
        self._passed.append(new[-1])

    def completed(self, found: int, *, leapt: bool) -> None:
        self._empties += not found
        if not leapt:
            self._stalls = 0
        elif self._empties > 1:
            self._stalls = min(self._stalls, _PATIENCE) - 1
        else:
            self._stalls -= not found

    def cut(self, ordering: Ordering, floor: Bound | None, best: Row) -> Bound | None:
        if self._stalls < _PATIENCE:
            return None
        lately = self._passed[-2:][0]
        first = next((i for i, one in enumerate(best.rank[:-1]) if one != lately.rank[i]), len(best.values))
        for index in range(first, len(best.values)):
            for value in (self._guess(floor, best, index), best.values[index]):
                rank = (*best.rank[:index], ordering.element(index, value))
                rank += (-1,) * (len(rank) == len(best.values))
                if rank_of(floor, BOTTOM) < rank < best.rank:
                    return Bound((*best.values[:index], value), False, rank)
        return None

    def _guess(self, floor: Bound | None, best: Row, index: int) -> Any:
        start, prefix = best.values[index], best.rank[:index]
        behind = [row.values[index] for row in self._passed if row.rank[:index] == prefix]
        if not _is_number(start):
            return start
        limit = floor.values[index : index + 1] if floor and rank_of(floor, BOTTOM)[:index] == prefix else ()
        if limit and _is_number(limit[0]):
            guess = float(start) + (float(limit[0]) - float(start)) / 2 ** (1 + self._empties)
        else:
            origin = next(filter(_is_number, behind), start)
            guess = float(start) + (float(start) - float(origin)) * _GALLOP
        if not abs(guess) < 1e15 or guess == start:
            return start
        return round(guess) if type(start) is int else type(start)(f"{guess:.6g}")


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool) and math.isfinite(value)
