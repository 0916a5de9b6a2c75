"""The user's statement with hidden columns, a further condition, another order and another LIMIT."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from sqlglot import exp

from coi_middleware.sql import ranges
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.parameters import MARKER
from coi_middleware.sql.parse import Declined
from coi_middleware.sql.references import shadowed_names, surely_a_column

HIDDEN = "coi__"
MAX_PARAMETERS = 32_766  # SQLite's default, and half of PostgreSQL's limit

# Expressions that give a value for any row at all.
_NEVER_FAIL = (
    exp.Column,
    exp.Star,
    exp.Identifier,
    exp.Literal,
    exp.Null,
    exp.Boolean,
    exp.Var,
    exp.Paren,
    exp.Neg,
    exp.Predicate,
    exp.Connector,
    exp.Not,
    exp.Case,
    exp.If,
    exp.Coalesce,
    exp.Collate,
    exp.Lower,
    exp.Upper,
    exp.Length,
    exp.AggFunc,
)


def _may_fail(intent: Intent) -> bool:
    """Engines reorder conditions, so `1 / x` in WHERE could meet a zero that the user's filter removes."""
    return _any_may_fail(key.node for key in intent.keys)


def _any_may_fail(trees: Iterable[exp.Expr]) -> bool:
    nodes = (node for tree in trees for node in tree.walk(prune=lambda one: isinstance(one, exp.AggFunc)))
    return not all(isinstance(node, _NEVER_FAIL) for node in nodes)


def can_narrow(intent: Intent) -> bool:
    """Whether a condition on the sort keys can join WHERE or HAVING and leave the rows as they were."""
    if intent.windowed:
        return False
    if not intent.dialect.arithmetic_raises or not _may_fail(intent):
        return True
    if intent.grouped:
        return all(key.node.find(exp.AggFunc) for key in intent.keys) and not intent.clauses.having
    return intent.table is not None and (intent.filter_is_portable or not intent.filter_sql)


def can_drop_items(intent: Intent) -> bool:
    """Whether the statement has the same rows without its select list, which then need not be computed."""
    # With no groups, HAVING reads the select list.
    if intent.distinct or intent.grouped or intent.windowed or intent.clauses.having:
        return False
    parts = [
        *intent.select.args.get("joins", ()),
        intent.select.args.get("where"),
        *(k.node for k in intent.keys),
    ]
    aliases = [item for part in parts if part for item in shadowed_names(part, intent.items, intent.dialect)]
    return all(surely_a_column(item, intent.dialect) for item in aliases)


def items_may_fail(intent: Intent) -> bool:
    """Whether computing the select list for a row that the user did not ask for could raise an error."""
    return intent.dialect.arithmetic_raises and _any_may_fail(item.node for item in intent.items)


def followup(
    intent: Intent,
    *,
    hidden: Sequence[str],
    extra: str | None = None,
    with_items: bool = True,
    condition: str | None = None,
    filter_form: str = "({})",
    order: Sequence[str] | None = None,
    paging: str | None,
) -> str:
    """Masked text. The `hidden` columns are named coi__0, coi__1, ..., and `extra` is selected after them.

    With no `order` or `paging`, the user's own stay.
    `filter_form` encloses their filter beside a `condition`.
    """
    clauses = intent.clauses
    text = clauses.text
    columns = [f"{sql} AS {HIDDEN}{index}" for index, sql in enumerate(hidden)] + ([extra] if extra else [])
    head = f"{text[: clauses.items_end]}, "
    if not with_items:
        head = f"{text[: clauses.items[0][0].start]} "
        order = order or [ranges.term(key.sql, key, intent.dialect) for key in intent.keys]
    middle = text[clauses.items_end : clauses.order_start]
    if condition:
        middle = _narrowed(intent, condition, filter_form)
    terms = ", ".join(order) if order else intent.order_sql
    if paging is None:
        paging = text[clauses.paging_start : clauses.end]
    ending = f"ORDER BY {terms} {paging}".rstrip(" ")
    written = f"{head}{', '.join(columns)} {middle}{ending}{text[clauses.end :]}"
    if intent.masked.placeholders and len(MARKER.findall(written)) > MAX_PARAMETERS:
        raise Declined(f"a follow-up would hold more than {MAX_PARAMETERS:,} parameters")
    return written


def twice_the_rows(intent: Intent, limit: int) -> str:
    """A statement that lists a constant twice for each of the user's rows, to show how long a page can be."""
    clauses = intent.clauses
    text = clauses.text
    select = text[: clauses.items[0][0].start]
    if intent.distinct:
        select = re.sub(r"(?i)\bDISTINCT\b(?!.*\bDISTINCT\b)", "", select, flags=re.DOTALL)
    tables, where = text[clauses.items_end : clauses.where_end].lstrip(", "), ""
    if clauses.where:
        tables = text[clauses.items_end : clauses.where[0]].lstrip(", ")
        tables = re.sub(r"(?i)\bWHERE\b(?!.*\bWHERE\b).*", "", tables, flags=re.DOTALL)
        where = f" WHERE {intent.filter_sql}" if intent.filter_is_portable else ""
    twice = f"(SELECT 1 AS {HIDDEN}copy UNION ALL SELECT 2) AS {HIDDEN}twice"
    return f"{select} NULL AS {HIDDEN}0 {tables}, {twice}{where} LIMIT {limit}"


def _narrowed(intent: Intent, condition: str, filter_form: str) -> str:
    clauses = intent.clauses
    text, start, stop = clauses.text, clauses.items_end, clauses.order_start
    keyword, span, end = "WHERE", clauses.where, clauses.where_end
    if intent.grouped:
        keyword, span, end = "HAVING", clauses.having, clauses.having_end
    if span is None:
        return f"{text[start:end]} {keyword} {condition} {text[end:stop].lstrip(' ')}"
    own = filter_form.format(text[span[0] : end])
    if not intent.grouped and intent.filter_is_portable and _may_fail(intent):
        condition = f"CASE WHEN {own} THEN {condition} END"
    return f"{text[start : span[0]]}{own} AND {condition} {text[end:stop].lstrip(' ')}"
