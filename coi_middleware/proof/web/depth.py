"""Whether a list that was read to its end is whole, or was cut off at the depth where paging stops.

A shop may cap its paging and its total alike, so that 100 of 290 rows look like 100 of 100.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from coi_middleware.proof.boxes.box import Box
from coi_middleware.proof.web.list_ends import (
    Flaw,
    Habits,
    ReadList,
    is_as_long_as_total,
    is_on_last_page,
)
from coi_middleware.proof.web.pages import Page
from coi_middleware.proof.web.requests import Listing

ENOUGH_ROWS = 5
"""So many rows of another list, all of them in this one, are no coincidence."""

_LARGE_MOVE = 8
_FEW = 3

BY_LOOKING = "a list is whole if another sort or filter of it shows no further row"
BY_TOTAL = "a list that is as long as its total is whole, as the profile declares"


def why_whole(read: ReadList, habits: Habits) -> Flaw | str | None:
    """None if the pages show the list to be whole. Else the assumption that makes it so, or its flaw."""
    if not read.pages or (len(read.pages) == 1 and habits.lengths.has_room(read.pages[0])):
        return None
    if _shop_counts_further(read, habits) or _shop_pages_further(read, habits):
        return None
    if _is_at_page_limit(read, habits):
        return Flaw.MAY_BE_CUT_OFF
    others = list(_other_lists(read, habits))
    for _, pages in others:
        if any((page.matching & set(habits.strays.invited(page))) - read.keys for page in pages):
            return Flaw.CUT_OFF
    if any(_looks_outside(read, listing, pages, habits) for listing, pages in others):
        return BY_LOOKING
    is_counted = is_as_long_as_total(read, habits) or is_on_last_page(read, habits)
    if habits.pages.plan.api.trust_total and is_counted:
        return BY_TOTAL
    return Flaw.MAY_BE_CUT_OFF


def _shop_counts_further(read: ReadList, habits: Habits) -> bool:
    """The list is as long as its total, and that is not where the shop stops counting."""
    last, total = read.pages[-1], read.total
    if total is None or not any((page.reply.total or 0) > total for page in habits.pages.all):
        return False
    if is_as_long_as_total(read, habits):
        return habits.lengths.of(last) < min(habits.lengths.longest, read.listing.size or math.inf)
    left_for_last = total - (len(read.pages) - 1) * (read.listing.size or 0)
    is_thinned = habits.lengths.drops_rows and 2 * len(last.keys) >= left_for_last
    return is_thinned and is_on_last_page(read, habits)


def _shop_pages_further(read: ReadList, habits: Habits) -> bool:
    """Another list, in pages of the same size, went on past the place where this one ends."""
    number, last = len(read.pages) - 1, read.pages[-1]
    for page in habits.pages.with_rows():
        if page.listing.size != read.listing.size or page.number < max(number, 1):
            continue
        # Past its depth a shop may serve its first page again, or its last.
        first, before = habits.pages.at(page.listing, 0), habits.pages.at(page.listing, page.number - 1)
        if first is None or before is None or not before.keys:
            continue
        new = len(page.matching - first.matching - before.matching)
        if page.number > number and 2 * new > habits.lengths.sure:
            return True
        if new > habits.lengths.of(last) and not habits.lengths.drops_rows:
            return True
    return False


def _other_lists(read: ReadList, habits: Habits) -> Iterator[tuple[Listing, list[Page]]]:
    """The lists that ask for the same rows or some of them, each with its pages."""
    for listing, numbers in habits.pages.lists.items():
        if (
            listing.scope == read.listing.scope
            and read.listing.box.covers(listing.box)
            and listing != read.listing
        ):
            pages = (habits.pages.at(listing, number) for number in sorted(numbers))
            yield listing, [page for page in pages if page and page.keys and not page.reply.partial]


def goes_past_last_row(box: Box, read: ReadList) -> bool:
    """A list may run in the order of a column. What was cut off then lies beyond its last row's value."""
    points = read.pages[-1].points
    if len(points) < ENOUGH_ROWS and len(read.pages) > 1:
        points = [*read.pages[-2].points, *points]
    for index, extent in box.limits:
        outer, last = read.listing.box.ranges[index], points[-1][index]
        values = [point[index] for point in points if point[index] is not None]
        if last is None or extent == outer:
            continue
        if (last == min(values) and extent.low > outer.low) or (
            last == max(values) and extent.high < outer.high
        ):
            return False
    return True


def _looks_outside(read: ReadList, other: Listing, pages: list[Page], habits: Habits) -> bool:
    """Whether another list would have shown a row that this one lacks.

    Its first rows would not, since a promoted brand heads every list. So it must be seen where it ends, or
    where it has come to the last row of this list.
    """
    listed = [key for page in read.pages for key in habits.strays.invited(page)]
    if not pages or not listed:
        return False
    shown = [key for page in pages for key in habits.strays.invited(page)]
    has_last_row = listed[-1] in shown
    if other.box != read.listing.box:
        is_all_on_one_page = (
            len(pages) == 1
            and habits.lengths.of(pages[0]) < habits.lengths.longest
            and not pages[0].admits_more
        )
        enough = min(ENOUGH_ROWS, max(len(listed) // 2, 2))
        is_sample = is_all_on_one_page and not pages[0].number and len(shown) >= enough
        return has_last_row and is_sample and goes_past_last_row(other.box, read)
    if replace(other, sort=read.listing.sort) != read.listing:
        return False
    # A shop that ignores the sort, or only sorts within its own blocks, is cut off at the same rows again.
    before = {key: place for place, key in enumerate(listed)}
    least_move = min(len(listed) // 4, _LARGE_MOVE) or len(listed) > 1
    at_end = [page for page in pages if len(read.pages) - 2 <= page.number < len(read.pages)]
    if at_end and at_end[-1].number == len(read.pages) - 1:
        last_rows = [key for page in at_end for key in habits.strays.invited(page)][-2 * ENOUGH_ROWS :]
        moves = (len(listed) - back - before.get(key, 0) for back, key in enumerate(reversed(last_rows), 1))
        if len(last_rows) >= min(ENOUGH_ROWS, len(listed)) and max(moves) >= least_move:
            return True
    is_from_start = [page.number for page in pages] == list(range(len(pages)))
    if len(read.pages) == 1 or not has_last_row or not is_from_start:
        return False
    return len(listed) - 1 - shown.index(listed[-1]) >= max(least_move, ENOUGH_ROWS)


def _is_at_page_limit(read: ReadList, habits: Habits) -> bool:
    """Whether a list of one page, with no word of its end, is just as long as the shop's other full pages."""
    page, api = read.pages[0], habits.pages.plan.api
    if len(read.pages) > 1 or read.after or api.next or read.total is not None:
        return False
    others = (one for one in habits.pages.with_rows() if set(one.keys) != set(page.keys))
    return habits.lengths.of(page) >= habits.lengths.longest - _FEW and any(
        len(one) == len(page) for one in others
    )
