"""Asks for one page at a time, within the budget, and keeps every exchange for the checker."""

from __future__ import annotations

import time
from collections.abc import Generator, Sequence
from dataclasses import replace
from typing import TypeVar

from coi_middleware.errors import ApiError
from coi_middleware.proof.boxes.box import Box, View
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.web.declarations import contradicted_by
from coi_middleware.proof.web.exchange import Call, Exchange, Reply, Term
from coi_middleware.proof.web.findings import Findings, examine, habits_of
from coi_middleware.proof.web.learned import Learned
from coi_middleware.proof.web.list_ends import Habits
from coi_middleware.proof.web.pages import Page, read_pages
from coi_middleware.proof.web.requests import Listing, parameters_of, scope_of
from coi_middleware.search.boxes.reshaping import with_whole_bounds
from coi_middleware.search.boxes.terms import terms_of, widest
from coi_middleware.search.loop import OutOfQueries

Result = TypeVar("Result")
Steps = Generator[Call, Reply, Result]

_NO_MATCH = (404, 410)
_REFUSALS = (400, 416, 422)
_TRIES_WHILE_BLOCKED = 4
_RESERVE = 4


class Blocked(Exception):
    """The shop serves no rows any more."""


class Contradicted(Exception):
    """A row contradicts what the profile declares of these columns, so the plan must do without it."""

    def __init__(self, names: set[str]) -> None:
        super().__init__(names)
        self.names = names


class Fetcher:
    def __init__(
        self, plan: ApiPlan, learned: Learned, earlier: Sequence[Exchange], *, page_size: int, budget: int
    ) -> None:
        self.learned, self.exchanges = learned, list(earlier)
        self.size = page_size if plan.api.size else None
        """How many rows to ask for."""
        self.spent, self._budget = 0, budget
        self.reserve = min(budget // 6, _RESERVE)
        """So many requests are held back for the filters' tests, until the rest are spent."""
        self.refuses_fractions = False
        self.first_refusal: ApiError | None = None
        self._unseen = {
            field.name
            for field in plan.used
            if field.column.is_in_rows and not (field.column.nullable or field.column.missing)
        }
        self.replan(plan)

    def replan(self, plan: ApiPlan) -> None:
        self.plan, self.pages = plan, read_pages(plan, self.exchanges)
        self._answered = {page.call.identity: page for page in self.pages.all}
        self._habits: Habits | None = None
        self._findings: Findings | None = None

    def habits(self) -> Habits:
        """What the pages so far show of the shop."""
        if self._habits is None:
            self._habits = habits_of(self.pages, self.learned)
        return self._habits

    def findings(self) -> Findings:
        """What the checker makes of the pages so far. Raises Contradicted."""
        if self._findings is None:
            self._findings = examine(self.habits(), self.learned)
        if self._findings.incomplete_values:
            raise Contradicted(self._findings.incomplete_values)
        return self._findings

    @property
    def left(self) -> int:
        return self._budget - self.spent

    @property
    def can_page(self) -> bool:
        return bool(self.can_jump or self.plan.api.next)

    @property
    def can_jump(self) -> bool:
        """Whether a page can be asked for without those before it."""
        return bool(self.plan.api.page or self.plan.api.offset)

    def listing(self, box: Box, sort: View = ()) -> Listing:
        if self.refuses_fractions:
            box = with_whole_bounds(box, self.plan)
        return Listing(box, sort, self.size, scope_of(self.plan))

    def was_asked(self, listing: Listing, number: int = 0) -> bool:
        call = self.call_for(listing, number)
        return call is not None and call.identity in self._answered

    def first(self, listing: Listing) -> Steps[Page]:
        page = yield from self.fetch(listing, 0)
        assert page is not None
        if (
            page.reply.status in _REFUSALS
            and (whole := with_whole_bounds(listing.box, self.plan)) != listing.box
        ):
            return (yield from self.first(replace(listing, box=whole)))
        return page

    def fetch(self, listing: Listing, number: int) -> Steps[Page | None]:
        """None for a page that cannot be asked for. A page that was received before costs nothing."""
        call = self.call_for(listing, number)
        if call is None:
            return None
        page = self._answered.get(call.identity) or (yield from self._send(call))
        return page and self.pages.at(page.listing, page.number)

    def insist(self, page: Page) -> Steps[Page]:
        """Ask for a page that had no rows until it has some, or is known to have none. Raises Blocked."""
        while not (page.keys or page.reply.partial or page.reply.status in _REFUSALS):
            replies = self.pages.lists[page.listing][page.number]
            empties = self.habits().empties
            if empties.is_confirmed(replies):
                break
            # A shop that skips a reply now and then usually serves the next.
            is_worth_a_try = len(replies) == 1 and empties.skips_replies
            if not empties.is_followed_by_rows(replies[0]) and not is_worth_a_try:
                yield from self.see_rows()
            page = yield from self.repeat(page)
        return page

    def see_rows(self) -> Steps[None]:
        """Have the shop serve some rows, to show that it is not blocking us. Raises Blocked."""
        served = self.pages.with_rows()
        if not served:
            page = yield from self.first(widest(self.plan, self.size))
            if page.keys:
                return
        else:
            page = served[0]
        for _ in range(_TRIES_WHILE_BLOCKED):
            if page.reply.status is not None:
                break
            if (yield from self.repeat(page)).keys:
                return
        raise Blocked

    def call_for(self, listing: Listing, number: int) -> Call | None:
        api, link = self.plan.api, None
        terms = terms_of(listing, self.plan)
        if number and not self._reaches(listing, number):
            return None
        if api.page:
            terms.append(Term("", "page", api.first_page + number))
        elif api.offset:
            terms.append(Term("", "offset", number * self._stride(listing)))
        elif number:
            before = self.pages.at(listing, number - 1)
            if before is None or before.reply.next is None:
                return None
            if api.cursor:
                terms.append(Term("", "cursor", before.reply.next))
            else:
                link = str(before.reply.next)
        return Call(parameters_of(terms, api), link, tuple(terms))

    def _reaches(self, listing: Listing, number: int) -> bool:
        first, stride = self.pages.at(listing, 0), self._stride(listing)
        if first and first.keys and not self.plan.api.offset:
            stride = min(stride, len(first.keys))
        is_too_deep = number * stride >= (self.plan.api.max_depth or float("inf"))
        return self.can_page and not is_too_deep and bool(stride or not self.plan.api.offset)

    def _stride(self, listing: Listing) -> int:
        first = self.pages.at(listing, 0)
        return listing.size or (len(first.matching) if first else 0)

    def repeat(self, page: Page) -> Steps[Page]:
        attempts = len(self.pages.lists[page.listing][page.number])
        again = yield from self._send(replace(page.call, attempt=attempts))
        assert again is not None
        return again

    def _send(self, call: Call) -> Steps[Page | None]:
        if self.left <= self.reserve:
            raise OutOfQueries(f"all {self._budget} of max_queries were spent first")
        try:
            reply = yield call
        except ApiError as error:
            # The user's own request must be understood. One of ours may be refused, and we do without it.
            if error.status not in _NO_MATCH and not (error.status in _REFUSALS and self.exchanges):
                raise
            self.first_refusal = self.first_refusal or error
            reply = Reply([], status=error.status, received_at=time.time())
        self.spent += 1
        self.exchanges.append(Exchange(call, reply))
        page = self.pages.add(self.exchanges[-1])
        self._habits = self._findings = None
        if page is not None:
            self.refuses_fractions |= reply.status in _REFUSALS and page.number == 0 and _has_fraction(call)
            self._answered[call.identity] = page
            yield from self._check_fields(reply)
            if names := contradicted_by(page, self.plan):
                raise Contradicted(names)
        return page

    def _check_fields(self, reply: Reply) -> Steps[None]:
        """A field that no row has is more likely misspelt than empty."""
        if not self._unseen or len(reply.rows) == len(reply.sponsored):
            return
        self._unseen -= {name for _, one in self.exchanges for row in one.rows for name in row}
        unseen, self._unseen = self._unseen, set()
        if unseen:
            other = yield from self.first(widest(self.plan, self.size))
            unseen -= {name for row in other.reply.rows for name in row}
        for field in self.plan.used:
            if field.name in unseen:
                advice = "" if field.is_key else ", or declare nullable = true if whole pages lack it"
                raise ApiError(
                    f"no row has the field {field.column.path or field.name!r}; "
                    f"check the name or `path` of the column {field.name}{advice}"
                )


def _has_fraction(call: Call) -> bool:
    values = [one for term in call.terms for one in (term.value if term.key == "between" else [term.value])]
    return any(isinstance(value, float) for value in values)
