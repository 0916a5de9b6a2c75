"""Drafting a profile from a search's URL and its reply."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from coi_middleware.errors import ArgumentError
from coi_middleware.profile import as_profile
from coi_middleware.profile.parameters import VARIABLE
from coi_middleware.proof.web.exchange import Call
from coi_middleware.sources.drafting import sampling
from coi_middleware.sources.drafting.presets import draft_preset
from coi_middleware.sources.drafting.sampling import SampledColumn, letters
from coi_middleware.sources.secrets import is_secret_name
from coi_middleware.sources.web.client import Client

_PAGING = {
    "size": r"perpage|pagesize|limit|size|hitsperpage|rows|maxresults|num|count",
    "page": r"page(number|no)?|p",
    "offset": r"offset|skip|start|from",
}
_BOUNDS = {
    "min": "min|from|gte|ge|low",
    "max": "max|to|lte|le|high",
    "above": "gt",
    "below": "lt",
    "equals": "",
}
_PHRASES = ("q", "query", "search", "keyword", "keywords", "term")


@dataclass
class Draft:
    table: str = "products"
    key: str = ""
    page_size: int = 0
    api: dict[str, Any] = field(default_factory=dict)
    variables: list[str] = field(default_factory=list)
    """The variables that now stand for secrets that were given in full."""
    odd_numbers: dict[str, str] = field(default_factory=dict)
    """The columns that seem meant as numbers but are text, each with a value that made it so."""
    notes: list[str] = field(default_factory=list)


def draft_profile(
    url: str, headers: Mapping[str, str], preset_name: str | None, document: Any = None
) -> Draft:
    """Fetch the URL, unless its reply is given, and guess what can be guessed."""
    try:
        parts = urlsplit(url)
    except ValueError:
        raise ArgumentError("that is not a valid URL") from None
    if preset_name:
        return _from_preset(preset_name, url, headers, document)
    place = parts._replace(query="", fragment="").geturl()
    query: dict[str, Any] = {}
    for name, value in parse_qsl(parts.query, keep_blank_values=True):
        query.setdefault(name, []).append(value)
    query = {name: values[0] if len(values) == 1 else values for name, values in query.items()}
    draft = Draft()
    if document is None:
        document = _fetch(place, "GET", query, headers)

    path, rows = sampling.find_rows(document)
    columns = sampling.find_columns(rows)
    draft.key, draft.page_size = sampling.find_key(columns, len(rows)).name, max(len(rows), 20)
    draft.odd_numbers = {one.name: odd for one in columns if (odd := one.odd_number())}
    api = draft.api = {"url": _without_password(place, draft), "rows": path}
    api |= {"columns": {column.name: column.entry() for column in columns}}
    _read_query(query, columns, draft)
    _read_paths(sampling.find_paths(document, len(rows)), api)
    for section, given in (("params", query), ("headers", headers)):
        if given:
            api[section] = {name: _without_secret(name, value, draft) for name, value in given.items()}
    return draft


def _fetch(url: str, method: str, params: Mapping[str, Any], headers: Mapping[str, str]) -> Any:
    entry = {"url": url, "method": method, "params": params, "headers": headers, "rows": "@"}
    tables = {"draft": {"key": "id", "api": entry | {"columns": {"id": {"type": "text"}}}}}
    api = as_profile({"tables": tables}).tables["draft"].api
    assert api is not None
    with closing(Client(api)) as client:
        return client.fetch(Call())[0]


def _from_preset(name: str, url: str, headers: Mapping[str, str], document: Any) -> Draft:
    found = draft_preset(name, url, headers, document)
    draft = Draft(found.table, found.key, found.page_size, found.api, notes=found.notes)
    place, mark, query = draft.api["url"].partition("?")
    pairs = [pair.partition("=") for pair in query.split("&") if pair]
    query = "&".join(f"{name}={_without_secret(name, value, draft)}" for name, _, value in pairs)
    draft.api["url"] = _without_password(place, draft) + mark + query
    for section in ("params", "headers"):
        if given := draft.api.get(section):
            draft.api[section] = {name: _without_secret(name, value, draft) for name, value in given.items()}
    return draft


def _read_query(query: dict[str, Any], columns: list[SampledColumn], draft: Draft) -> None:
    """Take the parameters that are understood out of the query. The rest are sent with every request."""
    api, entries = draft.api, draft.api["columns"]
    for name, value in list(query.items()):
        if not isinstance(value, str):
            continue
        if name.lower() in _PHRASES and name.casefold() not in map(str.casefold, entries):
            entries[name] = {"type": "text", "phrase": name}  # Its value stays, for statements that set none.
        elif declared := _filter_or_sort(name, value, columns):
            column, key, template = declared
            entries[column.name][key] = template
            del query[name]
        elif value.isdecimal() and (way := _paging_key(name, api)):
            api[way] = name
            del query[name]
            if way == "page" and int(value) == 0:
                api["first_page"] = 0


def _paging_key(name: str, api: Mapping[str, Any]) -> str | None:
    key = next((key for key, words in _PAGING.items() if re.fullmatch(words, letters(name))), None)
    return None if key != "size" and api.keys() & {"page", "offset"} else key


def _filter_or_sort(
    name: str, value: str, columns: list[SampledColumn]
) -> tuple[SampledColumn, str, Any] | None:
    for column in columns:
        word = letters(column.name)
        if re.match(r"sort|order", letters(name)) and not VARIABLE.search(value):
            if word and re.fullmatch(rf"{word}(asc|desc)?(ending)?", letters(value)):
                return (
                    column,
                    "desc" if value.startswith("-") or "desc" in letters(value)[len(word) :] else "asc",
                    {name: value},
                )
            continue
        for key, signs in _BOUNDS.items():
            is_paging = key == "equals" and any(
                re.fullmatch(words, letters(name)) for words in _PAGING.values()
            )
            if word and not is_paging and re.fullmatch(rf"({signs}){word}|{word}({signs})", letters(name)):
                return column, key, name
    return None


def _read_paths(found: dict[str, tuple[str, Any]], api: dict[str, Any]) -> None:
    api |= {key: found[key][0] for key in ("total", "partial") if key in found}
    if "next" in found and not api.keys() & {"page", "offset"}:
        api["next"], value = found["next"]
        if not re.match(r"https?://|[/?]", value):
            api["cursor"] = "cursor"


def _without_secret(name: str, value: Any, draft: Draft) -> Any:
    """A variable in the place of what looks like a secret, which then never reaches the file."""
    if not is_secret_name(name) or VARIABLE.search(str(value)):
        return value
    scheme = re.match(r"(Bearer|Basic|Token|ApiKey) ", str(value), re.IGNORECASE)
    variable = "API_TOKEN" if name.lower() == "authorization" else re.sub(r"[^A-Z0-9]", "_", name.upper())
    variable = variable if variable.startswith("API_") else f"API_{variable}"
    draft.variables.append(variable)
    return f"{scheme[0] if scheme else ''}${{{variable}}}"


def _without_password(url: str, draft: Draft) -> str:
    password = urlsplit(url).password
    if not password or VARIABLE.search(password):
        return url
    draft.variables.append("API_PASSWORD")
    return url.replace(f":{password}@", ":${API_PASSWORD}@", 1)
