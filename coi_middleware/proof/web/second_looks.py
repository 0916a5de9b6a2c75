"""Whether another sort or filter of a list would have shown a row that it lacks."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

from coi_middleware.proof.boxes.box import Box, Point
from coi_middleware.proof.web.bounds import shows_its_limits
from coi_middleware.proof.web.pages import Page
from coi_middleware.proof.web.read_lists import Habits, ReadList
from coi_middleware.proof.web.requests import Listing

_SORTED_ROWS = 20
"""So many rows of another sort, all of them in the list, are no coincidence."""
_SORTED_ROWS_IF_ROUND = 50
"""Paging mostly stops at a round number, so a list of such a length needs a larger sample."""
_FILTERED_ROWS = 50
"""The same for the rows that narrower filters count again."""
_LARGE_MOVE = 8
"""Pinned rows and ties shift a row by fewer places than this."""
_RUN = 8
"""So many last rows in the order of a column show that the list runs in that order."""

OtherLists = dict[Listing, list[Page]]


def other_lists(read: ReadList, habits: Habits) -> OtherLists:
    """The lists that ask for the same rows or some of them, each with its pages."""
    found = {}
    for listing, numbers in habits.pages.lists.items():
        if read.listing.box.covers(listing.box):
            pages = filter(None, (habits.pages.at(listing, number) for number in sorted(numbers)))
            found[listing] = [page for page in pages if page.is_in_scope and not page.reply.partial]
    del found[read.listing]
    return found


def sort_shows_no_more(read: ReadList, others: OtherLists, habits: Habits) -> bool:
    """Whether another sort was seen at its end, or where it has come to the list's last row.

    Its first rows would show nothing, since a promoted brand heads every sort. And it must have moved rows:
    a shop that sorts only within blocks of its own may be cut off after the same block again.
    """
    listed = _invited(read.pages, habits)
    if not listed:
        return False
    is_round = len(listed) % 10 == 0 or len(read.pages[-1]) == len(read.pages[0])
    sample = _SORTED_ROWS_IF_ROUND if is_round else _SORTED_ROWS
    enough = max(min(sample, len(listed) * 3 // 4), 1)
    large_move = max(min(len(listed) // 4, _LARGE_MOVE), min(len(listed) - 1, 1))
    for other, pages in others.items():
        if replace(other, sort=()) != read.listing:
            continue
        at_end = _invited(_pages_up_to(len(read.pages) - 1, pages), habits)
        if len(at_end) >= enough and _largest_move(at_end, listed) >= large_move:
            return True
        if _rows_after(listed[-1], pages, habits) >= max(enough, large_move):
            return True
    return False


def filters_count_no_more(read: ReadList, others: OtherLists, habits: Habits) -> bool:
    """Whether narrower lists, too short to be cut off at this depth, have just the rows that it has."""
    points = {point for page in read.pages for point in page.points}
    if (read.total or 0) > len(read.keys):
        return False  # The rows that it counts and lacks may be just those that no narrower list asks for.
    counted: set[Point] = set()
    has_end = False
    for other, pages in others.items():
        if shows_its_limits(other.box):
            own = other.box.among(points)
        else:
            own = [point for page in pages for point in page.points]
        if pages and len(own) < len(points) and _length_of(pages[-1], habits) == len(own):
            counted.update(own)
            has_end |= read.pages[-1].points[-1] in own and _goes_past_last_row(other.box, read)
    return has_end and len(counted) >= min(_FILTERED_ROWS, len(points) * 9 // 10)


def _invited(pages: list[Page], habits: Habits) -> list[Hashable]:
    """Each row once: a featured row or a page that is served again has not moved."""
    return list(dict.fromkeys(key for page in pages for key in habits.strays.invited(page)))


def _pages_up_to(number: int, pages: list[Page]) -> list[Page]:
    """The page with this number, and those that lead up to it with no gap."""
    by_number, found = {page.number: page for page in pages}, list[Page]()
    while number in by_number:
        found.insert(0, by_number[number])
        number -= 1
    return found


def _largest_move(at_end: list[Hashable], listed: list[Hashable]) -> int:
    """By how many places the other sort has moved any of its last rows down."""
    places = {key: place for place, key in enumerate(listed)}
    last_rows = at_end[-_SORTED_ROWS:]
    start = len(listed) - len(last_rows)
    return max(place - places.get(key, 0) for place, key in enumerate(last_rows, start))


def _rows_after(key: Hashable, pages: list[Page], habits: Habits) -> int:
    """How many rows a list that was read from its start shows after this one."""
    shown = _invited(pages, habits)
    is_from_start = [page.number for page in pages] == list(range(len(pages)))
    if is_from_start and key in shown:
        return len(shown) - shown.index(key) - 1
    return 0


def _length_of(last: Page, habits: Habits) -> int | None:
    """A list's length, by its total or by where its short page lies."""
    if last.total is not None:
        return last.total
    stride = last.listing.size or habits.lengths.longest
    is_start_known = stride <= habits.lengths.longest or last.number == 0
    if last.keys and is_start_known and habits.lengths.is_short(last):
        return last.number * stride + len(last.matching)
    return None


def _goes_past_last_row(box: Box, read: ReadList) -> bool:
    """A list may run in the order of a column. What was cut off then lies beyond its last row's value."""
    points = [point for page in read.pages for point in page.points][-_RUN:]
    for index, extent in box.limits:
        outer = read.listing.box.ranges[index]
        values = [point[index] for point in points if point[index] is not None]
        stops_above = values == sorted(values) and extent.high < outer.high
        stops_below = values == sorted(values, reverse=True) and extent.low > outer.low
        if values and (stops_above or stops_below):
            return False
    return True
