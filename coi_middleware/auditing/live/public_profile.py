"""Keeping secrets out of a recording, which is meant to be handed to others."""

from __future__ import annotations

import re
from hashlib import sha256
from typing import Any
from urllib.parse import parse_qsl, quote, quote_plus, urlsplit

from coi_middleware.profile import Api, Profile
from coi_middleware.profile.parameters import leaves
from coi_middleware.sources.secrets import is_credential_name, is_secret_name, public_api, public_place

# What the search needs. The rest names local files, holds secrets, or may change before a resumed run.
_TABLE_KEYS = {"key", "bias", "shift"}
_SHORTEST_SECRET = 8
_GRAPHQL_TEXT = re.compile(r'(\w+)(\s*:\s*(?:[\w!\[\]]+\s*=\s*)?)"(?:[^"\\]|\\.)*"')
_LONG_WORD = re.compile(r"[\w-]{20,}")
_PAIR = re.compile(r"(?<=[?&;])([^?&;=#\s]+)=([^?&;#\s]+)")
_SESSION_NAME = re.compile(r"sess|^sid$|csrf", re.IGNORECASE)
_PAGING_NAME = re.compile(r"page|next|cursor|continu", re.IGNORECASE)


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
        return f'{found[1]}{found[2]}"(hidden)"'
    return found[0]


class SessionMasks:
    """A shop may put a session of its own into a link. Only the run that was given one can send it again."""

    def __init__(self) -> None:
        self._values: dict[str, str] = {}

    def hide(self, link: Any) -> Any:
        return _PAIR.sub(self._in_pair, link) if isinstance(link, str) else link

    def reveal(self, link: str) -> str | None:
        """None if the link has the session of an earlier run."""
        for stand_in, value in self._values.items():
            link = link.replace(stand_in, value)
        return None if "(hidden session" in link else link

    def _in_pair(self, found: re.Match[str]) -> str:
        name, value = found.groups()
        is_secret = _SESSION_NAME.search(name) or (is_credential_name(name) and not _PAGING_NAME.search(name))
        if not is_secret or value.startswith(("${", "(hidden")):
            return found[0]
        stand_in = f"(hidden session {sha256(value.encode()).hexdigest()[:6]})"
        self._values[stand_in] = value
        return f"{name}={stand_in}"


class LinkMasks:
    """A link to the next page may repeat a parameter that `public_api` left out, whatever it is called."""

    def __init__(self, api: Api) -> None:
        public = dict(leaves(public_api(api)["params"]))
        sent = [*leaves(api.params), *parse_qsl(urlsplit(api.url).query)]
        values = [str(value) for name, value in sent if public.get(name) != value]
        forms = (form for value in values for form in (quote(value, safe=""), quote_plus(value), value))
        self._stand_ins = {
            f"=(hidden value {number})": f"={form}"
            for number, form in enumerate(forms)
            if len(form) >= _SHORTEST_SECRET
        }
        tokens = set(_LONG_WORD.findall(api.url.partition("?")[0])) - set(
            _LONG_WORD.findall(public_place(api.url))
        )
        self._stand_ins |= {f"(hidden token {number})": token for number, token in enumerate(sorted(tokens))}

    def hide(self, link: Any) -> Any:
        for stand_in, secret in self._stand_ins.items() if isinstance(link, str) else ():
            link = link.replace(secret, stand_in)
        return link

    def reveal(self, link: str) -> str:
        for stand_in, secret in self._stand_ins.items():
            link = link.replace(stand_in, secret)
        return link
