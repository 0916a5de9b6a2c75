"""Asking for one box, with whatever further requests it takes to learn if its page is complete."""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import replace
from typing import TypeVar

from coi_middleware.proof.boxes.axes import Side
from coi_middleware.proof.boxes.box import Box, Point, View
from coi_middleware.search.boxes.listing import Listing
from coi_middleware.search.boxes.samples import Sample
from coi_middleware.search.boxes.scrutiny import Scrutiny
from coi_middleware.search.prover import COMPLETE_PAGES, Prover
from coi_middleware.search.seams import Request

Result = TypeVar("Result")
Steps = Generator[Request[Box], None, Result]


class Survey:
    def __init__(self, scrutiny: Scrutiny, prover: Prover[Box]) -> None:
        self.scrutiny, self.prover, self.offers = scrutiny, prover, scrutiny.abilities
        self.complete: list[Listing] = []
        """The last page of each list that seems complete. The prover may not have accepted it yet."""
        self.full: list[Box] = []
        self.samples: list[Sample] = []
        self.remarks: dict[str, None] = {}
        """What kept pages from being complete, other than the number of rows in their boxes."""
        self.empty_pages = 0
        """How many of the latest boxes in a row had nothing in them."""
        self._tried_to_measure = False

    @property
    def room(self) -> int:
        """The most rows of its own box that a complete page can hold, beside those that come uninvited."""
        uninvited = min((listing.leaked for listing in self.complete[-3:]), default=0)
        return max(self.prover.longest - 1 - uninvited, 0)

    def known_in(self, box: Box) -> list[Point]:
        return box.among(self.scrutiny.points.values())

    def is_closed(self, box: Box) -> bool:
        return any(listing.box.covers(box) for listing in self.complete)

    def is_crowded(self, box: Box) -> bool:
        """Whether the box's page is sure not to be complete."""
        return any(box.covers(full) for full in self.full) or len(self.known_in(box)) > self.room

    def sample_for(self, box: Box) -> Sample | None:
        return next((sample for sample in reversed(self.samples) if sample.listing.box.covers(box)), None)

    def request(self, box: Box, view: View = ()) -> Request[Box]:
        return Request((box,), self.offers.page_size, view=view or None)

    def was_asked(self, box: Box, view: View = ()) -> bool:
        return self.request(box, view) in self.scrutiny.listings

    def look(self, request: Request[Box]) -> Steps[Listing]:
        """Fetch a page for the sake of its rows."""
        is_new, before = request not in self.scrutiny.listings, len(self.scrutiny.points)
        yield request
        listing = self.scrutiny.listings[request]
        is_short = self._has_room(listing)
        self.empty_pages = 0 if listing.matching else self.empty_pages + 1
        if is_new and request.regions and (request.view or not is_short):
            fresh = listing.box.among(list(self.scrutiny.points.values())[before:])
            self.samples.append(Sample(listing, fresh, len(self.known_in(listing.box)), is_short))
        return listing

    def close(self, box: Box) -> Steps[bool]:
        """Ask for a box without a sort, and say whether its page seems complete."""
        request = self.request(box)
        listing = yield from self.look(request)
        may_be_short = not listing.admits_more and not listing.is_as_long_as_asked
        if may_be_short and not self._has_room(listing):
            yield from self.find_longer_page(len(listing))
        if may_be_short and self._has_room(listing) and self._ends_here(listing):
            yield request  # It is judged again, now that more is known.
            self.complete.append(listing)
            self.check_witnesses([listing])
            return True
        self.full.append(box)
        self._explain(listing)
        return False

    def check_witnesses(self, lists: list[Listing]) -> None:
        """The prover knows only the rows that pass the user's filter. The others are witnesses too."""
        for last in lists:
            if self.scrutiny.lacks_witness([*self.scrutiny.pages_before(last.request), last]):
                self.prover.refute(
                    COMPLETE_PAGES, "a row seen before is missing from a page that should hold it"
                )

    def find_longer_page(self, length: int) -> Steps[None]:
        """Try to see the source serve more than this many rows."""
        size = self.offers.page_size
        has_filters = self.offers.phrase or all(
            one.box.bounds for one in self._first_pages() if one.request.regions
        )
        if has_filters and self.scrutiny.longest_served < (size or self.scrutiny.longest_served + 1):
            yield Request((), size)
        if self.prover.longest <= length < self.scrutiny.longest_served:
            yield from self.measure()
        self.samples = [replace(one, is_short=self._has_room(one.listing)) for one in self.samples]

    def measure(self) -> Steps[None]:
        """Send a control that shows how many rows the source adds on top of a page."""
        if self._tried_to_measure:
            return
        self._tried_to_measure = True
        longest = max(self._first_pages(), key=len)
        request = longest.request
        controls = []
        if self.offers.sizes:
            controls.append(replace(request, size=1))
        if self.offers.paging and len(longest) > 1 and self.offers.reaches(len(longest)):
            controls.append(replace(request, skip=self.scrutiny.stride(request)))
        if not self.offers.sizes and request.regions:
            sorts = [
                ((index, way),)
                for index, axis in enumerate(longest.box.space.axes)
                for way in sorted(axis.sorts)
            ]
            controls += [replace(request, view=view) for view in sorts if view != request.view][:1]
        for control in controls:
            self.scrutiny.controls[control] = longest
            yield control
            if self.scrutiny.measured:
                yield request  # The longer length counts from the page that showed it.
                return

    def _first_pages(self) -> list[Listing]:
        return [listing for request, listing in self.scrutiny.listings.items() if not request.skip]

    def _has_room(self, listing: Listing) -> bool:
        return (
            len(listing) < self.prover.longest and not listing.admits_more and not listing.is_as_long_as_asked
        )

    def _ends_here(self, listing: Listing) -> bool:
        request = listing.request
        following = self.scrutiny.listings.get(replace(request, skip=self.scrutiny.stride(request)))
        return not listing.has_next or following is None or set(following.matching) <= set(listing.slots)

    def _explain(self, listing: Listing) -> None:
        """Note why a page was not complete, where that is not simply the number of rows in its box."""
        if listing.partial:
            self.remarks["the API says that its reply is incomplete"] = None
        elif listing.admits_more and len(listing) < self.prover.longest:
            self.remarks["the API counts more rows than it lists"] = None
        if len(listing) <= self.room or self._has_room(listing):
            return
        for index, side in listing.ignored_filters():
            self.remarks[_ignoring(listing, index, side)] = None


def _ignoring(listing: Listing, index: int, side: Side) -> str:
    axis, bound = listing.box.space.axes[index], listing.box.bounds[index, side]
    if side not in ("low", "high"):
        return f"the API ignores the filter on {axis.name}"
    values = [point[index] for point in listing.points]
    if axis.kind == "real" and all(
        one is not None and math.isclose(one, bound, abs_tol=1e-9) for one in values
    ):
        return f"the API's filter on {axis.name} is too coarse to leave out a tie (declare `places`)"
    what = "lower bound" if side == "low" else "upper bound"
    return f"the API ignores the {what} {'of 0 ' if bound == 0 else ''}on {axis.name}"
