"""The backend: a request of the search becomes a call, and the call's reply becomes a listing."""

from __future__ import annotations

import math
from collections.abc import Generator, Hashable
from dataclasses import replace
from typing import Any

from coi_middleware.errors import ApiError
from coi_middleware.profile import Source
from coi_middleware.profile.parameters import merged
from coi_middleware.profile.templates import fill
from coi_middleware.proof.boxes.box import Box, View
from coi_middleware.proof.question.plan import ApiPlan, Record
from coi_middleware.proof.rows import Row
from coi_middleware.proof.web.exchange import Call, Reply
from coi_middleware.search.boxes.listing import Listing, Offers
from coi_middleware.search.boxes.samples import view_of
from coi_middleware.search.seams import OutOfQueries, Request
from coi_middleware.sources.web import compose

DEFAULT_PAGE_SIZE = 50
DEFAULT_QUERIES = 200
_PAST_THE_END = (400, 404, 416, 422)


class ApiLister:
    def __init__(self, plan: ApiPlan, source: Source) -> None:
        self._plan, self._api = plan, plan.api
        api = plan.api
        self.offers = Offers(
            page_size=(source.page_size or DEFAULT_PAGE_SIZE) if api.size else None,
            paging=bool(api.page or api.offset or api.next),
            totals=bool(api.total),
            sizes=bool(api.size),
            jumps=bool(api.page or api.offset),
            max_depth=api.max_depth,
            phrase=bool(plan.phrases),
        )
        self._most = min(source.max_queries or DEFAULT_QUERIES, source.quota or math.inf)
        self.exchanges: dict[str, tuple[Call, Reply]] = {}
        """Each call that was answered, in the order sent."""
        self._next: dict[Request[Box], Any] = {}
        self._rows: dict[Record, Row | None] = {}
        self._key = next(index for index, field in enumerate(plan.fields) if field.is_key)
        self._unseen = {
            field.name
            for field in plan.used
            if not (field.column.phrase or field.column.nullable or field.column.missing)
        }

    @property
    def budget(self) -> int:
        return int(self._most - len(self.exchanges))

    def offered_part(self, view: View) -> View:
        return compose.offered_part(view, self._plan.axes, self._api)

    def fetch(self, request: Request[Box]) -> Generator[Call, Reply, Listing]:
        call = self.call_for(request)
        if call is None:
            return Listing(request, [], [], [], partial=True)
        reply = yield from self._send(call, is_later_page=request.skip > 0)
        yield from self._check_fields(reply)
        if reply.next is not None:
            # Where no size was asked for, the page's own length is the stride of the pages after it.
            for size in {request.size, request.size or len(reply.rows)}:
                self._next[replace(request, size=size, skip=request.skip + (size or 0))] = reply.next
        records = [self._record(row) for row in reply.rows]
        is_of_statement = bool(request.regions) or not self._plan.phrases
        return Listing(
            request,
            slots=[record[self._key] for record in records],
            points=[record[: len(self._plan.axes)] for record in records],
            rows=self._passing(records) if is_of_statement else [],
            total=reply.total,
            partial=reply.partial,
            has_next=reply.next is not None,
        )

    def call_for(self, request: Request[Box]) -> Call | None:
        """None for a page to which no link is known."""
        api, plan = self._api, self._plan
        parts = [compose.sort_parameters(view_of(request), plan.axes, api)]
        for box in request.regions:
            parts[:0] = [fill(field.column.phrase or "", text) for field, text in plan.phrases.items()]
            parts.insert(-1, compose.filter_parameters(box, plan.axes, api))
        if api.size and request.size:
            parts.append(fill(api.size, request.size))
        if api.page:
            parts.append(fill(api.page, api.first_page + request.skip // (request.size or 1)))
        elif api.offset:
            parts.append(fill(api.offset, request.skip))
        following = self._next.get(request) if request.skip and api.next else None
        if request.skip and api.next and following is None:
            return None
        if following is not None and api.cursor:
            parts.append(fill(api.cursor, following))
        parameters: dict[str, Any] = {}
        for part in parts:
            parameters = merged(parameters, part, api.join)
        return Call(parameters, None if following is None or api.cursor else str(following))

    def _send(self, call: Call, *, is_later_page: bool = False) -> Generator[Call, Reply, Reply]:
        identity = call.identity
        if identity not in self.exchanges:
            if self.budget <= 0:
                raise OutOfQueries(f"all {len(self.exchanges)} of max_queries were spent first")
            try:
                reply = yield call
            except ApiError as error:
                # Many APIs refuse a page that lies past their depth.
                if not is_later_page or error.status not in _PAST_THE_END:
                    raise
                reply = Reply([], partial=True)
            self.exchanges[identity] = (call, reply)
        return self.exchanges[identity][1]

    def _check_fields(self, reply: Reply) -> Generator[Call, Reply, None]:
        """A field that no row has is more likely misspelt than empty."""
        self._unseen -= {name for row in reply.rows for name in row} if self._unseen else set()
        if not (self._unseen and reply.rows):
            return
        other = yield from self._send(self.call_for(Request((), self.offers.page_size)) or Call())
        self._unseen -= {name for row in other.rows for name in row}
        for field in self._plan.used:
            if field.name in self._unseen:
                advice = "" if field.is_key else ", or declare nullable = true if whole pages lack it"
                raise ApiError(
                    f"no row has the field {field.column.path or field.name!r}; "
                    f"check the name or `path` of the column {field.name}{advice}"
                )

    def _record(self, row: dict[str, Any]) -> Record:
        phrases = self._plan.phrases
        return tuple(
            phrases.get(field) if field.column.phrase else field.read(row.get(field.name))
            for field in self._plan.fields
        )

    def _passing(self, records: list[Record]) -> list[Row]:
        new = list(dict.fromkeys(record for record in records if record not in self._rows))
        for record, rank in zip(new, self._plan.ranks(new), strict=True):
            point = record[: len(self._plan.axes)]
            self._rows[record] = None if rank is None else Row(record, record[self._key], rank, point)
        distinct: dict[Hashable, Row] = {}
        for row in map(self._rows.get, records):
            if row is not None:
                distinct.setdefault(row.identity, row)
        return list(distinct.values())
