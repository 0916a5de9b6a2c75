"""Where to cut a box that holds more rows than a page."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from coi_middleware.search.boxes.axes import Span
from coi_middleware.search.boxes.box import Box, Point
from coi_middleware.search.boxes.order import UNBOUNDED, Key
from coi_middleware.search.boxes.shrink import middle

_STRIDE = 4


@dataclass(frozen=True)
class Cut:
    """Values below `at` go to one side. The `descending` side, or else the other, is asked for first."""

    index: int
    at: Any
    descending: bool = False

    def pieces(self, box: Box) -> list[Box]:
        """The side to ask for first, the other side, and the rows with no value if there may be any."""
        axis, (low, high, null) = box.space.axes[self.index], box.spans[self.index]
        spans = [Span(low, min(self.at, high)), Span(max(self.at, low), high)]
        if self.descending:
            spans.reverse()
        return [box.narrowed(self.index, span) for span in spans + [axis.only_null] * null]


def leading_keys(box: Box) -> Sequence[Key]:
    """The sort keys, from the first on which the box's rows may differ."""
    keys, axes = box.space.keys, box.space.axes
    for position, key in enumerate(keys):
        is_null = not box.spans[key.axes[0]].has_values if key.axes else False
        is_fixed = key.axes and all(axes[index].is_point(box.spans[index]) for index in key.axes)
        if not (is_fixed or (is_null and key.interval is None)):
            return keys[position:]
    return ()


def at_known_values(box: Box, index: int, descending: bool, known: Sequence[Point]) -> list[Cut]:
    """A cut just before the first value known in the box, and one just after each."""
    axis, span = box.space.axes[index], box.spans[index]
    values = sorted(
        {point[index] for point in known if span.holds(point[index])} - {None}, reverse=descending
    )
    if not values:
        return []
    places = [axis.after(values[0]), *values] if descending else [values[0], *map(axis.after, values)]
    return [Cut(index, at, descending) for at in places if span.low < at < span.high]


def leap(box: Box, index: int, descending: bool, seen: Sequence[Any], share: float) -> Cut | None:
    """A cut well past the values seen, for a source that shows the worst rows first."""
    axis, span = box.space.axes[index], box.spans[index]
    inside = [value for value in seen if span.holds(value)]
    if axis.kind == "text" or not span.has_values:
        return None
    if descending:
        near, far = axis.after(max(inside)) if inside else span.low, span.high
    else:
        near, far = min(inside, default=span.high), span.low
    if math.isinf(near):
        return None
    if math.isinf(far):
        width = max(max(seen) - min(seen), 1 if axis.kind == "whole" else 1e-9) if seen else 1
        if descending:
            far, share = near + 2 * max(abs(near), width), 0.5
        elif near > 1 and not any(value <= 0 for value in seen):
            far, share = 0, 1 / _STRIDE  # Most columns have no negative values.
        else:
            far, share = near - 2 * max(abs(near) * _STRIDE, 1), 0.5
    at = middle(axis, near, far, 1 - share) if descending else middle(axis, far, near, share)
    return None if at is None else Cut(index, at, descending)


def toward_bound(box: Box, key: Key, known: Sequence[Point]) -> list[Cut]:
    """Cuts that shed the unseen ends of a box, which keep an expression from having a bound there."""
    axes, cuts = box.space.axes, []
    core = box
    for index in key.axes:
        values = [point[index] for point in known if point[index] is not None]
        if values:
            core = core.with_span(index, Span(min(values), axes[index].after(max(values))))
    bound = key.best(axes, core.spans)
    for index in key.axes:
        inner, outer = core.spans[index], box.spans[index]
        for cut, wider in (
            (Cut(index, inner.low), Span(outer.low, inner.high)),
            (Cut(index, inner.high, descending=True), Span(inner.low, outer.high)),
        ):
            widened = key.best(axes, core.with_span(index, wider).spans)
            if outer.low < cut.at < outer.high and widened < bound:
                cuts.append((widened != UNBOUNDED, cut))
    return [cut for _, cut in sorted(cuts, key=lambda pair: pair[0])]


def halvings(box: Box, key: Key) -> list[Cut]:
    """A cut through the middle of each of an expression's axes, those that most raise its bound first."""
    cuts = []
    for index in key.axes:
        low, high, _ = box.spans[index]
        at = middle(box.space.axes[index], low, high)
        if at is not None:
            lower, upper = (piece.best for piece in Cut(index, at).pieces(box)[:2])
            cuts.append((max(lower, upper), Cut(index, at, descending=upper < lower)))
    return [cut for _, cut in sorted(cuts, key=lambda pair: pair[0], reverse=True)]


def medians(box: Box, known: Sequence[Point]) -> Iterator[Cut]:
    """For each axis, the cut that best halves the known rows. The most even cuts come first."""
    found = []
    for index, axis in enumerate(box.space.axes):
        if not axis.filters - {"missing"}:
            continue
        span = box.spans[index]
        values = sorted(point[index] for point in known if point[index] is not None)
        places = [values[len(values) // 2], axis.after(values[len(values) // 2])] if values else []
        if axis.allowed is not None and span.has_values:
            places.append(axis.after(span.low))
        for at in places:
            if span.low < at < span.high:
                below = sum(value < at for value in values)
                found.append((abs(2 * below - len(known)), Cut(index, at)))
    return (cut for _, cut in sorted(found, key=lambda pair: pair[0]))
