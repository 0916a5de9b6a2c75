"""Reading one list to its end, with whatever further requests it takes to show that it is whole."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from coi_middleware.proof.boxes.box import View
from coi_middleware.proof.web.depth import why_whole
from coi_middleware.proof.web.list_ends import Flaw, Habits, ReadList, flaw_in_reading, read_list
from coi_middleware.proof.web.pages import Page
from coi_middleware.proof.web.requests import Listing
from coi_middleware.search.boxes import splits
from coi_middleware.search.boxes.fetcher import Fetcher, Steps
from coi_middleware.search.boxes.terms import single_sorts, widest

_TRIES_IF_PARTIAL = 2
_PAGES_AT_END = 5
_MOST_PARTS = 6
_WORTH_A_JUMP = 6
"""In pages. The last page of so long a list is read first, to see that paging reaches it."""


class Reader:
    def __init__(self, fetcher: Fetcher) -> None:
        self._fetcher = fetcher
        self._out_of_reach = math.inf
        """The least total of a list that paging did not get through."""

    def judge(self, listing: Listing) -> tuple[ReadList, Flaw | None, Habits]:
        habits = self._fetcher.habits()
        read = read_list(listing, habits)
        outcome = flaw_in_reading(read, habits) or why_whole(read, habits)
        return read, outcome if isinstance(outcome, Flaw) else None, habits

    def read(
        self, first: Page, *, is_last_resort: bool = False, is_needless: Callable[[], bool] = bool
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
            read, flaw, habits = self.judge(listing)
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
        if self._fetcher.plan.api.page and (
            4 * lengths.longest >= 3 * size or lengths.drops_rows or not is_steady
        ):
            return size
        if first.is_as_long_as_asked:
            return size  # Its second page will show the length.
        yield from self._measure()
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
        elif flaw is Flaw.MAY_BE_CUT_OFF:
            for attempt in self._ways_to_show_whole(read, habits):
                yield from attempt()
                if not self._may_be_cut_off(read):
                    break

    def _read_on(self, read: ReadList, habits: Habits) -> Steps[None]:
        """Fetch the next page, and those after it for as long as the list plainly goes on.

        It pauses each time that the pages read have doubled.
        """
        seen, number, repeats = set(read.keys), max(len(read.pages), 1), 0
        while page := (yield from self._fetcher.fetch(read.listing, number)):
            if not page.keys and (read.total or 0) > len(seen) + habits.lengths.longest // 2:
                page = yield from self._fetcher.insist(page)
            new = set(page.keys) - seen
            seen |= new
            number += 1
            repeats += 3 * len(new) < 2 * len(page.keys)
            is_counted = read.total is not None and read.total <= max(
                len(seen), number * (read.listing.size or 0)
            )
            if len(new) < habits.lengths.sure or is_counted or repeats or number.bit_count() == 1:
                return

    def _ways_to_show_whole(self, read: ReadList, habits: Habits) -> Iterator[Callable[[], Steps[object]]]:
        fetcher = self._fetcher
        everything = widest(fetcher.plan, read.listing.size)
        is_part = everything != read.listing
        if len(read.pages) == 1 and len(read.pages[0]) < habits.lengths.longest:
            yield self._measure
        if is_part and (len(read.pages) == 1 or read.total is not None):
            yield lambda: fetcher.first(everything)
        for sort in self._sorts_toward_last_row(read)[:2]:
            yield lambda sort=sort: self._look_by_sort(read, sort)  # type: ignore[misc]
        yield lambda: self._look_by_filter(read)
        if is_part and fetcher.can_page:
            yield lambda: self._show_depth(everything, len(read.pages))
        if len(read.pages) == 1:
            yield self._measure

    def _measure(self) -> Steps[None]:
        """Send a control that shows how many rows the shop adds on top of a page."""
        fetcher = self._fetcher
        longest = max((page for page in fetcher.pages.all if page.number == 0), key=len)
        if longest.listing.size is not None:
            yield from fetcher.first(replace(longest.listing, size=1))
        elif fetcher.can_page:
            yield from fetcher.fetch(longest.listing, 1)
        elif sorts := [sort for sort in single_sorts(fetcher.plan) if sort != longest.listing.sort]:
            yield from fetcher.first(replace(longest.listing, sort=sorts[0]))

    def _sorts_toward_last_row(self, read: ReadList) -> list[View]:
        """The shop's sorts, first those in which the list's last row should come early."""
        points = [point for page in read.pages for point in page.points]

        def rows_ahead(sort: View) -> float:
            ((index, descending),) = sort
            values, last = [point[index] for point in points if point[index] is not None], points[-1][index]
            if last is None or values == sorted(values, reverse=descending):
                return math.inf
            return sum(value == last or (value > last) == descending for value in values)

        return sorted(single_sorts(self._fetcher.plan), key=rows_ahead)

    def _look_by_sort(self, read: ReadList, sort: View) -> Steps[None]:
        """Read another sort of the list, from its end if pages can be jumped to."""
        fetcher, other = self._fetcher, replace(read.listing, sort=sort)
        numbers = range(len(read.pages))
        if fetcher.can_jump and (other.size is not None or not fetcher.plan.api.offset):
            numbers = numbers[::-1][:_PAGES_AT_END]
        for number in numbers:
            page = yield from fetcher.fetch(other, number)
            if page is not None and not page.keys and fetcher.habits().empties.skips_replies:
                page = yield from fetcher.insist(page)
            if page is None or page.keys == read.pages[number].keys or not self._may_be_cut_off(read):
                return

    def _look_by_filter(self, read: ReadList) -> Steps[None]:
        """Count the list's rows again, in parts that a range or a facet picks out."""
        fetcher, box = self._fetcher, read.listing.box
        points = [point for page in read.pages for point in page.points]
        ways = [
            cut.pieces(box) for cut in splits.medians(box, points) if box.space.axes[cut.index].kind != "text"
        ]
        for way in [
            *ways[:1],
            splits.by_bands(box, box),
            *splits.by_values(box),
            *splits.by_known_values(box, points),
        ]:
            parts = sorted(
                {part.reach for part in way if not part.is_empty} - {box},
                key=lambda part: (not part.holds(points[-1]), -len(part.among(points)), part.ranges),
            )
            for part in parts[:_MOST_PARTS]:
                other = replace(read.listing, box=part)
                number = 0 if read.total is not None else len(part.among(points)) // len(read.pages[0].keys)
                for earlier in range(0 if fetcher.can_jump else number):
                    yield from fetcher.fetch(other, earlier)
                yield from fetcher.fetch(other, number)
                if not self._may_be_cut_off(read):
                    return

    def _may_be_cut_off(self, read: ReadList) -> bool:
        return self.judge(read.listing)[1] is Flaw.MAY_BE_CUT_OFF

    def _show_depth(self, everything: Listing, pages: int) -> Steps[None]:
        """Look for rows at that depth in the longest list that there is."""
        numbers = sorted({0, pages - 1, pages}) if self._fetcher.can_jump else range(pages + 1)
        for number in numbers:
            page = yield from self._fetcher.fetch(everything, number)
            if page is None or not page.keys:
                return
        if self._fetcher.can_jump and pages > 1:
            yield from self._fetcher.fetch(everything, pages - 2)
