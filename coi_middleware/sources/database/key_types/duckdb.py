"""DuckDB has no converters. But it gives Python a stand-in for a date that Python cannot hold."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, date, datetime, time
from typing import Any

from coi_middleware.sources.database.key_types.form import Described, KeyForm, KeyTypes, only_of, unless
from coi_middleware.sql.keys import SortKey
from coi_middleware.sql.parse import Declined


def _moment(value: Any) -> date:
    """A date BC comes as text, and an infinite one as the first or last that Python has."""
    if not isinstance(value, date):
        raise Declined("a sort key holds a date that Python cannot hold")
    if (value.year, value.month, value.day) in ((1, 1, 1), (9999, 12, 31)):
        raise Declined("a sort key holds what may be an infinite date")
    # Python compares two times of one zone by their wall clocks, which repeat when summer time ends.
    return value.astimezone(UTC) if isinstance(value, datetime) and value.tzinfo else value


_INTEGERS = [
    sign + size for sign in ("", "U") for size in ("TINYINT", "SMALLINT", "INTEGER", "BIGINT", "HUGEINT")
]
_EXACT = [
    *_INTEGERS,
    "BOOLEAN",
    "FLOAT",
    "DOUBLE",
    "DECIMAL",
    "VARCHAR",
    "BLOB",
    "UUID",
    "INTERVAL",
    '"NULL"',
]
_MOMENTS = ["DATE", "TIMESTAMP", "TIMESTAMP_S", "TIMESTAMP_MS", "TIMESTAMP WITH TIME ZONE"]
_PARSERS: dict[str, Callable[[Any], Any] | None] = {
    **dict.fromkeys(_EXACT),
    **dict.fromkeys(_MOMENTS, _moment),
    "TIME": only_of([time]),
}
_AS_NUMBERS = {"ENUM": "enum_code({})", "TIMESTAMP_NS": "epoch_ns({})"}


class DuckDBTypes(KeyTypes):
    row_fingerprint = "hash({})"

    bad_literal_aborts = True

    def number_or_null(self, sql: str) -> str:
        return f"TRY_CAST({sql} AS DOUBLE)"

    def probes(self) -> dict[str, str]:
        probes = {
            "direction": unless("upper(current_setting('default_order')) LIKE 'ASC%'"),
            "nulls": "nullif(upper(current_setting('default_null_order')), 'NULLS_LAST')",
        }
        for index, key in enumerate(self.intent.keys):
            # An empty string in the key's collation, and a comparison that each kind of collation changes.
            blank = f"concat(CAST(CASE WHEN false THEN {key.sql} END AS VARCHAR))"
            collated = (
                f"{blank} || 'a' < 'B' OR {blank} || chr(233) < 'f' OR {blank} || 'e' || chr(769) = chr(233)"
            )
            probes[f"collated {index}"] = unless(f"NOT ({collated})")
        return probes

    def settle(self, index: int, column: Described, probed: dict[str, Any]) -> KeyForm:
        key, family = _with_defaults(self.intent.keys[index], probed), _family(column.type_code)
        if family in _AS_NUMBERS:
            key = replace(key, sql=_AS_NUMBERS[family].format(key.sql))
            return KeyForm(key, key.sql)
        if family not in _PARSERS:
            raise Declined(f"Python cannot reproduce the order of DuckDB's type {family}")
        return KeyForm(
            key, key.sql, _PARSERS[family], engine_sorts_text=probed[f"collated {index}"] is not None
        )

    def breaks_ties(self, type_code: Any, value: Any) -> bool:
        family = _family(type_code)
        if family in _MOMENTS and not (isinstance(value, date) and 1 < value.year < 9999):
            return value is None
        return (family in _PARSERS or family == "ENUM") and super().breaks_ties(type_code, value)


def _family(type_code: Any) -> str:
    name = str(type_code)
    return "LIST" if name.endswith("]") else name.partition("(")[0]


def _with_defaults(key: SortKey, probed: dict[str, Any]) -> SortKey:
    """The session decides the direction and the place of NULL, where the statement does not."""
    if not key.states_direction:
        key = replace(key, descending=probed["direction"] is not None)
    if key.states_nulls:
        return key
    setting = probed["nulls"] or "NULLS_LAST"
    if setting in ("NULLS_LAST", "NULLS_FIRST"):
        return replace(key, nulls_first=setting == "NULLS_FIRST")
    first_when_ascending = setting.startswith(("NULLS_FIRST", "SQLITE", "MYSQL"))
    return replace(key, nulls_first=first_when_ascending != key.descending)
