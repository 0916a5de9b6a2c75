"""Which further pages of a list to read. Each function gives the next page's number, or None to stop."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import median_low
from typing import Any

from coi_middleware.proof.web.pages import Page

FEW_PAGES = 10
_DEEPEST = 256
_STRIDES = 6


def last_number(first: Page) -> int | None:
    """Of the list's last page, if the total tells."""
    if first.total is None or not first.keys:
        return None
    return max(first.total - 1, 0) // min(first.listing.size or len(first.keys), len(first.keys))


def next_of_sample(pages: Sequence[Page], *, can_jump: bool) -> int | None:
    """Every page of a short list, and ever deeper ones of a long one. The choice is blind to the groups."""
    latest, last = pages[0], last_number(pages[0])
    seen = set(latest.keys)
    for page in pages[1:]:
        if seen.issuperset(page.keys):  # It lies past the end, so go back until the end is near.
            gap = page.number - latest.number
            return latest.number + gap // 2 if gap > max(latest.number // 8, 1) else None
        latest = page
        seen.update(page.keys)
    is_short = latest.number < FEW_PAGES // 2 if last is None else last < FEW_PAGES
    number = latest.number + 1 if is_short or not can_jump else max(2 * latest.number, 1)
    if last is None:
        number = min(number, _DEEPEST)
    else:
        number = min(number, latest.number + last // _STRIDES + 1, last)
    return number if number > latest.number else None


def next_towards(value: Any, pages: Sequence[Page], *, can_jump: bool) -> int | None:
    """Close in on the place that a value has in a sorted list. A few added rows do not move a median."""
    index, descending = pages[0].listing.sort[0]
    last = last_number(pages[0])
    before, after = 0, None if last is None else last + 1
    for page in pages:
        values = [point[index] for point in page.points if point[index] is not None]
        if not values or (median_low(values) < value if descending else median_low(values) > value):
            after = page.number
            break
        if median_low(values) != value:
            before = page.number
    read = {page.number for page in pages}
    if after is None:
        return 2 * max(read) + 1 if can_jump else max(read) + 1
    unread = [number for number in range(before + 1, after) if number not in read]
    return unread[len(unread) // 2 if can_jump else 0] if unread else None
