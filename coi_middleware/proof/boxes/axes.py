"""One column of a box: its ranges, and which of them the source can be asked for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal, NamedTuple

Side = Literal["low", "high", "band", "equals", "missing"]
"""A kind of filter on one column."""

LAST_TEXT = "\U0010ffff" * 64


class Range(NamedTuple):
    """The values from `low` up to but not including `high`, and perhaps NULL."""

    low: Any
    high: Any
    null: bool = False

    @property
    def has_values(self) -> bool:
        return bool(self.low < self.high)

    @property
    def is_empty(self) -> bool:
        return not (self.null or self.low < self.high)

    def holds(self, value: Any) -> bool:
        return self.null if value is None else bool(self.low <= value < self.high)

    def covers(self, other: Range) -> bool:
        if other.null and not self.null:
            return False
        return bool(other.low >= other.high or (self.low <= other.low and other.high <= self.high))

    def shared(self, other: Range) -> Range:
        return Range(max(self.low, other.low), min(self.high, other.high), self.null and other.null)

    def outside(self, other: Range) -> Iterator[Range]:
        """What is left without the other, in pieces that may be empty."""
        if other.has_values:
            yield Range(self.low, min(self.high, other.low))
            yield Range(max(self.low, other.high), self.high)
        else:
            yield Range(self.low, self.high)
        yield Range(self.low, self.low, self.null and not other.null)


@dataclass(frozen=True)
class Axis:
    """A column's values are whole numbers (as dates, booleans and decimals are counted), floats or text."""

    name: str
    kind: Literal["whole", "real", "text"]
    full: Range
    """Every value of the column's type, or those between its `at_least` and `at_most`."""
    filters: frozenset[Side] = frozenset()
    sorts: frozenset[bool] = frozenset()
    """The directions that the source offers to sort in. True is descending."""
    step: Fraction | None = None
    """The source's filters cannot tell values apart that are closer than this."""
    allowed: tuple[Any, ...] | None = None
    """The only values that matter, in order, where the user's filter or the profile lists them."""
    can_send: Callable[[Side, Any], bool] | None = None
    """Whether a filter can carry this value safely. Only text needs it."""
    bands: tuple[Range, ...] = ()
    """The fixed ranges that the source offers in place of free bounds."""
    is_shown: bool = True
    """If not, rows do not say which value they have, and only a request's filter does."""

    def after(self, value: Any) -> Any:
        """The least value above this one."""
        if self.kind == "whole":
            return value + 1
        return math.nextafter(value, math.inf) if self.kind == "real" else value + "\0"

    def last(self, extent: Range) -> Any:
        """The range's greatest value. Text may have none, and then this is its exclusive end."""
        if self.kind == "text":
            return extent.high.removesuffix("\0")
        if self.kind == "whole" or extent.high == math.inf:
            return extent.high - 1
        return math.nextafter(extent.high, -math.inf)

    def point(self, value: Any) -> Range:
        return self.only_null if value is None else Range(value, self.after(value))

    @cached_property
    def only_null(self) -> Range:
        return Range(self.full.low, self.full.low, null=True)

    def is_point(self, extent: Range) -> bool:
        """Whether all the rows in the range have the same value."""
        if not extent.has_values:
            return True
        return not extent.null and extent.low != -math.inf and self.after(extent.low) == extent.high

    def tidy(self, extent: Range) -> Range:
        """The same range, without the values at its ends that the user's filter rules out."""
        if self.allowed is not None:
            inside = [value for value in self.allowed if extent.holds(value)]
            ends = (inside[0], self.after(inside[-1])) if inside else (extent.low, extent.low)
            extent = Range(*ends, extent.null)
        return extent if extent.has_values else Range(self.full.low, self.full.low, extent.null)

    def reach(self, extent: Range) -> Range:
        """The narrowest range around this one that the source can be asked for."""
        if not extent.has_values:
            return self.only_null if "missing" in self.filters else self.full
        if extent.null:  # Any filter would leave out the rows that lack the field.
            return self.full
        if self._is_asked_by_equality(extent):
            return extent
        if self.bands:
            around = [band for band in self.bands if band.covers(extent)]
            return min(around, key=lambda band: (-band.low, band.high), default=self.full)
        low, high = self.full.low, self.full.high
        if extent.low > low and self._offers("low", extent.low):
            low = self._rounded(extent.low, math.floor)
        if extent.high < high and self._offers("high", extent.high):
            high = self.after(self._rounded(self.last(extent), math.ceil)) if self.step else extent.high
        low, high = max(low, self.full.low), min(high, self.full.high)
        return self.full if (low, high) == self.full[:2] else Range(low, high)

    def bounds(self, reach: Range) -> dict[Side, Any]:
        """The filters that ask for a range within reach, each with the value at that end of it."""
        if reach == self.full:
            return {}
        if not reach.has_values:
            return {"missing": None}
        if self._is_asked_by_equality(reach):
            return {"equals": reach.low}
        if self.bands:
            return {"band": self.bands.index(reach)}
        found: dict[Side, Any] = {}
        if reach.low > self.full.low:
            found["low"] = reach.low
        if reach.high < self.full.high:
            found["high"] = self.last(reach)
        return found

    def stepped(self, value: Any, steps: int) -> Any:
        """The value that lies so many of the filters' steps away."""
        moved = Fraction(repr(value)) + steps * (self.step or 0)
        if self.kind == "real":
            return float(moved)
        return math.ceil(moved) if steps > 0 else math.floor(moved)

    def _is_asked_by_equality(self, extent: Range) -> bool:
        # Two bounds are preferred, since a page that tries them out vouches for other requests too.
        has_range = self.kind != "text" and {"low", "high"} <= self.filters
        return (
            not has_range and not self.step and self.is_point(extent) and self._offers("equals", extent.low)
        )

    def _offers(self, side: Side, value: Any) -> bool:
        return side in self.filters and (self.can_send is None or self.can_send(side, value))

    def _rounded(self, value: Any, rounding: Callable[[Fraction], int]) -> Any:
        if self.step is None:
            return value
        # The shortest decimal is meant, and not the binary fraction that is nearest to it.
        multiple = rounding(Fraction(repr(value)) / self.step) * self.step
        return float(multiple) if self.kind == "real" else rounding(multiple)
