"""The part of a profile that goes into a recording, which is meant to be handed to others."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from coi_middleware.profile import Api, Profile
from coi_middleware.sources.secrets import is_secret_name

# What the search needs. The rest names local files, holds secrets, or may change before a resumed run.
_TABLE_KEYS = {"key", "bias", "shift"}
_LEFT_OUT = "(hidden)"
_GRAPHQL_TEXT = re.compile(r'(\w+)(\s*:\s*(?:[\w!\[\]]+\s*=\s*)?)"(?:[^"\\]|\\.)*"')
# Any other parameter that the profile sends may be a key, whatever it is called.
_PUBLIC_NAME = re.compile(
    r"q|query|search|keywords?|terms?|category|filters?|facets?|lang(uage)?|locale|currency|country|format",
    re.IGNORECASE,
)
_TOKEN = re.compile(r"(?=[\w-]*\d)[\w-]{20,}")


def public_profile(profile: Profile) -> dict[str, Any]:
    """The part of a profile that the search runs on, both live and in replay. It has no catalog."""
    tables = {}
    for name, table in profile.tables.items():
        tables[name] = table.model_dump(mode="json", include=_TABLE_KEYS, exclude_defaults=True)
        if table.api:
            tables[name]["api"] = api = public_api(table.api)
            if query := api.get("graphql"):
                api["graphql"] = _GRAPHQL_TEXT.sub(_without_secret_argument, query)
    source = profile.source.model_dump(mode="json", exclude={"quota", "strict"}, exclude_defaults=True)
    return {"source": source, "tables": tables}


def _without_secret_argument(found: re.Match[str]) -> str:
    if is_secret_name(found[1]):
        return f'{found[1]}{found[2]}"{_LEFT_OUT}"'
    return found[0]


def public_api(api: Api) -> dict[str, Any]:
    """An API's profile for a recording, which is handed to others. It has nothing that may be secret."""
    private = {"headers", "oauth", "requests_per_second", "timeout", "retries", "max_bytes"}
    described = api.model_dump(mode="json", exclude=private, exclude_defaults=True)
    return described | {"url": public_place(api.url), "params": _public_parameters(api.params)}


def public_place(url: str) -> str:
    """A URL without its user, its password, its query and anything that looks like a token."""
    bare = re.sub(r"://.*@", "://", url, flags=re.DOTALL)
    return _TOKEN.sub(_LEFT_OUT, re.split("[?#]", bare)[0])


def _public_parameters(params: Mapping[str, Any]) -> dict[str, Any]:
    shown: dict[str, Any] = {}
    for name, value in params.items():
        if isinstance(value, Mapping):
            shown[name] = _public_parameters(value)
        elif _PUBLIC_NAME.fullmatch(name):
            shown[name] = value
        else:
            shown[name] = [_LEFT_OUT] if isinstance(value, list) else _LEFT_OUT
    return shown
