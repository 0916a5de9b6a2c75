"""The bounds that lists were asked with, and those of them at which the whole lists end."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from coi_middleware.proof.boxes.axes import Side
from coi_middleware.proof.boxes.box import Box, Filter

OPPOSITE: dict[Side, Side] = {"low": "high", "high": "low"}


def bounds_of(box: Box) -> dict[Filter, Any]:
    """The filters that ask for a box. A band counts as its two bounds."""
    found: dict[Filter, Any] = {}
    for index, extent in box.limits:
        axis = replace(box.space.axes[index], bands=())
        found |= {(index, side): value for side, value in axis.bounds(extent).items()}
    return found


def shows_its_limits(box: Box) -> bool:
    """Whether a row's shown values tell if it lies in the box."""
    return all(box.space.axes[index].is_shown for index, _ in box.limits)


def range_bounds(boxes: Sequence[Box]) -> Iterator[tuple[Filter, Any]]:
    """Every lower and upper bound of the boxes."""
    for box in boxes:
        for (index, side), bound in bounds_of(box).items():
            if side in OPPOSITE:
                yield (index, side), bound


def edges(boxes: Sequence[Box]) -> Iterator[tuple[Filter, Any]]:
    """The bounds past which no box goes on. A test's own short list may lie further out."""
    for (index, side), bound in range_bounds(boxes):
        extents = (box.ranges[index] for box in boxes)
        if side == "high":
            after = boxes[0].space.axes[index].after(bound)
            goes_on = any(extent.holds(after) for extent in extents)
        else:
            goes_on = any(extent.low < bound <= extent.high for extent in extents)
        if not goes_on:
            yield (index, side), bound


def outermost_bounds(boxes: Sequence[Box]) -> dict[Filter, Any]:
    """Where the boxes end, on each axis.

    Of `price <= 20` and `price 20 to 40`, that is 40. A side on which some box is open has no end, unless
    that goes for both sides. Then only the bounds between the boxes are left to test.
    """
    asked = [bounds_of(box) for box in boxes]
    found: dict[Filter, Any] = {}
    for index in sorted({index for (index, _), _ in range_bounds(boxes)}):
        ranges = [bounds for bounds in asked if (index, "low") in bounds or (index, "high") in bounds]
        closed_sides = [side for side in OPPOSITE if all((index, side) in bounds for bounds in ranges)]
        for side in closed_sides or OPPOSITE:
            values = [bounds[index, side] for bounds in ranges if (index, side) in bounds]
            found[index, side] = min(values) if side == "low" else max(values)
    return found
