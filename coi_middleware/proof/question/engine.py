"""DuckDB, which evaluates a statement's expressions over the rows fetched."""

from __future__ import annotations

import json
import re
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import duckdb

from coi_middleware.errors import StatementError
from coi_middleware.proof.question.fields import Field
from coi_middleware.quoting import identifier, literal

_SETTINGS: dict[str, Any] = {
    "threads": 1,
    "enable_external_access": False,
    "autoinstall_known_extensions": False,
    "python_enable_replacements": False,
}
_IN_FUNCTION = "while executing the UDF: StatementError: "
Result = tuple[list[tuple[Any, ...]], list[Any]]
"""The rows and the description of a SELECT."""


class Engine:
    """A database that holds no table and is never written to, so that threads can share it.

    `functions` has the user's own functions by name, each with the SQL type that it returns.
    """

    def __init__(self, functions: Mapping[str, tuple[Callable[..., Any], str]] | None = None) -> None:
        self.functions = dict(functions or {})
        self._local = threading.local()

    @cached_property
    def _database(self) -> duckdb.DuckDBPyConnection:
        database: Any = duckdb.connect(config=_SETTINGS)
        for name, (function, returns) in self.functions.items():
            database.create_function(name, function, None, returns, null_handling="special")
        return database  # type: ignore[no-any-return]

    def run(self, sql: str, arguments: Any = None) -> Result:
        if not hasattr(self._local, "cursor"):
            self._local.cursor = self._database.cursor()
        return _run(self._local.cursor, sql, arguments)

    @contextmanager
    def with_tables(self, tables: Mapping[str, str]) -> Iterator[Callable[..., Result]]:
        """A `run` that sees these tables, each given by a SELECT. No other caller sees them."""
        with self._database.cursor() as cursor:
            for name, select in tables.items():
                _run(cursor, f"CREATE TEMPORARY TABLE {identifier(name)} AS {select}")
            yield partial(_run, cursor)


PLAIN = Engine()
"""For every statement that calls no function of the user's."""
run = PLAIN.run


def _run(cursor: duckdb.DuckDBPyConnection, sql: str, arguments: Any = None) -> Result:
    try:
        result = cursor.execute(sql, arguments)
        return result.fetchall(), result.description
    except duckdb.Error as error:
        # What follows is an excerpt of a statement that is ours and not the user's, or a trace of our code.
        message = re.split(r"\nLINE |\n\nAt:\n", str(error))[0].strip()
        raise StatementError(message.rpartition(_IN_FUNCTION)[2]) from None


def table_sql(fields: Sequence[Field], rows: Iterable[Sequence[Any]], *, in_union: bool = False) -> str:
    """A SELECT of rows whose values are on their axes. They travel as one JSON literal, and so stay data."""
    types = [field.union_type if in_union else field.sql_type for field in fields]
    records = [
        {
            str(index): field.python(value)
            for index, (field, value) in enumerate(zip(fields, row, strict=True))
        }
        for row in rows
    ]
    if not records:
        columns = ", ".join(
            f"NULL::{types[at]} AS {identifier(field.name)}" for at, field in enumerate(fields)
        )
        return f"SELECT {columns} LIMIT 0"
    shape = json.dumps([{str(index): kind for index, kind in enumerate(types)}])
    columns = ", ".join(f'r."{index}" AS {identifier(field.name)}' for index, field in enumerate(fields))
    data = literal(json.dumps(records, default=str))
    return f"SELECT {columns} FROM (SELECT unnest(from_json_strict({data}, {literal(shape)})) AS r)"
