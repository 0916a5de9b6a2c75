"""A statement's result as a page of the search."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, overload

from coi_middleware.proof.rows import Rank, Row
from coi_middleware.search.seams import Page, Request
from coi_middleware.search.spans.span import Span
from coi_middleware.sources.database.identity import Identities, exact_text, tie_columns
from coi_middleware.sources.database.key_types.form import KeyTypes
from coi_middleware.sources.database.ordering import Ordering
from coi_middleware.sources.database.served import Served
from coi_middleware.sql.parse import Declined

_DISAGREES = "the engine compares a sort key otherwise than Python does"


@dataclass(frozen=True)
class PageReader:
    ordering: Ordering
    types: KeyTypes
    detail_sql: str | None
    """The SQL of the one further column that tells tied rows apart, if it is not all the table's columns."""

    def by_rank(self, request: Request[Span], served: Served) -> Page[Span]:
        """A page whose rows are known by their ranks alone.

        If it is in order, each is made only when read.
        """
        statement = served.statement
        has_flags = statement.inside is not None or statement.ahead_of_doubted is not None
        if (
            has_flags
            or not all(served.holds(statement.matches))
            or not self.ordering.is_sorted(served.values)
        ):
            return self._page(request, served, Identities(self.types.intent, None), {})
        identities, columns = Identities(self.types.intent, None), served.values

        def row_at(index: int) -> Row:
            values = tuple([column[index] for column in columns])
            rank = self.ordering.rank(values)
            assert rank is not None
            return Row(None, identities.of((), rank, values), rank, values)

        return Page(
            request, _RowsOnDemand(row_at, range(served.length)), served.length, served.length, in_order=True
        )

    def in_full(self, request: Request[Span], served: Served) -> Page[Span]:
        """A page whose rows can be handed to the user."""
        intent = self.types.intent
        identities = Identities(intent, served.names[: served.width])
        return self._page(request, served, identities, tie_columns(intent, served, self.detail_sql))

    def shows_bias(self, page: Page[Span]) -> bool:
        """Whether the page is one that no honest database gives, even while its data changes."""
        # A page has no regions if its cut was a catalog's guess, which may be of another type than the key.
        if page.leaked and page.request.regions:
            return True
        if page.in_order or not page.rows:
            return False
        if not page.request.first:
            return True
        # The first block of a tie is ranked by keys inside a CASE, where SQLite drops a column's collation.
        return page.request.ranked and all(page.wanted) and not self.ordering.is_collated(page.rows)

    def _page(
        self, request: Request[Span], served: Served, identities: Identities, marked: dict[str, int]
    ) -> Page[Span]:
        statement = served.statement
        matching, inside = served.holds(statement.matches), served.holds(statement.inside)
        first_detail = served.width + len(statement.hidden)
        rows: list[Row] = []
        slots: list[Hashable] = []
        ranks: list[Rank | None] = []
        for index, values in enumerate(zip(*served.values, strict=True)):
            cells = served.cells[index]
            rank = self.ordering.rank(values) if matching[index] else None
            ranks.append(rank)
            slots.append(identities.of(cells, rank, values))
            if rank is not None:
                detail = exact_text(cells[first_detail:]) if statement.columns.detail else None
                marks = self._marks(served, cells, marked)
                rows.append(Row(served.fetched.rows[index], slots[-1], rank, values, marks, detail))

        wanted = [match and within for match, within in zip(matching, inside, strict=True)]
        narrowed = request.regions != (Span(),)
        asked = request.first or request.regions
        if any(span.high and span.high.is_guess for span in asked):
            request = replace(request, regions=(), first=())
        else:
            _check_sides(asked, ranks, inside)
        if statement.columns.doubted:
            _check_sides(
                [Span(None, statement.columns.doubted)], ranks, served.holds(statement.ahead_of_doubted)
            )
        # A row that was not asked for may have text whose order is unknown, and is then left out. So a short
        # page under the user's own filter no longer holds every row.
        if len(rows) < sum(matching) and not narrowed and request.first:
            request = replace(request, regions=request.first)
        return Page(
            request,
            rows,
            length=served.length,
            capacity=served.length,
            leaked=(wanted if narrowed else matching).count(False),
            in_order=all(one.rank <= other.rank for one, other in pairwise(rows)),
            slots=slots,
            wanted=wanted,
        )

    def _marks(self, served: Served, cells: Sequence[Any], marked: dict[str, int]) -> dict[str, Any]:
        description = served.fetched.description
        return {
            sql: cells[at]
            for sql, at in marked.items()
            if self.types.breaks_ties(description[at][1], cells[at])
        }


def _check_sides(spans: Sequence[Span], ranks: Sequence[Rank | None], inside: Sequence[bool]) -> None:
    """The engine is the authority on its order. Python must put each row on the side of a cut that it did."""
    for rank, engine_says in zip(ranks, inside, strict=True):
        if rank is None:
            continue
        between = [span for span in spans if span.start < rank < span.end]
        surely_inside = any(not span.tests for span in between)
        if (engine_says and not between) or (surely_inside and not engine_says):
            raise Declined(_DISAGREES)


class _RowsOnDemand(Sequence[Row]):
    def __init__(self, row_at: Callable[[int], Row], indices: range) -> None:
        self._row_at, self._indices = row_at, indices

    def __len__(self) -> int:
        return len(self._indices)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> _RowsOnDemand: ...
    def __getitem__(self, index: int | slice) -> Row | _RowsOnDemand:
        if isinstance(index, slice):
            return _RowsOnDemand(self._row_at, self._indices[index])
        return self._row_at(self._indices[index])
