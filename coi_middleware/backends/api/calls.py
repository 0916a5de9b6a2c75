"""The seam between the search and HTTP. What crosses it holds no secret, and can be stored as JSON."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any
from urllib.parse import quote, urlencode

from coi_middleware.backends.api.secrets import without_written_secrets
from coi_middleware.profile import Api
from coi_middleware.profile.parameters import Parameters, as_text, leaves, merged


@dataclass(frozen=True)
class Call:
    """One request. The client adds the profile's URL, `params` and `headers`."""

    parameters: Parameters = field(default_factory=dict)
    link: str | None = None
    """A reply's link to its next page, to be followed as it is."""

    @property
    def identity(self) -> str:
        return json.dumps([self.parameters, self.link], sort_keys=True)


@dataclass(frozen=True)
class Reply:
    """What the profile's paths find in a reply."""

    rows: list[dict[str, Any]]
    """In the order served, each column's value as the JSON has it. A field that is absent is left out."""
    total: int | None = None
    partial: bool = False
    next: Any = None
    """The link or cursor of the next page."""
    retries: int = 0
    """How many attempts failed before this reply."""


def number_text(value: Any) -> str:
    """A value as text. Few APIs read an exponent, so one is written only where digits would run on."""
    if isinstance(value, float) and 1e-30 < abs(value) < 1e30:
        return format(Decimal(repr(value)), "f")
    return as_text(value)


def query_string(parameters: Parameters, safe: str = "") -> str:
    """A list repeats its parameter."""
    pairs = []
    for name, value in leaves(parameters):
        for item in value if isinstance(value, list) else [value]:
            pairs.append((name, json.dumps(item) if isinstance(item, dict | list) else number_text(item)))
    return urlencode(pairs, safe=safe, quote_via=quote)


def describe(api: Api, call: Call) -> str:
    """The request as a line of a report. Variables stay as the profile writes them."""
    place, usual = without_written_secrets(api)
    url, parameters = call.link or place, merged(usual, call.parameters, api.join)
    if api.method == "POST":
        return f"POST {url} {json.dumps(parameters, ensure_ascii=False)}"
    query = "" if call.link else query_string(parameters, safe=" \"'${}<>=:,()[]*/")
    return f"GET {url}{'&' if '?' in url else '?'}{query}" if query else f"GET {url}"
