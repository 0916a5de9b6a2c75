"""From a Call to the HTTP request that carries it. Both the client and a report's line are made from this."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from coi_middleware.errors import ApiError
from coi_middleware.profile import Api
from coi_middleware.profile.parameters import Parameters, leaves, merged, number_text, template_of
from coi_middleware.proof.web.exchange import Call
from coi_middleware.sources.secrets import is_credential_name

_PATH_SLOT = re.compile(r"(?<!\$)\{(\+?)([A-Za-z_][\w-]*)\}")
_EMPTY = "\0"


@dataclass(frozen=True)
class Request:
    method: str
    url: str = field(repr=False)
    json: Any = field(default=None, repr=False)
    form: str | None = field(default=None, repr=False)
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)


def build_request(api: Api, url: str, usual: Parameters, call: Call, safe: str = "") -> Request:
    """`url` and `usual` are the profile's url and params, with their secrets or with stand-ins."""
    parameters = merged(usual, call.parameters, api.join)
    path, _, query = url.partition("#")[0].partition("?")
    in_path = {name for _, name in _PATH_SLOT.findall(path)}
    place = call.link or _filled(path, parameters)
    parameters = {name: value for name, value in parameters.items() if name not in in_path}
    keys = {name: value for name, value in usual.items() if name not in in_path and _is_key(api, name, value)}
    keys_in_url = {name: value for name, value in parse_qsl(query) if is_credential_name(name)}
    if api.cursor_alone and (cursor := _cursor_in(template_of(api.cursor or {}), call.parameters)):
        parameters, query = merged(keys, cursor, {}), query_string(keys_in_url, safe)
    # A page's link is one that a browser follows, whatever the method of the form that led to it.
    if call.link and (not api.is_post or api.format == "html"):
        # A link need not repeat the key that the profile sends with every request.
        present = dict(parse_qsl(urlsplit(place).query, keep_blank_values=True))
        lacking = {name: value for name, value in (keys_in_url | keys).items() if name not in present}
        return Request("GET", _with_query(place, query_string(lacking, safe)))
    if not call.link:
        place = _with_query(place, query)
    if api.graphql:
        return Request("POST", place, json={"query": api.graphql, "variables": parameters})
    if not api.is_post:
        return Request("GET", _with_query(place, query_string(parameters, safe)))
    if api.body == "form":
        return Request("POST", place, form=query_string(parameters, safe))
    return Request("POST", place, json=parameters)


def query_string(parameters: Parameters, safe: str = "") -> str:
    """A list repeats its parameter."""
    pairs = []
    for name, value in leaves(parameters):
        for item in value if isinstance(value, list) else [value]:
            pairs.append((name, json.dumps(item) if isinstance(item, dict | list) else number_text(item)))
    return urlencode(pairs, safe=safe, quote_via=quote)


def _with_query(url: str, query: str) -> str:
    if not query:
        return url
    return f"{url}{'&' if '?' in url else '?'}{query}"


def _is_key(api: Api, name: str, value: Any) -> bool:
    """Whether a parameter of the profile has a credential's name, or was filled in from a variable."""
    return is_credential_name(name) or value != api.params[name] or "${" in str(value)


def _cursor_in(template: Parameters, parameters: Parameters) -> Parameters:
    """The part of the parameters that the cursor's template sets, or nothing if they have no cursor."""
    part = {}
    for name, written in template.items():
        value = parameters.get(name)
        if isinstance(written, dict) and isinstance(value, dict):
            value = _cursor_in(written, value) or None
        if value is None:
            return {}
        part[name] = value
    return part


def _filled(path: str, parameters: Parameters) -> str:
    def segment(slot: re.Match[str]) -> str:
        keeps_slashes, name = slot.groups()
        value = parameters.get(name)
        if value is None:
            raise ApiError(
                f"the url needs a value for {{{name}}}; set it in the statement's WHERE, "
                "or give its default in `params`"
            )
        if isinstance(value, list | dict):
            raise ApiError(f"{{{name}}} in the url takes one value, and not a list or a table")
        text = quote(number_text(value), safe="/:,=@" if keeps_slashes else ":,=@")
        if {".", ".."} & set(text.split("/")):
            raise ApiError(f"{{{name}}} in the url cannot be {text!r}, which would lead to another page")
        return text or _EMPTY

    # A segment that is left empty goes, with its slash.
    return re.sub(rf"/{_EMPTY}+(?=/)|{_EMPTY}", "", _PATH_SLOT.sub(segment, path))
