"""Whether paging may have passed over a row.

If page 2 repeats a row of page 1, the order has shifted between them, and another row may be on neither. An
uninvited row that takes a place on a full page may likewise have pushed a row off it.
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

from coi_middleware.proof.web.read_lists import Habits, ReadList, members


def may_pass_over_rows(read: ReadList, habits: Habits) -> bool:
    if len(read.pages) == 1 and habits.lengths.has_room(read.pages[0]):
        return False
    pinned = {key for key, count in read.pages_with.items() if count == len(read.pages) > 1}
    own = members(read, habits)
    # A row that is on every page may or may not be one that the total counts.
    if read.total is not None and len(own - pinned) <= read.total <= len(own):
        return False
    return _gives_places_away(read, own - pinned, pinned, habits) or _offset_skips_rows(read, habits)


def with_rows_passed_over(read: ReadList, habits: Habits) -> ReadList:
    """The list, with the rows that other sorts of it show, if they make it just as long as its total.

    Only sorts that were read as far as the list count. Part of one could reach a capped total by chance.
    """
    pages, shown = habits.pages, set[Hashable]()
    for other in pages.lists:
        in_that_sort = [page for number in range(len(read.pages)) if (page := pages.at(other, number))]
        if replace(other, sort=()) == read.listing and len(in_that_sort) == len(read.pages):
            shown.update(*(page.matching for page in in_that_sort))
    if len(shown) == read.total and not habits.strays.most_uninvited:
        return replace(read, passed_over=frozenset(shown - read.keys))
    return read


def _gives_places_away(read: ReadList, own: set[Hashable], pinned: set[Hashable], habits: Habits) -> bool:
    """Whether a repeated or uninvited row stands where one of the list's own should."""
    size, seen = read.listing.size, set[Hashable]()
    for page in read.pages:
        keys, invited = set(page.keys), set(habits.strays.invited(page))
        repeated = (invited & seen) - pinned
        # A row that is both advertised and listed is added where it is advertised.
        advertised = {key for key in keys - invited if read.pages_with[key] > 1}
        added = repeated | advertised | (keys - own)
        are_on_top = size is not None and len(page.keys) - len(added) >= size
        is_last_with_room = page is read.pages[-1] and habits.lengths.has_room(page)
        are_in_spare_places = is_last_with_room and not repeated
        if added and not (are_on_top or are_in_spare_places):
            return True
        seen |= invited
    return False


def _offset_skips_rows(read: ReadList, habits: Habits) -> bool:
    """An offset that moves on by more than the shop serves passes over the rest."""
    has_moved_on = len(read.pages) > 1 or bool(read.after)
    stride = read.listing.size or len(read.pages[0].matching)
    return bool(habits.pages.plan.api.offset) and has_moved_on and stride > habits.lengths.sure
