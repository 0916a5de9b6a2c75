"""Reading a statement's whole result for the search."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from traceback import walk_tb
from typing import Any

from coi_middleware.cache import Cache
from coi_middleware.dbapi.steps import Steps
from coi_middleware.proxy import innermost
from coi_middleware.sources.database.fetched import Fetched
from coi_middleware.sql.dialects import driver_name
from coi_middleware.sql.parse import Declined

_BATCH = 1000
# MariaDB's codes for a mix of collations, a number out of range, and types that cannot be compared.
_BAD_COMPARISONS = (1267, 1270, 1271, 1690, 4078, 4079)
_UNREADABLE = "the driver could not read a value"
_FIRST_USER_TYPE = 16384

_descriptions: Cache[Sequence[Sequence[Any]]] = Cache()


class Refused(Exception):
    """A statement of ours failed and left the cursor with no result, so the user's own must be sent anew."""


def fetch(cursor: Any) -> Steps[Fetched]:
    native = getattr(cursor, "pgresult", None)
    description = _described_by_psycopg(cursor, native) if native else described(cursor)
    try:
        rows = yield getattr(cursor, "fetchall", None) or partial(_read_to_end, cursor)
    except Exception as error:
        if _is_unreadable(cursor, error):
            raise Declined(_UNREADABLE) from None
        raise
    if native:
        return Fetched(rows, description, native)
    if _is_adapter(cursor):  # asyncpg's records cannot be built in Python, and SQLAlchemy takes any sequence.
        rows = list(map(tuple, rows))
    return Fetched(rows, description, flags=_column_flags(cursor))


def described(cursor: Any) -> Sequence[Sequence[Any]]:
    """A user's own cursor may have no description, which shows only once it has executed a statement."""
    description: Sequence[Sequence[Any]] | None = getattr(cursor, "description", None)
    if not description:
        raise Declined("the cursor gives no description of its columns")
    return description


def _described_by_psycopg(cursor: Any, result: Any) -> Sequence[Sequence[Any]]:
    """psycopg builds a description anew each time, which takes as long as a quick query. So they are kept."""
    shape = tuple([(result.fname(at), result.ftype(at), result.fmod(at)) for at in range(result.nfields)])
    kind: type = type(cursor)
    key = (kind, shape)
    description = _descriptions.get(key)
    if description is None:
        description = described(cursor)
        # Other names depend on the connection's encoding, and other types on the database.
        is_universal = all(name and name.isascii() and oid < _FIRST_USER_TYPE for name, oid, _ in shape)
        if is_universal and kind.__module__ == "psycopg":
            _descriptions.put(key, description)
    return list(description)


def _read_to_end(cursor: Any) -> list[Any]:
    """For a user's own cursor that has no `fetchall`."""
    if hasattr(cursor, "fetchone"):
        return list(iter(cursor.fetchone, None))
    if not hasattr(cursor, "fetchmany"):
        return list(cursor)
    rows: list[Any] = []
    while batch := cursor.fetchmany(_BATCH):
        rows += batch
    return rows


def _column_flags(cursor: Any) -> Sequence[int]:
    """MySQL's flags, from mysqlclient, or from PyMySQL and its asynchronous kin."""
    if _is_adapter(cursor):
        cursor = cursor._cursor
    if flags := getattr(cursor, "description_flags", None):
        return list(flags)
    fields = getattr(getattr(cursor, "_result", None), "fields", None) or ()
    return [field.flags for field in fields]


def _is_adapter(cursor: Any) -> bool:
    """Whether this is SQLAlchemy's synchronous face of an asynchronous cursor."""
    return type(cursor).__name__.startswith("AsyncAdapt_")


def why_refused(cursor: Any, error: Exception) -> str | None:
    """For an error of `execute` that our additions may have caused, and that leaves a transaction whole."""
    # SQLAlchemy's adapters read every row as they execute.
    if _is_adapter(cursor) and (_is_decoding_error(error) or driver_name(error) == "sqlite3"):
        return _UNREADABLE
    if driver_name(error) in ("pymysql", "MySQLdb") and error.args and error.args[0] in _BAD_COMPARISONS:
        return "the engine refused to compare a sort key with a value"
    if _was_raised_in(error, "pymysql.connections", "_read_row_from_packet"):
        _skip_rest_of_result(innermost(cursor).connection)
        return _UNREADABLE
    if _was_raised_in(error, "MySQLdb.cursors", "_fetch_row"):
        return _UNREADABLE
    return None


def _was_raised_in(error: Exception, module: str, function: str) -> bool:
    """MySQL's drivers decode rows inside `execute`, and a user's decoder may raise anything."""
    frames = (frame for frame, _ in walk_tb(error.__traceback__))
    return any((one.f_globals.get("__name__"), one.f_code.co_name) == (module, function) for one in frames)


def _skip_rest_of_result(connection: Any) -> None:
    """PyMySQL stops at the row that it cannot decode, and would take the others for its next reply."""
    while not connection._read_packet().is_eof_packet():
        pass


def has_narrow_encoding(cursor: Any) -> bool:
    """PostgreSQL refuses to send text that the client's encoding lacks, and aborts the transaction."""
    if driver_name(cursor) not in ("psycopg", "psycopg2"):
        return False
    connection = innermost(cursor).connection
    if cursor.closed or connection.closed:  # The driver is about to say so.
        return False
    setting = connection.info.parameter_status
    encoding = setting("client_encoding")
    return bool(encoding != "UTF8" and encoding != setting("server_encoding"))


def _is_decoding_error(error: Exception) -> bool:
    """psycopg and psycopg2 raise this for a date that they cannot read, with no code from the server."""
    codes = [getattr(error, name, "") for name in ("sqlstate", "pgcode")]
    return type(error).__name__ == "DataError" and None in codes


def _is_unreadable(cursor: Any, error: Exception) -> bool:
    """The search reads values that the user may never have asked for.

    If one cannot be decoded, the user's own statement is sent, and raises the error itself if the value is
    theirs.
    """
    from_driver = driver_name(error) is not None
    # SQLite computes each row as it is fetched, and no error of a query ends its transaction.
    return not from_driver or _is_decoding_error(error) or driver_name(cursor) == "sqlite3"
