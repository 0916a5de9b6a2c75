"""The steps of one statement's audit. Each sends its requests once, and is judged from the recording."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from typing import Any, Protocol

import httpx

from coi_middleware.auditing.live.recorder import OtherRequest, Recorder
from coi_middleware.errors import ApiError
from coi_middleware.profile import Api, Source
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.web.exchange import Call, Exchange, Reply
from coi_middleware.proof.web.pages import Page, read_pages
from coi_middleware.proof.web.requests import Listing
from coi_middleware.search.boxes.fetcher import Blocked, Fetcher
from coi_middleware.search.loop import Calls, OutOfQueries
from coi_middleware.sources.web.answer import fetcher_for
from coi_middleware.sources.web.client import Client
from coi_middleware.sources.web.link_masks import LinkMasks

BLOCKED = "the source stopped serving results, which looks like a block"
_NEVER_SERVED = "the source served no results, so either it blocks us or nothing matches the statement"
_SPARE_REQUESTS = 12
"""For asking again where a reply is empty."""
_TOO_DEEP = 500
"""A shop may fail on a page that lies deeper than its search engine goes."""


class NextPage(Protocol):
    def __call__(self, pages: Sequence[Page], *, can_jump: bool) -> int | None: ...


class ShopChannel:
    """The way to one table."""

    def __init__(self, api: Api | None, http: httpx.Client | None) -> None:
        """`api` is the user's own, with its secrets. A replay has none."""
        self.client = None if api is None else Client(api, http)
        self._masks = None if api is None or api.cursor else LinkMasks(api)
        self.served: Call | None = None
        """The latest request that got rows."""

    def request_of(self, call: Call) -> Any:
        return asdict(call)

    def send(self, call: Call) -> dict[str, Any]:
        assert self.client is not None
        try:
            if self._masks is None:
                return asdict(self.client.send(call))
            self._masks.note(call)
            if call.link:
                if (link := self._masks.reveal(call.link)) is None:
                    raise OtherRequest
                call = replace(call, link=link)
            reply = self.client.send(call)
            return asdict(reply) | {"next": self._masks.hide(reply.next)}
        except ApiError as error:
            return {"error": str(error), "status": error.status}

    def reply_of(self, stored: dict[str, Any]) -> Reply:
        if "error" in stored:
            raise ApiError(stored["error"], stored["status"])
        return Reply(**stored)


class AuditSteps:
    def __init__(self, plan: ApiPlan, source: Source, channel: ShopChannel, recorder: Recorder) -> None:
        # These steps prove nothing, so they can do without what the profile declares of the values.
        self.plan = ApiPlan(plan.statement, frozenset(plan.api.columns))
        self._source, self._channel, self._recorder = source, channel, recorder
        self._has_had_rows = False
        self.received: list[Exchange] = []
        """Of all the steps so far."""

    def fetcher(self, budget: int = 0) -> Fetcher:
        return fetcher_for(self.plan, self._source, budget=budget)

    def exchanges(self, purpose: str, work: Callable[[], Calls[object]]) -> list[Exchange]:
        """The work is done only if the statement is not finished yet. Raises Stopped for a block."""
        is_blocked = False
        if not self._recorder.is_done:
            try:
                self._recorder.run(purpose, self._channel, work())
            except OutOfQueries:
                pass  # The pages so far are judged as they are.
            except Blocked:
                is_blocked = True
        exchanges = [_exchange(one.request, one.reply) for one in self._recorder.recorded(purpose)]
        self.received += exchanges
        for call, reply in exchanges:
            if len(reply.rows) > len(reply.sponsored):
                self._has_had_rows, self._channel.served = True, call
        if is_blocked:
            self.stop_if_blocked()
        return exchanges

    def pages(
        self,
        purpose: str,
        listing: Listing,
        most: int = 1,
        is_enough: Callable[[list[Page]], bool] | None = None,
    ) -> list[Page]:
        """Up to `most` pages of a list, in their order. What each is a page of is read from its request."""
        fetcher = self.fetcher(most + _SPARE_REQUESTS)
        exchanges = self.exchanges(purpose, lambda: _walk(fetcher, listing, most, is_enough or bool))
        return self._pages_of(listing, exchanges)

    def chosen_pages(self, purpose: str, listing: Listing, most: int, choose: NextPage) -> list[Page]:
        """The first page, and those that `choose` asks for given the ones so far, in their order."""
        fetcher = self.fetcher(most + _SPARE_REQUESTS)
        return self._pages_of(listing, self.exchanges(purpose, lambda: _hop(fetcher, listing, most, choose)))

    def _pages_of(self, listing: Listing, exchanges: list[Exchange]) -> list[Page]:
        received = read_pages(self.plan, exchanges)
        for sent in reversed(received.lists):  # A bound that was refused is sent again as a whole number.
            if (sent.sort, sent.scope) == (listing.sort, listing.scope) and _same_rows(sent, listing):
                return [
                    page
                    for number in sorted(received.lists[sent])
                    if (page := received.at(sent, number)) is not None
                ]
        return []

    def stop_if_blocked(self) -> None:
        """A list that is simply empty is told from a block by asking again for one that had rows."""
        recorder, served = self._recorder, self._channel.served
        if recorder.is_done:
            return
        if served is None:
            raise recorder.give_up(_NEVER_SERVED)
        if self._has_had_rows or not recorder.run("control", self._channel, _asking(served)).rows:
            raise recorder.give_up(BLOCKED)


def _same_rows(sent: Listing, wanted: Listing) -> bool:
    """A coarse filter is only sure of its steps, so the range that was sent may be a little narrower."""
    return sent.box.bounds.keys() == wanted.box.bounds.keys()


def _exchange(request: Any, reply: dict[str, Any]) -> Exchange:
    if "error" in reply:
        reply = {"rows": [], "status": reply["status"]}
    return Exchange.from_json({"request": request, "reply": reply})


def _asking(call: Call) -> Calls[Reply]:
    reply: Reply = yield call
    return reply


def _hop(fetcher: Fetcher, listing: Listing, most: int, choose: NextPage) -> Calls[None]:
    pages = [(yield from fetcher.insist((yield from fetcher.first(listing))))]
    while len(pages) < most and (number := choose(pages, can_jump=fetcher.can_jump)) is not None:
        try:
            page = yield from fetcher.fetch(pages[0].listing, number)
        except ApiError as error:
            if error.status != _TOO_DEEP:
                raise
            return
        if page is None:
            return
        pages = sorted([*pages, (yield from fetcher.insist(page))], key=lambda one: one.number)


def _walk(
    fetcher: Fetcher, listing: Listing, most: int, is_enough: Callable[[list[Page]], bool]
) -> Calls[None]:
    """From both ends in turn where the total says which page is the last, and otherwise from the front."""
    first = yield from fetcher.insist((yield from fetcher.first(listing)))
    pages, total = [first], first.total
    numbers = list(range(1, most))
    if total is not None and first.keys:
        last = (total - 1) // min(listing.size or total, len(first.keys))
        numbers = numbers[:last]
        if fetcher.can_jump and last > 3:
            both_ends = (number for step in range(1, most) for number in (step, last + 1 - step))
            numbers = [number for number in dict.fromkeys(both_ends) if 0 < number <= last][: most - 1]
    for number in numbers if first.keys else ():
        if is_enough(pages):
            return
        page = yield from fetcher.fetch(first.listing, number)
        is_past_end = page is None or not page.matching - {key for one in pages for key in one.keys}
        if is_past_end and total is None:
            return
        if page is not None:
            pages = sorted([*pages, page], key=lambda one: one.number)
