"""Whether a page's faults have an innocent cause.

A row at 60 came ahead of one at 50. Perhaps it was promoted, and perhaps the shop's index has it at 45. An
old price is one number, so it betrays itself: the filter lets that row through before the other, and the
opposite sort turns the pair round. A promoted row is filtered by its own price, and comes first both ways.
So does a product whose cheapest variant counts in one sort and its dearest in the other, and only the filter
tells those two apart, unless the row was lifted further than any variant would take it.
"""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile
from typing import Any

from coi_middleware.auditing.live.result import Cause
from coi_middleware.auditing.live.shop.advertisements import repeats_in
from coi_middleware.auditing.live.shop.deeper_pages import next_towards
from coi_middleware.auditing.live.shop.steps import AuditSteps
from coi_middleware.proof.boxes.axes import Range
from coi_middleware.proof.rows import Row
from coi_middleware.proof.web.pages import Page, read_pages
from coi_middleware.proof.web.requests import Listing
from coi_middleware.search.boxes.terms import offered_part

_NEAR, _WIDE, _FAR = 0.01, 0.6, 0.75
_TIGHTER = (0.01, 0.1, 0.2, 0.3, 0.45)
"""As shares of the value. A filter on the price before tax needs the later ones."""
_MOST_PAGES, _PAGES_TO_SEEK, _FEW_PAGES = 30, 12, 3
_WIDEST_VARIANTS = 3
"""A product's dearest variant is taken to cost at most so many times its cheapest."""
_MOST_ROWS = 0.75
_HAS_NO_VARIANTS = re.compile("rating|stars|score|review", re.IGNORECASE)


def worst_pair(shown: Sequence[Row], best: Sequence[Row], keys: int) -> tuple[Row, Row] | None:
    """The row shown that passed the most better ones, and the best of those."""
    worst: tuple[Row, list[Row]] | None = None
    for place, row in enumerate(shown):
        ahead = {one.identity for one in shown[:place]}
        passed = [one for one in best if one.rank[:keys] < row.rank[:keys] and one.identity not in ahead]
        if passed and (worst is None or len(passed) > len(worst[1])):
            worst = row, passed
    return worst and (worst[0], worst[1][0])


def cause_of(
    steps: AuditSteps, listing: Listing, shown: Sequence[Row], best: Sequence[Row], keys: int, hidden: int
) -> Cause | None:
    """Of a faulty page. `hidden` of its rows may be advertisements, so as many of the worst are excused."""
    pair = worst_pair(shown, best, keys)
    for _ in range(hidden):
        if pair is not None:
            excused = pair[0].identity
            shown, best = ([row for row in side if row.identity != excused] for side in (shown, best))
            pair = worst_pair(shown, best, keys)
    return "advertisements" if pair is None else PairTest(steps, listing, *pair).cause()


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

    def cause(self) -> Cause | None:
        """None if the tests leave no innocent cause."""
        cause = by_filter = self._test_filter()
        if cause in (None, "untested") and opposite_of(self._listing, self._steps):
            cause = self._test_opposite_sort()
            if cause is None and by_filter == "untested" and not self._is_beyond_variants():
                cause = "untested"
        if cause in (None, "untested") and self._is_also_in_its_place():
            return "advertisements"
        return cause

    def _is_beyond_variants(self) -> bool:
        """Read on in the page's own list, until it reaches the better row or has a far worse one."""
        received = read_pages(self._steps.plan, self._steps.received)
        values = {key: point[self._index] for page in received.in_scope() for key, point in page.rows}
        has_far_row = partial(self._has_far_row, [value for value in values.values() if value is not None])

        def choose(pages: Sequence[Page], *, can_jump: bool) -> int | None:
            is_done = has_far_row(pages) or not pages[-1].keys or self._passed.identity in _places(pages)
            return None if is_done else len(pages)

        return has_far_row(self._steps.chosen_pages("rows ahead", self._listing, _MOST_PAGES, choose))

    def _has_far_row(self, known: Sequence[Any], pages: Sequence[Page]) -> bool:
        """Whether a row ahead of the better one is worse than most that are known, and far worse than it."""
        rows = (row for page in pages for row in page.rows)
        ahead = [
            point[self._index] for _, point in takewhile(lambda row: row[0] != self._passed.identity, rows)
        ]
        worst = (min if self._descending else max)([self._worse, *(one for one in ahead if one is not None)])
        better = sum(value > worst if self._descending else value < worst for value in known)
        field = self._steps.plan.axes[self._index]
        low, high = sorted([worst, self._better])
        is_far = not field.is_number or _HAS_NO_VARIANTS.search(field.name) or high > _WIDEST_VARIANTS * low
        return bool(is_far) and better >= _MOST_ROWS * len(known)

    def _is_also_in_its_place(self) -> bool:
        choose = partial(next_towards, self._worse)
        pages = self._steps.chosen_pages("proper place", self._listing, _PAGES_TO_SEEK, choose)
        return self._lifted.identity in repeats_in(pages)

    def _test_filter(self) -> Cause | None:
        """Tighten a bound from between the two rows until it lets only one of them through."""
        side = "low" if self._descending else "high"
        if self._worse == self._better or side not in self._axis.filters:
            return "untested"
        just_past = min(_NEAR * self._scale, abs(self._worse - self._better) / 2)
        for number, distance in enumerate([just_past, *(-share * self._scale for share in _TIGHTER)]):
            has_lifted, has_passed = self._lets_through(f"filter {number}", distance)
            if has_lifted and not has_passed:
                return "advertisements" if self._ignores_the_filter() else "another value"
            if not has_lifted and not has_passed:
                # If both drop out just at the better row's value, the shop has them as a tie.
                return "another value" if number == 1 else "untested"
            if not has_lifted:
                return None
        return "untested"

    def _ignores_the_filter(self) -> bool:
        """A coarse filter may let a row through far on one side of its value. No filter does so on both."""
        if self._lets_through("far filter", -_FAR * self._scale) != (True, False):
            return False
        beyond = self._between(self._moved(self._worse, _FAR * self._scale), None)
        return beyond is None or self._lifted.identity in self._served("far side", beyond, 1)

    def _lets_through(self, purpose: str, distance: float) -> tuple[bool, bool]:
        """Whether each row is among those no worse than the better one by this distance."""
        listing = self._between(None, self._moved(self._better, distance))
        if listing is None:
            return False, False
        served = self._served(purpose, listing, _FEW_PAGES if distance > 0 else 1)
        return self._lifted.identity in served, self._passed.identity in served

    def _served(self, purpose: str, listing: Listing, most: int) -> set[Hashable]:
        plan, pages = self._steps.plan, self._steps.pages(purpose, listing, most, self._has_passed)
        # A page's own keys leave out what was added past its total, which is where an advertisement shows.
        return {
            plan.record(row)[plan.key_index]
            for page in pages
            for place, row in enumerate(page.reply.rows)
            if place not in page.reply.sponsored
        }

    def _test_opposite_sort(self) -> Cause | None:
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
                    return None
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
