"""Whether a page's faults have an innocent cause.

A row at 60 came ahead of one at 50. Perhaps it was promoted, and perhaps the shop's index has it at 45. An
old price is one number, so it betrays itself: the filter lets that row through before the other, and the
opposite sort turns the pair round. A promoted row is filtered by its own price, and comes first both ways.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

from coi_middleware.auditing.live.result import Cause
from coi_middleware.auditing.live.shop.steps import AuditSteps
from coi_middleware.proof.boxes.axes import Range
from coi_middleware.proof.rows import Row
from coi_middleware.proof.web.pages import Page
from coi_middleware.proof.web.requests import Listing
from coi_middleware.search.boxes.terms import offered_part

_NEAR, _WIDE, _FAR = 0.01, 0.6, 0.75
_TIGHTER = (0.01, 0.1, 0.2, 0.3, 0.45)
"""As shares of the value. A filter on the price before tax needs the later ones."""
_MOST_PAGES, _FEW_PAGES = 30, 3


def worst_pair(shown: Sequence[Row], best: Sequence[Row], keys: int) -> tuple[Row, Row] | None:
    """The row shown that passed the most better ones, and the best of those."""
    worst: tuple[Row, list[Row]] | None = None
    for place, row in enumerate(shown):
        ahead = {one.identity for one in shown[:place]}
        passed = [one for one in best if one.rank[:keys] < row.rank[:keys] and one.identity not in ahead]
        if passed and (worst is None or len(passed) > len(worst[1])):
            worst = row, passed
    return worst and (worst[0], worst[1][0])


def opposite_of(listing: Listing, steps: AuditSteps) -> Listing | None:
    sort = tuple((index, not descending) for index, descending in listing.sort)
    return replace(listing, sort=sort) if offered_part(sort, steps.plan) == sort else None


class PairTest:
    def __init__(self, steps: AuditSteps, listing: Listing, lifted: Row, passed: Row) -> None:
        self._steps, self._listing, self._lifted, self._passed = steps, listing, lifted, passed
        self._index, self._descending = listing.sort[0]
        self._axis = steps.plan.space.axes[self._index]
        self._worse, self._better = lifted.values[self._index], passed.values[self._index]
        is_amount = steps.plan.axes[self._index].is_number
        self._scale = (is_amount and abs(self._better)) or abs(self._worse - self._better)

    def cause(self, *, has_unsteady_rows: bool) -> Cause | None:
        """None if the tests leave no innocent cause."""
        by_filter = self._test_filter()
        if by_filter in ("another value", "advertisements"):
            return by_filter
        if opposite_of(self._listing, self._steps) is None:
            return by_filter
        return self._test_opposite_sort(has_unsteady_rows)

    def _test_filter(self) -> Cause | None:
        """Tighten a bound from between the two rows until it lets only one of them through."""
        side = "low" if self._descending else "high"
        if self._worse == self._better or side not in self._axis.filters:
            return "untested"
        just_past = min(_NEAR * self._scale, abs(self._worse - self._better) / 2)
        for number, distance in enumerate([just_past, *(-share * self._scale for share in _TIGHTER)]):
            has_lifted, has_passed = self._lets_through(f"filter {number}", distance)
            if has_lifted and not has_passed:
                is_ignored = self._lets_through("far filter", -_FAR * self._scale) == (True, False)
                return "advertisements" if is_ignored else "another value"
            if not has_lifted and not has_passed:
                # If both drop out just at the better row's value, the shop has them as a tie.
                return "another value" if number == 1 else "untested"
            if not has_lifted:
                return None
        return "untested"

    def _lets_through(self, purpose: str, distance: float) -> tuple[bool, bool]:
        """Whether each row is among those no worse than the better one by this distance."""
        listing = self._between(None, self._moved(self._better, distance))
        if listing is None:
            return False, False
        most = _FEW_PAGES if distance > 0 else 1
        plan, pages = self._steps.plan, self._steps.pages(purpose, listing, most, self._has_passed)
        # A page's own keys leave out what was added past its total, which is where an advertisement shows.
        served = {
            plan.record(row)[plan.key_index]
            for page in pages
            for place, row in enumerate(page.reply.rows)
            if place not in page.reply.sponsored
        }
        return self._lifted.identity in served, self._passed.identity in served

    def _test_opposite_sort(self, has_unsteady_rows: bool) -> Cause | None:
        """Ask for the rows around the pair both ways. Where the filter is off, a wider range must hold it."""
        for name, share in (("near", _NEAR), ("wide", _WIDE)):
            start = self._moved(self._better, -share * self._scale)
            end = self._moved(self._worse, share * max(self._scale, abs(self._worse - self._better)))
            listing = self._between(start, end)
            if listing is None:
                continue
            # A range may drop the better row, which would then seem to come second in any order.
            if any(side != "equals" for _, side in listing.box.bounds):
                places = _places(self._steps.pages(f"{name} pair", listing, _MOST_PAGES, self._has_both))
                if not {self._lifted.identity, self._passed.identity} <= places.keys():
                    continue
                if places[self._passed.identity] < places[self._lifted.identity]:
                    # One value would order the pair alike in every list, so the page has another reason.
                    return "advertisements" if has_unsteady_rows else None
            opposite = opposite_of(listing, self._steps)
            assert opposite is not None
            pages = self._steps.pages(f"{name} opposite", opposite, _MOST_PAGES, self._is_decided)
            first = self._first_of_pair(pages)
            if first is None:
                return "untested"
            return None if first is self._lifted else "another value"
        return "another value" if self._is_filtered_out() else "untested"

    def _is_filtered_out(self) -> bool:
        """The statement's own range may leave out the better row, by a value that it does not show."""
        return any(side != "equals" for _, side in self._listing.box.bounds)

    def _has_passed(self, pages: list[Page]) -> bool:
        return self._passed.identity in _places(pages)

    def _has_both(self, pages: list[Page]) -> bool:
        return self._has_passed(pages) and self._lifted.identity in _places(pages)

    def _is_decided(self, pages: list[Page]) -> bool:
        return self._first_of_pair(pages) is not None

    def _first_of_pair(self, pages: list[Page]) -> Row | None:
        """One row alone decides it only if every page before it was read."""
        if not self._has_both(pages):
            pages = [page for number, page in enumerate(pages) if page.number == number]
            pages = pages[: next((page.number for page in pages if not page.keys), len(pages))]
        places = _places(pages)
        found = [row for row in (self._lifted, self._passed) if row.identity in places]
        return min(found, key=lambda row: places[row.identity], default=None)

    def _moved(self, value: Any, distance: float) -> Any:
        """The value that is worse by this distance."""
        moved = value - distance if self._descending else value + distance
        if self._axis.kind == "real":
            return round(moved, 9)
        return math.ceil(moved) if self._descending else math.floor(moved)

    def _between(self, best: Any, worst: Any) -> Listing | None:
        """The statement's list, narrowed as far as the shop allows. An end of None stays open."""
        low, high = (worst, best) if self._descending else (best, worst)
        full, wanted = self._axis.full, self._steps.plan.wanted
        extent = Range(
            full.low if low is None else low, full.high if high is None else self._axis.after(high)
        )
        box = wanted.with_range(self._index, wanted.ranges[self._index].shared(extent))
        return None if box.is_empty else replace(self._listing, box=box.reach)


def _places(pages: Sequence[Page]) -> dict[Hashable, tuple[int, int]]:
    """A row that is served twice was an advertisement once. The later place is the less suspicious."""
    return {key: (page.number, slot) for page in pages for slot, key in enumerate(page.keys)}
