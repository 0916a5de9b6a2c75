"""Weighing the source's own answer against what a search found. An honest source's must be kept."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from coi_middleware.proof.check import check
from coi_middleware.proof.database.closed_ranges import (
    ClosedRanges,
)
from coi_middleware.proof.rows import Row
from coi_middleware.search.loop import Calls, OutOfQueries
from coi_middleware.sources.database.backend import SqlBackend
from coi_middleware.sources.database.transcript import Transcript
from coi_middleware.sql.parse import Declined


class Unproved(Declined):
    """The search proved nothing against the source's own answer, which the user gets with a warning."""


@dataclass(frozen=True)
class OwnAnswer:
    backend: SqlBackend
    closed: ClosedRanges
    is_biased: bool
    offset: int
    need: int | None

    def proved(self) -> Calls[Transcript | None]:
        """The transcript with the source's answer to the user's own statement, if the checker passes that."""
        yield from self.backend.ask_own()
        transcript = self.backend.transcript(own=True)
        return transcript if check(transcript.evidence).exact else None

    def proved_too(self) -> Calls[Transcript | None]:
        """The same, once a search has proved an answer. The source's own is fetched if it may differ.

        Which of some tied rows an engine returns depends on the statement. And past the first page, only its
        own answer shows that the engine sorts rows as it compares them.
        """
        if self._is_known_wrong():
            return None
        listed, proved = self.backend.listed, self.closed.pool.rows[self.offset : self.need]
        goes_past_first_page = listed is not None and self.offset + len(proved) > listed.length
        may_differ = goes_past_first_page or self.backend.intent.distinct or self._has_visible_ties()
        if self.backend.own is None and not may_differ:
            return None
        try:
            if transcript := (yield from self.proved()):
                return transcript
        except OutOfQueries:
            return None
        own = self.backend.own
        if own and own.length > len(proved) and all(own.holds(own.statement.matches)):
            raise Unproved("the source's own answer has rows that its other pages left out")
        return None

    def is_no_worse(self) -> Calls[bool]:
        """With no proof and no sign of bias, the user must lose nothing by our search: no row, and no tie."""
        found = self.closed.pool.rows[self.offset : self.need]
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
        return _ranks(head) != _ranks(self.closed.pool.rows[: len(head)])

    def _has_visible_ties(self) -> bool:
        keys = {key.sql for key in self.backend.intent.keys}
        pool = self.closed.pool
        rows = pool.rows[self.offset : self.need]
        # Tied rows that show only their keys look alike, unless equal keys differ, as 'a' and 'A' do.
        may_differ = self.backend.ordering.is_collated(rows)
        if not may_differ and all(item.sql in keys for item in self.backend.intent.items):
            return False
        if rows and self.closed.open and min(span.best for span in self.closed.open) <= rows[-1].rank:
            # The last tie was not proved complete. It has one row if the source's own list went on to
            # another.
            listed = self.backend.listed
            if not listed or not listed.rows or listed.rows[-1].rank <= rows[-1].rank:
                return True
        return any(pool.count_through(row.rank) - pool.count_before(row.rank) > 1 for row in rows)


def _ranks(rows: Sequence[Row]) -> list[Any]:
    return [row.rank for row in rows]
