"""Whether a list was read from its start to its end, with no row passed over."""

from __future__ import annotations

from coi_middleware.proof.web.bounds import shows_its_limits
from coi_middleware.proof.web.pages import Page
from coi_middleware.proof.web.passed_over import may_pass_over_rows
from coi_middleware.proof.web.read_lists import Flaw, Habits, ReadList, read_list
from coi_middleware.proof.web.totals import counts_more, is_as_long_as_total, is_counted_out

__all__ = ["Flaw", "Habits", "ReadList", "flaw_in_reading", "read_list"]

_PAST_THE_END = (400, 416, 422)
"""The statuses by which shops refuse a page that they do not have. A block is not among them."""
_PLAINLY_SHORT = 0.75
"""Dropped rows seldom leave less than this share of a page, on a shop that has not been seen to drop any."""


def flaw_in_reading(read: ReadList, habits: Habits) -> Flaw | None:
    """None if the list was read to where the shop ends it. `depth.py` says whether that is its true end."""
    if any(page.reply.partial for page in read.pages + read.after[-1:]):
        return Flaw.PARTIAL
    if not read.pages:
        return _flaw_in_empty_list(read, habits)
    if flaw := _flaw_in_end(read, habits):
        return flaw
    if may_pass_over_rows(read, habits):
        return Flaw.REPEATS_ROWS
    if counts_more(read, habits):
        return Flaw.COUNTS_MORE
    return None


def _flaw_in_empty_list(read: ReadList, habits: Habits) -> Flaw | None:
    if not read.after:
        return Flaw.GOES_ON
    last = read.after[-1]
    if last.is_refused:
        return Flaw.REFUSED
    if last.reply.next is not None:
        return Flaw.COUNTS_MORE if habits.pages.at(read.listing, 1) else Flaw.GOES_ON
    # A few rows may be counted and all dropped, but not a page of them. A total may count advertisements.
    if (read.total or 0) >= max(habits.lengths.places(last), len(last) + 1):
        return Flaw.COUNTS_MORE
    if not habits.empties.is_confirmed(read.after):
        return Flaw.UNCONFIRMED
    return None


def _flaw_in_end(read: ReadList, habits: Habits) -> Flaw | None:
    api, last = habits.pages.plan.api, read.pages[-1]
    if not (api.page or api.offset or api.next):
        return Flaw.NO_LONGER_PAGE if last.is_as_long_as_asked and not habits.lengths.has_room(last) else None
    if api.next:
        is_last = last.reply.next is None
    else:
        is_last = is_counted_out(read, habits) or _is_plainly_last(read, habits)
    if is_last:
        return None
    if not read.after:
        return Flaw.GOES_ON
    end = read.after[-1]
    has_new_rows = not end.matching <= read.pages_with.keys()
    if (habits.lengths.drops_rows or has_new_rows) and _leads_on(end, last):
        return Flaw.COUNTS_MORE
    if not _is_past_the_end(read, habits):
        return Flaw.UNCONFIRMED
    return None


def _leads_on(page: Page, before: Page) -> bool:
    """Whether a page names a further one. Then its own rows were dropped, or taken for advertisements."""
    return page.reply.next not in (None, before.reply.next)


def _is_past_the_end(read: ReadList, habits: Habits) -> bool:
    """Whether the reply after the last page is the shop's answer, and no block."""
    end, lengths, empties = read.after[-1], habits.lengths, habits.empties
    if end.keys or end.reply.status in _PAST_THE_END or empties.is_confirmed(read.after):
        return True
    if end.reply.total == len(read.keys) == read.total:  # A block would not know the total.
        return True
    # Where the end was likely, one empty reply bears it out.
    ended_short = lengths.has_room(read.pages[-1]) and not lengths.drops_rows
    is_likely = ended_short or is_as_long_as_total(read, habits)
    return is_likely and not empties.skips_replies and empties.is_followed_by_rows(read.after[0])


def _is_plainly_last(read: ReadList, habits: Habits) -> bool:
    """With no total, a short page is the last only if it is shorter than dropped rows would make it."""
    lengths, last = habits.lengths, read.pages[-1]
    if read.total is not None or lengths.drops_rows or not lengths.has_seen_full_page:
        return False
    is_plainly_short = lengths.has_room(last) and lengths.of(last) < _PLAINLY_SHORT * lengths.longest
    return is_plainly_short and not _lacks_known_row(read, habits)


def _lacks_known_row(read: ReadList, habits: Habits) -> bool:
    """Such a row may be on the next page."""
    box = read.listing.box
    known = {point: key for page in habits.pages.in_scope() for key, point in page.rows}
    return shows_its_limits(box) and any(known[point] not in read.keys for point in box.among(known))
