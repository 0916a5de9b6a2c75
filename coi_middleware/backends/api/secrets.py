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
from coi_middleware.profile.parameters import VARIABLE, leaves, map_texts, texts

_SECRET_NAME = re.compile(
    r"key(?!word)|token|secret|passw|auth(?!or$)|signature|cookie|session|^sig$", re.IGNORECASE
)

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
        named = [*api.headers.items(), *leaves(api.params)]
        values = [str(value).rpartition(" ")[2] for name, value in named if is_secret_name(name)]
        self._written = [value for value in values if value and not VARIABLE.search(value)]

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


def is_secret_name(name: str) -> bool:
    """Whether a header or a parameter of this name is likely to carry a secret."""
    return bool(_SECRET_NAME.search(name))


def _pattern(secret: str) -> str:
    """A short value, such as a country's code, would otherwise be found inside ordinary words."""
    return re.escape(secret) if len(secret) > 4 else rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])"
