"""What each engine's column types mean for sorting: which can be trusted, and which need another form."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.keys import SortKey
from coi_middleware.sql.parse import Declined

_DUCKDB_PLAIN = frozenset(
    {"BOOLEAN", "FLOAT", "DOUBLE", "DECIMAL", "VARCHAR", "BLOB", "UUID", "DATE", "TIME", "INTERVAL", '"NULL"'}
    | {"TIMESTAMP", "TIMESTAMP_S", "TIMESTAMP_MS", "TIMESTAMP WITH TIME ZONE"}
    | {sign + size for sign in ("", "U") for size in ("TINYINT", "SMALLINT", "INTEGER", "BIGINT", "HUGEINT")}
)
_DUCKDB_FORMS = {"ENUM": "enum_code({})", "TIMESTAMP_NS": "epoch_ns({})"}

# bool, bytea, name, the integers, text, oid, the floats, money, char, varchar, date, the times, numeric, uuid
_POSTGRES_PLAIN = frozenset(
    {16, 17, 19, 20, 21, 23, 25, 26, 700, 701, 790, 1042, 1043, 1082, 1083, 1114, 1184, 1700, 2950}
)
_POSTGRES_FIRST_USER_TYPE = 16384

_MYSQL_FLOAT, _MYSQL_BIT, _MYSQL_STRING = 4, 16, 254
_MYSQL_UNSORTABLE = frozenset({245, 255})  # JSON, geometry
_MYSQL_ENUM_OR_SET = 256 | 2048

_TIE_BREAKING = (int, str, bool, float, Decimal, date, datetime, UUID, type(None))


def probes(keys: Sequence[SortKey], dialect: Dialect) -> list[str]:
    """Constant columns for the first statement, which show how DuckDB's session and columns sort."""
    if dialect.name != "duckdb":
        return []
    # An empty string in the key's collation, and a comparison that each kind of collation changes.
    blanks = [f"concat(CAST(CASE WHEN false THEN {key.sql} END AS VARCHAR))" for key in keys]
    collated = [
        f"{s} || 'a' < 'B' OR {s} || chr(233) < 'f' OR {s} || 'e' || chr(769) = chr(233)" for s in blanks
    ]
    return ["current_setting('default_order')", "current_setting('default_null_order')", *collated]


def sorts_by_code_point(keys: Sequence[SortKey], probed: Sequence[Any]) -> list[bool]:
    return [not collated for collated in probed[2:]] if probed else [False] * len(keys)


def refined_keys(
    keys: Sequence[SortKey],
    dialect: Dialect,
    cursor: Any,
    columns: Sequence[int],
    rows: Sequence[Sequence[Any]],
    probed: Sequence[Any],
) -> list[SortKey]:
    """The keys in a form that compares as it sorts and whose values survive the trip to Python."""
    refined = []
    for key, column in zip(keys, columns, strict=True):
        type_code = cursor.description[column][1]
        form = "{}"
        if dialect.name == "duckdb":
            key, form = _with_defaults(key, *probed[:2]), _duckdb_form(str(type_code))
        elif dialect.name == "mysql":
            form = _mysql_form(type_code, cursor, column)
        elif dialect.name == "postgres" and not all(_postgres_sorts(type_code, row[column]) for row in rows):
            raise Declined(f"Python cannot reproduce the order of PostgreSQL's type {type_code}")
        refined.append(replace(key, sql=form.format(key.sql)))
    return refined


def _with_defaults(key: SortKey, direction: str, nulls: str) -> SortKey:
    descending = key.descending if key.states_direction else direction.upper().startswith("DESC")
    first = {"NULLS_LAST": False, "NULLS_FIRST": True}.get(nulls.upper())
    if first is None:
        first = nulls.upper().startswith(("NULLS_FIRST", "SQLITE", "MYSQL")) != descending
    return replace(key, descending=descending, nulls_first=key.nulls_first if key.states_nulls else first)


def _duckdb_form(type_name: str) -> str:
    family = "LIST" if type_name.endswith("]") else type_name.partition("(")[0]
    if family not in _DUCKDB_PLAIN and family not in _DUCKDB_FORMS:
        raise Declined(f"Python cannot reproduce the order of DuckDB's type {family}")
    return _DUCKDB_FORMS.get(family, "{}")


def _postgres_sorts(type_code: int, value: Any) -> bool:
    """A user's type that arrives as plain text, such as an enum, is ordered by asking the engine."""
    if type_code < _POSTGRES_FIRST_USER_TYPE:
        return type_code in _POSTGRES_PLAIN
    return value is None or (type(value) is str and not value.startswith(("(", "[", "{")))


def _mysql_form(type_code: int, cursor: Any, column: int) -> str:
    if type_code in _MYSQL_UNSORTABLE:
        raise Declined("Python cannot reproduce the order of JSON or geometry")
    if type_code == _MYSQL_FLOAT:
        return "({} + 0e0)"  # A FLOAT is sent rounded to six digits.
    if type_code == _MYSQL_STRING:
        # An enum sorts by its number but compares as text, and only these flags tell it from CHAR.
        fields = getattr(getattr(cursor, "_result", None), "fields", None)
        if not fields:
            raise Declined("this driver does not say whether a sort key is CHAR or ENUM")
        return "({} + 0)" if fields[column].flags & _MYSQL_ENUM_OR_SET else "{}"
    return "({} + 0)" if type_code == _MYSQL_BIT else "{}"


def breaks_ties(type_code: Any, value: Any, dialect: Dialect) -> bool:
    """Whether the engine will find this value of its own again by `IN`."""
    if type(value) not in _TIE_BREAKING or value != value:
        return False
    if dialect.name == "postgres":
        return type_code in _POSTGRES_PLAIN or (value is not None and _postgres_sorts(type_code, value))
    if dialect.name == "duckdb":
        return str(type_code).partition("(")[0] in _DUCKDB_PLAIN | {"ENUM"} and not str(type_code).endswith(
            "]"
        )
    return type_code not in (_MYSQL_FLOAT, *_MYSQL_UNSORTABLE)
