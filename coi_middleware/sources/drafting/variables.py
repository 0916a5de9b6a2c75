"""Putting variables in the place of the secrets that a copied request holds, so that no file has them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from coi_middleware.profile.parameters import VARIABLE
from coi_middleware.sources.secrets import is_secret_name

_SCHEME = re.compile(r"(Bearer|Basic|Token|ApiKey) ", re.IGNORECASE)
# A header of the site's own, with a long run of letters and digits, is a secret whatever it is called.
_TOKEN = re.compile(r"(?=\S*\d)(?=\S*[A-Za-z])[\w.+/=~%-]{20,}")


def take_out_secrets(api: dict[str, Any]) -> list[str]:
    """Changes `url`, `params` and `headers`, and gives the variables' names."""
    variables: list[str] = []

    def replaced(name: str, value: Any, *, is_header: bool = False) -> Any:
        if isinstance(value, Mapping):
            return {inner: replaced(inner, item) for inner, item in value.items()}
        is_hidden = is_secret(name) or (is_header and _TOKEN.fullmatch(value))
        if not is_hidden or VARIABLE.search(str(value)) or isinstance(value, bool) or value == "":
            return value
        variable = "API_TOKEN" if name.lower() == "authorization" else re.sub(r"[^A-Z0-9]", "_", name.upper())
        variable = variable if variable.startswith("API_") else f"API_{variable}"
        while variable in variables:
            variable += "_2"
        variables.append(variable)
        scheme = _SCHEME.match(str(value))
        return f"{scheme[0] if scheme else ''}${{{variable}}}"

    password = urlsplit(api["url"]).password
    if password and not VARIABLE.search(password):
        variables.append("API_PASSWORD")
        api["url"] = api["url"].replace(f":{password}@", ":${API_PASSWORD}@", 1)
    api["url"] = re.sub(
        r"(?<=[?&])([^&=]+)=([^&]*)", lambda one: f"{one[1]}={replaced(one[1], one[2])}", api["url"]
    )
    if "params" in api:
        api["params"] = replaced("", api["params"])
    if "headers" in api:
        api["headers"] = {
            name: replaced(name, value, is_header=True) for name, value in api["headers"].items()
        }
    return variables


def is_secret(name: str) -> bool:
    """`sortKey` is none, though it has the word "key" in it."""
    if re.search("sort", name, re.IGNORECASE):
        return False
    return is_secret_name(name) or bool(re.search("[cx]srf|jwt|^sid$", name, re.IGNORECASE))
