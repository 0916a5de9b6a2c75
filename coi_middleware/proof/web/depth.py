"""Whether a list that was read to its end is whole, or was cut off at the depth where paging stops.

A shop may cap its paging and its total alike, so that 100 of 290 rows look like 100 of 100.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace

from coi_middleware.proof.boxes.box import Box, Point
from coi_middleware.proof.web.list_ends import Flaw, Habits, ReadList, is_as_long_as_total, is_on_last_page
from coi_middleware.proof.web.pages import Page
from coi_middleware.proof.web.requests import Listing

BY_LOOKING = "a list is whole if another sort or filter of it shows no further row"
BY_TOTAL = "a list that is as long as its total is whole, as the profile declares"

_SORTED_ROWS = 20
"""So many rows of another sort, all of them in the list, are no coincidence."""
_SORTED_ROWS_IF_ROUND = 50
"""Paging mostly stops at a round number, so a list of such a length needs a larger sample."""
_FILTERED_ROWS = 50
_LARGE_MOVE = 8
_MOST_ADDED = 3

OtherLists = list[tuple[Listing, list[Page]]]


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
    if _sort_shows_no_more(read, others, habits) or _filters_count_no_more(read, others, habits):
        return BY_LOOKING
    is_counted = is_as_long_as_total(read, habits) or is_on_last_page(read, habits)
    if habits.pages.plan.api.trust_total and is_counted:
        return BY_TOTAL
    return Flaw.MAY_BE_CUT_OFF


def _shop_counts_further(read: ReadList, habits: Habits) -> bool:
    """The list is as long as its total, and that is not where the shop stops counting."""
    last, total, pages = read.pages[-1], read.total, habits.pages.all
    if total is None or not any((page.reply.total or 0) > total for page in pages):
        return False
    if is_as_long_as_total(read, habits):
        is_short = habits.lengths.of(last) < min(habits.lengths.longest, read.listing.size or math.inf)
        return is_short or bool(read.after or habits.pages.plan.api.next)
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
        if first is None or before is None or not before.keys or page.is_foreign:
            continue
        new = len(page.matching - first.matching - before.matching)
        if page.number > number and 2 * new > habits.lengths.sure:
            return True
        if new > habits.lengths.of(last) and not habits.lengths.drops_rows:
            return True
    return False


def _is_at_page_limit(read: ReadList, habits: Habits) -> bool:
    """Whether a list of one page, with no word of its end, is just as long as the shop's other full pages."""
    page, api = read.pages[0], habits.pages.plan.api
    if len(read.pages) > 1 or read.after or api.next or read.total is not None:
        return False
    others = (one for one in habits.pages.with_rows() if set(one.keys) != set(page.keys))
    is_long = habits.lengths.of(page) >= habits.lengths.longest - _MOST_ADDED
    return is_long and any(len(one) == len(page) for one in others)


def _other_lists(read: ReadList, habits: Habits) -> Iterator[tuple[Listing, list[Page]]]:
    """The lists that ask for the same rows or some of them, each with its pages."""
    for listing, numbers in habits.pages.lists.items():
        is_within = listing.scope == read.listing.scope and read.listing.box.covers(listing.box)
        if is_within and listing != read.listing:
            pages = (habits.pages.at(listing, number) for number in sorted(numbers))
            yield listing, [page for page in pages if page and page.is_in_scope and not page.reply.partial]


def _sort_shows_no_more(read: ReadList, others: OtherLists, habits: Habits) -> bool:
    """Whether another sort would have shown a row that the list lacks.

    Its first rows would not, since a promoted brand heads every sort. So it must be seen at its end, or where
    it has come to the list's last row. And it must have moved rows there: a shop that sorts only within blocks
    of its own may be cut off after the same block again.
    """
    listed = [key for page in read.pages for key in habits.strays.invited(page)]
    places = {key: place for place, key in enumerate(listed)}
    is_round = len(listed) % 10 == 0 or len(read.pages[-1]) == len(read.pages[0])
    enough = min(_SORTED_ROWS_IF_ROUND if is_round else _SORTED_ROWS, len(listed) * 3 // 4)
    large_move = max(min(len(listed) // 4, _LARGE_MOVE), len(listed) > 1)
    for other, pages in others if listed else ():
        if replace(other, sort=read.listing.sort) != read.listing:
            continue
        at_end = _rows_at_end(pages, len(read.pages) - 1, habits)
        moves = [
            len(listed) - back - places.get(key, 0) for back, key in enumerate(at_end[::-1][:_SORTED_ROWS], 1)
        ]
        if len(at_end) >= max(enough, 1) and max(moves) >= large_move:
            return True
        is_from_start = [page.number for page in pages] == list(range(len(pages)))
        shown = [key for page in pages for key in habits.strays.invited(page)]
        if (
            is_from_start
            and listed[-1] in shown
            and len(shown) - shown.index(listed[-1]) > max(enough, large_move)
        ):
            return True
    return False


def _rows_at_end(pages: list[Page], last_number: int, habits: Habits) -> list[Hashable]:
    """The rows of the page with this number, and of those that lead up to it with no gap."""
    by_number, rows = {page.number: page for page in pages}, list[Hashable]()
    while last_number in by_number:
        rows[:0] = habits.strays.invited(by_number.pop(last_number))
        last_number -= 1
    return rows


def _filters_count_no_more(read: ReadList, others: OtherLists, habits: Habits) -> bool:
    """Whether narrower lists, too short to be cut off as this one might be, have just the rows that it has."""
    points = {point for page in read.pages for point in page.points}
    counted: set[Point] = set()
    has_end = False
    for other, pages in others:
        is_shown = all(other.box.space.axes[index].is_shown for index, _ in other.box.limits)
        own = other.box.among(points) if is_shown else [point for page in pages for point in page.points]
        if pages and 0 < len(own) < len(points) and _length_of(other, pages, habits) == len(own):
            counted.update(own)
            has_end |= read.pages[-1].points[-1] in own and _goes_past_last_row(other.box, read)
    return has_end and len(counted) >= min(_FILTERED_ROWS, len(points) * 9 // 10)


def _length_of(listing: Listing, pages: list[Page], habits: Habits) -> int | None:
    """A list's length, by its total or by where its short page lies."""
    last, lengths = pages[-1], habits.lengths
    if last.total is not None:
        return last.total
    stride = listing.size or lengths.longest
    is_known = stride <= lengths.longest or last.number == 0
    if last.keys and is_known and lengths.of(last) < min(stride, lengths.longest):
        return last.number * stride + len(last.matching)
    return None


def _goes_past_last_row(box: Box, read: ReadList) -> bool:
    """A list may run in the order of a column. What was cut off then lies beyond its last row's value."""
    points = [point for page in read.pages for point in page.points][-_LARGE_MOVE:]
    for index, extent in box.limits:
        outer = read.listing.box.ranges[index]
        values = [point[index] for point in points if point[index] is not None]
        stops_above = values == sorted(values) and extent.high < outer.high
        stops_below = values == sorted(values, reverse=True) and extent.low > outer.low
        if values and (stops_above or stops_below):
            return False
    return True
