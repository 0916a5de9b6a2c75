"""How a report names a row, and where it may link to."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any
from urllib.parse import urljoin, urlsplit

_TITLE = re.compile(r"((product|item|hotel)[ _]?)?(title|name)|product", re.IGNORECASE)
_LINK = re.compile(r"((product|item|hotel|page)[ _]?)?(url|link)|href|permalink", re.IGNORECASE)


@dataclass(frozen=True)
class Linked:
    """Text that the web page links, and that the terminal prints as it is."""

    text: str
    url: str | None

    def __str__(self) -> str:
        return self.text


def title_among(columns: Iterable[str]) -> str | None:
    return next(filter(_TITLE.fullmatch, columns), None)


def link_among(columns: Iterable[str]) -> str | None:
    return next(filter(_LINK.fullmatch, columns), None)


def web_address(link: Any, base: str = "") -> str | None:
    """The link as a full http or https address. None for any other, since the source wrote it."""
    if not isinstance(link, str) or not link.strip() or not link.strip().isprintable() or "\\" in link:
        return None
    try:
        address = urljoin(base, link.strip().replace(" ", "%20"))
        parts = urlsplit(address)
    except ValueError:
        return None
    if parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc:
        return None
    return address
