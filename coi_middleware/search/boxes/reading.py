"""Reading one list to its end, with whatever further requests it takes to show that it is whole."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from coi_middleware.proof.web.findings import judge_list
from coi_middleware.proof.web.list_ends import Flaw, Habits, ReadList
from coi_middleware.proof.web.pages import Page
from coi_middleware.proof.web.requests import Listing
from coi_middleware.search.boxes.fetcher import Fetcher, Steps
from coi_middleware.search.boxes.looking_outside import look_outside, measure_page
from coi_middleware.search.boxes.terms import single_sorts, widest

_TRIES_IF_PARTIAL = 2
_FEW_LACKING = 0.15
_MOST_SORTS = 2
_WORTH_A_JUMP = 6
"""In pages. The last page of so long a list is read first, to see that paging reaches it."""


class ListReader:
    def __init__(self, fetcher: Fetcher) -> None:
        self._fetcher = fetcher
        self._out_of_reach = math.inf
        """The least total of a list that paging did not get through."""

    def _judge(self, listing: Listing) -> tuple[ReadList, Flaw | None, Habits]:
        habits = self._fetcher.habits()
        read, outcome = judge_list(listing, habits)
        return read, outcome if isinstance(outcome, Flaw) else None, habits

    def read(
        self, first: Page, *, is_last_resort: bool = False, is_needless: Callable[[], bool] = lambda: False
    ) -> Steps[bool]:
        """Whether the list proved whole, but for an empty first page that has yet to be confirmed.

        `is_needless` is asked now and then whether to break off.
        """
        listing = first.listing
        if self._pages_in(first) > self._fetcher.left + len(self._fetcher.pages.lists[listing]):
            return False
        if not is_last_resort and (yield from self._is_out_of_reach(first)):
            return False
        while True:
            before = self._fetcher.spent
            read, flaw, habits = self._judge(listing)
            if flaw is None or (flaw is Flaw.UNCONFIRMED and not read.pages):
                return True
            if flaw is Flaw.GOES_ON and is_needless():
                return False
            yield from self._mend(read, flaw, habits)
            if self._fetcher.spent == before:
                break
        if flaw in (Flaw.CUT_OFF, Flaw.COUNTS_MORE) and len(read.pages) > 1:
            self._out_of_reach = min(self._out_of_reach, len(read.keys) + (flaw is Flaw.COUNTS_MORE))
        return False

    def size_for_paging(self, first: Page) -> Steps[int | None]:
        """Pages must lie no further apart than they are long, or rows are passed over."""
        size, lengths = first.listing.size, self._fetcher.habits().lengths
        if size is None or not self._fetcher.can_jump or size <= lengths.sure or lengths.has_room(first):
            return size
        if first.total is not None and (first.is_as_long_as_asked or not first.admits_more):
            return size
        is_steady = sum(len(page.keys) == lengths.longest for page in self._fetcher.pages.all) > 1
        # Pages that are numbered follow each other at any size, unless the shop has plainly lowered it.
        is_lowered = is_steady and not lengths.drops_rows and 4 * lengths.longest < 3 * size
        if self._fetcher.plan.api.page and not is_lowered:
            return size
        if first.is_as_long_as_asked:
            return size  # Its second page will show the length.
        yield from measure_page(self._fetcher)
        lengths = self._fetcher.habits().lengths
        return size if lengths.has_room(first) and not first.admits_more else min(size, lengths.sure)

    def _pages_in(self, first: Page) -> int:
        """How many pages the list has by its total. 0 if it has none."""
        stride = max(len(page.keys) for page in self._fetcher.pages.all) or 1
        if first.listing.size and 4 * stride >= 3 * first.listing.size:
            stride = first.listing.size
        return math.ceil((first.total or 0) / stride)

    def _is_out_of_reach(self, first: Page) -> Steps[bool]:
        fetcher, total, pages = self._fetcher, first.total or 0, self._pages_in(first)
        if total >= self._out_of_reach:
            return True
        if pages < _WORTH_A_JUMP or not fetcher.can_jump:
            return False
        late = yield from fetcher.fetch(first.listing, pages - 2)
        if late is None or not late.matching - first.matching:
            self._out_of_reach = total
        return total >= self._out_of_reach

    def _mend(self, read: ReadList, flaw: Flaw, habits: Habits) -> Steps[None]:
        fetcher = self._fetcher
        everything = widest(fetcher.plan, read.listing.size)
        is_longest_yet = len(read.pages) == 1 and len(read.pages[0].keys) >= habits.lengths.longest
        seems_short = (
            is_longest_yet and not read.pages[0].is_as_long_as_asked and not read.pages[0].admits_more
        )
        if seems_short and read.listing.size and not fetcher.was_asked(everything):
            yield from fetcher.first(everything)  # A longer page may show that this one had room left.
        elif flaw is Flaw.GOES_ON:
            yield from self._read_on(read, habits)
        elif flaw is Flaw.UNCONFIRMED:
            yield from fetcher.insist(read.after[-1])
        elif flaw is Flaw.PARTIAL:
            page = next(page for page in read.pages + read.after[-1:] if page.reply.partial)
            if len(fetcher.pages.lists[page.listing][page.number]) < _TRIES_IF_PARTIAL:
                yield from fetcher.repeat(page)
        elif flaw is Flaw.REPEATS_ROWS:
            yield from self._read_in_another_sort(read)
        elif flaw is Flaw.MAY_BE_CUT_OFF:
            yield from look_outside(read, fetcher)

    def _read_in_another_sort(self, read: ReadList) -> Steps[None]:
        """Where tied rows change places between pages, another sort may bring those passed over."""
        fetcher, lacking = self._fetcher, (read.total or 0) - len(read.keys)
        is_read_out = len(read.pages) >= self._pages_in(read.pages[0])
        most = max(_FEW_LACKING * len(read.keys), _started_early_by(read))
        if not is_read_out or not 0 < lacking <= most:
            return
        begun_first = sorted(
            single_sorts(fetcher.plan),
            key=lambda sort: not fetcher.was_asked(replace(read.listing, sort=sort)),
        )
        for sort in begun_first[:_MOST_SORTS]:
            before = fetcher.spent
            for number in range(len(read.pages)):
                yield from fetcher.fetch(replace(read.listing, sort=sort), number)
            if fetcher.spent > before:
                return

    def _read_on(self, read: ReadList, habits: Habits) -> Steps[None]:
        """Fetch the next page, and those after it for as long as the list plainly goes on.

        It pauses each time that the pages read have doubled.
        """
        seen, number = set(read.keys), max(len(read.pages), 1)
        while page := (yield from self._fetcher.fetch(read.listing, number)):
            if not page.keys and (read.total or 0) > len(seen) + habits.lengths.longest // 2:
                page = yield from self._fetcher.insist(page)
            new = set(page.keys) - seen
            seen |= new
            number += 1
            reached = max(len(seen), number * (read.listing.size or 0))
            is_counted = read.total is not None and read.total <= reached
            is_thin = len(new) < habits.lengths.sure or 3 * len(new) < 2 * len(page.keys)
            if is_thin or is_counted or number.bit_count() == 1:
                return


def _started_early_by(read: ReadList) -> int:
    """Some engines start a short last page too early. It then begins with the end of the page before it."""
    if len(read.pages) < 2:
        return 0
    before, last = (list(page.keys) for page in read.pages[-2:])
    counts = range(1, len(last) + 1) if len(last) < len(before) else ()
    return next((count for count in counts if before[-count:] == last[:count]), 0)
