"""What the narrowing remembers of the pages, to guess by. It takes a page that looks complete to be so."""

from __future__ import annotations

import math
from bisect import insort
from collections.abc import Hashable
from operator import attrgetter

from coi_middleware.proof.boxes.box import Box, Point, View
from coi_middleware.proof.rows import Row
from coi_middleware.proof.web.findings import Findings
from coi_middleware.proof.web.page_lengths import sure_length
from coi_middleware.proof.web.pages import Page
from coi_middleware.proof.web.phrases import phrase_matches
from coi_middleware.search.boxes.fetcher import Fetcher, Steps
from coi_middleware.search.boxes.samples import Sample


class SeenRows:
    def __init__(self, fetcher: Fetcher, findings: Findings) -> None:
        self.fetcher, self.plan = fetcher, fetcher.plan
        self.points: dict[Hashable, Point] = dict(findings.known)
        self.rows: list[Row] = list(findings.rows)
        self.complete: list[Box] = [read.listing.box for read in findings.whole]
        self.full: list[Box] = []
        self.samples: list[Sample] = []
        self.empty_pages = 0
        """How many of the latest boxes in a row had nothing in them."""
        self.longest = findings.habits.lengths.longest
        self.has_leaks = any(margin.is_wide for margin in findings.margins.values())
        """Whether a filter is plainly off, so that its pages will need a margin."""
        self._sure = findings.habits.lengths.sure
        self._uninvited: list[int] = []
        self._has_phrase = any(field.column.phrase for field in self.plan.phrases)
        self._looked_at: set[Page] = set()

    @property
    def room(self) -> int:
        """The most rows of its own box that a complete page can hold, beside those that come uninvited."""
        return max(self._usable_length() - 1 - min(self._uninvited[-3:], default=0), 0)

    def within(self, box: Box) -> list[Point]:
        return box.among(self.points.values())

    def is_closed(self, box: Box) -> bool:
        return any(complete.covers(box) for complete in self.complete)

    def is_crowded(self, box: Box) -> bool:
        """Whether the box's page is sure not to be complete."""
        return any(box.covers(full) for full in self.full) or len(self.within(box)) > self.room

    def sample_for(self, box: Box) -> Sample | None:
        return next((sample for sample in reversed(self.samples) if sample.page.box.covers(box)), None)

    def look(self, box: Box, view: View = (), number: int = 0) -> Steps[Page | None]:
        """Fetch a page for the sake of its rows."""
        listing = self.fetcher.listing(box, view)
        page = yield from (self.fetcher.fetch(listing, number) if number else self.fetcher.first(listing))
        if page is not None and not page.keys and (not self.points or (number == 0 and self.within(box))):
            page = yield from self.fetcher.insist(page)
        if page is None or page in self._looked_at:
            return page
        self._looked_at.add(page)
        before = len(self.points)
        self._take_rows(page)
        is_short = self.seems_complete(page)
        self.empty_pages = 0 if page.matching & self.points.keys() else self.empty_pages + 1
        if view or not (is_short or number):
            fresh = page.box.among(list(self.points.values())[before:])
            self.samples.append(Sample(page, fresh, len(self.within(page.box)), is_short))
        return page

    def close(self, box: Box, worth_paging: float) -> Steps[Page]:
        """Ask for a box without a sort, and remember whether it seems complete.

        If its total is at most `worth_paging`, its further pages are read too.
        """
        page = yield from self.look(box)
        assert page is not None
        if self.seems_complete(page):
            self.complete.append(box)
            self._uninvited.append(min(len(page.keys) - len(page.matching), len(page.keys) // 2, 10))
        elif (page.total or math.inf) <= worth_paging and (yield from self._read_on(box, page)):
            self.complete.append(box)
        else:
            self.full.append(box)
        return page

    def _read_on(self, box: Box, first: Page) -> Steps[bool]:
        """Whether paging brings as many rows as the total says."""
        total, keys = first.total or 0, set(first.keys)
        counts_further = any((page.reply.total or 0) > total for page in self._looked_at)
        if (
            first.reply.partial
            or not counts_further
            or len(first.keys) != (first.listing.size or self.longest)
        ):
            return False
        for number in range(1, math.ceil(total / len(first.keys))):
            page = yield from self.look(box, number=number)
            if page is None or not keys.isdisjoint(page.keys):
                return False
            keys.update(page.keys)
        return len(keys) == total

    def seems_complete(self, page: Page) -> bool:
        if page.reply.partial or page.reply.status not in (None, 404, 410):
            return False
        # A shop that finds nothing may list something else instead.
        if not page.matching & self.points.keys() and not self.within(page.box) and not self.has_leaks:
            return True
        total, length = page.total, len(page.keys)
        if total is not None:
            counts_further = any((one.reply.total or 0) > total for one in self._looked_at)
            if total > self.longest or (counts_further and total <= length):
                # The total may count pinned rows too, and they push no row off a page that has room left.
                return total <= len(page.matching) or total <= length < self.longest
        is_only_list = len(self._looked_at) <= 2 and length == self.longest and not self.fetcher.can_page
        return (length < self._usable_length() or is_only_list) and length < (page.listing.size or math.inf)

    def _usable_length(self) -> int:
        """A total or a next link vouches for a page that is only a little short. Else that takes requests."""
        if self.plan.api.total or self.plan.api.next:
            return self.longest
        return min(self._sure, -(-3 * self.longest // 4)) if self.fetcher.can_page else self._sure

    def _take_rows(self, page: Page) -> None:
        pages = self.fetcher.pages
        self.longest = max(self.longest, len(page.keys))
        self._sure = max(self._sure, sure_length(page, pages))
        records = dict(zip(page.keys, page.records, strict=True))
        if self._has_phrase or len(page.matching) < len(records):
            strays = self.fetcher.habits().strays
            self.has_leaks |= (
                sum(abs(leak.shown - leak.bound) > abs(leak.bound) / 50 for leak in strays.leaks) > 1
            )
            if matches := phrase_matches(pages, strays):
                served = (one for one in pages.all if one.is_in_scope)
                everything = (pair for one in served for pair in zip(one.keys, one.records, strict=True))
                records = {key: record for key, record in everything if key in matches.sure}
        new = {key: record for key, record in records.items() if key not in self.points}
        self.points |= {key: record[: len(self.plan.axes)] for key, record in new.items()}
        for row in self.plan.rows(list(new.values())):
            insort(self.rows, row, key=attrgetter("rank"))
