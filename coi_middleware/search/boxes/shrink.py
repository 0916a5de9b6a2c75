"""Cutting a box down to where a row could still beat a given one."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from coi_middleware.proof.boxes.axes import Axis, Range
from coi_middleware.proof.boxes.box import Box, Point
from coi_middleware.proof.rows import Rank

_DOUBLINGS = 48
_HALVINGS = 12


def shrink(box: Box, rival: Rank | None, near: Point | None = None) -> Box | None:
    """The part of the box that could hold a row that ranks better than the rival. None if there is none.

    `near` is a row close to that rank, from which to look for the edge of a computed key.
    """
    if box.is_empty or (rival is not None and box.best >= rival):
        return None
    if rival is None:
        return box
    for position, key in enumerate(box.space.keys):
        for index in key.axes:
            if key.interval is None:
                value = key.value(rival[position]) if position < len(rival) else None
            else:
                value = near[index] if near else None
            box = _shrink_axis(box, index, rival, value, is_column=key.interval is None)
        if box.is_empty:
            return None
        if box.best[: position + 1] < rival[: position + 1]:
            break  # Later keys matter only among rows that tie on this one.
    return box


def _shrink_axis(box: Box, index: int, rival: Rank, value: Any, *, is_column: bool) -> Box:
    axis = box.space.axes[index]

    def is_beaten(extent: Range) -> bool:
        return extent.is_empty or box.with_range(index, extent).best >= rival

    low, high, null = box.ranges[index]
    null = null and not is_beaten(axis.only_null)
    if is_beaten(Range(low, high)):
        high = low
    elif is_column and value is not None:
        cuts = [cut for cut in (value, axis.after(value)) if low < cut < high]
        high = next((cut for cut in cuts if is_beaten(Range(cut, high))), high)
        low = next((cut for cut in reversed(cuts) if is_beaten(Range(low, cut))), low)
    elif not is_column:
        start = min(max(value or 0, low), axis.last(Range(low, high)))
        high = _edge(axis, start, low, high, lambda cut: is_beaten(Range(cut, high)))
        low = _edge(axis, min(start, high), high, low, lambda cut: is_beaten(Range(low, cut)))
    return box.narrowed(index, Range(low, high, null))


def _edge(axis: Axis, start: Any, kept: Any, dropped: Any, can_drop: Callable[[Any], bool]) -> Any:
    """Move `dropped`, one end of a range, toward the other end for as long as all past it can be dropped."""
    outward = 1 if dropped > kept else -1
    if math.isinf(dropped):
        probe = start + outward * (abs(start) + 1) * 2**_DOUBLINGS
    else:
        probe = axis.last(Range(kept, dropped)) if outward > 0 else axis.after(dropped)
    if math.isinf(probe) or not can_drop(probe):
        return dropped
    for doubling in range(_DOUBLINGS + 1):
        if math.isinf(dropped):
            probe = start + outward * (abs(start) + 1) * (2**doubling - 1)
        elif math.isinf(kept):
            probe = dropped - outward * (abs(dropped) + 1) * 2**doubling
        else:
            break
        kept, dropped = (kept, probe) if can_drop(probe) else (probe, dropped)
    for _ in range(_HALVINGS):
        probe = middle(axis, min(kept, dropped), max(kept, dropped))
        if probe is None:
            break
        kept, dropped = (kept, probe) if can_drop(probe) else (probe, dropped)
    return dropped


def middle(axis: Axis, low: Any, high: Any, share: float = 0.5) -> Any:
    """A number strictly between two, about that share of the way up. None if there is none."""
    if math.isinf(high - low) or low >= high:
        return None
    if axis.kind == "whole":
        cut = min(max(low + round((high - low) * share), low + 1), high - 1)
    else:
        # Few digits make a bound that a source is likely to take as it is.
        digits = 2 - math.floor(math.log10(high - low))
        cut = round(low + (high - low) * share, digits)
    return cut if low < cut < high else None
