"""Getting more rows of one tie than a page holds, by telling them apart on other columns.

Asking for values not seen yet brings a full page of new rows each time. If the tie runs out first,
the values seen are asked for again in groups that fit a page, since one of them may have more rows.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from coi_middleware.search.evidence import Evidence, Steps
from coi_middleware.search.pages import Pool, Request, Row, Test
from coi_middleware.search.proof import UNIQUE


def gather_tie(evidence: Evidence, whole: Request) -> Steps[bool]:
    """Gather until enough is known or the tie is known in full. False if neither can be had."""
    return (yield from _Tie(evidence, whole).gather())


class _Tie:
    def __init__(self, evidence: Evidence, whole: Request) -> None:
        self.evidence, self.whole = evidence, whole
        self.pool = Pool(lambda row: (row.identity, repr(row.cells)))

    def gather(self) -> Steps[bool]:
        evidence, proof = self.evidence, self.evidence.proof
        # With no sign of a cap this may be an ordinary database, where the user may not read other columns.
        capped = evidence.terms.page_size or (proof.capped and len(evidence.pool.rows) > proof.longest)
        widen = evidence.terms.can_widen and bool(capped or evidence.terms.unique_key)
        self.whole = replace(self.whole, cells="more" if widen else "selected")
        return (yield from self._ask(())) or (yield from self._cover(()))

    def _ask(self, tests: tuple[Test, ...]) -> Steps[bool]:
        """Whether there is no more to do for the rows that pass the tests."""
        known = self._passing(tests)
        page, complete = yield from self.evidence.ask(replace(self.whole, tests=tests))
        self.pool.add(page.inside)
        # Rows that a hidden column tells apart are different rows, though they came on different pages.
        self.evidence.pool.add(self.pool.rows)
        if complete and len(page.inside) < len(known):
            self.evidence.contradicted("a row seen before is missing from a page that should hold it")
        return complete or self.evidence.done

    def _passing(self, tests: tuple[Test, ...]) -> list[Row]:
        if any(test.negate for test in tests):
            return []
        return [
            row
            for row in self.pool.rows
            if all(t.sql in row.cells and row.cells[t.sql] in t.values for t in tests)
        ]

    def _cover(self, tests: tuple[Test, ...]) -> Steps[bool]:
        """Gather the rows that pass the tests, which are known to overflow a page."""
        column = self._most_telling(self._passing(tests))
        if column is None:
            return False
        counts: Counter[Any] = Counter()
        while True:
            rows = self._passing(tests)
            if not all(column in row.cells for row in rows):
                return False
            before, counts = len(counts), Counter(row.cells[column] for row in rows)
            if len(counts) == before:
                return False  # The engine does not recognise its own values.
            if (yield from self._ask((*tests, Test(column, tuple(counts), negate=True)))):
                break
        if column == self.evidence.terms.unique_key and max(counts.values()) == 1:
            self.evidence.proof.assumptions.setdefault(UNIQUE)
            return True
        whole = True
        for group in _packed(counts, self.evidence.room):
            whole &= self.evidence.done or (yield from self._recount(tests, column, group))
        return whole or self.evidence.done

    def _recount(self, tests: tuple[Test, ...], column: str, group: list[Any]) -> Steps[bool]:
        narrowed = (*tests, Test(column, tuple(group)))
        if self.evidence.done or (yield from self._ask(narrowed)):
            return True
        if len(group) == 1:
            return (yield from self._cover(narrowed))
        first = yield from self._recount(tests, column, group[::2])
        return (yield from self._recount(tests, column, group[1::2])) and first

    def _most_telling(self, rows: list[Row]) -> str | None:
        columns = [sql for sql in rows[0].cells if all(sql in row.cells for row in rows)] if rows else []

        def merit(sql: str) -> tuple[int, bool, bool]:
            values = {row.cells[sql] for row in rows}
            return len(values), sql == self.evidence.terms.unique_key, all(type(v) is int for v in values)

        best = max(columns, key=merit, default=None)
        return best if best and (merit(best)[0] > 1 or best == self.evidence.terms.unique_key) else None


def _packed(counts: Counter[Any], room: float) -> Iterator[list[Any]]:
    group: list[Any] = []
    rows = 0
    for value, count in counts.items():
        if group and rows + count > room:
            yield group
            group, rows = [], 0
        group.append(value)
        rows += count
    yield group
