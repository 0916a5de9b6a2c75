"""Making a box wider, to have one that is cheaper or safer to ask for."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from coi_middleware.proof.boxes.axes import Axis, Range
from coi_middleware.proof.boxes.box import Box, Point
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.web.margins import Margin


def hull(boxes: Sequence[Box]) -> Box:
    """The smallest box around these."""
    ranges = []
    for extents in zip(*(box.ranges for box in boxes), strict=True):
        valued = [extent for extent in extents if extent.has_values] or extents[:1]
        low, high = min(one.low for one in valued), max(one.high for one in valued)
        ranges.append(Range(low, high, any(extent.null for extent in extents)))
    return Box(boxes[0].space, tuple(ranges))


def differ_on_one_axis(boxes: Sequence[Box]) -> bool:
    differing = [
        extents for extents in zip(*(box.ranges for box in boxes), strict=True) if len(set(extents)) > 1
    ]
    return len(differing) == 1 and len(hull(boxes).reach.limits) == max(
        len(box.reach.limits) for box in boxes
    )


def without_axes(box: Box, indices: Iterable[int]) -> Box:
    for index in indices:
        box = box.with_range(index, box.space.axes[index].full)
    return box


def range_axes(box: Box) -> list[int]:
    """The axes on which a box within reach has a bound or a band."""
    return sorted({index for index, side in box.bounds if side in ("low", "high", "band")})


def reaching(box: Box, points: Sequence[Point], count: int) -> Box:
    """The box, with its ranges stretched to take in so many of the points, the nearest first."""
    indices = [index for index in range_axes(box) if box.space.axes[index].kind != "text"]

    def distance(point: Point) -> float:
        return sum(_distance(box.ranges[index], point[index]) for index in indices)

    present = [point for point in points if all(point[index] is not None for index in indices)]
    for point in sorted(present, key=distance)[:count]:
        for index in indices:
            low, high, null = box.ranges[index]
            value = point[index]
            box = box.with_range(
                index, Range(min(low, value), max(high, box.space.axes[index].after(value)), null)
            )
    return box


def _distance(extent: Range, value: Any) -> float:
    return float(max(extent.low - value, value - extent.high, 0) / (abs(value) or 1))


def rounded_outward(box: Box, margins: Mapping[int, Margin]) -> Box:
    """The box, with the ends that a margin has moved on values such as the shop shows."""
    for index, margin in margins.items():
        axis, (low, high, null) = box.space.axes[index], box.ranges[index]
        if low < high and not axis.bands:
            if low > axis.full.low:
                low = max(on_grid(axis, low - margin.unit / 1000, margin.unit, math.floor), axis.full.low)
            if high < axis.full.high:
                last = axis.last(Range(low, high)) + margin.unit / 1000
                high = min(axis.after(on_grid(axis, last, margin.unit, math.ceil)), axis.full.high)
            box = box.with_range(index, Range(low, high, null))
    return box


def with_whole_bounds(box: Box, plan: ApiPlan) -> Box:
    """For a shop that refuses a bound with a fraction."""
    for index in range_axes(box):
        field, axis, (low, high, null) = plan.axes[index], box.space.axes[index], box.ranges[index]
        if field.is_number and not axis.bands and not axis.step:
            one = field.ends(1)[0]
            if low > axis.full.low:
                low = max(on_grid(axis, low, one, math.floor), axis.full.low)
            if high < axis.full.high:
                high = min(
                    axis.after(on_grid(axis, axis.last(box.ranges[index]), one, math.ceil)), axis.full.high
                )
            box = box.with_range(index, Range(low, high, null))
    return box


def on_grid(axis: Axis, value: Any, unit: Any, rounding: Any = round) -> Any:
    """A multiple of the unit that is near the value."""
    multiple = rounding(value / unit) * unit
    return int(multiple) if axis.kind == "whole" else float(round(multiple, 1 - math.floor(math.log10(unit))))


def with_plain_bounds(box: Box) -> Box:
    """Asks for 57.5 and more, in place of 57.50000000000001 and more."""
    for index, extent in box.limits:
        axis, (low, high, null) = box.space.axes[index], extent
        if axis.kind == "text" or axis.step or axis.bands or not extent.has_values or axis.is_point(extent):
            continue
        if low > axis.full.low and _digits(before := axis.last(Range(axis.full.low, low))) + 2 < _digits(low):
            low = before
        if high < axis.full.high and _digits(high) + 2 < _digits(axis.last(extent)):
            high = axis.after(high)
        box = box.with_range(index, Range(low, high, null))
    return box


def _digits(value: Any) -> int:
    return len(repr(value).rstrip("0"))
