"""Flattening subqueries and unions into branches, each of which reads one table.

    SELECT * FROM (SELECT 'a' AS shop, price FROM a UNION ALL SELECT 'b', price * 1.1 FROM b) WHERE price < 9

has two branches. In the second, `shop` is `'b'`, `price` is `price * 1.1`, and the condition is
`price * 1.1 < 9`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from sqlglot import exp
from sqlglot.errors import SqlglotError

from coi_middleware.errors import StatementError
from coi_middleware.proof.combined.names import Names, Unreadable, column, is_column, substituted
from coi_middleware.proof.combined.tree import conjuncts, has_only
from coi_middleware.proof.question.engine import Result
from coi_middleware.proof.question.fields import Field


@dataclass(frozen=True)
class Branch:
    use: exp.Table
    """The table, where the statement names it."""
    columns: Mapping[str, exp.Expr]
    """Each column of the relation, as an expression of the table's. Unreadable ones are left out."""
    conditions: tuple[exp.Expr, ...] = ()

    def write(self, node: exp.Expr) -> exp.Expr:
        """An expression of the relation's columns, as one of the table's. Raises Unreadable."""
        if any(is_column(part) and part.name not in self.columns for part in node.walk()):
            raise Unreadable
        return substituted(node, dict(self.columns))


@dataclass(frozen=True)
class Relation:
    types: Mapping[str, str]
    """The type of each column, by its name in lower case, in order."""
    branches: Sequence[Branch]
    is_exact: bool = True
    """False if some rows of the branches are dropped, by DISTINCT or by a condition that is unreadable."""

    def filtered(self, conditions: Iterable[exp.Expr], names: Names) -> Relation:
        branches, is_exact = list(self.branches), self.is_exact
        for condition in conditions:
            try:
                node = names.expression(condition)
                branches = [replace(one, conditions=(*one.conditions, one.write(node))) for one in branches]
            except Unreadable:
                is_exact = False
        return Relation(self.types, branches, is_exact)


class Flattener:
    """`run` runs masked SQL over empty tables, so that DuckDB says what each column's name and type is."""

    def __init__(self, fields: Mapping[str, Sequence[Field]], run: Callable[[str], Result]) -> None:
        self._fields, self._run = fields, run
        self._flattened: dict[int, tuple[exp.Expr, Relation]] = {}

    def source(self, node: exp.Expr) -> Relation:
        """What stands in FROM or after JOIN. Raises Unreadable."""
        if not has_only(node, "this", "alias"):
            raise Unreadable
        if isinstance(node, exp.Subquery):
            if id(node) not in self._flattened:
                self._flattened[id(node)] = (node, self._query(node.this))
            relation = self._flattened[id(node)][1]
        elif isinstance(node, exp.Table) and isinstance(node.this, exp.Identifier):
            if node.meta.get("is_recursive"):
                raise Unreadable
            fields = self._fields[node.name.casefold()]
            columns = {field.name.casefold(): column(field.name) for field in fields}
            types = {field.name.casefold(): field.union_type.replace(" ", "") for field in fields}
            relation = Relation(types, [Branch(node, columns)])
        else:
            raise Unreadable
        if not node.alias_column_names:
            return relation
        types = self.types(exp.select("*").from_(node))
        return _renamed(relation, types, dict(zip(types, relation.types, strict=True)))

    def rows_of(self, select: exp.Select) -> tuple[Relation, Names]:
        """The rows that pass the WHERE of a SELECT with one source."""
        clause = select.args.get("from_")
        if not clause or select.args.get("joins"):
            raise Unreadable
        relation = self.source(clause.this)
        names = Names(select, clause.this.alias_or_name, list(relation.types))
        return relation.filtered(conjuncts(select.args.get("where")), names), names

    def types(self, query: exp.Expr) -> dict[str, str]:
        try:
            description = self._run(f"SELECT * FROM ({query.sql('duckdb')}) LIMIT 0")[1]
        except StatementError:
            raise Unreadable from None  # It names columns of a query around it.
        return {name.casefold(): str(kind) for name, kind, *_ in description}

    def check_row_by_row(self, select: exp.Select, further: Iterable[exp.Expr] = ()) -> None:
        """Raise Unreadable unless each selected expression, and each further one, is of one row alone.

        DuckDB knows its aggregates, windows and unnesting functions best, and allows none of them in WHERE.
        """
        nodes = list(further)
        for item in select.expressions:
            star = item.find(exp.Star) if item.is_star else None
            nodes += [one.unalias() for one in (star.args.get("replace") or [] if star else [item])]
        tests = [f"({node.sql('duckdb')}) IS NULL" for node in nodes if node.find(exp.Func, exp.Window)]
        if tests:
            items = ", ".join(item.sql("duckdb") for item in select.expressions)
            source = select.args["from_"].sql("duckdb")
            try:
                self._run(f"SELECT {items} {source} WHERE {' AND '.join(tests)} LIMIT 0")
            except StatementError:
                raise Unreadable from None

    def _query(self, node: exp.Expr) -> Relation:
        if isinstance(node, exp.Select):
            return self._select(node)
        if isinstance(node, exp.Union):
            return self._union(node)
        if isinstance(node, exp.Subquery) and has_only(node, "this"):
            return self._query(node.this)
        raise Unreadable

    def _select(self, select: exp.Select) -> Relation:
        if not has_only(select, "expressions", "from_", "where", "order"):
            raise Unreadable
        # A collation would spread to the other branches of a union.
        if any(item.find(exp.Collate) for item in select.expressions):
            raise Unreadable
        relation, names = self.rows_of(select)
        order = select.args.get("order")
        self.check_row_by_row(select, [term.this for term in order.expressions] if order else [])
        types, items = self.types(select), names.items()
        if len(types) != len(items):
            raise Unreadable
        branches = []
        for branch in relation.branches:
            columns = {}
            for name, item in zip(types, items, strict=True):
                with suppress(Unreadable):
                    columns[name] = branch.write(names.expression(item))
            branches.append(replace(branch, columns=columns))
        return Relation(types, branches, relation.is_exact)

    def _union(self, union: exp.Union) -> Relation:
        if not has_only(union, "this", "expression", "distinct", "by_name"):
            raise Unreadable
        # DuckDB finds the types for a whole chain of like unions at once.
        queries, first = [union.expression], union.this
        while isinstance(first, exp.Union) and _kind(first) == _kind(union):
            queries.insert(0, first.expression)
            first = first.this
        types = self.types(union)
        branches: list[Branch] = []
        relations = [self._query(query) for query in (first, *queries)]
        for relation in relations:
            origins = {name: name for name in relation.types}
            if not union.args.get("by_name"):
                origins = dict(zip(types, relation.types, strict=True))
            branches += _renamed(relation, types, origins).branches
        is_exact = not union.args.get("distinct") and all(one.is_exact for one in relations)
        return Relation(types, branches, is_exact)


def _kind(union: exp.Expr) -> set[str]:
    return {name for name, value in union.args.items() if value}


def _renamed(relation: Relation, types: Mapping[str, str], origins: Mapping[str, str]) -> Relation:
    """The relation with these columns, each converted from its origin. One with no origin is NULL."""
    branches = []
    for branch in relation.branches:
        columns: dict[str, exp.Expr] = {}
        for name, kind in types.items():
            origin = origins.get(name)
            node = exp.Null() if origin is None else branch.columns.get(origin)
            if node is not None and origin is not None and relation.types[origin] == kind:
                columns[name] = node
            elif node is not None:
                with suppress(SqlglotError):
                    columns[name] = exp.Cast(this=node.copy(), to=exp.DataType.build(kind, dialect="duckdb"))
        branches.append(replace(branch, columns=columns))
    return Relation(types, branches, relation.is_exact)
