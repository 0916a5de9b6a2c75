"""Weighing the source's own answer against what a search found. An honest source's must be kept."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from coi_middleware.proof.rows import Row
from coi_middleware.search.loop import Calls
from coi_middleware.search.prover import Prover
from coi_middleware.search.seams import OutOfQueries, Request
from coi_middleware.search.spans.span import EVERYTHING, Span
from coi_middleware.sources.database.backend import SqlBackend
from coi_middleware.sql.parse import Declined


class Unproved(Declined):
    """The search proved nothing against the source's own answer, which the user gets with a warning."""


@dataclass(frozen=True)
class OwnAnswer:
    backend: SqlBackend
    prover: Prover[Span]
    is_biased: bool
    offset: int
    need: int | None

    def has_proved_ranks(self) -> Calls[bool]:
        """Whether the user's own statement gives rows of the ranks that were proved."""
        served = yield from self.backend.ask_own()
        page = self.backend.reader.by_rank(Request((EVERYTHING,), None), served)
        proved = self.prover.pool.rows[self.offset : self.need]
        return not page.leaked and _ranks(page.rows) == _ranks(proved)

    def is_right_too(self) -> Calls[bool]:
        """Whether the source's own answer is right as well. It is fetched if it may differ from ours.

        Which of some tied rows an engine returns depends on the statement. And past the first page, only its
        own answer shows that the engine sorts rows as it compares them.
        """
        if self._is_known_wrong():
            return False
        listed, proved = self.backend.listed, self.prover.pool.rows[self.offset : self.need]
        goes_past_first_page = listed is not None and self.offset + len(proved) > listed.length
        may_differ = goes_past_first_page or self.backend.intent.distinct or self._has_visible_ties()
        if self.backend.own is None and not may_differ:
            return False
        try:
            if (yield from self.has_proved_ranks()):
                return True
        except OutOfQueries:
            return False
        own = self.backend.own
        if own and own.length > len(proved) and all(own.holds(own.statement.matches)):
            raise Unproved("the source's own answer has rows that its other pages left out")
        return False

    def is_no_worse(self) -> Calls[bool]:
        """With no proof and no sign of bias, the user must lose nothing by our search: no row, and no tie."""
        found = self.prover.pool.rows[self.offset : self.need]
        may_lack_rows = self.need is None or self.offset + len(found) < self.need
        if self._is_known_wrong() or not (may_lack_rows or self._has_visible_ties()):
            return False
        try:
            own = yield from self.backend.ask_own()
        except OutOfQueries:
            return False
        return own.length >= len(found)

    def _is_known_wrong(self) -> bool:
        """Whether the source has shown a bias, or its own list lacks a row that was found."""
        listed = self.backend.listed
        if self.is_biased or listed is None:
            return self.is_biased
        head = listed.rows[: self.need]
        return _ranks(head) != _ranks(self.prover.pool.rows[: len(head)])

    def _has_visible_ties(self) -> bool:
        keys = {key.sql for key in self.backend.intent.keys}
        pool = self.prover.pool
        rows = pool.rows[self.offset : self.need]
        # Tied rows that show only their keys look alike, unless equal keys differ, as 'a' and 'A' do.
        may_differ = self.backend.ordering.is_collated(rows)
        if not may_differ and all(item.sql in keys for item in self.backend.intent.items):
            return False
        if rows and self.prover.open and min(span.best for span in self.prover.open) <= rows[-1].rank:
            # The last tie was not proved complete. It has one row if the source's own list went on to
            # another.
            listed = self.backend.listed
            if not listed or not listed.rows or listed.rows[-1].rank <= rows[-1].rank:
                return True
        return any(pool.count_through(row.rank) - pool.count_before(row.rank) > 1 for row in rows)


def _ranks(rows: Sequence[Row]) -> list[Any]:
    return [row.rank for row in rows]
