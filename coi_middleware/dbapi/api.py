"""A PEP 249 connection to the search APIs of a profile."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any, Self

from coi_middleware.errors import (
    ApiError,
    ArgumentError,
    CoiError,
    ProfileError,
    StatementError,
    UncertifiedError,
    UncertifiedWarning,
)
from coi_middleware.profile import Profile, ProfileLike, as_profile
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.question.statement import read_statement
from coi_middleware.proof.report import Report
from coi_middleware.proof.web.exchange import Call, Reply
from coi_middleware.search.loop import drive
from coi_middleware.sources.web.answer import ApiAnswer, find_answer, plain_answer
from coi_middleware.sources.web.client import Client
from coi_middleware.sources.web.explain import ApiExplanation, explain_api
from coi_middleware.sources.web.progress import Progress

log = logging.getLogger("coi_middleware")


class ApiConnection:
    """It only reads, so `commit` and `rollback` do nothing. Leaving a `with` block closes it."""

    Warning = UncertifiedWarning
    Error = DatabaseError = CoiError
    InterfaceError = ArgumentError
    OperationalError = DataError = IntegrityError = InternalError = ApiError
    ProgrammingError = NotSupportedError = StatementError

    def __init__(self, profile: Profile) -> None:
        self.profile = profile
        self._clients = {id(table.api): Client(table.api) for table in profile.tables.values() if table.api}
        self.closed = False

    def cursor(self) -> ApiCursor:
        self._check_open()
        return ApiCursor(self)

    def execute(self, sql: str, parameters: Any = None, *, plain: bool = False) -> ApiCursor:
        """Execute on a new cursor, and return it."""
        return self.cursor()._execute(sql, parameters, plain=plain)

    def explain(self, sql: str, parameters: Any = None) -> ApiExplanation:
        """Which filters go to the API and which are applied here. No request is sent."""
        return explain_api(sql, self.profile, parameters)

    def commit(self) -> None:
        self._check_open()

    def rollback(self) -> None:
        self._check_open()

    def close(self) -> None:
        self.closed = True
        for client in self._clients.values():
            client.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _answer(self, sql: str, parameters: Any, *, plain: bool) -> ApiAnswer:
        self._check_open()
        plan = ApiPlan(read_statement(sql, parameters, self.profile))
        client, progress = self._clients[id(plan.api)], Progress(plan.statement.table)

        def send(call: Call) -> Reply:
            reply = client.send(call)
            progress.count(len(reply.rows))
            return reply

        try:
            with client.hiding_secrets():
                return drive((plain_answer if plain else find_answer)(plan, self.profile.source), send)
        finally:
            progress.clear()

    def _check_open(self) -> None:
        if self.closed:
            raise ArgumentError("the connection is closed")


class ApiCursor:
    def __init__(self, connection: ApiConnection) -> None:
        self.connection = connection
        self.arraysize = 1
        self.description: list[Any] | None = None
        self.rowcount = -1
        self.report: Report | None = None
        """On the last statement executed; None before the first, and after one that failed."""
        self._rows: Iterator[tuple[Any, ...]] | None = None
        self._closed = False

    def execute(self, sql: str, parameters: Any = None, *, plain: bool = False) -> Self:
        """Answer one SELECT. Parameters are written `?`, `$1` or `$name`.

        With `plain`, the result is the API's own first page for the statement, in the API's order.
        """
        return self._execute(sql, parameters, plain=plain)

    def _execute(self, sql: str, parameters: Any, *, plain: bool) -> Self:
        self._check_open()
        self.description, self.rowcount, self.report, self._rows = None, -1, None, None
        answer = self.connection._answer(sql, parameters, plain=plain)
        self.description, self.rowcount, self.report = answer.description, len(answer.rows), answer.report
        self._rows = iter(answer.rows)
        log.debug("%s", answer.report)
        if not answer.report.exact and not plain:
            problem = f"the answer is not certified: {answer.report.reason}"
            if self.connection.profile.source.strict:
                raise UncertifiedError(problem)
            warnings.warn(problem, UncertifiedWarning, stacklevel=3)
        return self

    def executemany(self, sql: str, parameters: Any) -> None:
        raise StatementError(
            "a search API can only be read, so there is no executemany; call execute for each"
        )

    def fetchone(self) -> tuple[Any, ...] | None:
        return next(self._result(), None)

    def fetchmany(self, size: int | None = None) -> list[tuple[Any, ...]]:
        return list(islice(self._result(), max(self.arraysize if size is None else size, 0)))

    def fetchall(self) -> list[tuple[Any, ...]]:
        return list(self._result())

    def setinputsizes(self, sizes: Any) -> None:
        """PEP 249 lets this do nothing."""

    def setoutputsize(self, size: int, column: int | None = None) -> None:
        """PEP 249 lets this do nothing."""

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

    def _result(self) -> Iterator[tuple[Any, ...]]:
        self._check_open()
        if self._rows is None:
            raise ArgumentError("there are no rows to fetch: execute a statement first")
        return self._rows

    def _check_open(self) -> None:
        if self._closed:
            raise ArgumentError("the cursor is closed")
        self.connection._check_open()


def connect_api(profile: ProfileLike) -> ApiConnection:
    """Open a PEP 249 connection that answers ranked SQL, in DuckDB's dialect, from HTTP search APIs.

    No request is sent until a statement is executed. After each `execute`, `cursor.report` says how far the
    answer is proved, and lists the requests.

    Args:
        profile: A path, a dict or a Profile, in which at least one table has an `api`.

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
    believed = as_profile(profile).model_copy(deep=True)
    if not any(table.api for table in believed.tables.values()):
        raise ProfileError("no table of the profile has an api; `coi init URL` drafts one")
    return ApiConnection(believed)
