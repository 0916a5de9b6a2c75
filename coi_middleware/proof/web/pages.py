"""Exchanges as pages, and pages gathered by the list that they belong to."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from coi_middleware.proof.boxes.box import Box, Point
from coi_middleware.proof.question.plan import ApiPlan, Record
from coi_middleware.proof.web.exchange import Call, Exchange, Reply
from coi_middleware.proof.web.requests import Listing, paging_term, read_request, scope_of

_MOST_ADDED = 4


@dataclass(frozen=True, eq=False)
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
    def matching(self) -> frozenset[Hashable]:
        """The keys of the rows whose values, as shown, pass the request's filters."""
        inside = set(self.box.among(self.points))
        return frozenset(key for key, point in zip(self.keys, self.points, strict=True) if point in inside)

    @cached_property
    def failing(self) -> list[tuple[Hashable, Point]]:
        """The other rows."""
        return [pair for pair in zip(self.keys, self.points, strict=True) if pair[0] not in self.matching]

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
        number = None if listing is None else self._number(call, listing)
        if listing is None or number is None:
            return None
        records = [plan.record(row) for place, row in enumerate(reply.rows) if place not in reply.sponsored]
        records = self._without_padding(records, listing, number, reply.total)
        keys = [record[plan.key_index] for record in records]
        points = [record[: len(plan.axes)] for record in records]
        first = self.at(listing, 0) if number else None
        is_foreign = bool(
            first and first.total is not None and (reply.total or 0) > 2 * first.total + _MOST_ADDED
        )
        is_in_scope = listing.scope == scope_of(plan) and not is_foreign
        total = None if is_foreign else self._total(listing, reply)
        page = Page(
            call, reply, listing, number, len(self.all), is_in_scope, records, keys, points, total, is_foreign
        )
        self.all.append(page)
        self.lists.setdefault(listing, {}).setdefault(number, []).append(page)
        if number == 0 and keys:
            self.by_box.setdefault(listing.box, []).append(page)
        return page

    def at(self, listing: Listing, number: int) -> Page | None:
        """The first whole reply for a page that had rows, or else the last reply."""
        replies = self.lists.get(listing, {}).get(number, [])
        with_rows = (page for page in replies if page.keys and not page.reply.partial)
        return next(with_rows, replies[-1] if replies else None)

    def with_rows(self) -> list[Page]:
        return [page for page in self.all if page.keys]

    def _without_padding(
        self, records: list[Record], listing: Listing, number: int, total: int | None
    ) -> list[Record]:
        """A shop may fill a short page with other goods. They follow the total's last row, and fail the filter."""
        if total is None or (number and not listing.size):
            return records
        own = max(total - number * (listing.size or 0), 0)
        is_padding = not listing.box.among(record[: len(self.plan.axes)] for record in records[own:])
        return records[:own] if is_padding else records

    def _total(self, listing: Listing, reply: Reply) -> int | None:
        """A total is of no use if a wider list has the same one, with rows that this list must lack."""
        for box, pages in self.by_box.items():
            alike = [
                one for one in pages if (one.reply.total, one.listing.scope) == (reply.total, listing.scope)
            ]
            if alike and box.covers(listing.box):
                points = set(box.among(point for page in alike for point in page.points))
                if len(points) - len(listing.box.among(points)) > _MOST_ADDED:
                    return None
        return reply.total

    def _number(self, call: Call, listing: Listing) -> int | None:
        term = paging_term(call)
        if term and term.key == "page" and call.link is None:
            return int(term.value - self.plan.api.first_page)
        if term and term.key == "offset" and call.link is None:
            # With no size to ask for, a list's pages are as far apart as its first page is long.
            first = self.at(listing, 0)
            stride = listing.size or (len(first.matching) if first else 0)
            if term.value == 0:
                return 0
            return int(term.value // stride) if stride and term.value % stride == 0 else None
        following = term.value if term else call.link
        if following is None:
            return 0
        for number in sorted(self.lists.get(listing, {}), reverse=True):
            before = self.at(listing, number)
            if before and before.reply.next is not None and str(before.reply.next) == str(following):
                return number + 1
        return None


def read_pages(plan: ApiPlan, exchanges: Iterable[Exchange]) -> Pages:
    pages = Pages(plan)
    for exchange in exchanges:
        pages.add(exchange)
    return pages
