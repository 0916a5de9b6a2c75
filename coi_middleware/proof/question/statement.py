"""Reading a statement for an API, and refusing, before any request, what cannot be answered."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from sqlglot import exp
from sqlglot.tokenizer_core import TokenType

from coi_middleware.errors import StatementError, suggest
from coi_middleware.profile import Api, Profile
from coi_middleware.proof.question.engine import PLAIN, Engine, Result, table_sql
from coi_middleware.proof.question.fields import Field, fields_of
from coi_middleware.quoting import identifier
from coi_middleware.sql.dialects import DUCKDB
from coi_middleware.sql.expressions import is_aggregate
from coi_middleware.sql.intent import Intent, read_intent
from coi_middleware.sql.keys import NeedsColumns, SortKey
from coi_middleware.sql.parse import CLOSERS, OPENERS, Declined, check_size, parse, tokenize

_AFTER_ORDER = frozenset({TokenType.LIMIT, TokenType.OFFSET, TokenType.FETCH, TokenType.SEMICOLON})
_NEEDS_EVERY_ROW = {
    "joins": "a join",
    "group": "GROUP BY",
    "having": "HAVING",
    "distinct": "DISTINCT",
    "qualify": "QUALIFY",
    "with_": "WITH",
}


@dataclass(frozen=True)
class Statement:
    sql: str
    params: Any
    intent: Intent
    keys: list[SortKey]
    table: str
    """The table's name in the statement."""
    alias: str
    api: Api
    fields: list[Field]
    description: list[Any]
    offset: int
    limit: int | None
    engine: Engine

    @property
    def need(self) -> int | None:
        """How many rows from the top must be known."""
        return None if self.limit is None else self.offset + self.limit

    def field(self, node: exp.Expr) -> Field | None:
        """The column that a node is, if it is one."""
        node = node.unnest()
        if not isinstance(node, exp.Column) or node.table.casefold() not in ("", self.alias.casefold()):
            return None
        return next((field for field in self.fields if field.name.casefold() == node.name.casefold()), None)

    def aliased(self, node: exp.Expr) -> Any:
        """The selected item that a node names, if it names no column."""
        if not isinstance(node, exp.Column) or node.table or self.field(node):
            return None
        return next(
            (item for item in self.intent.items if item.renames and item.name == node.name.lower()), None
        )

    def fields_in(self, nodes: Sequence[exp.Expr]) -> list[Field]:
        """The columns that these expressions read, through aliases too, in the table's order."""
        found: set[Field | None] = set()
        pending, visited = list(nodes), set()
        while pending:
            for node in pending.pop().find_all(exp.Column, exp.Star):
                item = self.aliased(node)
                if isinstance(node, exp.Star) or node.name.casefold() == self.alias.casefold():
                    return list(self.fields)
                if item and item.name not in visited:
                    visited.add(item.name)
                    pending.append(item.node)
                found.add(self.field(node))
        return [field for field in self.fields if field in found]

    def types_of(self, nodes: Sequence[exp.Expr]) -> list[str]:
        """The type that DuckDB gives each of these expressions."""
        selected = ", ".join(self._without_aliases(node).sql("duckdb") for node in nodes)
        sql = f"SELECT {selected} FROM ({table_sql(self.fields, [])}) AS {identifier(self.alias)}"
        return [str(column[1]) for column in self.engine.run(*self.intent.masked.bind(sql, self.params))[1]]

    def _without_aliases(self, node: exp.Expr) -> exp.Expr:
        def written_out(part: exp.Expr) -> exp.Expr:
            item = self.aliased(part)
            return exp.paren(self._without_aliases(item.node)) if item else part

        return node.transform(written_out)

    def over(self, fields: Sequence[Field], rows: Sequence[Sequence[Any]]) -> list[tuple[Any, ...]]:
        """The result of the user's own statement over these rows."""
        declared = [field for field in self.fields if field in fields]  # A star follows the profile's order.
        places = [fields.index(field) for field in declared]
        rows = [[row[place] for place in places] for row in rows]
        return _run_over(self.engine, self.sql, self.params, self.table, declared, rows)[0]


def read_statement(sql: str, params: Any, profile: Profile, engine: Engine = PLAIN) -> Statement:
    """Raises StatementError with the reason, or SqlError or LimitError."""
    check_arguments(sql, params)
    with refusing():
        return _read(sql, params or None, profile, engine)


def check_arguments(sql: Any, params: Any) -> None:
    if not isinstance(sql, str):
        raise StatementError(f"a statement is text, not {type(sql).__name__}")
    if params is not None and (isinstance(params, str | bytes) or not isinstance(params, Sequence | Mapping)):
        raise StatementError("the parameters are neither a sequence nor a mapping")


@contextmanager
def refusing() -> Iterator[None]:
    """A database would be passed a declined statement as it is. An API cannot be, so it is an error."""
    try:
        yield
    except Declined as declined:
        raise StatementError(f"the statement cannot be answered over an API: {declined}") from None


def _read(sql: str, params: Any, profile: Profile, engine: Engine) -> Statement:
    select = _one_select(sql)
    table = _sole_table(select)
    entry = profile.table(table.name)
    if entry is None or entry.api is None or entry.key is None:
        served = [name for name, one in profile.tables.items() if one.api]
        raise Declined(f"the profile has no api for the table {table.name!r}: {suggest(table.name, served)}")
    fields = fields_of(entry.api.columns, entry.key)
    is_ordered = bool(select.args.get("order"))
    ordered = sql if is_ordered else _with_order(sql, fields[0].name)
    try:
        intent = read_intent(ordered, DUCKDB, pure=engine.functions)
    except NeedsColumns:
        intent = None
    # Only now is the statement known to do nothing but read.
    description = _run_over(engine, sql, params, table.name, fields, [])[1]
    intent = intent or read_intent(
        ordered, DUCKDB, pure=engine.functions, columns=[column[0] for column in description]
    )
    keys = intent.keys if is_ordered else []
    if any(key.node.find(exp.Collate) for key in keys):
        raise Declined("an API's order of text is not known under COLLATE")
    offset, limit = (0, 0) if _asks_for_none(intent, params) else intent.window(params)
    alias = table.alias_or_name
    return Statement(
        sql, params, intent, keys, table.name, alias, entry.api, fields, description, offset, limit, engine
    )


def _one_select(sql: str) -> exp.Select:
    check_size(sql)
    trees = parse(sql, tokenize(sql, DUCKDB), DUCKDB)
    if len(trees) != 1:
        raise Declined("it holds more than one statement" if trees else "it is empty")
    select = trees[0]
    if not isinstance(select, exp.Select):
        raise Declined("it is not a plain SELECT, and a search API can only be read")
    found = [name for clause, name in _NEEDS_EVERY_ROW.items() if select.args.get(clause)]
    for node in select.walk():
        if isinstance(node, exp.Window):
            found.append("a window function")
        elif is_aggregate(node):
            found.append("an aggregate")
        elif isinstance(node, exp.Query) and node is not select:
            found.append("a subquery")
    if found:
        raise Declined(f"{found[0]} is not supported; select the rows of one table, and go on from them")
    return select


def _sole_table(select: exp.Select) -> exp.Table:
    source = select.args.get("from_")
    table = source.this if source else None
    if not isinstance(table, exp.Table) or not isinstance(table.this, exp.Identifier):
        raise Declined("it does not read a table of the profile")
    if table.alias_column_names or any(
        value for name, value in table.args.items() if name not in ("this", "alias")
    ):
        raise Declined("FROM takes a table's bare name, and perhaps an alias")
    return table


def _with_order(sql: str, column: str) -> str:
    """With no ORDER BY any rows will do. One is put in so that the statement is read like any other."""
    depth, end = 0, len(sql)
    for token in tokenize(sql, DUCKDB):
        depth += (token.token_type in OPENERS) - (token.token_type in CLOSERS)
        if depth == 0 and token.token_type in _AFTER_ORDER:
            end = token.start
            break
    return f"{sql[:end]}\nORDER BY {identifier(column)} IS NULL {sql[end:]}"


def _asks_for_none(intent: Intent, params: Any) -> bool:
    limit = intent.clauses.limit or ""
    try:
        return bool((int(limit) if limit.isdecimal() else intent.masked.value(limit, params)) == 0)
    except (ValueError, LookupError, TypeError):
        return False


def _run_over(
    engine: Engine, sql: str, params: Any, table: str, fields: Sequence[Field], rows: Sequence[Sequence[Any]]
) -> Result:
    return engine.run(f"WITH {identifier(table)} AS ({table_sql(fields, rows)})\n{sql}", params)
