"""Keeping secrets out of a recording, which is meant to be handed to others."""

from __future__ import annotations

from typing import Any
from urllib.parse import parse_qsl, quote, quote_plus, urlsplit

from coi_middleware.profile import Api, Profile
from coi_middleware.profile.parameters import leaves
from coi_middleware.sources.secrets import public_api

# What the search needs. The rest names local files, holds secrets, or may change before a resumed run.
_TABLE_KEYS = {"key", "bias", "shift"}
_SHORTEST_SECRET = 8


def public_profile(profile: Profile) -> dict[str, Any]:
    """The part of a profile that the search runs on, both live and in replay. It has no catalog."""
    tables = {}
    for name, table in profile.tables.items():
        tables[name] = table.model_dump(mode="json", include=_TABLE_KEYS, exclude_defaults=True)
        if table.api:
            tables[name]["api"] = public_api(table.api)
    source = profile.source.model_dump(mode="json", exclude={"quota", "strict"}, exclude_defaults=True)
    return {"source": source, "tables": tables}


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

    def hide(self, link: Any) -> Any:
        for stand_in, secret in self._stand_ins.items() if isinstance(link, str) else ():
            link = link.replace(secret, stand_in)
        return link

    def reveal(self, link: str | None) -> str | None:
        for stand_in, secret in self._stand_ins.items():
            link = link and link.replace(stand_in, secret)
        return link
