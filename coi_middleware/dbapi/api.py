"""A PEP 249 connection to the search APIs of a profile."""

from __future__ import annotations

from typing import Any, Self

import httpx

from coi_middleware.dbapi.shops.connection import BaseApiConnection, own_profile
from coi_middleware.dbapi.shops.cursor import BaseApiCursor
from coi_middleware.dbapi.shops.sending import send_all
from coi_middleware.profile import Profile, ProfileLike
from coi_middleware.sources.web.client import Client


class ApiConnection(BaseApiConnection):
    """It only reads, so `commit` and `rollback` do nothing. Leaving a `with` block closes it."""

    def __init__(
        self, profile: Profile, *, client: httpx.Client | None = None, max_age: float | None = None
    ) -> None:
        super().__init__(profile, max_age)
        self._clients = {name: Client(one.api, client) for name, one in profile.tables.items() if one.api}

    def cursor(self) -> ApiCursor:
        self._check_open()
        return ApiCursor(self)

    def execute(self, sql: str, parameters: Any = None, *, plain: bool = False) -> ApiCursor:
        """Execute on a new cursor, and return it."""
        return self.cursor()._execute(sql, parameters, plain=plain)

    def commit(self) -> None:
        self._check_open()

    def rollback(self) -> None:
        self._check_open()

    def close(self) -> None:
        self._mark_closed()
        for client in self._clients.values():
            client.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _hide(self, table: str, text: str) -> str:
        return self._clients[table].hide(text)


class ApiCursor(BaseApiCursor):
    def __init__(self, connection: ApiConnection) -> None:
        super().__init__(connection)
        self.connection = connection

    def execute(self, sql: str, parameters: Any = None, *, plain: bool = False) -> Self:
        """Answer one SELECT. Parameters are written `?`, `$1` or `$name`.

        With `plain`, the result is the API's own first page for the statement, in the API's order. A
        statement on several tables, or on groups, is run over the first page of each table.
        """
        return self._execute(sql, parameters, plain=plain)

    def _execute(self, sql: str, parameters: Any, *, plain: bool) -> Self:
        self._begin()
        traffic = self.connection._answer(sql, parameters, plain=plain)
        self._finish(send_all(traffic, self.connection._clients), plain=plain)
        return self

    def fetchone(self) -> tuple[Any, ...] | None:
        return next(self._result(), None)

    def fetchmany(self, size: int | None = None) -> list[tuple[Any, ...]]:
        return self._take(size)

    def fetchall(self) -> list[tuple[Any, ...]]:
        return list(self._result())

    def close(self) -> None:
        self._closed, self._rows = True, None

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> tuple[Any, ...]:
        return next(self._result())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def connect_api(
    profile: ProfileLike, *, client: httpx.Client | None = None, max_age: float | None = None
) -> ApiConnection:
    """Open a PEP 249 connection that answers ranked SQL, in DuckDB's dialect, from HTTP search APIs.

    No request is sent until a statement is executed. After each `execute`, `cursor.report` says how far the
    answer is proved, and lists the requests.

    Args:
        profile: A path, a dict or a Profile, in which at least one table has an `api`.
        client: Your own `httpx.Client`, for its auth, proxy, cache or transport. It is left open.
        max_age: For so many seconds, later statements may use a page again. By default none is.

    Raises:
        ProfileError: The profile is invalid, has no `api`, or uses a variable that is not set.
            `execute` raises StatementError for what cannot be answered, and ApiError if the API fails.

    Example:
        >>> import coi_middleware as coi
        >>> with coi.demo_shop() as shop, coi.connect_api(shop.profile) as connection:
        ...     cursor = connection.execute("SELECT price FROM products ORDER BY price LIMIT 2")
        ...     cursor.fetchall(), cursor.report.exact
        ([(15.0,), (15.0,)], True)
    """
    return ApiConnection(own_profile(profile), client=client, max_age=max_age)
