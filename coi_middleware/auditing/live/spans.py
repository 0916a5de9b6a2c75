"""A database's rows and spans, as a recording holds them.

Only the engine can compare its text, so sort values are written as *levels*: their places, from 0, among all
those of one statement. A rank is a level, and then -1, 0 or 1: just before its rows, at them, or just after.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from coi_middleware.auditing.live.proofs import numbering
from coi_middleware.auditing.live.values import from_json, to_json
from coi_middleware.proof.rows import Rank, Row
from coi_middleware.search.seams import Page
from coi_middleware.search.spans.span import Among, Cut, Span


class SpanWriter:
    def __init__(self, pages: Iterable[Page[Span]], others: Iterable[Rank]) -> None:
        """`others` are the ranks of rows that the prover was not given."""
        ranks = [*others, *(rank for page in pages for rank in _ranks_on(page))]
        values = sorted({_parts(rank)[0] for rank in ranks})
        self._levels = {value: level for level, value in enumerate(values)}
        self._identities, self._details = numbering(), numbering()

    def write_rank(self, rank: Rank) -> list[int]:
        values, side = _parts(rank)
        return [self._levels[values], *side]

    def write_row(self, row: Row) -> Any:
        detail = None if row.detail is None else self._details[row.detail]
        marks = {column: to_json(value) for column, value in row.marks.items()}
        return [self.write_rank(row.rank), self._identities[row.identity], detail, marks]

    def write_region(self, region: Span) -> Any:
        low, high = (cut and self.write_rank(cut.rank) for cut in (region.low, region.high))
        tests = [[test.column, to_json(test.values), test.negated] for test in region.tests]
        return {"low": low, "high": high, "tests": tests}


class SpanReader:
    def read_rank(self, stored: list[int]) -> Rank:
        level, *side = stored
        return ((0, level), *side)

    def read_row(self, stored: Any) -> Row:
        rank, identity, detail, marks = stored
        marks = {column: from_json(value) for column, value in marks.items()}
        return Row(None, identity, self.read_rank(rank), (), marks, detail)

    def read_region(self, stored: Any) -> Span:
        tests = [
            Among(column, tuple(from_json(values)), negated) for column, values, negated in stored["tests"]
        ]
        return Span(self._cut(stored["low"]), self._cut(stored["high"]), tuple(tests))

    def _cut(self, stored: list[int] | None) -> Cut | None:
        return None if stored is None else Cut((), stored[1:] == [1], self.read_rank(stored))


def _ranks_on(page: Page[Span]) -> Iterator[Rank]:
    yield from (row.rank for row in (*page.rows, *(page.earlier or ())))
    for span in (*page.request.regions, *page.request.first):
        yield from (cut.rank for cut in (span.low, span.high) if cut)


def _parts(rank: Rank) -> tuple[Rank, Rank]:
    """A rank's sort values and its side. A cut on the leading keys alone has no side."""
    if isinstance(rank[-1], int):
        return rank[:-1], rank[-1:]
    return rank, ()
