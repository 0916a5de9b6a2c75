"""Where a narrowing search stands: its floor, the rows known past it, and the room on a page."""

from __future__ import annotations

import math
from collections.abc import Sequence

from coi_middleware.proof.database.closed_ranges import (
    ClosedRanges,
)
from coi_middleware.proof.database.span import EVERYTHING, Cut, Span
from coi_middleware.proof.rows import Row
from coi_middleware.search.spans.methods import Method, most_leaks
from coi_middleware.search.spans.request import Abilities

_LARGEST_WHOLE_PAGE = 1000  # A stated page above this is asked for only as far as it is needed.
_LEAST_SIZE = 50


class Position:
    """The floor is the checker's, or further on where a range looked complete and could not be proved."""

    def __init__(self, closed: ClosedRanges, abilities: Abilities, need: int | None) -> None:
        self._closed, self._page_size, self.need = closed, abilities.page_size, need or math.inf
        self.method = Method.FILTER
        self.overflowed: list[Span] = []
        """Spans that filled a page."""
        self._unsettled: Span | None = EVERYTHING
        self._refutations = 0

    def settle(self, span: Span) -> None:
        """Move on from a span, whether or not it is proved."""
        self._unsettled = Span(span.high) if span.high else None

    def start_over_if_refuted(self) -> bool:
        """After a refutation, nothing that only looked complete can be relied on."""
        if len(self._closed.refuted) == self._refutations:
            return False
        self._refutations, self._unsettled, self.overflowed = len(self._closed.refuted), EVERYTHING, []
        return True

    @property
    def rest(self) -> Span | None:
        """All that lies past the floor. None if nothing does."""
        if not self._closed.open or self._unsettled is None:
            return None
        return max(Span(self._closed.open[0].low), self._unsettled, key=lambda span: span.start)

    @property
    def floor(self) -> Cut | None:
        rest = self.rest
        return rest.low if rest else None

    @property
    def has_enough(self) -> bool:
        rest = self.rest
        return rest is None or self._closed.pool.count_through(rest.best) >= self.need

    @property
    def missing(self) -> float:
        return self.need - self._closed.pool.count_before(Span(self.floor).start)

    def known_in(self, span: Span) -> Sequence[Row]:
        return span.select(self._closed.pool.rows)

    def is_hopeless(self, span: Span) -> bool:
        """Whether the span is known to hold too many rows for one page to prove it."""
        if len(self.known_in(span)) > self.room:
            return True
        return any(
            span.start <= full.start and full.end <= span.end and not full.tests for full in self.overflowed
        )

    @property
    def size(self) -> int | None:
        """How many rows to ask for. With no page size to go by, it grows while ranges overflow."""
        if self._page_size and self._page_size <= _LARGEST_WHOLE_PAGE:
            return self._page_size
        wanted = max(2 * self.need + 10, _LEAST_SIZE) * 4 ** min(len(self.overflowed), 3)
        size = min(wanted, self._page_size or math.inf)
        return None if size == math.inf else int(size)

    @property
    def room(self) -> int:
        """The most rows that a range can hold, and still be seen to be complete."""
        longest = min(self._closed.longest, self.size or self._closed.longest)
        if self.method is Method.FILTER:
            return longest - 1 - most_leaks(self._closed)
        return longest - 1 - len(self._closed.caution.pinned_slots)
