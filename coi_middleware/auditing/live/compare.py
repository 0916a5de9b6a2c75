"""One page against its certified answer. Rows that tie are interchangeable, so only ranks decide."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from coi_middleware.auditing.live.evidence import Matches, NotEvidence, PageEvidence, Ranked, ranks_of
from coi_middleware.auditing.live.result import Cost, ListedRow, Outcome, PageAudit
from coi_middleware.auditing.live.statements import Asked
from coi_middleware.auditing.report.links import link_among, title_among, web_address
from coi_middleware.auditing.report.words import KeyInWords, Measure, measure_of
from coi_middleware.files.display import as_text, is_number
from coi_middleware.proof.rows import Rank


class RowInTest(NamedTuple):
    """What the statistics need of a row."""

    identity: Hashable
    """The same in every statement that has the row, as far as can be told."""
    group: str
    """Its `repr`."""
    rank: Rank


@dataclass(frozen=True)
class Compared:
    page: PageAudit
    shown: Sequence[RowInTest] = ()
    best: Sequence[RowInTest] = ()
    order: Sequence[KeyInWords] = ()
    assumptions: Sequence[str] = ()
    matches: Matches | None = None
    added: int = 0
    """How many rows the source is seen to add to a page, which may be advertisements."""

    @property
    def hidden(self) -> int:
        """How many of the rows shown may be advertisements that were not told apart."""
        return max(self.added - self.page.unsteady, self.matches.listed_twice if self.matches else 0)

    def share_of(self, group: str) -> float | None:
        """The group's share of all matches, or of the sample that stands for them, if that is known."""
        matches = self.matches
        if matches is None or not matches.total or not (matches.is_complete or group in matches.by_group):
            return None
        return matches.by_group.get(group, 0) / matches.total


def compare(asked: Asked, evidence: PageEvidence) -> Compared:
    """A short page answers only for as many rows as it has, since a source may cap its pages."""
    length = min(len(evidence.shown), len(evidence.best))
    shown, best = evidence.shown[:length], evidence.best[:length]
    if not length:
        raise NotEvidence("the page has no row to compare")
    page, answer = (
        tuple(_listed(asked, evidence.names, row, place) for place, row in enumerate(rows, 1))
        for rows in (shown, best)
    )
    shown_entries, best_entries = _entries(asked, page, shown), _entries(asked, answer, best)
    lacking, spare = surplus(best_entries, shown_entries), surplus(shown_entries, best_entries)
    outcome = _outcome(shown, best, lacks_rows=bool(lacking)) if asked.is_sorted else "default page"
    order = [
        KeyInWords(key.sql, _measure([row.keys[index] for row in page + answer]), key.descending)
        for index, key in enumerate(asked.keys[: evidence.keys])
    ]
    audited = PageAudit(
        asked.statement,
        outcome,
        requests=0,
        basis=evidence.basis,
        shown=page,
        left_out=tuple(answer[place] for place in lacking),
        shown_instead=tuple(page[place] for place in spare),
        cost=_cost(order[0], page, answer),
        best=answer,
        cause=evidence.cause,
        advertisements=tuple(evidence.advertisements),
        unsteady=evidence.unsteady,
    )
    return Compared(audited, shown_entries, best_entries, order, evidence.assumptions, added=evidence.added)


def _outcome(shown: Sequence[Ranked], best: Sequence[Ranked], *, lacks_rows: bool) -> Outcome:
    if any(ours < proved for ours, proved in zip(sorted(ranks_of(shown)), ranks_of(best), strict=True)):
        raise NotEvidence("the page has a better row than the certified answer, so the data has changed")
    if lacks_rows:
        return "rows left out"
    return "as asked" if ranks_of(shown) == ranks_of(best) else "out of order"


def _entries(asked: Asked, listed: Sequence[ListedRow], rows: Sequence[Ranked]) -> list[RowInTest]:
    def identity(row: ListedRow) -> Hashable:
        """With no declared key and no column `id`, a row is known by all that the statement shows of it."""
        name = asked.id_name or next((name for name in row.values if name.lower() == "id"), None)
        return asked.table, repr(row.values[name] if name else (row.values, row.group, row.keys))

    return [
        RowInTest(identity(one), repr(one.group), row.rank) for one, row in zip(listed, rows, strict=True)
    ]


def surplus(rows: Sequence[RowInTest], others: Sequence[RowInTest]) -> list[int]:
    """The places of the rows for which the others have no row of equal rank.

    Among tied rows, those that the others also hold are matched first, and then the earliest.
    """
    free = Counter(row.rank for row in others)
    held = Counter(row.identity for row in others)
    unmatched = []
    for place, row in enumerate(rows):
        if held[row.identity] and free[row.rank]:
            held[row.identity] -= 1
            free[row.rank] -= 1
        else:
            unmatched.append(place)
    spare = []
    for place in unmatched:
        if free[rows[place].rank]:
            free[rows[place].rank] -= 1
        else:
            spare.append(place)
    return spare


def _listed(asked: Asked, names: Sequence[str], row: Ranked, place: int) -> ListedRow:
    own, its_id, group, keys = asked.parts(row.cells)
    values = {asked.id_name: its_id} if asked.id_name else {}
    values |= dict(zip(names, own, strict=False))
    title, link = asked.title_and_link(row.cells)
    if title is None:
        title = values.get(title_among(values) or "")
    if link is None:
        link = values.get(link_among(values) or "")
    title = None if title is None else as_text(title)
    return ListedRow(place, group, keys, values, title, web_address(link, asked.base_url))


def _measure(values: Sequence[object]) -> Measure:
    return next((measure_of(value) for value in values if value is not None), "number")


def _cost(key: KeyInWords, page: Sequence[ListedRow], answer: Sequence[ListedRow]) -> Cost | None:
    values = [row.keys[0] for row in (*page, *answer)]
    if not all(is_number(value) and math.isfinite(value) for value in values):
        return None
    shown, available = ([float(row.keys[0]) for row in rows] for rows in (page, answer))
    best = max if key.descending else min
    return Cost(key.name, key.descending, best(shown), best(available), fmean(shown), fmean(available))
