"""Where to cut a box that holds more rows than a page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

from coi_middleware.proof.boxes.axes import Range
from coi_middleware.proof.boxes.box import Box, Point, View
from coi_middleware.proof.boxes.order import UNBOUNDED, OrderKey
from coi_middleware.search.boxes.shrink import middle


@dataclass(frozen=True)
class Split:
    """Values below `at` go to one side. The `descending` side, or else the other, is asked for first."""

    index: int
    at: Any
    descending: bool = False

    def pieces(self, box: Box) -> list[Box]:
        """The side to ask for first, the other side, and the rows with no value if there may be any."""
        axis, (low, high, null) = box.space.axes[self.index], box.ranges[self.index]
        ranges = [Range(low, min(self.at, high)), Range(max(self.at, low), high)]
        if self.descending:
            ranges.reverse()
        return [box.narrowed(self.index, extent) for extent in ranges + [axis.only_null] * null]


def column_order(keys: Sequence[OrderKey]) -> View:
    """The keys before the first expression, as a sort to ask for."""
    return tuple((key.axes[0], key.descending) for key in takewhile(lambda key: key.interval is None, keys))


def is_safe(box: Box, index: int) -> bool:
    """Whether every piece of a cut on this axis can be asked for."""
    return not box.ranges[index].null or "missing" in box.space.axes[index].filters


def at_known_values(box: Box, index: int, descending: bool, known: Sequence[Point]) -> list[Split]:
    """A cut just before the first value known in the box, and one just after each."""
    axis, extent = box.space.axes[index], box.ranges[index]
    values = sorted(
        {point[index] for point in known if extent.holds(point[index])} - {None}, reverse=descending
    )
    if not values:
        return []
    before, after = (axis.after, _itself) if descending else (_itself, axis.after)
    places = [before(values[0]), *map(after, values)]
    if len(values) > 1 and not extent.low < places[-1] < extent.high:
        places[-2] = before(values[-1])  # The box ends in a tie, which then gets a box of its own.
    return [Split(index, at, descending) for at in places if extent.low < at < extent.high]


def _itself(value: Any) -> Any:
    return value


def toward_bound(box: Box, key: OrderKey, known: Sequence[Point]) -> list[Split]:
    """Cuts that shed the unseen ends of a box, which keep an expression from having a bound there."""
    axes, cuts = box.space.axes, []
    core = box
    for index in key.axes:
        values = [point[index] for point in known if point[index] is not None]
        if values:
            core = core.with_range(index, Range(min(values), axes[index].after(max(values))))
    bound = key.best(axes, core.ranges)
    for index in key.axes:
        inner, outer = core.ranges[index], box.ranges[index]
        for cut, wider in (
            (Split(index, inner.low), Range(outer.low, inner.high)),
            (Split(index, inner.high, descending=True), Range(inner.low, outer.high)),
        ):
            widened = key.best(axes, core.with_range(index, wider).ranges)
            if outer.low < cut.at < outer.high and widened < bound:
                cuts.append((widened != UNBOUNDED, cut))
    return [cut for _, cut in sorted(cuts, key=lambda pair: pair[0])]


def halvings(box: Box, key: OrderKey, known: Sequence[Point]) -> list[Split]:
    """A cut through the middle of each of an expression's axes, those that most raise its bound first."""
    cuts = []
    for index in key.axes:
        axis, (low, high, _) = box.space.axes[index], box.ranges[index]
        at = middle(axis, low, high)
        values = {point[index] for point in known} - {None}
        if at is not None and len(values) == 1:
            # Halving would take dozens of steps to close in on a tie.
            (tie,) = values
            at = tie if at <= tie or axis.after(tie) >= high else axis.after(tie)
        if at is not None:
            lower, upper = (piece.best for piece in Split(index, at).pieces(box)[:2])
            cuts.append((max(lower, upper), Split(index, at, descending=upper < lower)))
    return [cut for _, cut in sorted(cuts, key=lambda pair: pair[0], reverse=True)]


def medians(box: Box, known: Sequence[Point]) -> Iterator[Split]:
    """For each axis, the cut that best halves the known rows. The most even cuts come first."""
    found = []
    for index, axis in enumerate(box.space.axes):
        if not axis.filters - {"missing"}:
            continue
        extent = box.ranges[index]
        values = sorted(point[index] for point in known if point[index] is not None)
        places = [values[len(values) // 2], axis.after(values[len(values) // 2])] if values else []
        if axis.allowed is not None and extent.has_values:
            places.append(axis.after(extent.low))
        for at in places:
            if extent.low < at < extent.high:
                below = sum(value < at for value in values)
                found.append((abs(2 * below - len(known)), Split(index, at)))
    return (cut for _, cut in sorted(found, key=lambda pair: pair[0]))


def by_bands(box: Box, asked: Box) -> list[Box]:
    """The pieces of the box in each of the shop's bands, and what lies in none. Empty if that is no split."""
    for index, axis in enumerate(box.space.axes):
        pieces, rest = [], [box]
        # Of bands that lie one within another, the narrowest gives the shortest list.
        for band in sorted(axis.bands, key=lambda band: sum(band.covers(other) for other in axis.bands)):
            inside = box.with_range(index, band.shared(box.ranges[index]))
            if band != asked.ranges[index] and (
                parts := [part.shared(inside) for part in rest if part.meets(inside)]
            ):
                pieces += parts
                rest = [piece for part in rest for piece in part.minus(inside)]
        if pieces and len(pieces + rest) > 1:
            return pieces + rest
    return []


def by_values(box: Box) -> Iterator[list[Box]]:
    """For each facet, a piece for each of its values. The facet with the fewest comes first."""
    ways = []
    for index, axis in enumerate(box.space.axes):
        extent = box.ranges[index]
        if "equals" in axis.filters and axis.allowed is not None:
            parts = [axis.point(value) for value in axis.allowed if extent.holds(value)]
            ways.append([box.with_range(index, part) for part in parts + [axis.only_null] * extent.null])
    return iter(sorted(ways, key=len))


def by_known_values(box: Box, known: Sequence[Point]) -> Iterator[list[Box]]:
    """For each column that can be asked for one value, a piece for each value seen. They may miss rows."""
    for index, axis in enumerate(box.space.axes):
        if "equals" in axis.filters and axis.allowed is None:
            values = sorted({point[index] for point in known} - {None})
            yield [box.with_range(index, axis.point(value)) for value in values]


def by_null(box: Box) -> Iterator[list[Box]]:
    """The rows that have a value in a column, and those that have none."""
    for index, (axis, extent) in enumerate(zip(box.space.axes, box.ranges, strict=True)):
        if extent.null and extent.has_values and "missing" in axis.filters:
            yield [box.with_range(index, extent._replace(null=False)), box.with_range(index, axis.only_null)]
