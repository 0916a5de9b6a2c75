"""DuckDB and data frames: finding the ones that a statement names, and making them of an answer."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from types import FrameType
from typing import Any

from coi_middleware.sql.dialects import DUCKDB
from coi_middleware.sql.literals import identifier
from coi_middleware.sql.parse import Declined

_CALL = compile("coi__call()", "<coi_middleware>", "eval")
# Python's values keep less than DuckDB's do in these types.
_LOSSY = re.compile(r"_NS\b|\bINTERVAL\b|\bUNION\(|\bVARIANT\b")
_DATES = re.compile(r"\b(DATE|TIMESTAMP)")
_MAY_BE_INFINITE = re.compile(r"datetime\.date(time)?\((9999, 12, 31|1, 1, 1)\b")
# DuckDB reads these from Python's values only by a cast, and the rest best when it is told the type.
_BY_CAST = re.compile(r"_NS\b|\bWITH TIME ZONE\b|\bGEOMETRY\b")


class Caller(Mapping[str, Any]):
    """The variables of the user's function, among which DuckDB looks for a table that it does not have.

    They are read only if DuckDB asks, since reading them keeps a deleted frame alive.
    """

    def __init__(self, frame: FrameType) -> None:
        self._frame = frame
        self._pending: Callable[[], Any] | None = None
        self.was_searched = False

    def call(self, method: Callable[..., Any], /, *args: Any, **options: Any) -> Any:
        """Call as if from the user's function."""
        self._pending = partial(method, *args, **options)
        try:
            return eval(_CALL, self._frame.f_globals, self)
        finally:
            self._pending = None

    def __getitem__(self, name: str) -> Any:
        return self._pending if name == "coi__call" else self._frame.f_locals[name]

    def __iter__(self) -> Iterator[str]:
        self.was_searched = True
        return iter(list(self._frame.f_locals))

    def __len__(self) -> int:
        return len(self._frame.f_locals)


def unless_spent(connection: Any, execute: Callable[..., Any], *arguments: Any) -> Any:
    """Execute, but end the search if the table is an Arrow stream that an earlier page has used up."""
    try:
        return execute(*arguments)
    except Exception as error:
        if "already been consumed" not in str(error):
            raise
        try:
            connection.execute("SELECT 1").fetchall()
        except Exception:
            raise error from None  # It has aborted the user's transaction, and they must know.
        raise Declined("it reads a stream that can be read only once") from None


def may_have_lost(description: Sequence[Any], rows: Sequence[Any]) -> bool:
    """Whether these Python values may say less than DuckDB's did: nanoseconds, months, an infinite date."""
    for index, column in enumerate(description):
        kind = str(column[1])
        if not kind.startswith("ENUM") and _LOSSY.search(kind):
            return True
        if _DATES.search(kind) and any(_MAY_BE_INFINITE.search(repr(row[index])) for row in rows):
            return True
    return False


def select_rows(description: Sequence[Any], rows: Sequence[Any]) -> tuple[str, list[Any]]:
    """A statement and parameters that give these rows, so that DuckDB converts them as it does its own."""
    import duckdb

    columns, values = [], []
    for index, (name, kind, *_) in enumerate(description):
        columns.append(f"unnest(CAST(${index + 1} AS {kind}[])) AS {identifier(name, DUCKDB)}")
        cells = [row[index] for row in rows]
        values.append(cells if _BY_CAST.search(str(kind)) else duckdb.Value(cells, duckdb.list_type(kind)))
    return f"SELECT {', '.join(columns)}", values
