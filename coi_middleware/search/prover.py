"""What the pages served so far prove. No estimate, catalog or stated boost has a say here.

The prover keeps the *open* regions, in which a row that has not been seen could still lie. At first that is
everywhere. A page that is shown to hold every row of a region closes it. A row is certified once no open
region could hold a better one.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Generic, Literal

from coi_middleware.proof.database.pool import Pool
from coi_middleware.proof.rows import Place, Row
from coi_middleware.search.blocks import Blocks, read_blocks
from coi_middleware.search.seams import Page

Basis = Literal["complete pages", "bounded bias"]
COMPLETE_PAGES: Basis = "complete pages"
BOUNDED_BIAS: Basis = "bounded bias"

_MISSING = "a row seen before is missing from a page that should hold it"
_TURNED_UP = "a row turned up in a range that had seemed complete"
_MIXED = "an unwanted row came ahead of a wanted one"
SEEN_ON_PAGES = (_MISSING, _TURNED_UP, _MIXED)
"""The evidence that the prover itself can find against a basis."""

_TRUE_VALUES = "the source shows true values, and the data held still meanwhile"
_ASSUMED_BY = {
    COMPLETE_PAGES: "a page shorter than another that the source served holds every match: none is withheld",
    BOUNDED_BIAS: "the source sorts by ORDER BY, with boosts whose spread is below half the list",
}


@dataclass(frozen=True)
class Caution:
    """What the user has said against a kind of proof, as the reason to give. Nothing can be said for one."""

    against_complete_pages: str | None = None
    against_ties: Callable[[], str | None] = field(default=lambda: None)
    """Asked only when a tie is considered, since the answer may have to come from a catalog."""
    pinned_slots: frozenset[int] = frozenset()
    """Slots, from 1, whose rows say nothing about the blocks of a tie."""


@dataclass(frozen=True)
class Proof(Generic[Place]):
    """A page that holds every row of some regions."""

    page: Page[Place]
    regions: tuple[Place, ...]
    basis: Basis


class Prover(Generic[Place]):
    def __init__(self, everything: Place, caution: Caution | None = None, longest: int = 1) -> None:
        """`longest` is the longest page that this source was seen to serve earlier. Any can serve one row."""
        self._everything, self.caution = everything, caution or Caution()
        self.longest = longest
        self.deepest = longest
        """The furthest position in a list that the source has been seen to serve."""
        self.pool = Pool()
        self.pages: list[Page[Place]] = []
        self.proofs: list[Proof[Place]] = []
        self.open = [everything]
        self.refuted: dict[tuple[Basis, Hashable], str] = {}
        """The evidence against each basis that the source has broken, by the view in which it did."""
        self._perhaps_short: list[Page[Place]] = []

    def add(self, page: Page[Place]) -> None:
        self.pages.append(page)
        self._check_new_rows(self.pool.add(page.rows, in_order=page.in_order))
        self.longest = max(self.longest, page.capacity)
        if page.capacity:
            self.deepest = max(self.deepest, page.request.skip + page.capacity)
        if _falls_short(page):
            self._perhaps_short.append(page)
        # A longer page can show, after the fact, that an earlier one had room left.
        for short in [one for one in self._perhaps_short if self.has_room(one)]:
            self._perhaps_short.remove(short)
            self._close(Proof(short, short.request.regions, COMPLETE_PAGES))
        if page.request.first and not page.request.ranked:
            self._read_tie(page)

    def has_room(self, page: Page[Place]) -> bool:
        """Whether the page is shorter than was asked for, and than the source has been seen to serve."""
        end = page.request.skip + page.length
        return _falls_short(page) and page.length < self.longest and end < self.deepest

    def why_not(self, basis: Basis, view: Hashable = None) -> str | None:
        """The reason why no proof on this basis counts, if there is one."""
        stated = self.caution.against_complete_pages
        if basis == BOUNDED_BIAS:
            stated = self.caution.against_ties()
        return stated or self.refuted.get((basis, view))

    def refute(self, basis: Basis, evidence: str, view: Hashable = None) -> None:
        """One proof was false, so none of its kind counts any more, whether earlier or later."""
        self.refuted[basis, view] = evidence
        self.proofs = [one for one in self.proofs if not self.why_not(one.basis, one.page.request.view)]
        self.open = self._open_after(self.proofs)

    def certified(self) -> int:
        """How many of the pool's first rows are proved to be the true first rows, up to ties."""
        return self._certified_by(self.open)

    def is_exact(self, need: int | None) -> bool:
        """Whether the first `need` rows are proved, or all the rows if there are fewer or `need` is None."""
        return not self.open or (need is not None and self.certified() >= need)

    def basis(self, need: int | None) -> Basis | None:
        """What the certified rows among the first `need` rest on. None if nothing is certified."""
        if self.open and not self.certified():
            return None
        strong = [proof for proof in self.proofs if proof.basis == COMPLETE_PAGES]
        if len(strong) == len(self.proofs):
            return COMPLETE_PAGES
        left_open = self._open_after(strong)
        claims_no_more_rows = not self.open and (need is None or need > len(self.pool.rows))
        if claims_no_more_rows and left_open:
            return BOUNDED_BIAS
        claimed = min(self.certified(), need or math.inf)
        return COMPLETE_PAGES if self._certified_by(left_open) >= claimed else BOUNDED_BIAS

    def assumptions(self, need: int | None) -> list[str]:
        basis = self.basis(need)
        if basis is None:
            return []
        used = {COMPLETE_PAGES} if basis == COMPLETE_PAGES else {proof.basis for proof in self.proofs}
        return [_TRUE_VALUES, *(text for one, text in _ASSUMED_BY.items() if one in used)]

    def _certified_by(self, left_open: list[Place]) -> int:
        if not left_open:
            return len(self.pool.rows)
        return self.pool.count_through(min(region.best for region in left_open))

    def _read_tie(self, page: Page[Place]) -> None:
        blocks = read_blocks(page, self.pages, self.caution.pinned_slots)
        if blocks is Blocks.MIXED:
            self.refute(BOUNDED_BIAS, _MIXED, page.request.view)
        elif blocks is Blocks.REACHED_SECOND and not page.partial:
            self._close(Proof(page, page.request.first, BOUNDED_BIAS))

    def _close(self, proof: Proof[Place]) -> None:
        """Accept the proof if every row already known in its regions is there to witness it."""
        page = proof.page
        if self.why_not(proof.basis, page.request.view):
            return
        known = [region.select(self.pool.rows) for region in proof.regions]
        if page.request.skip and page.earlier is None:
            # The skipped rows were not shown, so the list must be exactly as long as the rows known.
            listed = page.request.skip + page.length
            if listed > sum(map(len, known)):
                return
            witnessed = listed == sum(map(len, known))
        else:
            shown = _identities(chain(page.earlier or (), page.rows))
            witnessed = all(_identities(rows) <= shown for rows in known)
        if not witnessed:
            self.refute(proof.basis, _MISSING, page.request.view)
            return
        self.proofs.append(proof)
        self.open = _without(self.open, proof.regions)

    def _check_new_rows(self, new: Sequence[Row]) -> None:
        for row in new if self.proofs else ():
            if any(region.select([row]) for region in self.open):
                continue
            for proof in self.proofs:
                if any(region.select([row]) for region in proof.regions):
                    self.refute(proof.basis, _TURNED_UP, proof.page.request.view)

    def _open_after(self, proofs: list[Proof[Place]]) -> list[Place]:
        return _without([self._everything], (region for proof in proofs for region in proof.regions))


def _falls_short(page: Page[Place]) -> bool:
    """Whether the page has fewer rows than were asked for, with no word from the source that it has more."""
    request = page.request
    admits_more = page.partial or (page.total or 0) > request.skip + page.length
    return bool(request.regions) and page.length < (request.size or math.inf) and not admits_more


def _identities(rows: Iterable[Row]) -> Counter[Hashable]:
    return Counter(row.identity for row in rows)


def _without(regions: list[Place], closed: Iterable[Place]) -> list[Place]:
    for other in closed:
        regions = [piece for region in regions for piece in region.minus(other)]
    return regions
