"""What the simulator asks the engine on its own account, and what differs between engines."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from coi_middleware.proxy import innermost
from coi_middleware.simulator.engines import ENGINES
from coi_middleware.simulator.relations import FromItem
from coi_middleware.simulator.sqlite_hash import SQLITE_HASH
from coi_middleware.simulator.statement import SelectParts
from coi_middleware.sql.dialects import Dialect, driver_name
from coi_middleware.sql.literals import identifier
from coi_middleware.sql.parameters import Masked

_SQLITE_ARGUMENTS = 100


@dataclass
class Inspector:
    """One statement's view of the engine. Nothing is remembered, since the schema may change behind us."""

    connection: Any
    masked: Masked
    params: Any
    query: SelectParts
    _columns: dict[str, list[str]] = field(default_factory=dict)

    @property
    def dialect(self) -> Dialect:
        return self.masked.dialect

    @contextmanager
    def run(self, sql: str) -> Iterator[Any]:
        """A cursor that has executed masked text, and yields plain tuples."""
        arguments = self.masked.bind(sql, self.params)
        if ENGINES[self.dialect.name].connection_fetches:
            yield self.connection.execute(*arguments)
            return
        with closing(_plain_cursor(innermost(self.connection), self.masked)) as cursor:
            cursor.execute(*arguments)
            yield cursor

    def fetch(self, sql: str) -> list[Any]:
        with self.run(sql) as cursor:
            return list(cursor.fetchall())

    def names(self, sql: str) -> list[str]:
        with self.run(sql) as cursor:
            names = [column[0] for column in cursor.description]
            cursor.fetchall()  # DuckDB builds no relation while a result is unfinished.
            return names

    def columns(self, relation: FromItem | None = None) -> list[str]:
        """The columns of one relation, or of them all."""
        qualifier = relation.qualifier if relation else ""
        if qualifier not in self._columns:
            prefix = self.query.slice(self.query.prefix)
            sql = f"{prefix} SELECT {qualifier}* FROM {self.query.relation} LIMIT 0"
            self._columns[qualifier] = self.names(sql)
        return self._columns[qualifier]

    def row_hash(self, relations: list[FromItem], key: str | None) -> str:
        """A hash of the underlying row, whatever is selected. A key spares DuckDB reading every column."""
        method = ENGINES[self.dialect.name].row_hash
        if method == "columns":
            column = relations[0].qualifier + identifier(key, self.dialect) if key else "*COLUMNS(*)"
            return f"hash({column})"
        if method == "row_as_text":
            row = ", ".join(f"{one.qualifier}*" for one in relations if one.qualifier)
            return f"hashtextextended(CAST(ROW({row}) AS TEXT), 0)"
        columns = [
            one.qualifier + identifier(name, self.dialect)
            for one in relations
            if one.qualifier or len(relations) == 1
            for name in self.columns(one)
        ]
        if method == "md5":
            return f"MD5(CONCAT_WS(',', {', '.join(f'QUOTE(CAST({one} AS BINARY))' for one in columns)}))"
        while len(columns) > _SQLITE_ARGUMENTS:
            columns[:_SQLITE_ARGUMENTS] = [f"{SQLITE_HASH}({', '.join(columns[:_SQLITE_ARGUMENTS])})"]
        return f"{SQLITE_HASH}({', '.join(columns)})"


def _plain_cursor(connection: Any, masked: Masked) -> Any:
    """A cursor free of the row factory or cursor class that the connection was set up with."""
    match driver_name(connection):
        case "sqlite3":
            cursor = connection.cursor()
            cursor.row_factory = None
            return cursor
        case "psycopg":
            psycopg = import_module("psycopg")
            kind = psycopg.Cursor if masked.percent else psycopg.RawCursor
            if masked.percent and issubclass(connection.cursor_factory, psycopg.ClientCursor):
                kind = psycopg.ClientCursor
            return kind(connection, row_factory=psycopg.rows.tuple_row)
        case "psycopg2":
            return connection.cursor(cursor_factory=import_module("psycopg2.extensions").cursor)
        case "pymysql":
            return connection.cursor(import_module("pymysql.cursors").Cursor)
    return connection.cursor()
