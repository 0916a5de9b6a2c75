"""The second step of a search: get a whole list for each box that is still open.

A box is read page by page. Where paging cannot get through it, it is split by a range, a band or a facet.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

from coi_middleware.proof.boxes.box import Box
from coi_middleware.proof.conclusion import left_open
from coi_middleware.proof.web.check_shop import unlisted
from coi_middleware.proof.web.list_ends import Flaw
from coi_middleware.proof.web.margins import filtered_as, shown_as, with_slack
from coi_middleware.proof.web.pages import Page
from coi_middleware.proof.web.phrases import MANY_MATCHES, without_ranges
from coi_middleware.proof.web.requests import Listing
from coi_middleware.search.boxes import reshaping, splits
from coi_middleware.search.boxes.fetcher import Fetcher, Steps
from coi_middleware.search.boxes.goal import Goal, is_dearer_than_listing, pages_in
from coi_middleware.search.boxes.reading import Reader

_FEW_PAGES = 3
_LITTLE_MORE = 1.3
_SMALLER = 0.67
_MOST_RESTARTS = 5
_MANY_FAILURES = 8


class Covering:
    def __init__(self, fetcher: Fetcher, goal: Goal) -> None:
        self._fetcher, self._goal = fetcher, goal
        self._reader = Reader(fetcher)
        self._failed: list[Box] = []
        """The boxes whose lists could not be shown whole."""
        self._restarts = 0

    def open_boxes(self, closed: Sequence[Box] | None = None) -> list[Box]:
        """What could hold a row that matters, by the filters' values, the best box first."""
        if closed is None:
            closed = self._seemingly_closed()
        boxes = map(self._part_that_matters, unlisted(self._fetcher.findings(), closed))
        return sorted((box for box in boxes if box), key=lambda box: self._shown(box).best)

    def unscouted(self) -> list[Box]:
        """What does not yet seem listed, by the values shown."""
        return [self._shown(box) for box in self.open_boxes()]

    def cover_next(self, boxes: list[Box]) -> Steps[bool]:
        """Cover the first box, or several at once where that is cheaper. False if it stays open."""
        findings = self._fetcher.findings()
        if findings.margins:
            # To read a short list again costs less than to ask for the strips around it.
            boxes_again = self.open_boxes(
                [read.listing.box for read in findings.whole if len(read.pages) > 2]
            )
            if len(boxes_again) == 1 and (yield from self.cover(boxes_again[0], is_afresh=True)):
                return True
        # While rows are lacking, every box matters. One that can only be asked for with the others takes them in.
        together = reshaping.hull(boxes)
        is_inseparable = any(self._askable(box) == self._askable(together) for box in boxes[1:])
        if (
            is_inseparable
            and self._goal.rival(findings.rows) is None
            and (yield from self._read(self._askable(together), together))
        ):
            return True
        known = findings.known.values()
        read_twice = len(reshaping.hull(boxes).among(known)) - sum(len(box.among(known)) for box in boxes)
        is_cheap = read_twice <= findings.habits.lengths.longest * (len(boxes) - 1)
        if is_cheap and reshaping.differ_on_one_axis(boxes) and (yield from self.list_together(boxes)):
            return True
        return (yield from self.cover(boxes[0]))

    def list_together(self, boxes: list[Box]) -> Steps[bool]:
        together = reshaping.hull(boxes)
        return (yield from self._finish_started_list(together)) or (
            yield from self._read(self._askable(together))
        )

    def cover(self, whole: Box, *, is_afresh: bool = False) -> Steps[bool]:
        margins = self._fetcher.findings().margins
        closed = [] if is_afresh else [with_slack(box, margins, -1) for box in self._seemingly_closed()]
        pieces = left_open([whole], (box for box in closed if not box.is_empty))
        wanted = [part for piece in pieces if (part := self._part_that_matters(piece))]
        if not wanted:
            return True
        box = reshaping.hull(wanted)
        if (yield from self._finish_started_list(box)):
            return True
        asked = self._askable(box)
        by_bands = splits.by_bands(box, asked)
        if by_bands and all(self._askable(piece) != asked for piece in by_bands):
            if pages_in(asked, self._fetcher) > _FEW_PAGES and not is_dearer_than_listing(self._fetcher):
                return (yield from self._cover_each(by_bands))
        if (yield from self._read(asked, box)):
            return True
        if self._part_that_matters(box) != box and self._restarts <= _MOST_RESTARTS:
            self._restarts += 1
            return (yield from self.cover(box, is_afresh=is_afresh))
        if self._fetcher.pages.all[-1].reply.partial:
            return False
        if (yield from self._list_without_ranges(asked)):
            return True
        for pieces in self._splits(box, asked):
            return (yield from self._cover_each(pieces))
        first = yield from self._fetcher.first(self._fetcher.listing(asked))
        return (yield from self._reader.read(first, is_last_resort=True))

    def settle_phrase(self, point: tuple[object, ...]) -> Steps[None]:
        """Find out whether a row matches the phrase, by a list that takes in rows which are known to."""
        findings = self._fetcher.findings()
        pages = (page for page in findings.habits.pages.all if page.is_in_scope and point in page.points)
        before = self._fetcher.spent
        for wider in self._wider_boxes(next(pages).box):
            first = yield from self._fetcher.first(self._fetcher.listing(wider))
            if self._fetcher.spent > before and not any(
                row.values == point for row in self._fetcher.findings().unsure_rows
            ):
                return
            yield from self._read(first.box)
            if not any(row.values == point for row in self._fetcher.findings().unsure_rows):
                return

    def do_without_ranges(self) -> Steps[None]:
        """Where a range's filter cannot be tested, read the list that needs none."""
        findings, fetcher = self._fetcher.findings(), self._fetcher
        if fetcher.can_page and len(findings.proving()) < len(findings.whole):
            yield from self._read(without_ranges(fetcher.plan))

    def _list_without_ranges(self, failed: Box) -> Steps[bool]:
        """Once ranges have failed for about as many requests as it takes, read the list that needs none."""
        fetcher, plain = self._fetcher, without_ranges(self._fetcher.plan)
        if not fetcher.can_page or not reshaping.range_axes(failed) or plain in self._failed:
            return False
        pages = pages_in(plain, fetcher)
        if math.isinf(pages) and len(self._failed) > _FEW_PAGES:
            yield from fetcher.first(fetcher.listing(plain))
            pages = pages_in(plain, fetcher)
        if pages > min(2 * fetcher.spent + _FEW_PAGES, fetcher.left) and len(self._failed) < _MANY_FAILURES:
            return False
        return (yield from self._read(plain))

    def _cover_each(self, pieces: list[Box]) -> Steps[bool]:
        is_covered = True
        for piece in sorted(pieces, key=lambda box: self._shown(box).best):
            is_covered &= yield from self.cover(piece)
        return is_covered

    def _finish_started_list(self, box: Box) -> Steps[bool]:
        """A list that is all but read is cheaper to finish than any other is to start."""
        findings = self._fetcher.findings()
        for listing in reversed(findings.flaws):
            first = findings.habits.pages.at(listing, 0)
            if (
                first
                and with_slack(listing.box, findings.margins, -1).covers(box)
                and findings.is_usable(listing.box)
                and self._is_nearly_read(first)
            ):
                if listing.box not in self._failed and self._is_on_topic(first):
                    if (yield from self._read_from(first)):
                        return True
        return False

    def _is_nearly_read(self, first: Page) -> bool:
        lengths, pages = (
            self._fetcher.findings().habits.lengths,
            len(self._fetcher.pages.lists[first.listing]),
        )
        if first.total is not None:
            return first.total <= (pages + 1) * lengths.longest
        return lengths.of(first) < lengths.longest

    def _read(self, asked: Box, box: Box | None = None) -> Steps[bool]:
        """`box` is the part of `asked` that is needed, if a first page might show that less of it is."""
        fetcher = self._fetcher
        if any(asked.covers(failed) for failed in self._failed):
            return False
        first = yield from fetcher.first(fetcher.listing(asked))
        if not first.keys and asked.among(self._fetcher.findings().known.values()):
            first = yield from fetcher.insist(first)
        for wider in self._wider_boxes(asked):
            if self._is_on_topic(first):
                break
            first = yield from fetcher.first(fetcher.listing(wider))
        if box is not None and self._has_shrunk(box, first):
            return False
        # A list with no range needs no margin.
        plain = reshaping.without_axes(first.box, self._fetcher.findings().margins)
        if (
            plain != first.box
            and pages_in(plain, fetcher) <= _LITTLE_MORE * pages_in(first.box, fetcher) < fetcher.left
        ):
            if (yield from self._read(plain)):
                return True
        is_whole = yield from self._read_from(first, box)
        if first.box in self._failed:
            self._failed.append(asked)
        return is_whole

    def _read_from(self, first: Page, box: Box | None = None) -> Steps[bool]:
        size = yield from self._reader.size_for_paging(first)
        if size != first.listing.size:
            self._fetcher.size = size
            first = yield from self._fetcher.first(replace(first.listing, size=size))

        def is_needless() -> bool:
            return box is not None and self._has_shrunk(box, first)

        is_whole = yield from self._reader.read(first, is_needless=is_needless)
        if not is_whole and not is_needless():
            self._failed.append(first.box)
        return is_whole

    def _has_shrunk(self, box: Box, first: Page) -> bool:
        """Whether the rows read so far have put so much of a list out of the running as to start a new one."""
        part, fetcher = self._part_that_matters(box), self._fetcher
        if part is None:
            return True
        read = [
            page
            for number in fetcher.pages.lists[first.listing]
            if (page := fetcher.pages.at(first.listing, number))
        ]
        points = first.box.among(point for page in read for point in page.points)
        if (
            part == box
            or not points
            or len(first) < fetcher.habits().lengths.sure
            or self._restarts >= _MOST_RESTARTS
        ):
            return False
        pages = pages_in(first.box, fetcher) if first.total else 2 * len(read) + _FEW_PAGES
        share = len(self._askable(part).among(points)) / len(points)
        return share < _SMALLER and (math.isinf(pages) or share * pages + 1 < pages - len(read))

    def _is_on_topic(self, page: Page) -> bool:
        """Where nothing matches, a shop may drop a filter or loosen the phrase, and list other goods."""
        findings = self._fetcher.findings()
        if page in findings.habits.strays.off_topic and not page.matching:
            return False
        return not page.keys or any(
            key in findings.known for key in findings.habits.strays.invited(page) or page.keys
        )

    def _wider_boxes(self, box: Box) -> Iterator[Box]:
        """Boxes around one that had no true match: with a known row, with many, and with no range."""
        plain = reshaping.without_axes(box, reshaping.range_axes(box))
        for count in (1, MANY_MATCHES):
            known = plain.among(self._fetcher.findings().known.values())
            if (wider := self._askable(reshaping.reaching(box, known, count))) != box:
                yield wider
            elif not known:
                yield plain
        yield plain

    def _splits(self, box: Box, asked: Box) -> Iterator[list[Box]]:
        """Ways to split the box. Those that leave no piece as hard as the whole come first."""
        findings = self._fetcher.findings()
        known = box.among(findings.known.values()) or asked.among(findings.known.values())
        ways = [cut.pieces(box) for cut in splits.medians(box, known)]
        ways = [splits.by_bands(box, asked), *ways, *splits.by_values(box), *splits.by_null(box)]
        ways = [[piece for piece in way if not piece.is_empty] for way in ways]
        ways = [way for way in ways if len(way) > 1]
        yield from (way for way in ways if all(self._askable(piece) != asked for piece in way))
        # What is left proves nothing of the rows with no value, but may show that they do not matter.
        if all(extent.has_values for extent in box.ranges):
            for way in ways:
                if all(
                    self._askable(piece) != asked or not all(one.has_values for one in piece.ranges)
                    for piece in way
                ):
                    yield way

    def _ignored_axes(self) -> set[int]:
        """The columns whose filters the shop has twice passed over, though it had rows that match."""
        findings, strikes = self._fetcher.findings(), Counter[int]()
        for page in findings.habits.strays.off_topic:
            if page.number == 0 and page.box.among(findings.known.values()):
                for index, extent in page.box.limits:
                    failing = sum(not extent.holds(point[index]) for point in page.points)
                    strikes[index] += page.box.space.axes[index].is_shown and 3 * failing > len(page.points)
        return {index for index, count in strikes.items() if count > 1}

    def _seemingly_closed(self) -> list[Box]:
        findings = self._fetcher.findings()
        empty = [
            listing
            for listing, flaw in findings.flaws.items()
            if flaw is Flaw.UNCONFIRMED and self.is_empty(listing)
        ]
        boxes = [*(read.listing.box for read in findings.whole), *(listing.box for listing in empty)]
        return [box for box in boxes if findings.is_usable(box)]

    def is_empty(self, listing: Listing) -> bool:
        first = self._fetcher.pages.at(listing, 0)
        return first is not None and not first.keys

    def _part_that_matters(self, box: Box) -> Box | None:
        findings = self._fetcher.findings()
        shown = self._goal.part_that_matters(self._shown(box), findings.rows)
        if shown is None or not findings.margins:
            return shown
        part = box.shared(filtered_as(shown, findings.margins))
        return None if part.is_empty else part

    def _shown(self, box: Box) -> Box:
        return shown_as(box, self._fetcher.findings().margins, self._fetcher.plan.wanted)

    def _askable(self, box: Box) -> Box:
        findings = self._fetcher.findings()
        lost = {index for index, gap in findings.gaps.items() if gap.loses_rows} | self._ignored_axes()
        box = reshaping.rounded_outward(with_slack(box, findings.margins, 1), findings.margins)
        return reshaping.with_plain_bounds(reshaping.without_axes(box, lost).reach)
