"""Keeping an API's secrets out of the recording of an answer.

The client has already put stand-ins for the secrets that it knows. A recording is handed to others, so it
also leaves out whatever might be one.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from urllib.parse import unquote_plus

from coi_middleware.auditing.live.public_profile import LinkMasks, public_profile
from coi_middleware.profile import Api, Profile
from coi_middleware.profile.parameters import leaves
from coi_middleware.proof.web.exchange import Exchange
from coi_middleware.sources.secrets import is_secret_name, public_place

_PAIR = re.compile(r"(?<=[?&;])([^?&;=#\s]+)=([^?&;#\s]+)")
_LONG_WORD = re.compile(r"[\w-]{20,}")
_SESSION_NAME = re.compile(r"sess|^sid$|csrf", re.IGNORECASE)


def profile_to_store(profile: Profile, tables: set[str]) -> dict[str, Any]:
    """Of these tables alone: the others are none of the reader's business."""
    kept = {name: table for name, table in profile.tables.items() if name in tables}
    return public_profile(profile.model_copy(update={"tables": kept}))


class LinkHider:
    """Hides parts of one table's links. Links that were equal stay equal, and those that differed differ.

    `/c/tvs?sessionid=9f2c&page=2` becomes `/c/tvs?sessionid=(hidden part 1)&page=2`.
    """

    def __init__(self, api: Api, exchanges: Sequence[Exchange]) -> None:
        self._has_links = not api.cursor
        self._of_profile = LinkMasks(api)
        self._tokens = set(_LONG_WORD.findall(api.url)) - set(_LONG_WORD.findall(public_place(api.url)))
        self._own_names = {name for call, _ in exchanges for name, _ in leaves(call.parameters)}
        self._stand_ins: dict[str, str] = {}

    def in_exchange(self, exchange: Exchange) -> Exchange:
        call, reply = exchange
        if not self._has_links:
            return exchange
        return Exchange(replace(call, link=self.hide(call.link)), replace(reply, next=self.hide(reply.next)))

    def hide(self, text: Any) -> Any:
        """In a link, or in a message that may quote one."""
        if not isinstance(text, str):
            return text
        for token in sorted(self._tokens):
            text = text.replace(token, "(hidden)")
        return self._of_profile.hide(_PAIR.sub(self._in_pair, text))

    def _in_pair(self, found: re.Match[str]) -> str:
        """A shop may put a session of its own into a link, which the profile knows nothing of."""
        name, value = unquote_plus(found[1]), found[2]
        may_be_secret = is_secret_name(name) or _SESSION_NAME.search(name)
        has_stand_in = value.startswith(("${", "(hidden"))
        if name in self._own_names or has_stand_in or not may_be_secret:
            return found[0]
        return f"{found[1]}={self._stand_ins.setdefault(value, f'(hidden part {len(self._stand_ins) + 1})')}"
