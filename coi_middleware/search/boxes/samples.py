"""Guesses from the pages that came back full. They steer the search, and prove nothing."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from coi_middleware.search.boxes.box import Box, Point, View
from coi_middleware.search.boxes.listing import Listing
from coi_middleware.search.seams import Request

_PAGES_WITHOUT_TOTAL = 5
_MOSTLY = 0.75


@dataclass(frozen=True)
class Sample:
    """A full page, as a sample of its box."""

    listing: Listing
    fresh: list[Point]
    """The rows in the box that no earlier page had shown."""
    known: int
    """How many rows were known in the box after this page."""
    is_sorted: bool
    """Whether the source was asked for a sort, and kept to it for the most part."""

    def unseen_in(self, box: Box) -> float:
        """About how many rows of a box within this one are yet to be seen."""
        listing = self.listing
        if self.is_sorted:
            index, descending = view_of(listing.request)[0]
            last = listing.box.among(listing.points)[-1]
            span = box.spans[index]
            if last[index] is None:
                return math.inf if span.null else 0
            goes_further = (
                span.low < last[index] if descending else span.high > box.space.axes[index].after(last[index])
            )
            return math.inf if goes_further or box.holds(last) else 0
        total = listing.total or _PAGES_WITHOUT_TOTAL * len(listing)
        return max(total - self.known, 0) * len(box.among(self.fresh)) / (len(self.fresh) + 1)


def view_of(request: Request[Box]) -> View:
    view: Any = request.view
    return view or ()


def agreement(listing: Listing, index: int, descending: bool) -> float | None:
    """The share of the steps from row to row that go in this direction. None if all the rows tie."""
    values = [point[index] for point in listing.box.among(listing.points) if point[index] is not None]
    steps = [(after < before) == descending for before, after in pairwise(values) if before != after]
    return sum(steps) / len(steps) if steps else None


def keeps_to_view(listing: Listing) -> bool:
    view = view_of(listing.request)
    if not view or not listing.matching:
        return False
    share = agreement(listing, *view[0])
    return share is None or share >= _MOSTLY


def lists_worst_first(listing: Listing, index: int, descending: bool) -> bool:
    """Whether the page starts from the wrong end of its box, so that its rows say little of the best."""
    axis, span = listing.box.space.axes[index], listing.box.spans[index]
    if axis.is_point(span) or not listing.matching:
        return False
    share = agreement(listing, index, descending)
    worst = span.low if descending else axis.last(span)
    starts_at_worst = listing.box.among(listing.points)[0][index] == worst
    if share is None:
        return starts_at_worst and not view_of(listing.request)
    return share == 0 and (starts_at_worst or bool(view_of(listing.request)))
