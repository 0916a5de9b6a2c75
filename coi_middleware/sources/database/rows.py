"""Reading a driver's rows whatever their type, and giving them back in that type without hidden columns."""

from __future__ import annotations

import copy
import sqlite3
import sys
from collections import namedtuple
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from functools import lru_cache, partial
from itertools import takewhile
from typing import Any

from coi_middleware.sql.dialects import DIALECTS, driver_name
from coi_middleware.sql.followup import HIDDEN
from coi_middleware.sql.literals import identifier
from coi_middleware.sql.parse import Declined


def is_plain_factory(factory: Any) -> bool:
    """Whether it is psycopg's default, which leaves a row as the tuple that it is."""
    return factory is getattr(sys.modules.get("psycopg.rows"), "tuple_row", None)


def plain_rows(cursor: Any) -> AbstractContextManager[None]:
    """Set the cursor's row factory aside. The user's own could choke on a hidden column, or drop it."""
    driver = driver_name(cursor)
    if (
        driver not in ("sqlite3", "psycopg")
        or cursor.row_factory is None
        or is_plain_factory(cursor.row_factory)
    ):
        return nullcontext()
    return _without_factory(cursor, driver)


@contextmanager
def _without_factory(cursor: Any, driver: str) -> Iterator[None]:
    factory = cursor.row_factory
    cursor.row_factory = None if driver == "sqlite3" else lambda _: tuple
    try:
        yield
    finally:
        if driver == "sqlite3":
            cursor.row_factory = factory
        else:  # psycopg would show the factory the result in hand, with its hidden columns.
            result, cursor.pgresult = cursor.pgresult, None
            cursor.row_factory, cursor.pgresult = factory, result


def cells_of(row: Any, names: Sequence[str]) -> Sequence[Any]:
    if type(row) is tuple:
        cells: Sequence[Any] = row
    elif isinstance(row, Mapping):
        cells = list(row.values()) if len(row) == len(names) else [row.get(name) for name in names]
    else:
        cells = tuple(row) if isinstance(row, tuple | list | sqlite3.Row) else ()
    if len(cells) != len(names):
        raise Declined(f"the driver's rows, of type {type(row).__name__}, cannot be read by position")
    return cells


def trimmed(row: Any, names: tuple[str, ...]) -> Any:
    """The row's first columns, which have these names, in a row of the same kind."""
    width = len(names)
    if type(row) in (tuple, list):
        return row[:width]
    if isinstance(row, sqlite3.Row):
        return type(row)(_described_once(names), row[:width])
    if isinstance(row, tuple):
        fields = getattr(row, "_fields", None)
        return _named_tuple(type(row).__name__, fields[:width])._make(row[:width]) if fields else row[:width]
    if isinstance(row, Mapping):
        own = takewhile(lambda pair: pair[0] != f"{HIDDEN}0", row.items())
        return (type(row) if isinstance(row, dict) else dict)(own)
    short = copy.copy(row)
    del short[width:]
    if hasattr(row, "_index"):  # psycopg2's DictRow
        short._index = type(row._index)((name, index) for index, name in enumerate(names))
    return short


def without_hidden(
    rows: Sequence[Any], description: Sequence[Any], width: int
) -> tuple[Sequence[Any], Sequence[Any]]:
    """The user's columns of the rows and of their description, in the driver's kind of sequence."""
    description = description[:width]
    if rows and type(rows[0]) is tuple:
        short = [row[:width] for row in rows]
    else:
        names = tuple(column[0] for column in description)
        short = [trimmed(row, names) for row in rows]
    return tuple(short) if isinstance(rows, tuple) else short, description


def row_maker(factory: Any, cursor: Any) -> Callable[[Any], Any]:
    """What a row factory of sqlite3 or psycopg does to a tuple. `cursor` shows the user's columns alone."""
    if driver_name(cursor) == "psycopg":
        maker: Callable[[Any], Any] = factory(cursor)
        return maker
    return partial(factory, _described(tuple(column[0] for column in cursor.description), cursor))


class _Showcase(sqlite3.Cursor):
    """sqlite3.Row takes nothing but a real cursor. This one has a description, and borrows the rest."""

    lender: Any = None

    @property
    def connection(self) -> Any:
        return self.lender.connection

    def __getattr__(self, name: str) -> Any:
        return getattr(self.lender, name)


def _described(names: tuple[str, ...], lender: Any = None) -> sqlite3.Cursor:
    columns = ", ".join(f"NULL AS {identifier(name, DIALECTS['sqlite'])}" for name in names)
    with closing(sqlite3.connect(":memory:", check_same_thread=False)) as scratch:
        cursor = scratch.cursor(_Showcase)
        cursor.lender = lender
        return cursor.execute(f"SELECT {columns} WHERE 0")


_described_once = lru_cache(maxsize=64)(_described)


@lru_cache(maxsize=64)
def _named_tuple(name: str, fields: tuple[str, ...]) -> Any:
    return namedtuple(name, fields, rename=True)
