"""Signs of advertisements that the profile does not declare.

A row that a shop ranks higher has moved, so its list still has it once and is no longer for it. An
advertisement is added: it makes the page too long, or comes again in its proper place or on the next page.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence

from coi_middleware.proof.web.pages import MOST_ADDED, Page, Pages


def rows_too_many(page: Page) -> int:
    """How many more rows a first page has than were asked for, or than its total."""
    excesses = [(len(page.keys) - due, due) for due in (page.listing.size, page.total) if due]
    # A page that is far too long only shows that the size is ignored, or that the total is of something else.
    return max((excess for excess, due in excesses if 0 < excess <= max(due // 2, MOST_ADDED)), default=0)


def listed_twice(received: Pages) -> set[Hashable]:
    """The keys of the rows that some list has in two places."""
    twice: set[Hashable] = set()
    for listing, numbers in received.lists.items():
        pages = (received.at(listing, number) for number in sorted(numbers))
        twice.update(repeats_in([page for page in pages if page and page.is_in_scope]))
    return twice


def repeats_in(pages: Sequence[Page]) -> Iterator[Hashable]:
    """Of one list's pages, in order. Paging itself repeats rows that tie, or that slip over a page's end."""
    first_seen: dict[Hashable, tuple[int, int]] = {}
    values: list[object] = []
    for page in pages:
        if len(first_seen.keys() & page.keys) > max(len(page.keys) // 2, MOST_ADDED):
            continue  # Past its end, a list may serve an earlier page again.
        for key, point in page.rows:
            number, place = first_seen.setdefault(key, (page.number, len(values)))
            values.append([point[index] for index, _ in page.listing.sort[:1]] or key)
            since = values[place:]
            has_slipped = number == page.number - 1 and len(since) <= MOST_ADDED + 1
            if not has_slipped and any(value != since[0] for value in since):
                yield key
