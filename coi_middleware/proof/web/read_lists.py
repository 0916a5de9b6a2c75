"""A list as far as it was read, and the ways in which it can fall short of holding every match."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

from coi_middleware.proof.web.empty_replies import EmptyReplies
from coi_middleware.proof.web.page_lengths import Lengths
from coi_middleware.proof.web.pages import Page, Pages
from coi_middleware.proof.web.requests import Listing
from coi_middleware.proof.web.stray_rows import StrayRows


class Flaw(Enum):
    """Why a list is not known to hold every match."""

    GOES_ON = auto()
    """Its next page has not been read."""
    UNCONFIRMED = auto()
    """It ends in a reply with no rows, which may be a block."""
    NO_LONGER_PAGE = auto()
    """Its page is as long as any that the shop is sure to serve, and there is no paging."""
    REFUSED = auto()
    PARTIAL = auto()
    COUNTS_MORE = auto()
    REPEATS_ROWS = auto()
    MAY_BE_CUT_OFF = auto()
    """Paging ended, but it may end there however many rows there are."""
    CUT_OFF = auto()
    """A row turned up that paging did not reach."""


@dataclass(frozen=True)
class ReadList:
    """As much of a list as was read in one piece."""

    listing: Listing
    pages: list[Page]
    """From the first page on, for as long as each brought rows of the list."""
    after: list[Page]
    """The replies for the page after those, which brought none."""
    passed_over: frozenset[Hashable] = frozenset()
    """The list's rows that its paging passed over, and another sort of it showed."""

    @cached_property
    def keys(self) -> frozenset[Hashable]:
        own_pages = (page for page in self.pages + self.after if not page.is_foreign)
        return self.passed_over.union(*(page.keys for page in own_pages))

    @cached_property
    def pages_with(self) -> Counter[Hashable]:
        """For each row, how many of the list's pages have it."""
        return Counter(key for page in self.pages for key in set(page.keys))

    @property
    def total(self) -> int | None:
        """The greatest count that any page gave."""
        totals = [page.total for page in self.pages + self.after if page.total is not None]
        return max(totals, default=None)


@dataclass(frozen=True)
class Habits:
    """What all the pages together show of the shop."""

    pages: Pages
    lengths: Lengths
    empties: EmptyReplies
    strays: StrayRows


def read_list(listing: Listing, habits: Habits) -> ReadList:
    pages: list[Page] = []
    seen: set[Hashable] = set()
    while (page := habits.pages.at(listing, len(pages))) is not None:
        # Past its end a list may show nothing, only its advertisements, or an earlier page again.
        new = set(habits.strays.invited(page) if pages else page.keys) - seen
        if not new or page.is_foreign:
            return ReadList(listing, pages, habits.pages.lists[listing][len(pages)])
        pages.append(page)
        seen.update(page.keys)
    return ReadList(listing, pages, [])


def members(read: ReadList, habits: Habits) -> set[Hashable]:
    """The list's rows, without those that came uninvited. A shop that drops a filter counts what it lists."""
    found = set(read.passed_over)
    for page in read.pages:
        if page in habits.strays.off_topic:
            found.update(page.keys)
        else:
            found.update(set(page.keys) - habits.strays.uninvited[page])
    return found
