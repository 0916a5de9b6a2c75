"""Measuring how far a filter is off, before a list is read with a margin.

A row that crosses a bound shows only that its gap is at least so large. In a narrow range of the whole
catalog, each row shows how large its own gap is. A margin that rests on many rows is both safer and smaller.
"""

from __future__ import annotations

import math
from dataclasses import replace
from statistics import median_low
from typing import Any

from coi_middleware.proof.boxes.axes import Range
from coi_middleware.proof.web.learned import Gap
from coi_middleware.proof.web.margins import ENOUGH_ROWS
from coi_middleware.proof.web.requests import Listing
from coi_middleware.proof.web.sort_order import NARROW, is_in_order
from coi_middleware.search.boxes.fetcher import Fetcher, Steps
from coi_middleware.search.boxes.list_costs import pages_in
from coi_middleware.search.boxes.reshaping import on_grid
from coi_middleware.search.boxes.terms import sort_toward, widest

_MOST_REQUESTS = 5
_REQUESTS_WITH_NO_TOTAL = 2
_PAGES_FOR_EACH_REQUEST = 8
"""The longer the list, the more a smaller margin saves."""
_STRIDE = 1.4
_LONG_LIST = 25
"""In pages."""


def gauge_margin(index: int, fetcher: Fetcher) -> Steps[None]:
    values = _values_to_start_from(index, fetcher)
    if not values:
        return
    start, stride = _where_rows_are_thick(index, values, fetcher)
    number = 0
    for _ in range(_affordable_requests(fetcher)):
        gap = fetcher.findings().gaps.get(index, Gap())
        if gap.loses_rows or gap.rows_above + gap.rows_below >= ENOUGH_ROWS:
            return
        page = yield from fetcher.fetch(_narrow_range(index, start, fetcher), number)
        if page and fetcher.can_page and not fetcher.habits().lengths.is_short(page):
            number += 1
        else:
            start, number = start * stride, 0


def sample_the_thick(index: int, fetcher: Fetcher) -> Steps[None]:
    """One narrow range, where the tests at the cut could well miss a sale.

    Few rows that are filtered by a former price lie at the cheap end of a long list. On an honest shop they
    stand out of a sorted page, but a bias hides them.
    """
    plan, findings = fetcher.plan, fetcher.findings()
    axis = plan.space.axes[index]
    is_first_key = any(key.axes == (index,) for key in plan.space.keys[:1])
    is_at_end = is_first_key and index not in dict(plan.wanted.reach.limits)
    is_untested = index not in findings.margins and axis.name not in fetcher.learned.tested
    is_long = pages_in(plan.wanted.reach, fetcher) >= _LONG_LIST
    values = _values_to_start_from(index, fetcher)
    if not (is_at_end and is_untested and is_long and values):
        return
    if plan.axes[index].is_number and not is_in_order(fetcher.pages.all[0], index, findings.habits):
        start, stride = _where_rows_are_thick(index, values, fetcher)
        yield from fetcher.first(_narrow_range(index, start * stride, fetcher))


def _values_to_start_from(index: int, fetcher: Fetcher) -> list[Any]:
    """The column's known values. Empty if a narrow range of it cannot be asked for."""
    known = fetcher.findings().known.values()
    has_both_bounds = {"low", "high"} <= fetcher.plan.space.axes[index].filters
    return [point[index] for point in known if point[index]] if has_both_bounds else []


def _affordable_requests(fetcher: Fetcher) -> int:
    pages = pages_in(fetcher.plan.wanted.reach, fetcher)
    if math.isinf(pages):
        return _REQUESTS_WITH_NO_TOTAL
    return min(max(int(pages) // _PAGES_FOR_EACH_REQUEST, 1), _MOST_REQUESTS)


def _where_rows_are_thick(index: int, values: list[Any], fetcher: Fetcher) -> tuple[Any, float]:
    """A value to start at, and the factor to move on by: away from the end that the statement asks for."""
    for key in fetcher.plan.space.keys[:1]:
        if key.axes == (index,):
            return (min(values), 1 / _STRIDE) if key.descending else (max(values), _STRIDE)
    return median_low(values), 1 + 2 * NARROW


def _narrow_range(index: int, start: Any, fetcher: Fetcher) -> Listing:
    axis, unit = fetcher.plan.space.axes[index], fetcher.findings().units[index]
    low, high = sorted(on_grid(axis, start * factor, unit) for factor in (1, 1 + NARROW))
    everything = widest(fetcher.plan, fetcher.size)
    box = everything.box.with_range(index, axis.reach(axis.full.shared(Range(low, axis.after(high)))))
    return replace(everything, box=box, sort=sort_toward(index, "high", fetcher.plan))
