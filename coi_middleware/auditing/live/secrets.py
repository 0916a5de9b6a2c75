"""Keeping secrets out of a recording, which is meant to be handed to others."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl, quote, unquote, urlsplit

from coi_middleware.profile import Api, Profile
from coi_middleware.profile.parameters import VARIABLE, leaves, map_texts, texts

_HIDDEN = "(hidden)"
# Any other parameter that the profile sends may be a key, whatever it is called.
_PUBLIC = re.compile(
    r"q|query|search|keywords?|terms?|category|filters?|facets?|lang(uage)?|locale|currency|country|format",
    re.IGNORECASE,
)
_TOKEN = re.compile(r"(?=[\w-]*\d)[\w-]{20,}")
_SHORTEST_SECRET = 8  # a shorter value, such as a country's code, turns up in honest data
# What the search needs. The rest names local files, holds secrets, or may change before a resumed run.
_TABLE_KEYS = {"key", "bias", "shift"}
_PRIVATE_API_KEYS = {"headers", "requests_per_second", "timeout", "retries", "max_bytes"}


def public_profile(profile: Profile) -> dict[str, Any]:
    """The part of a profile that the search runs on, both live and in replay. It has no catalog."""
    tables = {}
    for name, table in profile.tables.items():
        tables[name] = table.model_dump(mode="json", include=_TABLE_KEYS, exclude_defaults=True)
        if api := table.api:
            described = api.model_dump(mode="json", exclude=_PRIVATE_API_KEYS, exclude_defaults=True)
            tables[name]["api"] = described | {"url": public_place(api.url), "params": _public(api.params)}
    source = profile.source.model_dump(mode="json", exclude={"quota", "strict"}, exclude_defaults=True)
    return {"source": source, "tables": tables}


def public_place(url: str) -> str:
    """A URL without its user, its password, its query and anything that looks like a token."""
    bare = re.sub(r"://.*@", "://", url, flags=re.DOTALL)
    return _TOKEN.sub(_HIDDEN, re.split("[?#]", bare)[0])


def _public(params: Mapping[str, Any]) -> dict[str, Any]:
    shown: dict[str, Any] = {}
    for name, value in params.items():
        if isinstance(value, Mapping):
            shown[name] = _public(value)
        elif _PUBLIC.fullmatch(name):
            shown[name] = value
        else:
            shown[name] = [_HIDDEN] if isinstance(value, list) else _HIDDEN
    return shown


class Masks:
    """Stand-ins for the secrets that a reply may repeat. A resumed audit works out the same ones."""

    def __init__(self, api: Api) -> None:
        self._follows_links = not api.cursor
        names = [
            name for text in texts([api.url, api.params, api.headers]) for name in VARIABLE.findall(text)
        ]
        self._variables = {f"${{{name}}}": os.environ.get(name, "").strip() for name in names}
        url = urlsplit(api.url)
        sent = [*leaves(api.params), *parse_qsl(url.query)]
        secrets = [
            *self._variables.values(),
            *(str(value) for name, value in sent if not _PUBLIC.fullmatch(name.rpartition(".")[2])),
            *(word for value in api.headers.values() for word in value.split()),
            *_TOKEN.findall(url.path),
            unquote(url.password or ""),
        ]
        self._stand_ins = {
            form: f"(hidden {number}{mark})"
            for number, secret in enumerate(secrets, 1)
            for mark, form in (("q", quote(secret, safe="")), ("", secret))
            if len(secret) >= _SHORTEST_SECRET
        }

    def hide(self, value: Any) -> Any:
        return map_texts(value, self._hide_text) if self._stand_ins else value

    def hide_next(self, following: Any) -> Any:
        """A cursor is the source's own, and goes back to it as it came."""
        return self.hide(following) if self._follows_links else following

    def reveal(self, link: str) -> str:
        for secret, stand_in in self._stand_ins.items():
            link = link.replace(stand_in, secret)
        for variable, value in self._variables.items():  # the client's own stand-ins
            link = link.replace(variable, quote(value, safe=""))
        return link

    def _hide_text(self, text: str) -> str:
        for secret in sorted(self._stand_ins, key=len, reverse=True):
            text = text.replace(secret, self._stand_ins[secret])
        return text
