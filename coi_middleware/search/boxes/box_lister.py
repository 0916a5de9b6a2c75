"""Getting one whole list that covers a box: a list already begun, the box's own, or a wider one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from coi_middleware.proof.boxes.box import Box
from coi_middleware.proof.web.list_ends import Flaw
from coi_middleware.proof.web.margins import with_slack
from coi_middleware.proof.web.pages import Page
from coi_middleware.proof.web.phrases import MANY_MATCHES
from coi_middleware.search.boxes import reshaping
from coi_middleware.search.boxes.fetcher import Fetcher, Steps
from coi_middleware.search.boxes.list_costs import is_dearer_than_listing, pages_in
from coi_middleware.search.boxes.open_boxes import OpenBoxes
from coi_middleware.search.boxes.reading import ListReader

_LITTLE_MORE = 1.3
"""A list with no range needs no margin, and is preferred up to this many times the cost."""
_LONG = 2
_MUCH_SMALLER = 0.67
_MOST_RESTARTS = 5
"""Where the worst rows come first, every page shrinks the box a little. That must not go on for ever."""


class BoxLister:
    def __init__(self, fetcher: Fetcher, boxes: OpenBoxes) -> None:
        self._fetcher, self._boxes = fetcher, boxes
        self.reader = ListReader(fetcher)
        self.failed: list[Box] = []
        """The boxes whose lists could not be shown whole."""
        self._restarts = 0

    def finish_started_list(self, box: Box) -> Steps[bool]:
        """A list that is all but read is cheaper to finish than any other is to start."""
        findings = self._fetcher.findings()
        for listing in reversed(findings.flaws):
            first = self._fetcher.pages.at(listing, 0)
            if first is None or listing.box in self.failed or not findings.is_usable(listing.box):
                continue
            is_of_use = with_slack(listing.box, findings.margins, -1).covers(box) and self._is_on_topic(first)
            if is_of_use and self._is_nearly_read(first) and (yield from self._read_from(first)):
                return True
        return False

    def read(self, asked: Box, needed: Box | None = None) -> Steps[bool]:
        """Whether the list proved whole. It is broken off if its rows make the `needed` part much smaller."""
        fetcher = self._fetcher
        if self._is_hopeless(asked):
            return False
        first = yield from self._first_page_on_topic(asked)
        if needed is not None and self._has_shrunk(needed, first):
            return False
        if needed is not None and (together := self._instead_of_long_part(first.box)):
            return (yield from self.read(self._boxes.askable(together), together))
        plain = reshaping.without_axes(first.box, fetcher.findings().margins)
        limit = _LITTLE_MORE * pages_in(first.box, fetcher)
        is_plain_better = plain != first.box and pages_in(plain, fetcher) <= limit < fetcher.left
        if is_plain_better and (yield from self.read(plain)):
            return True
        is_whole = yield from self._read_from(first, needed)
        if first.box in self.failed:
            self.failed.append(asked)
        return is_whole

    def may_restart(self) -> bool:
        """Count one more start with a smaller box, if any are left."""
        self._restarts += 1
        return self._restarts <= _MOST_RESTARTS + 1

    def wider_boxes(self, box: Box) -> Iterator[Box]:
        """Boxes around one that had no true match: with a known row, with many, and with no range."""
        plain = reshaping.without_axes(box, reshaping.range_axes(box))
        for count in (1, MANY_MATCHES):
            known = plain.among(self._fetcher.findings().known.values())
            if (wider := self._boxes.askable(reshaping.reaching(box, known, count))) != box:
                yield wider
            elif not known:
                yield plain
        yield plain

    def _is_hopeless(self, asked: Box) -> bool:
        """A list fails if a part of it did, unless rows that leak past a range may have been the cause."""
        flaws = self._fetcher.findings().flaws
        parts = [failed for failed in self.failed if asked.covers(failed)]
        disordered = {listing.box for listing, flaw in flaws.items() if flaw is Flaw.REPEATS_ROWS}
        may_do_better = (
            asked not in parts and not reshaping.range_axes(asked) and disordered.issuperset(parts)
        )
        return bool(parts) and not may_do_better

    def _instead_of_long_part(self, part: Box) -> Box | None:
        """All that is open, if the search would turn to listing that once it had read this part of it."""
        fetcher, pages = self._fetcher, pages_in(part, self._fetcher)
        if fetcher.findings().margins or not _LONG < pages < math.inf or self.failed:
            return None
        if not is_dearer_than_listing(fetcher, ahead=pages) or not (boxes := self._boxes.unlisted()):
            return None
        together = reshaping.hull(boxes)
        wider = self._boxes.askable(together)
        return together if wider.covers(part) and not part.covers(wider) else None

    def _first_page_on_topic(self, asked: Box) -> Steps[Page]:
        fetcher = self._fetcher
        first = yield from fetcher.first(fetcher.listing(asked))
        if not first.keys and asked.among(fetcher.findings().known.values()):
            first = yield from fetcher.insist(first)
        for wider in self.wider_boxes(asked):
            if self._is_on_topic(first):
                break
            first = yield from fetcher.first(fetcher.listing(wider))
        return first

    def _is_on_topic(self, page: Page) -> bool:
        """Where nothing matches, a shop may drop a filter or loosen the phrase, and list other goods."""
        findings = self._fetcher.findings()
        strays = findings.habits.strays
        if page in strays.off_topic and not page.matching:
            return False
        return not page.keys or any(key in findings.known for key in strays.invited(page) or page.keys)

    def _is_nearly_read(self, first: Page) -> bool:
        lengths = self._fetcher.habits().lengths
        if first.total is None:
            return lengths.of(first) < lengths.longest and not lengths.drops_rows
        pages_read = len(self._fetcher.pages.lists[first.listing])
        return first.total <= (pages_read + 1) * lengths.longest

    def _read_from(self, first: Page, needed: Box | None = None) -> Steps[bool]:
        size = yield from self.reader.size_for_paging(first)
        if size != first.listing.size:
            self._fetcher.size = size
            first = yield from self._fetcher.first(replace(first.listing, size=size))

        def is_needless() -> bool:
            return needed is not None and self._has_shrunk(needed, first)

        is_whole = yield from self.reader.read(first, is_needless=is_needless)
        if not is_whole and not is_needless():
            self.failed.append(first.box)
        return is_whole

    def _has_shrunk(self, needed: Box, first: Page) -> bool:
        """Whether the rows read so far put so much of a list out of the running as to start a new one."""
        part, fetcher = self._boxes.part_that_matters(needed), self._fetcher
        if part is None:
            return True
        is_short = len(first) < fetcher.habits().lengths.sure
        if part == needed or is_short or self._restarts >= _MOST_RESTARTS:
            return False
        read = [replies[-1] for replies in fetcher.pages.lists[first.listing].values()]
        points = first.box.among(point for page in read for point in page.points)
        share = len(self._boxes.askable(part).among(points)) / len(points) if points else 1.0
        # With no total, the list is taken to go on for a little longer than it has.
        pages = pages_in(first.box, fetcher) if first.total else 2 * len(read) + 3
        return share < _MUCH_SMALLER and (math.isinf(pages) or share * pages + 1 < pages - len(read))
