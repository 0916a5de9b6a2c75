"""Results that a DuckDB cursor has from its connection.

A DuckDB cursor is a second connection, blind to the first one's temporary tables and registered frames. A
statement that needs them runs on the first, and its rows are held here so that cursors stay independent.
"""

from __future__ import annotations

from itertools import islice
from typing import Any

READS = ("description", "df", "fetch", "to_arrow")
"""How the attributes that read a result begin."""

_TEMPORARY = """
    SELECT table_name FROM duckdb_tables() WHERE temporary
    UNION ALL SELECT view_name FROM duckdb_views() WHERE temporary AND NOT internal
"""


def can_lend(connection: Any, sql: str, error: Exception) -> bool:
    """Whether a cursor failed for want of something temporary that the connection has."""
    import duckdb

    if not isinstance(error, duckdb.CatalogException):
        return False
    try:
        names = connection.sql(_TEMPORARY).fetchall()
    except duckdb.Error:
        return False  # The connection is in the middle of a result of its own, which we must not end.
    return any(name.casefold() in sql.casefold() for (name,) in names)


class Borrowed:
    """The reading half of a cursor, over a relation that has been run."""

    def __init__(self, relation: Any) -> None:
        self._relation = relation.materialize()
        self._rows = iter(self._relation.fetchall())

    def fetchone(self) -> Any:
        return next(self._rows, None)

    def fetchmany(self, size: int = 1) -> list[Any]:
        return list(islice(self._rows, size))

    def fetchall(self) -> list[Any]:
        return list(self._rows)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._relation, "df" if name == "fetch_df" else name)
