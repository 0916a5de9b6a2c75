"""How far a value lies from a bound."""

from __future__ import annotations

import math
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from coi_middleware.proof.boxes.axes import Axis, Range
from coi_middleware.proof.question.fields import Field


def share_between(one: Any, other: Any) -> float:
    """By what share the larger of two numbers exceeds the smaller: 0.25 for 80 and 100."""
    if one == other:
        return 0.0
    if one * other <= 0:
        return math.inf
    smaller, larger = sorted((abs(one), abs(other)))
    return float(larger / smaller - 1)


def nearest_in(axis: Axis, extent: Range, value: Any) -> Any:
    """The value of a range that is nearest to one outside it."""
    return extent.low if value < extent.low else axis.last(extent)


def unit_of(field: Field, values: Iterable[Any]) -> Any:
    """The last digit that the shop shows of a number, such as 0.01 for prices in cents."""
    present = {value for value in values if value is not None}
    if field.kind == "real":
        return 10.0 ** -max(map(decimal_places, present), default=0)
    if not field.places:
        return 1
    return math.gcd(10**field.places, *(_power_of_ten_in(value) for value in present if value))


def decimal_places(number: float) -> int:
    digits = repr(number)
    if "e" in digits:
        return max(0, -int(Decimal(digits).as_tuple().exponent))
    return len(digits.partition(".")[2].rstrip("0"))


def _power_of_ten_in(number: int) -> int:
    digits = str(number)
    return int(10 ** (len(digits) - len(digits.rstrip("0"))))
