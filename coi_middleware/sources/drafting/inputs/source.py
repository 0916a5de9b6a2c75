"""Telling what the user gave, and reading the search from it."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from coi_middleware.errors import ApiError, ArgumentError, FileError
from coi_middleware.files.text import EncodingError, read_text, reading
from coi_middleware.sources.drafting.inputs.curl import is_curl, read_curl
from coi_middleware.sources.drafting.inputs.har import MAX_REPLY_BYTES, is_har, read_har
from coi_middleware.sources.drafting.inputs.search import Saved, Search, search_of
from coi_middleware.sources.drafting.spellings import has_part
from coi_middleware.sources.drafting.structure.layout import Layout, find_layout
from coi_middleware.sources.web.page import HttpPage
from coi_middleware.sources.web.readers.html_page import css, parse_html

UNKNOWN_URL = "${API_URL}"
_MAX_FILE_BYTES = 200_000_000
_URL = re.compile(r"https?://|\$\{", re.IGNORECASE)
_NOT_JSON = {
    "": "it is empty",
    "`": "delete the Markdown fence",
    "/": "delete the comment at its start",
}
"""What is wrong with a file, by its first character."""


def read_source(source: str, url: str | None, encoding: str | None, notes: list[str]) -> Search:
    """`url` is where a saved reply came from, or a part of the URL of a HAR file's entry."""
    if is_curl(source) or _URL.match(source.strip()):
        if url:
            raise ArgumentError("--url is for a saved reply; give the URL once")
        return read_curl(source) if is_curl(source) else search_of(source, {})
    path = Path(source)
    if re.match(r"[\w-]+(\.[\w-]+)+(:\d+)?/|localhost[:/]", source) and not path.exists():
        raise FileError(f"{source} does not exist; if it is a URL, start it with https://")
    text = _text_of(path, encoding)
    if is_curl(text):
        return read_curl(text)
    if not text.lstrip().startswith("<") and is_har(document := _parsed(text, path)):
        return _best_entry(read_har(document, path.parent), url, path, notes)
    if len(text) > MAX_REPLY_BYTES:
        raise FileError(f"{path} is larger than the limit of {MAX_REPLY_BYTES:,} bytes for one reply")
    search = search_of(url or _own_url(text) or UNKNOWN_URL, {})
    search.saved, search.may_be_sent = Saved(text), url is not None
    return search


def saved_page(search: Search) -> HttpPage:
    assert search.saved is not None
    headers = {name: value for name, value in search.saved.headers.items() if name.lower() != "content-type"}
    headers["Content-Type"] = "text/plain; charset=utf-8"  # It was decoded when it was read.
    return HttpPage(search.url, search.saved.text.encode(errors="replace"), headers)


def _text_of(path: Path, encoding: str | None) -> str:
    try:
        return read_text(path, limit=_MAX_FILE_BYTES, encoding=encoding)
    except EncodingError:
        with reading(path):
            body = path.read_bytes()
        if encoding or not body.lstrip().startswith(b"<"):
            raise
        return HttpPage("", body).text()  # A page names its own encoding.


def _parsed(text: str, path: Path) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        problem = _NOT_JSON.get(text.lstrip()[:1], f"line {error.lineno}: {error.msg}")
        if re.search(r"^Content-Type: multipart/related", text[:2000], re.MULTILINE):
            problem = 'it is a web archive; save the page as "HTML only"'
    except (RecursionError, ValueError):
        problem = "it is nested too deeply, or has a number of thousands of digits"
    raise FileError(f"{path} is not a JSON reply, a page, a HAR file or a curl command: {problem}")


def _own_url(text: str) -> str | None:
    """Where a saved page says that it came from."""
    if not text.lstrip().startswith("<"):
        return None
    if noted := re.search(r"<!-- saved from url=\(\d+\)(https?://\S+)", text[:2000]):
        return noted[1]
    root = parse_html(HttpPage("", text.encode(errors="replace")), "utf-8")
    url = css("link[rel=canonical]::attr(href), meta[property='og:url']::attr(content)").value(root)
    return url if url and re.match(r"https?://[^$]+$", url) else None


def _best_entry(searches: list[Search], part: str | None, path: Path, notes: list[str]) -> Search:
    """The entry whose reply looks most like a list of goods."""
    scored, broken = [], ""
    for search in searches:
        is_wanted = not part or part in search.url or part.partition("?")[0] == search.url
        if not is_wanted or re.match(r"\s*mutation", search.graphql or ""):
            continue
        try:
            layout = find_layout(saved_page(search))
        except ApiError as error:
            if "not JSON" in str(error):
                broken = f"; the reply from {_shown(search.url)} is cut off, or is not valid JSON"
            continue
        # An API is read more surely than the page that is made from it.
        score = layout.score * (1 if layout.is_html else 2) * _standing(search, layout)
        scored.append(((layout.has_prices, score), search))
    if not scored:
        wanted = f" whose URL holds {part!r}" if part else ""
        raise FileError(
            f"{path} has no reply{wanted} with a list of rows{broken}; record it while the list loads, "
            "and save it with the replies' content"
        )
    best = max(scored, key=lambda one: one[0])[1]
    best.others = [one.params for one in searches if one.url == best.url and one.graphql == best.graphql]
    others = dict.fromkeys(
        _shown(one.url) for (has_prices, _), one in scored if has_prices and one.url != best.url
    )
    note = f"took the entry for {_shown(best.url)}"
    notes.append(note + (f"; --url chooses another, such as {', '.join(list(others)[:3])}" if others else ""))
    return best


def _standing(search: Search, layout: Layout) -> float:
    """A search says that it has more rows. Recommendations do not, and may be the longer list."""
    page = saved_page(search)
    count = len(layout.rows_of(page))
    has_more = layout.following(page) or any(total > count for _, total in layout.totals(page))
    is_beside = has_part("margin", urlsplit(search.url).path)
    return (3 if has_more else 1) / (2 if is_beside else 1)


def _shown(url: str) -> str:
    return re.sub(r"(?<=//)[^/]*@|\?.*", "", url)


def add_headers(search: Search, headers: Mapping[str, str]) -> None:
    replaced = {name.lower() for name in headers}
    kept = {name: value for name, value in search.headers.items() if name.lower() not in replaced}
    search.headers = kept | dict(headers)
