"""Columns that rows do not show, such as a search phrase. One is NULL unless the request sets it."""

from __future__ import annotations

from collections.abc import Sequence

from sqlglot import exp

from coi_middleware.proof.combined.shares import Share
from coi_middleware.sql.parse import Declined


def check_settings(tree: exp.Expr, shares: Sequence[Share]) -> None:
    """A condition on such a column that reached no request would drop every row, and so is refused."""
    for share in shares:
        for field in share.table.fields:
            if field.column.is_in_rows or field.name in share.settings:
                continue
            # All the uses of a table share one set of rows, which would then hold some rows twice.
            is_set_by_others = any(field.name in one.settings for one in shares if one.table is share.table)
            if is_set_by_others or _may_be_read(tree, share.table.name, field.name):
                raise Declined(
                    f"the rows of {share.table.name} do not show {field.name}, so each SELECT that reads "
                    f"the table must set it in WHERE, as in {field.name} = 'kettle' AND ..."
                )


def _may_be_read(tree: exp.Expr, table: str, column: str) -> bool:
    for node in tree.find_all(exp.Identifier):
        is_new_name = isinstance(node.parent, exp.Table | exp.TableAlias) or node.arg_key in (
            "alias",
            "table",
        )
        if node.name.casefold() != column.casefold() or is_new_name:
            continue
        select = node.parent_select
        clause = select.args.get("from_") if select and not select.args.get("joins") else None
        if not clause or not isinstance(clause.this, exp.Table) or clause.name.casefold() == table.casefold():
            return True
    return False
