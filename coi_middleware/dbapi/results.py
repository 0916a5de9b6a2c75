"""Views of a driver's cursor from which a result is read, when the cursor's own would not do.

None refers to our cursor: a cycle would keep a dropped cursor, and its locks, until the next collection.
"""

from __future__ import annotations

import sqlite3
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from itertools import chain, islice
from typing import Any

from coi_middleware.dbapi.frames import may_have_lost, select_rows
from coi_middleware.errors import UncertifiedWarning
from coi_middleware.proxy import Proxy, innermost
from coi_middleware.sources.database.outcome import Answer
from coi_middleware.sources.database.rows import is_plain_factory, row_maker
from coi_middleware.sql.dialects import driver_name

_LOSSY = "the rows passed through Python, which has no nanoseconds, months or infinite dates"


class Answered(Proxy):
    """The cursor as it would be had the source given the answer's rows.

    The driver's own result is spent, but each fetch goes to it first, so that it is the one to refuse a
    closed cursor, another thread or a bad argument.
    """

    _coi_answer: Answer
    _coi_driver: str | None
    _coi_position = 0
    _coi_spent = False
    _coi_factory: Any = None
    _coi_make: Callable[[Any], Any]

    def __init__(self, wrapped: Any, answer: Answer) -> None:
        super().__init__(wrapped)
        vars(self).update(_coi_answer=answer, _coi_driver=driver_name(wrapped))

    def _coi_take(self, count: int | None) -> Sequence[Any]:
        start = self._coi_position
        rows = self._coi_answer.rows[start : None if count is None else start + count]
        vars(self).update(_coi_position=start + len(rows), _coi_spent=self._coi_spent or count is None)
        factory = self.__wrapped__.row_factory if self._coi_driver in ("sqlite3", "psycopg") else None
        if factory is None or is_plain_factory(factory):
            return rows
        if factory is not self._coi_factory:
            shown = _Described(self.__wrapped__, self._coi_answer)
            self._coi_factory, self._coi_make = factory, row_maker(factory, shown)
        return list(map(self._coi_make, rows))

    def fetchone(self) -> Any:
        self.__wrapped__.fetchone()
        return next(iter(self._coi_take(1)), None)

    def fetchmany(self, *args: Any, **options: Any) -> Any:
        self.__wrapped__.fetchmany(*args, **options)
        return self._coi_take_many(args[0] if args else options.get("size"))

    def _coi_take_many(self, size: int | None) -> Sequence[Any]:
        if size is not None and size <= 0:
            if self._coi_driver == "sqlite3":
                return self._coi_take(None if _sqlite_fetches_all(size) else 0)
            size = 0 if size == 0 and self._coi_driver in ("psycopg2", "duckdb") else None
        return self._coi_take(getattr(self.__wrapped__, "arraysize", 1) if size is None else size)

    def fetchall(self) -> Any:
        self.__wrapped__.fetchall()
        return self._coi_take(None)

    def __iter__(self) -> Iterator[Any]:
        # A row factory may well make None of a row, so fetchone could not show the end.
        fetch = self.fetchmany if hasattr(self.__wrapped__, "fetchmany") else self._coi_take
        while rows := fetch(1):
            yield rows[0]

    def __next__(self) -> Any:
        return next(iter(self))

    def rewind(self) -> Any:
        """The driver has gone back to the start of its own result, which must be spent again."""
        self._coi_position = 0
        return self.__wrapped__.fetchall()

    def may_have_lost(self) -> bool:
        return may_have_lost(self._coi_answer.description, self._coi_answer.rows)

    def scroll(self, value: int, mode: str = "relative") -> Any:
        if not self._coi_move(value, mode):
            self._coi_refuse_move(mode)

    def _coi_move(self, value: int, mode: str) -> bool:
        position = value + (self._coi_position if mode == "relative" else 0)
        is_possible = mode in ("relative", "absolute") and 0 <= position < len(self._coi_answer.rows)
        if is_possible:
            self._coi_position = position
        return is_possible

    def _coi_refuse_move(self, mode: str) -> Any:
        """Each driver has its own error."""
        return self.__wrapped__.scroll(-1, "absolute" if mode == "relative" else mode)

    def __getattr__(self, name: str) -> Any:
        found = getattr(_Described(self.__wrapped__, self._coi_answer), name)
        if name == "rownumber" and found is not None:
            return self._coi_position
        return found

    def hand_to_duckdb(self, again: Callable[[], Any] | None) -> Any:
        """A connection whose pending result is the remaining rows. `again` runs the user's statement."""
        raw, answer = self.__wrapped__, self._coi_answer
        if self._coi_spent:
            return raw
        if again and answer.unmoved:
            again()
            raw.fetchmany(self._coi_position)
            return raw
        if again:
            warnings.warn(_LOSSY, UncertifiedWarning, stacklevel=3)
        return innermost(raw).execute(*select_rows(answer.description, answer.rows[self._coi_position :]))

    def as_relation(self, again: Callable[[], Any] | None) -> Any:
        """All the rows, as a relation of DuckDB's. `again` makes one of the user's statement."""
        answer = self._coi_answer
        if again and answer.unmoved:
            return again()
        if again:
            warnings.warn(_LOSSY, UncertifiedWarning, stacklevel=depth_of_user())
        sql, values = select_rows(answer.description, answer.rows)
        return innermost(self.__wrapped__).sql(sql, params=values)


def depth_of_user() -> int:
    """The `stacklevel` that blames the first caller outside this package."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("coi_middleware."):
        frame, depth = frame.f_back, depth + 1
    return depth


def _sqlite_fetches_all(size: int) -> bool:
    """What a size below 1 means depends on the version of Python."""
    with closing(sqlite3.connect(":memory:")) as scratch:
        return bool(scratch.execute("VALUES (1)").fetchmany(size))


class _Described(Proxy):
    """Replaces what the driver would take from its last statement, which was not the user's."""

    def __init__(self, wrapped: Any, answer: Answer) -> None:
        super().__init__(wrapped)
        self._coi_answer = answer

    def __getattr__(self, name: str) -> Any:
        found, answer = super().__getattr__(name), self._coi_answer
        match name:
            case _ if found is None:
                return None
            case "description":
                return answer.description
            case "rowcount" if found >= 0:
                return len(answer.rows)
            case "statusmessage":
                return f"SELECT {len(answer.rows)}"
            case "pgresult":  # psycopg's row factories read the column names from libpq's result.
                return _Overlaid(
                    answer.native or found, nfields=len(answer.description), ntuples=len(answer.rows)
                )
        return found


class _Overlaid(Proxy):
    def __init__(self, wrapped: Any, **attributes: Any) -> None:
        super().__init__(wrapped)
        vars(self).update(attributes)


class Failed(Proxy):
    """After an error the driver may still describe one of our statements."""

    description = None

    def __anext__(self) -> Any:
        return anext(self.__wrapped__)

    def __iter__(self) -> Iterator[Any]:
        rows: Iterator[Any] = iter(self.__wrapped__)
        return rows

    def __next__(self) -> Any:
        return next(self.__wrapped__)


class Watched(Proxy):
    """Warns when a statement that was passed on with no LIMIT fills the source's page exactly."""

    def __init__(self, wrapped: Any, page_size: int) -> None:
        super().__init__(wrapped)
        self._coi_size, self._coi_seen = page_size, 0

    def _coi_count(self, rows: int, *, last: bool) -> None:
        size = self._coi_size
        self._coi_seen += rows
        if last and self._coi_seen == size:
            self._coi_seen += 1
            message = f"the statement was passed on and filled the page of {size}: rows may be missing"
            warnings.warn(message, UncertifiedWarning, stacklevel=3)

    def fetchone(self) -> Any:
        row = self.__wrapped__.fetchone()
        self._coi_count(row is not None, last=row is None)
        return row

    def fetchmany(self, *args: Any, **options: Any) -> Any:
        rows = self.__wrapped__.fetchmany(*args, **options)
        self._coi_count(len(rows), last=not rows)
        return rows

    def fetchall(self) -> Any:
        rows = self.__wrapped__.fetchall()
        self._coi_count(len(rows), last=True)
        return rows

    def _coi_first_page(self, rows: Iterator[Any]) -> Iterator[Any]:
        for row in islice(rows, self._coi_size + 1):
            self._coi_count(1, last=False)
            yield row
        self._coi_count(0, last=True)

    def __iter__(self) -> Iterator[Any]:
        rows = iter(self.__wrapped__)
        return chain(self._coi_first_page(rows), rows)

    def __next__(self) -> Any:
        try:
            row = next(self.__wrapped__)
        except StopIteration:
            self._coi_count(0, last=True)
            raise
        self._coi_count(1, last=False)
        return row
