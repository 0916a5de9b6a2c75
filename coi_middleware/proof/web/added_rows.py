"""Rows that may be advertisements from outside the search, where nothing in a row would show that.

A row that fails a price filter is seen to. But a row need not show its category, nor that it matches a search
phrase. On a shop that adds rows to its pages, such a row counts only once it was listed on its own account.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

from coi_middleware.proof.web.pages import Page
from coi_middleware.proof.web.read_lists import Habits, ReadList


@dataclass(frozen=True)
class AddedRows:
    doubtful: set[Hashable] = field(default_factory=set)
    """Rows that may have been added."""
    added: set[Hashable] = field(default_factory=set)
    """Rows that a whole list has, and that its total leaves no room for."""


def added_rows(keys: set[Hashable], whole: Sequence[ReadList], habits: Habits) -> AddedRows:
    """`keys` are the rows whose own values do not show that they belong to the search."""
    served = habits.pages.in_scope()
    exceeds_total = any(page.total is not None and len(page.keys) > page.total for page in served)
    if not (habits.strays.most_uninvited or exceeds_total):
        return AddedRows()
    doubtful = keys - _listed_twice(served, habits)
    counted = [(set[Hashable]().union(*(page.matching for page in read.pages)), read.total) for read in whole]
    for listed, total in counted:
        if len(listed) == total:
            doubtful -= listed
    added = [listed & doubtful for listed, total in counted if len(listed - doubtful) == total]
    return AddedRows(doubtful, set().union(*added))


def _listed_twice(served: list[Page], habits: Habits) -> set[Hashable]:
    """An advertisement is chosen anew for each page, or keeps its place on most pages of one number."""
    sightings: set[tuple[Hashable, Hashable]] = set()
    for number in {page.number for page in served}:
        pages = [page for page in served if page.number == number]
        places = Counter(pair for page in pages for pair in enumerate(page.keys))
        steady = {key for (_, key), count in places.items() if 2 * count > max(len(pages), 2)}
        for page in pages:
            invited = set(habits.strays.invited(page))
            twice = {key for key, count in Counter(page.keys).items() if count > 1}
            sightings |= {(key, page.listing) for key in (invited - steady) | twice}
    return {key for key, count in Counter(key for key, _ in sightings).items() if count > 1}
