"""The requests that show a list to be whole, where it might have been cut off. The cheapest come first."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from coi_middleware.proof.boxes.box import Box, Point, View
from coi_middleware.proof.web.findings import judge_list
from coi_middleware.proof.web.list_ends import Flaw, ReadList
from coi_middleware.search.boxes import splits
from coi_middleware.search.boxes.fetcher import Fetcher, Steps
from coi_middleware.search.boxes.terms import single_sorts, widest

_PAGES_AT_END = 5
_MOST_SORTS = 2
_MOST_PARTS = 6


def look_outside(read: ReadList, fetcher: Fetcher) -> Steps[None]:
    for attempt in _attempts(read, fetcher):
        yield from attempt
        if not _is_in_doubt(read, fetcher):
            return


def measure_page(fetcher: Fetcher) -> Steps[None]:
    """Send a control that shows how many rows the shop adds on top of a page."""
    listing = max((page for page in fetcher.pages.all if page.number == 0), key=len).listing
    if listing.size is not None:
        yield from fetcher.first(replace(listing, size=1))
    elif fetcher.can_page:
        yield from fetcher.fetch(listing, 1)
    elif sorts := [sort for sort in single_sorts(fetcher.plan) if sort != listing.sort]:
        yield from fetcher.first(replace(listing, sort=sorts[0]))


def _attempts(read: ReadList, fetcher: Fetcher) -> Iterator[Steps[object]]:
    everything = widest(fetcher.plan, read.listing.size)
    is_one_page, is_part = len(read.pages) == 1, everything != read.listing
    if is_one_page and len(read.pages[0]) < fetcher.habits().lengths.longest:
        yield measure_page(fetcher)
    if is_part and (is_one_page or read.total is not None):
        yield fetcher.first(everything)  # It may have a longer page, or a greater total.
    for sort in _sorts_toward_last_row(read, fetcher)[:_MOST_SORTS]:
        yield _look_by_sort(read, sort, fetcher)
    yield _count_by_filters(read, fetcher)
    if is_part and fetcher.can_page:
        yield _show_depth(read, fetcher)
    if is_one_page:
        yield measure_page(fetcher)


def _is_in_doubt(read: ReadList, fetcher: Fetcher) -> bool:
    return judge_list(read.listing, fetcher.habits())[1] is Flaw.MAY_BE_CUT_OFF


def _sorts_toward_last_row(read: ReadList, fetcher: Fetcher) -> list[View]:
    """The shop's sorts, first those in which the list's last row should come early."""
    points = [point for page in read.pages for point in page.points]

    def rows_ahead(sort: View) -> float:
        ((index, descending),) = sort
        values, last = [point[index] for point in points if point[index] is not None], points[-1][index]
        if last is None or values == sorted(values, reverse=descending):
            return math.inf
        return sum(value == last or (value > last) == descending for value in values)

    return sorted(single_sorts(fetcher.plan), key=rows_ahead)


def _look_by_sort(read: ReadList, sort: View, fetcher: Fetcher) -> Steps[None]:
    """Read another sort of the list, from its end if pages can be jumped to."""
    other, numbers = replace(read.listing, sort=sort), range(len(read.pages))
    if fetcher.can_jump and (other.size is not None or not fetcher.plan.api.offset):
        numbers = numbers[::-1][:_PAGES_AT_END]
    for number in numbers:
        page = yield from fetcher.fetch(other, number)
        if page is not None and not page.keys and fetcher.habits().empties.skips_replies:
            page = yield from fetcher.insist(page)
        is_sort_ignored = page is not None and page.keys == read.pages[number].keys
        if page is None or is_sort_ignored or not _is_in_doubt(read, fetcher):
            return


def _count_by_filters(read: ReadList, fetcher: Fetcher) -> Steps[None]:
    """Count the list's rows again, in parts that a range or a facet picks out."""
    points = [point for page in read.pages for point in page.points]
    for part in _parts(read.listing.box, points):
        other = replace(read.listing, box=part)
        # With no total, a part's length shows on its last page.
        last = 0 if read.total is not None else len(part.among(points)) // len(read.pages[0].keys)
        for number in range(last if fetcher.can_jump else 0, last + 1):
            yield from fetcher.fetch(other, number)
        if not _is_in_doubt(read, fetcher):
            return


def _parts(box: Box, points: list[Point]) -> Iterator[Box]:
    """For each way to split the box, the part with the last row, and then the largest others."""
    halves = [
        cut.pieces(box) for cut in splits.medians(box, points) if box.space.axes[cut.index].kind != "text"
    ]
    ways = [
        *halves[:1],
        splits.by_bands(box, box),
        *splits.by_values(box),
        *splits.by_known_values(box, points),
    ]
    for way in ways:
        parts = {part.reach for part in way if not part.is_empty} - {box}
        by_size = sorted(parts, key=lambda part: (-len(part.among(points)), part.ranges))
        yield from sorted(by_size, key=lambda part: not part.holds(points[-1]))[:_MOST_PARTS]


def _show_depth(read: ReadList, fetcher: Fetcher) -> Steps[None]:
    """Look for rows at the list's depth in the longest list that there is."""
    everything, pages = widest(fetcher.plan, read.listing.size), len(read.pages)
    for number in sorted({0, pages - 1, pages}) if fetcher.can_jump else range(pages + 1):
        page = yield from fetcher.fetch(everything, number)
        if page is None or not page.keys:
            break
    if fetcher.can_jump and pages > 1 and _is_in_doubt(read, fetcher):
        yield from fetcher.fetch(everything, pages - 2)
