"""The table, columns and orders that the user named, checked against the engine and written as its SQL."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

from sqlglot import exp

from coi_middleware.errors import ArgumentError, CatalogError, CatalogWarning, SqlError, suggest
from coi_middleware.rewriting.catalog.building.engines import Column, TableReader
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.expressions import check_row_expression
from coi_middleware.sql.intent import read_intent
from coi_middleware.sql.keys import SortKey
from coi_middleware.sql.literals import identifier
from coi_middleware.sql.parameters import MARKER
from coi_middleware.sql.parse import Declined

_PART = r'"(?:[^"]|"")+"|`(?:[^`]|``)+`|[^."`]+'
_DOTTED = re.compile(rf"(?:{_PART})(?:\.(?:{_PART}))*")
UNSUPPORTED = "a catalog holds only numbers, text, booleans, dates, times and UUIDs"


@dataclass(frozen=True)
class BuildRequest:
    table: str
    """As SQL."""
    columns: list[Column]
    needed: set[str]
    """The columns that the user named, which may not be left out."""
    key: Column | None
    orders: list[list[SortKey]]
    """Each ends with the key, if there is one."""

    def leave_out(self, name: str, why: str) -> None:
        if name in self.needed:
            raise CatalogError(f"the column {name!r} cannot be used: {why}")
        warnings.warn(f"the column {name!r} is left out: {why}", CatalogWarning, stacklevel=2)


def read_request(
    engine: TableReader, table: str, columns: Sequence[str] | None, order_by: Sequence[str], key: str | None
) -> BuildRequest:
    sql = _table_sql(table, engine.dialect)
    found = engine.describe(f"SELECT * FROM {sql}")
    if any(column.name == "coi_weight" for column in found):
        raise CatalogError(
            "the source has a column coi_weight, so it is or includes a catalog: name the data"
        )
    chosen = [_named(name, found) for name in columns or ()]
    unique = None if key is None else _named(key, found)
    orders = [_read_order(text, engine.dialect, found) for text in order_by]
    sorted_on = [_named(c.name, found) for keys in orders for k in keys for c in k.node.find_all(exp.Column)]
    needed = {column.name for column in (*chosen, *sorted_on, unique) if column}
    if unique:
        last = SortKey(identifier(unique.name, engine.dialect), exp.column(unique.name), states_nulls=False)
        orders = [[*keys, last] for keys in orders]

    request = BuildRequest(sql, [], needed, unique, orders)
    for column in sorted(found, key=lambda column: column.name not in needed):
        if columns is not None and column.name not in needed:
            continue
        if why := _why_unusable(column, request.columns):
            request.leave_out(column.name, why)
        else:
            request.columns.append(column)
    if not request.columns:
        raise CatalogError(f"no column can be used: {UNSUPPORTED}")
    request.columns.sort(key=found.index)
    return request


def _table_sql(table: str, dialect: Dialect) -> str:
    """`name` or `schema.name`. A part in quotes is taken exactly, and a plain one as the engine takes it."""
    if not _DOTTED.fullmatch(table) or "\0" in table:
        raise ArgumentError(f"{table!r} is not a table's name, such as products or shop.products")
    names = []
    for part in re.findall(_PART, table):
        if part[0] in '"`':
            names.append(part[1:-1].replace(part[0] * 2, part[0]))
        else:
            names.append(part.lower() if dialect.exact_quoted_names and part.isidentifier() else part)
    return ".".join(identifier(name, dialect) for name in names)


def _named(name: str, columns: list[Column]) -> Column:
    exact = [column for column in columns if column.name == name]
    matches = exact or [column for column in columns if column.name.casefold() == str(name).casefold()]
    if not matches:
        raise CatalogError(f"there is no column {name!r}: {suggest(str(name), [c.name for c in columns])}")
    return matches[0]


def _why_unusable(column: Column, taken: list[Column]) -> str | None:
    if column.name.lower().startswith("coi_"):
        return "names that begin with coi_ are reserved"
    if any(other.name.casefold() == column.name.casefold() for other in taken):
        return "its name differs from another's only in letter case"
    return None if column.kind else UNSUPPORTED


def _read_order(text: str, dialect: Dialect, columns: list[Column]) -> list[SortKey]:
    try:
        intent = read_intent(f"SELECT * FROM t ORDER BY {text}", dialect)
        if {name for name, clause in intent.select.args.items() if clause} != {
            "expressions",
            "from_",
            "order",
        }:
            raise ArgumentError("it goes on past the sort terms")
        for key in intent.keys:
            check_row_expression(key.node)
            if MARKER.search(key.sql) or any(column.table for column in key.node.find_all(exp.Column)):
                raise ArgumentError("it may name columns, but no table or parameter")
    except (ArgumentError, Declined, SqlError) as error:
        problem = error.problem if isinstance(error, SqlError) else error
        raise ArgumentError(f"{text!r} is not an order such as 'rating DESC, price': {problem}") from None
    return [
        replace(key, sql=identifier(_named(key.node.name, columns).name, dialect))
        if isinstance(key.node, exp.Column)
        else key
        for key in intent.keys
    ]
