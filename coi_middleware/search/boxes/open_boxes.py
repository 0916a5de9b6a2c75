"""What is still to be listed. Under a margin, these boxes are of the values that the filters compare."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from coi_middleware.proof.boxes.box import Box
from coi_middleware.proof.conclusion import left_open
from coi_middleware.proof.rows import Rank
from coi_middleware.proof.web.check_shop import unlisted
from coi_middleware.proof.web.list_ends import Flaw
from coi_middleware.proof.web.margins import filtered_as, shown_as, with_slack
from coi_middleware.proof.web.requests import Listing
from coi_middleware.search.boxes import reshaping
from coi_middleware.search.boxes.fetcher import Fetcher
from coi_middleware.search.boxes.goal import Goal

_NOT_FEW = 5
"""Some shops drop a filter that fewer rows pass."""


class OpenBoxes:
    def __init__(self, fetcher: Fetcher, goal: Goal) -> None:
        self._fetcher, self._goal = fetcher, goal

    def outside(self, closed: Sequence[Box]) -> list[Box]:
        """What could hold a row that matters, and lies in none of these lists. The best box comes first."""
        parts = map(self.part_that_matters, unlisted(self._fetcher.findings(), closed))
        return sorted((box for box in parts if box), key=self.best_rank)

    def unlisted(self) -> list[Box]:
        """What does not even seem listed."""
        return self.outside(self._seemingly_closed())

    def unproved(self) -> list[Box]:
        """That, and what lies only in lists that the checker does not yet accept."""
        if self._goal.is_scouting:
            return self.unlisted()
        findings = self._fetcher.findings()
        return self.outside(findings.closed_by(findings.proving()))

    def unlisted_parts(self, box: Box) -> list[Box]:
        margins = self._fetcher.findings().margins
        closed = [with_slack(one, margins, -1) for one in self._seemingly_closed()]
        pieces = left_open([box], (one for one in closed if not one.is_empty))
        return [part for part in map(self.part_that_matters, pieces) if part]

    def part_that_matters(self, box: Box) -> Box | None:
        findings = self._fetcher.findings()
        shown = self._goal.part_that_matters(self.shown(box), findings.rows)
        if shown is None or not findings.margins:
            return shown
        part = box.shared(filtered_as(shown, findings.margins))
        return None if part.is_empty else part

    def shown(self, box: Box) -> Box:
        """The values that the box's rows may show."""
        return shown_as(box, self._fetcher.findings().margins, self._fetcher.plan.wanted)

    def best_rank(self, box: Box) -> Rank:
        return self.shown(box).best

    def askable(self, box: Box) -> Box:
        """The box to ask for, so that its list covers this one."""
        findings = self._fetcher.findings()
        useless = {index for index, gap in findings.gaps.items() if gap.loses_rows} | self._ignored_axes()
        box = reshaping.rounded_outward(with_slack(box, findings.margins, 1), findings.margins)
        return reshaping.with_plain_bounds(reshaping.without_axes(box, useless).reach)

    def short_lists_around(self, empty: list[Box]) -> Iterator[Box]:
        """Boxes that take in several of these in a line and a few known rows, but nothing unlisted."""
        findings = self._fetcher.findings()
        known, room = list(findings.known.values()), findings.habits.lengths.sure - 1
        for box in empty:
            in_line = [other for other in empty if reshaping.differ_on_one_axis([box, other])]
            if not in_line or not reshaping.differ_on_one_axis([box, *in_line]):
                continue
            together = reshaping.hull([box, *in_line])
            along = [index for index, extent in enumerate(together.ranges) if extent != box.ranges[index]]
            if not together.among(known):
                together = reshaping.reaching(
                    together, reshaping.without_axes(together, along).among(known), 1
                )
            is_listed = not left_open([together], self._seemingly_closed())
            if is_listed and 0 < len(together.among(known)) <= room:
                yield together.reach

    def _seemingly_closed(self) -> list[Box]:
        """The whole lists, tested or not, and the empty ones that have yet to be confirmed."""
        findings = self._fetcher.findings()
        listings = [read.listing for read in findings.whole]
        for listing, flaw in findings.flaws.items():
            if flaw is Flaw.UNCONFIRMED and self._is_empty(listing):
                listings.append(listing)
        return [listing.box for listing in listings if findings.is_usable(listing.box)]

    def _is_empty(self, listing: Listing) -> bool:
        first = self._fetcher.pages.at(listing, 0)
        return first is not None and not first.keys

    def _ignored_axes(self) -> set[int]:
        """The columns whose filters the shop has twice passed over, though it had many rows that match."""
        findings, strikes = self._fetcher.findings(), Counter[int]()
        for page in findings.habits.strays.off_topic:
            if page.number == 0 and len(page.box.among(findings.known.values())) >= _NOT_FEW:
                for index, extent in page.box.limits:
                    failing = sum(not extent.holds(point[index]) for point in page.points)
                    strikes[index] += page.box.space.axes[index].is_shown and 3 * failing > len(page.points)
        return {index for index, count in strikes.items() if count > 1}
