"""Asking for one box, with whatever further requests it takes to learn if its page is complete."""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator
from dataclasses import replace
from typing import TypeVar

from coi_middleware.search.boxes.box import Box, Point, View
from coi_middleware.search.boxes.listing import Listing
from coi_middleware.search.boxes.samples import Sample, keeps_to_view
from coi_middleware.search.boxes.scrutiny import Scrutiny
from coi_middleware.search.prover import Prover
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
        self.ignored: Counter[str] = Counter()
        """For each filter that the source seems to ignore, on how many pages."""
        self.remarks: dict[str, None] = {}
        """Whatever else kept a short page from counting."""
        self._tried_to_measure = False

    def known_in(self, box: Box) -> list[Point]:
        return box.among(self.scrutiny.points.values())

    def is_closed(self, box: Box) -> bool:
        return any(listing.box.covers(box) for listing in self.complete)

    def is_crowded(self, box: Box) -> bool:
        """Whether the box's page is sure not to be complete."""
        return any(box.covers(full) for full in self.full) or len(self.known_in(box)) >= self.prover.longest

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
        if is_new and request.regions and len(listing) >= self.prover.longest and not self._has_room(listing):
            fresh = listing.box.among(list(self.scrutiny.points.values())[before:])
            self.samples.append(
                Sample(listing, fresh, len(self.known_in(listing.box)), keeps_to_view(listing))
            )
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
            if not self.scrutiny.lacks_witness([listing]):
                self.complete.append(listing)
                return True
            self.remarks["a row seen before is missing from a page that should hold it"] = None
        self.full.append(box)
        self._explain(listing)
        return False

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
        if self.offers.paging and len(longest) > 1 and self._is_within_depth(len(longest)):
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

    def page_through(self, box: Box, view: View = (), *, until: int | None = None) -> Steps[bool]:
        """Read a list page by page, until so many rows are found. Say whether it seems complete."""
        if not self.offers.paging:
            return False
        if until is None:
            yield from self.measure()
        request = self.request(box, view)
        if until is None and self.scrutiny.measured:
            request = replace(request, size=self.scrutiny.measured)
        pages = [(yield from self.look(request))]
        request = self._with_stride(request, pages[0])
        while self._has_following(pages) and (until is None or len(self.prover.pool.rows) < until):
            pages.append((yield from self.look(replace(request, skip=len(pages) * (request.size or 1)))))
        if view or len(pages) == 1 or pages[-1].admits_more or pages[-1].is_as_long_as_asked:
            return False
        yield from self._show_depth(pages[-1].request)
        yield pages[-1].request
        if self.prover.has_room(replace(self.prover.pages[-1], partial=False)):
            self.complete.append(pages[-1])
            return True
        self.remarks["the end of paging is no proof, since no longer list was served"] = None
        return False

    def _with_stride(self, request: Request[Box], first: Listing) -> Request[Box]:
        """Later pages ask for the length that was served, since offsets are counted in it."""
        if self.offers.jumps and not first.is_as_long_as_asked and len(first) and not self.scrutiny.measured:
            return replace(request, size=len(first))
        return replace(request, size=request.size or max(len(first), 1))

    def _has_following(self, pages: list[Listing]) -> bool:
        *earlier, last = pages
        seen = {slot for page in earlier for slot in page.slots}
        if set(last.matching) <= seen or not self._is_within_depth(sum(map(len, pages[:-1])) + 1):
            return False
        if not self._is_within_depth(len(pages) * min(len(pages[0]), last.request.size or len(pages[0]))):
            return False
        if not self.offers.jumps:
            return last.has_next
        return last.admits_more or len(last) >= min(len(pages[0]), last.request.size or len(pages[0]))

    def _show_depth(self, last: Request[Box]) -> Steps[None]:
        """Paging may simply stop there. So look for a row at that depth in the longest list that there is."""
        size = last.size or 1
        if self.prover.deepest >= last.skip + size:
            return
        skips = {0, last.skip - size, last.skip} if self.offers.jumps else range(0, last.skip + 1, size)
        for skip in sorted(skips):
            yield Request((), size, skip)

    def _is_within_depth(self, skip: int) -> bool:
        return self.offers.max_depth is None or skip < self.offers.max_depth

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
        if 3 * listing.leaked < 2 * len(listing):
            return
        for (index, side), bound in listing.box.bounds.items():
            axis, span = listing.box.space.axes[index], listing.box.spans[index]
            values = [point[index] for point in listing.points if not span.holds(point[index])]
            if side in ("low", "high"):
                values = [one for one in values if one is None or (one < span.low) == (side == "low")]
            if axis.step:
                values = [one for one in values if one is None or abs(one - bound) > axis.step]
            if 2 * len(values) > len(listing):
                what = {"low": "lower bound", "high": "upper bound"}.get(side, "filter")
                self.ignored[f"the API ignores the {what} {'of 0 ' if bound == 0 else ''}on {axis.name}"] += 1
