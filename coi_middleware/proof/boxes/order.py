"""The user's order: the rank of a row, and the best rank that a box could hold."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import total_ordering
from typing import Any

from coi_middleware.proof.boxes.axes import LAST_TEXT, Axis, Range
from coi_middleware.proof.boxes.intervals import Interval

Part = tuple[Any, ...]
"""What one sort key adds to a rank. It starts with one of these tiers."""

_NULL_FIRST, _UNBOUNDED, _NAN_FIRST, _VALUE, _NAN_LAST, _NULL_LAST = range(6)
UNBOUNDED: Part = (_UNBOUNDED,)


@total_ordering
@dataclass(frozen=True)
class _Reversed:
    text: str

    def __lt__(self, other: _Reversed) -> bool:
        return other.text < self.text


@dataclass(frozen=True)
class OrderKey:
    """A sort key: a column, or an expression over some."""

    descending: bool
    nulls_first: bool
    axes: tuple[int, ...]
    """The columns by which the key can be bounded."""
    interval: Callable[[Sequence[Range]], Interval] | None = None
    """An expression's values over a box. None if the key is the column itself."""

    def part(self, value: Any) -> Part:
        if value is None:
            return (_NULL_FIRST if self.nulls_first else _NULL_LAST,)
        if value != value:  # DuckDB sorts NaN above every number.
            return (_NAN_FIRST if self.descending else _NAN_LAST,)
        if not self.descending:
            return (_VALUE, value)
        if isinstance(value, str):
            return (_VALUE, _Reversed(value))
        return (_VALUE, value.copy_negate() if isinstance(value, Decimal) else -value)

    def value(self, part: Part) -> Any:
        """The value that has this part. None if the part is no value's."""
        if part[0] != _VALUE or len(part) < 2:
            return None
        if not self.descending:
            return part[1]
        return part[1].text if isinstance(part[1], _Reversed) else -part[1]

    def best(self, axes: Sequence[Axis], ranges: Sequence[Range]) -> Part:
        """No row within these ranges has a better part."""
        if self.interval is None:
            return self._best_of_column(axes[self.axes[0]], ranges[self.axes[0]])
        values = self.interval(ranges)
        if (values.null and self.nulls_first) or not values.has_values:
            return self.part(None)
        end = values.high if self.descending else values.low
        is_unbounded = abs(end) == math.inf or (self.descending and values.nan)
        return UNBOUNDED if is_unbounded else self.part(end)

    def _best_of_column(self, axis: Axis, extent: Range) -> Part:
        if (extent.null and self.nulls_first) or not extent.has_values:
            return self.part(None)
        if not self.descending:
            return UNBOUNDED if extent.low == -math.inf else self.part(extent.low)
        if extent.high in (math.inf, LAST_TEXT):
            return UNBOUNDED
        last = axis.last(extent)
        # Text may come ever closer to the range's end. A longer tuple sorts just after the end itself.
        return self.part(last) if extent.holds(last) else (*self.part(last), 1)
