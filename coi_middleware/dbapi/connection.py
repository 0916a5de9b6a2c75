"""Wrapping a DB-API connection."""

from __future__ import annotations

import sqlite3
import sys
from collections.abc import Callable, Iterator
from functools import cache, partial, wraps
from importlib import import_module
from operator import methodcaller
from types import FrameType
from typing import Any, Protocol, overload

from coi_middleware.dbapi.arguments import overrides, split_call
from coi_middleware.dbapi.asynchronous import AsyncConnection
from coi_middleware.dbapi.cursor import Cursor
from coi_middleware.dbapi.frames import Caller, unless_spent
from coi_middleware.dbapi.results import Answered
from coi_middleware.dbapi.session import Session
from coi_middleware.profile import ProfileLike, as_profile
from coi_middleware.proxy import Impostor, Proxy, innermost
from coi_middleware.sql.dialects import dialect_named, dialect_of, driver_name, is_asynchronous
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.keys import NeedsColumns
from coi_middleware.sql.parse import NothingToRank

_SHORTCUTS = frozenset({"execute", "executemany", "executescript"})
_DUCKDB_CONVERTS = frozenset(
    {"df", "fetch_df", "fetchdf", "fetch_df_chunk", "fetchnumpy", "to_arrow_table", "to_arrow_reader"}
    | {"torch", "tf", "pl"}
)
_DUCKDB_ENDS_RESULT = frozenset({"begin", "abort", "complete", "append", "checkpoint", "executemany"})
_DUCKDB_CHAINS = _DUCKDB_ENDS_RESULT | {"commit", "rollback", "register", "unregister", "create_function"}
_DUCKDB_RELATIONS = frozenset({"sql", "query", "from_query"})
_DUCKDB_MAY_CHANGE_TYPES = _DUCKDB_RELATIONS | {"register", "rollback", "from_df"}


class Connection(Impostor):
    """Has everything that the driver's connection has. That connection itself is `__wrapped__`."""

    def __init__(self, wrapped: Any, session: Session) -> None:
        Impostor.__init__(self, wrapped)
        self._coi_session = session

    def cursor(self, *args: Any, **options: Any) -> Cursor:
        return wrap_cursor(self.__wrapped__.cursor(*args, **options), self._coi_session, self)

    def __getattr__(self, name: str) -> Any:
        found = Impostor.__getattr__(self, name)
        if name in _SHORTCUTS:
            return partial(self._coi_on_new_cursor, name)
        if name == "backup":  # sqlite3 checks the target's type in C.
            return lambda target, **options: found(innermost(target), **options)
        return found

    def _coi_on_new_cursor(self, name: str, /, *args: Any, **options: Any) -> Any:
        raw = self.__wrapped__
        if overrides(innermost(raw).__class__, (name,)):
            sql, reason = (
                split_call(raw, args, options)[0] or "",
                f"the connection's class has its own {name}",
            )
            self._coi_session.check_protection(sql, reason)
            returned = getattr(raw, name)(*args, **options)
            if not (driver_name(returned) and hasattr(returned, "fetchall")):
                return returned
            cursor = wrap_cursor(returned, self._coi_session, self)
            return cursor._coi_pass_on(returned, reason, [sql])
        cursor = self.cursor()
        getattr(cursor, name)(*args, **options)
        return cursor


class _DuckDB(Cursor, Connection):
    """A DuckDB connection fetches its own results, and `cursor()` opens another connection."""

    def __init__(self, wrapped: Any, session: Session) -> None:
        Cursor.__init__(self, wrapped, session)
        self._coi_again: Callable[[], Any] | None = None

    def cursor(self, *args: Any, **options: Any) -> Cursor:
        return type(self)(self.__wrapped__.cursor(*args, **options), self._coi_session)

    def execute(self, *args: Any, **options: Any) -> Any:
        caller = Caller(sys._getframe(1))
        method = partial(caller.call, self.__wrapped__.execute)
        self._coi_again = None
        try:
            return self._coi_execute(method, args, options)
        finally:
            if isinstance(self._coi_reader, Answered) and self._coi_reader.may_have_lost():
                self._coi_again = partial(method, *args, **options)
            # A variable may hold other types next time. And only a search that starts from the user's own
            # statement can tell whether that may be run again.
            if caller.was_searched or self._coi_again:
                self._coi_session.forget_cuts()

    def _coi_sender(self, execute: Callable[..., Any]) -> Callable[..., Any]:
        return partial(unless_spent, innermost(self), execute)

    def __iter__(self) -> Iterator[Any]:
        rows: Iterator[Any] = iter(self.__wrapped__)
        return rows

    def __next__(self) -> Any:
        return next(self.__wrapped__)

    def __getattr__(self, name: str) -> Any:
        if name == "duplicate":
            return self.cursor
        if name in _DUCKDB_MAY_CHANGE_TYPES:
            self._coi_session.forget_cuts()
        if name in _DUCKDB_RELATIONS:
            return self._coi_relation_method(name, sys._getframe(1))
        if name not in _DUCKDB_CHAINS and name not in _DUCKDB_CONVERTS:
            return Cursor.__getattr__(self, name)
        found = getattr(self.__wrapped__, name)
        return (
            partial(self._coi_chain, name, found)
            if name in _DUCKDB_CHAINS
            else partial(self._coi_convert, name)
        )

    def _coi_relation_method(self, name: str, caller: FrameType) -> Any:
        """A relation runs later and out of our sight. But polars only asks one for its Arrow data."""
        method = getattr(self.__wrapped__, name)
        if caller.f_globals.get("__name__", "").startswith("polars."):
            return partial(self._coi_for_polars, method)
        if self._coi_session.profile.source.require_protection:
            return partial(self._coi_checked_relation, method)
        return method

    def _coi_for_polars(self, method: Callable[..., Any], query: str, **options: Any) -> Any:
        session = self._coi_session
        intent = session.read(query, percent=False)
        if not isinstance(intent, Intent | NeedsColumns):
            if not isinstance(intent, NothingToRank):
                session.check_protection(query, str(intent))
            session.count_sent([query])
            self._coi_read_from(self.__wrapped__, (str(intent), [query]))
            return method(query, **options)
        self.execute(query, options.get("params"))
        if not isinstance(self._coi_reader, Answered):
            return method(query, **options)
        again = partial(method, query, **options) if self._coi_again else None
        return self._coi_reader.as_relation(again)

    def _coi_checked_relation(self, method: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
        sql = split_call(self.__wrapped__, args, options)[0] or ""
        self._coi_session.check_protection(sql, "a relation gives the source's own ranking; use execute")
        return Caller(sys._getframe(1)).call(method, *args, **options)

    def _coi_chain(self, name: str, method: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
        if name in _DUCKDB_ENDS_RESULT:
            self._coi_read_from(self.__wrapped__, None if name == "executemany" else self._coi_report)
        returned = Caller(sys._getframe(1)).call(method, *args, **options)
        return self if returned is self.__wrapped__ or returned is innermost(self) else returned

    def _coi_convert(self, name: str, /, *args: Any, **options: Any) -> Any:
        if isinstance(self._coi_reader, Answered):
            again, self._coi_again = self._coi_again, None
            self._coi_read_from(self._coi_reader.hand_to_duckdb(again), self._coi_report)
        return getattr(self._coi_reader, name)(*args, **options)


class _KnownAsDuckDB(_DuckDB):
    """polars reads Arrow data only from a driver that it knows, and it goes by the module of the type."""

    __module__ = "duckdb"


class _SQLiteCursor(Cursor):
    # polars looks at the signature to see that parameters cannot be given by name.
    @wraps(sqlite3.Cursor.execute)
    def execute(self, *args: Any, **options: Any) -> Any:
        return self._coi_execute(self.__wrapped__.execute, args, options)


@cache
def _psycopg2_cursor() -> Any:
    """psycopg2 checks in C that it was handed a cursor, as when `execute_values` quotes an Identifier.

    So ours is one: an idle one on the same connection, whose attributes give way to the wrapped cursor's.
    Its `connection` is the driver's, which the same helpers hand to C.
    """
    extensions = import_module("psycopg2.extensions")
    real = extensions.cursor

    def initialise(self: Any, wrapped: Any, session: Session, _: Any) -> None:
        real.__init__(self, innermost(wrapped).connection)
        Cursor.__init__(self, wrapped, session, innermost(wrapped).connection)

    @wraps(real.execute)
    def execute(self: Any, *args: Any, **options: Any) -> Any:
        for caster in (real.string_types.__get__(self) or {}).values():
            extensions.register_type(caster, innermost(self))
        return Cursor.execute(self, *args, **options)

    names = {name for name in dir(real) if not name.startswith(("_", "fetch"))} - set(dir(Cursor))
    borrowed = {name: property(methodcaller("__getattr__", name)) for name in names}
    return type("Cursor", (Cursor, real), {**borrowed, "__init__": initialise, "execute": execute})


def wrap_cursor(cursor: Any, session: Session, connection: Any = None) -> Cursor:
    kind: Any = Cursor
    match driver_name(cursor):
        case "psycopg2":
            kind = _psycopg2_cursor()
        case "sqlite3":
            kind = _SQLiteCursor
    wrapped: Cursor = kind(cursor, session, connection)
    return wrapped


class _Awaitable(Protocol):
    def __aenter__(self) -> Any: ...

    async def commit(self) -> None: ...


@overload
def connect(connection: Proxy, profile: ProfileLike = None, *, dialect: str | None = None) -> Connection: ...


@overload
def connect(  # type: ignore[overload-overlap]
    connection: _Awaitable, profile: ProfileLike = None, *, dialect: str | None = None
) -> AsyncConnection: ...


@overload
def connect(connection: object, profile: ProfileLike = None, *, dialect: str | None = None) -> Connection: ...


def connect(connection: Any, profile: ProfileLike = None, *, dialect: str | None = None) -> Any:
    """Wrap an open connection, so that ranked SELECTs return the rows asked for, in the order asked for.

    After each `execute`, `cursor.report` says how far the answer is proved. Every other statement goes to
    the driver untouched.

    Args:
        connection: A PEP 249 connection, or psycopg's AsyncConnection.
        profile: What is believed of the source: a Profile, its dictionary or its path.
        dialect: The engine's SQL. It is needed only for a driver that is not recognised.

    Returns:
        A connection with all that the driver's has. Under the profile's `strict` or `require_protection`, its
        `execute` can raise UncertifiedError. Any other error of a statement is the driver's.

    Raises:
        ArgumentError: It is no connection, or its dialect is not known.
        ProfileError: The profile is invalid.

    Example:
        >>> import sqlite3
        >>> connection = connect(sqlite3.connect(":memory:"))
        >>> cursor = connection.execute("SELECT column1 FROM (VALUES (2), (1)) ORDER BY column1 LIMIT 1")
        >>> cursor.fetchall(), cursor.report.exact
        ([(1,)], True)
    """
    believed, driver = as_profile(profile).model_copy(deep=True), driver_name(connection)
    if driver == "psycopg" and is_asynchronous(connection):
        return AsyncConnection(connection, Session(believed, dialect_named(dialect or "postgres")))
    session = Session(believed, dialect_of(connection, dialect))
    if driver == "duckdb":
        return _KnownAsDuckDB(connection, session)
    fetches = hasattr(connection, "fetchall") and hasattr(connection, "execute")
    return (_DuckDB if fetches else Connection)(connection, session)
