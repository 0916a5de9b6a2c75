"""A request as text: its query string, and its line in a report."""

from __future__ import annotations

import json
from urllib.parse import quote, urlencode

from coi_middleware.profile import Api
from coi_middleware.profile.parameters import Parameters, leaves, merged, number_text
from coi_middleware.proof.web.exchange import Call
from coi_middleware.sources.web.secrets import without_written_secrets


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
