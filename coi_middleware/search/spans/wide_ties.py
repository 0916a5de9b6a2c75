"""Getting more rows of one tie than a page holds, by telling them apart on other columns.

Asking for values not seen yet brings a full page of new rows each time. If the tie runs out first, the values
seen are asked for again in groups that fit a page, since one of them may have more rows.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

from coi_middleware.proof.database.evidence import ResultPage
from coi_middleware.proof.database.pool import Pool
from coi_middleware.proof.database.span import Among, Span
from coi_middleware.proof.rows import Row
from coi_middleware.search.spans.request import AdvisedQuery

TOO_WIDE = (
    "more rows tie than fit a page, and no column tells them apart; "
    "select a unique column, or give the profile the table's key and the page_size"
)

Tests = tuple[Among, ...]
Asking = Generator[AdvisedQuery, None, bool]
"""Yields requests, and returns whether the work is done."""
Ask = Callable[[Span], Generator[AdvisedQuery, None, tuple[ResultPage, bool]]]
"""Asks for a span. Returns the page, and whether there is no more to do for the span."""


class WideTie:
    def __init__(self, row: Row, ask: Ask, room: Callable[[], int], seen: Sequence[Row]) -> None:
        """`row` is one of the tie, and `seen` are those of its rows that came with their marks."""
        self._row, self._ask_span, self._room = row, ask, room
        self._pool = Pool()
        self._pool.add(seen)

    def gather(self) -> Asking:
        """Ask until enough rows are known or the tie is known in full. False if neither can be had."""
        if not self._pool.rows and (yield from self._ask(())):
            return True
        return (yield from self._split(()))

    def _ask(self, tests: Tests) -> Asking:
        page, finished = yield from self._ask_span(Span.tied_with(self._row, *tests))
        self._pool.add([row for row in page.rows if row.rank == self._row.rank])
        return finished

    def _known(self, tests: Tests) -> Sequence[Row]:
        return Span.tied_with(self._row, *tests).select(self._pool.rows)

    def _split(self, tests: Tests) -> Asking:
        """Gather the rows that pass the tests, which are known to overflow a page."""
        column = most_telling(self._known(tests))
        if column is None:
            return False
        counts: Counter[Any] = Counter()
        finished = False
        while not finished:
            values_before = len(counts)
            counts = Counter(row.marks[column] for row in self._known(tests) if column in row.marks)
            if len(counts) == values_before:
                return False  # The source does not recognise its own values.
            finished = yield from self._ask((*tests, Among(column, tuple(counts), negated=True)))
        whole = True
        for group in _packed(counts, self._room()):
            whole &= yield from self._recount(tests, column, group)
        return whole

    def _recount(self, tests: Tests, column: str, group: list[Any]) -> Asking:
        narrowed = (*tests, Among(column, tuple(group)))
        if (yield from self._ask(narrowed)):
            return True
        if len(group) == 1:
            return (yield from self._split(narrowed))
        first_half = yield from self._recount(tests, column, group[::2])
        second_half = yield from self._recount(tests, column, group[1::2])
        return first_half and second_half


def most_telling(rows: Sequence[Row]) -> str | None:
    """The column with the most distinct values among the rows, if any has two. Integers win a draw."""

    def merit(column: str) -> tuple[int, bool]:
        values = {row.marks[column] for row in rows}
        return len(values), all(type(value) is int for value in values)

    columns = [one for one in rows[0].marks if all(one in row.marks for row in rows)] if rows else []
    return max((column for column in columns if merit(column)[0] > 1), key=merit, default=None)


def _packed(counts: Counter[Any], room: int) -> Iterator[list[Any]]:
    group: list[Any] = []
    rows = 0
    for value, count in counts.items():
        if group and rows + count > room:
            yield group
            group, rows = [], 0
        group.append(value)
        rows += count
    yield group
