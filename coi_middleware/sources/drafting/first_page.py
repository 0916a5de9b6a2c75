"""The first request, made before it is known whether the source speaks JSON or HTML."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

import httpx

from coi_middleware.errors import ApiError
from coi_middleware.profile import Api, as_profile
from coi_middleware.sources.drafting.inputs.search import Search, query_parameters
from coi_middleware.sources.drafting.structure.layout import Layout, find_layout
from coi_middleware.sources.web.client import Client
from coi_middleware.sources.web.page import HttpPage

_API_PLACE = re.compile(r"\b(api|rest|graphql|v\d+|json)\b")
_NOT_ACCEPTABLE = (406, 415)


def open_client(transport: Mapping[str, Any], http: httpx.Client | None) -> Client:
    return Client(_api(transport), http)


def _api(transport: Mapping[str, Any]) -> Api:
    reading = {"rows": "rows", "retries": 1, "columns": {"id": {"type": "text", "path": "id"}}}
    api = (
        as_profile({"tables": {"draft": {"key": "id", "api": dict(transport) | reading}}}).tables["draft"].api
    )
    assert api is not None
    return api


def fetch_first_page(
    client: Client, search: Search, transport: dict[str, Any]
) -> tuple[HttpPage, Layout, int]:
    """The page, where its rows are, and how many requests that took. A redirect changes `transport`."""
    # JSON is asked for first, since some APIs answer a browser with a page about themselves.
    keys, requests = {"robots": not _is_api(search)} | transport, 1
    try:
        try:
            page = client.with_api(_api(keys)).fetch_page()
        except ApiError as error:
            if error.status not in _NOT_ACCEPTABLE:
                raise
            page, requests = client.with_api(_api(keys | {"format": "html"})).fetch_page(), 2
    except ApiError as error:
        if "robots.txt" in str(error):
            error.args = (f"{error}. For `coi init`, that is --ignore-robots",)
        raise
    try:
        layout = find_layout(page, transport.get("encoding"))
    except ApiError as error:
        raise ApiError(client.hide(f"{search.url.partition('?')[0]}: {error}")) from None
    if page.was_redirected and not search.body and not search.graphql and "${" not in search.url:
        # Links are compared with the page's own address, and each trial would be redirected too.
        there = urlsplit(page.url)
        transport["url"] = urlsplit(search.url)._replace(scheme=there.scheme, path=there.path).geturl()
        transport["params"] = query_parameters(there.query) | search.params
    return page, layout, requests


def _is_api(search: Search) -> bool:
    """robots.txt is for pages, so it is read unless the request is plainly one to an API."""
    if search.saved:
        return not search.saved.text.lstrip().startswith("<")
    has_api_header = any(
        name.lower() == "authorization" or "json" in value for name, value in search.headers.items()
    )
    return bool(search.body or search.graphql or has_api_header or _API_PLACE.search(search.url))
