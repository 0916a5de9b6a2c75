"""A slow, literal reading of docs/shop-proofs.md, for shops whose filters are vouched for by `margin = 0`.

It imports nothing of the package. It sees what the mock saw: each request's query parameters, such as
{"price_max": "57", "size": "20", "page": "2"}, and the JSON that was sent back. In place of the geometry of
boxes, it tries every row that could have been missed.

One rule is left open: how many other sorts and filters must show no further row before a list that may have
been cut off counts as whole. `looks_suffice` takes either extreme: that none do, or that any one does.
"""

import itertools
import math
import operator
from dataclasses import dataclass

COLUMNS = {"id": int, "price": float, "rating": float, "size": int, "colour": str}
TESTS = {
    "min": operator.ge,
    "max": operator.le,
    "above": operator.gt,
    "below": operator.lt,
    "equals": operator.eq,
}
SIDES = {"min": "low", "above": "low", "max": "high", "below": "high", "equals": "equals", "missing": None}


@dataclass(frozen=True)
class Question:
    where: tuple
    """Conditions such as ("price", "max", 57)."""
    order: tuple
    """Pairs of a column and whether it descends. NULLs come last."""
    limit: int
    offset: int = 0


@dataclass(frozen=True)
class Declared:
    """What the profile says."""

    has_total: bool
    paging: str | None
    nullable: bool

    @property
    def has_next(self):
        return self.paging in ("link", "cursor")


class Page:
    def __init__(self, time, query, reply, declared):
        self.time, self.rows, self.next = time, reply["items"], reply.get("next")
        self.filters = frozenset(filters_in(query))
        self.sort = query.get("sort")
        self.listing = (self.filters, self.sort)
        self.size = int(query["size"]) if "size" in query else None
        self.place = int(query["page"]) - 1 if "page" in query else int(query.get("skip", 0))
        """The number of the page, or of its first row, from 0."""
        self.total = reply["total"] if declared.has_total else None
        self.ids = {row["id"] for row in self.rows}
        self.matches = {row["id"] for row in self.rows if passes(row, self.filters)}
        self.is_empty = not self.rows or self.total == 0


def filters_in(query):
    for name, text in query.items():
        column, _, test = name.partition("_")
        if test == "missing":
            yield column, test, None
        elif test:
            yield column, test, text if COLUMNS[column] is str else float(text)


def passes(row, conditions):
    for column, test, bound in conditions:
        if test == "missing":
            if row[column] is not None:
                return False
        elif row[column] is None or not TESTS[test](row[column], bound):
            return False
    return True


def rank(row, order):
    return tuple(
        (1, 0) if row[column] is None else (0, -row[column] if descends else row[column])
        for column, descends in order
    )


def ids_in(pages):
    return {one for page in pages for one in page.ids}


def matches_in(pages):
    return {one for page in pages for one in page.matches}


class Evidence:
    """What the pages show of the shop."""

    def __init__(self, pages, declared, looks_suffice):
        self.pages, self.declared, self.looks_suffice = pages, declared, looks_suffice
        self.seen = {row["id"]: row for page in pages for row in page.rows}
        self.longest = max((len(page.rows) for page in pages), default=0)
        self.sure_length = max(map(self.length_shown_by, pages), default=1)

    def following(self, page):
        for other in self.pages:
            if (other.listing, other.size) != (page.listing, page.size) or other.place <= page.place:
                continue
            if self.declared.has_next:
                is_next = page.next is not None and other.place == int(page.next.rpartition("=")[2])
            elif self.declared.paging == "page":
                is_next = other.place == page.place + 1
            else:
                # An offset may step over the room that a page had left, but never over a row.
                has_room = page.size and (page.size <= self.longest or len(page.rows) < self.longest)
                is_next = other.place - page.place <= (page.size if has_room else len(page.rows))
            if is_next:
                return other
        return None

    def read_on(self, first):
        pages = [first]
        while pages[-1].rows and (page := self.following(pages[-1])):
            pages.append(page)
        return pages

    def length_shown_by(self, page):
        """The page's length, less the featured rows that may have been added to it."""
        length, second = len(page.rows), self.following(page)
        if second and second.rows:
            return max(length - len(page.ids & second.ids), 1)
        for other in self.pages:
            if other.listing == page.listing and other.size and other.size <= len(other.rows) < length:
                return length - (len(other.rows) - other.size)
        share = length // (4 if length == page.size else 3)
        return max(length - max(share, min(3, length // 2)), 1)

    def has_room(self, page):
        return len(page.rows) < min(self.sure_length, page.size or math.inf)

    def is_confirmed_empty(self, page):
        same = [one for one in self.pages if (one.listing, one.place) == (page.listing, page.place)]
        times = [one.time for one in same if one.is_empty]
        return any(min(times) < one.time < max(times) for one in self.pages if not one.is_empty)

    def are_pages_filled(self):
        """Whether the shop is seen to fill its pages, so that a much shorter one can only be the last."""
        full = [page for page in self.pages if len(page.rows) == self.longest]
        capped = [page for page in full if not ((second := self.following(page)) and second.is_empty)]
        return len(capped) > 1 or any(len(page.rows) == page.size != 1 for page in self.pages)

    def has_ended(self, pages):
        last = pages[-1]
        if last.total is not None:
            return len(matches_in(pages)) >= last.total
        if self.declared.has_next:
            return last.next is None
        if last.is_empty:
            return self.is_confirmed_empty(last)
        if self.declared.paging is None:
            return True
        if len(pages) > 1 and last.ids <= pages[-2].ids:  # Only pinned rows are left.
            return len(last.rows) < (last.size or self.longest)
        return self.are_pages_filled() and len(last.rows) < min(0.75 * self.longest, last.size or math.inf)

    def is_whole(self, first):
        if first.sort or first.place != 0:
            return False
        if first.is_empty:
            return self.is_confirmed_empty(first)
        pages = self.read_on(first)
        return any(self.is_whole_in(pages[:count]) for count in range(1, len(pages) + 1))

    def is_whole_in(self, pages):
        first = pages[0]
        if not self.has_ended(pages):
            return False
        if len(pages) > 1 and pages[-1].ids <= pages[-2].ids:
            pages = pages[:-1]
        if len(pages) == 1 and self.has_room(first):
            return True
        repeats_a_row = sum(len(page.rows) for page in pages) > len(ids_in(pages))
        if repeats_a_row and len(matches_in(pages)) != first.total:
            return False
        return self.is_not_cut_off(pages)

    def is_not_cut_off(self, pages):
        first, matches = pages[0], matches_in(pages)
        # One full page is not taken on its total's word alone, unless it also lacks a next link.
        may_go_on = len(pages) == 1 and len(first.rows) == self.longest and not self.declared.has_next
        has_its_total = first.total == len(matches) and not may_go_on
        if has_its_total and any(page.total > first.total for page in self.pages):
            return True
        others = [self.read_on(page) for page in self.pages if page.place == 0]
        if any(len(other) > 1 and len(ids_in(other)) > len(ids_in(pages)) for other in others):
            return True
        looks = [page for page in self.pages if page.listing != first.listing and matches & page.ids]
        return self.looks_suffice and bool(looks)

    def lacks_a_match(self, first):
        listed = ids_in(page for page in self.pages if page.listing == first.listing)
        return any(passes(row, first.filters) and key not in listed for key, row in self.seen.items())

    def has_returned_a_row(self, column, test):
        """That is not asked of `missing`, for which there may be no row."""
        sent = (column, SIDES[test])
        using = [page for page in self.pages if any((one[0], SIDES[one[1]]) == sent for one in page.filters)]
        return test == "missing" or bool(matches_in(using))

    def whole_lists(self):
        return {
            page.filters
            for page in self.pages
            if self.is_whole(page)
            and not self.lacks_a_match(page)
            and all(self.has_returned_a_row(column, test) for column, test, _ in page.filters)
        }


def values_to_try(column, conditions, declared):
    """Each bound and its two neighbours. Between those, nothing changes but the rank."""
    bounds = {bound for name, test, bound in conditions if name == column and test != "missing"}
    ends = {-math.inf, math.inf}
    if COLUMNS[column] is str:
        values = bounds | {"any other text"}
    elif COLUMNS[column] is int:
        values = {math.floor(bound) + step for bound in bounds for step in (-1, 0, 1)} | ends
    else:
        values = bounds | {math.nextafter(bound, end) for bound in bounds for end in ends} | ends
    return [*values, None] if declared.nullable and column != "id" else list(values)


def judge(question, declared, traffic, looks_suffice):
    """How many rows of the answer are certified, and whether it is exact."""
    pages = [Page(time, query, reply, declared) for time, (query, reply) in enumerate(traffic)]
    evidence = Evidence(pages, declared, looks_suffice)
    whole = evidence.whole_lists()
    conditions = [*question.where, *itertools.chain(*whole)]
    tried = [values_to_try(column, conditions, declared) for column in COLUMNS]
    imagined = (dict(zip(COLUMNS, values, strict=True)) for values in itertools.product(*tried))
    missed = [
        rank(row, question.order)
        for row in imagined
        if passes(row, question.where) and not any(passes(row, filters) for filters in whole)
    ]
    best_missed = min(missed, default=None)
    ranks = sorted(rank(row, question.order) for row in evidence.seen.values() if passes(row, question.where))
    answer = ranks[question.offset : question.offset + question.limit]
    certified = sum(best_missed is None or one <= best_missed for one in answer)
    return certified, best_missed is None or certified == question.limit
