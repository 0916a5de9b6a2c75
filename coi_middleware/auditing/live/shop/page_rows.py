"""The rows of a shop's own page, apart from its advertisements."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from difflib import SequenceMatcher
from itertools import pairwise
from typing import Any

from coi_middleware.auditing.live.statements import Asked, bracketed
from coi_middleware.errors import ApiError, StatementError
from coi_middleware.profile import Profile
from coi_middleware.proof.question.plan import ApiPlan, Record
from coi_middleware.proof.question.statement import read_statement
from coi_middleware.proof.rows import Row
from coi_middleware.proof.web.pages import Page
from coi_middleware.quoting import identifier

_REVERSED = 0.8
_FEWEST_PAIRS = 3


def rows_of(records: Sequence[Record], plan: ApiPlan) -> list[Row]:
    """Those that pass the statement's filter, each once."""
    return list({row.identity: row for row in plan.rows(records)}.values())


def steady_records(first: Page, second: Page) -> tuple[list[Record], set[Hashable]]:
    """The rows that two fetches of a page have in the same order, and the keys of all the others."""
    blocks = SequenceMatcher(None, first.keys, second.keys, autojunk=False).get_matching_blocks()
    places = [place for _, start, length in blocks for place in range(start, start + length)]
    others = {*first.keys, *second.keys} - {second.keys[place] for place in places}
    return [second.records[place] for place in places], others


def is_reversed(rows: Sequence[Row]) -> bool:
    """Whether nearly every row is better than the one before it, by the first sort key."""
    steps = [one.rank[0] > other.rank[0] for one, other in pairwise(rows) if one.rank[0] != other.rank[0]]
    return len(steps) >= _FEWEST_PAIRS and sum(steps) >= _REVERSED * len(steps)


def advertisements_on(page: Page, plan: ApiPlan) -> list[Record]:
    """An advertisement often lacks values, or writes them otherwise. Those are NULL."""

    def read(row: Mapping[str, Any], name: str, index: int) -> Any:
        field = plan.fields[index]
        try:
            return field.read(row.get(name)) if field.column.is_in_rows else plan.phrases.get(field)
        except ApiError:
            return None

    rows = [page.reply.rows[place] for place in page.reply.sponsored]
    return [tuple(read(row, field.name, at) for at, field in enumerate(plan.fields)) for row in rows]


def groups_of(records: Sequence[Record], asked: Asked, plan: ApiPlan, profile: Profile) -> list[Any]:
    """Whether or not they pass the statement's filter."""
    if not records:
        return []
    table, alias = identifier(plan.statement.table), identifier(plan.statement.alias)
    try:
        statement = read_statement(f"SELECT {bracketed(asked.by)} FROM {table} AS {alias}", None, profile)
    except StatementError:  # It names one of the statement's own columns.
        return [None] * len(records)
    by_name = {field.name: field for field in statement.fields}
    return [group for (group,) in statement.over([by_name[field.name] for field in plan.fields], records)]
