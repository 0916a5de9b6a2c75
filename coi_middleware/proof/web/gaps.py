"""How far each filter's value lies from the value shown, as far as the pages tell.

There are two signs. A leak is a row that a filter let through though its shown value fails. A missing
*witness* is a row, known from another page, that a whole list lacks though its shown values pass.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from coi_middleware.proof.boxes.axes import Axis, Range
from coi_middleware.proof.boxes.box import Point
from coi_middleware.proof.web.bounds import shows_its_limits
from coi_middleware.proof.web.distances import share_between
from coi_middleware.proof.web.learned import Gap
from coi_middleware.proof.web.read_lists import Habits, ReadList

ROUNDING = 0.01
"""A gap up to this share, or up to half of the last digit shown, may come from rounding."""
_HALF = 0.5 + 1e-9
"""With room for the error of floats."""
_WIDEST = 2.5
"""Past this share, a margin would take in most of any list."""


@dataclass(frozen=True)
class Gaps:
    by_axis: dict[int, Gap]
    is_withholding: bool
    """Whether a row is missing from a list that has no filter to blame."""


def find_gaps(
    whole: Sequence[ReadList], witnesses: Mapping[Hashable, Point], habits: Habits, units: Sequence[Any]
) -> Gaps:
    signs: dict[tuple[int, Hashable], Gap] = {}
    for leak in habits.strays.leaks:
        gap = _gap(leak.shown, leak.bound, units[leak.axis], is_above=leak.bound > leak.shown)
        signs[leak.axis, leak.key] = _wider(gap, signs.get((leak.axis, leak.key)))
    is_withholding = False
    for key, read in missing_rows(whole, witnesses):
        blamed = _blame(key, witnesses[key], read, whole, habits, units)
        if blamed is None:
            is_withholding = True
        else:
            index, gap = blamed
            signs[index, key] = _wider(gap, signs.get((index, key)))
    by_axis: dict[int, Gap] = {}
    for (index, _), gap in signs.items():
        by_axis[index] = gap.joined(by_axis.get(index, Gap()))
    return Gaps(by_axis, is_withholding)


def missing_rows(
    whole: Sequence[ReadList], rows: Mapping[Hashable, Point]
) -> Iterator[tuple[Hashable, ReadList]]:
    """Each row that a whole list lacks though its shown values pass the filters, with that list."""
    keys = {point: key for key, point in rows.items()}
    for read in whole:
        box = read.listing.box
        if shows_its_limits(box):
            yield from ((keys[point], read) for point in box.among(keys) if keys[point] not in read.keys)


def _blame(
    key: Hashable,
    point: Point,
    read: ReadList,
    whole: Sequence[ReadList],
    habits: Habits,
    units: Sequence[Any],
) -> tuple[int, Gap] | None:
    """The filter that lost the row, taken to be the one for which the least gap explains it.

    If that is the wrong one, the wider list will lack the row too, and the blame moves on.
    """
    strays = habits.strays
    on_topic = (page for page in habits.pages.with_rows() if page not in strays.off_topic)
    shown_on = [page for page in on_topic if key in strays.invited(page)]
    # A filter that has let the row through, in as narrow a range, is not to blame.
    suspects = [
        index
        for index, extent in read.listing.box.limits
        if not any(extent.covers(page.box.ranges[index]) for page in shown_on)
    ]
    if not suspects:
        return None
    explanations = []
    for index in suspects:
        axis, extent, value = read.listing.box.space.axes[index], read.listing.box.ranges[index], point[index]
        if value is None or not habits.pages.plan.axes[index].is_number:
            continue
        gaps = [gap for gap in _ways_out(axis, extent, value, units[index]) if gap.is_rounding]
        if not gaps:
            came_under = [page.box.ranges[index] for page in shown_on]
            gaps = list(_ways_out(axis, _hole(key, point, index, whole), value, units[index], came_under))
        explanations += [(index, gap) for gap in gaps]
    if not explanations:
        return suspects[0], Gap(loses_rows=True)
    return min(explanations, key=lambda pair: max(pair[1].above, pair[1].below))


def _hole(key: Hashable, point: Point, index: int, whole: Sequence[ReadList]) -> Range:
    """The stretch of one axis, around the row's shown value, in which whole lists have failed to find it."""
    extents = []
    for read in whole:
        box = read.listing.box
        passes_other_filters = box.with_range(index, box.space.axes[index].full).holds(point)
        if shows_its_limits(box) and passes_other_filters and key not in read.keys:
            extents.append(box.ranges[index])
    low = high = point[index]
    for extent in sorted(extents):
        if extent.low <= high:
            high = max(high, extent.high)
    for extent in sorted(extents, key=lambda one: one.high, reverse=True):
        if extent.high >= low:
            low = min(low, extent.low)
    return Range(low, high)


def _ways_out(
    axis: Axis, hole: Range, value: Any, unit: Any, came_under: Sequence[Range] = ()
) -> Iterator[Gap]:
    """The filter's value lies above the hole or below it, and within every range that the row came under."""
    if hole.high < axis.full.high and all(hole.high < extent.high for extent in came_under):
        nearest = max([axis.last(hole), *(extent.low for extent in came_under)])
        yield _gap(value, nearest, unit, is_above=True)
    if hole.low > axis.full.low and all(hole.low > extent.low for extent in came_under):
        nearest = min([hole.low, *map(axis.last, came_under)])
        yield _gap(value, nearest, unit, is_above=False)


def _gap(shown: Any, bound: Any, unit: Any, *, is_above: bool) -> Gap:
    share, distance = share_between(shown, bound), abs(shown - bound)
    is_rounding = share <= ROUNDING or distance <= _HALF * unit
    if share > _WIDEST and not is_rounding:
        return Gap(loses_rows=True)
    if math.isinf(share):  # A value that is rounded to 0.
        share = 0.0
    if is_above:
        return Gap(above=share, rows_above=1, is_rounding=is_rounding)
    return Gap(below=share, rows_below=1, is_rounding=is_rounding)


def _wider(gap: Gap, other: Gap | None) -> Gap:
    """Of two gaps of one row, the one that says more."""
    return max(
        gap, other or gap, key=lambda one: (one.loses_rows, not one.is_rounding, one.above + one.below)
    )
