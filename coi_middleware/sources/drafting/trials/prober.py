"""Sending trial requests within a budget, and keeping what they showed."""

from __future__ import annotations

import json
import re
from collections.abc import Container, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from pydantic import ValidationError

from coi_middleware.errors import ApiError
from coi_middleware.profile import Api
from coi_middleware.profile.parameters import SLOT, VARIABLE, Parameters, leaves, merged, texts
from coi_middleware.proof.web.exchange import Call, Reply
from coi_middleware.sources.drafting.structure.column import NUMBERS, SampledColumn
from coi_middleware.sources.drafting.structure.html_facts import COUNT
from coi_middleware.sources.drafting.structure.listing import DraftedRows
from coi_middleware.sources.drafting.trials.hints import Hints
from coi_middleware.sources.secrets import is_secret_name
from coi_middleware.sources.web.client import Client
from coi_middleware.sources.web.page import HttpPage
from coi_middleware.sources.web.readers.no_rows import BLOCKED
from coi_middleware.sources.web.replies import ReplyReader


class TrialsStopped(Exception):
    """No more trials can be made. The message says why."""


@dataclass(frozen=True)
class Seen:
    """A reply, without its advertisements."""

    page: HttpPage
    rows: list[dict[str, Any]]
    keys: list[Any]
    total: int | None
    advertisements: list[dict[str, Any]]

    def numbers(self, column: str) -> list[float]:
        return [row[column] for row in self.rows if type(row.get(column)) in (int, float)]


class Prober:
    def __init__(
        self, transport: Mapping[str, Any], listing: DraftedRows, page: HttpPage, client: Client | None
    ) -> None:
        self.listing, self.hints, self._client = listing, Hints(), client
        listing.has_full_names &= "graphql" not in transport
        self.api: dict[str, Any] = {key: value for key, value in transport.items() if key != "params"}
        """The table's keys that were found so far, but for `params` and those that say how rows are read."""
        self.params: Parameters = dict(transport.get("params", {}))
        """What is sent with every trial."""
        self.abilities: dict[str, dict[str, Any]] = {}
        """By column, its filters and sorts. A column that the rows do not show is here with its type."""
        self.worked: list[str] = []
        """The spellings that worked."""
        self.notes: list[str] = []
        self.requests = self.budget = 0
        self.seen: list[Seen] = []
        self.bounded: list[tuple[Seen, float, float]] = []
        """The replies that a filter on the price was seen to narrow, each with its two bounds."""
        self._replies: dict[str, Seen | None] = {}
        self._reader = self._new_reader()
        self.first = self.read(page)
        """The first page of the whole list, with which trials are compared."""

    def ask(self, parameters: Parameters, link: str | None = None, attempt: int = 0) -> Seen | None:
        """None if the source refuses the request, or sends something other than the list."""
        parameters = merged(self.params, parameters, self.api.get("join", {}))
        identity = json.dumps([parameters, link, attempt], sort_keys=True)
        if identity not in self._replies:
            self._replies[identity] = None
            try:
                page = self.fetch(parameters, link)
                self.listing.learn(page)
                if self.listing.mend_key():
                    self.revise()
                self._replies[identity] = self.read(page)
            except ApiError as error:
                if error.status == 404:  # Some sources say in this way that nothing matches.
                    self._replies[identity] = Seen(self.first.page, [], [], None, [])
        return self._replies[identity]

    @contextmanager
    def viewing(self, parameters: Parameters) -> Iterator[None]:
        """Within the block, trials carry these parameters too, and are compared with that first page."""
        usual = self.params, self.first
        self.first = self.ask(parameters) or self.first
        self.params = merged(self.params, parameters, {})
        try:
            yield
        finally:
            self.params, self.first = usual

    def fetch(self, parameters: Parameters, link: str | None = None, **keys: Any) -> HttpPage:
        if self._client is None or self.requests >= self.budget:
            raise TrialsStopped(f"stopped after {self.requests} requests; --max-requests allows more")
        self.requests += 1
        url, defaults = self.place(parameters.keys() | (self.used_names() & {"page"}))
        # Only in `params` is a variable filled in, or a key added to a link.
        secret = {name: value for name, value in self.params.items() if _is_secret(name, value)}
        keys = self.api | {"url": url, "params": defaults | secret, "retries": 1} | keys
        sent = {name: value for name, value in parameters.items() if secret.get(name) != value}
        try:
            return self._client.with_api(self._validated(keys)).fetch_page(Call(sent, link))
        except ApiError as error:
            if error.status in (401, 429) or BLOCKED in str(error):
                raise TrialsStopped(f"stopped trying, as {error}") from None
            if "robots.txt" in str(error) and not any("robots.txt" in note for note in self.notes):
                self.notes.append(f"some requests were not tried: {error}")
            raise

    def read(self, page: HttpPage) -> Seen:
        reply = self._reader.read(page)
        if any(isinstance(value, dict) for row in _own_rows(reply) for value in row.values()):
            # It holds what the earlier pages did not, such as a price on sale.
            self.revise()
            reply = self._reader.read(page)
        self.seen.append(self._seen_in(page, reply))
        return self.seen[-1]

    def _seen_in(self, page: HttpPage, reply: Reply) -> Seen:
        rows, key = _own_rows(reply), self.listing.key.name
        flagged = [reply.rows[place] for place in reply.sponsored]
        return Seen(page, rows, [repr(row.get(key)) for row in rows], reply.total, flagged)

    def revise(self) -> None:
        """Find the columns again. Replies are compared with each other, so the earlier ones are read anew."""
        self.listing.revise()
        earlier, self._reader = self._read_by, self._new_reader()
        for seen in self.seen if earlier != self._read_by else ():
            with suppress(ApiError):
                again = self._seen_in(seen.page, self._reader.read(seen.page))
                seen.rows[:], seen.keys[:] = again.rows, again.keys
                seen.advertisements[:] = again.advertisements

    def keep_marked_rows(self) -> None:
        """Read the rows that seemed to be advertisements as part of the list from now on."""
        self.listing.heeds_flag = False
        self.revise()
        self._replies.clear()
        self.first = self.read(self.first.page)

    def find_total(self) -> None:
        """Declare the first place from which the first page's total is read as it should be."""
        keys, page = self.listing.layout.keys, self.first.page
        for place, number in self.listing.layout.totals(page) if "total" not in keys else ():
            keys["total"] = place
            with suppress(ApiError):
                if self._new_reader().read(page).total == number:
                    self._reader = self._new_reader()
                    self.first = self.read(page)
                    return
            del keys["total"]

    def mend_total(self) -> None:
        """Under a filter, "3000 products" may become "490 of 3000 products", and the total is 490."""
        keys, narrowed = self.listing.layout.keys, [seen for seen, _, _ in self.bounded]
        stated = keys.get("total")
        if not isinstance(stated, dict) or {seen.total for seen in narrowed} != {self.first.total}:
            return
        if "path" not in stated or not self.first.total:
            return
        keys["total"] = stated | {"pattern": COUNT}
        with suppress(ApiError):
            reader = self._new_reader()
            whole, *parts = (reader.read(seen.page).total or 0 for seen in (self.first, *narrowed))
            pairs = zip(narrowed, parts, strict=True)
            if whole == self.first.total and all(len(seen.rows) <= part < whole for seen, part in pairs):
                self._reader = reader
                self._replies.clear()
                return
        keys["total"] = stated

    def _new_reader(self) -> ReplyReader:
        api = self._validated({"url": "http://draft"})
        self._read_by = api.columns
        return ReplyReader(api)

    def _validated(self, keys: Mapping[str, Any]) -> Api:
        return Api.model_validate(self.listing.keys() | dict(keys))

    def place(self, used: Container[str]) -> tuple[str, Parameters]:
        """The URL with a place for each of these parameters that belongs in the path, and their defaults."""
        segments = {name: one for name, one in self.hints.segments.items() if name in used}
        if not segments:
            return self.api["url"], {}
        url = urlsplit(self.api["url"])
        path = url.path.split("/")
        for _, one in sorted(segments.items(), key=lambda one: (one[1][:2], one[0] == "page"), reverse=True):
            path[one.start : one.end] = [one.text]
        return url._replace(path="/".join(path)).geturl(), {
            name: one.default for name, one in segments.items()
        }

    def declare(self, column: str, **abilities: Any) -> bool:
        """False if a profile cannot have them beside those declared before."""
        before = self.abilities.get(column, {})
        self.abilities[column] = before | {key: short(value) for key, value in abilities.items()}
        try:
            Api.model_validate(self.declared() | {"params": self.params})
        except ValidationError:
            self.abilities[column] = before
            return False
        return True

    def add_join(self, join: Mapping[str, str]) -> None:
        if join:
            self.api["join"] = self.api.get("join", {}) | dict(join)

    def declared(self) -> dict[str, Any]:
        """The table's keys, but for `params`."""
        keys = self.api | self.listing.keys()
        for name, abilities in self.abilities.items():
            if name in keys["columns"] or "type" in abilities:
                keys["columns"][name] = keys["columns"].get(name, {}) | abilities
        return keys

    def used_names(self) -> set[str]:
        """The dotted names of the parameters that something declared sets."""
        templates = [self.api.get(key) for key in ("size", "page", "offset", "cursor")]
        for abilities in self.abilities.values():
            templates += [value for key, value in abilities.items() if key != "type"]
            templates += [band["params"] for band in abilities.get("bands", ())]
        names = {template for template in templates if isinstance(template, str)}
        return names | {name for one in templates if isinstance(one, Mapping) for name, _ in leaves(one)}

    def numeric_columns(self) -> list[SampledColumn]:
        """The price first, and then the other amounts."""
        columns = [
            one for one in self.listing.usable() if one.type in NUMBERS and one is not self.listing.key
        ]
        columns = [one for one in columns if not re.search(r"(^|_)id$|Id$", one.name) and one.values]
        return sorted(columns, key=lambda one: (one.name != "price", one.type != "float"))


def short(template: Any) -> Any:
    """A parameter whose whole value is the slot is written as its name."""
    is_bare = isinstance(template, Mapping) and list(template.values()) == [SLOT]
    return next(iter(template)) if is_bare else template


def _own_rows(reply: Reply) -> list[dict[str, Any]]:
    return [row for place, row in enumerate(reply.rows) if place not in reply.sponsored]


def _is_secret(name: str, value: Any) -> bool:
    return is_secret_name(name) or any(VARIABLE.search(text) for text in texts(value))
