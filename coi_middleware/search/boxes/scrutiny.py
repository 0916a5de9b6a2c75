"""Stands between a source of boxes and the prover, and marks each page that only looks complete.

It can only weaken a page: it shortens the length that the page shows the source to serve, or calls the page
partial. A page that is held back for want of a control is passed on when it is asked for again.
"""

from __future__ import annotations

from collections.abc import Generator, Hashable
from dataclasses import replace
from typing import Any

from coi_middleware.proof.boxes.box import Box, Point
from coi_middleware.search.boxes import lengths
from coi_middleware.search.boxes.listing import Lister, Listing, Offers
from coi_middleware.search.boxes.vouching import Vouching
from coi_middleware.search.seams import Page, Request

_MOVED = "a row's values changed during the search, or the table's key is not unique"


class Scrutiny:
    def __init__(self, lister: Lister, wanted: Box) -> None:
        self.lister = lister
        self.vouching = Vouching(wanted)
        self.listings: dict[Request[Box], Listing] = {}
        self.points: dict[Hashable, Point] = {}
        """Every row seen, whether or not it passes the user's filter."""
        self.controls: dict[Request[Box], Listing] = {}
        """Requests that measure how many rows are added to a page, each with the page that it measures."""
        self.measured: int | None = None
        """The length of a page without added rows, once a control has shown it."""
        self.longest_served = 0
        self.doubt: str | None = None
        """Why nothing may be certified."""

    @property
    def abilities(self) -> Offers:
        return self.lister.offers

    def ask(self, request: Request[Box]) -> Generator[Any, Any, Page[Box]]:
        listing = yield from self._fetch(request)
        has_more = listing.has_next
        looks_short = len(listing) < self.longest_served and not listing.is_as_long_as_asked
        if has_more and looks_short and request.regions and not request.view:
            # Some sources offer a next page until they have served an empty one.
            following = yield from self._fetch(replace(request, skip=request.skip + self.stride(request)))
            has_more = following.partial or not set(following.matching) <= set(listing.slots)
        earlier = self.pages_before(request)
        proves_nothing = (
            has_more
            or request.view is not None  # A sorted view may drop rows, and nothing on its pages would tell.
            or not self.is_unbroken([*earlier, listing])
            or any(map(self.vouching.lacking, request.regions))
        )
        return Page(
            request,
            listing.rows,
            length=len(listing),
            capacity=self._capacity(listing),
            leaked=listing.leaked,
            total=listing.total,
            partial=listing.partial or proves_nothing,
            earlier=[row for page in earlier for row in page.rows] if request.skip else None,
        )

    def stride(self, request: Request[Box]) -> int:
        """How many rows lie between the starts of two pages."""
        return request.size or self.longest_served or 1

    def pages_before(self, request: Request[Box]) -> list[Listing]:
        skips = range(0, request.skip, self.stride(request))
        found = (self.listings.get(replace(request, skip=skip)) for skip in skips)
        return [listing for listing in found if listing is not None]

    def lacks_witness(self, pages: list[Listing]) -> bool:
        """Whether a row is known in the pages' box that is on none of them."""
        box, shown = pages[0].box, {slot for page in pages for slot in page.slots}
        return bool(box.among(point for identity, point in self.points.items() if identity not in shown))

    def _fetch(self, request: Request[Box]) -> Generator[Any, Any, Listing]:
        if request not in self.listings:
            listing = self.listings[request] = yield from self.lister.fetch(request)
            self.longest_served = max(self.longest_served, len(listing))
            # Without the search phrase, the rows are those of another list.
            if request.regions or not self.abilities.phrase:
                for identity, point in zip(listing.slots, listing.points, strict=True):
                    if self.points.setdefault(identity, point) != point:
                        self.doubt = _MOVED
            if request.regions:
                self.vouching.note(listing)
        return self.listings[request]

    def is_unbroken(self, pages: list[Listing]) -> bool:
        """Whether paging passed over no row. Where it repeats one, it has dropped another."""
        *earlier, last = pages
        if not last.request.skip:
            return True
        size = last.request.size
        if size is None or size != self.measured or len(earlier) * size != last.request.skip:
            return False
        listed = [slot for page in pages for slot in page.matching]
        # A row that fails the filters may have taken another's slot, unless the page is longer for it.
        are_whole = all(
            len(page.matching) == size and not page.partial and (self.abilities.sizes or not page.leaked)
            for page in earlier
        )
        return are_whole and len(set(listed)) == len(listed)

    def _capacity(self, listing: Listing) -> int:
        request = listing.request
        if longest := self.controls.get(request):
            if request.size == 1:
                found = lengths.measured_by_size(longest, listing)
            else:
                found = lengths.measured_by_overlap(longest, listing)
            if found and found >= lengths.cautious_length(longest):
                self.measured = found
        if not request.skip:
            return max(lengths.cautious_length(listing), self.measured or 0)
        # Past its depth a source may serve only its featured rows, or an earlier page again.
        first = self.listings.get(replace(request, skip=0))
        if first is None or request.size != self.measured or request.size is None:
            return 0
        before = {slot for page in self.pages_before(request) for slot in page.slots}
        added = max(len(first) - request.size, 0)
        return max(min(len(set(listing.matching) - before), len(listing) - added, request.size), 0)
