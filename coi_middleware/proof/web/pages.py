"""Exchanges as pages, and pages gathered by the list that they belong to."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from coi_middleware.proof.boxes.box import Box, Point
from coi_middleware.proof.question.plan import ApiPlan, Record
from coi_middleware.proof.web.exchange import Call, Exchange, Reply
from coi_middleware.proof.web.requests import Listing, paging_term, read_request, scope_of

MOST_ADDED = 4
"""A shop pins or advertises up to about so many rows on a page."""
_NO_MATCH = (404, 410)
"""Some shops answer so where nothing matches."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Page:
    call: Call
    reply: Reply
    listing: Listing
    number: int
    """Its place in its list, from 0."""
    turn: int
    """How many pages were received before it."""
    is_in_scope: bool
    """Whether it was asked with the statement's search phrase. If not, its rows are another statement's."""
    records: Sequence[Record]
    """The rows in the order served, without those that are flagged as advertisements."""
    keys: Sequence[Hashable]
    points: Sequence[Point]
    total: int | None
    """The reply's total, unless that takes no notice of the request's filters."""
    is_foreign: bool
    """Whether it belongs to some other list, as when a page past the end leads back to the shop's front."""

    def __len__(self) -> int:
        """How many places were taken, by advertisements too."""
        return len(self.keys) + len(self.reply.sponsored)

    def __bool__(self) -> bool:
        """A page with no rows is still a page."""
        return True

    @property
    def box(self) -> Box:
        return self.listing.box

    @cached_property
    def rows(self) -> list[tuple[Hashable, Point]]:
        return list(zip(self.keys, self.points, strict=True))

    @cached_property
    def matching(self) -> frozenset[Hashable]:
        """The keys of the rows whose values, as shown, pass the request's filters."""
        inside = set(self.box.among(self.points))
        return frozenset(key for key, point in self.rows if point in inside)

    @cached_property
    def failing(self) -> list[tuple[Hashable, Point]]:
        """The other rows."""
        return [(key, point) for key, point in self.rows if key not in self.matching]

    @property
    def is_refused(self) -> bool:
        return self.reply.status not in (None, *_NO_MATCH)

    @property
    def is_as_long_as_asked(self) -> bool:
        return self.listing.size is not None and len(self) >= self.listing.size

    @property
    def admits_more(self) -> bool:
        """Of a first page: whether the shop says that it has more rows than it served."""
        return self.reply.partial or (self.total or 0) > len(self)


@dataclass
class Pages:
    """Every page received, in turn."""

    plan: ApiPlan
    all: list[Page] = field(default_factory=list)
    lists: dict[Listing, dict[int, list[Page]]] = field(default_factory=dict)
    """For each list and each page's number, the replies. There are several if it was asked for again."""
    by_box: dict[Box, list[Page]] = field(default_factory=dict)
    """For each set of filters, the first pages that had rows, in any sort and size."""

    def add(self, exchange: Exchange) -> Page | None:
        """None for a request that cannot be placed in any list."""
        call, reply = exchange
        plan = self.plan
        listing = read_request(call, plan)
        if listing is None or (number := self._number(call, listing)) is None:
            return None
        records = [plan.record(row) for place, row in enumerate(reply.rows) if place not in reply.sponsored]
        records = self._without_padding(records, listing, number, reply.total)
        is_foreign = self._is_foreign(listing, number, reply)
        page = Page(
            call=call,
            reply=reply,
            listing=listing,
            number=number,
            turn=len(self.all),
            is_in_scope=listing.scope == scope_of(plan) and not is_foreign,
            records=records,
            keys=[record[plan.key_index] for record in records],
            points=[record[: len(plan.axes)] for record in records],
            total=None if is_foreign else self._total(listing, reply),
            is_foreign=is_foreign,
        )
        self.all.append(page)
        self.lists.setdefault(listing, {}).setdefault(number, []).append(page)
        if number == 0 and page.keys:
            self.by_box.setdefault(listing.box, []).append(page)
        return page

    def at(self, listing: Listing, number: int) -> Page | None:
        """The first whole reply for a page that had rows, or else the last reply."""
        page = None
        for page in self.lists.get(listing, {}).get(number, []):
            if page.keys and not page.reply.partial:
                break
        return page

    def with_rows(self) -> list[Page]:
        return [page for page in self.all if page.keys]

    def in_scope(self) -> list[Page]:
        """The pages that have rows of the statement's own search."""
        return [page for page in self.with_rows() if page.is_in_scope]

    def _is_foreign(self, listing: Listing, number: int, reply: Reply) -> bool:
        """A later page that counts far more rows than the first has lost the list's filters."""
        first = self.at(listing, 0)
        if number == 0 or first is None or first.total is None:
            return False
        return (reply.total or 0) > 2 * first.total + MOST_ADDED

    def _without_padding(
        self, records: list[Record], listing: Listing, number: int, total: int | None
    ) -> list[Record]:
        """A shop may fill a short page with other goods. They come after the total, and fail the filter."""
        if total is None or (number and not listing.size):
            return records
        own = max(total - number * (listing.size or 0), 0)
        is_padding = not listing.box.among(record[: len(self.plan.axes)] for record in records[own:])
        return records[:own] if is_padding else records

    def _total(self, listing: Listing, reply: Reply) -> int | None:
        """A total is of no use if a wider list has the same one, with rows that this list must lack."""
        for box, pages in self.by_box.items():
            if not box.covers(listing.box):
                continue
            alike = (
                one for one in pages if one.reply.total == reply.total and one.listing.scope == listing.scope
            )
            points = set(box.among(point for page in alike for point in page.points))
            if len(points) - len(listing.box.among(points)) > MOST_ADDED:
                return None
        return reply.total

    def _number(self, call: Call, listing: Listing) -> int | None:
        term = paging_term(call)
        if call.link is not None:
            return self._number_after(call.link, listing)
        if term is None:
            return 0
        if term.key == "page":
            return int(term.value - self.plan.api.first_page)
        if term.key == "offset":
            return self._number_at(term.value, listing)
        return self._number_after(term.value, listing)

    def _number_at(self, offset: int, listing: Listing) -> int | None:
        """With no size to ask for, a list's pages are as far apart as its first page is long."""
        if offset == 0:
            return 0
        first = self.at(listing, 0)
        stride = listing.size or (first and len(first.matching))
        if not stride or offset % stride:
            return None
        return offset // stride

    def _number_after(self, link: object, listing: Listing) -> int | None:
        """A link or a cursor leads to the page after the first that gave it. The last may repeat it."""
        for number in sorted(self.lists.get(listing, {})):
            before = self.at(listing, number)
            if before and str(before.reply.next) == str(link):
                return number + 1
        return None


def read_pages(plan: ApiPlan, exchanges: Iterable[Exchange]) -> Pages:
    pages = Pages(plan)
    for exchange in exchanges:
        pages.add(exchange)
    return pages
