"""Rows that a sorted page lists out of order.

A promoted row is listed early, and that is no fault of the filter. But a lone row that is listed *late*, behind
worse ones, may be sorted by another value than the one shown. Then the filter probably compares that too.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from itertools import pairwise
from typing import Any

from coi_middleware.proof.web.distances import share_between
from coi_middleware.proof.web.list_ends import Habits
from coi_middleware.proof.web.pages import Page

NARROW = 0.05
"""A row that comes back from a range of this width has about the value that it shows."""


def is_in_order(page: Page, index: int, habits: Habits) -> bool:
    values = [value for _, value in _signed_values(page, index, habits)]
    return all(before <= after for before, after in pairwise(values))


def latest_row(index: int, habits: Habits) -> tuple[Hashable, Any] | None:
    """The key and the value of the row that is listed furthest behind its place, on the first such page."""
    for page in habits.pages.with_rows():
        if late := list(_late_rows(page, index, habits)):
            _, key = max(late, key=lambda pair: pair[0])
            return key, page.points[page.keys.index(key)][index]
    return None


def was_placed(key: Hashable, index: int, habits: Habits, unit: Any) -> bool:
    """Whether the row has come back from a narrow range."""
    axis = habits.pages.plan.space.axes[index]
    for page in habits.pages.with_rows():
        extent = page.box.ranges[index]
        if key in page.matching and extent.low > axis.full.low and extent.high < axis.full.high:
            last = axis.last(extent)
            if share_between(extent.low, last) <= NARROW or last - extent.low <= 2 * max(
                unit, axis.step or 0
            ):
                return True
    return False


def _late_rows(page: Page, index: int, habits: Habits) -> Iterator[tuple[float, Hashable]]:
    rows = _signed_values(page, index, habits)
    for place in range(1, len(rows)):
        before, (key, value) = rows[place - 1][1], rows[place]
        # Where the rows after it go on from its value, it is only the first row past a promoted block.
        is_alone = place + 1 == len(rows) or rows[place + 1][1] >= before
        if value < before and is_alone:
            yield share_between(value, before), key


def _signed_values(page: Page, index: int, habits: Habits) -> list[tuple[Hashable, Any]]:
    """The page's own rows with their values, negated for a descending sort. Empty if it has another sort."""
    sort = page.listing.sort
    if not sort or sort[0][0] != index or not page.is_in_scope or not habits.pages.plan.axes[index].is_number:
        return []
    sign, invited = -1 if sort[0][1] else 1, set(habits.strays.invited(page))
    rows = zip(page.keys, page.points, strict=True)
    return [(key, sign * point[index]) for key, point in rows if key in invited and point[index] is not None]
