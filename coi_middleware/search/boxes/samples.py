"""Guesses from the pages seen so far. They steer the search, and prove nothing."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from coi_middleware.proof.boxes.box import Box, Point, View
from coi_middleware.proof.web.pages import Page

_PAGES_WITHOUT_TOTAL = 5
_MOSTLY = 0.75


@dataclass(frozen=True, eq=False)
class Sample:
    """A page that was not proved complete, as a sample of its box."""

    page: Page
    fresh: list[Point]
    """The rows in the box that no earlier page had shown."""
    known: int
    """How many rows were known in the box after this page."""
    is_short: bool

    @property
    def view(self) -> View:
        return self.page.listing.sort

    @cached_property
    def points(self) -> list[Point]:
        return self.page.box.among(self.page.points)

    @cached_property
    def _body(self) -> list[Point]:
        """The rows in the box, past the first slots, where pinned rows would blur the order."""
        return self.page.box.among(self.page.points[len(self.page) // 6 :])

    @cached_property
    def is_sorted(self) -> bool:
        """Whether the source was asked for a sort, and kept to it for the most part."""
        if not self.view or not self.points:
            return False
        steps = self._steps(*self.view[0])
        # One step back is the seam between promoted rows and the rest.
        return sum(steps) >= min(_MOSTLY * len(steps), len(steps) - 1) and (any(steps) or not steps)

    @property
    def unseen(self) -> int:
        """About how many rows of the page's box were still unseen after it."""
        if self.is_short:
            return 0
        return max((self.page.reply.total or _PAGES_WITHOUT_TOTAL * len(self.page)) - self.known, 0)

    def unseen_in(self, box: Box) -> float:
        """The same for a box within this one."""
        if not self.is_sorted:
            return self.unseen * len(box.among(self.fresh)) / (len(self.fresh) + 1)
        return self.unseen * self._share_of_rest(box) if self._goes_past_last_row(box) else 0

    def lists_worst_first(self, index: int, descending: bool) -> bool:
        """Whether the page plainly starts from the wrong end, so that its rows say little of the best."""
        steps = self._steps(index, descending)
        if any(steps) or not steps or self.is_short:
            return False
        asked_for_it = self.view[:1] == ((index, descending),)
        return asked_for_it or self._starts_at_worst(index, descending)

    def creeps(self, index: int, descending: bool) -> bool:
        """Whether the page is new rows that all tie, at the worst value of the box."""
        is_point = self.page.box.space.axes[index].is_point(self.page.box.ranges[index])
        is_all_new = 2 * len(self.fresh) > len(self.page) and self.known == len(self.fresh)
        return (
            is_all_new
            and self.is_one_tie(index)
            and not is_point
            and self._starts_at_worst(index, descending)
        )

    def is_one_tie(self, index: int) -> bool:
        return len({point[index] for point in self._body}) == 1

    def _starts_at_worst(self, index: int, descending: bool) -> bool:
        axis, extent = self.page.box.space.axes[index], self.page.box.ranges[index]
        return bool(
            (extent.low if descending else axis.last(extent)) in [point[index] for point in self.points[:4]]
        )

    def _share_of_rest(self, box: Box) -> float:
        """How much of the range beyond a sorted page's last row the box takes in, as far as one can tell."""
        index, descending = self.view[0]
        last, whole, part = self.points[-1][index], self.page.box.ranges[index], box.ranges[index]
        if last is None or isinstance(last, str) or not part.has_values:
            return 1.0
        low, high = (whole.low, last) if descending else (last, whole.high)
        if not 0 < high - low < math.inf or (part.holds(last) and box.space.axes[index].is_point(part)):
            return 1.0
        return float(max(min(high, part.high) - max(low, part.low), 0) / (high - low))

    def _goes_past_last_row(self, box: Box) -> bool:
        last = self.points[-1]
        for index, descending in self.view:
            axis, extent, value = box.space.axes[index], box.ranges[index], last[index]
            if value is None or extent.null:
                return extent.null
            worst = extent.low if descending else axis.last(extent)
            if worst != value:
                return bool((worst < value) == descending)
        return True

    def _steps(self, index: int, descending: bool) -> list[bool]:
        """For each change of value from one row to the next, whether it goes in this direction."""
        values = [point[index] for point in self._body if point[index] is not None]
        return [(after < before) == descending for before, after in pairwise(values) if before != after]
