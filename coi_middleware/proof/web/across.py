"""Pages that look across a bound.

After a whole list of the prices up to 57, ask for those from 57 to 66. If the filter compares another price
than the one shown, some of these rows are shown below 57, or are shown there and were not in the list.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from coi_middleware.proof.boxes.axes import Axis, Range, Side
from coi_middleware.proof.web.bounds import OPPOSITE
from coi_middleware.proof.web.distances import share_between
from coi_middleware.proof.web.pages import Page
from coi_middleware.proof.web.read_lists import Habits

ROWS_ACROSS = 8
"""So many rows from just across a bound are a sample of the filter's work."""
_WIDE = 0.5
"""A range whose ends differ by this share takes in a taxed or reduced price, so a few rows will do."""
_ONE_UNIT = 1.001
"""A little over 1, since 57.01 - 57 is a little over 0.01 in floats."""


def can_ask_across(axis: Axis, side: Side, bound: Any, unit: Any) -> bool:
    """Whether the shop can be asked for the rows that lie just beyond a bound, and for no others."""
    if axis.bands:
        return any(_starts_at(axis, band, side, bound, unit) for band in axis.bands)
    return OPPOSITE[side] in axis.filters and axis.kind != "text"


def was_looked_across(habits: Habits, index: int, side: Side, bound: Any, unit: Any) -> bool:
    pages = _pages_across(habits, index, side, bound, unit)
    return any(_is_a_sample(page, index, side, bound, habits) for page in pages)


def was_taken_in(habits: Habits, index: int, side: Side, bound: Any, unit: Any) -> bool:
    """Whether a page across the bound asked for values on both sides of it, and so for the bound itself."""
    return any(_holds_within(page, index, bound) for page in _pages_across(habits, index, side, bound, unit))


def _pages_across(habits: Habits, index: int, side: Side, bound: Any, unit: Any) -> Iterator[Page]:
    """The first pages that start at a bound and go on outward. Failing that, those that take it in."""
    axis = habits.pages.plan.space.axes[index]
    can_start_there = can_ask_across(axis, side, bound, unit)
    for page in habits.pages.all:
        if can_start_there:
            is_across = _starts_at(axis, page.box.ranges[index], side, bound, unit)
        else:
            # In the shop's own order, few rows of a wide list lie near the bound or near the answer.
            is_aimed = bool(page.listing.sort) or not any(one.sorts for one in page.box.space.axes)
            is_across = is_aimed and _holds_within(page, index, bound)
        if is_across and page.number == 0 and _is_an_answer(page, habits):
            yield page


def _is_an_answer(page: Page, habits: Habits) -> bool:
    """Whether the shop looked for the rows. A reply with none may be a block."""
    if page.reply.partial or page.is_refused:
        return False
    if page.keys:
        return True
    replies = habits.pages.lists[page.listing][0]
    if habits.empties.skips_replies:
        return not any(one.keys for one in replies) and habits.empties.is_confirmed(replies)
    return habits.empties.is_followed_by_rows(page)


def _starts_at(axis: Axis, extent: Range, side: Side, bound: Any, unit: Any) -> bool:
    if not extent.has_values:
        return False
    if side == "high":
        start, goes_outward = extent.low, axis.last(extent) > bound
    else:
        start, goes_outward = axis.last(extent), extent.low < bound
    return bool(goes_outward and abs(start - bound) <= _ONE_UNIT * max(unit, axis.step or 0))


def _holds_within(page: Page, index: int, bound: Any) -> bool:
    extent = page.box.ranges[index]
    return bool(extent.low < bound < page.box.space.axes[index].last(extent))


def _is_a_sample(page: Page, index: int, side: Side, bound: Any, habits: Habits) -> bool:
    """Whether the page shows enough of the rows nearest to the bound, or all that there are."""
    axis, extent = page.box.space.axes[index], page.box.ranges[index]
    is_open_ended = extent.high >= axis.full.high if side == "high" else extent.low <= axis.full.low
    cannot_be_widened = is_open_ended or bool(axis.bands)
    if not page.keys or page in habits.strays.off_topic:
        return cannot_be_widened
    # Rows that tie at the bound itself are not across it.
    across = sum(point[index] != bound for point in page.points)
    if across >= min(ROWS_ACROSS, habits.lengths.sure):
        return True
    is_filled_by_tie = across == 0 and len(page.keys) >= habits.lengths.longest
    is_wide = cannot_be_widened or (
        axis.kind != "text" and share_between(extent.low, axis.last(extent)) >= _WIDE
    )
    return is_wide and not is_filled_by_tie
