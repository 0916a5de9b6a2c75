"""What differs between engines, as facts that the rest of the package looks up."""

from __future__ import annotations

import inspect
from functools import lru_cache
from typing import Any

from coi_middleware.errors import ArgumentError, suggest
from coi_middleware.sql.facts import Binding, Literals, Naming, Paging
from coi_middleware.sql.facts import Dialect as Dialect

_ALL = (
    Dialect(
        "duckdb",
        literals=Literals(binary="from_hex('{}')"),
        naming=Naming(
            folds="ascii",
            sees_through_collate=True,
            aliases_in_where=True,
            aliases_in_items=True,
            struct_fields=True,
        ),
        paging=Paging(null_is_endless=True),
        binding=Binding(numbering="names", names_from_sequence=False, refuses_spare_names=True),
        settable_direction=True,
        indexed=False,
        single_float=None,
        untyped_literals=True,
        name_prefixes="$",
        aliases_in_order="fallback",
        distinct_sorts_by_output=False,
        follow_ups=True,
    ),
    Dialect(
        "sqlite",
        literals=Literals(nul="char(0)", misreads_doubles=True, overflows_to_infinity=True),
        naming=Naming(
            folds="ascii",
            unaliased="nothing",
            first_match_wins=True,
            sees_through_collate=True,
            aliases_in_where=True,
        ),
        paging=Paging(syntax="comma", negative_is_endless=True),
        binding=Binding(numbering="slots"),
        virtual_tables=True,
        shallow_parser=True,
        arithmetic_raises=False,
        filters_read_otherwise=True,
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
        literals=Literals(binary="decode('{}', 'hex')"),
        ties_follow_width=True,
        naming=Naming(folds="ascii", folding_varies=True, longest=63, unaliased="derived"),
        paging=Paging(null_is_endless=True),
        binding=Binding(question_marks=False, names_from_sequence=False),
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
        literals=Literals(durations_are_times=True),
        ties_follow_width=True,
        naming=Naming(folding_varies=True, unaliased="text", sees_through_plus=True),
        paging=Paging(syntax="comma_or_fetch", expressions=False, bits=64),
        having_filters_rows=True,
        matches_grouped_expressions=False,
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
    Dialect("trino", literals=Literals(typed_uuid=True), name_prefixes=""),
    Dialect(
        "snowflake",
        literals=Literals(timestamps="cast_if_zoned"),
        naming=Naming(folds="upper"),
        single_float=None,
        strings="backslash",
        percent_parameters=True,
        exact_quoted_names=True,
    ),
    Dialect(
        "bigquery",
        literals=Literals(binary="FROM_HEX('{}')", timestamps="text", backslash_in_names=True),
        single_float=None,
        quotes="``",
        strings="backslash",
        percent_parameters=True,
        name_prefixes="@",
    ),
    Dialect(
        "tsql",
        literals=Literals(binary="0x{}", timestamps="cast"),
        naming=Naming(assigns_aliases=True),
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
    "MySQLdb": "mysql",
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
    if hasattr(driver_object, "__wrapped__"):  # Every statement asks several times, and unwrap is slow.
        driver_object = inspect.unwrap(driver_object)
    return driver_of_class(driver_object.__class__)


def is_asynchronous(connection: Any) -> bool:
    return inspect.iscoroutinefunction(getattr(connection, "commit", None))


def dialect_of(connection: Any, name: str | None = None) -> Dialect:
    """The dialect that was named, or else the one that the connection's driver speaks."""
    if not callable(getattr(connection, "cursor", None)):
        raise ArgumentError(f"expected an open DB-API connection, not {type(connection).__name__}")
    if is_asynchronous(connection):
        raise ArgumentError(
            f"expected a synchronous connection, and this {type(connection).__name__} is asynchronous. "
            "Only connect takes one, which must be psycopg's; for another driver, give wrap_engine "
            "a SQLAlchemy AsyncEngine"
        )
    if name is not None:
        return dialect_named(name)
    # SQLAlchemy's pool keeps the driver's connection under the second name.
    if driver := driver_name(connection) or driver_name(getattr(connection, "dbapi_connection", None)):
        return DIALECTS[_DRIVERS[driver]]
    raise ArgumentError(
        f"cannot tell which SQL a {type(inspect.unwrap(connection)).__name__} speaks: "
        f"pass dialect=, one of {', '.join(DIALECTS)}"
    )
