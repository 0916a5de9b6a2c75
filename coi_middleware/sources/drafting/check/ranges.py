"""A column's range filter, however it is declared, and what a list says about it."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any, Literal

from coi_middleware.profile.parameters import Parameters
from coi_middleware.profile.templates import fill, fill_both
from coi_middleware.proof.question.fields import Field
from coi_middleware.sources.drafting.check.probe import Probe, Row, SampledPage

Side = Literal["low", "high"]
ENDLESS = Decimal("Infinity")


@dataclass(frozen=True)
class TriedRange:
    """Its ends are on the column's axis, as decimals."""

    low: Decimal = -ENDLESS
    high: Decimal = ENDLESS
    holds_low: bool = True
    holds_high: bool = True

    def holds(self, value: Decimal) -> bool:
        if value == self.low and not self.holds_low:
            return False
        if value == self.high and not self.holds_high:
            return False
        return self.low <= value <= self.high

    def nearest_end(self, value: Decimal) -> Decimal:
        return min(self.low, self.high, key=lambda end: abs(end - value))


@dataclass(frozen=True)
class RangeList:
    """A range that was asked for, and the list that came."""

    asked: TriedRange
    page: SampledPage
    parameters: Parameters | None = None
    """Those of the band, if it is one."""
    among: frozenset[Any] | None = None
    """The keys of the rows that pass the request's other filters, if it has any."""


class RangeFilter:
    """`min` and `max`, or `above` and `below`, or one of them alone, or `between`, or `bands`."""

    def __init__(self, probe: Probe, field: Field, keys: dict[Side, str]) -> None:
        self.probe, self.field, self.keys = probe, field, keys
        self.is_bands = "bands" in keys.values()
        self.is_two_sided = len(keys) == 2 and not self.is_bands
        self.one = Decimal(10 ** (field.places or 0))
        """The number 1 on the axis."""
        self.step = None
        if field.column.step:
            self.step = Decimal(repr(field.column.step)) * self.one

    def value(self, row: Row) -> Decimal | None:
        value = row.get(self.field.name)
        return None if value is None else Decimal(repr(value))

    def known_values(self) -> list[Decimal]:
        return [Decimal(repr(value)) for value in self.probe.values(self.field)]

    def unit(self) -> Decimal:
        """The last decimal place that the rows show."""
        exponents = [int(value.normalize().as_tuple().exponent) for value in self.known_values() if value]
        return min(Decimal(10) ** min(exponents, default=0), self.one)

    def around(self, low: Decimal, high: Decimal) -> tuple[Decimal, Decimal]:
        """The bounds to send, so that both of these values are inside the range."""
        if self.keys.get("low") == "above":
            low -= self.unit()
        if self.keys.get("high") == "below":
            high += self.unit()
        return low, high

    def ask(
        self, low: Decimal, high: Decimal, sort: Parameters | None = None, most_pages: int = 1
    ) -> RangeList:
        """Ask as the search would: with the declared step, and without a bound that cannot be sent."""
        if self.step:
            low, high = rounded_outward(low, high, self.step)
        if "low" not in self.keys:
            low = -ENDLESS
        if "high" not in self.keys:
            high = ENDLESS
        page = self.probe.listed(self.probe.combined(self.parameters(low, high), sort or {}), most_pages)
        page.is_whole &= not sort  # Some shops drop rows from a sorted list.
        asked = TriedRange(low, high, self.keys.get("low") != "above", self.keys.get("high") != "below")
        return RangeList(asked, page)

    def parameters(self, low: Decimal, high: Decimal) -> Parameters:
        column = self.field.column
        if self.step:
            low, high = rounded_outward(low, high, self.step)
        if column.between:
            return fill_both(column.between, self._wire(low), self._wire(high))
        ends: dict[Side, Decimal] = {"low": low, "high": high}
        sent = [(key, ends[side]) for side, key in self.keys.items() if ends[side].is_finite()]
        return self.probe.combined(*(fill(getattr(column, key), self._wire(end)) for key, end in sent))

    def shown(self, value: Decimal) -> str:
        """A value on the axis, as a person would write it."""
        if self.field.is_number:
            return format((value / self.one).normalize(), "f")
        return str(self.field.python(int(value)))

    def _wire(self, value: Decimal) -> Any:
        return self.field.wire(float(value) if self.field.kind == "real" else int(value))


def range_filters(probe: Probe, field: Field) -> list[RangeFilter]:
    """Each of a column's range keys is in one of these. Text has no range that could be measured."""
    column = field.column
    if field.kind == "text" or field.type == "boolean":
        return []
    for key in ("between", "bands"):
        if getattr(column, key):
            return [RangeFilter(probe, field, {"low": key, "high": key})]
    lows = [key for key in ("min", "above") if getattr(column, key)]
    highs = [key for key in ("max", "below") if getattr(column, key)]
    filters = []
    for place in range(max(len(lows), len(highs))):
        sides: dict[Side, list[str]] = {"low": lows, "high": highs}
        keys = {side: keys[min(place, len(keys) - 1)] for side, keys in sides.items() if keys}
        filters.append(RangeFilter(probe, field, keys))
    return filters


def rounded_outward(low: Decimal, high: Decimal, step: Decimal) -> tuple[Decimal, Decimal]:
    return (
        (low / step).to_integral_value(ROUND_FLOOR) * step,
        (high / step).to_integral_value(ROUND_CEILING) * step,
    )
