"""What differs between engines, as facts that the rest of the package looks up."""

from __future__ import annotations

import inspect
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

from coi_middleware.errors import ArgumentError, suggest


@dataclass(frozen=True)
class Dialect:
    name: str
    """The name that sqlglot knows it by."""
    quotes: str = '""'
    strings: Literal["standard", "escape_prefix", "hexadecimal", "backslash", "national"] = "standard"
    """How text that holds a backslash or a control character is written safely."""
    typed_dates: bool = True
    """Whether a date or time literal is preceded by its type."""
    untyped_literals: bool = False
    """Whether a quoted literal takes the type of whatever it is compared with."""
    booleans: bool = True
    percent_parameters: bool = False
    """Whether the usual drivers write `%s`, and so `%%` for a percent sign."""
    name_prefixes: str = ":"
    """The characters that can begin a named or numbered parameter."""
    exact_quoted_names: bool = False
    """Whether a quoted name keeps its letter case."""
    aliases_in_order: Literal["never", "fallback", "either"] = "either"
    """What a select alias means inside a sort expression: nothing, itself if no column has its name, or
    something that we cannot tell."""
    distinct_sorts_by_output: bool = True
    """Whether SELECT DISTINCT can be sorted only by what it selects."""
    like_ignores_case: bool = False
    default_collation: str | None = None
    """DuckDB's nearest match to the engine's usual order of text, where that is not binary."""
    single_float: str | None = "REAL"
    """The type that a literal is cast to before it can equal a 32-bit float; None if it needs no cast."""
    quotes_fractions: bool = False
    """Whether a fraction is written in quotes, so that it is read exactly and in its column's own type."""
    rounds_only_decimals: bool = False
    """Whether ROUND to a number of places refuses a float."""
    nulls_clause: bool = True
    """Whether a sort term can say NULLS FIRST or NULLS LAST."""
    settable_direction: bool = False
    """Whether a session can make DESC the direction of a sort term that states none."""
    arithmetic_raises: bool = True
    """Whether a division by zero or a bad cast is an error, and not NULL."""
    filters_read_otherwise: bool = False
    """Whether some conditions mean one thing in WHERE and another in the select list."""
    indexed: bool = True
    """Whether tables usually have indexes that serve a narrow range."""
    rarely_true: str = "{}"
    """A condition, marked for a planner that may have no statistics as one that few rows meet."""
    row_fingerprint: str | None = None
    """An expression that hashes a table's whole row, and that needs no privilege."""
    follow_ups: bool = False
    """Whether follow-up statements are tested against a real engine."""


_ALL = (
    Dialect(
        "duckdb",
        settable_direction=True,
        indexed=False,
        row_fingerprint="hash(*COLUMNS(*))",
        single_float=None,
        untyped_literals=True,
        name_prefixes="$",
        aliases_in_order="fallback",
        distinct_sorts_by_output=False,
        follow_ups=True,
    ),
    Dialect(
        "sqlite",
        arithmetic_raises=False,
        filters_read_otherwise=True,
        rarely_true="likelihood({}, 0.000001)",
        single_float=None,
        typed_dates=False,
        name_prefixes=":@$",
        aliases_in_order="fallback",
        distinct_sorts_by_output=False,
        like_ignores_case=True,
        follow_ups=True,
    ),
    Dialect(
        "postgres",
        strings="escape_prefix",
        quotes_fractions=True,
        rounds_only_decimals=True,
        untyped_literals=True,
        percent_parameters=True,
        name_prefixes="$",
        exact_quoted_names=True,
        aliases_in_order="never",
        follow_ups=True,
    ),
    Dialect(
        "mysql",
        quotes="``",
        strings="hexadecimal",
        nulls_clause=False,
        arithmetic_raises=False,
        filters_read_otherwise=True,
        single_float="FLOAT",
        percent_parameters=True,
        name_prefixes="",
        aliases_in_order="fallback",
        distinct_sorts_by_output=False,
        like_ignores_case=True,
        default_collation="nocase.noaccent",
        follow_ups=True,
    ),
    Dialect("spark", single_float="FLOAT", quotes="``", strings="backslash"),
    Dialect("trino", name_prefixes=""),
    Dialect(
        "snowflake", single_float=None, strings="backslash", percent_parameters=True, exact_quoted_names=True
    ),
    Dialect(
        "bigquery",
        single_float=None,
        quotes="``",
        strings="backslash",
        percent_parameters=True,
        name_prefixes="@",
    ),
    Dialect(
        "tsql",
        quotes="[]",
        strings="national",
        nulls_clause=False,
        typed_dates=False,
        booleans=False,
        percent_parameters=True,
        name_prefixes="@",
        aliases_in_order="never",
        like_ignores_case=True,
        default_collation="nocase",
    ),
)
DIALECTS = {dialect.name: dialect for dialect in _ALL}
DUCKDB = DIALECTS["duckdb"]

_OTHER_NAMES = {
    "postgresql": "postgres",
    "mariadb": "mysql",
    "sqlite3": "sqlite",
    "mssql": "tsql",
    "sqlserver": "tsql",
}
_DRIVERS = {
    "_duckdb": "duckdb",
    "duckdb": "duckdb",
    "sqlite3": "sqlite",
    "psycopg": "postgres",
    "psycopg2": "postgres",
    "pymysql": "mysql",
}


def dialect_named(name: str) -> Dialect:
    folded = str(name).casefold()
    try:
        return DIALECTS[_OTHER_NAMES.get(folded, folded)]
    except KeyError:
        raise ArgumentError(f"unknown dialect {name!r}: {suggest(folded, DIALECTS)}") from None


@lru_cache(maxsize=256)
def driver_of_class(kind: type) -> str | None:
    packages = (base.__module__.partition(".")[0] for base in kind.__mro__)
    return next((package.lstrip("_") for package in packages if package in _DRIVERS), None)


def driver_name(driver_object: Any) -> str | None:
    """The supported driver that a connection or cursor comes from, through subclasses and our proxies."""
    return driver_of_class(inspect.unwrap(driver_object).__class__)


def dialect_of(connection: Any, name: str | None = None) -> Dialect:
    """The dialect that was named, or else the one that the connection's driver speaks."""
    if not callable(getattr(connection, "cursor", None)):
        raise ArgumentError(f"expected an open DB-API connection, not {type(connection).__name__}")
    if inspect.iscoroutinefunction(getattr(connection, "commit", None)):
        raise ArgumentError(f"expected a synchronous connection, not {type(connection).__name__}")
    if name is not None:
        return dialect_named(name)
    # SQLAlchemy's pool keeps the driver's connection under the second name.
    if driver := driver_name(connection) or driver_name(getattr(connection, "dbapi_connection", None)):
        return DIALECTS[_DRIVERS[driver]]
    raise ArgumentError(
        f"cannot tell which SQL a {type(inspect.unwrap(connection)).__name__} speaks: "
        f"pass dialect=, one of {', '.join(DIALECTS)}"
    )
