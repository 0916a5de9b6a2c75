"""The search that the user pointed at, in the same form however it was given."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from coi_middleware.errors import ArgumentError
from coi_middleware.profile.parameters import Parameters

# What a browser says of itself and of its connection. The client sends its own, with an honest user agent.
_BROWSER_HEADER = re.compile(
    r":.*|sec-.*|if-.*|host|connection|keep-alive|content-(length|type)|accept-encoding|user-agent|referer"
    r"|origin|pragma|cache-control|priority|te|dnt|range|upgrade-insecure-requests|proxy-.*"
    r"|traceparent|tracestate|baggage|sentry-trace|x-request-id",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Saved:
    """A reply that the user already has."""

    text: str
    headers: Mapping[str, str] = field(default_factory=dict)


@dataclass
class Search:
    url: str
    """Without its query, unless the parameters travel in a body."""
    params: Parameters = field(default_factory=dict)
    headers: dict[str, str] = field(default_factory=dict)
    body: str | None = None
    """`json` or `form`, for a POST."""
    graphql: str | None = None
    saved: Saved | None = None
    typed_url: str = ""
    """With its query, as it was given."""
    may_be_sent: bool = True
    """False if the user did not give the address."""
    others: list[Parameters] = field(default_factory=list)
    """The parameters of other requests to the same address that were recorded with it."""

    def transport(self) -> dict[str, Any]:
        """The keys of a profile that say how this search is sent."""
        keys: dict[str, Any] = {"url": self.url, "params": self.params, "headers": self.headers}
        if self.graphql:
            keys["graphql"] = self.graphql
        elif self.body:
            keys["method"] = "POST"
            if self.body == "form":
                keys["body"] = "form"
        return {key: value for key, value in keys.items() if value}


def search_of(url: str, headers: Mapping[str, str], body: str | None = None) -> Search:
    """The search that a request makes. With a body, it is a POST."""
    try:
        parts = urlsplit(url.strip())
    except ValueError:
        raise ArgumentError("that is not a valid URL") from None
    # In a profile's URL, braces name a parameter.
    path = re.sub(r"(?<!\$)\{([^{}]*)\}", r"%7B\1%7D", parts.path)
    parts = parts._replace(path=path, fragment="")
    search = Search(parts._replace(query="").geturl(), query_parameters(parts.query), dict(headers))
    search.typed_url = url.strip()
    if body is not None:
        search.url = parts.geturl()
        search.body, search.params = _body_parameters(body)
    _take_graphql(search)
    return search


def query_parameters(query: str) -> Parameters:
    """A parameter that is repeated becomes a list."""
    given: dict[str, list[str]] = {}
    for name, value in parse_qsl(query, keep_blank_values=True):
        given.setdefault(name, []).append(value)
    return {name: values[0] if len(values) == 1 else values for name, values in given.items()}


def copied_headers(headers: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Those of a browser's headers that the source may need."""
    kept: dict[str, str] = {}
    for name, value in headers:
        is_default = name.lower() == "accept" and "*/*" in value
        if _BROWSER_HEADER.fullmatch(name) or is_default or not value:
            continue
        if name.lower() == "cookie" and name in kept:  # HTTP/2 sends each cookie on its own.
            value = f"{kept[name]}; {value}"
        kept[name] = value
    return kept


def _body_parameters(body: str) -> tuple[str, Parameters]:
    if not body.lstrip().startswith(("{", "[", "<", "--")):
        return "form", query_parameters(body)
    try:
        document = json.loads(body)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise ArgumentError("the request's body is neither one JSON object nor a form, so it cannot be sent")
    return "json", without_nulls(document)


def without_nulls(value: Any) -> Any:
    """TOML has no null, and an API takes a parameter that is left out in the same way."""
    if isinstance(value, Mapping):
        return {name: without_nulls(item) for name, item in value.items() if item is not None}
    if isinstance(value, list):
        return [without_nulls(item) for item in value if item is not None]
    return value


def _take_graphql(search: Search) -> None:
    query = search.params.get("query")
    if not isinstance(query, str) or not re.match(r"\s*(\{\s*\w|(query|mutation|fragment)\b[^{]*\{)", query):
        return
    variables = search.params.get("variables") or {}
    if isinstance(variables, str):
        variables = _body_parameters(variables)[1]
    search.graphql, search.params, search.body = query, variables, None
