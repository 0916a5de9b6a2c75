"""Whether a list that was read to its end is whole, or was cut off at the depth where paging stops.

A shop may cap its paging and its total alike, so that 100 of 290 rows look like 100 of 100.
"""

from __future__ import annotations

from coi_middleware.proof.web.page_lengths import FEW
from coi_middleware.proof.web.pages import MOST_ADDED, Page
from coi_middleware.proof.web.read_lists import Flaw, Habits, ReadList
from coi_middleware.proof.web.second_looks import filters_count_no_more, other_lists, sort_shows_no_more
from coi_middleware.proof.web.totals import is_as_long_as_total, is_on_last_page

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
    others = other_lists(read, habits)
    for page in (page for pages in others.values() for page in pages):
        if page.matching.intersection(habits.strays.invited(page)) - read.keys:
            return Flaw.CUT_OFF
    if sort_shows_no_more(read, others, habits) or filters_count_no_more(read, others, habits):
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
    if any(_counts_too_few(page) or _ends_as_deep(page, read, habits) for page in habits.pages.all):
        return False
    if is_as_long_as_total(read, habits):
        was_ended_by_shop = bool(read.after or habits.pages.plan.api.next)
        return habits.lengths.is_short(last) or was_ended_by_shop
    # Dropped rows may account for the rest, if the last page kept half of what the total leaves for it.
    left_for_last = total - (len(read.pages) - 1) * (read.listing.size or 0)
    is_thinned = habits.lengths.drops_rows and 2 * len(last.keys) >= left_for_last
    return is_thinned and is_on_last_page(read, habits)


def _counts_too_few(page: Page) -> bool:
    """A shop whose totals are too low may give one that falls at the end of paging by chance."""
    return page.total is not None and len(page.matching) > page.total + MOST_ADDED


def _ends_as_deep(page: Page, read: ReadList, habits: Habits) -> bool:
    """Whether the shop's links end a much longer list at the very place where they end this one."""
    last = read.pages[-1]
    is_as_deep = page.number == last.number and len(page) == len(last)
    has_ended = bool(habits.pages.plan.api.next) and page.reply.next is None
    return is_as_deep and has_ended and (page.total or 0) > len(read.keys) + len(page)


def _shop_pages_further(read: ReadList, habits: Habits) -> bool:
    """Another list, in pages of the same size, went on past the place where this one ends."""
    last, lengths = read.pages[-1], habits.lengths
    for page in habits.pages.with_rows():
        if page.listing.size != read.listing.size or page.number < last.number:
            continue
        new = _new_rows(page, habits)
        if page.number > last.number and 2 * new > lengths.sure:
            return True
        if new > lengths.of(last) and not lengths.drops_rows:
            return True
    return False


def _new_rows(page: Page, habits: Habits) -> int:
    """Past its depth a shop may serve its first page again, or its last. So both must be there to compare."""
    first, before = habits.pages.at(page.listing, 0), habits.pages.at(page.listing, page.number - 1)
    if first is None or before is None or not before.keys or page.is_foreign:
        return 0
    return len(page.matching - first.matching - before.matching)


def _is_at_page_limit(read: ReadList, habits: Habits) -> bool:
    """Whether a list of one page, with no word of its end, is just as long as the shop's other full pages."""
    page, api = read.pages[0], habits.pages.plan.api
    if len(read.pages) > 1 or read.after or api.next or read.total is not None:
        return False
    others = (one for one in habits.pages.with_rows() if set(one.keys) != set(page.keys))
    is_long = habits.lengths.of(page) >= habits.lengths.longest - FEW
    return is_long and any(len(one) == len(page) for one in others)
