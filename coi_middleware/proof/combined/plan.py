"""A statement of any form, taken apart into questions for single tables.

DuckDB runs the user's own statement over the rows fetched. That gives the true answer if each SELECT in it
finds the rows that it depends on, and further true rows do no harm. So each SELECT that reads tables makes a
*demand*: for its first rows, for the first of each group, or else for all that pass its filters.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from sqlglot import exp

from coi_middleware.errors import StatementError, suggest
from coi_middleware.profile import Profile
from coi_middleware.proof.combined.branches import Branch, Flattener, Relation
from coi_middleware.proof.combined.columns import columns_behind, may_read_unnamed_columns
from coi_middleware.proof.combined.names import WHOLE_LISTS_ONLY, Unreadable, is_column
from coi_middleware.proof.combined.pushdown import filtered_sources, qualify_from_outside
from coi_middleware.proof.combined.settings import check_settings
from coi_middleware.proof.combined.shares import Share, UsedTable
from coi_middleware.proof.combined.tree import read_tree, simplify, stored_tables
from coi_middleware.proof.combined.wishes import Wish, WishReader
from coi_middleware.proof.question.engine import PLAIN, Engine, Result, table_sql
from coi_middleware.proof.question.fields import fields_of
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.question.statement import check_arguments, read_statement, refusing
from coi_middleware.sql.dialects import DUCKDB
from coi_middleware.sql.expressions import why_unrepeatable
from coi_middleware.sql.parameters import mask
from coi_middleware.sql.parse import Declined, check_size


@dataclass(frozen=True, eq=False)
class Demand:
    wish: Wish
    shares: Sequence[Share]
    is_result: bool = False
    """Whether its winners are the rows of the statement's result, in that order."""


class CombinedPlan:
    """Raises Declined or StatementError, before any request, for what cannot be answered."""

    def __init__(self, sql: str, params: Any, profile: Profile, engine: Engine) -> None:
        self.sql, self.params, self._profile, self._engine = sql, params, profile, engine
        self._masked = mask(sql, DUCKDB, percent=False)
        written = read_tree(self._masked)
        self._tree = simplify(written)
        self.tables = _tables_of(self._tree, written, profile)
        """By their names in lower case."""
        self.demands: list[Demand] = []
        self._demanded: set[int] = set()
        with engine.with_tables(self._table_sql({})) as run:
            run(f"DESCRIBE {sql}", params)
            for tree in (written, self._tree):
                _check_repeatable(tree, engine)
            fields = {name: table.fields for name, table in self.tables.items()}
            self._flattener = Flattener(fields, lambda text: run(*self._masked.bind(text, params)))
            with suppress(Unreadable):
                self._keep_columns(columns_behind(self._tree, self._flattener))
            self._read_demands()
        check_settings(self._tree, self.shares)

    @property
    def shares(self) -> list[Share]:
        return [share for demand in self.demands for share in demand.shares]

    def over(self, rows: Mapping[str, Sequence[Sequence[Any]]]) -> Result:
        """The user's own statement over some rows of each table, which have a value for each field."""
        with self._engine.with_tables(self._table_sql(rows)) as run:
            return run(self.sql, self.params)

    def _table_sql(self, rows: Mapping[str, Sequence[Sequence[Any]]]) -> dict[str, str]:
        return {
            one.name: table_sql(one.fields, rows.get(one.name, ()), in_union=True)
            for one in self.tables.values()
        }

    def _keep_columns(self, columns: Mapping[str, set[str]]) -> None:
        for name, read in columns.items():
            used = [
                field for field in self.tables[name].used if field.is_key or field.name.casefold() in read
            ]
            self.tables[name] = replace(self.tables[name], used=used)

    def _read_demands(self) -> None:
        # From the outside in, since the outermost SELECT over a table knows the most about what it needs.
        for select in list(self._tree.find_all(exp.Select, bfs=False)):
            if self._is_settled(select):
                continue
            qualify_from_outside(select, self._flattener)
            with suppress(Unreadable, StatementError):
                self._demand_first_rows(select)
            for relation in () if self._is_settled(select) else filtered_sources(select, self._flattener):
                self._demand(relation, [Wish()])
        for use in stored_tables(self._tree):
            self._demand(Relation({}, [Branch(use, {})]), [Wish()])

    def _is_settled(self, select: exp.Select) -> bool:
        return all(id(use) in self._demanded for use in stored_tables(select))

    def _demand_first_rows(self, select: exp.Select) -> None:
        relation, names = self._flattener.rows_of(select)
        if relation.is_exact:
            wishes = WishReader(select, names, self._flattener, self._value).wishes()
            self._demand(relation, wishes, is_outermost=select is self._tree)

    def _demand(self, relation: Relation, wishes: Sequence[Wish], *, is_outermost: bool = False) -> None:
        uses = {id(branch.use) for branch in relation.branches}
        if uses <= self._demanded:
            return
        branches = [branch for branch in relation.branches if self._can_have_rows(branch)]
        demands = []
        for wish in wishes:
            shares = [
                Share(self.tables[one.use.name.casefold()], one, wish, self._plan, self._value)
                for one in (branches if wish.need != 0 else ())
            ]
            demands.append(Demand(wish, shares, is_outermost and wish.shared_keys is not None))
        self.demands += demands
        self._demanded |= uses

    def _can_have_rows(self, branch: Branch) -> bool:
        """`WHERE shop = 'a'` rules out the branches of the other shops."""
        constants = [node for node in branch.conditions if not any(map(is_column, node.walk()))]
        return all(self._value(exp.cast(exp.paren(node), "boolean")) for node in constants)

    def _plan(self, text: str) -> ApiPlan:
        sql, *params = self._masked.bind(text, self.params)
        return ApiPlan(read_statement(sql, params[0] if params else None, self._profile, self._engine))

    def _value(self, node: exp.Expr) -> Any:
        return self._engine.run(*self._masked.bind(f"SELECT {node.sql('duckdb')}", self.params))[0][0][0]


def read_plan(sql: str, params: Any, profile: Profile, engine: Engine) -> ApiPlan | CombinedPlan:
    """Raises StatementError with the reason, or SqlError or LimitError."""
    check_arguments(sql, params)
    check_size(sql)
    with suppress(StatementError):
        return ApiPlan(read_statement(sql, params, profile, engine))
    with refusing():
        return CombinedPlan(sql, params or None, profile, engine)


def _check_repeatable(tree: exp.Expr, engine: Engine) -> None:
    for node in tree.walk():
        if reason := why_unrepeatable(node, DUCKDB, engine.functions):
            if not isinstance(node, exp.Anonymous) or node.name.lower() not in _consistent_functions():
                raise Declined(reason)
            node.meta[WHOLE_LISTS_ONLY] = True


@cache
def _consistent_functions() -> frozenset[str]:
    """DuckDB's own word on the functions that our short list lacks."""
    is_consistent = "function_type IN ('scalar', 'aggregate') AND stability = 'CONSISTENT'"
    sql = f"SELECT function_name FROM duckdb_functions() GROUP BY 1 HAVING bool_and({is_consistent})"
    return frozenset(name for (name,) in PLAIN.run(sql)[0])


def _tables_of(tree: exp.Expr, written: exp.Expr, profile: Profile) -> dict[str, UsedTable]:
    served = {name.casefold(): (name, table) for name, table in profile.tables.items() if table.api}
    for use in stored_tables(tree):
        if use.name.casefold() not in served:
            hint = suggest(use.name, [name for name, _ in served.values()])
            raise Declined(f"the profile has no api for the table {use.name!r}: {hint}")
        if use.db:
            raise Declined("FROM takes a table's bare name, and perhaps an alias")
    if next(stored_tables(tree), None) is None:
        raise Declined("it does not read a table of the profile")
    named = {node.name.casefold() for node in written.find_all(exp.Identifier)}
    reads_all = may_read_unnamed_columns(written)
    tables = {}
    for folded, (name, entry) in served.items():
        if folded in named and entry.api and entry.key:
            fields = fields_of(entry.api.columns, entry.key)
            shown = [field for field in fields if field.column.is_in_rows]
            used = [field for field in shown if reads_all or field.is_key or field.name.casefold() in named]
            tables[folded] = UsedTable(name, fields, used)
    return tables
