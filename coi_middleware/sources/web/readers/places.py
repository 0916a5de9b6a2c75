"""What a reply says beside its rows: the total, the next page, and whether it is partial or empty."""

from __future__ import annotations

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any
from urllib.parse import urldefrag

from coi_middleware.errors import ApiError
from coi_middleware.profile import Api
from coi_middleware.profile.api_reading import LINK_HEADER, Place
from coi_middleware.sources.web.page import HttpPage
from coi_middleware.sources.web.readers.columns import absolute, part_of
from coi_middleware.sources.web.readers.found import is_true
from coi_middleware.sources.web.readers.html_page import Element, css, pieces_of
from coi_middleware.sources.web.readers.html_rows import is_marked
from coi_middleware.sources.web.readers.json_values import find, outline
from coi_middleware.sources.web.readers.link_header import next_link
from coi_middleware.sources.web.readers.page_parts import is_hidden
from coi_middleware.values.cells import tidy

_COUNT = re.compile(r"(\d{1,3}(?:[., '’]\d{3})+(?!\d)|\d+)(\.0+(?!\d))?(\+?)")
_ROUNDED = re.compile(r"\d ?([KkM]|thousand|million)\b")


@dataclass(frozen=True)
class Places:
    api: Api
    page: HttpPage
    document: Any = None
    """The reply's JSON, or the JSON in its page."""
    root: Element | None = None
    """Its HTML."""

    @property
    def base(self) -> str:
        """The URL that its links start from."""
        declared = None if self.root is None else self.root.find("head/base[@href]")
        return self.page.url if declared is None else absolute(self.page.url, declared.get("href", ""))

    def total(self) -> int | None:
        value = self._value(self.api.total)
        if value is None:
            return None
        if type(value) in (int, float) and abs(value) < 10**18:
            return int(value)
        if not isinstance(value, str):
            raise ApiError(f"total finds {outline(value)}, which is not a count")
        return self._count_in(tidy(value))

    def _count_in(self, text: str) -> int | None:
        if re.fullmatch(r"-?\d{1,18}(\.\d{1,2})?(e\+?\d)?", text, re.IGNORECASE):
            return int(Decimal(text))
        counts = _COUNT.findall(text)
        if not counts or _ROUNDED.search(text):
            return None  # "Showing the single result", or "10K+ results"
        digits, _, plus = counts[0]
        if len(counts) > 1 or len(digits) > 24:
            raise ApiError(
                f"total finds {self.page.hide(text)[:80]!r}, which is not one count; "
                r"say which number it is, as total = { path = ..., pattern = 'of ([\d,]+)' } does"
            )
        # A list of 1,000 rows is not the whole of "1,000+".
        return int(re.sub(r"\D", "", digits)) + len(plus)

    def next(self) -> Any:
        """The next page's cursor, or its absolute link."""
        given = self.api.next
        value = self._value(Place(header=LINK_HEADER) if given == LINK_HEADER else given)
        if value is False or value in (None, "", []):
            return None
        if self.api.cursor or not isinstance(value, str) or not self.page.url:
            return value
        if value.lower().startswith(("#", "javascript:")):
            return None  # The last page's button is often there, and leads nowhere.
        return urldefrag(absolute(self.base, value)).url

    def says(self, given: str | Place | None) -> bool:
        """Whether `partial` or `empty` is true of the reply."""
        if given is None:
            return False
        place = _place(given)
        if place.pattern:
            return self._value(place) is not None
        selector = self._selector(place)
        if selector is None or self.root is None:
            return is_true(self._value(place))
        if "::" in selector:
            return is_marked(selector, self.root)
        # Some shops keep the notice on every page, and hide it.
        elements = css(selector).matches(self.root)
        return any(not any(map(is_hidden, [one, *one.iterancestors()])) for one in elements)

    def _value(self, given: str | Place | None) -> Any:
        if given is None:
            return None
        place = _place(given)
        if place.pattern is None:
            return next(iter(self._values(place)), None)
        parts = (part_of(place.pattern, str(value)) for value in self._values(place) if value is not None)
        return next((part for part in parts if part is not None), None)

    def _values(self, place: Place) -> list[Any]:
        if place.header:
            value = self.page.header(place.header)
            is_link = place.header.lower() == LINK_HEADER.lower() and not place.pattern
            return [next_link(value) if value and is_link else value]
        if self.root is not None and (selector := self._selector(place)):
            return list(css(selector).values(self.root))
        if place.path:
            return [find(place.path, self.document)]
        if self.root is None:
            return [self.page.text(self.api.encoding)]
        return [" ".join("".join(pieces_of(self.root, is_hidden)).split())]

    def _selector(self, place: Place) -> str | None:
        return place.css or (place.path if self.api.has_css_paths else None)


def _place(given: str | Place) -> Place:
    return given if isinstance(given, Place) else Place.model_construct(path=given)
