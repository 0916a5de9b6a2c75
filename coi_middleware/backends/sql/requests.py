"""A request of the search, as a statement."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from coi_middleware.search.order import Ladder
from coi_middleware.search.pages import BOTTOM, TOP, Bound, Request, rank_of
from coi_middleware.sql import ranges
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.followup import HIDDEN, followup
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.keys import SortKey
from coi_middleware.sql.literals import literal


@dataclass
class Statement:
    """Masked text, and which of its hidden columns holds what."""

    text: str = ""
    hidden: list[str] = field(default_factory=list)
    keys: list[int] = field(default_factory=list)
    matches: int | None = None
    """1 for a row that passes the user's filter."""
    block: int | None = None
    """1 for a row that was asked for."""
    boost: int | None = None
    ladders: dict[int, tuple[int, int]] = field(default_factory=dict)
    probes: list[int] = field(default_factory=list)

    def select(self, sql: str) -> int:
        self.hidden.append(sql)
        return len(self.hidden) - 1


def write_request(
    request: Request,
    intent: Intent,
    keys: Sequence[SortKey],
    *,
    ladders: Sequence[Ladder | None],
    probes: Sequence[str],
    extra: str | None,
    boost: str | None = None,
) -> Statement:
    statement, dialect = Statement(), intent.dialect
    # The plus keeps sqlite3 from converting the value by the column's declared type.
    statement.keys = [statement.select(("+" if dialect.name == "sqlite" else "") + key.sql) for key in keys]
    own = [f"({intent.filter_sql})"] if intent.filter_is_portable else []
    if own:
        statement.matches = statement.select(f"CASE WHEN {own[0]} THEN 1 ELSE 0 END")
    wanted = _conditions(request, keys, dialect)
    condition = " AND ".join(own + wanted) or "1 = 1"
    order = None
    if wanted or request.style != "filter":
        blocks = f"CASE WHEN {condition} THEN 1 ELSE 2 END"
        statement.block = statement.select(blocks)
        order = {"blocks": [blocks], "ranked": [blocks, *ranges.ranked_within(keys, condition, dialect)]}.get(
            request.style
        )
    if order and intent.distinct:
        order = [_by_name(statement, term) for term in order]
    for index, ladder in enumerate(ladders):
        if ladder and (ladder.rungs or ladder.asked):
            place, level = _ladder_sql(keys[index].sql, ladder, dialect)
            statement.ladders[index] = statement.select(place), statement.select(level)
    statement.boost = statement.select(boost) if boost else None
    statement.probes = [statement.select(probe) for probe in probes]
    statement.text = followup(
        intent,
        hidden=statement.hidden,
        extra=extra,
        condition=" AND ".join(wanted) if request.style == "filter" else None,
        order=order,
        limit=request.size,
    )
    return statement


def _by_name(statement: Statement, term: str) -> str:
    """PostgreSQL sorts DISTINCT rows only by what is selected, and a copy of a parameter is not the same."""
    case, end, direction = term.rpartition(" END")
    index = (
        statement.hidden.index(case + end) if case + end in statement.hidden else statement.select(case + end)
    )
    return f"{HIDDEN}{index}{direction}"


def _conditions(request: Request, keys: Sequence[SortKey], dialect: Dialect) -> list[str]:
    low, high = request.low, request.high
    if low and high and _enclose_a_tie(low, high):
        conditions = ranges.tied_with(keys, _literals(low, dialect))
    else:
        conditions = [ranges.after(keys, _literals(low, dialect), inclusive=not low.after)] if low else []
        conditions += [ranges.before(keys, _literals(high, dialect), inclusive=high.after)] if high else []
    for test in request.tests:
        values = [None if value is None else literal(value, dialect) for value in test.values]
        conditions.append(ranges.among(test.sql, values, negate=test.negate))
    return conditions


def _enclose_a_tie(low: Bound, high: Bound) -> bool:
    """A made-up cut may name the leading keys alone, and two of those enclose more than a tie."""
    start, end = rank_of(low, BOTTOM), rank_of(high, TOP)
    return start[-1:] == (-1,) and end == (*start[:-1], 1)


def _literals(bound: Bound, dialect: Dialect) -> list[str | None]:
    write = literal if bound.rank else _hint_literal
    return [None if value is None else write(value, dialect) for value in bound.values]


def _hint_literal(value: Any, dialect: Dialect) -> str:
    """A catalog's idea of a column's type may be off, and a failed statement would abort a transaction."""
    if dialect.name == "mysql" and type(value) is float and 1e-20 < abs(value) < 1e30:
        # Against a double, a quotient would be compared with digits that its sorting rounds away.
        return literal(Decimal(repr(value)), dialect)
    if not dialect.untyped_literals:
        return literal(value, dialect)
    if isinstance(value, int | float | Decimal) and math.isfinite(value):
        whole = value == int(value) and abs(int(value)) < 2**63
        return f"'{int(value)}'" if whole else literal(value, dialect).strip("'")
    return literal(str(value) if isinstance(value, date) else value, dialect)


def _ladder_sql(key: str, ladder: Ladder, dialect: Dialect) -> tuple[str, str]:
    """The two answers that `Ladder.learn` takes."""
    rungs, asked = ([literal(value, dialect) for value in values] for values in (ladder.rungs, ladder.asked))
    arms = " ".join(
        f"WHEN {key} < {v} THEN {2 * i} WHEN {key} = {v} THEN {2 * i + 1}" for i, v in enumerate(rungs)
    )
    terms = [f"CASE WHEN {key} > {value} THEN 2 WHEN {key} = {value} THEN 1 ELSE 0 END" for value in asked]
    return f"CASE {arms} ELSE {2 * len(rungs)} END" if rungs else "0", ranges.flat_sum(terms or ["0"])
