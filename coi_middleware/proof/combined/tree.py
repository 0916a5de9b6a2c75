"""A statement's syntax tree, with WITH written out so that each use of a table has a node of its own."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from sqlglot import exp
from sqlglot.tokenizer_core import TokenType

from coi_middleware.errors import LimitError, SqlError
from coi_middleware.sql.dialects import DUCKDB
from coi_middleware.sql.markers import parse_masked
from coi_middleware.sql.parameters import Masked, unmask_error
from coi_middleware.sql.parse import Declined, tokenize

MAX_NODES = 100_000
_WINDOW_CLAUSES = ("order", "limit", "offset")

Definitions = Mapping[str, exp.CTE | None]
"""What each name in WITH stands for. None for a recursive one, which cannot be written out."""


def read_tree(masked: Masked) -> exp.Expr:
    try:
        tokens = tokenize(masked.text, DUCKDB)
        words = [token for token in tokens if token.token_type is not TokenType.SEMICOLON]
        if not words:
            raise Declined("it is empty")
        if any(one.token_type is TokenType.SEMICOLON and one.start < words[-1].start for one in tokens):
            raise Declined("it holds more than one statement")
        tree = parse_masked(masked.text, words, DUCKDB)
    except SqlError as error:
        raise unmask_error(masked, error) from None
    if not isinstance(tree, exp.Query | exp.Pivot):
        raise Declined("it is not a SELECT, and a search API can only be read")
    return tree


def simplify(tree: exp.Expr) -> exp.Expr:
    """The same query with WITH written out, and with ORDER BY and LIMIT only where a SELECT has them."""
    holder = exp.Paren(this=tree.copy())
    _write_out(holder.this, {}, [MAX_NODES])
    for node in list(holder.find_all(exp.SetOperation, exp.Subquery)):
        if _can_be_wrapped(node):
            select = exp.select("*")
            node.replace(select)
            for clause in _WINDOW_CLAUSES:
                select.set(clause, node.args.pop(clause, None))
            select.set("from_", exp.From(this=exp.Subquery(this=node)))
    root: exp.Expr = holder.this
    while isinstance(root, exp.Subquery) and has_only(root, "this"):
        root = root.this
    return root


def stored_tables(tree: exp.Expr) -> Iterator[exp.Table]:
    """The uses of tables in a simplified tree, without table functions and the names of recursive queries."""
    for table in tree.find_all(exp.Table, bfs=False):
        if isinstance(table.this, exp.Identifier) and not table.meta.get("is_recursive"):
            yield table


def has_only(node: exp.Expr, *clauses: str) -> bool:
    """What is not known to be harmless may change the rows, so each reader lists the clauses it knows."""
    return all(name in clauses for name, value in node.args.items() if value)


def conjuncts(condition: exp.Expr | None) -> list[exp.Expr]:
    """The conditions that AND joins, in a condition or in a clause such as WHERE."""
    pending, found = [condition] if condition else [], []
    while pending:
        node = pending.pop()
        if isinstance(node, exp.And):
            pending += [node.right, node.left]
        elif isinstance(node, exp.Paren | exp.Where | exp.Qualify):
            pending.append(node.this)
        else:
            found.append(node)
    return found


def own_nodes(node: exp.Expr) -> Iterator[exp.Expr]:
    """The nodes of an expression, without those inside its subqueries."""
    return node.walk(prune=lambda inner: isinstance(inner, exp.Query))


def _write_out(root: exp.Expr, definitions: Definitions, allowance: list[int]) -> None:
    if clause := root.args.get("with_"):
        definitions = _define(clause, definitions, allowance)
    pending = [child for child in root.iter_expressions() if child is not clause]
    while pending:
        node = pending.pop()
        if node.args.get("with_"):
            _write_out(node, definitions, allowance)
            continue
        if isinstance(node, exp.Table) and not node.db and node.name.casefold() in definitions:
            pending += [child for child in node.iter_expressions() if child.arg_key != "this"]
            _substitute(node, definitions[node.name.casefold()], allowance)
        else:
            pending += node.iter_expressions()


def _define(clause: exp.With, outer: Definitions, allowance: list[int]) -> Definitions:
    definitions = dict(outer)
    later = {cte.alias.casefold() for cte in clause.expressions}
    for cte in list(clause.expressions):
        name = cte.alias.casefold()
        later.discard(name)
        used = {table.name.casefold() for table in cte.this.find_all(exp.Table)}
        if early := sorted(used & later):
            raise Declined(f"WITH uses the name {early[0]} before it defines it; rename or move it")
        if clause.recursive and name in used and isinstance(cte.this, exp.Union):
            definitions[name] = None
            _write_out(cte.this, definitions, allowance)
        else:
            _write_out(cte.this, definitions, allowance)
            definitions[name] = cte.pop()
    if not clause.expressions:
        clause.pop()
    return definitions


def _substitute(table: exp.Table, cte: exp.CTE | None, allowance: list[int]) -> None:
    if cte is None:
        table.meta["is_recursive"] = True
        return
    allowance[0] -= sum(1 for _ in cte.walk())
    if allowance[0] < 0:
        raise LimitError(f"with its WITH written out, the statement is past the limit of {MAX_NODES:,} parts")
    query = cte.this.copy()
    if cte.alias_column_names:
        query = exp.select("*").from_(exp.Subquery(this=query, alias=cte.args["alias"].copy()), copy=False)
    clauses = {name: value for name, value in table.args.items() if value and name != "this"}
    clauses.setdefault("alias", exp.TableAlias(this=table.this))
    table.replace(exp.Subquery(this=query, **clauses))


def _can_be_wrapped(node: exp.Expr) -> bool:
    if node.args.get("alias") or not any(node.args.get(clause) for clause in _WINDOW_CLAUSES):
        return False
    # Any other sort key would be read among the columns of the inner SELECTs, and not those of the result.
    terms = node.args["order"].expressions if node.args.get("order") else []
    return all(isinstance(term.this, exp.Column | exp.Literal | exp.Var) for term in terms)
