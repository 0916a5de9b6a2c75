"""Finding the rows in nested JSON, such as the results inside each search's object."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from duckdb import DuckDBPyConnection

from coi_middleware.errors import FileError, suggest
from coi_middleware.quoting import identifier, literal
from coi_middleware.values.cells import option

TOP = "."
_RESULTS = re.compile("result|hits|listings|organic", re.IGNORECASE)
_POSITIONS = {"position", "rank"}

Fit = Callable[[Sequence[str]], int]
"""How many of the names that a caller needs are among these columns."""


@dataclass(frozen=True)
class Records:
    """A list of objects at some depth, or with an empty path the outermost objects."""

    path: tuple[str, ...]
    own: tuple[str, ...]
    """The fields of its objects."""
    outer: tuple[str, ...] = ()
    """The fields of the objects around them."""

    @property
    def name(self) -> str:
        return ".".join(self.path) or TOP

    @property
    def holds_results(self) -> bool:
        return bool(_RESULTS.search(self.name)) or not _POSITIONS.isdisjoint(map(str.lower, self.own))


def find_records(connection: DuckDBPyConnection, table: str) -> list[Records]:
    """The outermost objects first, and then each list of objects inside them."""
    fields = _fields(connection, table)
    return [Records((), tuple(name for name, _ in fields)), *_inside(fields, (), ())]


def _fields(connection: DuckDBPyConnection, table: str) -> list[tuple[str, Any]]:
    relation = connection.sql(f"FROM {table}")
    return list(zip(relation.columns, relation.types, strict=True))


def _inside(
    fields: list[tuple[str, Any]], path: tuple[str, ...], outer: tuple[str, ...]
) -> Iterator[Records]:
    for name, kind in fields:
        around = (*outer, *(other for other, _ in fields if other != name))
        is_list = kind.id == "list"
        inner = kind.children[0][1] if is_list else kind
        if inner.id == "struct":
            if is_list:
                yield Records((*path, name), tuple(field for field, _ in inner.children), around)
            yield from _inside(inner.children, (*path, name), around)


def choose_records(
    found: list[Records], name: str, asked: str | None, fit: Fit | None, alone: bool
) -> Records:
    """The list that was asked for, or that has the caller's columns, or else that looks like results.

    `alone` says that each file is one object, which is then a wrapper and no row.
    """
    top, *lists = found
    if asked is not None:
        for records in found:
            if records.name.casefold() == asked.casefold():
                return records
        raise FileError(f"{name} has no list {asked!r}: {suggest(asked, [each.name for each in found])}")
    if fit:
        # An inner object's place in its list can stand for a position that it lacks.
        fits = [fit([*each.own, *each.outer, *(["position"] if each.path else [])]) for each in found]
        if fits[0] == max(fits) and not alone:
            return top
        lists = [each for each, count in zip(lists, fits[1:], strict=True) if count == max(fits)]
        lists = [each for each in lists if not any(_is_within(each, other) for other in lists)]
    else:
        outermost = [each for each in lists if len(each.path) == 1]
        lists = [each for each in lists if each.holds_results and each.own != top.own]
        lists = [each for each in lists if not any(_is_within(each, other) for other in lists)]
        if len(lists) != 1:  # a table of products, say, with a list of reviews in each
            return outermost[0] if alone and len(outermost) == 1 else top
    if len(lists) > 1:
        choices = " or ".join(option("records", each.name) for each in lists)
        raise FileError(f"{name} has several lists that could be the results: give {choices}")
    return lists[0] if lists else top


def _is_within(inner: Records, outer: Records) -> bool:
    return inner.path != outer.path and inner.path[: len(outer.path)] == outer.path


def flatten(connection: DuckDBPyConnection, table: str, path: Sequence[str], *, keep_outer: bool) -> bool:
    """Replace the table with one row for each object at `path`. Returns whether rows were numbered.

    An outer field that an inner one would hide gets `outer_` before its name.
    """
    is_numbered = False
    for step in path:
        kinds = dict(_fields(connection, table))
        kind, item, source = kinds.pop(step), identifier(step), table
        is_list = kind.id == "list"
        inner = [name for name, _ in (kind.children[0][1] if is_list else kind).children]
        select = {name: f"struct_extract(coi_item, {literal(name)})" for name in inner}
        if is_list:
            items = f"unnest({item}) AS coi_item, generate_subscripts({item}, 1) AS coi_place"
            if (
                is_numbered := keep_outer
                and step == path[-1]
                and _POSITIONS.isdisjoint(map(str.lower, inner))
            ):
                select["position"] = "coi_place"
        else:
            items = f"{item} AS coi_item"
        taken = set(map(str.lower, select))
        outer = {}
        for name in kinds if keep_outer else ():
            free = name
            while free.lower() in taken:
                free = f"outer_{free}"
            taken.add(free.lower())
            outer[free] = identifier(name)
        columns = ", ".join(f"{sql} AS {identifier(name)}" for name, sql in (outer | select).items())
        connection.execute(
            f"CREATE OR REPLACE TEMP TABLE {table} AS "
            f"SELECT {columns} FROM (SELECT *, {items} FROM {source}) WHERE coi_item IS NOT NULL"
        )
    return is_numbered
