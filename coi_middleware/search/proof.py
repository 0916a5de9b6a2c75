"""What a page proves, what that rests on, and what refutes it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Literal

from coi_middleware.search.pages import Page, Request
from coi_middleware.sql.parse import Declined

FAITHFUL = "the source lists every row that matches, with its true values, and the data held still meanwhile"
SPREAD = "the source sorts by ORDER BY, with boosts whose spread is below half the list"
FILTERS = "the source returns no row that fails WHERE"
REMEDY = "if the source keeps to WHERE, set trust_filters"
UNIQUE = "the table's declared key is unique"

TOO_WIDE = 0.5 - 1e-9
"""The least spread that defeats a proof: a half, less the rounding in a sum of boosts."""

# Every source is taken to fit this many rows on a page, or a single row could never be known to be alone.
_LEAST_PAGE = 2


class Unstable(Declined):
    """Two pages disagree about which rows there are."""


@dataclass(frozen=True)
class Terms:
    """What the profile and the statement allow the search to do, and to conclude."""

    style: Literal["filter", "blocks"] = "blocks"
    """How to ask for a range of rows."""
    unprovable: str | None = None
    """Why a complete range in that style proves nothing, if so."""
    futile: bool = False
    """Whether follow-ups would gain nothing either."""
    page_size: int | None = None
    max_queries: int | None = None
    pinned: frozenset[int] = frozenset()
    withholds: bool = False
    leaks: bool = False
    trusts_filters: bool = False
    can_narrow: bool = True
    can_widen: bool = False
    """Whether further columns can be fetched to break a tie."""
    unique_key: str | None = None
    boost: str | None = None
    """SQL for the profile's boost, where only the rows served can tell how far it ranges."""


@dataclass
class Proof:
    terms: Terms
    longest: int = 0
    """The most rows that this source has been seen to serve."""
    capped: bool = False
    """Whether a page may have been cut below the size asked for."""
    assumptions: dict[str, None] = field(default_factory=lambda: {FAITHFUL: None})
    doubt: str | None = None
    """Why the answer is not proved, once it is not."""
    refuted: bool = False
    boosts: tuple[float, float] = (0.0, 0.0)
    """The range of the boosts seen. The least promoted rows are the last to be seen, so it includes 0."""

    @property
    def capacity(self) -> float:
        """The rows that a page is expected to hold."""
        return self.terms.page_size or (max(self.longest, _LEAST_PAGE) if self.capped else math.inf)

    def is_short(self, request: Request, page: Page) -> bool:
        """Whether the page has room left, so that it holds every row that its WHERE matches."""
        served, asked = len(page.labels), request.size or math.inf
        short = served < min(asked, self.terms.page_size or max(self.longest, _LEAST_PAGE))
        self.capped |= served < asked and not short
        self.longest = max(self.longest, served)
        self.boosts = min((*self.boosts, *page.boosts)), max((*self.boosts, *page.boosts))
        return short

    def rest_on_short_page(self, page: Page) -> None:
        if self.terms.withholds:
            self.cannot_prove("the source withholds rows, so a short page proves nothing")
        else:
            rows = len(page.labels) + 1
            self.assumptions.setdefault("a page with room left holds every match: the source withholds none")
            if not self.terms.page_size and rows > self.longest:
                self.assumptions.setdefault(f"a page can hold {_LEAST_PAGE} rows")

    def reaches_second_block(self, page: Page) -> bool | None:
        """Whether the page runs past its first block. None if the blocks are mixed, refuting the spread."""
        labels = [label for slot, label in enumerate(page.labels, 1) if slot not in self.terms.pinned]
        if all(labels):
            return False
        return None if any(labels[labels.index(False) :]) else True

    def cannot_prove(self, reason: str) -> None:
        self.doubt = self.doubt or reason

    def refute(self, reason: str) -> None:
        """Withdraw what was proved so far, too."""
        self.doubt = self.doubt if self.refuted else reason
        self.refuted = True
