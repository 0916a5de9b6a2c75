"""A catalog's sort value, written for a source that may hold it in another type or to other digits."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import ROUND_DOWN, Decimal
from typing import Any

from sqlglot import exp

from coi_middleware.sql import ranges
from coi_middleware.sql.dialects import DIALECTS, DUCKDB, Dialect
from coi_middleware.sql.keys import SortKey
from coi_middleware.sql.literals import literal

_MYSQL = DIALECTS["mysql"]

# A 32-bit float keeps this many digits for sure, and MariaDB exports no more.
_SURE_DIGITS = 6
_RELATIVE_ERROR = Decimal("1e-5")
# MariaDB rounds a quotient of whole numbers to four decimals.
_ABSOLUTE_ERROR = Decimal("1e-4")


def catalog_value(
    value: Any, kind: str, neighbours: Sequence[Any], key: SortKey, dialect: Dialect, *, all_known: bool
) -> ranges.Value:
    """A literal, or where the source's value may be a little off, a range that holds no other value.

    `neighbours` are the key's values in the catalog, and `all_known` says that none lies between them.
    """
    if value is None:
        return None
    if isinstance(value, datetime) and kind == "TIMESTAMP_NS":  # Python dropped its last three digits.
        return literal(value, dialect), literal(value + timedelta(microseconds=1), dialect)
    if _may_differ(value, kind, neighbours, key, dialect):
        # A computed value can magnify an error, so it gets all the room that there is.
        roomy = all_known and not isinstance(key.node, exp.Column)
        if around := _range_around(value, kind, neighbours, roomy=roomy):
            return around
    return _exactly(value, kind, key, dialect)


def _may_differ(value: Any, kind: str, neighbours: Sequence[Any], key: SortKey, dialect: Dialect) -> bool:
    if not _is_number(value):
        return False
    if isinstance(value, int):
        # MariaDB exports a large FLOAT as a whole number, of which only six digits count.
        if dialect is not _MYSQL or abs(value) < 10 ** (_SURE_DIGITS - 1):
            return False
        return all(_digits(other, kind) <= _SURE_DIGITS for other in neighbours if _is_number(other))
    stored = isinstance(key.node, exp.Column)
    if isinstance(value, Decimal):
        return not stored and dialect is not DUCKDB
    # These engines read a literal in its column's own type, so a short one is exact whatever that is.
    return not (stored and dialect.untyped_literals and _digits(value, kind) <= _SURE_DIGITS)


def _range_around(value: Any, kind: str, neighbours: Sequence[Any], *, roomy: bool) -> tuple[str, str] | None:
    centre = _decimal(value, kind)
    others = [other for other in neighbours if _is_number(other) and other != value]
    below, above = [other for other in others if other < value], [other for other in others if other > value]
    nearest = [max(below)] if below else []
    nearest += [min(above)] if above else []
    reaches = [abs(_decimal(other, kind) - centre) / 2 for other in nearest]
    if not roomy or not reaches:
        reaches.append(_ABSOLUTE_ERROR + abs(centre) * _RELATIVE_ERROR)
    reach = min(reaches)
    if reach <= abs(centre) / 10**14:
        return None
    # One digit of the reach, and one more of the value, keep the bounds short.
    unit = Decimal(1).scaleb(reach.adjusted())
    reach = reach.quantize(unit, ROUND_DOWN)
    centre = centre.quantize(unit.scaleb(-1))
    return _number(centre - reach), _number(centre + reach)


def _exactly(value: Any, kind: str, key: SortKey, dialect: Dialect) -> str:
    """A short decimal compares rightly with a double and with a decimal column, and reads well."""
    if isinstance(value, Decimal) and value.is_finite():
        return format(value, "f")
    if not isinstance(value, float) or not abs(value) < 1e15:
        return literal(value, dialect)
    if value.is_integer():
        return str(int(value))
    digits = _shortest(value, kind)
    if dialect.quotes_fractions and isinstance(key.node, exp.Column) and _single(digits) != float(digits):
        return f"'{digits}'"  # Untyped, it suits a real column too.
    return digits if len(digits) <= 15 or dialect.quotes_fractions else literal(value, dialect)


def _is_number(value: Any) -> bool:
    """Whether it is a finite number of a size that every engine can write."""
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        return False
    return abs(float(value)) < 1e37


def _decimal(value: Any, kind: str) -> Decimal:
    return Decimal(_shortest(value, kind)) if isinstance(value, float) else Decimal(value)


def _digits(value: Any, kind: str) -> int:
    return len(_decimal(value, kind).normalize().as_tuple().digits)


def _shortest(value: float, kind: str) -> str:
    if kind != "FLOAT":
        return repr(value)
    return next(text for digits in range(1, 18) if _single(text := f"{value:.{digits}g}") == value)


def _single(digits: str) -> float:
    number: float = struct.unpack("f", struct.pack("f", float(digits)))[0]
    return number


def _number(value: Decimal) -> str:
    plain = format(value.normalize(), "f")
    return plain if len(plain) <= 18 else f"{float(value):.16e}"
