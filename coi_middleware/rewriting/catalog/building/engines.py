"""The engines that a catalog is built from: how each describes columns, hands over values and draws lots."""

from __future__ import annotations

import random
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from coi_middleware.errors import ArgumentError
from coi_middleware.proxy import Proxy
from coi_middleware.sql.dialects import Dialect, dialect_named, dialect_of
from coi_middleware.sql.literals import literal

Row = tuple[Any, ...]

BY_VALUE = "by value"
"""The kind of a column whose type only its values tell."""
DECIMAL = "DECIMAL"
"""The kind of a decimal column whose scale only its values tell."""

_PRIME = 2**31 - 1

_DUCKDB_KEPT = frozenset(
    {"BOOLEAN", "FLOAT", "DOUBLE", "DECIMAL", "VARCHAR", "UUID", "DATE", "TIME", "TIMESTAMP WITH TIME ZONE"}
    | {"TIMESTAMP", "TIMESTAMP_S", "TIMESTAMP_MS", "TIMESTAMP_NS"}
    | {sign + size for sign in ("", "U") for size in ("TINYINT", "SMALLINT", "INTEGER", "BIGINT", "HUGEINT")}
)
_POSTGRES_KINDS = {
    16: "BOOLEAN",
    20: "BIGINT",
    21: "SMALLINT",
    23: "INTEGER",
    700: "FLOAT",
    701: "DOUBLE",
    1700: DECIMAL,
    1082: "DATE",
    1083: "TIME",
    1114: "TIMESTAMP",
    1184: "TIMESTAMPTZ",
    2950: "UUID",
}
_MYSQL_KINDS = {
    0: DECIMAL,
    246: DECIMAL,
    4: "FLOAT",
    5: "DOUBLE",
    10: "DATE",
    7: "TIMESTAMP",
    12: "TIMESTAMP",
    **dict.fromkeys((1, 2, 3, 9, 13), "BIGINT"),
    # A BIGINT may be unsigned, and text and bytes share their codes.
    **dict.fromkeys((8, 15, 249, 250, 251, 252, 253, 254), BY_VALUE),
}
_SPARK_KINDS = {
    "int": "INTEGER",
    "timestamp_ntz": "TIMESTAMP",
    **dict.fromkeys(("string", "char", "varchar"), "VARCHAR"),
    **{name: name.upper() for name in ("tinyint", "smallint", "bigint", "float", "double", "decimal")},
    **{name: name.upper() for name in ("boolean", "date", "timestamp")},
}


@dataclass(frozen=True)
class Column:
    name: str
    kind: str | None
    """Its DuckDB type in the catalog, or None if a catalog cannot hold it."""
    native: str = ""
    """The engine's own name for the type, where a literal needs it."""


class TableReader:
    """A DB-API connection. As it stands, this class suits SQLite."""

    def __init__(self, source: Any, dialect: Dialect) -> None:
        self.source, self.dialect = source, dialect

    def rows(self, sql: str) -> list[Row]:
        return self._execute(sql)[1]

    def describe(self, select: str) -> list[Column]:
        description = self._execute(f"{select} LIMIT 0")[0]
        return [self._column(entry[0], entry[1]) for entry in description]

    def read(self, sql: str, column: Column) -> str:
        """The expression in a form that reaches Python without loss, whatever the driver's settings."""
        return sql

    def literal(self, value: Any, column: Column) -> str:
        """A value that `read` fetched, as SQL that compares with its column."""
        return literal(value, self.dialect)

    def sampled(self, table: str, chance: str, seed: int) -> str:
        """What follows FROM to keep each row with the chance that an expression over it gives."""
        # SQLite cannot seed its random(), and PostgreSQL's seed would outlive the statement. A random
        # cubic of the row's number makes any four draws independent.
        coefficients = random.Random(seed).sample(range(1, _PRIME), 4)
        draw = str(coefficients[0])
        for coefficient in coefficients[1:]:
            draw = f"({draw} * coi_number + {coefficient}) % {_PRIME}"
        numbered = f"SELECT *, row_number() OVER () % {_PRIME} AS coi_number FROM {table}"
        return f"({numbered}) AS coi_numbered WHERE {draw} < ({chance}) * {_PRIME}"

    def _execute(self, sql: str) -> tuple[Any, list[Row]]:
        with closing(self.source.cursor()) as cursor:
            cursor.execute(sql)
            rows = [tuple(row.values() if isinstance(row, Mapping) else row) for row in cursor.fetchall()]
            return cursor.description, rows

    def _column(self, name: str, code: Any) -> Column:
        return Column(name, BY_VALUE)


class _Casting(TableReader):
    """An engine that casts any value to text, and the text back to the same value."""

    text_type: str

    def read(self, sql: str, column: Column) -> str:
        return f"CAST({sql} AS {self.text_type})"

    def literal(self, value: Any, column: Column) -> str:
        return f"CAST({literal(value, self.dialect)} AS {column.native})"


class _DuckDB(_Casting):
    text_type = "VARCHAR"

    def _execute(self, sql: str) -> tuple[Any, list[Row]]:
        # A cursor would be a new connection, without the temporary tables and registered frames.
        result = self.source.execute(sql)
        return result.description, result.fetchall()

    def _column(self, name: str, code: Any) -> Column:
        native = str(code)
        family = "LIST" if native.endswith("]") else native.partition("(")[0]
        return Column(
            name, "VARCHAR" if family == "ENUM" else native if family in _DUCKDB_KEPT else None, native
        )


class _Postgres(TableReader):
    def read(self, sql: str, column: Column) -> str:
        # JSON spells dates the ISO way whatever the session's DateStyle.
        return f"CAST({sql} AS text)" if column.kind == "VARCHAR" else f"to_json({sql}) #>> '{{}}'"

    def _column(self, name: str, code: Any) -> Column:
        if code in _POSTGRES_KINDS:
            return Column(name, _POSTGRES_KINDS[code])
        is_text = self.rows(f"SELECT 1 FROM pg_type WHERE oid = {int(code)} AND typcategory IN ('E', 'S')")
        return Column(name, "VARCHAR" if is_text else None)


class _MySQL(TableReader):
    def read(self, sql: str, column: Column) -> str:
        # A FLOAT is sent rounded to six digits.
        return f"({sql} + 0e0)" if column.kind == "FLOAT" else sql

    def sampled(self, table: str, chance: str, seed: int) -> str:
        return _by_rand(table, chance, seed)

    def _column(self, name: str, code: Any) -> Column:
        return Column(name, _MYSQL_KINDS.get(code))


class _Spark(_Casting):
    text_type = "STRING"

    def sampled(self, table: str, chance: str, seed: int) -> str:
        return _by_rand(table, chance, seed)

    def rows(self, sql: str) -> list[Row]:
        return [tuple(row) for row in self.source.sql(sql).collect()]

    def describe(self, select: str) -> list[Column]:
        return [
            Column(name, _SPARK_KINDS.get(native.partition("(")[0].partition(" collate ")[0]), native)
            for name, native in self.source.sql(select).dtypes
        ]


def _by_rand(table: str, chance: str, seed: int) -> str:
    """To number the rows, MySQL would copy them all, and Spark would move them to one executor."""
    return f"{table} WHERE rand({random.Random(seed).randrange(_PRIME)}) < {chance}"


_ENGINES = {"sqlite": TableReader, "duckdb": _DuckDB, "postgres": _Postgres, "mysql": _MySQL}


def engine_for(source: Any, dialect: str | None = None) -> TableReader:
    if any(kind.__name__ == "SparkSession" for kind in type(source).__mro__):
        return _Spark(source, dialect_named("spark"))
    if isinstance(source, Proxy):
        raise ArgumentError(
            "a catalog needs a database that you trust: give its own connection, not a wrapped one"
        )
    facts = dialect_of(source, dialect)
    if facts.name not in _ENGINES:
        raise ArgumentError(
            f"a catalog cannot be built over a {facts.name} connection: use {', '.join(_ENGINES)} or a "
            "SparkSession, or export the table to files"
        )
    return _ENGINES[facts.name](source, facts)
