"""What a list's total says of its end.

A total may count rows that are then dropped from their page, as sold out. So 17 rows with a total of 19 may
be the whole list, if the page had 20 places. With a total of 21 they are not.
"""

from __future__ import annotations

import math

from coi_middleware.proof.web.pages import MOST_ADDED
from coi_middleware.proof.web.read_lists import Habits, ReadList, members

_MOST_PLACES = 1.5
"""Where rows are dropped, no page need be full. One may have so many times the most rows seen."""
_SURELY_SERVED = 0.75
"""There, a size was served as asked if some page has this share of it."""


def is_counted_out(read: ReadList, habits: Habits) -> bool:
    """Whether the total leaves nothing for a further page."""
    last, size, lengths = read.pages[-1], read.listing.size, habits.lengths
    if read.total is None:
        return False
    if is_as_long_as_total(read, habits):
        # A total that is too low may fall at the end of a page by chance.
        return lengths.is_short(last)
    if len(read.pages) == 1:
        return lengths.has_room(last) and read.total <= lengths.sure
    return size is not None and lengths.of(last) < size and is_on_last_page(read, habits)


def is_as_long_as_total(read: ReadList, habits: Habits) -> bool:
    """On a full page, an uninvited row that passes the filters may stand in for one that was not reached."""
    if read.total is None:
        return False
    strays, count = habits.strays, len(members(read, habits))
    unnoticed = sum(max(strays.most_uninvited - len(strays.uninvited[page]), 0) for page in read.pages)
    if habits.lengths.has_room(read.pages[-1]):
        return count - unnoticed <= read.total <= count
    return read.total == count - unnoticed


def is_on_last_page(read: ReadList, habits: Habits) -> bool:
    """Whether the total, which counts dropped rows too, ends on the last page that was read."""
    size, lengths = read.listing.size, habits.lengths
    if size is None or read.total is None:
        return False
    is_nearly_served = lengths.drops_rows and lengths.longest >= _SURELY_SERVED * size
    is_served = size <= lengths.sure or is_nearly_served
    return is_served and math.ceil(read.total / size) == len(read.pages)


def counts_more(read: ReadList, habits: Habits) -> bool:
    """A total may count rows that are dropped, but only as many as left a place empty."""
    lengths = habits.lengths
    places: float = lengths.longest
    on_lost_page = 0
    has_lost_rows = any(len(page.keys) < lengths.longest for page in read.pages[:-1])
    if lengths.drops_rows or has_lost_rows:
        places = min(read.listing.size or math.inf, _MOST_PLACES * lengths.longest)
        if read.after:  # A last page of a few rows may have lost them all.
            on_lost_page = MOST_ADDED
    empty_places = sum(max(places - len(page.keys), 0) for page in read.pages)
    dropped = (read.total or 0) - len(members(read, habits))
    return dropped > empty_places + on_lost_page
