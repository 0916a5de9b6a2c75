"""PostgreSQL's keys are read as their text, in hexadecimal. No loader or client encoding changes that."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from decimal import Decimal
from typing import Any
from uuid import UUID

from coi_middleware.sources.database.key_types.form import (
    Described,
    KeyForm,
    KeyTypes,
    decimal,
    from_hex,
    hex_text,
    only_of,
    unless,
)
from coi_middleware.sql.keys import SortKey
from coi_middleware.sql.parse import Declined

_FIRST_USER_TYPE = 16384
_BYTEA, _REAL, _DOUBLE = 17, 700, 701
_MOMENTS = (1082, 1114, 1184)


@dataclass(frozen=True)
class _Type:
    from_text: Callable[[str], Any]
    decoded_as: tuple[type, ...]
    """What a driver makes of the type, unless its user has said otherwise."""
    engine_sorts_text: bool = False


def _scalar(text: str) -> str:
    """A user's type that is plain text, such as an enum, is ordered by asking the engine."""
    if text.startswith(("(", "[", "{")):
        raise Declined("Python cannot reproduce the order of a composite, range or array")
    return text


def _timestamp(text: str) -> Any:
    return _in_utc(datetime.fromisoformat(text))


def _in_utc(value: Any) -> Any:
    """Python compares two times of one zone by their wall clocks, which repeat when summer time ends."""
    return value.astimezone(UTC) if isinstance(value, datetime) and value.tzinfo else value


_TEXT = _Type(str, (str,), engine_sorts_text=True)
_USER_TYPE = _Type(_scalar, (str,), engine_sorts_text=True)
_TYPES = {
    16: _Type("true".__eq__, (bool,)),
    _BYTEA: _Type(bytes.fromhex, (bytes,)),
    **dict.fromkeys([20, 21, 23, 26], _Type(int, (int,))),  # the integers and oid
    **dict.fromkeys([_REAL, _DOUBLE], _Type(float, (float,))),
    1700: _Type(decimal, (Decimal,)),
    **dict.fromkeys([19, 25, 790, 1042, 1043], _TEXT),  # name, text, money, char and varchar
    1082: _Type(date.fromisoformat, (date,)),
    1083: _Type(str, (time,)),  # The text of a time sorts as the time does, and Python has no 24:00.
    **dict.fromkeys([1114, 1184], _Type(_timestamp, (datetime,))),
    # The engine orders these by their text, which it reads back as the same value under any setting:
    # cidr, macaddr8, macaddr, inet, interval, timetz, bit, varbit, pg_lsn and jsonb.
    **dict.fromkeys([650, 774, 829, 869, 1186, 1266, 1560, 1562, 3220, 3802], _Type(str, (), True)),
    2950: _Type(str, (UUID, str)),
}


def _hex(text_sql: str) -> str:
    return f"encode(convert_to({text_sql}, 'UTF8'), 'hex')"


class PostgresTypes(KeyTypes):
    bad_literal_aborts = True

    def number_or_null(self, sql: str) -> str:
        is_number = f"CAST(pg_typeof({sql}) AS oid) IN (20, 21, 23, {_REAL}, {_DOUBLE}, 1700)"
        return f"CASE WHEN {is_number} THEN CAST(CAST({sql} AS text) AS numeric) END"

    def general_form(self, key: SortKey) -> KeyForm:
        # Equal values may differ as text, as 1.0 and 1.00 do, and DISTINCT would then keep both.
        if self.intent.distinct:
            return KeyForm(key, key.sql)
        return KeyForm(key, _hex(f"CAST({key.sql} AS text)"))

    def typed(self, key: SortKey) -> str | None:
        return f"CASE WHEN false THEN {key.sql} END"

    def probes(self) -> dict[str, str]:
        return {
            "dates": unless("left(current_setting('DateStyle'), 3) = 'ISO'"),
            "floats": unless("CAST(current_setting('extra_float_digits') AS integer) > 0"),
        }

    def settle(self, index: int, column: Described, probed: dict[str, Any]) -> KeyForm:
        key, oid = self.intent.keys[index], column.type_code
        kind = _type_of(oid)
        if kind is None:
            raise Declined(f"Python cannot reproduce the order of PostgreSQL's type {oid}")
        if oid in (_REAL, _DOUBLE) and probed["floats"] is not None:
            raise Declined("under this extra_float_digits the server rounds the floats that it sends")
        if self.intent.distinct:
            checked = only_of(kind.decoded_as)
            if kind is _USER_TYPE:
                return KeyForm(key, key.sql, lambda cell: _scalar(checked(cell)))
            return KeyForm(key, key.sql, lambda cell: _in_utc(checked(cell)), kind.engine_sorts_text)
        if oid == _BYTEA:
            return KeyForm(key, f"encode({key.sql}, 'hex')", from_hex)
        read = self.general_form(key).read
        if oid in _MOMENTS and probed["dates"] is not None:
            read = _hex(f"to_json({key.sql}) #>> '{{}}'")  # JSON has ISO dates under any DateStyle.
        return KeyForm(key, read, hex_text(kind.from_text), kind.engine_sorts_text)

    def literal(self, value: Any) -> str:
        """Text outside ASCII is escaped, since the connection's encoding may lack it."""
        if type(value) is not str or value.isascii():
            return super().literal(value)
        escaped = re.sub(r"[^ -~]|['\\]", lambda found: f"\\U{ord(found[0]):08x}", value)
        return f"E'{escaped}'"

    def hide_number(self, sql: str) -> str:
        return _hex(f"CAST({sql} AS text)")

    def read_number(self, cell: Any) -> float:
        return float(from_hex(cell))

    def breaks_ties(self, type_code: Any, value: Any) -> bool:
        kind = _type_of(type_code)
        if kind is None or value is None:
            return type_code in _TYPES
        if kind is _USER_TYPE and str(value).startswith(("(", "[", "{")):
            return False
        return type(value) in kind.decoded_as and super().breaks_ties(type_code, value)


def _type_of(oid: Any) -> _Type | None:
    if isinstance(oid, int) and oid >= _FIRST_USER_TYPE:
        return _USER_TYPE
    return _TYPES.get(oid)
