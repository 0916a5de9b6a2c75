"""Cuts at values that no row has shown: by bisection, and by the density of the rows already listed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from coi_middleware.proof.boxes.box import Box
from coi_middleware.search.boxes.shrink import middle
from coi_middleware.search.boxes.splits import Split

_GROWTH = 8
_SHRINKAGE = 5
_FILL = 0.7


@dataclass(frozen=True)
class Clues:
    seen: Sequence[Any]
    """The column's values in the rows seen, on either side of the box too."""
    page: Sequence[Any]
    """Its values on the last full page."""
    unseen: int | None
    """How many rows lie past that page, if the source's total tells."""
    room: int
    """The most rows that a complete page can hold."""
    empty_pages: int
    """How many of the latest leaps in a row found nothing."""


def leap(box: Box, index: int, descending: bool, clues: Clues) -> Split | None:
    """A cut well past the values seen in the box, for a source that lists the worst rows first.

    None where all that is left had better be asked for.
    """
    axis, extent = box.space.axes[index], box.ranges[index]
    if axis.kind == "text" or not extent.has_values or not clues.page or not clues.seen:
        return None
    # From here on, greater is better.
    sign = 1 if descending else -1
    worst, far = sorted((sign * extent.low, sign * extent.high))
    near = max((sign * value for value in clues.seen if extent.holds(value)), default=worst)
    if math.isinf(near):
        return None
    if math.isinf(far):
        far, share = _far_guess(near, [sign * value for value in clues.seen], unit=axis.kind == "whole")
    else:
        share = _share(near, far, clues, has_met_rows=any(sign * value >= far for value in clues.seen))
    if share is None:
        return None
    at = middle(axis, near, far, share)
    return None if at is None else Split(index, sign * at, descending)


def stride(box: Box, index: int, descending: bool, passed: Sequence[Any], room: int) -> Split | None:
    """A cut that should fill most of a page, if rows go on as densely as those `passed` just before the box.

    It may lie past the end of the box.
    """
    axis, extent = box.space.axes[index], box.ranges[index]
    start = extent.high if descending else extent.low
    latest = sorted(passed, reverse=not descending)[: 2 * room]
    if axis.kind == "text" or not extent.has_values or 2 * len(latest) < max(room, 6) or math.isinf(start):
        return None
    width = (start - latest[-1]) * _FILL * room / len(latest)
    end = start + 2 * (int(width) if axis.kind == "whole" else width)
    at = middle(axis, min(start, end), max(start, end))
    return None if at is None else Split(index, at, descending)


def _far_guess(near: Any, seen: Sequence[Any], unit: float) -> tuple[Any, float | None]:
    if near < -unit and max(seen) < 0:
        return 0, 1 - 1 / _SHRINKAGE  # Few columns have values of both signs.
    extent = max(seen) - min(seen) + (unit or abs(near) / 100 or 1)
    return near + 2 * _GROWTH * extent, 0.5


def _share(near: Any, far: Any, clues: Clues, *, has_met_rows: bool) -> float | None:
    """How much of the way from the last value seen to the end of the box to pass over."""
    if clues.unseen is not None and clues.unseen <= clues.room:
        return None
    width, spread = far - near, max(clues.page) - min(clues.page)
    # The value last seen may be the best that there is, and then no leap will ever find a row.
    ends_in_tie = 2 * clues.page.count(clues.page[-1]) >= len(clues.page)
    if clues.empty_pages >= (1 if ends_in_tie and clues.unseen is not None else 3):
        return None
    if has_met_rows:
        wanted = _FILL * clues.room / clues.unseen if clues.unseen else 0.25
        return 1 - min(max(wanted, 0.1), 0.5)
    if clues.unseen is not None and spread:
        # If the rows go on as densely as on the last page, they end about here.
        return float(min(max(spread * clues.unseen / len(clues.page) / width, 0.15), 0.6))
    if far < 0:
        return float((-math.sqrt(near * far) - near) / width)
    return 0.4
