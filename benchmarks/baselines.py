"""What a user without the middleware would do to get a true top k."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from functools import cache
from typing import Any

from benchmarks import workload
from benchmarks.workload import Case, Data, Row

_MOST_QUERIES = 50


def fetch_and_sort(case: Case, k: int, rules: workload.Rules, rows: int, **behaviour: Any) -> list[Row]:
    """The best k of the plain statement's first rows. The page cap is lifted for it, or it could not ask."""
    keys = ", ".join(case.keys)
    sql = f"SELECT {keys}, {case.where} FROM {case.data.name} WHERE {case.where} ORDER BY {case.order}"
    fetched = workload.run(case.source(rules, page_size=rows, **behaviour), f"{sql} LIMIT {rows}")
    axes = [_axis(case.data, key) for key in case.keys]
    found = [row[:-1] for row in fetched if row[-1]]
    return sorted(found, key=lambda row: [axis[value] for axis, value in zip(axes, row, strict=True)])[:k]


@cache
def _axis(data: Data, column: str) -> dict[Any, int]:
    """The place of each of the column's values in the order that the workload asks for."""
    direction = "" if data.is_text(column) else "DESC"
    values = data.rows(f"SELECT DISTINCT {column} FROM {data.name} ORDER BY 1 {direction}")
    return {value: place for place, (value,) in enumerate(values)}


class NarrowingLoop:
    """Ask for the rows better than the k-th best seen so far, until a page has room left.

    It drops rows that fail the filter, and is given the order of text. It gives up after 50 queries, or
    where it would repeat one.
    """

    def __init__(self, case: Case, source: Any, page_size: int) -> None:
        self.case, self.source, self.page_size = case, source, page_size
        self.axes = [_axis(case.data, key) for key in case.keys]
        self.queries = 0

    def top(self, k: int) -> list[Row]:
        case, seen, where = self.case, Counter[Row](), self.case.where
        best: list[Row] = []
        while self.queries < _MOST_QUERIES:
            self.queries += 1
            sql = f"SELECT {', '.join(case.keys)}, {case.where} FROM {case.data.name} WHERE {where}"
            page = workload.run(self.source, f"{sql} ORDER BY {case.order} LIMIT {self.page_size}")
            seen |= Counter(row[:-1] for row in page if row[-1])
            best = sorted(seen.elements(), key=self._places)[:k]
            if len(page) < self.page_size or not best:
                break
            asked, where = where, f"({case.where}) AND ({self._better_than(best[-1])})"
            if where == asked:
                break
        return best

    def _places(self, row: Row) -> list[int]:
        return [axis[value] for axis, value in zip(self.axes, row, strict=True)]

    def _better_than(self, row: Row) -> str:
        arms, same = [], ""
        for key, value in zip(self.case.keys, map(workload.sql_of, row), strict=True):
            arms.append(f"{same}{key} {'<' if self.case.data.is_text(key) else '>'} {value}")
            same += f"{key} = {value} AND "
        return " OR ".join(arms)


class GetNext:
    """Get-next by range filters and binary search: 1D-BINARY of Asudeh, Zhang and Das (2016), key by key.

    It is given what helps it: every column's exact values, a unique column to break wide ties, the user's
    ORDER BY on each query, and the memory of every row and every complete range that it has seen.
    """

    def __init__(self, case: Case, source: Any, page_size: int) -> None:
        self.case, self.source, self.page_size = case, source, page_size
        self.columns = [*case.keys, "id"]
        self.axes = [_axis(case.data, column) for column in self.columns]
        self.values = [list(axis) for axis in self.axes]
        self.seen: set[tuple[int, ...]] = set()
        self.queries = 0

    def top(self, k: int) -> list[Row]:
        places = self._first((), k)
        return [tuple(self.values[i][place] for i, place in enumerate(row[:-1])) for row in places]

    def _first(self, prefix: tuple[int, ...], need: int) -> list[tuple[int, ...]]:
        """The first rows among those whose leading keys have these places."""
        level, known = len(prefix), -1
        last = len(self.axes[level]) - 1
        while known < last and len(self._within(prefix, known)) < need:
            if level == len(self.case.keys) and len(self._within(prefix, last)) >= need:
                return self._within(prefix, last)[:need]  # Any rows of a tie will do.
            rows = self._within(prefix, last)
            ahead = bisect_right(rows, known, key=lambda row: row[level])
            if ahead == len(rows):
                known = last if self._ask(prefix, known + 1, last) else known
            elif (best := rows[ahead][level]) == known + 1:
                if level < len(self.case.keys):
                    self._first((*prefix, best), need - ahead)
                known = best
            elif self._ask(prefix, known + 1, middle := (known + best) // 2):
                found = len(self._within(prefix, middle)) > ahead
                known = best - 1 if not found and self._ask(prefix, middle + 1, best - 1) else middle
        return self._within(prefix, known)[:need]

    def _within(self, prefix: tuple[int, ...], through: int) -> list[tuple[int, ...]]:
        level = len(prefix)
        return sorted(row for row in self.seen if row[:level] == prefix and row[level] <= through)

    def _ask(self, prefix: tuple[int, ...], low: int, high: int) -> bool:
        """Whether the page holds every row of the range."""
        if low > high:
            return True
        ranges = [*((place, place) for place in prefix), (low, high)]
        tests = [
            f"{column} BETWEEN {' AND '.join(map(workload.sql_of, sorted([values[start], values[end]])))}"
            for column, values, (start, end) in zip(self.columns, self.values, ranges, strict=False)
        ]
        where = " AND ".join([*self.case.filters, *tests])
        self.queries += 1
        rows = workload.run(
            self.source,
            f"SELECT {', '.join(self.columns)} FROM {self.case.data.name} WHERE {where} "
            f"ORDER BY {self.case.order} LIMIT {self.page_size}",
        )
        self.seen |= {tuple(axis[value] for axis, value in zip(self.axes, row, strict=True)) for row in rows}
        return len(rows) < self.page_size
