"""How long a page the shop is sure to serve, and whether it drops rows from its pages.

A page proves something by being short, so no length is taken on trust. A featured row that passes the filters
looks like any other: a page of 12 may be 10 rows and 2 featured ones, and a later page of 10 may be full. So
part of a page is taken to be added, until a second page of the same rows shows how much is.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from coi_middleware.proof.web.learned import Learned
from coi_middleware.proof.web.pages import Page, Pages

FEW = 3
"""So many featured rows are usual, however short the page."""
_USUAL_LEAST = 10
"""Shops' pages are seldom shorter. Two shorter pages may be equally long by chance."""


@dataclass(frozen=True)
class Lengths:
    sure: int
    """A page shorter than this was not cut by a limit on its length."""
    longest: int
    """The longest page seen, without declared advertisements."""
    drops_rows: bool
    has_seen_full_page: bool
    """Whether some page seems to have lost no row. If none does, the shop may be dropping many."""
    advertisements: int
    """Every page has at least so many that are flagged. They take no place that a row would have had."""

    def of(self, page: Page) -> int:
        """How many of the places that rows can have were taken on a page."""
        return max(len(page) - self.advertisements, 0)

    def has_room(self, page: Page) -> bool:
        """Whether the page is shorter than was asked for, and than the shop is sure to serve."""
        return self.of(page) < self.places(page)

    def is_short(self, page: Page) -> bool:
        """Whether it is shorter than was asked for, and than some other page. That alone proves nothing."""
        return self.of(page) < min(self.longest, page.listing.size or self.longest)

    def places(self, page: Page) -> int:
        """How many rows the page would surely have had, if there were enough."""
        return min(self.sure, page.listing.size or self.sure)


def page_lengths(pages: Pages, learned: Learned) -> Lengths:
    served = pages.with_rows()
    sure = max([learned.page_length, *(sure_length(page, pages) for page in served)])
    longest = max([sure, *(len(page.keys) for page in served)])
    lengths = Lengths(
        sure=sure,
        longest=longest,
        drops_rows=learned.drops_rows,
        has_seen_full_page=_has_full_page(served, longest),
        advertisements=min((len(page.reply.sponsored) for page in served), default=0),
    )
    if _drops_rows(pages, lengths):
        return replace(lengths, drops_rows=True)
    return lengths


def sure_length(page: Page, pages: Pages) -> int:
    """How many of a page's rows are surely the list's own, and not added on top."""
    if page.listing.size == 1 and page.number == 0:
        return _measured_by_one_row(page, pages)
    found = 0
    if page.number == 0:
        found = _cautious_length(page)
    # Featured rows are on both of two pages, or on the first alone.
    for other in _pages_of_same_rows(page, pages):
        found = max(found, min(len(page.matching - other.matching), len(other.matching - page.matching)))
    return min(found, page.listing.size or found)


def _has_full_page(served: list[Page], longest: int) -> bool:
    """Whether a page is as long as was asked for, or two pages of different rows are the longest."""
    if any(page.is_as_long_as_asked and page.listing.size != 1 for page in served):
        return True
    at_longest = {frozenset(page.keys) for page in served if len(page.keys) == longest}
    return len(at_longest) > 1 and longest >= _USUAL_LEAST


def _drops_rows(pages: Pages, lengths: Lengths) -> bool:
    """Whether pages are short though their lists go on."""
    going_on = [page for page in pages.with_rows() if _goes_on(page, pages)]
    short = {len(page.keys) for page in going_on if lengths.of(page) < (page.listing.size or lengths.longest)}
    # Featured rows make pages differ in length too, but not in three ways.
    return len(short) > 2 or any(map(lengths.has_room, going_on))


def _cautious_length(page: Page) -> int:
    length = len(page.keys)
    # Added rows seldom bring a lowered size back to the very number that was asked for.
    share = length // 4 if page.is_as_long_as_asked else length // 3
    return min(length - max(share, min(FEW, length // 2)), len(page.matching))


def _pages_of_same_rows(page: Page, pages: Pages) -> list[Page]:
    """The page before this one. Where no size can be asked for, the first page of another sort too."""
    if before := pages.at(page.listing, page.number - 1):
        return [before]
    if page.number or page.listing.size is not None:
        return []
    alike = (other for other in pages.by_box.get(page.box, ()) if other.listing.scope == page.listing.scope)
    return [other for other in alike if other.listing.sort != page.listing.sort]


def _measured_by_one_row(control: Page, pages: Pages) -> int:
    """The control asked for one row of a list, so any others on it were added."""
    added, found = len(control.keys) - 1, 0
    for page in pages.by_box.get(control.box, ()):
        size = page.listing.size or 0
        if replace(page.listing, size=1) != control.listing or control.reply.partial:
            continue
        shows_added_rows = len(page.keys) > size or len(page.matching) < len(page.keys)
        if set(control.keys) <= set(page.keys) and (added or not shows_added_rows):
            found = max(found, min(len(page.keys) - added, size))
    return found


def _goes_on(page: Page, pages: Pages) -> bool:
    """Whether the page's list has rows after it. Past its end, a list may start again."""
    if page.reply.partial:
        return False
    first, following = pages.at(page.listing, 0), pages.at(page.listing, page.number + 1)
    if page.number == 0 and (page.total or 0) > len(page.keys):
        return True
    if first is None or following is None:
        return False
    return len(following.matching - {*first.keys, *page.keys}) > FEW
