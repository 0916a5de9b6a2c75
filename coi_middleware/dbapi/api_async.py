"""The same connection to search APIs, for asyncio or trio."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, Self

import anyio
import httpx

from coi_middleware.dbapi.shops.connection import BaseApiConnection, own_profile
from coi_middleware.dbapi.shops.cursor import BaseApiCursor
from coi_middleware.dbapi.shops.sending import send_all_async
from coi_middleware.profile import Profile, ProfileLike
from coi_middleware.sources.web.client import AsyncClient


class AsyncApiConnection(BaseApiConnection):
    """Its methods are `ApiConnection`'s. All are awaited but `cursor`, `explain` and `create_function`."""

    def __init__(
        self, profile: Profile, *, client: httpx.AsyncClient | None = None, max_age: float | None = None
    ) -> None:
        super().__init__(profile, max_age)
        self._clients = {
            name: AsyncClient(one.api, client) for name, one in profile.tables.items() if one.api
        }

    def cursor(self) -> AsyncApiCursor:
        self._check_open()
        return AsyncApiCursor(self)

    async def execute(self, sql: str, parameters: Any = None, *, plain: bool = False) -> AsyncApiCursor:
        """Execute on a new cursor, and return it."""
        return await self.cursor()._execute(sql, parameters, plain=plain)

    async def commit(self) -> None:
        self._check_open()

    async def rollback(self) -> None:
        self._check_open()

    async def close(self) -> None:
        self._mark_closed()
        with anyio.CancelScope(shield=True):
            for client in self._clients.values():
                await client.close()

    def __await__(self) -> Generator[Any, None, Self]:
        """Other async drivers' `connect` is awaited, so this may be too."""
        return self.__aenter__().__await__()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    def _hide(self, table: str, text: str) -> str:
        return self._clients[table].hide(text)


class AsyncApiCursor(BaseApiCursor):
    def __init__(self, connection: AsyncApiConnection) -> None:
        super().__init__(connection)
        self.connection = connection

    async def execute(self, sql: str, parameters: Any = None, *, plain: bool = False) -> Self:
        """Answer one SELECT, as `ApiCursor.execute` does. To cancel it cancels the requests under way."""
        return await self._execute(sql, parameters, plain=plain)

    async def _execute(self, sql: str, parameters: Any, *, plain: bool) -> Self:
        self._begin()
        traffic = self.connection._answer(sql, parameters, plain=plain)
        self._finish(await send_all_async(traffic, self.connection._clients), plain=plain)
        return self

    async def fetchone(self) -> tuple[Any, ...] | None:
        return next(self._result(), None)

    async def fetchmany(self, size: int | None = None) -> list[tuple[Any, ...]]:
        return self._take(size)

    async def fetchall(self) -> list[tuple[Any, ...]]:
        return list(self._result())

    async def close(self) -> None:
        self._closed, self._rows = True, None

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> tuple[Any, ...]:
        for row in self._result():
            return row
        raise StopAsyncIteration

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()


def connect_api_async(
    profile: ProfileLike, *, client: httpx.AsyncClient | None = None, max_age: float | None = None
) -> AsyncApiConnection:
    """Open a connection like that of `connect_api`, whose `execute` and `fetch` methods are awaited.

    Args:
        profile: A path, a dict or a Profile, in which at least one table has an `api`.
        client: Your own `httpx.AsyncClient`, for its auth, proxy, cache or transport. It is left open.
        max_age: For so many seconds, later statements may use a page again. By default none is.

    Raises:
        ProfileError: The profile is invalid, has no `api`, or uses a variable that is not set.

    Example:
        >>> import asyncio
        >>> import coi_middleware as coi
        >>> async def cheapest(profile):
        ...     async with coi.connect_api_async(profile) as connection:
        ...         cursor = await connection.execute("SELECT min(price) FROM products")
        ...         return await cursor.fetchall(), cursor.report.exact
        >>> with coi.demo_shop() as shop:
        ...     asyncio.run(cheapest(shop.profile))
        ([(15.0,)], True)
    """
    return AsyncApiConnection(own_profile(profile), client=client, max_age=max_age)
