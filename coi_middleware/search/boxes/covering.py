"""The second step of a search: get a whole list for each box that is still open.

A box is read page by page. Where paging cannot get through it, it is split by a range, a band or a facet.
"""

from __future__ import annotations

import math

from coi_middleware.proof.boxes.box import Box, Point
from coi_middleware.proof.web.phrases import without_ranges
from coi_middleware.search.boxes import reshaping, splits
from coi_middleware.search.boxes.box_lister import BoxLister
from coi_middleware.search.boxes.fetcher import Fetcher, Steps
from coi_middleware.search.boxes.goal import Goal
from coi_middleware.search.boxes.list_costs import is_dearer_than_listing, pages_in
from coi_middleware.search.boxes.open_boxes import OpenBoxes

_FEW_PAGES = 3
_MANY_FAILURES = 8
_MANY_REQUESTS = 20


class Covering:
    def __init__(self, fetcher: Fetcher, goal: Goal) -> None:
        self._fetcher, self._goal = fetcher, goal
        self._boxes = OpenBoxes(fetcher, goal)
        self._lister = BoxLister(fetcher, self._boxes)

    def cover_next(self, boxes: list[Box]) -> Steps[bool]:
        """Cover the first box, or several at once where that is cheaper. False if it stays open."""
        findings, askable = self._fetcher.findings(), self._boxes.askable
        if findings.margins:
            # To read a short list again costs less than to ask for the strips around it.
            long_lists = [read.listing.box for read in findings.whole if len(read.pages) >= _FEW_PAGES]
            afresh = self._boxes.outside(long_lists)
            if len(afresh) == 1 and (yield from self._cover(afresh[0])):
                return True
        # While rows are lacking, every box matters. One of them, such as the rows with no value, may only
        # be had together with all the others.
        together = reshaping.hull(boxes)
        is_short_of_rows = self._goal.rival(findings.rows) is None
        is_inseparable = is_short_of_rows and any(askable(box) == askable(together) for box in boxes[1:])
        if is_inseparable and (yield from self._lister.read(askable(together), together)):
            return True
        if self._is_one_stretch(boxes) and (yield from self.list_together(boxes)):
            return True
        return (yield from self._cover_each(boxes[:1]))

    def list_together(self, boxes: list[Box]) -> Steps[bool]:
        together = reshaping.hull(boxes)
        if (yield from self._lister.finish_started_list(together)):
            return True
        return (yield from self._lister.read(self._boxes.askable(together)))

    def settle_phrase(self, point: Point) -> Steps[None]:
        """Find out whether a row matches the phrase, by a list that takes in rows which are known to."""
        fetcher = self._fetcher

        def is_settled() -> bool:
            return all(row.values != point for row in fetcher.findings().unsure_rows)

        listed_on = next(page for page in fetcher.pages.all if page.is_in_scope and point in page.points)
        for wider in self._lister.wider_boxes(listed_on.box):
            first = yield from fetcher.first(fetcher.listing(wider))
            if not is_settled():
                yield from self._lister.read(first.box)
            if is_settled():
                return

    def do_without_ranges(self) -> Steps[None]:
        """Where a range's filter cannot be tested, read the list that needs none."""
        findings, fetcher = self._fetcher.findings(), self._fetcher
        is_untested = any(findings.tests.lacking(read.listing.box) for read in findings.whole)
        if fetcher.can_page and (is_untested or len(findings.proving()) < len(findings.whole)):
            yield from self._lister.read(without_ranges(fetcher.plan))

    def _is_one_stretch(self, boxes: list[Box]) -> bool:
        """Whether the boxes lie along one column, with less than a page of rows between each two."""
        findings = self._fetcher.findings()
        known = findings.known.values()
        between = len(reshaping.hull(boxes).among(known)) - sum(len(box.among(known)) for box in boxes)
        is_near = between <= findings.habits.lengths.longest * (len(boxes) - 1)
        return is_near and reshaping.differ_on_one_axis(boxes)

    def _cover_each(self, pieces: list[Box]) -> Steps[bool]:
        """The best piece comes first, since its rows may put the others out of the running."""
        is_covered = True
        for piece in sorted(pieces, key=self._boxes.best_rank):
            if parts := self._boxes.unlisted_parts(piece):
                is_covered &= yield from self._cover(reshaping.hull(parts))
        return is_covered

    def _cover(self, box: Box) -> Steps[bool]:
        """The ways to cover a box, in the order in which they are tried."""
        fetcher, lister, asked = self._fetcher, self._lister, self._boxes.askable(box)
        if (yield from lister.finish_started_list(box)):
            return True
        by_bands = splits.by_bands(box, asked)
        is_long = pages_in(asked, fetcher) > _FEW_PAGES and not is_dearer_than_listing(fetcher)
        if is_long and by_bands and self._narrows_all(by_bands, asked):
            return (yield from self._cover_each(by_bands))
        if (yield from lister.read(asked, box)):
            return True
        if asked in lister.failed and (yield from self._list_without_ranges(asked)):
            return True
        smaller = self._boxes.part_that_matters(box)
        if smaller != box and lister.may_restart():
            return smaller is None or (yield from self._cover(smaller))
        if fetcher.pages.all[-1].reply.partial:
            return False
        if (yield from self._list_without_ranges(asked)):
            return True
        if pieces := self._split(box, asked):
            return (yield from self._cover_each(pieces))
        first = yield from fetcher.first(fetcher.listing(asked))
        return (yield from lister.reader.read(first, is_last_resort=True))

    def _list_without_ranges(self, failed: Box) -> Steps[bool]:
        """Once ranges have failed for about as many requests as it takes, read the list that needs none."""
        fetcher, plain, failures = self._fetcher, without_ranges(self._fetcher.plan), self._lister.failed
        if not fetcher.can_page or not reshaping.range_axes(failed) or plain in failures:
            return False
        has_cost_much = len(failures) > _FEW_PAGES or fetcher.spent > _MANY_REQUESTS
        if math.isinf(pages_in(plain, fetcher)) and has_cost_much:
            yield from fetcher.first(fetcher.listing(plain))  # Its total tells the cost.
        is_cheap = pages_in(plain, fetcher) <= min(2 * fetcher.spent + _FEW_PAGES, fetcher.left)
        return (is_cheap or len(failures) >= _MANY_FAILURES) and (yield from self._lister.read(plain))

    def _split(self, box: Box, asked: Box) -> list[Box]:
        """Pieces of the box that are each easier than the whole. Empty if there are none."""
        points = self._fetcher.findings().known.values()
        known = box.among(points) or asked.among(points)
        ways = [splits.by_bands(box, asked), *(cut.pieces(box) for cut in splits.medians(box, known))]
        ways += [*splits.by_values(box), *splits.by_null(box)]
        ways = [[piece for piece in way if not piece.is_empty] for way in ways]
        ways = [way for way in ways if len(way) > 1]
        for way in ways:
            if self._narrows_all(way, asked):
                return way
        # Any other split proves nothing of the rows with no value, but may show that they do not matter.
        for way in ways if _has_values(box) else ():
            if self._narrows_all([piece for piece in way if _has_values(piece)], asked):
                return way
        return []

    def _narrows_all(self, pieces: list[Box], asked: Box) -> bool:
        return all(self._boxes.askable(piece) != asked for piece in pieces)


def _has_values(box: Box) -> bool:
    return all(extent.has_values for extent in box.ranges)
