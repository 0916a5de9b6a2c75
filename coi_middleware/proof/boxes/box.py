"""A box: a range for each column. It is the region that the checker keeps open or closes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from coi_middleware.proof.boxes.axes import Axis, Range, Side
from coi_middleware.proof.boxes.order import OrderKey
from coi_middleware.proof.rows import Rank, Row

Point = tuple[Any, ...]
"""A row's value on each axis."""

Filter = tuple[int, Side]
"""An axis, and the kind of filter on it."""

View = tuple[tuple[int, bool], ...]
"""A sort to ask the source for: each axis, and whether it descends."""


@dataclass(frozen=True)
class Space:
    """What the boxes of one statement share."""

    axes: tuple[Axis, ...]
    keys: tuple[OrderKey, ...]

    @cached_property
    def full(self) -> Box:
        return Box(self, tuple(axis.full for axis in self.axes))

    def around(self, point: Point) -> Box:
        return Box(self, tuple(axis.point(value) for axis, value in zip(self.axes, point, strict=True)))


@dataclass(frozen=True)
class Box:
    space: Space = field(compare=False, repr=False)
    ranges: tuple[Range, ...]

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(self.ranges)

    @cached_property
    def best(self) -> Rank:
        return tuple(key.best(self.space.axes, self.ranges) for key in self.space.keys)

    @cached_property
    def limits(self) -> list[tuple[int, Range]]:
        """The axes on which the box is narrower than the space, each with its range."""
        axes = self.space.axes
        return [(index, extent) for index, extent in enumerate(self.ranges) if extent != axes[index].full]

    @property
    def is_empty(self) -> bool:
        return any(extent.is_empty for extent in self.ranges)

    def holds(self, point: Point) -> bool:
        return bool(self.among([point]))

    def among(self, points: Iterable[Point]) -> list[Point]:
        """Those of the points that lie in the box, as far as their values are shown."""
        found = list(points)
        for index, (low, high, null) in self.limits:
            if self.space.axes[index].is_shown:
                found = [one for one in found if (null if one[index] is None else low <= one[index] < high)]
        return found

    def select(self, rows: Sequence[Row]) -> Sequence[Row]:
        inside = set(self.among(row.values for row in rows))
        return [row for row in rows if row.values in inside]

    def covers(self, other: Box) -> bool:
        return all(extent.covers(other.ranges[index]) for index, extent in self.limits)

    def meets(self, other: Box) -> bool:
        return not any(extent.shared(other.ranges[index]).is_empty for index, extent in self.limits)

    def shared(self, other: Box) -> Box:
        """The part of this box that lies in the other."""
        box = self
        for index, extent in other.limits:
            box = box.narrowed(index, box.ranges[index].shared(extent))
        return box

    def minus(self, other: Box) -> Iterator[Box]:
        if not other.meets(self):
            yield self
            return
        rest = self
        for index, extent in other.limits:
            for piece in rest.ranges[index].outside(extent):
                if not piece.is_empty and not (box := rest.narrowed(index, piece)).is_empty:
                    yield box
            rest = rest.narrowed(index, rest.ranges[index].shared(extent))

    def narrowed(self, index: int, extent: Range) -> Box:
        """The box with another range on one axis, less the values that the user's filter rules out."""
        return self.with_range(index, self.space.axes[index].tidy(extent))

    def with_range(self, index: int, extent: Range) -> Box:
        return Box(self.space, (*self.ranges[:index], extent, *self.ranges[index + 1 :]))

    @cached_property
    def reach(self) -> Box:
        """The smallest box around this one that the source can be asked for."""
        ranges = list(self.ranges)
        for index, extent in self.limits:
            ranges[index] = self.space.axes[index].reach(extent)
        return Box(self.space, tuple(ranges))

    @cached_property
    def bounds(self) -> dict[Filter, Any]:
        """The filters that ask for this box, which must be within reach, and the value of each."""
        return {
            (index, side): value
            for index, extent in self.limits
            for side, value in self.space.axes[index].bounds(extent).items()
        }


def leading_keys(box: Box) -> Sequence[OrderKey]:
    """The sort keys, from the first on which the box's rows may differ."""
    keys, axes = box.space.keys, box.space.axes
    for position, key in enumerate(keys):
        is_null = not box.ranges[key.axes[0]].has_values if key.axes else False
        is_fixed = key.axes and all(axes[index].is_point(box.ranges[index]) for index in key.axes)
        if not (is_fixed or (is_null and key.interval is None)):
            return keys[position:]
    return ()
