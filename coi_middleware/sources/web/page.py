"""A reply as it arrived, before any row is read from it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from w3lib.encoding import html_body_declared_encoding, http_content_type_encoding, read_bom


@dataclass(frozen=True)
class HttpPage:
    """It may repeat a secret, so nothing of it is shown or stored as it is."""

    url: str = field(repr=False)
    """Where it came from, after any redirect."""
    body: bytes = field(repr=False)
    headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    status: int = 200
    was_redirected: bool = False
    hide: Callable[[str], str] = field(default=str, repr=False, compare=False)
    """Takes the secrets out of its text. That must come before any cut, which could leave half of one."""

    def header(self, name: str) -> str | None:
        return next((value for key, value in self.headers.items() if key.lower() == name.lower()), None)

    def text(self, encoding: str | None = None) -> str:
        """Decoded as a browser does: by its byte order mark, its Content-Type, or its own declaration."""
        encoding = encoding or self._declared_encoding() or _undeclared(self.body)
        try:
            return self.body.decode(encoding, "replace").removeprefix("\ufeff")
        except (LookupError, ValueError):  # It declares something, such as base64, that is no text encoding.
            return self.body.decode(_undeclared(self.body), "replace")

    def _declared_encoding(self) -> str | None:
        if stated := read_bom(self.body)[0] or http_content_type_encoding(self.header("Content-Type")):
            return stated
        in_page = html_body_declared_encoding(self.body)
        # A declaration that could be read as ASCII is not in UTF-16, whatever it says.
        return None if in_page and in_page.startswith(("utf-16", "utf-32")) else in_page


def _undeclared(body: bytes) -> str:
    try:
        body.decode()
    except UnicodeDecodeError:
        return "windows-1252"
    return "utf-8"
