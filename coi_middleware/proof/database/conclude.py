"""From the ranges that are closed to the rows that are certified, their basis and their assumptions."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from weakref import WeakKeyDictionary

from coi_middleware.proof.conclusion import BOUNDED_BIAS, COMPLETE_PAGES, Basis, Conclusion
from coi_middleware.proof.database.closed_ranges import ClosedRanges, open_after
from coi_middleware.proof.database.evidence import DatabaseEvidence
from coi_middleware.proof.database.own_answer import Standing, judge_own_answer
from coi_middleware.proof.database.span import EVERYTHING, Span
from coi_middleware.proof.database.verdicts import find_witnesses
from coi_middleware.proof.rows import Row

_TRUE_VALUES = "the source shows true values, and the data held still meanwhile"
_ASSUMED_BY = {
    COMPLETE_PAGES: "a page shorter than another that the source served holds every match: none is withheld",
    BOUNDED_BIAS: "the source sorts by ORDER BY, with boosts whose spread is below half the list",
}
_UNCHECKED_FILTER = "every row served passes WHERE, which cannot be checked row by row"
_WEAK_BIAS = "the source's boosts differ by less than half the list"
_NOT_THE_BEST = "the source's own answer does not have the rows that were proved"


@dataclass(frozen=True)
class DatabaseConclusion(Conclusion[Span]):
    offset: int = 0
    witnesses: Sequence[Row | None] = ()
    """For each uncertified row of the answer, a better row that the source put behind it, if any."""
    condition: str | None = None
    """What an exact answer needs that neither a page nor the profile vouches for."""

    @cached_property
    def answer(self) -> Sequence[Row]:
        return self.rows[self.offset : self.need]


# Evidence never changes, so the same evidence is not worked through twice. A repeated statement relies on
# that.
_concluded: WeakKeyDictionary[DatabaseEvidence, DatabaseConclusion] = WeakKeyDictionary()


def check_database(evidence: DatabaseEvidence) -> DatabaseConclusion:
    conclusion = _concluded.get(evidence)
    if conclusion is None:
        conclusion = _concluded[evidence] = _conclude(evidence)
    return conclusion


def _conclude(evidence: DatabaseEvidence) -> DatabaseConclusion:
    closed = ClosedRanges(evidence)
    found = DatabaseConclusion(closed.pool.rows, closed.open, evidence.need, offset=evidence.offset)

    standing = Standing.RIGHT
    if evidence.own is not None:
        standing = judge_own_answer(evidence, found.rows)
    if standing is Standing.UNPROVED:
        found = replace(found, open=[EVERYTHING], obstacles=[_NOT_THE_BEST])

    if not found.exact:
        uncertified = found.rows[max(found.certified, found.offset) : found.need]
        obstacles = [*found.obstacles, *filter(None, map(closed.why_not, _ASSUMED_BY))]
        witnesses = find_witnesses(uncertified, closed.pool, _listed(evidence))
        found = replace(found, witnesses=witnesses, obstacles=obstacles)
        if found.certified <= found.offset:
            return found

    basis = _basis(found, closed)
    used = {COMPLETE_PAGES}
    if basis == BOUNDED_BIAS:
        used = {proof.basis for proof in closed.proofs}
    assumptions = [_TRUE_VALUES, *(text for one, text in _ASSUMED_BY.items() if one in used)]
    if evidence.where == "unchecked" or standing is Standing.RIGHT_IF_FILTERED:
        assumptions.append(_UNCHECKED_FILTER)
    condition = None
    if found.exact and basis == BOUNDED_BIAS and not evidence.caution.bounds_bias:
        condition = _WEAK_BIAS
    return replace(found, basis=basis, assumptions=assumptions, condition=condition)


def _basis(found: DatabaseConclusion, closed: ClosedRanges) -> Basis:
    """Bounded bias, if complete pages alone would certify less of the answer."""
    complete = [proof for proof in closed.proofs if proof.basis == COMPLETE_PAGES]
    if len(complete) == len(closed.proofs):
        return COMPLETE_PAGES
    without_ties = replace(found, open=open_after(complete))
    if without_ties.exact or (not found.exact and without_ties.certified == found.certified):
        return COMPLETE_PAGES
    return BOUNDED_BIAS


def _listed(evidence: DatabaseEvidence) -> Sequence[Hashable]:
    """The rows as the source last listed them under the user's own filter and order."""
    return next((page.slots for page in reversed(evidence.pages) if page.query.is_plain), ())
