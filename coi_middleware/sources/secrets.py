"""Keeping passwords, tokens and a profile's variables out of all that we show or store."""

from __future__ import annotations

import json
import os
import re
from base64 import b64encode
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from html import escape
from typing import Any
from urllib.parse import quote, quote_plus, unquote, unquote_plus

from coi_middleware.errors import ProfileError
from coi_middleware.profile import Api
from coi_middleware.profile.parameters import VARIABLE, Parameters, leaves, map_texts, texts

_HIDDEN = "***"
# Up to the last @, since people forget to escape the signs in a password.
_PASSWORDS = (re.compile(r"://[^:/@]*:(.+)@", re.DOTALL), re.compile(r"password=([^&\s]+)", re.IGNORECASE))
_CREDENTIAL_NAME = re.compile(
    r"(api|access|app|private|subscription).?key|^key$|token(?!i[sz])|secret|passw|signature|^sig$"
    r"|auth(?!or|entic)|authoriz|authenticat",
    re.IGNORECASE,
)
_SUSPECT_NAME = re.compile(r"key(?!word)|cookie|session", re.IGNORECASE)
_QUERY_PAIR = re.compile(r"(?<=[?&])([^&=]+)=([^&#]*)")
_LIKE_A_KEY = re.compile(r"(?=[^\W_]*\d)[^\W_]{16}|[0-9a-f]{8}(-[0-9a-f]{4}){3}", re.IGNORECASE)
_WORDS = re.compile(r"[A-Za-z _-]{,19}")
_IDENTIFIER_NAME = re.compile(r"(?<!APP)(?<!CLIENT)_(ID|HOST|DOMAIN|SLUG|PATH)$", re.IGNORECASE)
_SHORTEST_IN_ROWS = 8  # a shorter value, such as a country's code, turns up in honest data
_MOST_AUTHORIZATIONS = 8


def hide_passwords(message: str, places: Iterable[str]) -> str:
    """The message without the passwords of these URLs, nor the pieces that a driver may cut them into."""
    passwords = {found[1] for place in places for pattern in _PASSWORDS for found in pattern.finditer(place)}
    passwords |= set(map(unquote, passwords))
    pieces = {piece for password in passwords for piece in re.split(r"[@/:?#&=\[\] ]", password) if piece}
    for secret in sorted(passwords | pieces, key=len, reverse=True):
        message = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", _HIDDEN, message)
    return message


def is_secret_name(name: str) -> bool:
    """Whether a header or a parameter of this name is likely to carry a secret."""
    return is_credential_name(name) or bool(_SUSPECT_NAME.search(name))


def is_credential_name(name: str) -> bool:
    """Whether it is all but sure to, as api_key is and sort_key is not."""
    return bool(_CREDENTIAL_NAME.search(name))


class Secrets:
    """The secrets of one API. Each has a stand-in, which is the same in every process."""

    def __init__(self, api: Api) -> None:
        oauth = api.oauth.model_dump() if api.oauth else {}
        self._variables = _read_variables([api.url, api.params, api.headers, oauth])
        self.url = self.expand_url(api.url)
        named = [*api.headers.items(), *leaves(api.params), *_url_pairs(self.url), *leaves(oauth)]
        self._stand_ins = {value: f"${{{name}}}" for name, value in self._variables.items()}
        self._credentials = {value for name, value in self._variables.items() if _is_credential(name, value)}
        for name, given in named:
            for value in _secret_parts(name, str(self.expand(given))):
                self._stand_ins.setdefault(value, f"(hidden {len(self._stand_ins) + 1})")
                if _is_credential(name, value):
                    self._credentials.add(value)
        self._authorizations: deque[str] = deque(maxlen=_MOST_AUTHORIZATIONS)
        self._compile()

    def expand(self, value: Any) -> Any:
        """Only the profile's own text is expanded, and never a value from a statement or a reply."""
        return map_texts(value, lambda text: VARIABLE.sub(lambda found: self._variables[found[1]], text))

    def expand_url(self, url: str) -> str:
        return VARIABLE.sub(lambda found: _in_url(self._variables[found[1]], found), url)

    def add_authorization(self, header: str | None) -> None:
        """What was sent as Authorization, be it by OAuth, for a URL's password or by the user's client."""
        value = (header or "").rpartition(" ")[2]
        if value and value not in self._authorizations and value not in self._stand_ins:
            self._authorizations.append(value)
            self._compile()

    def hide(self, text: str) -> str:
        """A message with stand-ins in the place of all that may be secret, however that is encoded."""
        return hide_passwords(self._all.apply(text), [self.url])

    def hide_in_rows(self, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """Only credentials. A variable may hold the shop's address or a category, which rows must keep."""
        hidden: list[dict[str, Any]] = map_texts(rows, self._in_rows.apply) if self._in_rows.masks else rows
        return hidden

    def hide_in_link(self, text: str) -> str:
        """`reveal` undoes it."""
        return self._all.apply(text)

    def reveal(self, text: str, *, is_url: bool) -> str:
        for value, stand_in in self._stand_ins.items():
            if not is_url or text.startswith(stand_in):
                text = text.replace(stand_in, value, 1 if is_url else -1)
            path, mark, query = text.partition("?")
            path = path.replace(stand_in, quote(value, safe="/:"))
            text = path + mark + query.replace(stand_in, quote(value, safe=""))
        return text

    def _compile(self) -> None:
        masks = dict.fromkeys(self._authorizations, _HIDDEN) | self._stand_ins
        credentials = self._credentials.union(self._authorizations)
        self._all = _Masks(masks)
        self._in_rows = _Masks({one: masks[one] for one in credentials if len(one) >= _SHORTEST_IN_ROWS})


class _Masks:
    def __init__(self, masks: Mapping[str, str]) -> None:
        self.masks = {form: mask for secret, mask in masks.items() for form in _forms(secret)}
        self._pattern = re.compile("|".join(map(_pattern, sorted(self.masks, key=len, reverse=True))))

    def apply(self, text: str) -> str:
        return self._pattern.sub(lambda found: self.masks[found[0]], text) if self.masks else text


def _read_variables(written: list[Any]) -> dict[str, str]:
    values = {}
    for name in (name for text in texts(written) for name in VARIABLE.findall(text)):
        values[name] = os.environ.get(name, "").strip()
        if not values[name]:
            raise ProfileError(f"the profile uses ${{{name}}}, and that environment variable is not set")
    return values


def _in_url(value: str, variable: re.Match[str]) -> str:
    """A variable's value, percent-encoded as its place in the URL needs."""
    before, after = variable.string[: variable.start()], variable.string[variable.end() :]
    if re.fullmatch(r"([\w.~-]|%[0-9A-Fa-f]{2})+", value, re.ASCII):
        return value  # It needs no encoding, or has had it.
    if "?" in before:
        is_whole_pair = before.endswith(("?", "&"))
        return value if is_whole_pair else quote(value, safe="")
    if "/" in before.split("://")[-1]:
        return quote(value, safe="/:@,=")
    is_password = "://" in before and re.match(r"[^/?#]*@", after)
    return quote(value, safe=":") if is_password else value  # It is the URL's start, or all of it.


def _url_pairs(url: str) -> Iterator[tuple[str, str]]:
    for name, value in _QUERY_PAIR.findall(url):
        yield name, unquote_plus(value)
    if found := re.search(r"://([^/?#]*)@", url):
        user, _, password = map(unquote, found[1].partition(":"))
        yield "password", password or user
        yield "password", b64encode(f"{user}:{password}".encode()).decode()


def _secret_parts(name: str, value: str) -> list[str]:
    """A token that was written into the profile is no less a secret."""
    if name == "token_url":
        return [one for name, value in _url_pairs(value) for one in _secret_parts(name, value)]
    if not is_secret_name(name):
        return []
    if name.lower() == "cookie":
        return [value, *re.findall(r"=\s*([^;\s]{8,})", value)]
    return [value.rpartition(" ")[2]] if value.strip() else []


def _is_credential(name: str, value: str) -> bool:
    """Whether a value is so likely to be one that a row which repeats it may be changed."""
    if "://" in value:
        return False
    if is_credential_name(name) and name.lower() != "key":
        return True
    if is_secret_name(name):
        return not _WORDS.fullmatch(value)  # sort_key = "relevance"
    return bool(_LIKE_A_KEY.search(value)) and not _IDENTIFIER_NAME.search(name)


def _forms(secret: str) -> list[str]:
    in_json = [json.dumps(secret)[1:-1], secret.replace("/", "\\/")]
    return [secret, quote(secret), quote(secret, safe=""), quote_plus(secret), escape(secret), *in_json]


def _pattern(secret: str) -> str:
    """A short value, such as a country's code, would otherwise be found inside ordinary words."""
    return re.escape(secret) if len(secret) > 4 else rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])"


def without_written_secrets(api: Api) -> tuple[str, Parameters]:
    """The profile's URL and parameters, as a report shows them. Variables stay as they are written."""

    def shown(name: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {inner: shown(inner, item) for inner, item in value.items()}
        return _HIDDEN if is_secret_name(name) and not VARIABLE.search(str(value)) else value

    url = _QUERY_PAIR.sub(lambda pair: f"{pair[1]}={shown(pair[1], pair[2])}", api.url)
    return hide_passwords(url, [api.url]) if "@" in url else url, shown("", api.params)
