"""The user's statement with hidden columns, a further condition, another order and another LIMIT."""

from __future__ import annotations

from collections.abc import Sequence

from sqlglot import exp

from coi_middleware.sql.intent import Intent
from coi_middleware.sql.parameters import MARKER
from coi_middleware.sql.parse import Declined

HIDDEN = "coi__"
MAX_PARAMETERS = 32_766  # SQLite's default, and half of PostgreSQL's limit

# Expressions that give a value for any row at all.
_NEVER_FAIL = (
    exp.Column,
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
    nodes = (
        node for key in intent.keys for node in key.node.walk(prune=lambda n: isinstance(n, exp.AggFunc))
    )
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


def followup(
    intent: Intent,
    *,
    hidden: Sequence[str],
    extra: str | None = None,
    condition: str | None = None,
    order: Sequence[str] | None = None,
    limit: int | None,
) -> str:
    """Masked text. The `hidden` columns are named coi__0, coi__1, ..., and `extra` is selected after them."""
    clauses = intent.clauses
    text = clauses.text
    columns = [f"{sql} AS {HIDDEN}{index}" for index, sql in enumerate(hidden)] + ([extra] if extra else [])
    middle = text[clauses.items_end : clauses.order_start]
    if condition:
        middle = _narrowed(intent, condition)
    if order and intent.dialect.settable_direction and not order[0].endswith("SC"):
        order = [f"{order[0]} ASC", *order[1:]]  # The session's default_order may be DESC.
    terms = ", ".join(order) if order else intent.order_sql
    paging = f" LIMIT {limit}" if limit else ""
    head, tail = text[: clauses.items_end], text[clauses.end :]
    written = f"{head}, {', '.join(columns)} {middle}ORDER BY {terms}{paging}{tail}"
    if intent.masked.placeholders and len(MARKER.findall(written)) > MAX_PARAMETERS:
        raise Declined(f"a follow-up would hold more than {MAX_PARAMETERS:,} parameters")
    return written


def _narrowed(intent: Intent, condition: str) -> str:
    clauses = intent.clauses
    text, start, stop = clauses.text, clauses.items_end, clauses.order_start
    keyword, span, end = "WHERE", clauses.where, clauses.where_end
    if intent.grouped:
        keyword, span, end = "HAVING", clauses.having, clauses.having_end
    if span is None:
        return f"{text[start:end]} {keyword} {condition} {text[end:stop].lstrip(' ')}"
    own = f"({text[span[0] : end]})"
    if not intent.grouped and intent.filter_is_portable and _may_fail(intent):
        condition = f"CASE WHEN {own} THEN {condition} END"
    return f"{text[start : span[0]]}{own} AND {condition} {text[end:stop].lstrip(' ')}"
