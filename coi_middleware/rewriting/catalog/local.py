"""An intent restated over a catalog's rows. Only expressions over a row's own columns are ever run."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from sqlglot import exp
from sqlglot.errors import ErrorLevel, SqlglotError

from coi_middleware.errors import ArgumentError, ProfileError, suggest
from coi_middleware.profile import Table
from coi_middleware.rewriting.catalog.boosts import boosted_rows
from coi_middleware.rewriting.catalog.store import Catalog
from coi_middleware.sql.dialects import DIALECTS, DUCKDB
from coi_middleware.sql.expressions import check_row_expression, row_expression
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.keys import SortKey
from coi_middleware.sql.literals import identifier, literal
from coi_middleware.sql.parameters import MARKER
from coi_middleware.sql.parse import Declined

_MYSQL = DIALECTS["mysql"]


class MissingColumn(Declined):
    """The statement reads a column that the catalog lacks."""


@dataclass(frozen=True)
class LocalIntent:
    """`rows` is a relation of the matching rows: coi_key_0, ..., coi_boost, coi_weight, coi_exact, coi_row,
    and the columns of `splitters`."""

    catalog: Catalog
    rows: str
    keys: list[SortKey]
    splitters: list[str]
    """The catalog's columns that the statement could use to break a tie."""
    knows_bias: bool
    doubts: int
    """How many filters a catalog of declared domains could not apply."""
    all_boosts: str
    """A relation with the coi_boost of every row, matching or not."""

    @property
    def order(self) -> str:
        return ", ".join(
            f"{key.sql} {'DESC' if key.descending else 'ASC'} NULLS {'FIRST' if key.nulls_first else 'LAST'}"
            for key in self.keys
        )


def localise(intent: Intent, params: Any, table: Table, catalog: Catalog) -> LocalIntent:
    translate = _Translator(intent, params, table, catalog)
    keys = [translate(key.node) for key in intent.keys]
    conditions, doubts = [], 0
    for condition in _conjuncts(intent.select):
        try:
            conditions.append(translate(condition))
        except MissingColumn:
            if not catalog.declared:
                raise
            doubts += 1
    read = bias_columns(table)
    knows_bias = bool(table.bias) and _has_columns(read, catalog)
    stored, boost = boosted_rows(table, catalog, read) if knows_bias else ("coi_rows", "CAST(0 AS DOUBLE)")
    where = " AND ".join(conditions) or "true"
    splitters = _splitters(intent, table, catalog)
    named = [f"{key} AS coi_key_{index}" for index, key in enumerate(keys)]
    listed = ", ".join(named + [identifier(name, DUCKDB) for name in splitters])
    if intent.distinct:
        # A value sampled twice is common, and so probably stands for no unseen ones.
        weight = "CASE WHEN bool_and(coi_exact) OR count(*) > 1 THEN 1 ELSE max(coi_weight) END"
        groups = ", ".join([*keys, *_distinct_columns(intent, translate), *map(translate.column, splitters)])
        rows = (
            f"SELECT {listed}, max({boost}) AS coi_boost, {weight} AS coi_weight, bool_and(coi_exact) AS "
            f"coi_exact, min(coi_row) AS coi_row FROM {stored} WHERE {where} GROUP BY {groups}"
        )
    else:
        listed += f", {boost} AS coi_boost, coi_weight, coi_exact, coi_row"
        rows = f"SELECT {listed} FROM {stored} WHERE {where}"
    local_keys = [replace(key, sql=f"coi_key_{index}") for index, key in enumerate(intent.keys)]
    all_boosts = f"(SELECT {boost} AS coi_boost FROM {stored})"
    return LocalIntent(catalog, f"({rows})", local_keys, splitters, knows_bias, doubts, all_boosts)


def _conjuncts(select: exp.Select) -> list[exp.Expr]:
    where = select.args.get("where")
    if where is None:
        return []
    condition = where.this.unnest()
    return list(condition.flatten()) if isinstance(condition, exp.And) else [condition]


def _distinct_columns(intent: Intent, translate: _Translator) -> list[str]:
    if any(item.is_star for item in intent.items):
        return [translate.column(name) for name in translate.catalog.columns]
    columns = []
    for item in intent.items:
        try:
            columns += [translate(item.node)] if item.node.find(exp.Column) else []
        except MissingColumn:
            if not translate.catalog.declared:
                raise
    return columns


def _splitters(intent: Intent, table: Table, catalog: Catalog) -> list[str]:
    if table.key and not catalog.weighted and table.key.casefold() not in map(str.casefold, catalog.columns):
        problem = f"the key {table.key!r} is not a column of {catalog.name}"
        raise ProfileError(f"{problem}: {suggest(table.key, catalog.columns)}")
    # An alias of the same name could be what the name means in ORDER BY.
    taken = {item.name.casefold() for item in intent.items if item.name and item.renames}
    selected = {item.node.name.casefold() for item in intent.items if isinstance(item.node, exp.Column)}
    anything = not intent.distinct or any(item.is_star for item in intent.items)
    names = [
        name
        for name, kind in catalog.columns.items()
        if name.casefold() not in taken
        and (anything or name.casefold() in selected)
        and kind.endswith(("INT", "INTEGER", "VARCHAR", "DATE", "UUID"))
    ]
    return [name for name in names if name.casefold() == (table.key or "").casefold()] or names


def bias_columns(table: Table) -> set[str]:
    texts = [text for rule in table.bias for text in (rule.when, rule.boost) if isinstance(text, str)]
    return {column.name for text in texts for column in row_expression(text).find_all(exp.Column)}


def _has_columns(names: set[str], catalog: Catalog) -> bool:
    known = {name.casefold() for name in catalog.columns}
    missing = sorted(name for name in names if name.casefold() not in known)
    if missing and not catalog.declared:
        problem = f"a bias rule reads {missing[0]!r}, which is not a column of {catalog.name}"
        raise ProfileError(f"{problem}: {suggest(missing[0], catalog.columns)}")
    return not missing


class _Translator:
    def __init__(self, intent: Intent, params: Any, table: Table, catalog: Catalog) -> None:
        self.intent, self.params, self.catalog = intent, params, catalog
        self.collation = table.collation or intent.dialect.default_collation
        self.names = {name.casefold(): name for name in catalog.columns}
        self.aliases = {
            item.name.casefold(): item.node for item in intent.items if item.name and item.renames
        }

    def __call__(self, node: exp.Expr) -> str:
        try:
            check_row_expression(node)
            tree = exp.Paren(this=node.copy())
            for inner in reversed(list(tree.walk())):
                self._restate(inner)
            return tree.sql("duckdb", comments=False, unsupported_level=ErrorLevel.IGNORE, copy=False)
        except (ArgumentError, SqlglotError, RecursionError) as error:
            raise Declined(f"its filter or order cannot be tried on the catalog ({error})") from None

    def column(self, name: str) -> str:
        return identifier(name, DUCKDB)

    def _restate(self, node: exp.Expr) -> None:
        if isinstance(node, exp.Column):
            node.replace(exp.Var(this=self._value(node.name)))
        elif isinstance(node, exp.Div) and node.args.get("typed"):
            # DuckDB's // divides whole numbers as these engines' / does, and other numbers exactly.
            node.replace(exp.IntDiv(this=node.this, expression=node.expression))
        elif isinstance(node, exp.Length) and node.args.get("binary") and self.intent.dialect is _MYSQL:
            # Its LENGTH counts bytes.
            node.replace(exp.Anonymous(this="strlen", expressions=[exp.cast(node.this, "varchar")]))
        elif isinstance(node, exp.Like) and self.intent.dialect.like_ignores_case:
            node.replace(exp.ILike(**node.args))

    def _value(self, name: str) -> str:
        if MARKER.fullmatch(name):
            if self.params is None:
                raise Declined("its filter has a parameter whose value was not given")
            return f"({_parameter(self.intent.masked.value(name, self.params))})"
        if known := self.names.get(name.casefold()):
            collated = self.collation and self.catalog.columns[known] == "VARCHAR"
            return f"({self.column(known)} COLLATE {self.collation})" if collated else self.column(known)
        if alias := self.aliases.pop(name.casefold(), None):
            sql = self(alias)
            self.aliases[name.casefold()] = alias
            return sql
        raise MissingColumn(
            f"{self.catalog.name} has no column {name!r}: {suggest(name, self.catalog.columns)}"
        )


def _parameter(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_parameter, value))}]"
    return literal(value.item() if hasattr(value, "dtype") else value, DUCKDB)
