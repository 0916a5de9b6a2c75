"""What it would cost to read a list to its end, judging by the totals seen."""

from __future__ import annotations

import math

from coi_middleware.proof.boxes.box import Box
from coi_middleware.proof.web.pages import Page
from coi_middleware.search.boxes.fetcher import Fetcher
from coi_middleware.search.boxes.reshaping import without_axes

_SPARE_REQUESTS = 3
_TO_SHOW_WHOLE = 2
"""About so many requests show that a list is whole, once it has been read."""


def pages_in(box: Box, fetcher: Fetcher) -> float:
    """How many pages a box's rows fill at most. Infinite if that is unknown, or paging cannot reach them."""
    served = [page for page in fetcher.pages.with_rows() if page.is_in_scope]
    counted = {(page.box, page.reply.total) for page in served if page.reply.total is not None}
    around = [total for outer, total in counted if outer.covers(box)]
    if not around:
        return math.inf
    total, counts = min(around), [count for _, count in counted]
    # Several filters with the same great count show where the shop stops counting.
    is_capped = total == max(counts) and counts.count(total) > 2
    if is_capped or total > (fetcher.plan.api.max_depth or math.inf):
        return math.inf
    return math.ceil(total / _rows_counted_by_page(served, fetcher.size))


def is_dearer_than_listing(fetcher: Fetcher, ahead: float = 0) -> bool:
    """Whether to list every match now: the search has spent half as much, or soon could not afford to.

    `ahead` is what it is about to spend on a list that leaves some of the work undone.
    """
    if not fetcher.can_page or fetcher.spent <= _SPARE_REQUESTS:
        return False
    listing, spent = fetcher.plan.wanted.reach, fetcher.spent + ahead
    if margins := fetcher.findings().margins:
        # A margin that grows adds only a strip to the lists that were read, so those are not wasted.
        listing = without_axes(listing, margins)
        spent -= max((len(read.pages) for read in fetcher.findings().whole), default=0)
    pages = pages_in(listing, fetcher)
    has_spent_half = spent + 1 > pages / 2 + _SPARE_REQUESTS
    return pages < fetcher.left and (has_spent_half or fetcher.left <= pages + _TO_SHOW_WHOLE)


def _rows_counted_by_page(served: list[Page], size: int | None) -> int:
    """A page that is a little shorter than was asked for has dropped rows, which the total counts."""
    longest = max(len(page.keys) for page in served)
    if size is None or 4 * longest <= 3 * size or any(page.reply.sponsored for page in served):
        return min(longest, size or longest)
    return size
