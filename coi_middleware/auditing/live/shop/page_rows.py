"""The rows of a shop's own page, apart from its advertisements."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence, Set
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import pairwise
from typing import Any

from coi_middleware.auditing.live.evidence import CHANGED, NotEvidence
from coi_middleware.auditing.live.statements import Asked, bracketed
from coi_middleware.errors import ApiError, StatementError
from coi_middleware.profile import Profile
from coi_middleware.proof.question.plan import ApiPlan, Record
from coi_middleware.proof.question.statement import read_statement
from coi_middleware.proof.rows import Row
from coi_middleware.proof.web.check_shop import ShopConclusion, WebEvidence
from coi_middleware.proof.web.pages import Page, read_pages
from coi_middleware.proof.web.requests import Listing
from coi_middleware.quoting import identifier

_REVERSED = 0.8
_FEWEST_PAIRS = 3


def rows_of(records: Sequence[Record], plan: ApiPlan) -> list[Row]:
    """Those that pass the statement's filter, each once."""
    return list({row.identity: row for row in plan.rows(records)}.values())


@dataclass(frozen=True)
class Sides:
    """Gives the two sides of a comparison: a page's rows, and the best rows."""

    plan: ApiPlan
    listing: Listing
    keys: int
    """How many sort keys are compared."""
    certified: Sequence[Row]
    advertised: Set[Hashable]

    def of(
        self, records: Sequence[Record], without: Set[Hashable] = frozenset()
    ) -> tuple[list[Row], list[Row]]:
        shown = self._comparable(rows_of(records, self.plan), without)
        return shown, self._comparable(self.certified, without | self.advertised)

    def agree(self, shown: Sequence[Row], others: Sequence[Row]) -> bool:
        pairs = zip(shown, others, strict=False)
        return all(one.rank[: self.keys] == other.rank[: self.keys] for one, other in pairs)

    def steady_part(self, before: Page, after: Page) -> tuple[Sequence[Record], set[Hashable]]:
        """The rows that a page had in the same order before the search and after it, and the others' keys."""
        (first, best), (second, _) = self.of(before.records), self.of(after.records)
        if self.agree(second, best):
            raise NotEvidence(CHANGED)
        blocks = SequenceMatcher(None, before.keys, after.keys, autojunk=False).get_matching_blocks()
        places = [place for _, start, length in blocks for place in range(start, start + length)]
        # A page that shuffles its ties, or all of its rows, is taken as it first came.
        if self.agree(first, second) or 2 * len(places) < len(before.keys):
            return before.records, set()
        others = {*before.keys, *after.keys} - {after.keys[place] for place in places}
        return [after.records[place] for place in places], others

    def _comparable(self, rows: Sequence[Row], without: Set[Hashable]) -> list[Row]:
        """No shop is told where to put a row that lacks a sort value, so such rows are not compared."""
        sorted_by = [index for index, _ in self.listing.sort[: self.keys]]
        kept = [row for row in rows if row.identity not in without][: self.plan.statement.need]
        return [row for row in kept if all(row.values[index] is not None for index in sorted_by)]


def uninvited_keys(evidence: WebEvidence, conclusion: ShopConclusion) -> set[Hashable]:
    """At a shop that adds rows whatever the filters, those that the search was served against its filters."""
    if not conclusion.learned.uninvited:
        return set()
    return {key for page in read_pages(evidence.plan, evidence.exchanges).all for key, _ in page.failing}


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
