"""Running one statement, and keeping what its answer rests on."""

from __future__ import annotations

import inspect
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import anyio.to_thread

from coi_middleware.dbapi.cursor import BaseCursor
from coi_middleware.dbapi.shops.cursor import BaseApiCursor
from coi_middleware.errors import ArgumentError, UncertifiedError
from coi_middleware.recording.answer import RecordedAnswer
from coi_middleware.recording.database import database_lines
from coi_middleware.recording.file import SourceKind, as_path, check_can_write, write_recording
from coi_middleware.recording.shops import shop_lines
from coi_middleware.sources.database.rows import cells_of
from coi_middleware.sql.parse import Declined


def record(
    connection: Any,
    sql: str,
    parameters: Any = None,
    *,
    recording: str | os.PathLike[str],
    overwrite: bool = False,
) -> RecordedAnswer:
    """Run one statement, and keep its requests and replies in a file that `replay` checks with no source.

    The result has the `columns`, all the `rows`, and the `report`.

    Args:
        connection: One from `connect` or `connect_api`, or a cursor of one.
        sql: The statement.
        parameters: The values of its placeholders.
        recording: The file to write.
        overwrite: Whether to replace that file if it exists.

    Raises:
        FileError: The file exists or cannot be written. That is found out before any request is sent.
        UncertifiedError: As from `execute`, on a strict connection. The file is still written.

    Example:
        >>> import coi_middleware as coi
        >>> sql = "SELECT price FROM products ORDER BY price LIMIT 2"
        >>> with coi.demo_shop() as shop, coi.connect_api(shop.profile) as connection:
        ...     coi.record(connection, sql, recording="answer.jsonl").rows
        [(15.0,), (15.0,)]
        >>> again = coi.replay("answer.jsonl")
        >>> again.rows, again.report.exact
        ([(15.0,), (15.0,)], True)
    """
    job = _Job(sql, parameters, as_path(recording), overwrite)
    cursor = _cursor_of(connection)
    job.check(cursor, is_async=False)
    try:
        cursor.execute(*job.arguments)
    except UncertifiedError:
        if cursor.description:
            job.keep(cursor, cursor.fetchall())
        raise
    return job.keep(cursor, cursor.fetchall() if cursor.description else [])


async def record_async(
    connection: Any,
    sql: str,
    parameters: Any = None,
    *,
    recording: str | os.PathLike[str],
    overwrite: bool = False,
) -> RecordedAnswer:
    """`record`, for `connect_api_async` and for a wrapped connection of an asynchronous driver.

    Example:
        >>> import asyncio
        >>> import coi_middleware as coi
        >>> async def cheapest(profile):
        ...     async with coi.connect_api_async(profile) as connection:
        ...         sql = "SELECT min(price) FROM products"
        ...         return await coi.record_async(connection, sql, recording="cheapest.jsonl")
        >>> with coi.demo_shop() as shop:
        ...     asyncio.run(cheapest(shop.profile)).rows
        [(15.0,)]
    """
    job = _Job(sql, parameters, as_path(recording), overwrite)
    cursor = _cursor_of(connection)
    job.check(cursor, is_async=True)
    try:
        await cursor.execute(*job.arguments)
    except UncertifiedError:
        if cursor.description:
            await anyio.to_thread.run_sync(job.keep, cursor, await cursor.fetchall())
        raise
    rows = await cursor.fetchall() if cursor.description else []
    return await anyio.to_thread.run_sync(job.keep, cursor, rows)


@dataclass(frozen=True)
class _Job:
    sql: str
    parameters: Any
    path: Path
    overwrite: bool

    @property
    def arguments(self) -> tuple[Any, ...]:
        """Some drivers read `%` in a statement only if they are given parameters."""
        if self.parameters is None:
            return (self.sql,)
        return (self.sql, self.parameters)

    def check(self, cursor: Any, *, is_async: bool) -> None:
        if not (isinstance(cursor, BaseApiCursor) or issubclass(type(cursor), BaseCursor)):
            raise ArgumentError("only a connection from coi.connect or coi.connect_api can be recorded")
        if inspect.iscoroutinefunction(cursor.execute) != is_async:
            raise ArgumentError(
                "coi.record is for a blocking connection, and coi.record_async for an async one"
            )
        if not isinstance(self.sql, str):
            raise ArgumentError(f"the statement must be text, not {type(self.sql).__name__}")
        check_can_write(self.path, overwrite=self.overwrite)

    def keep(self, cursor: Any, fetched: Iterable[Any]) -> RecordedAnswer:
        report, columns = cursor.report, [column[0] for column in cursor.description or ()]
        try:
            rows = [tuple(cells_of(row, columns)) for row in fetched]
        except Declined as declined:
            raise ArgumentError(f"the answer cannot be recorded: {declined}; give a plain cursor") from None
        source: SourceKind
        if isinstance(cursor, BaseApiCursor):
            source, lines = "shops", list(shop_lines(report._transcript()))
        else:
            dialect = cursor._coi_session.dialect.name
            source, lines = (
                "database",
                database_lines(report, self.sql, self.parameters, dialect, columns, rows),
            )
        recorded_at = write_recording(self.path, source, lines, overwrite=self.overwrite)
        return RecordedAnswer(self.sql, self.parameters, columns, rows, report, recorded_at)


def _cursor_of(connection: Any) -> Any:
    """DuckDB's connection is a cursor itself, and another cursor would not see its temporary tables."""
    if hasattr(connection, "fetchall") or not hasattr(connection, "cursor"):
        return connection
    return connection.cursor()
