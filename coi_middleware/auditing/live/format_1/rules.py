"""Whether a proof's pages certify an answer, by the rules of format 1.

A region is open while a row that was not seen could lie in it. A page that holds every row of a region closes
it: a short page by *complete pages*, and one that reaches the second block of a tie by *bounded bias*.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from coi_middleware.proof.rows import Row

COMPLETE_PAGES, BOUNDED_BIAS = "complete pages", "bounded bias"


@dataclass(frozen=True, eq=False)
class StoredPage:
    facts: dict[str, Any]
    """As the recording has them."""
    rows: Sequence[Row]
    earlier: Sequence[Row] | None
    regions: Sequence[Any]
    first: Sequence[Any]
    """The regions that a tie was asked to put first."""

    @property
    def end(self) -> int:
        return int(self.facts["skip"] + self.facts["length"])

    @property
    def falls_short(self) -> bool:
        facts = self.facts
        admits_more = facts["partial"] or (facts["total"] or 0) > self.end
        is_full = facts["size"] and facts["length"] >= facts["size"]
        return bool(self.regions) and not is_full and not admits_more


class FrozenRules:
    def __init__(self, everything: Any, proof: dict[str, Any], pages: Sequence[StoredPage]) -> None:
        self._everything, self._pinned = everything, set(proof["pinned_slots"])
        self._ruled_out = {basis for basis, reason in proof["ruled_out"].items() if reason}
        self._longest = self._deepest = proof["longest"]
        self._refuted: set[tuple[str, Hashable]] = set()
        self._closed: list[tuple[str, Hashable, Sequence[Any]]] = []
        """Each basis, the sort that the page was asked in, and the regions."""
        self._copies: dict[Hashable, dict[Hashable, list[Row]]] = defaultdict(dict)
        self._pages: list[StoredPage] = []
        self._waiting: list[StoredPage] = []
        self.rows: list[Row] = []
        """Every row seen, in the statement's order."""
        for page in pages:
            self._add(page)

    def basis(self, need: int | None) -> str | None:
        """What the first `need` rows are certified by. None if they are not."""
        for bases in ([COMPLETE_PAGES], [COMPLETE_PAGES, BOUNDED_BIAS]):
            left_open = self._open(bases)
            if not left_open:
                return bases[-1]
            frontier = min(region.best for region in left_open)
            if need is not None and sum(row.rank <= frontier for row in self.rows) >= need:
                return bases[-1]
        return None

    def _add(self, page: StoredPage) -> None:
        facts = page.facts
        self._pages.append(page)
        self._refute_by(self._take_rows(page.rows))
        self._longest = max(self._longest, facts["capacity"])
        if facts["capacity"]:
            self._deepest = max(self._deepest, facts["skip"] + facts["capacity"])
        if page.falls_short:
            self._waiting.append(page)
        # A longer page can show, after the fact, that an earlier one had room left.
        for short in list(self._waiting):
            if short.facts["length"] < self._longest and short.end < self._deepest:
                self._waiting.remove(short)
                self._close(short, short.regions, COMPLETE_PAGES)
        if page.first and not facts["ranked"]:
            self._read_tie(page)

    def _take_rows(self, rows: Sequence[Row]) -> list[Row]:
        """Returns those that are new. Of rows that look alike, no more count than surely exist."""
        shown: dict[tuple[Hashable, Hashable], list[Row]] = defaultdict(list)
        for row in rows:
            shown[row.identity, row.detail].append(row)
        new = []
        for (identity, detail), alike in shown.items():
            copies = self._copies[identity]
            before = len(_surely_distinct(copies))
            copies[detail] = max(copies.get(detail, []), alike, key=len)
            new += _surely_distinct(copies)[before:]
        counted = (row for copies in self._copies.values() for row in _surely_distinct(copies))
        self.rows = sorted(counted, key=lambda row: row.rank)
        return new

    def _refute_by(self, new: Sequence[Row]) -> None:
        """A row that turns up in a closed region voids every proof of that kind."""
        for row in new if self._closed else ():
            if any(region.select([row]) for region in self._open([COMPLETE_PAGES, BOUNDED_BIAS])):
                continue
            for basis, view, regions in self._closed:
                if any(region.select([row]) for region in regions):
                    self._refuted.add((basis, view))

    def _read_tie(self, page: StoredPage) -> None:
        facts, pinned = page.facts, set(self._pinned)
        if facts["leaked"]:
            pinned |= self._steady_slots(page)
        wanted = [label for slot, label in enumerate(facts["wanted"], 1) if slot not in pinned]
        if all(wanted):
            return
        if any(wanted[wanted.index(False) :]):
            self._refuted.add((BOUNDED_BIAS, facts["view"]))
        elif not facts["partial"]:
            self._close(page, page.first, BOUNDED_BIAS)

    def _steady_slots(self, page: StoredPage) -> set[int]:
        """A few slots that hold the same row whatever is asked are advertisements."""
        own = page.facts["slots"]
        others = [other.facts["slots"] for other in self._pages if other is not page]
        others = [slots for slots in others if len(slots) >= len(own)]
        steady = {
            at + 1 for at, row in enumerate(own) if others and all(slots[at] == row for slots in others)
        }
        return steady if 3 * len(steady) <= len(own) else set()

    def _close(self, page: StoredPage, regions: Sequence[Any], basis: str) -> None:
        """Only if every row that is already known in the regions is on the page."""
        known = [region.select(self.rows) for region in regions]
        if page.facts["skip"] and page.earlier is None:
            # The skipped rows were not shown, so the list must be exactly as long as the rows known.
            if page.end > sum(map(len, known)):
                return
            has_all = page.end == sum(map(len, known))
        else:
            shown = _identities([*(page.earlier or ()), *page.rows])
            has_all = all(_identities(rows) <= shown for rows in known)
        if not has_all:
            self._refuted.add((basis, page.facts["view"]))
        elif basis not in self._ruled_out:
            self._closed.append((basis, page.facts["view"], regions))

    def _open(self, bases: Sequence[str]) -> list[Any]:
        remaining = [self._everything]
        for basis, view, regions in self._closed:
            if basis in bases and (basis, view) not in self._refuted:
                for closed in regions:
                    remaining = [piece for region in remaining for piece in region.minus(closed)]
        return remaining


def _surely_distinct(copies: dict[Hashable, list[Row]]) -> list[Row]:
    detailed = [row for detail, rows in copies.items() if detail is not None for row in rows]
    return max(detailed, copies.get(None, []), key=len)


def _identities(rows: Iterable[Row]) -> Counter[Hashable]:
    return Counter(row.identity for row in rows)
