"""Keeping secrets out of the links in a recording, which is meant to be handed to others.

The client has already put stand-ins for the secrets that it knows. A link to the next page may also repeat a
parameter that the recorded profile leaves out, or hold a session that the shop put there.
"""

from __future__ import annotations

import re
from hashlib import sha256
from typing import Any
from urllib.parse import parse_qsl, quote, quote_plus, unquote_plus, urlsplit

from coi_middleware.profile import Api
from coi_middleware.profile.parameters import leaves
from coi_middleware.proof.web.exchange import Call
from coi_middleware.sources.public_profile import public_api, public_place
from coi_middleware.sources.secrets import is_secret_name

_SHORTEST_SECRET = 8
_LONG_WORD = re.compile(r"[\w-]{20,}")
_PAIR = re.compile(r"(?<=[?&;])([^?&;=#\s]+)=([^?&;#\s]+)")
_SESSION_NAME = re.compile(r"sess|^sid$|csrf", re.IGNORECASE)
_PAGING_NAME = re.compile(r"page|next|cursor|continu", re.IGNORECASE)
_SESSION = "(hidden session"


class LinkMasks:
    """Hides parts of one table's links. Links that were equal stay equal, and those that differed differ.

    `/c/tvs?sessionid=9f2c&page=2` becomes `/c/tvs?sessionid=(hidden session 5d41a2)&page=2`.
    """

    def __init__(self, api: Api) -> None:
        self._of_profile = _stand_ins_for(api)
        self._sessions: dict[str, str] = {}
        self._own_names: set[str] = set()

    def note(self, call: Call) -> None:
        """A parameter that we sent is no session of the shop's, even if it is called `sort_key`."""
        self._own_names.update(name for name, _ in leaves(call.parameters))

    def hide(self, text: Any) -> Any:
        """In a link, or in a message that may quote one."""
        if not isinstance(text, str):
            return text
        for stand_in, secret in self._of_profile.items():
            text = text.replace(secret, stand_in)
        return _PAIR.sub(self._without_session, text)

    def reveal(self, link: str) -> str | None:
        """None if the link has a session that only an earlier run knew."""
        for stand_in, secret in (self._sessions | self._of_profile).items():
            link = link.replace(stand_in, secret)
        return None if _SESSION in link else link

    def _without_session(self, pair: re.Match[str]) -> str:
        name, value = unquote_plus(pair[1]), pair[2]
        may_be_secret = _SESSION_NAME.search(name) or (is_secret_name(name) and not _PAGING_NAME.search(name))
        if not may_be_secret or name in self._own_names or value.startswith(("${", "(hidden")):
            return pair[0]
        stand_in = f"{_SESSION} {sha256(value.encode()).hexdigest()[:6]})"
        self._sessions[stand_in] = value
        return f"{pair[1]}={stand_in}"


def _stand_ins_for(api: Api) -> dict[str, str]:
    """The parameters and the parts of the URL that the recorded profile leaves out, by their stand-ins."""
    public = dict(leaves(public_api(api)["params"]))
    sent = [*leaves(api.params), *parse_qsl(urlsplit(api.url).query)]
    values = [str(value) for name, value in sent if public.get(name) != value]
    forms = (form for value in values for form in (quote(value, safe=""), quote_plus(value), value))
    stand_ins = {
        f"=(hidden value {number})": f"={form}"
        for number, form in enumerate(forms)
        if len(form) >= _SHORTEST_SECRET
    }
    in_place = set(_LONG_WORD.findall(api.url.partition("?")[0]))
    tokens = in_place - set(_LONG_WORD.findall(public_place(api.url)))
    return stand_ins | {f"(hidden token {number})": token for number, token in enumerate(sorted(tokens))}
