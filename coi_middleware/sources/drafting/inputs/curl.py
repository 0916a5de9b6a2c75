"""A command from a browser's "Copy as cURL", for bash or for cmd. It is read, and never run."""

from __future__ import annotations

import base64
import re
import shlex
from collections.abc import Iterator
from urllib.parse import quote

from coi_middleware.errors import ArgumentError
from coi_middleware.sources.drafting.inputs.search import Search, copied_headers, search_of

_OPTIONS = {
    "header": ("-H", "--header"),
    "cookie": ("-b", "--cookie"),
    "data": ("-d", "--data", "--data-raw", "--data-binary", "--data-ascii", "--json"),
    "field": ("--data-urlencode",),
    "method": ("-X", "--request"),
    "user": ("-u", "--user"),
    "url": ("--url",),
    "upload": ("-F", "--form", "-T", "--upload-file"),
    "unused": (
        *("-A", "--user-agent", "-e", "--referer", "-o", "--output", "-m", "--max-time", "-x", "--proxy"),
        *("-c", "--cookie-jar", "-w", "--write-out", "--connect-timeout", "--retry", "--cacert", "--resolve"),
    ),
}
"""The options that take a value."""
_KINDS = {option: kind for kind, options in _OPTIONS.items() for option in options}
_QUOTED = re.compile(r"""\$'((?:[^'\\]|\\.)*)'|'[^']*'|"(?:[^"\\]|\\.)*"|\\.""", re.DOTALL)


def is_curl(text: str) -> bool:
    return bool(re.match(r"\s*(\$ )?curl(\.exe)?\s", text))


def read_curl(command: str) -> Search:
    given: dict[str, list[str]] = {kind: [] for kind in (*_OPTIONS, "flag")}
    for kind, value in _arguments(_words(command)):
        given[kind].append(value)
    urls = [url for url in given["url"] if re.match(r"https?://", url, re.IGNORECASE)]
    if not urls:
        raise ArgumentError("the curl command has no URL that starts with http:// or https://")
    method = "".join(given["method"][-1:]).upper()
    if method not in ("", "GET", "POST") or given["upload"]:
        raise ArgumentError("the curl command is no search: it uploads, or is neither a GET nor a POST")
    if any(data.startswith("@") for data in given["data"]):
        raise ArgumentError("the curl command reads its body from a file; put the body in the command")

    url = re.sub(r"\\([\[\]{}])", r"\1", urls[0])  # Browsers escape what curl would take for a range.
    body = "&".join([*given["data"], *map(_encoded, given["field"])])
    if {"-G", "--get"} & set(given["flag"]):
        return search_of(url + ("&" if "?" in url else "?") + body, _headers(given))
    return search_of(url, _headers(given), body if body or method == "POST" else None)


def _words(command: str) -> list[str]:
    command = re.sub(r"[\\^`][ \t]*\r*\n", " ", command.strip().removeprefix("$ "))
    if re.search(r'\s\^"', command):
        command = re.sub(r"\^(.)", r"\1", command)
    try:
        return shlex.split(_QUOTED.sub(_without_escapes, command))[1:]
    except ValueError:
        raise ArgumentError("the curl command is cut off: a quote is not closed") from None


def _without_escapes(quoted: re.Match[str]) -> str:
    """shlex does not know bash's $'...', which browsers write for text with a quote or a line break."""
    if quoted[1] is None:
        return quoted[0]
    return shlex.quote(quoted[1].encode("latin-1", "backslashreplace").decode("unicode_escape"))


def _arguments(words: list[str]) -> Iterator[tuple[str, str]]:
    rest = iter(words)
    for word in rest:
        if word in ("|", ";", "&&", ">"):
            return
        if word in _KINDS:
            yield _KINDS[word], next(rest, "")
        elif word[:2] in _KINDS:
            yield _KINDS[word[:2]], word[2:]
        elif word.startswith("-"):
            yield "flag", word
        else:
            yield "url", word


def _headers(given: dict[str, list[str]]) -> dict[str, str]:
    pairs = [header.partition(":") for header in given["header"]]
    headers = [(name.strip(), value.strip()) for name, _, value in pairs]
    headers += [("Cookie", cookie) for cookie in given["cookie"] if "=" in cookie]
    for user in given["user"]:
        headers.append(("Authorization", f"Basic {base64.b64encode(user.encode()).decode()}"))
    return copied_headers(headers)


def _encoded(field: str) -> str:
    name, _, value = field.partition("=")
    return f"{name}={quote(value, safe='')}"
