"""Which ranges the pages show in full. No estimate, catalog or stated boost can close one.

A range is *open* while a row that has not been seen could lie in it. At first the whole order is. A page
closes its ranges in one of two ways:

- *Complete pages.* It has room left, so no limit cut it short.
- *Bounded bias.* It sorts its ranges into a first block, and goes on to a row of the second.

Any sign that one such proof was false withdraws all proofs of its kind, whether earlier or later.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from coi_middleware.proof.conclusion import BOUNDED_BIAS, COMPLETE_PAGES, Basis, left_open
from coi_middleware.proof.database.blocks import Blocks, read_blocks
from coi_middleware.proof.database.evidence import DatabaseEvidence, ResultPage
from coi_middleware.proof.database.pool import Pool
from coi_middleware.proof.database.span import EVERYTHING, Span
from coi_middleware.proof.rows import Row

MISSING = "a row seen before is missing from a page that should hold it"
TURNED_UP = "a row turned up in a range that had seemed complete"
MIXED = "an unwanted row came ahead of a wanted one"
UNCHECKED_LEAKS = "rows leak past a filter that cannot be checked row by row"

TOO_WIDE = 0.5 - 1e-9
"""The least spread of boosts that defeats a tie: a half, less the rounding in a sum."""


@dataclass(frozen=True)
class Proof:
    """A page that holds every row of some regions."""

    page: ResultPage
    regions: tuple[Span, ...]
    basis: Basis


class ClosedRanges:
    """Takes pages one at a time, so that a search can read what is still open. `check` makes its own."""

    def __init__(self, evidence: DatabaseEvidence) -> None:
        self.caution = evidence.caution
        self.longest = evidence.longest
        """The longest page that the source has been seen to serve."""
        self.pool = Pool()
        self.pages: list[ResultPage] = []
        self.proofs: list[Proof] = []
        self.open = [EVERYTHING]
        self.refuted: dict[Basis, str] = {}
        """The evidence against each basis that the source has been seen to break."""
        self._deepest = evidence.longest  # The furthest position in a list that it has been seen to serve.
        self._is_filter_unchecked = evidence.where == "unchecked"
        self._ignored_range = evidence.ignored_range
        self._boosts = (0.0, 0.0)  # The least promoted rows are the last to be seen, hence 0.
        for page in evidence.pages:
            self.add(page)

    def add(self, page: ResultPage) -> None:
        self.pages.append(page)
        self._refute_by_late_rows(self.pool.add(page.rows, in_order=page.in_order))
        if page.ignored_range or page.boosts:
            self._ignored_range |= page.ignored_range
            boosts = [*self._boosts, *page.boosts]
            self._boosts = min(boosts), max(boosts)
            self._withdraw_proofs()

        # A longer page can show, after the fact, that an earlier one had room left.
        undecided = [one for one in self.pages[:-1] if not self._has_room(one)]
        self.longest = max(self.longest, page.length)
        if page.length:
            self._deepest = max(self._deepest, page.query.skip + page.length)
        for short in filter(self._has_room, [*undecided, page]):
            self._close(Proof(short, short.query.regions, COMPLETE_PAGES))

        if page.query.first and not page.query.ranked:
            self._read_tie(page)

    def why_not(self, basis: Basis) -> str | None:
        """The reason why no proof on this basis counts, if there is one."""
        if self._is_filter_unchecked and self._ignored_range:
            return UNCHECKED_LEAKS
        if basis == COMPLETE_PAGES:
            return self.caution.against_complete_pages or self.refuted.get(basis)
        if stated := self.caution.against_ties():
            return stated
        least, most = self._boosts
        if most - least >= TOO_WIDE:
            return f"the profile's boosts of {least:.2g} and {most:.2g} are too far apart"
        return self.refuted.get(basis)

    def _has_room(self, page: ResultPage) -> bool:
        """Whether the page is shorter than was asked for, and than the source has been seen to serve."""
        query = page.query
        if not query.regions or (query.size is not None and page.length >= query.size):
            return False
        return page.length < self.longest and query.skip + page.length < self._deepest

    def _read_tie(self, page: ResultPage) -> None:
        blocks = read_blocks(page, self.pages, self.caution.pinned_slots)
        # WHERE must not have kept any row of the first block off the list.
        is_all_listed = not left_open(page.query.first, page.query.regions)
        if blocks is Blocks.MIXED:
            self._refute(BOUNDED_BIAS, MIXED)
        elif blocks is Blocks.REACHED_SECOND and is_all_listed:
            self._close(Proof(page, page.query.first, BOUNDED_BIAS))

    def _close(self, proof: Proof) -> None:
        """Accept the proof if its page accounts for every row that is already known in its regions."""
        page = proof.page
        if self.why_not(proof.basis):
            return
        known = [region.select(self.pool.rows) for region in proof.regions]
        if page.query.skip:
            # The skipped rows were not shown, so the list must be exactly as long as the rows known.
            # Several regions could overlap, and count a row twice.
            listed = page.query.skip + page.length
            if len(known) > 1 or listed > len(known[0]):
                return
            is_accounted_for = listed == len(known[0])
        else:
            shown = Counter(row.identity for row in page.rows)
            is_accounted_for = all(Counter(row.identity for row in rows) <= shown for rows in known)
        if not is_accounted_for:
            self._refute(proof.basis, MISSING)
            return
        self.proofs.append(proof)
        self.open = left_open(self.open, proof.regions)

    def _refute_by_late_rows(self, new: Sequence[Row]) -> None:
        if not self.proofs:
            return
        for row in new:
            if any(region.select([row]) for region in self.open):
                continue
            for proof in self.proofs:
                if any(region.select([row]) for region in proof.regions):
                    self._refute(proof.basis, TURNED_UP)

    def _refute(self, basis: Basis, evidence: str) -> None:
        self.refuted[basis] = evidence
        self._withdraw_proofs()

    def _withdraw_proofs(self) -> None:
        self.proofs = [proof for proof in self.proofs if not self.why_not(proof.basis)]
        self.open = open_after(self.proofs)


def open_after(proofs: Iterable[Proof]) -> list[Span]:
    return left_open([EVERYTHING], (region for proof in proofs for region in proof.regions))
