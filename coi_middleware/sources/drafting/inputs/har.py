"""The requests and replies in a HAR file, which a browser's network panel saves."""

from __future__ import annotations

import base64
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from coi_middleware.errors import ArgumentError, FileError, LimitError
from coi_middleware.files.text import read_text
from coi_middleware.profile.parameters import VARIABLE, texts
from coi_middleware.sources.drafting.inputs.search import Saved, Search, copied_headers, search_of

MAX_REPLY_BYTES = 20_000_000
_NO_LISTING = re.compile(r"^(image|font|audio|video)/|css|wasm")


def is_har(document: Any) -> bool:
    log = document.get("log") if isinstance(document, Mapping) else None
    return isinstance(log, Mapping) and isinstance(log.get("entries"), list)


def read_har(document: Mapping[str, Any], folder: Path) -> list[Search]:
    """Each request that may be a search, with its reply. `folder` holds the bodies that were saved apart."""
    searches = []
    for entry in document["log"]["entries"]:
        # An entry that is malformed or unreadable is one more that is not the search.
        with suppress(
            ArgumentError, FileError, LimitError, LookupError, TypeError, ValueError, AttributeError
        ):
            if search := _search(entry["request"], entry["response"], folder):
                searches.append(search)
    return searches


def _search(request: Mapping[str, Any], response: Mapping[str, Any], folder: Path) -> Search | None:
    if request["method"] not in ("GET", "POST") or int(response["status"]) not in (200, 206, 304):
        return None
    content = response["content"]
    if not re.match("https?://", request["url"]) or _NO_LISTING.search(content.get("mimeType") or ""):
        return None
    text = _text(content, folder).lstrip("\ufeff")
    if not text.lstrip().startswith(("{", "[", "<")):
        return None
    body = None
    if request["method"] == "POST":
        posted = request.get("postData") or {}
        fields = [(field["name"], field.get("value", "")) for field in posted.get("params") or ()]
        body = _text(posted, folder) or urlencode(fields)
    search = search_of(request["url"], copied_headers(_pairs(request)), body)
    if any(VARIABLE.search(one) for one in texts([search.url, search.params, search.headers])):
        return None  # A site's own text must not read the user's environment.
    search.saved = Saved(text, dict(_pairs(response)))
    return search


def _pairs(message: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [(str(header["name"]), str(header["value"])) for header in message.get("headers") or ()]


def _text(content: Mapping[str, Any], folder: Path) -> str:
    charset = re.search(r"charset=\"?([\w-]+)", content.get("mimeType") or "")
    encoding = charset[1] if charset else "utf-8"
    if not content.get("text") and content.get("_file"):
        path = (folder / content["_file"]).resolve()
        if not path.is_relative_to(folder.resolve()):
            raise FileError("a HAR file may name only the files that were saved with it")
        return read_text(path, limit=MAX_REPLY_BYTES, encoding=encoding)
    text = str(content.get("text") or "")
    if content.get("encoding") == "base64":
        return base64.b64decode(text).decode(encoding, "replace")
    return text
