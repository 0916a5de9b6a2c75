"""Finding the statement and its parameters in a call of `execute`, as each driver spells it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from coi_middleware.proxy import innermost
from coi_middleware.sql.dialects import Dialect, driver_name, driver_of_class

# The keywords for the statement and its parameters. sqlite3 takes neither by name.
_KEYWORDS = {
    "sqlite3": ("", ""),
    "duckdb": ("query", "parameters"),
    "psycopg": ("query", "params"),
    "psycopg2": ("query", "vars"),
    "pymysql": ("query", "args"),
    "MySQLdb": ("query", "args"),
}
_READS = ("fetchone", "fetchmany", "fetchall", "__iter__", "__next__", "__aiter__", "__anext__")
_STREAMING_CLASSES = ("SSCursor", "CursorUseResultMixIn")


def split_call(
    cursor: Any, args: tuple[Any, ...], options: dict[str, Any]
) -> tuple[str | None, Any, dict[str, Any]]:
    """The statement as text if it can be had, its parameters, and the driver's other options."""
    rest = dict(options)
    names = _KEYWORDS.get(driver_name(cursor) or "", ("operation", "parameters")) if rest else ("", "")
    sql = args[0] if args else rest.pop(names[0], None)
    params = args[1] if len(args) > 1 else rest.pop(names[1], None)
    if not isinstance(sql, str):
        sql = _as_text(sql, innermost(cursor))
    return sql if len(args) < 3 else None, params, rest


def _as_text(sql: Any, raw: Any) -> str | None:
    if not (driver_name(raw) or "").startswith(("psycopg", "pymysql", "MySQLdb")):
        return None
    if hasattr(sql, "as_string"):  # psycopg's composed statements
        return str(sql.as_string(raw))
    if not isinstance(sql, bytes):
        return None
    encoding = getattr(getattr(raw.connection, "info", None), "encoding", None)
    encoding = encoding or getattr(raw.connection, "encoding", "")
    try:
        return sql.decode("utf-8" if encoding.lower().replace("-", "") == "utf8" else "ascii")
    except UnicodeDecodeError:
        return None


def reads_percent(cursor: Any, params: Any, dialect: Dialect) -> bool:
    """Whether the driver will substitute for `%s` in this call. psycopg's raw cursors take `$1` instead."""
    if params is None or not dialect.percent_parameters:
        return False
    return not _descends_from(innermost(cursor).__class__, "RawCursorMixin")


@lru_cache(maxsize=256)
def _descends_from(kind: type, *names: str) -> bool:
    return any(base.__name__ in names for base in kind.__mro__)


@lru_cache(maxsize=256)
def overrides(kind: type, names: tuple[str, ...]) -> bool:
    """Whether a subclass of a driver's class has put its own method in the place of one of these."""
    owners = (next((base for base in kind.__mro__ if name in vars(base)), None) for name in names)
    return bool(driver_of_class(kind)) and any(
        owner and owner.__module__.lstrip("_").partition(".")[0] != driver_of_class(kind) for owner in owners
    )


def _what_it_lacks(cursor: Any) -> str | None:
    """Of a user's own cursor."""
    if not any(hasattr(cursor, name) for name in ("fetchall", "fetchone", "fetchmany", "__iter__")):
        return "the cursor has no fetchall, nor another way to fetch rows"
    return None


def why_untouchable(cursor: Any, args: tuple[Any, ...], params: Any) -> str | None:
    """What keeps a ranked statement on this cursor, with these arguments, from being answered."""
    raw = innermost(cursor)
    connection = getattr(raw, "connection", None)
    if not driver_name(raw) and (lack := _what_it_lacks(raw)):
        return lack
    if (
        getattr(raw, "name", None)
        or getattr(raw, "server_side", False)
        or _descends_from(raw.__class__, *_STREAMING_CLASSES)
    ):
        return "the cursor streams its rows from the server"
    if overrides(raw.__class__, _READS):
        return "the cursor's class has its own way to fetch rows"
    if getattr(connection, "text_factory", str) is not str:
        return "the connection's text_factory hides which values are text"
    if getattr(connection, "_pipeline", None) or getattr(connection, "async_", False):
        return "the connection does not wait for results"
    if params is None:
        return "sqlite3 takes no None for parameters" if args[1:] and driver_name(raw) == "sqlite3" else None
    if isinstance(params, str | bytes) or not isinstance(params, Sequence | Mapping):
        return "its parameters are neither a sequence nor a mapping"
    if driver_name(raw) == "psycopg2":
        values = params.values() if isinstance(params, Mapping) else params
        if any(type(value).__name__ == "AsIs" for value in values):
            return "a parameter is SQL, which cannot be analysed"
    return None
