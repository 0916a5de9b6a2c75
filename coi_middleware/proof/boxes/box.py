"""A box: a span for each column. It is the region that the prover keeps open or closes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from coi_middleware.proof.boxes.axes import Axis, Side, Span
from coi_middleware.proof.boxes.order import Key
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
    keys: tuple[Key, ...]

    @cached_property
    def full(self) -> Box:
        return Box(self, tuple(axis.full for axis in self.axes))

    def around(self, point: Point) -> Box:
        return Box(self, tuple(axis.point(value) for axis, value in zip(self.axes, point, strict=True)))


@dataclass(frozen=True)
class Box:
    space: Space = field(compare=False, repr=False)
    spans: tuple[Span, ...]

    @cached_property
    def best(self) -> Rank:
        return tuple(key.best(self.space.axes, self.spans) for key in self.space.keys)

    @cached_property
    def _limits(self) -> list[tuple[int, Span]]:
        axes = self.space.axes
        return [(index, span) for index, span in enumerate(self.spans) if span != axes[index].full]

    @property
    def is_empty(self) -> bool:
        return any(span.is_empty for span in self.spans)

    def holds(self, point: Point) -> bool:
        return all(span.holds(point[index]) for index, span in self._limits)

    def among(self, points: Iterable[Point]) -> list[Point]:
        """Those of the points that lie in the box."""
        found = list(points)
        for index, (low, high, null) in self._limits:
            found = [one for one in found if (null if one[index] is None else low <= one[index] < high)]
        return found

    def select(self, rows: Sequence[Row]) -> Sequence[Row]:
        inside = set(self.among(row.values for row in rows))
        return [row for row in rows if row.values in inside]

    def covers(self, other: Box) -> bool:
        return all(span.covers(other.spans[index]) for index, span in self._limits)

    def meets(self, other: Box) -> bool:
        return not any(span.shared(other.spans[index]).is_empty for index, span in self._limits)

    def minus(self, other: Box) -> Iterator[Box]:
        if not other.meets(self):
            yield self
            return
        rest = self
        for index, span in other._limits:
            for piece in rest.spans[index].outside(span):
                if not piece.is_empty and not (box := rest.narrowed(index, piece)).is_empty:
                    yield box
            rest = rest.narrowed(index, rest.spans[index].shared(span))

    def narrowed(self, index: int, span: Span) -> Box:
        """The box with another span on one axis, less the values that the user's filter rules out."""
        return self.with_span(index, self.space.axes[index].tidy(span))

    def with_span(self, index: int, span: Span) -> Box:
        return Box(self.space, (*self.spans[:index], span, *self.spans[index + 1 :]))

    @cached_property
    def reach(self) -> Box:
        """The smallest box around this one that the source can be asked for."""
        spans = list(self.spans)
        for index, span in self._limits:
            spans[index] = self.space.axes[index].reach(span)
        return Box(self.space, tuple(spans))

    @cached_property
    def bounds(self) -> dict[Filter, Any]:
        """The filters that ask for this box, which must be within reach, and the value of each."""
        return {
            (index, side): value
            for index, span in self._limits
            for side, value in self.space.axes[index].bounds(span).items()
        }
