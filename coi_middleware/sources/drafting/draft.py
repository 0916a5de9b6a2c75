"""Drafting a shop's profile: read the user's search, find its rows, and try what it can be asked."""

from __future__ import annotations

import os
import tomllib
from collections.abc import Callable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import httpx

from coi_middleware.errors import ApiError, ArgumentError, ProfileError
from coi_middleware.files.atomic import write_atomically
from coi_middleware.files.text import read_text
from coi_middleware.profile import Profile, as_profile
from coi_middleware.profile.parameters import leaves, map_texts, template_of
from coi_middleware.sources.drafting import summary
from coi_middleware.sources.drafting.draft_text import draft_text
from coi_middleware.sources.drafting.first_page import fetch_first_page, open_client
from coi_middleware.sources.drafting.inputs.search import Search
from coi_middleware.sources.drafting.inputs.source import UNKNOWN_URL, add_headers, read_source, saved_page
from coi_middleware.sources.drafting.presets import draft_preset
from coi_middleware.sources.drafting.spellings import has_part
from coi_middleware.sources.drafting.structure.layout import find_layout
from coi_middleware.sources.drafting.structure.listing import DraftedRows
from coi_middleware.sources.drafting.trials import graphql
from coi_middleware.sources.drafting.trials.hints import added_bounds, given_in, hints_of_request
from coi_middleware.sources.drafting.trials.own_parameters import declare_untried, parameters_of
from coi_middleware.sources.drafting.trials.prober import Prober
from coi_middleware.sources.drafting.trials.run import run_trials
from coi_middleware.sources.drafting.variables import take_out_secrets
from coi_middleware.sources.web.readers.json_values import parse_json

MAX_REQUESTS = 60
_MAX_QUERY_BYTES = 1_000_000


@dataclass(frozen=True)
class Draft:
    """A profile that `draft_profile` worked out, and what it learned on the way."""

    text: str
    """The profile, as TOML."""
    rows: list[dict[str, Any]]
    """The first page, as the profile reads it."""
    found: list[str]
    """What the source was seen to do, a line for each kind of thing."""
    notes: list[str]
    """What was not found, left out or left fixed."""
    variables: list[str]
    """The environment variables that stand for the secrets which the request held."""
    requests: int
    """How many were sent, not counting robots.txt, redirects and retries."""

    @property
    def profile(self) -> Profile:
        return as_profile(tomllib.loads(self.text))

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        with write_atomically(Path(path), overwrite=overwrite) as written:
            written.write_bytes(self.text.encode())


@dataclass
class _Table:
    api: dict[str, Any]
    key: str
    page_size: int
    name: str = "products"
    rows: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    requests: int = 0


def draft_profile(
    source: str | os.PathLike[str],
    *,
    url: str | None = None,
    headers: Mapping[str, str] | None = None,
    graphql: str | None = None,
    preset: str | None = None,
    table: str | None = None,
    key: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    robots: bool = True,
    max_requests: int = MAX_REQUESTS,
    client: httpx.Client | None = None,
) -> Draft:
    """Work out a profile from a URL, a curl command, a HAR file, or a saved page or reply."""
    if decimal not in (None, ".", ","):
        raise ArgumentError(f"the decimal mark must be '.' or ',', not {decimal!r}")
    notes: list[str] = []
    search = read_source(os.fspath(source), url, encoding, notes)
    add_headers(search, headers or {})
    _set_query(search, graphql)
    if preset:
        found = _from_preset(preset, search)
    else:
        stated: dict[str, Any] = {} if robots else {"robots": False}
        if encoding and not search.saved:
            stated["encoding"] = encoding
        found = _find_out(search, stated, key, decimal, max_requests, client)
    notes += found.notes
    variables = take_out_secrets(found.api)
    if search.url == UNKNOWN_URL:
        notes.append("put the URL in the profile, or in the variable API_URL")
    text = draft_text(table or found.name, found.key, found.page_size, found.api, notes)
    as_profile(tomllib.loads(text))  # What is written can be opened.
    return Draft(
        text, found.rows, summary.abilities(found.api, found.page_size), notes, variables, found.requests
    )


def _set_query(search: Search, query: str | None) -> None:
    if query is not None:
        search.graphql = query if "{" in query else read_text(Path(query), limit=_MAX_QUERY_BYTES)
    if search.graphql:
        search.params = graphql.required_variables(search.graphql) | search.params


def _find_out(
    search: Search,
    stated: dict[str, Any],
    key: str | None,
    mark: str | None,
    budget: int,
    http: httpx.Client | None,
) -> _Table:
    transport, encoding = search.transport() | stated, stated.get("encoding")
    if search.saved is None and budget < 1:
        raise ArgumentError("a URL takes at least one request; raise --max-requests, or give a saved reply")
    why_untried = "give --url and allow requests to find them"
    if search.may_be_sent and budget:
        with ExitStack() as stack:
            try:
                client = stack.enter_context(closing(open_client(transport, http)))
                page, layout, requests = fetch_first_page(client, search, transport)
            except (ApiError, ProfileError) as error:
                if search.saved is None:
                    raise
                why_untried = f"the search could not be sent again: {error}"
            else:
                prober = Prober(transport, DraftedRows(layout, page, key, mark), page, client)
                prober.requests, prober.budget = requests, budget
                prober.find_total()
                for params in (search.params, *search.others):
                    prober.hints.add(hints_of_request(params))
                prober.hints.bounds += added_bounds(search.params, search.others)
                run_trials(prober)
                return _table(prober, client.hide)
    page = saved_page(search)
    prober = Prober(transport, DraftedRows(find_layout(page, encoding), page, key, mark), page, None)
    prober.find_total()
    declare_untried(prober)
    prober.notes.append(f"no filter, sort or paging was tried; {why_untried}")
    return _table(prober, str)


def _table(prober: Prober, hide: Callable[[str], str]) -> _Table:
    first = prober.read(prober.first.page)
    api = prober.declared()
    api["url"], defaults = prober.place(prober.used_names())
    # The search sets the size itself.
    size = {name for name, _ in leaves(template_of(api.get("size", {})))}
    params: dict[str, Any] = {name: {} for name, value in prober.params.items() if isinstance(value, dict)}
    params |= parameters_of(one for one in given_in(prober.params) if one.name not in size) | defaults
    if params:
        api["params"] = params
    for column in prober.numeric_columns():
        entry = api["columns"][column.name]
        is_charge = column.name in ("price", "shipping") or has_part("shipping", column.name)
        if is_charge and all(value >= 0 for seen in prober.seen for value in seen.numbers(column.name)):
            entry["at_least"] = 0
    longest = max(len(seen.rows) for seen in prober.seen)
    is_paged = api.keys() & {"page", "offset", "next"}
    page_size = api.pop("page_size", longest if is_paged else max(longest, 20))
    notes = [*prober.listing.notes(), *prober.notes, *summary.gaps(prober, api)]
    rows = [map_texts(row, hide) for row in first.rows]
    return _Table(
        api,
        prober.listing.key.name,
        page_size,
        rows=rows,
        notes=list(map(hide, notes)),
        requests=prober.requests,
    )


def _from_preset(name: str, search: Search) -> _Table:
    if name not in ("meilisearch", "opensearch"):
        raise ArgumentError(f"the preset must be meilisearch or opensearch, not {name!r}")
    document = parse_json(saved_page(search)) if search.saved else None
    found = draft_preset(name, search.typed_url or search.url, search.headers, document)
    return _Table(found.api, found.key, found.page_size, found.table, notes=found.notes)
