"""Interval arithmetic that follows DuckDB's: exact for integers and decimals, and IEEE 754 for doubles.

Rounding to the nearest double never reverses an order. So the same operation on the ends of two intervals
bounds the rounded results exactly, and rows that tie with a bound need not be fetched. Only what libraries
compute less exactly, such as a power, is widened.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from decimal import Context, Decimal
from typing import Any, NamedTuple

INFINITY = math.inf
_EXACT = Context(prec=400)
_SLACK = 1e-14
_EXACT_DIGITS = 15


class Interval(NamedTuple):
    """The numbers from `low` to `high`, both included. An infinite end stands for no bound."""

    low: Any
    high: Any
    null: bool = False
    double: bool = False
    """Whether DuckDB computes it as a DOUBLE. If not, its finite ends are integers or Decimals."""
    nan: bool = False

    @property
    def has_values(self) -> bool:
        return bool(self.low <= self.high)


ANYTHING = Interval(-INFINITY, INFINITY, null=True, double=True, nan=True)


def only_null(double: bool) -> Interval:
    return Interval(INFINITY, -INFINITY, null=True, double=double)


def as_double(values: Interval) -> Interval:
    if values.double:
        return values
    return Interval(_to_float(values.low, -1), _to_float(values.high, 1), values.null, True, values.nan)


def _to_float(number: Any, outward: int) -> float:
    is_long = isinstance(number, Decimal) and len(number.as_tuple().digits) > _EXACT_DIGITS
    return _widened(float(number), outward) if is_long else float(number)


def _widened(number: float, outward: int) -> float:
    return number if math.isinf(number) else number + outward * abs(number) * _SLACK


def _alike(left: Interval, right: Interval) -> tuple[Interval, Interval]:
    return (as_double(left), as_double(right)) if left.double != right.double else (left, right)


def _apply(name: str, left: Any, right: Any) -> Any:
    if isinstance(left, float) or isinstance(right, float):
        return _OPERATORS[name](float(left), float(right))
    if isinstance(left, Decimal) or isinstance(right, Decimal):
        return getattr(_EXACT, name)(left, right)
    return _OPERATORS[name](left, right)


_OPERATORS = {"add": operator.add, "multiply": operator.mul}


def _between(ends: list[Any], left: Interval, right: Interval) -> Interval:
    null = left.null or right.null
    if any(end != end for end in ends):
        return ANYTHING._replace(null=null, double=left.double)
    return Interval(min(ends), max(ends), null, left.double, left.nan or right.nan)


def add(left: Interval, right: Interval) -> Interval:
    left, right = _alike(left, right)
    if not (left.has_values and right.has_values):
        return only_null(left.double)
    return _between([_apply("add", left.low, right.low), _apply("add", left.high, right.high)], left, right)


def negate(values: Interval) -> Interval:
    low, high = (end.copy_negate() if isinstance(end, Decimal) else -end for end in (values.high, values.low))
    return Interval(low, high, values.null, values.double, values.nan)


def subtract(left: Interval, right: Interval) -> Interval:
    return add(left, negate(right))


def multiply(left: Interval, right: Interval) -> Interval:
    left, right = _alike(left, right)
    if not (left.has_values and right.has_values):
        return only_null(left.double)
    # An infinite end is no value, so zero times it is zero.
    zero = 0.0 if left.double else 0
    ends = [
        _apply("multiply", one, other) if one and other else zero for one in left[:2] for other in right[:2]
    ]
    return _between(ends, left, right)


def divide(left: Interval, right: Interval) -> Interval:
    left, right = as_double(left), as_double(right)
    if not (left.has_values and right.has_values):
        return only_null(double=True)
    if right.low <= 0 <= right.high:
        return ANYTHING._replace(null=left.null or right.null)
    ends = [0.0 if math.isinf(other) else one / other for one in left[:2] for other in right[:2]]
    return _between(ends, left, right)


def absolute(values: Interval) -> Interval:
    if not values.has_values or values.low >= 0:
        return values
    mirrored = negate(values)
    if values.high <= 0:
        return mirrored
    return values._replace(low=0.0 if values.double else 0, high=max(values.high, mirrored.high))


def rising(function: Callable[[float], float], values: Interval) -> Interval:
    """A function that rises over the numbers from zero up, and is NaN below them."""
    values = as_double(values)
    if not values.has_values:
        return values
    if values.low < 0:
        return ANYTHING._replace(null=values.null)
    try:
        low, high = function(values.low), function(values.high)
    except (OverflowError, ValueError):
        return ANYTHING._replace(null=values.null)
    return values._replace(low=_widened(low, -1), high=_widened(high, 1))


def power(base: Interval, exponent: float) -> Interval:
    if exponent <= 0:
        return ANYTHING
    return rising(lambda number: math.pow(number, exponent), absolute(base) if exponent % 2 == 0 else base)


def rounded(rounding: Callable[[Any], int], values: Interval) -> Interval:
    """`rounding` gives a whole number, and never reverses an order."""
    kind = float if values.double else int
    low, high = (end if abs(end) == INFINITY else kind(rounding(end)) for end in values[:2])
    return values._replace(low=low, high=high)


def near(values: Interval, distance: Decimal) -> Interval:
    """Everything within a distance of the values."""
    return add(values, Interval(-distance, distance))


def coalesce(first: Interval, second: Interval) -> Interval:
    first, second = _alike(first, second)
    if not first.null:
        return first
    low, high = min(first.low, second.low), max(first.high, second.high)
    return Interval(low, high, second.null, first.double, first.nan or second.nan)


def extreme(choose: Callable[[Any, Any], Any], left: Interval, right: Interval) -> Interval:
    """least() or greatest(), which pass over NULL."""
    left, right = _alike(left, right)
    cases = [one[:2] for one, other in ((left, right), (right, left)) if other.null or other.nan]
    if left.has_values and right.has_values:
        cases.append((choose(left.low, right.low), choose(left.high, right.high)))
    low, high = min(case[0] for case in cases), max(case[1] for case in cases)
    return Interval(low, high, left.null and right.null, left.double, left.nan or right.nan)
