"""psycopg's AsyncConnection and its cursors. They take the same steps as synchronous ones, and await them."""

from __future__ import annotations

from collections.abc import AsyncIterator, Callable
from functools import partial
from typing import Any, Self

from coi_middleware.dbapi.arguments import overrides
from coi_middleware.dbapi.cursor import BaseCursor
from coi_middleware.dbapi.results import Answered, Watched
from coi_middleware.dbapi.session import Session
from coi_middleware.dbapi.steps import run_async
from coi_middleware.proxy import Impostor, Proxy, innermost


class _AsyncContext(Proxy):
    async def __aenter__(self) -> Self:
        await self.__wrapped__.__aenter__()
        return self

    async def __aexit__(self, *raised: Any) -> Any:
        return await self.__wrapped__.__aexit__(*raised)


class _AsyncAnswered(Answered):
    async def fetchone(self) -> Any:
        await self.__wrapped__.fetchone()
        return next(iter(self._coi_take(1)), None)

    async def fetchmany(self, size: int = 0) -> Any:
        await self.__wrapped__.fetchmany(size)
        return self._coi_take_many(size)

    async def fetchall(self) -> Any:
        await self.__wrapped__.fetchall()
        return self._coi_take(None)

    async def __anext__(self) -> Any:
        for row in await self.fetchmany(1):
            return row
        raise StopAsyncIteration

    async def scroll(self, value: int, mode: str = "relative") -> None:
        if not self._coi_move(value, mode):
            await self._coi_refuse_move(mode)


class _AsyncWatched(Watched):
    async def fetchone(self) -> Any:
        row = await self.__wrapped__.fetchone()
        self._coi_count(row is not None, last=row is None)
        return row

    async def fetchmany(self, *args: Any, **options: Any) -> Any:
        rows = await self.__wrapped__.fetchmany(*args, **options)
        self._coi_count(len(rows), last=not rows)
        return rows

    async def fetchall(self) -> Any:
        rows = await self.__wrapped__.fetchall()
        self._coi_count(len(rows), last=True)
        return rows

    async def __anext__(self) -> Any:
        try:
            row = await anext(self.__wrapped__)
        except StopAsyncIteration:
            self._coi_count(0, last=True)
            raise
        self._coi_count(1, last=False)
        return row


class AsyncCursor(BaseCursor, _AsyncContext):
    """Has everything that psycopg's asynchronous cursor has, and `report`."""

    _coi_answered, _coi_watched = _AsyncAnswered, _AsyncWatched

    async def execute(self, *args: Any, **options: Any) -> Any:
        reading = self._coi_read(args, options)
        return await run_async(self._coi_steps(self.__wrapped__.execute, args, options, reading))

    def __aiter__(self) -> AsyncIterator[Any]:
        if self._coi_reader is self.__wrapped__:
            return self._coi_rows()
        return self

    async def _coi_rows(self) -> AsyncIterator[Any]:
        """The driver's own iteration, in which a named cursor fetches in batches."""
        async for row in self.__wrapped__:
            yield row

    async def __anext__(self) -> Any:
        return await self._coi_reader.__anext__()

    def __getattr__(self, name: str) -> Any:
        found = BaseCursor.__getattr__(self, name)
        if name == "results":
            return partial(self._coi_results, found)
        if name == "set_result":
            return partial(self._coi_set_result, found)
        return found

    async def _coi_results(self, method: Callable[..., Any]) -> AsyncIterator[Self]:
        async for _ in method():
            yield self

    async def _coi_set_result(self, method: Callable[..., Any], index: int) -> Self:
        await method(index)
        if isinstance(self._coi_reader, Answered):
            await self._coi_reader.rewind()
        return self


class AsyncConnection(Impostor, _AsyncContext):
    """Has everything that psycopg's AsyncConnection has. That connection itself is `__wrapped__`."""

    def __init__(self, wrapped: Any, session: Session) -> None:
        Impostor.__init__(self, wrapped)
        self._coi_session = session

    def cursor(self, *args: Any, **options: Any) -> AsyncCursor:
        return AsyncCursor(self.__wrapped__.cursor(*args, **options), self._coi_session, self)

    async def execute(self, query: Any, params: Any = None, **options: Any) -> AsyncCursor:
        raw = self.__wrapped__
        if overrides(innermost(raw).__class__, ("execute",)):
            reason = "the connection's class has its own execute"
            self._coi_session.check_protection(str(query), reason)
            cursor = AsyncCursor(await raw.execute(query, params, **options), self._coi_session, self)
            cursor._coi_pass_on(None, reason, [str(query)])
            return cursor
        cursor = self.cursor()
        await cursor.execute(query, params, **options)
        return cursor
