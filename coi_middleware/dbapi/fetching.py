"""Reading a statement's whole result for the search."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from coi_middleware.backends.sql.fetched import Fetched
from coi_middleware.sql.dialects import driver_name
from coi_middleware.sql.parse import Declined


def fetch(cursor: Any) -> Fetched:
    description = cursor.description
    with unless_unreadable(cursor):
        rows = cursor.fetchall()
    fields = getattr(getattr(cursor, "_result", None), "fields", None) or ()  # PyMySQL's
    return Fetched(rows, description, getattr(cursor, "pgresult", None), [field.flags for field in fields])


@contextmanager
def unless_unreadable(cursor: Any) -> Iterator[None]:
    """The search reads values that the user may never have asked for.

    If one cannot be decoded, the user's own statement is sent, and raises the error itself if the value is
    theirs.
    """
    try:
        yield
    except Exception as error:
        from_driver = driver_name(error) is not None
        # psycopg raises this for a date BC, with no word from the server.
        in_decoding = type(error).__name__ == "DataError" and getattr(error, "sqlstate", "") is None
        # SQLite computes each row as it is fetched, and no error of a query ends its transaction.
        if not from_driver or in_decoding or driver_name(cursor) == "sqlite3":
            raise Declined("the driver could not read a value") from None
        raise
