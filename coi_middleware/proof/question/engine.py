"""DuckDB, which evaluates a statement's expressions over the rows fetched."""

from __future__ import annotations

import json
import threading
from collections.abc import Iterable, Sequence
from functools import cache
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
_local = threading.local()


@cache
def _database() -> duckdb.DuckDBPyConnection:
    """It holds no table and is never written to, so all connections share it."""
    return duckdb.connect(config=_SETTINGS)


def run(sql: str, arguments: Any = None) -> tuple[list[tuple[Any, ...]], list[Any]]:
    """The rows and the description of a SELECT."""
    if not hasattr(_local, "cursor"):
        _local.cursor = _database().cursor()
    try:
        result = _local.cursor.execute(sql, arguments)
        return result.fetchall(), result.description
    except duckdb.Error as error:
        # What follows is an excerpt of a statement that is ours and not the user's.
        raise StatementError(str(error).partition("\nLINE ")[0].strip()) from None


def table_sql(fields: Sequence[Field], rows: Iterable[Sequence[Any]]) -> str:
    """A SELECT of rows whose values are on their axes. They travel as one JSON literal, and so stay data."""
    records = [
        {
            str(index): field.python(value)
            for index, (field, value) in enumerate(zip(fields, row, strict=True))
        }
        for row in rows
    ]
    if not records:
        columns = ", ".join(f"NULL::{field.sql_type} AS {identifier(field.name)}" for field in fields)
        return f"SELECT {columns} LIMIT 0"
    shape = json.dumps([{str(index): field.sql_type for index, field in enumerate(fields)}])
    columns = ", ".join(f'r."{index}" AS {identifier(field.name)}' for index, field in enumerate(fields))
    data = literal(json.dumps(records, default=str))
    return f"SELECT {columns} FROM (SELECT unnest(from_json_strict({data}, {literal(shape)})) AS r)"
