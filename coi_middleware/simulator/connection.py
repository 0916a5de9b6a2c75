"""The simulator's connection and cursor."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from inspect import isroutine
from typing import Any, Self

from coi_middleware.errors import ArgumentError
from coi_middleware.profile import ProfileLike, as_profile
from coi_middleware.proxy import Proxy, innermost
from coi_middleware.simulator.borrowed import READS, Borrowed, can_lend
from coi_middleware.simulator.engines import ENGINES
from coi_middleware.simulator.responder import Responder
from coi_middleware.simulator.sqlite_hash import turn_on
from coi_middleware.sql.dialects import dialect_of, driver_name

_DUCKDB_QUERIES = ("execute", "sql", "query", "from_query")
_STATEMENT_NAMES = ("query", "sql")
_PARAMETER_NAMES = ("parameters", "params", "vars", "args")


class _Served(Proxy):
    """A driver's object whose statements go through the simulator."""

    def __init__(self, wrapped: Any, responder: Responder) -> None:
        super().__init__(wrapped)
        self._coi_responder = responder

    def __getattr__(self, name: str) -> Any:
        found = super().__getattr__(name)
        # Another thread must be able to interrupt the one whose turn it is.
        if self._coi_responder.turn and isroutine(found) and name != "interrupt":
            return partial(self._coi_in_turn, found)
        return found

    def __exit__(self, *error: Any) -> Any:
        return self._coi_in_turn(super().__exit__, *error)

    def _coi_in_turn(self, function: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
        with self._coi_responder.turn or nullcontext():
            return function(*args, **options)

    def _coi_call(self, method: Callable[..., Any], connection: Any, *args: Any, **options: Any) -> Any:
        """Call a method that takes a statement and its parameters, with the source's in their place."""
        rest = dict(options)
        sql = args[0] if args else _taken(rest, _STATEMENT_NAMES)
        params = args[1] if len(args) > 1 else _taken(rest, _PARAMETER_NAMES)
        results = []

        def execute(text: str, *bound: Any) -> None:
            if bound and "params" in options:
                results.append(method(text, params=bound[0], **rest))
            else:
                results.append(method(text, *bound, **rest))

        responder, text = self._coi_responder, _text(sql, connection)
        raw = any(kind.__name__ == "RawCursorMixin" for kind in type(innermost(self)).__mro__)
        percent = responder.dialect.percent_parameters and params is not None and not raw
        if text and len(args) < 3 and responder.respond(connection, text, params, percent, execute):
            return results[0]
        return method(*args, **options)


def _taken(options: dict[str, Any], names: tuple[str, ...]) -> Any:
    return next((options.pop(name) for name in names if name in options), None)


def _text(sql: Any, connection: Any) -> str | None:
    if isinstance(sql, bytes) and driver_name(connection) not in ("sqlite3", "duckdb"):
        return sql.decode(errors="surrogateescape")
    if hasattr(sql, "as_string"):
        return str(sql.as_string(innermost(connection)))
    return sql if isinstance(sql, str) else None


class BiasedSource(_Served):
    """A PEP 249 connection that answers each SELECT as a source with the profile's bias would.

    Rows are sorted by the middle rank of their block of ties under ORDER BY, less their boost, and cut to one
    page. Everything else is the wrapped connection's.
    """

    def __init__(self, connection: Any, profile: ProfileLike = None, *, dialect: str | None = None) -> None:
        facts = dialect_of(connection, dialect)
        if facts.name not in ENGINES:
            raise ArgumentError(f"the simulator runs on {', '.join(ENGINES)}; not on {facts.name}")
        super().__init__(connection, Responder(as_profile(profile), facts))
        if self._coi_responder.engine.row_hash == "registered":
            self._coi_responder.turn = turn_on(innermost(connection))
            self._coi_in_turn(self._coi_responder.sqlite_hash.register, connection)

    @property
    def queries(self) -> int:
        """How many SELECT statements have been served, through the connection and all its cursors."""
        return self._coi_responder.queries

    def cursor(self, *args: Any, **options: Any) -> Any:
        kind = DuckDBCursor if self._coi_responder.engine.connection_fetches else BiasedCursor
        return kind(self._coi_in_turn(self.__wrapped__.cursor, *args, **options), self)

    def __getattr__(self, name: str) -> Any:
        found = super().__getattr__(name)
        if self._coi_responder.engine.connection_fetches:
            return _duckdb_method(self, self, name, found)
        if name == "execute":
            return lambda *args, **options: self.cursor().execute(*args, **options)
        return found


def _duckdb_method(owner: _Served, source: BiasedSource, name: str, found: Any) -> Any:
    """A DuckDB connection is its own cursor, and has more than one way to run a statement."""
    if name in ("cursor", "duplicate"):
        return lambda: DuckDBCursor(found(), source)
    if name not in (*_DUCKDB_QUERIES, "executemany", "register", "unregister", "begin"):
        return found

    def call(*args: Any, **options: Any) -> Any:
        wrapped = owner.__wrapped__
        if name in _DUCKDB_QUERIES:
            result = owner._coi_call(found, wrapped, *args, **options)
        else:
            result = found(*args, **options)
        return owner if result is wrapped else result

    return call


class BiasedCursor(_Served):
    def __init__(self, wrapped: Any, source: BiasedSource) -> None:
        super().__init__(wrapped, source._coi_responder)
        self._coi_source = source

    def execute(self, *args: Any, **options: Any) -> Any:
        method, connection = self.__wrapped__.execute, self._coi_source.__wrapped__
        result = self._coi_in_turn(self._coi_call, method, connection, *args, **options)
        return self if result is self.__wrapped__ else result

    def __getattr__(self, name: str) -> Any:
        found = super().__getattr__(name)
        return self._coi_source if name == "connection" else found

    def __iter__(self) -> Iterator[Any]:
        if self._coi_responder.turn:
            return self
        rows: Iterator[Any] = iter(self.__wrapped__)
        return rows

    def __next__(self) -> Any:
        return self._coi_in_turn(next, self.__wrapped__)


class DuckDBCursor(_Served):
    def __init__(self, wrapped: Any, source: BiasedSource) -> None:
        super().__init__(wrapped, source._coi_responder)
        self._coi_source = source
        self._coi_borrowed: Borrowed | None = None

    def execute(self, query: Any, parameters: Any = None) -> Self:
        self._coi_borrowed = None
        try:
            self._coi_call(self.__wrapped__.execute, self.__wrapped__, query, parameters)
        except Exception as error:
            lender = self._coi_source.__wrapped__
            if not can_lend(lender, str(query), error):
                raise
            relation = self._coi_call(lender.sql, lender, query, params=parameters)
            self._coi_borrowed = None if relation is None else Borrowed(relation)
        return self

    def __getattr__(self, name: str) -> Any:
        found = super().__getattr__(name)
        if self._coi_borrowed is not None and name.startswith(READS):
            return getattr(self._coi_borrowed, name)
        return _duckdb_method(self, self._coi_source, name, found)
