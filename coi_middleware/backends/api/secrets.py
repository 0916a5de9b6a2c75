"""A profile's variables, read from the environment, and kept out of everything that we show."""

from __future__ import annotations

import json
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any
from urllib.parse import quote, quote_plus

from coi_middleware.errors import ProfileError
from coi_middleware.passwords import hide_passwords
from coi_middleware.profile import Api
from coi_middleware.profile.parameters import VARIABLE, map_texts, texts

# These libraries log each URL and each reply's headers.
_is_sending = ContextVar("is_sending", default=False)
for _name in ("httpx", "httpcore.connection", "httpcore.http11", "httpcore.proxy"):
    logging.getLogger(_name).addFilter(lambda _: not _is_sending.get())


@contextmanager
def unlogged() -> Iterator[None]:
    token = _is_sending.set(True)
    try:
        yield
    finally:
        _is_sending.reset(token)


class Secrets:
    def __init__(self, api: Api) -> None:
        self._values: dict[str, str] = {}
        for text in texts([api.url, api.params, api.headers]):
            for name in VARIABLE.findall(text):
                value = os.environ.get(name, "").strip()
                if not value:
                    raise ProfileError(
                        f"the profile uses ${{{name}}}, and that environment variable is not set"
                    )
                self._values[name] = value
        self._url = self.expand(api.url)
        # A token that was written into the profile is no less a secret.
        self._written = [
            word for value in api.headers.values() for word in value.split() if _may_be_token(word)
        ]

    def expand(self, value: Any) -> Any:
        """Only the profile's own text is expanded, and never a value from a statement or a reply."""
        return map_texts(value, lambda text: VARIABLE.sub(lambda found: self._values[found[1]], text))

    def hide(self, text: str) -> str:
        """The text with each variable's name in the place of its value, however that is encoded."""
        masks = dict.fromkeys(self._written, "***")
        for name, value in self._values.items():
            forms = (value, quote(value), quote(value, safe=""), quote_plus(value), json.dumps(value)[1:-1])
            masks |= dict.fromkeys((*forms, value.replace("/", "\\/")), f"${{{name}}}")
        if masks:
            pattern = "|".join(map(_pattern, sorted(masks, key=len, reverse=True)))
            text = re.sub(pattern, lambda found: masks[found[0]], text)
        return hide_passwords(text, [self._url])


def _may_be_token(word: str) -> bool:
    return len(word) >= 12 and not VARIABLE.search(word) and not word.startswith(("application/", "text/"))


def _pattern(secret: str) -> str:
    """A short value, such as a country's code, would otherwise be found inside ordinary words."""
    return re.escape(secret) if len(secret) > 4 else rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])"
