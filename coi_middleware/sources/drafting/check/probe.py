"""Sending the trials' requests, and remembering the rows that came back."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from coi_middleware.errors import ApiError
from coi_middleware.profile import Api
from coi_middleware.profile.parameters import Parameters, leaves, merged
from coi_middleware.profile.templates import fill
from coi_middleware.proof.question.fields import Field, fields_of
from coi_middleware.proof.web.exchange import Call, Reply
from coi_middleware.sources.drafting.check.findings import RefusedError

Row = dict[str, Any]
"""Each column's value, as `Field.read` gives it. A field that is absent is left out."""

MARKS = "(marks)"
"""The start of the names of the columns that the check adds, to see what might flag an advertisement."""
_OF_THE_CLIENT = (401, 429)
_ATTEMPTS = 4


class BlockedError(Exception):
    """The shop has stopped serving the rows that it served at first."""


@dataclass
class SampledPage:
    """The rows of one reply, or of several pages of one list, without the flagged advertisements."""

    parameters: Parameters
    rows: dict[Any, Row] = field(default_factory=dict)
    """By key, in the order served."""
    length: int = 0
    """How many rows were served, with the flagged advertisements and the repeats."""
    total: int | None = None
    next: Any = None
    is_partial: bool = False
    is_whole: bool = False
    """As far as can be told, the list has no other row."""


class Probe:
    def __init__(self, api: Api, key: str, size: int, send: Callable[[Call], Reply]) -> None:
        """Sends the first request. Its errors are raised, since nothing can be tried without it."""
        self.api, self.size, self._send = api, size, send
        self.fields = [one for one in fields_of(api.columns, key) if not one.name.startswith(MARKS)]
        self._key = next(one for one in self.fields if one.is_key)
        self.base = _path_values(api, self.fields)
        self.requests = self.empty_by_chance = self.flagged = 0
        self.not_found: set[str] = set()
        """What status 404 was the reply to."""
        self.known: dict[Any, Row] = {}
        """The rows of the table that were seen, by key."""
        self.changed: dict[Any, str] = {}
        """The rows that came back with two values, each with the column."""
        self.intruders: set[Any] = set()
        """The rows that a list held whatever its filters."""
        self.rotating: list[Row] = []
        """The rows that were gone when their page was asked for again."""
        self.unreadable: dict[str, str] = {}
        """The columns with a value that cannot be read, each with the cause. It counts as no value."""
        self.faulty: set[str] = set()
        """The columns with a filter that is ignored or refused."""
        self.inexact: set[str] = set()
        """The columns with a filter that was not seen to work."""
        self.other_values: set[str] = set()
        """The columns whose filter compares another value than the one shown."""
        self.pages: list[SampledPage] = []
        self.drops_rows = False
        self._last_rows: list[Row] = []
        self._copies = 0
        self.first = self._first_page()
        self.longest = len(self.first.rows)
        """The most rows that one list was seen to have, over all of its pages."""

    def ask(self, parameters: Parameters, *, size: int | None = None, are_known: bool = True) -> SampledPage:
        """A list's first page. With `are_known` false, its rows may be of another table."""
        usual = {}
        if self.api.page:
            usual = fill(self.api.page, self.api.first_page)
        call = Call(self.combined(self._sized(size), usual, parameters))
        reply = self._reply(call)
        page = self._page(parameters, reply)
        if self.intruders and page.rows:
            # Unflagged advertisements differ from one reply to the next, and matches do not.
            again = self._page(parameters, self._reply(call)).rows
            self.rotating += [row for key, row in page.rows.items() if key not in again]
            page.rows = {key: row for key, row in page.rows.items() if key in again}
        if are_known:
            self._remember(page)
        page.is_whole = self._ends_list(page, page)
        return page

    def following(self, page: SampledPage, number: int, size: int | None = None) -> SampledPage | None:
        """The page after this one, which is a list's `number`-th. None if it cannot be asked for."""
        api, link = self.api, None
        if api.page:
            place = fill(api.page, api.first_page + number)
        elif api.offset:
            place = fill(api.offset, number * (size or self._stride()))
        elif page.next is None:
            return None
        elif api.cursor:
            place = fill(api.cursor, page.next)
        else:
            place, link = {}, str(page.next)
        parameters = self.combined(self._sized(size), page.parameters, place)
        if api.cursor and api.cursor_alone:
            parameters = place
        later = self._page(page.parameters, self._reply(Call(parameters, link), is_later_page=True))
        self._remember(later)
        return later

    def listed(self, parameters: Parameters, most_pages: int = 2) -> SampledPage:
        """A list's first pages as one, if that seems enough to reach its end."""
        page = whole = self.ask(parameters)
        for number in range(1, most_pages):
            if whole.is_whole or self.intruders or (whole.total or 0) > most_pages * self.first.length:
                break
            try:
                later = self.following(page, number)
            except RefusedError:
                break
            if later is None or later.is_partial or later.rows.keys() & whole.rows.keys():
                break  # Pages that repeat a row may skip another.
            page = later
            whole = SampledPage(parameters, whole.rows | page.rows, whole.length + page.length, whole.total)
            whole.is_whole = self._ends_list(whole, page)
        return whole

    def combined(self, *parts: Parameters) -> Parameters:
        parameters: Parameters = {}
        for part in parts:
            parameters = merged(parameters, part, self.api.join)
        return parameters

    def witnesses(self) -> dict[Any, Row]:
        """The known rows that a whole list must hold, if they pass its filter."""
        doubtful = self.intruders | self.changed.keys()
        return {key: row for key, row in self.known.items() if key not in doubtful}

    def values(self, field: Field, rows: Iterable[Row] | None = None) -> list[Any]:
        """A column's distinct values in order, by default those of every witness."""
        if rows is None:
            rows = self.witnesses().values()
        return sorted({row[field.name] for row in rows if row.get(field.name) is not None})

    def is_unfiltered(self, page: SampledPage) -> bool:
        """Whether this is the first page again, but for a few advertisements."""
        shared = len(page.rows.keys() & self.first.rows.keys())
        return page.total == self.first.total and 4 * shared >= 3 * max(len(page.rows), len(self.first.rows))

    def _ends_list(self, whole: SampledPage, last: SampledPage) -> bool:
        if last.is_partial or (self.api.next and last.next is not None and last.rows):
            return False
        if 3 * len(whole.rows) >= 2 * self.longest:
            return False  # Paging may end at a depth, and the total with it.
        if whole.total is not None and whole.total <= len(whole.rows) and last.length < self.first.length:
            return True
        if self.drops_rows:
            return 3 * len(last.rows) <= len(self.first.rows)
        return 3 * len(last.rows) < 2 * len(self.first.rows)

    def _sized(self, size: int | None) -> Parameters:
        if not self.api.size:
            return self.base
        return self.base | fill(self.api.size, size or self.size)

    def _stride(self) -> int:
        if self.api.size and self.drops_rows:
            return self.size
        return min(len(self.first.rows), self.size) if self.api.size else len(self.first.rows)

    def _first_page(self) -> SampledPage:
        usual = fill(self.api.page, self.api.first_page) if self.api.page else {}
        self._first_call = Call(self.combined(self._sized(None), usual))
        reply = self._served_again()
        if reply is None:
            raise ApiError(
                f"the API lists no row, in {_ATTEMPTS} attempts, so nothing can be tried; either it blocks "
                "this client with empty replies, or `params` needs a broader search"
            )
        page = self._page({}, reply)
        self._remember(page)
        return page

    def _served_again(self) -> Reply | None:
        for attempt in range(_ATTEMPTS):
            self.requests += 1
            reply = self._send(self._first_call)
            if reply.rows:
                self.empty_by_chance += attempt
                return reply
        return None

    def _reply(self, call: Call, *, is_later_page: bool = False) -> Reply:
        """A reply with no rows is believed only when it comes twice, with rows served in between."""
        reply = self._sent(call, is_later_page)
        self._note_copies(reply)
        if reply.rows or reply.status:
            return reply
        empty = 1
        while empty < 2 + bool(self.empty_by_chance):
            if self._served_again() is None:
                raise BlockedError(self.requests - _ATTEMPTS - 1)
            reply = self._sent(call, is_later_page)
            if reply.rows:
                self.empty_by_chance += empty
                break
            empty += 1
        return reply

    def _note_copies(self, reply: Reply) -> None:
        """A blocked client may get a copy of the last reply, whatever it asks."""
        self._copies = self._copies + 1 if reply.rows and reply.rows == self._last_rows else 0
        self._last_rows = reply.rows
        if self._copies == 1 and not self._has_first_rows(reply):
            usual = self._served_again()
            if usual and usual.rows == reply.rows:
                raise BlockedError(self.requests - 2)

    def _has_first_rows(self, reply: Reply) -> bool:
        keys = {
            self._key.read(row.get(self._key.name))
            for at, row in enumerate(reply.rows)
            if at not in reply.sponsored
        }
        return 2 * len(keys & self.first.rows.keys()) > len(self.first.rows)

    def _sent(self, call: Call, is_later_page: bool) -> Reply:
        self.requests += 1
        try:
            return self._send(call)
        except ApiError as error:
            if error.status in _OF_THE_CLIENT:
                raise
            if error.status != 404:
                # A GraphQL error, a rule of robots.txt or a crash may concern this request alone.
                if error.status not in (400, 422) and self._served_again() is None:
                    raise
                raise RefusedError(str(error), error.status) from None
        self.not_found.add("a page past the end" if is_later_page else "a search with no match")
        return Reply([], status=404)

    def _page(self, parameters: Parameters, reply: Reply) -> SampledPage:
        page = SampledPage(parameters, {}, len(reply.rows), reply.total, reply.next, reply.partial)
        self.flagged += len(reply.sponsored)
        shown = [one for one in self.fields if one.column.is_in_rows]
        for place, served in enumerate(reply.rows):
            if place not in reply.sponsored:
                values = {one.name: self._read(one, served) for one in shown}
                row = {name: values.get(name, value) for name, value in served.items()}
                page.rows.setdefault(values[self._key.name], row)
        return page

    def _read(self, field: Field, served: Row) -> Any:
        try:
            return field.read(served.get(field.name))
        except ApiError as error:
            if field.is_key:
                raise
            self.unreadable.setdefault(field.name, str(error))
            return None

    def _replaces_default(self, parameters: Parameters) -> bool:
        """Another category, or another phrase, lists rows that the usual request does not."""
        defaults = dict(leaves(self.api.params | self.base))
        return any(
            name in defaults and name not in self.api.join and not isinstance(value, list)
            for name, value in leaves(parameters)
            if name in self._filter_names and value != defaults.get(name)
        )

    @property
    def _filter_names(self) -> set[str]:
        templates = [template for one in self.fields for _, template in one.column.filters()]
        return {name for template in templates for name, _ in leaves(template)}

    def _remember(self, page: SampledPage) -> None:
        if self._replaces_default(page.parameters):
            return
        self.pages.append(page)
        filtered = [one.name for one in self.fields if any(one.column.filters())]
        for key, row in page.rows.items():
            earlier = self.known.get(key, row)
            for name in filtered:
                if earlier.get(name) != row.get(name):
                    self.changed[key] = name
            self.known[key] = row


def _path_values(api: Api, fields: list[Field]) -> Parameters:
    """A URL such as /c/{category}/ with no default needs a value, and the first of `values` serves."""
    parameters: Parameters = {}
    for one in fields:
        if one.column.equals and one.column.values:
            for name, value in fill(one.column.equals, one.column.values[0]).items():
                if name not in api.params and (f"{{{name}}}" in api.url or f"{{+{name}}}" in api.url):
                    parameters[name] = value
    return parameters
