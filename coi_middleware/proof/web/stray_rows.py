"""Rows that fail the filters of the page that they are on.

Such a row is one of two things. It may be *uninvited*: an advertisement, a pinned row, or a stand-in where
nothing matches. That says nothing of the filter. Or it is a *leak*: the filter let it through because it
knows the row by another value than the one shown. Then the filter can hide rows too.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from coi_middleware.proof.boxes.box import Point
from coi_middleware.proof.web.distances import nearest_in, share_between
from coi_middleware.proof.web.learned import Learned
from coi_middleware.proof.web.pages import MOST_ADDED, Page, Pages

_FARTHEST_LEAK = 1.5
"""No tax or sale puts a row further from its shown value than this share."""
_FLOAT_ERROR = 1e-6
"""An engine that holds 32-bit floats is off by less than this share."""


class Leak(NamedTuple):
    key: Hashable
    axis: int
    shown: Any
    bound: Any
    """The filter's value for the row is at least this far from the one shown."""


@dataclass(frozen=True)
class StrayRows:
    leaks: list[Leak]
    uninvited: dict[Page, set[Hashable]]
    """On each page, the rows that surely came whatever the filters."""
    most_uninvited: int
    """The most such rows on a page that otherwise obeys its filters."""
    advertised_places: frozenset[tuple[bool, int]]
    """Where they usually stand: whether on a first page or a later one, and at which place."""
    off_topic: set[Page]
    """The pages on which the shop seems to have dropped a filter."""

    def invited(self, page: Page) -> list[Hashable]:
        """The rows that the page lists on their own account, as far as one can tell."""
        uninvited = self.uninvited.get(page, ())
        return [key for key in _off_places(page, self.advertised_places) if key not in uninvited]


def stray_rows(pages: Pages, learned: Learned) -> StrayRows:
    served = [page for page in pages.with_rows() if not page.is_foreign]
    pinned = _pinned_rows(served)
    uninvited, near = {}, {}
    for page in served:
        uninvited[page], near[page] = _sort_out(page, pinned, pages)
    off_topic = {page for page in served if _is_off_topic(page, uninvited[page] - pinned)}
    orderly = [page for page in served if page not in off_topic]
    counts = [max(len(uninvited[page]), _beyond_size(page)) for page in orderly]
    most = max([learned.uninvited, *counts])
    places = _advertised_places([page for page in orderly if page.box.limits], uninvited)

    leaks = []
    for page in orderly:
        # Where uninvited rows are about, some lie near the bound by chance. Leaks must outnumber them.
        if len(near[page]) + len(uninvited[page]) > most:
            leaks += [leak for key in _off_places(page, places) for leak in near[page].get(key, ())]
    return StrayRows(leaks, uninvited, most, places, off_topic)


def _sort_out(
    page: Page, pinned: set[Hashable], pages: Pages
) -> tuple[set[Hashable], dict[Hashable, list[Leak]]]:
    """Of the rows that fail the page's filters, the uninvited ones, and those that may be leaks."""
    uninvited, near = set(), {}
    for key, point in page.failing:
        leaks = list(_leaks(page, key, point, pages))
        if not leaks:
            continue
        if None in leaks or key in pinned:
            uninvited.add(key)
        else:
            near[key] = list(filter(None, leaks))
    return uninvited, near


def _beyond_size(page: Page) -> int:
    """How many more rows a page has than were asked for."""
    if page.listing.size is None:
        return 0
    return len(page.keys) - page.listing.size


def _leaks(page: Page, key: Hashable, point: Point, pages: Pages) -> Iterator[Leak | None]:
    """One for each filter that the row fails. None where no other value in the filter could explain it."""
    for index, extent in page.box.limits:
        axis, value = page.box.space.axes[index], point[index]
        if not axis.is_shown or extent.holds(value):
            continue
        if value is None or not extent.has_values or not pages.plan.axes[index].is_number:
            yield None
            continue
        bound = nearest_in(axis, extent, value)
        share = share_between(value, bound)
        if share < _FLOAT_ERROR or (axis.step and abs(value - bound) <= axis.step):
            continue
        is_next_whole_number = axis.kind == "whole" and abs(value - bound) == 1
        if share <= _FARTHEST_LEAK or is_next_whole_number:
            yield Leak(key, index, value, bound)
        else:
            yield None


def _pinned_rows(served: list[Page]) -> set[Hashable]:
    """The rows that keep their place on every first page, whatever was asked."""
    firsts = [page for page in served if page.number == 0 and page.listing.size != 1]
    if len({page.box for page in firsts}) < 2:
        return set()
    steady = set.intersection(*(set(enumerate(page.keys)) for page in firsts))
    # Pinned rows may change places among themselves, as where one of them passes the filter.
    tops = ({frozenset(page.keys[:count]) for page in firsts} for count in range(MOST_ADDED + 1))
    return {key for _, key in steady}.union(*(top.pop() for top in tops if len(top) == 1))


def _is_off_topic(page: Page, uninvited: set[Hashable]) -> bool:
    """A few uninvited rows are advertisements. Many mean that the shop listed something else."""
    are_many = len(uninvited) > max(len(page.keys) // 3, MOST_ADDED)
    has_no_match = not page.matching and len(page.keys) > MOST_ADDED
    return are_many or (has_no_match and bool(uninvited))


def _advertised_places(
    filtered: list[Page], uninvited: dict[Page, set[Hashable]]
) -> frozenset[tuple[bool, int]]:
    """The places at which two pages, and a quarter of all with filters, have an uninvited row.

    Some shops advertise on first pages alone, but hardly any on later ones alone.
    """
    pages = Counter(page.number == 0 for page in filtered)
    counts = Counter(
        (page.number == 0, place)
        for page in filtered
        for place, key in enumerate(page.keys)
        if key in uninvited[page]
    )
    found = {place for place, count in counts.items() if count >= max(2, pages[place[0]] // 4)}
    return frozenset(found | {(True, place) for _, place in found})


def _off_places(page: Page, places: frozenset[tuple[bool, int]]) -> list[Hashable]:
    return [key for place, key in enumerate(page.keys) if (page.number == 0, place) not in places]
