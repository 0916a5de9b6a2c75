"""A column's values in their three forms: in a reply, on an axis of the search, and in a request.

On an axis, everything but floats and text is a whole number: a count of days, of microseconds, or of the
last decimal place. That gives each value a next one, so an exclusive bound can be sent as an inclusive one.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from datetime import UTC, date, datetime, time, timedelta
from decimal import Context, Decimal, InvalidOperation
from fractions import Fraction
from functools import cached_property
from typing import Any, Literal

from coi_middleware.errors import ApiError
from coi_middleware.profile import ApiColumn
from coi_middleware.proof.boxes.axes import LAST_TEXT, Range

EPOCH = datetime(1970, 1, 1)
UNREADABLE = "$unreadable"
"""A row has `{UNREADABLE: why}` for such a value, which is an error only to statements that use it."""
_EXACT = Context(prec=400)
_DECIMAL_PLACES = 6
_WHOLE_DIGITS = 19
_TICKS = {None: 1, "milliseconds": 1_000, "seconds": 1_000_000}
_SQL_TYPES = {"integer": "BIGINT", "float": "DOUBLE", "text": "VARCHAR"}
_TRUTH = {"true": 1, "false": 0, "1": 1, "0": 0, "yes": 1, "no": 0}


class Field:
    def __init__(self, name: str, column: ApiColumn, *, is_key: bool = False) -> None:
        self.name, self.column, self.type = name, column, column.type
        self.nullable = not is_key and column.nullable is not False
        self.is_key = is_key
        self.places = column.places
        if self.places is None and self.type in ("decimal", "integer"):
            self.places = _DECIMAL_PLACES if self.type == "decimal" else 0
        self._tick = timedelta(microseconds=_TICKS[column.epoch])

    @cached_property
    def kind(self) -> Literal["whole", "real", "text"]:
        if self.type == "text":
            return "text"
        return "real" if self.type == "float" and self.places is None else "whole"

    @property
    def is_number(self) -> bool:
        return self.type in ("integer", "float", "decimal")

    @property
    def sql_type(self) -> str:
        if self.type == "decimal":
            return f"DECIMAL(38, {self.places})"
        return _SQL_TYPES.get(self.type, self.type.upper())

    @property
    def union_type(self) -> str:
        """With room for more places. A union would round to those of a decimal that has all 38 digits."""
        if self.type == "decimal":
            return f"DECIMAL({min(_WHOLE_DIGITS + (self.places or 0), 38)}, {self.places})"
        return self.sql_type

    @cached_property
    def full(self) -> Range:
        ends = {"text": ("", LAST_TEXT), "boolean": (0, 2)}.get(self.type, (-math.inf, math.inf))
        return Range(*ends, self.nullable)

    @property
    def step(self) -> Fraction | None:
        """How far apart values on the axis must be for the filters to tell them apart, if that matters."""
        column = self.column
        step = Fraction(repr(column.step)) if column.step else None
        if step is None and column.scale and column.scale > 1:
            step = 1 / Fraction(repr(column.scale))  # A bound in cents is a whole number.
        if step is None or self.kind == "real":
            return step
        step *= 10 ** (self.places or 0)
        return None if step.numerator == 1 else step

    def read(self, raw: Any) -> Any:
        """A value of a reply, on the axis. Raises ApiError if it is not of the column's type."""
        if raw is None or (raw == "" and self.type != "text"):
            if not self.nullable:
                claim = "is the table's key" if self.is_key else "is declared with nullable = false"
                raise ApiError(f"a row has no {self.name}, which {claim}; check the field's name or `path`")
            return None
        if type(raw) is dict and UNREADABLE in raw:
            raise ApiError(str(raw[UNREADABLE]))
        try:
            return self._converted(raw)
        except (ValueError, TypeError, KeyError, OverflowError, InvalidOperation):
            shown = json.dumps(raw, ensure_ascii=False, default=str)
            places = f" with at most {self.places} `places`" if self.places else ""
            raise ApiError(
                f"a row's {self.name} is {shown[:60]}, which is not of type {self.type}{places}; "
                "change the column's `type` or `path`"
            ) from None

    def _converted(self, raw: Any) -> Any:
        if self.type == "text":
            text = raw if isinstance(raw, str) else json.dumps(raw, ensure_ascii=False)
            return (
                text if text.isascii() else text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
            )
        if self.type == "boolean":
            return _TRUTH[str(raw).lower()]
        if isinstance(raw, bool | list | Mapping):
            raise TypeError
        if self.kind == "real":
            if not math.isfinite(number := float(raw)):
                raise ValueError
            return number + 0.0  # There is one zero.
        if self.is_number or self.column.epoch:
            return self._counted(raw)
        moment = datetime.fromisoformat(raw)
        if self.type == "date":
            if moment.time() != time.min:  # The API's filters would compare the time of day too.
                raise ValueError
            return moment.toordinal()
        if moment.tzinfo is not None:
            moment = moment.astimezone(UTC).replace(tzinfo=None)
        return (moment - EPOCH) // self._tick

    def _counted(self, raw: Any) -> int:
        count = raw
        if type(raw) is not int or self.places:
            count = _EXACT.scaleb(Decimal(str(raw)), self.places or 0)
        limit = 10**38 if self.type == "decimal" else 2**63
        if not -limit < count < limit or count != int(count):
            raise ValueError
        if self.column.epoch:
            self.python(
                int(count)
            )  # It raises past the year 9999, as when milliseconds are taken for seconds.
        return int(count)

    def python(self, value: Any) -> Any:
        """A value on the axis, as DuckDB would return it."""
        if value is None or self.kind != "whole" or self.type == "integer" or abs(value) == math.inf:
            return value
        if self.type == "float":
            return value / 10 ** (self.places or 0)
        if self.type == "decimal":
            return _EXACT.scaleb(Decimal(value), -(self.places or 0))
        if self.type == "boolean":
            return bool(value)
        return date.fromordinal(value) if self.type == "date" else EPOCH + value * self._tick

    def position(self, constant: Any) -> Any:
        """Where a constant of a statement lies on the axis, perhaps between two values. None if unsure."""
        if self.type == "text":
            return constant if isinstance(constant, str) else None
        if self.type == "boolean":
            return int(constant) if isinstance(constant, bool) else None
        if self.is_number:
            return self._position_of_number(constant)
        if not isinstance(constant, date) or getattr(constant, "tzinfo", None) is not None:
            return None
        moment = constant if isinstance(constant, datetime) else datetime.combine(constant, time.min)
        if not 1 < moment.year < 9999:  # DuckDB's infinite dates arrive as the first and last of Python's.
            return None
        microseconds = (moment - EPOCH) // timedelta(microseconds=1)
        if self.type == "date":
            return EPOCH.toordinal() + Fraction(microseconds, 86_400_000_000)
        return Fraction(microseconds, _TICKS[self.column.epoch])

    def _position_of_number(self, constant: Any) -> Any:
        if isinstance(constant, bool) or not isinstance(constant, int | float | Decimal):
            return None
        exact = Decimal(str(constant))
        if not exact.is_finite() or abs(exact.adjusted()) > 300:
            return None
        if self.kind == "real" and isinstance(constant, float):
            return constant
        # Where DuckDB compares as doubles, only short numbers are sure to compare as they are written.
        is_long = (
            len(exact.normalize(_EXACT).as_tuple().digits) > 15 or exact.adjusted() + (self.places or 0) > 14
        )
        if is_long and (self.type == "float" or isinstance(constant, float)):
            return None
        return float(exact) if self.kind == "real" else Fraction(exact) * 10 ** (self.places or 0)

    def wire(self, value: Any) -> Any:
        """A value on the axis, as a bound in a request."""
        if self.column.epoch or self.type == "text":
            return value
        if self.type in ("date", "timestamp"):
            return self._iso(value)
        if not self.is_number:
            return bool(value)
        exact = (
            Decimal(repr(value))
            if self.kind == "real"
            else _EXACT.scaleb(Decimal(value), -(self.places or 0))
        )
        if self.column.scale:
            exact = _EXACT.multiply(exact, Decimal(repr(self.column.scale)))
        return int(exact) if exact == exact.to_integral_value() and exact.adjusted() < 40 else float(exact)

    def from_wire(self, bound: Any) -> Any:
        """Where a bound in a request lies on the axis, perhaps between two values."""
        if not self.is_number:
            return self._converted(bound)
        exact = Fraction(str(bound)) / Fraction(repr(self.column.scale or 1))
        return float(exact) if self.kind == "real" else exact * 10 ** (self.places or 0)

    def ends(self, number: float) -> tuple[Any, Any]:
        """For a number of the profile, the least value that is not below it, and the least above it."""
        if self.kind == "real":
            return float(number), math.nextafter(number, math.inf)
        position = Fraction(repr(number)) * 10 ** (self.places or 0)
        return math.ceil(position), math.floor(position) + 1

    def _iso(self, value: int) -> str:
        if self.type == "date":
            return date.fromordinal(min(max(value, 1), date.max.toordinal())).isoformat()
        least, most = ((moment - EPOCH) // self._tick for moment in (datetime.min, datetime.max))
        return (EPOCH + min(max(value, least), most) * self._tick).isoformat()


def fields_of(columns: Mapping[str, ApiColumn], key: str) -> list[Field]:
    return [Field(name, column, is_key=name.casefold() == key.casefold()) for name, column in columns.items()]
