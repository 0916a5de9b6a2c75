"""Whether a list was read from its start to its end, with no row passed over."""

from __future__ import annotations

import math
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

_MOST_ADDED = 4
_PAST_THE_END = (400, 416, 422)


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

    @cached_property
    def keys(self) -> frozenset[Hashable]:
        return frozenset(key for page in self.pages + self.after if not page.is_foreign for key in page.keys)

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


def flaw_in_reading(read: ReadList, habits: Habits) -> Flaw | None:
    """None if the list was read to where the shop ends it. `depth.py` says whether that is its true end."""
    if any(page.reply.partial for page in read.pages + read.after[-1:]):
        return Flaw.PARTIAL
    if not read.pages:
        return _flaw_in_empty_list(read, habits)
    return _flaw_in_end(read, habits) or _flaw_in_paging(read, habits) or _flaw_in_total(read, habits)


def members(read: ReadList, habits: Habits) -> set[Hashable]:
    """The list's rows, without those that came uninvited."""
    found: set[Hashable] = set()
    for page in read.pages:
        found.update(
            page.keys if page in habits.strays.off_topic else set(page.keys) - habits.strays.uninvited[page]
        )
    return found


def _flaw_in_empty_list(read: ReadList, habits: Habits) -> Flaw | None:
    if not read.after:
        return Flaw.GOES_ON
    last = read.after[-1]
    if last.reply.status not in (None, 404, 410):
        return Flaw.REFUSED
    if last.reply.next is not None and habits.pages.at(read.listing, 1) is None:
        return Flaw.GOES_ON
    if last.reply.next is not None or (read.total or 0) >= max(habits.lengths.sure, 1 + len(last)):
        return Flaw.COUNTS_MORE
    return None if habits.empties.is_confirmed(read.after) else Flaw.UNCONFIRMED


def _flaw_in_end(read: ReadList, habits: Habits) -> Flaw | None:
    api, last, lengths = habits.pages.plan.api, read.pages[-1], habits.lengths
    is_short = lengths.has_room(last)
    if not (api.page or api.offset or api.next):
        return None if is_short or not last.is_as_long_as_asked else Flaw.NO_LONGER_PAGE
    if api.next and last.reply.next is None:
        return None
    if not api.next and (_is_counted_out(read, habits) or _is_plainly_last(read, habits)):
        return None
    if not read.after:
        return Flaw.GOES_ON
    end = read.after[-1]
    if end.keys or end.reply.status in _PAST_THE_END or habits.empties.is_confirmed(read.after):
        return None
    # After a short page, an empty one only bears out what was likely.
    is_expected = (is_short and not lengths.drops_rows) or is_as_long_as_total(read, habits)
    if read.total == len(read.keys) and end.reply.total == read.total:
        return None  # A block would not know the total.
    is_expected = is_expected and not habits.empties.skips_replies
    return None if is_expected and habits.empties.is_followed_by_rows(read.after[0]) else Flaw.UNCONFIRMED


def _is_counted_out(read: ReadList, habits: Habits) -> bool:
    """Whether the total leaves nothing for a further page."""
    total, last, size = read.total, read.pages[-1], read.listing.size
    if total is None:
        return False
    if is_as_long_as_total(read, habits):
        # A total that is too low may fall at the end of a page by chance.
        return habits.lengths.of(last) < min(habits.lengths.longest, size or math.inf)
    if len(read.pages) == 1:
        return habits.lengths.has_room(last) and total <= habits.lengths.sure
    return size is not None and habits.lengths.of(last) < size and is_on_last_page(read, habits)


def is_as_long_as_total(read: ReadList, habits: Habits) -> bool:
    """On a full page, an uninvited row that passes the filters may stand in for one that was not reached."""
    strays, count = habits.strays, len(members(read, habits))
    unnoticed = sum(max(strays.most_uninvited - len(strays.uninvited[page]), 0) for page in read.pages)
    if habits.lengths.has_room(read.pages[-1]):
        return read.total is not None and count - unnoticed <= read.total <= count
    return read.total == count - unnoticed


def is_on_last_page(read: ReadList, habits: Habits) -> bool:
    """Whether the total, which counts dropped rows too, ends on the last page that was read."""
    size, before = read.listing.size or 0, len(read.pages) - 1
    is_served = size <= habits.lengths.sure or (
        habits.lengths.drops_rows and 3 * size <= 4 * habits.lengths.longest
    )
    return is_served and before * size < (read.total or 0) <= (before + 1) * size


def _is_plainly_last(read: ReadList, habits: Habits) -> bool:
    """With no total, a short page is the last only if it is shorter than dropped rows would make it."""
    lengths, last = habits.lengths, read.pages[-1]
    if read.total is not None or lengths.drops_rows or not lengths.has_seen_full_page:
        return False
    box, served = read.listing.box, (page for page in habits.pages.all if page.is_in_scope)
    rows = {point: key for page in served for key, point in zip(page.keys, page.points, strict=True)}
    if all(box.space.axes[index].is_shown for index, _ in box.limits):
        if any(rows[point] not in read.keys for point in box.among(rows)):
            return False  # A known row is missing, and may be on the next page.
    return lengths.has_room(last) and 4 * lengths.of(last) < 3 * lengths.longest


def _flaw_in_total(read: ReadList, habits: Habits) -> Flaw | None:
    """A total may count rows that are dropped, but only as many as left a place empty."""
    lengths, dropped = habits.lengths, (read.total or 0) - len(members(read, habits))
    places: float = lengths.longest
    spare = 0
    if lengths.drops_rows or any(len(page.keys) < lengths.longest for page in read.pages[:-1]):
        places = min(read.listing.size or math.inf, 1.5 * lengths.longest)
        spare = _MOST_ADDED if read.after else 0  # A last page may have lost all its rows.
    empty_places = sum(max(places - len(page.keys), 0) for page in read.pages)
    return None if dropped <= empty_places + spare else Flaw.COUNTS_MORE


def _flaw_in_paging(read: ReadList, habits: Habits) -> Flaw | None:
    """Where paging repeats a row, or an uninvited row takes a place, another row may have been lost."""
    if len(read.pages) == 1 and habits.lengths.has_room(read.pages[0]):
        return None
    counts = Counter(key for page in read.pages for key in set(page.keys))
    everywhere = {key for key, count in counts.items() if count == len(read.pages) > 1}
    repeated = {key for key, count in counts.items() if count > 1}
    own = members(read, habits)
    if read.total is not None and len(own - everywhere) <= read.total <= len(own):
        return None
    size, seen = read.listing.size, set[Hashable]()
    for page in read.pages:
        added = set(page.keys) & (everywhere | seen | (set(page.keys) - own))
        is_on_top = size is not None and len(page.keys) - len(added) >= size
        is_last_with_room = page is read.pages[-1] and habits.lengths.has_room(page)
        if added and not is_on_top and not (is_last_with_room and not (added & repeated) - everywhere):
            return Flaw.REPEATS_ROWS
        seen.update(page.keys)
    # An offset that moves on by more than the shop serves passes over the rest.
    if habits.pages.plan.api.offset and (size or len(read.pages[0].matching)) > habits.lengths.sure:
        return Flaw.REPEATS_ROWS if len(read.pages) > 1 or read.after else None
    return None
