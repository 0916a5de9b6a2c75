"""The pages that the prover was given, as JSON and back.

Searches change from release to release. A recording holds these pages beside the replies, so that any later
prover can be given them, whatever its own search would have asked.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import count
from typing import Any, Protocol, TypeVar

from coi_middleware.auditing.live.evidence import NotEvidence
from coi_middleware.proof.rows import Place, Row
from coi_middleware.search.prover import BOUNDED_BIAS, COMPLETE_PAGES, Caution, Prover
from coi_middleware.search.seams import Page, Request

_Written = TypeVar("_Written", contravariant=True)
_Read = TypeVar("_Read", covariant=True)

_OF_REQUEST = ("size", "skip", "ranked")
_OF_PAGE = ("length", "capacity", "leaked", "total", "partial", "in_order")


class Writer(Protocol[_Written]):
    """What differs between kinds of source: how a row and a region are written."""

    def write_row(self, row: Row) -> Any: ...

    def write_region(self, region: _Written) -> Any: ...


class Reader(Protocol[_Read]):
    def read_row(self, stored: Any) -> Row: ...

    def read_region(self, stored: Any) -> _Read: ...


def numbering() -> defaultdict[Hashable, int]:
    """Gives each thing a number when it is first looked up."""
    return defaultdict(count().__next__)


def write_pages(prover: Prover[Place], writer: Writer[Place]) -> dict[str, Any]:
    slots, views = numbering(), numbering()

    def rows(listed: Sequence[Row] | None) -> list[Any] | None:
        return None if listed is None else list(map(writer.write_row, listed))

    def written(page: Page[Place]) -> dict[str, Any]:
        request = page.request
        return {
            "regions": list(map(writer.write_region, request.regions)),
            "first": list(map(writer.write_region, request.first)),
            "view": None if request.view is None else views[request.view],
            **{name: getattr(request, name) for name in _OF_REQUEST},
            **{name: getattr(page, name) for name in _OF_PAGE},
            "rows": rows(page.rows),
            "earlier": rows(page.earlier),
            "slots": [slots[slot] for slot in page.slots],
            "wanted": list(page.wanted),
        }

    return {
        "pages": list(map(written, prover.pages)),
        "longest": prover.longest,
        "pinned_slots": sorted(prover.caution.pinned_slots),
        "ruled_out": {basis: prover.why_not(basis) for basis in (COMPLETE_PAGES, BOUNDED_BIAS)},
    }


def prove(
    stored: dict[str, Any], reader: Reader[Place], everything: Place, need: int | None
) -> Prover[Place]:
    """A prover that has been given the stored pages. Raises NotEvidence unless they certify the answer."""
    ruled_out = stored["ruled_out"]
    caution = Caution(
        against_complete_pages=ruled_out[COMPLETE_PAGES],
        against_ties=lambda: ruled_out[BOUNDED_BIAS],
        pinned_slots=frozenset(stored["pinned_slots"]),
    )
    prover = Prover(everything, caution, stored["longest"])
    for page in stored["pages"]:
        prover.add(_read_page(page, reader))
    if not prover.is_exact(need):
        raise NotEvidence("the answer is not certified: the recorded pages do not prove it")
    return prover


def _read_page(stored: dict[str, Any], reader: Reader[Place]) -> Page[Place]:
    request = Request(
        tuple(map(reader.read_region, stored["regions"])),
        first=tuple(map(reader.read_region, stored["first"])),
        view=stored["view"],
        **{name: stored[name] for name in _OF_REQUEST},
    )
    return Page(
        request,
        list(map(reader.read_row, stored["rows"])),
        earlier=None if stored["earlier"] is None else list(map(reader.read_row, stored["earlier"])),
        slots=stored["slots"],
        wanted=stored["wanted"],
        **{name: stored[name] for name in _OF_PAGE},
    )
