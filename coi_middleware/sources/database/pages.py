"""A statement's result as a page of evidence."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, overload

from coi_middleware.proof.conclusion import left_open
from coi_middleware.proof.database.cells import exact_text
from coi_middleware.proof.database.evidence import Caution, DatabaseEvidence, ResultPage
from coi_middleware.proof.database.span import Span
from coi_middleware.proof.rows import Rank, Row
from coi_middleware.sources.database.identity import Identities, tie_columns
from coi_middleware.sources.database.key_types.form import KeyTypes
from coi_middleware.sources.database.ordering import Ordering
from coi_middleware.sources.database.served import Served
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.parse import Declined

_DISAGREES = "the engine compares a sort key otherwise than Python does"
_FEW_ROWS = 100


def blank_evidence(intent: Intent, params: Any, caution: Caution) -> DatabaseEvidence:
    """What the checker is told of the statement itself, before there is any page."""
    offset, limit = intent.window(params)
    evidence = DatabaseEvidence((), None if limit is None else offset + limit, offset, caution=caution)
    if not intent.filter_sql:
        return evidence
    return replace(evidence, where="checked" if intent.filter_is_portable else "unchecked")


@dataclass(frozen=True)
class PageReader:
    ordering: Ordering
    types: KeyTypes
    params: Any
    detail_sql: str | None
    """The SQL of the one further column that tells tied rows apart, if it is not all the table's columns."""

    def read(self, served: Served, *, ranks_only: bool = False) -> ResultPage:
        """With `ranks_only`, its rows are known by their ranks alone, and cannot be handed to the user."""
        statement, intent = served.statement, self.types.intent
        request = statement.request
        if request.skip or not request.regions:
            page = ResultPage(request, (), served.length)
        elif ranks_only:
            page = self._by_rank(served)
        else:
            identities = Identities(intent, served.names[: served.width])
            page = self._page(served, identities, tie_columns(intent, served, self.detail_sql))
        # A guess has no rank. And the user's own LIMIT and OFFSET are not those of the request.
        has_other_paging = statement.columns.own_paging and intent.window(self.params) != (0, request.size)
        if has_other_paging or _has_guess((*request.regions, *request.first)):
            return replace(page, query=replace(request, regions=(), first=()))
        return page

    def _by_rank(self, served: Served) -> ResultPage:
        """If the page is long and in order, each row is made only when read."""
        statement = served.statement
        has_flags = statement.inside is not None or statement.ahead_of_doubted is not None
        if (
            has_flags
            or not all(served.holds(statement.matches))
            or not self.ordering.is_sorted(served.values)
        ):
            return self._page(served, Identities(self.types.intent, None), {})
        identities, columns = Identities(self.types.intent, None), served.values

        def row_at(index: int) -> Row:
            values = tuple([column[index] for column in columns])
            rank = self.ordering.rank(values)
            assert rank is not None
            return Row(None, identities.of((), rank, values), rank, values)

        rows: Sequence[Row] = _RowsOnDemand(row_at, range(served.length))
        if served.length <= _FEW_ROWS:  # The search and the checker would each make most of them anyway.
            rows = tuple(map(row_at, range(served.length)))
        return ResultPage(statement.request, rows, served.length, in_order=True)

    def shows_bias(self, page: ResultPage) -> bool:
        """Whether the page is one that no honest database gives, even while its data changes."""
        # A page has no regions if its cut was a catalog's guess, which may be of another type than the key.
        if page.leaked and page.query.regions:
            return True
        if page.in_order or not page.rows:
            return False
        if not page.query.first:
            return True
        # The first block of a tie is ranked by keys inside a CASE, where SQLite drops a column's collation.
        return page.query.ranked and all(page.wanted) and not self.ordering.is_collated(page.rows)

    def _page(self, served: Served, identities: Identities, marked: dict[str, int]) -> ResultPage:
        statement, request = served.statement, served.statement.request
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
        if not _has_guess(asked):
            _check_sides(asked, ranks, inside)
        if statement.columns.doubted:
            _check_sides(
                [Span(None, statement.columns.doubted)], ranks, served.holds(statement.ahead_of_doubted)
            )
        # A row that was not asked for may have text whose order is unknown, and is then left out. So a short
        # page holds every row of its first block alone.
        if len(rows) < sum(matching) and request.first:
            listed = tuple(span for span in request.first if not left_open([span], request.regions))
            request = replace(request, regions=listed)
        return ResultPage(
            request,
            tuple(rows),
            length=served.length,
            ignored_range=narrowed and not all(inside),
            leaked=(wanted if narrowed else matching).count(False),
            in_order=all(one.rank <= other.rank for one, other in pairwise(rows)),
            slots=slots,
            wanted=wanted,
            boosts=self._boosts(served),
        )

    def _boosts(self, served: Served) -> list[float]:
        if served.statement.boost is None:
            return []
        return list(map(self.types.read_number, served.hidden(served.statement.boost)))

    def _marks(self, served: Served, cells: Sequence[Any], marked: dict[str, int]) -> dict[str, Any]:
        description = served.fetched.description
        return {
            sql: cells[at]
            for sql, at in marked.items()
            if self.types.breaks_ties(description[at][1], cells[at])
        }


def _has_guess(spans: Sequence[Span]) -> bool:
    return any(cut and cut.is_guess for span in spans for cut in (span.low, span.high))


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
