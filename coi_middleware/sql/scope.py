"""Which ranked statements can be changed safely. Each refusal says what would go wrong."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator

from sqlglot import exp

from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.expressions import MULTIPLIES_ROWS, is_aggregate, reads_clock, why_unrepeatable
from coi_middleware.sql.items import Item
from coi_middleware.sql.keys import SortKey
from coi_middleware.sql.names import fold
from coi_middleware.sql.parameters import MARKER
from coi_middleware.sql.parse import Declined, NothingToRank
from coi_middleware.sql.references import shadowed_names, surely_a_column

_UNDERSTOOD = frozenset(
    {"with_", "expressions", "hint", "distinct", "from_", "joins", "where", "group", "having"}
    | {"qualify", "windows", "order", "limit", "offset", "operation_modifiers"}
)
# These choose a plan, and leave the rows alone.
_PLANNER_HINTS = frozenset(
    {"HIGH_PRIORITY", "STRAIGHT_JOIN", "SQL_SMALL_RESULT", "SQL_BIG_RESULT", "SQL_BUFFER_RESULT"}
    | {"SQL_CACHE", "SQL_NO_CACHE"}
)
_ESCAPED_NAME = re.compile(r'\bU&"', re.IGNORECASE)
_SUPER_GROUPS = (exp.Rollup, exp.Cube, exp.GroupingSets)


def check_statement(select: exp.Select, text: str, dialect: Dialect, pure: Collection[str]) -> None:
    for node in select.walk(prune=lambda node: isinstance(node, exp.Hint)):
        if reason := why_unrepeatable(node, dialect, pure):
            raise Declined(reason)
        if isinstance(node, exp.Placeholder):
            raise Declined("it has a placeholder in a style that this dialect's drivers do not use")
    if others := [name for name, value in select.args.items() if value and name not in _UNDERSTOOD]:
        raise Declined(f"it has a clause that is not understood ({others[0].rstrip('_')})")
    if "/*!" in text or "/*M!" in text:
        raise Declined("it has a comment that MySQL executes")
    if (distinct := select.args.get("distinct")) and distinct.args.get("on"):
        raise Declined("under DISTINCT ON the order picks which rows survive")
    _check_grouping(select, dialect)
    _check_spelling(select, text)
    for node in (node for item in select.expressions for node in _own_nodes(item)):
        if isinstance(node, MULTIPLIES_ROWS):
            raise Declined("a selected function returns several rows")
        renames = isinstance(node, exp.Star) and (node.args.get("replace") or node.args.get("rename"))
        if renames or isinstance(node, exp.Columns):
            raise Declined("REPLACE, RENAME and COLUMNS hide what the selected names mean")
        if isinstance(node, exp.Predicate) and isinstance(node.this, exp.Expr) and node.this.is_star:
            raise Declined("a pattern after * hides which columns are selected")


def _check_spelling(select: exp.Select, text: str) -> None:
    if _ESCAPED_NAME.search(text):
        raise Declined('a name is spelled with escapes, as U&"..."')
    for hint in select.args.get("operation_modifiers") or ():
        if hint.name.upper() not in _PLANNER_HINTS:
            raise Declined(f"it has a modifier that is not understood ({hint.name})")


def _check_grouping(select: exp.Select, dialect: Dialect) -> None:
    group = select.args.get("group")
    if group is None and is_grouped(select, dialect):
        raise NothingToRank("it returns one row, an aggregate")
    if group is not None and (group.args.get("all") or group.find(*_SUPER_GROUPS)):
        raise Declined(
            "under GROUP BY ALL, ROLLUP, CUBE or GROUPING SETS a new expression may change the groups"
        )


def check_keys(select: exp.Select, items: list[Item], keys: list[SortKey], dialect: Dialect) -> None:
    for key in keys:
        nodes = list(key.node.walk())
        if any(
            isinstance(node, (exp.Window, exp.PositionalColumn, exp.Columns, *MULTIPLIES_ROWS))
            for node in nodes
        ):
            raise Declined("a sort key is not a function of its own row")
        if any(map(reads_clock, nodes)):
            raise Declined("a sort key changes with the time")
        if not any(is_aggregate(node) or _is_column(node) for node in nodes):
            raise Declined("a sort key is a constant")
        if select.args.get("distinct") and not any(
            _selects(item, key.node.unnest(), dialect) for item in items
        ):
            raise Declined("under DISTINCT a sort key that is not selected has no one value")
        if select.args.get("group"):
            _check_grouped_key(key, dialect)


def _check_grouped_key(key: SortKey, dialect: Dialect) -> None:
    loose = [n for n in key.node.walk(prune=is_aggregate) if _is_column(n)]
    if loose and MARKER.search(key.sql):
        raise Declined("a copy of a grouped key with a parameter would not match GROUP BY")
    if loose and not dialect.matches_grouped_expressions and not isinstance(key.node, exp.Column):
        raise Declined("MySQL does not recognise a grouped expression inside another one")


def _is_column(node: exp.Expr) -> bool:
    return isinstance(node, exp.Column) and not MARKER.fullmatch(node.name)


def _selects(item: Item, key: exp.Expr, dialect: Dialect) -> bool:
    selected = item.node.unnest()
    if not isinstance(key, exp.Column) or not isinstance(selected, exp.Column | exp.Star):
        return bool(selected == key)
    if item.is_star:
        star = selected.find(exp.Star)
        named = star is not None and not star.args.get("except_")
    else:
        named = fold(selected.this, dialect) == fold(key.this, dialect)
    return named and len({key.table.lower(), selected.text("table").lower()} - {""}) < 2


def _own_nodes(node: exp.Expr) -> Iterator[exp.Expr]:
    """The nodes of an expression, without those of its subqueries."""
    return node.walk(prune=lambda inner: isinstance(inner, exp.Query))


def _output_nodes(select: exp.Select) -> Iterator[exp.Expr]:
    for part in (*select.expressions, select.args.get("having"), select.args["order"]):
        if part:
            yield from _own_nodes(part)


def is_grouped(select: exp.Select, dialect: Dialect) -> bool:
    if select.args.get("group") or (select.args.get("having") and not dialect.having_filters_rows):
        return True
    return any(_aggregates(node) for node in _output_nodes(select))


def _aggregates(node: exp.Expr) -> bool:
    if not is_aggregate(node) or isinstance(node.find_ancestor(exp.Window, exp.Select), exp.Window):
        return False
    # In SQLite, min and max of several arguments are scalar.
    return not (isinstance(node, exp.Min | exp.Max) and node.expressions)


def is_windowed(select: exp.Select) -> bool:
    return bool(select.args.get("qualify")) or any(isinstance(n, exp.Window) for n in _output_nodes(select))


def sole_table(select: exp.Select) -> exp.Table | None:
    table = select.args["from_"].this
    if (
        select.args.get("joins")
        or not isinstance(table, exp.Table)
        or not isinstance(table.this, exp.Identifier)
    ):
        return None
    local = not table.db and table.name.lower() in {cte.alias.lower() for cte in select.ctes}
    renamed = table.alias_column_names or table.args.get("pivots") or table.args.get("joins")
    return None if local or renamed else table


def filter_is_portable(select: exp.Select, items: list[Item], dialect: Dialect) -> bool:
    where = select.args.get("where")
    if where is None:
        return False
    if not dialect.naming.aliases_in_where:
        return True
    aliases = shadowed_names(where, items, dialect)
    return all(surely_a_column(item, dialect) for item in aliases)
