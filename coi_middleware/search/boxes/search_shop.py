"""The search of one table: narrow to the best rows, cover what is open, and test what the proof leans on."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from itertools import count

from coi_middleware.profile import Source
from coi_middleware.proof.boxes.box import Box, Point
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.rows import Row
from coi_middleware.proof.web.check_shop import evidence_against
from coi_middleware.proof.web.declarations import contradicted_by
from coi_middleware.proof.web.filter_tests import Test
from coi_middleware.proof.web.list_ends import Flaw, read_list
from coi_middleware.proof.web.requests import Listing
from coi_middleware.search.boxes import probes
from coi_middleware.search.boxes.covering import Covering
from coi_middleware.search.boxes.fetcher import Blocked, Contradicted, Fetcher, Steps
from coi_middleware.search.boxes.gauging import gauge_margin, sample_the_thick
from coi_middleware.search.boxes.goal import Goal
from coi_middleware.search.boxes.list_costs import is_dearer_than_listing
from coi_middleware.search.boxes.looking_again import look_again
from coi_middleware.search.boxes.narrowing import Narrowing
from coi_middleware.search.boxes.open_boxes import OpenBoxes
from coi_middleware.search.boxes.reading import ListReader
from coi_middleware.search.boxes.splits import column_order
from coi_middleware.search.boxes.terms import offered_part
from coi_middleware.search.loop import OutOfQueries

_PAGES_TO_SALVAGE = 10
_HOPELESS = 5
"""After so many incomplete replies in a row, no more are asked for."""


def search_shop(fetcher: Fetcher, goal: Goal, source: Source) -> Steps[None]:
    """Send requests until the checker has what it needs, or no request would help. Raises OutOfQueries."""
    doubted = set(fetcher.learned.doubted)
    while True:
        doubted |= {name for page in fetcher.pages.all for name in contradicted_by(page, fetcher.plan)}
        if not doubted <= fetcher.plan.doubted:
            fetcher.replan(ApiPlan(fetcher.plan.statement, fetcher.plan.doubted | doubted))
        try:
            yield from _Search(fetcher, goal, source).run()
        except Contradicted as contradicted:
            doubted |= contradicted.names
        except Blocked:
            return
        else:
            return


class _Search:
    def __init__(self, fetcher: Fetcher, goal: Goal, source: Source) -> None:
        self._fetcher, self._goal, self._source = fetcher, goal, source
        self._boxes, self._covering = OpenBoxes(fetcher, goal), Covering(fetcher, goal)
        self._given_up: list[Box] = []
        self._gauged: set[int] = set()
        self._sampled: set[int] = set()
        self._is_thrifty = True

    def run(self) -> Steps[None]:
        fetcher = self._fetcher
        try:
            if not self._is_proved():
                yield from Narrowing(fetcher, self._fetcher.findings(), self._goal).run(is_thrifty=True)
            yield from self._finish(
                self._gauge_margins,
                self._cover,
                self._settle_phrase,
                self._settle_advertisements,
                self._test_filters,
                self._confirm,
                self._covering.do_without_ranges,
            )
            if not self._is_proved():
                yield from self._salvage()
        except OutOfQueries:
            # The last requests go to the tests, without which not even the first rows are certified.
            fetcher.reserve = 0
            yield from self._finish(self._test_filters, self._confirm, self._cover, self._settle_phrase)
            if not self._is_proved():
                yield from self._salvage()
                raise

    def _finish(self, *steps: Callable[[], Steps[None]]) -> Steps[None]:
        """Take the first step that has something to do, until none has."""
        while not self._is_proved() and not evidence_against(self._fetcher.findings(), self._source):
            before = (self._fetcher.spent, len(self._given_up))
            for step in steps:
                yield from step()
                if before != (self._fetcher.spent, len(self._given_up)):
                    break
            else:
                return

    def _is_proved(self) -> bool:
        return not self._boxes.unproved() and not self._unsure_rows() and not self._doubtful_rows()

    def _unsure_rows(self) -> list[Point]:
        findings = self._fetcher.findings()
        rival = self._goal.rival(findings.rows)
        return [row.values for row in findings.unsure_rows if rival is None or row.rank < rival]

    def _doubtful_rows(self) -> list[Row]:
        """Those that may be advertisements, and that the answer cannot do without."""
        findings, goal = self._fetcher.findings(), self._goal
        if not findings.doubtful:
            return []
        rival = goal.rival(findings.rows)
        sure_rival = goal.rival([row for row in findings.rows if row.identity not in findings.doubtful])
        rows = (row for row in findings.doubtful_rows if rival is None or row.rank <= rival)
        return [row for row in rows if sure_rival is None or row.rank < sure_rival]

    def _gauge_margins(self) -> Steps[None]:
        for index, margin in self._fetcher.findings().margins.items():
            if margin.is_wide and not margin.is_declared and index not in self._gauged:
                self._gauged.add(index)
                yield from gauge_margin(index, self._fetcher)

    def _cover(self) -> Steps[None]:
        fetcher, before = self._fetcher, self._fetcher.spent
        boxes = [box for box in self._boxes.unlisted() if not any(one.covers(box) for one in self._given_up)]
        if not boxes or sum(page.reply.partial for page in fetcher.pages.all[-_HOPELESS:]) == _HOPELESS:
            return
        if self._is_thrifty and is_dearer_than_listing(fetcher):
            if (yield from self._covering.list_together(boxes)) and fetcher.spent > before:
                return
            self._is_thrifty = False  # Listing does not work here, so the narrowing may go on after all.
        else:
            is_covered = yield from self._covering.cover_next(boxes)
            if not is_covered or fetcher.spent == before:
                self._given_up.append(boxes[0])
        if not self._given_up and not fetcher.findings().margins and self._boxes.unlisted():
            yield from Narrowing(fetcher, fetcher.findings(), self._goal).run(is_thrifty=self._is_thrifty)
        if fetcher.spent == before and boxes[0] not in self._given_up:
            yield from self._cover()

    def _settle_phrase(self) -> Steps[None]:
        for point in self._unsure_rows()[:1]:
            yield from self._covering.settle_phrase(point)

    def _settle_advertisements(self) -> Steps[None]:
        before = self._fetcher.spent
        for row in self._doubtful_rows():
            yield from look_again(row, self._fetcher, self._boxes)
            if self._fetcher.spent > before:
                return

    def _test_filters(self) -> Steps[None]:
        findings, fetcher, unproved = self._fetcher.findings(), self._fetcher, self._boxes.unproved()
        boxes = [read.listing.box for read in findings.whole if findings.is_usable(read.listing.box)]
        lacking = [
            one for box in boxes if any(map(box.meets, unproved)) for one in findings.tests.lacking(box)
        ]
        # An empty list will need this test too, and the rows that it brings help to confirm the list.
        for listing in self._unconfirmed():
            lacking += [one for one in findings.tests.lacking(listing.box) if one.test is Test.WORKS]
        for index in {one.axis for one in lacking if one.test is Test.ACROSS} - self._sampled:
            self._sampled.add(index)
            before = fetcher.spent
            yield from sample_the_thick(index, fetcher)
            if fetcher.spent > before:
                return
        for untested in probes.in_useful_order(lacking, fetcher):
            for listing in probes.probes_for(untested, findings, fetcher):
                before = fetcher.spent
                page = yield from fetcher.first(listing)
                # If a known row has not come back, that is a finding once the list is shown to be whole.
                has_failed = fetcher.spent == before and untested.test is not Test.ACROSS
                if not page.keys and page.box.among(findings.known.values()):
                    yield from fetcher.insist(page)
                elif has_failed and page.is_in_scope and len(page.keys) < findings.habits.lengths.longest:
                    yield from ListReader(fetcher).read(page)
                elif untested.test is Test.ACROSS:
                    yield from probes.read_further(page, untested.axis, fetcher)
                if fetcher.spent > before:
                    return
        if lacking and not fetcher.pages.all[-1].keys:
            yield from fetcher.see_rows()

    def _unconfirmed(self) -> list[Listing]:
        """The lists that the proof needs, and that end in a reply with no rows."""
        flaws, unproved = self._fetcher.findings().flaws, self._boxes.unproved()
        waiting = (listing for listing, flaw in flaws.items() if flaw is Flaw.UNCONFIRMED)
        return [listing for listing in waiting if any(map(listing.box.meets, unproved))]

    def _confirm(self) -> Steps[None]:
        fetcher, listings = self._fetcher, self._unconfirmed()
        # One list with rows in it can stand for several empty ones.
        for box in self._boxes.short_lists_around([listing.box for listing in listings]):
            if not fetcher.was_asked(fetcher.listing(box)):
                yield from ListReader(fetcher).read((yield from fetcher.first(fetcher.listing(box))))
                return
        for listing in listings[:1]:
            yield from fetcher.insist(read_list(listing, fetcher.habits()).after[-1])

    def _salvage(self) -> Steps[None]:
        """With no proof to be had, the sorted list may still hold rows that the answer lacks."""
        if self._goal.cut and not self._boxes.unlisted():
            return  # Only a test is lacking, which another search of the statement may yet supply.
        fetcher, seen = self._fetcher, set[Hashable]()
        plan = fetcher.plan
        listing = fetcher.listing(plan.wanted.reach, offered_part(column_order(plan.space.keys), plan))
        is_hopeless = bool(evidence_against(self._fetcher.findings(), self._source))
        for number in count():
            page = yield from fetcher.fetch(listing, number)
            if page is None or not page.matching - seen:
                return
            seen |= page.matching
            has_enough = self._goal.rival(self._fetcher.findings().rows) is not None
            if has_enough and (is_hopeless or page.reply.partial or number + 1 >= _PAGES_TO_SALVAGE):
                return
