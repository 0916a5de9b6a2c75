"""A profile's variables, read from the environment, and kept out of everything that we show."""

from __future__ import annotations

import json
import logging
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any
from urllib.parse import quote, quote_plus, unquote_plus

from coi_middleware.errors import ProfileError
from coi_middleware.passwords import hide_passwords
from coi_middleware.profile import Api
from coi_middleware.profile.parameters import VARIABLE, Parameters, leaves, map_texts, texts

_SECRET_NAME = re.compile(
    r"key(?!word)|token|secret|passw|auth(?!or$)|signature|cookie|session|^sig$", re.IGNORECASE
)
_QUERY_PAIR = re.compile(r"(?<=[?&])([^&=]+)=([^&#]*)")
_HIDDEN = "***"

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
        self._written = _written_secrets(api)

    def expand(self, value: Any) -> Any:
        """Only the profile's own text is expanded, and never a value from a statement or a reply."""
        return map_texts(value, lambda text: VARIABLE.sub(lambda found: self._values[found[1]], text))

    def hide(self, text: str) -> str:
        """The text with each variable's name in the place of its value, however that is encoded."""
        masks = dict.fromkeys(self._written, _HIDDEN)
        masks |= {value: f"${{{name}}}" for name, value in self._values.items()}
        return hide_passwords(_masked(text, masks), [self._url])


def without_written_secrets(api: Api) -> tuple[str, Parameters]:
    """The profile's URL and parameters, as they may be shown. Variables stay as they are written."""

    def shown(name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {inner: shown(inner, item) for inner, item in value.items()}
        return _HIDDEN if is_secret_name(name) and not VARIABLE.search(str(value)) else value

    url = _QUERY_PAIR.sub(lambda pair: f"{pair[1]}={shown(pair[1], pair[2])}", api.url)
    return hide_passwords(url, [api.url]) if "@" in url else url, shown("", api.params)


def _written_secrets(api: Api) -> list[str]:
    """A token that was written into the profile is no less a secret."""
    in_url = [(name, unquote_plus(value)) for name, value in _QUERY_PAIR.findall(api.url)]
    named = [*api.headers.items(), *leaves(api.params), *in_url]
    values = [str(value).rpartition(" ")[2] for name, value in named if is_secret_name(name)]
    return [value for value in values if value and not VARIABLE.search(value)]


def _masked(text: str, masks: Mapping[str, str]) -> str:
    encoded = {form: mask for secret, mask in masks.items() for form in _forms(secret)}
    if not encoded:
        return text
    pattern = "|".join(map(_pattern, sorted(encoded, key=len, reverse=True)))
    return re.sub(pattern, lambda found: encoded[found[0]], text)


def _forms(secret: str) -> list[str]:
    in_json = [json.dumps(secret)[1:-1], secret.replace("/", "\\/")]
    return [secret, quote(secret), quote(secret, safe=""), quote_plus(secret), *in_json]


def is_secret_name(name: str) -> bool:
    """Whether a header or a parameter of this name is likely to carry a secret."""
    return bool(_SECRET_NAME.search(name))


def _pattern(secret: str) -> str:
    """A short value, such as a country's code, would otherwise be found inside ordinary words."""
    return re.escape(secret) if len(secret) > 4 else rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])"
