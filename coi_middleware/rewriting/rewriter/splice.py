"""Putting new sort terms, or a further condition, into the user's own text."""

from __future__ import annotations

from sqlglot import exp

from coi_middleware.sql.intent import Intent
from coi_middleware.sql.parameters import MARKER
from coi_middleware.sql.parse import Declined


def spliced(intent: Intent, terms: list[str] | None = None, condition: str | None = None) -> str:
    """The statement with `terms` as its ORDER BY and `condition` added to WHERE. All else is kept."""
    clauses = intent.clauses
    text = clauses.text
    if terms:
        start, end = clauses.terms[0][0].start, clauses.terms[-1][-1].end + 1
        text = _replaced(text, start, end, ", ".join(terms))
    # WHERE comes before ORDER BY, so its offsets still hold.
    if condition and clauses.where:
        start, end = clauses.where
        own = f"({intent.filter_sql})"
        if _needs_guard(intent):
            condition = f"CASE WHEN {own} THEN CASE WHEN {condition} THEN 1 END END = 1"
        text = _replaced(text, start, end, f"{own} AND {condition}")
    elif condition:
        text = _replaced(text, clauses.order_start, clauses.order_start, f"WHERE {condition} ")
    return intent.masked.restore(text)


def check_narrowable(intent: Intent) -> None:
    """Decline where a condition on the sort keys cannot join WHERE and leave the rows as they were."""
    if intent.windowed:
        raise Declined("narrowing WHERE would change what its window functions see; use another strategy")
    if _needs_guard(intent) and (not intent.filter_is_portable or MARKER.search(intent.filter_sql or "")):
        raise Declined(
            "in WHERE, its sort key could fail on rows that its filter removes; use another strategy"
        )


def _needs_guard(intent: Intent) -> bool:
    """Engines reorder conditions, so `1 / x` in WHERE could meet a zero that the user's filter removes."""
    computed = any(not isinstance(key.node.unnest(), exp.Column) for key in intent.keys)
    return computed and intent.dialect.arithmetic_raises and intent.filter_sql is not None


def _replaced(text: str, start: int, end: int, new: str) -> str:
    # `ORDER BY(x)LIMIT 3` needs no spaces, but a CASE does.
    before, after = text[:start], text[end:]
    if not before[-1].isspace():
        new = f" {new}"
    if after[:1].isalnum() and not new.endswith(" "):
        new = f"{new} "
    return before + new + after
