"""Which columns a statement reads. The others stay NULL, so an unreadable value there does no harm."""

from __future__ import annotations

from collections.abc import Iterator

from sqlglot import exp

from coi_middleware.proof.combined.branches import Flattener
from coi_middleware.proof.combined.names import Names, Unreadable, column, is_column
from coi_middleware.proof.combined.tree import has_only, stored_tables


def may_read_unnamed_columns(tree: exp.Expr) -> bool:
    return any(_reads_unnamed_columns(tree))


def columns_behind(select: exp.Expr, flattener: Flattener) -> dict[str, set[str]]:
    """For each table, the columns that the result comes from, through any stars. Raises Unreadable."""
    if not isinstance(select, exp.Select):
        raise Unreadable
    relation, names = flattener.rows_of(select)
    is_all = {id(use) for use in stored_tables(select)} == {id(one.use) for one in relation.branches}
    if not (is_all and relation.is_exact) or select.args["from_"].find(exp.Order):
        raise Unreadable
    clauses = [node for node in select.iter_expressions() if node.arg_key not in ("from_", "expressions")]
    needed = {name for root in (*names.items(), *clauses) for name in _source_columns(root, names)}
    found: dict[str, set[str]] = {}
    for branch in relation.branches:
        roots = [*branch.conditions, *(branch.write(column(name)) for name in needed)]
        read = {node.name.casefold() for root in roots for node in root.walk() if is_column(node)}
        found.setdefault(branch.use.name.casefold(), set()).update(read)
    return found


def _source_columns(root: exp.Expr, names: Names) -> Iterator[str]:
    for node in root.walk():
        if names.is_source_column(node):
            yield node.name.casefold()
        elif (
            (is_column(node) and names.aliased(node) is None)
            or (isinstance(node, exp.Identifier) and not isinstance(node.parent, exp.Column | exp.Window))
            or (isinstance(node, exp.Star) and not isinstance(node.parent, exp.Count))
            or isinstance(node, exp.Query | exp.Columns | exp.PositionalColumn)
        ):
            raise Unreadable


def _reads_unnamed_columns(tree: exp.Expr) -> Iterator[bool]:
    sources = {node.alias_or_name.casefold() for node in tree.find_all(exp.Table, exp.Subquery)}
    for node in tree.walk():
        if isinstance(node, exp.Star):
            yield not isinstance(node.parent, exp.Count)
        elif isinstance(node, exp.Identifier):
            # A table's name, on its own, is a whole row.
            is_table = isinstance(node.parent, exp.Table | exp.TableAlias) or node.arg_key == "table"
            yield not is_table and node.name.casefold() in sources
        elif isinstance(node, exp.Table):
            yield bool(node.alias_column_names) or not has_only(node, "this", "alias", "joins")
        elif isinstance(node, exp.Join):
            yield bool(node.method)
        else:
            yield isinstance(node, exp.Columns | exp.PositionalColumn | exp.Pivot | exp.Summarize)
