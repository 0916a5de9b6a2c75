"""How far past a bound to look, where a filter compares another value than the one shown.

A whole list of the prices up to 75 says nothing of a row that is shown at 50 and filtered at 80. With a
margin of 0.5 we assume that there is no such row: the list then holds every row that is shown at up to 50.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from coi_middleware.proof.boxes.axes import Axis, Range
from coi_middleware.proof.boxes.box import Box, Space
from coi_middleware.proof.web.gaps import ROUNDING
from coi_middleware.proof.web.learned import Gap

SLACK = 2 * ROUNDING
"""A shop may round a bound, or leave it out. So a list is not trusted this near to its own bounds."""

_ROOM_TO_SPARE = 1.25
"""A page shows only that a gap is at least so large, and only for a sample of the rows."""
_LEAST = 0.5
"""A gap that is more than rounding is a tax, a sale or an old price. Few rows show how large it can get."""
_LEAST_IF_UNMEASURED = 1.0
"""Until enough rows were seen to be off, some other may well be at half its price."""
ENOUGH_ROWS = 10
"""If so many rows are all off in one direction, the other direction needs only the room to spare."""


@dataclass(frozen=True)
class Margin:
    """The filter's value is assumed to lie within these shares of the value shown."""

    above: float
    below: float
    largest_gap: float
    """The largest share that was seen."""
    unit: Any
    """The last digit shown, in the axis's own units. The slack is at least this."""
    is_declared: bool = False

    @property
    def share(self) -> float:
        return max(self.above, self.below, SLACK)

    @property
    def is_wide(self) -> bool:
        """Whether it allows for more than rounding."""
        return self.share > SLACK


def margin_for(axis: Axis, gap: Gap | None, declared: float | None, unit: Any) -> Margin | None:
    """None if the filter is taken to compare the value shown. What was seen overrules the profile."""
    largest = 0.0
    if gap:
        largest = max(gap.above, gap.below)
    if declared and largest <= declared:
        return Margin(declared, declared, largest, unit, is_declared=True)
    if gap is None or gap.loses_rows:
        return None
    if gap.is_rounding:
        # Bands cannot be made to overlap, so they have no slack, and get a margin in its place.
        share = SLACK if axis.bands else 0.0
        return Margin(share, share, largest, unit)
    above = below = max(_LEAST, _with_room(largest))
    if gap.rows_above + gap.rows_below < ENOUGH_ROWS:
        if gap.above > ROUNDING:
            above = max(above, _LEAST_IF_UNMEASURED)
        if gap.below > ROUNDING:
            below = max(below, _LEAST_IF_UNMEASURED)
    if gap.rows_below >= ENOUGH_ROWS and gap.above <= ROUNDING:
        above = _with_room(gap.above)
    if gap.rows_above >= ENOUGH_ROWS and gap.below <= ROUNDING:
        below = _with_room(gap.below)
    return Margin(above, below, largest, unit)


def _with_room(share: float) -> float:
    return round((1 + share) * _ROOM_TO_SPARE - 1, 2)


def filtered_as(box: Box, margins: Mapping[int, Margin]) -> Box:
    """Where the filters may place the rows that are shown in a box."""
    if not margins:
        return box
    # The user's list of values says nothing of the values in the filter.
    axes = [replace(axis, allowed=None) if at in margins else axis for at, axis in enumerate(box.space.axes)]
    box = Box(Space(tuple(axes), box.space.keys), box.ranges)
    for index, margin in margins.items():
        box = _with_ends_moved(box, index, margin.below, margin.above)
    return box


def shown_as(box: Box, margins: Mapping[int, Margin], wanted: Box) -> Box:
    """Where in `wanted` the rows may be shown that the filters place in a box."""
    for index, margin in margins.items():
        box = _with_ends_moved(box, index, margin.above, margin.below)
    return wanted.shared(box) if margins else box


def with_slack(box: Box, margins: Mapping[int, Margin], direction: int) -> Box:
    """The box with its bounds moved outward (1) or inward (-1) by the slack."""
    for index, margin in margins.items():
        if not box.space.axes[index].bands:
            box = _with_ends_moved(box, index, SLACK, SLACK, margin.unit, direction)
    return box


def _with_ends_moved(box: Box, index: int, down: float, up: float, least: Any = 0, outward: int = 1) -> Box:
    axis, extent = box.space.axes[index], box.ranges[index]
    low, high, null = extent
    if extent.has_values and low > axis.full.low:
        low = max(_moved(axis, low, -outward, down, least), axis.full.low)
    if extent.has_values and high < axis.full.high:
        high = min(axis.after(_moved(axis, axis.last(extent), outward, up, least)), axis.full.high)
    return box.with_range(index, Range(low, high, null))


def _moved(axis: Axis, value: Any, direction: int, share: float, least: Any) -> Any:
    """The value moved up (1) or down (-1) by a share, and by at least so much."""
    factor = 1 + Fraction(repr(share))
    start = direction * Fraction(repr(value))
    moved = max(start * factor if start > 0 else start / factor, start + Fraction(repr(least)))
    return direction * (float(moved) if axis.kind == "real" else math.floor(moved))
