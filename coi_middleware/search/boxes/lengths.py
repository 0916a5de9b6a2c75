"""How long a page the source has been seen to serve, not counting rows that it adds on top.

A featured row that passes the filters looks like any other. So a page of 12 may be 10 rows and 2 featured
ones, and a later page of 10 may be full. Until a control page shows how many rows are added, a quarter or
a third of every page is taken to be.
"""

from __future__ import annotations

from coi_middleware.search.boxes.listing import Listing

_FEW = 3


def cautious_length(listing: Listing) -> int:
    length, size = len(listing), listing.request.size
    # Added rows seldom bring a lowered size back to the very number that was asked for.
    allowance = max(length // (4 if length == size else 3), min(_FEW, length // 2))
    doubtful = max(length - len(set(listing.matching)), allowance)
    return min(length - doubtful, size or length)


def measured_by_size(longest: Listing, control: Listing) -> int | None:
    """The control asked for one row of the same list, so any others on it were added."""
    if control.partial or not 0 < len(control) < len(longest) or not set(control.slots) <= set(longest.slots):
        return None
    added = len(control) - 1
    if added == 0 and _shows_added_rows(longest):
        return None  # Rows are added to some pages and not to others.
    return min(len(longest) - added, longest.request.size or len(longest))


def _shows_added_rows(listing: Listing) -> bool:
    is_overlong = len(listing) > (listing.request.size or len(listing))
    return is_overlong or len(set(listing.matching)) < len(listing)


def measured_by_overlap(longest: Listing, control: Listing) -> int:
    """The control is another page of the same list. Featured rows are on both, or on one alone."""
    one, other = set(longest.matching), set(control.matching)
    return min(len(one - other), len(other - one))
