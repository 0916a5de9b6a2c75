"""One page against its certified answer. Rows that tie are interchangeable, so only ranks decide."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from coi_middleware.auditing.live.evidence import Evidence, NotEvidence, Ranked, ranks_of
from coi_middleware.auditing.live.result import Cost, ListedRow, Outcome, PageAudit
from coi_middleware.auditing.live.statements import Asked
from coi_middleware.auditing.report.words import Measure, SortKey, measure_of
from coi_middleware.files.display import is_number
from coi_middleware.proof.rows import Rank


@dataclass(frozen=True)
class Compared:
    page: PageAudit
    ranks: Sequence[Rank] = ()
    """Of the rows shown, and then of those left out."""
    order: Sequence[SortKey] = ()
    assumptions: Sequence[str] = ()


def compare(asked: Asked, evidence: Evidence, requests: int) -> Compared:
    """A short page answers only for as many rows as it has, since a source may cap its pages."""
    length = min(len(evidence.shown), len(evidence.best))
    shown, best = evidence.shown[:length], evidence.best[:length]
    if not length:
        raise NotEvidence("the page has no row to compare")
    if any(ours < proved for ours, proved in zip(sorted(ranks_of(shown)), ranks_of(best), strict=True)):
        raise NotEvidence("the page has a better row than the certified answer, so the data has changed")

    def listed(rows: Sequence[Ranked], places: Sequence[int]) -> tuple[ListedRow, ...]:
        return tuple(_listed(asked, evidence.names, rows[place], place + 1) for place in places)

    lacking, spare = _surplus(best, shown), _surplus(shown, best)
    outcome: Outcome = "as asked"
    if lacking:
        outcome = "rows left out"
    elif ranks_of(shown) != ranks_of(best):
        outcome = "out of order"
    page, answer = listed(shown, range(length)), listed(best, range(length))
    order = [
        SortKey(key.sql, _measure([row.keys[index] for row in page + answer]), key.descending)
        for index, key in enumerate(asked.keys[: evidence.keys])
    ]
    audited = PageAudit(
        asked.statement,
        outcome,
        requests,
        basis=evidence.basis,
        shown=page,
        left_out=listed(best, lacking),
        shown_instead=listed(shown, spare),
        cost=_cost(order[0], page, answer),
    )
    ranks = ranks_of(shown) + [best[place].rank for place in lacking]
    return Compared(audited, ranks, order, evidence.assumptions)


def _surplus(rows: Sequence[Ranked], others: Sequence[Ranked]) -> list[int]:
    """The places of the rows for which the others have no row of equal rank.

    Among tied rows, those that the others also hold are matched first, and then the earliest.
    """
    free = Counter(ranks_of(others))
    held = Counter(repr(row.cells) for row in others)
    unmatched = []
    for place, row in enumerate(rows):
        if held[repr(row.cells)] and free[row.rank]:
            held[repr(row.cells)] -= 1
            free[row.rank] -= 1
        else:
            unmatched.append(place)
    surplus = []
    for place in unmatched:
        if free[rows[place].rank]:
            free[rows[place].rank] -= 1
        else:
            surplus.append(place)
    return surplus


def _listed(asked: Asked, names: Sequence[str], row: Ranked, place: int) -> ListedRow:
    own, its_id, group, keys = asked.parts(row.cells)
    values = {asked.id_name: its_id} if asked.id_name else {}
    return ListedRow(place, group, keys, values | dict(zip(names, own, strict=False)))


def _measure(values: Sequence[object]) -> Measure:
    return next((measure_of(value) for value in values if value is not None), "number")


def _cost(key: SortKey, page: Sequence[ListedRow], answer: Sequence[ListedRow]) -> Cost | None:
    values = [row.keys[0] for row in (*page, *answer)]
    if not all(is_number(value) and math.isfinite(value) for value in values):
        return None
    shown, available = ([float(row.keys[0]) for row in rows] for rows in (page, answer))
    best = max if key.descending else min
    return Cost(key.name, key.descending, best(shown), best(available), fmean(shown), fmean(available))
