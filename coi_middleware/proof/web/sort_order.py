"""Rows that a sorted page lists out of order.

A block of promoted rows is no fault of the filter. But a lone row that is out of place among its neighbours
may be sorted by another value than the one shown. Then the filter probably compares that too.
"""

from __future__ import annotations

import math
from collections.abc import Container, Hashable, Iterator
from itertools import pairwise
from operator import itemgetter
from typing import Any

from coi_middleware.proof.web.distances import share_between
from coi_middleware.proof.web.pages import Page
from coi_middleware.proof.web.read_lists import Habits

NARROW = 0.05
"""A row that comes back from a range of this width has about the value that it shows."""
_MOSTLY = 0.75
"""Even rows in no order go the wrong way only half the time."""


def is_in_order(page: Page, index: int, habits: Habits) -> bool:
    values = [value for _, value in _signed_values(page, index, habits)]
    return all(before <= after for before, after in pairwise(values))


def misplaced_rows(index: int, habits: Habits, known: Container[Hashable]) -> list[tuple[Hashable, Any]]:
    """The keys and values of the lone rows to ask for, from the first page that has any.

    That is the one furthest from its place. It may only be the first after a promoted block, so a second
    row that is listed late is asked for too.
    """
    for page in habits.pages.with_rows():
        own = ((doubt, key) for doubt, key in _lone_rows(page, index, habits) if key in known)
        if lone := sorted(own, key=itemgetter(0), reverse=True):
            keys = [lone[0][1], *(key for (is_late, _), key in lone[1:2] if is_late)]
            points = dict(page.rows)
            return [(key, points[key][index]) for key in keys]
    return []


def was_placed(key: Hashable, index: int, habits: Habits, unit: Any) -> bool:
    """Whether the row has come back from a narrow range."""
    axis = habits.pages.plan.space.axes[index]
    for page in habits.pages.with_rows():
        extent = page.box.ranges[index]
        if key not in page.matching or extent.low <= axis.full.low or extent.high >= axis.full.high:
            continue
        last = axis.last(extent)
        is_finest = last - extent.low <= 2 * max(unit, axis.step or 0)
        if share_between(extent.low, last) <= NARROW or is_finest:
            return True
    return False


def _lone_rows(page: Page, index: int, habits: Habits) -> Iterator[tuple[tuple[bool, float], Hashable]]:
    """Each with how suspect it is. A bias can list a row early, so a late one is the more suspect."""
    rows = _signed_values(page, index, habits)
    steps = [after - before for (_, before), (_, after) in pairwise(rows)]
    if sum(step < 0 for step in steps) > max(_MOSTLY * len(steps), 1):
        return  # The shop ranks against the key, so no row has a place to be out of.
    values = [-math.inf, *(value for _, value in rows), math.inf]
    for (key, value), before, after in zip(rows, values, values[2:], strict=False):
        if value < before <= after:
            yield (True, share_between(value, before)), key
        elif before <= after < value:
            yield (False, share_between(value, after)), key


def _signed_values(page: Page, index: int, habits: Habits) -> list[tuple[Hashable, Any]]:
    """The page's own rows with their values, negated for a descending sort. Empty if it has another sort."""
    sort = page.listing.sort
    if not sort or sort[0][0] != index or not page.is_in_scope or not habits.pages.plan.axes[index].is_number:
        return []
    sign = -1 if sort[0][1] else 1
    invited = set(habits.strays.invited(page))
    return [
        (key, sign * point[index]) for key, point in page.rows if key in invited and point[index] is not None
    ]
