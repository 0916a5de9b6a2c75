"""From a page to a Reply, by the profile's format and paths. Nothing here touches the network."""

from __future__ import annotations

from dataclasses import replace
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

from coi_middleware.errors import ApiError
from coi_middleware.profile import Api
from coi_middleware.proof.question.fields import UNREADABLE
from coi_middleware.proof.web.exchange import Reply
from coi_middleware.sources.web.page import HttpPage
from coi_middleware.sources.web.readers.columns import ColumnReader
from coi_middleware.sources.web.readers.embedded import document_with_rows, embedded_documents
from coi_middleware.sources.web.readers.found import Found
from coi_middleware.sources.web.readers.html_page import Element, css, parse_html
from coi_middleware.sources.web.readers.html_rows import read_html_rows
from coi_middleware.sources.web.readers.json_rows import read_json_rows
from coi_middleware.sources.web.readers.json_values import excerpt, is_markup, parse_json
from coi_middleware.sources.web.readers.no_rows import are_suggestions, obstacle, why_no_rows
from coi_middleware.sources.web.readers.page_parts import Frames
from coi_middleware.sources.web.readers.places import Places


class ReplyReader:
    """Reads the pages of one table. It keeps each column's decimal mark, and what stands around rows."""

    def __init__(self, api: Api) -> None:
        self._api, self._frames = api, Frames()
        self._pages_have_ends = False
        self._columns = [ColumnReader(api, name, one) for name, one in api.columns.items() if one.is_in_rows]

    def read(self, page: HttpPage) -> Reply:
        """Raises ApiError."""
        if page.status == HTTPStatus.NO_CONTENT:
            return Reply([])
        if self._api.format == "json":
            return self.read_document(self._parsed(page), page)
        root = parse_html(page, self._api.encoding)
        if self._api.embedded:
            return self._read_embedded(self._api.embedded, root, page)
        reply = self._read_listing(root, page)
        return replace(reply, partial=True) if self._is_cut_short(page) else reply

    def read_document(self, document: Any, page: HttpPage, root: Element | None = None) -> Reply:
        places = Places(self._api, page, document, root)
        if places.says(self._api.empty):
            return self._reply(Found([]), places)
        found = read_json_rows(self._api, document, page, has_no_matches=places.total() == 0)
        return self._reply(found, places)

    def _is_cut_short(self, page: HttpPage) -> bool:
        """A server that fails while it writes a page has already sent status 200, and some of the rows."""
        has_end = b"</html" in page.body or b"</HTML" in page.body
        self._pages_have_ends |= has_end
        return self._pages_have_ends and not has_end and b"<html" in page.body[:10_000].lower()

    def _parsed(self, page: HttpPage) -> Any:
        if is_markup(page) and (cause := obstacle(parse_html(page), page)):
            raise ApiError(f"the reply is not JSON, but {excerpt(page)}: {cause}")
        return parse_json(page, self._api.encoding)

    def _read_listing(self, root: Element, page: HttpPage) -> Reply:
        places = Places(self._api, page, root=root)
        if places.says(self._api.empty):
            return self._reply(Found([]), places)
        tiles = css(self._api.rows).matches(root)
        if tiles and are_suggestions(root, tiles, self._frames):
            return self._reply(Found([]), places)
        found = read_html_rows(self._api, tiles)
        if found.rows:
            self._frames.add(root, tiles)
        elif tiles:
            self._require_empty(places, root, f'no column\'s path finds a value in rows = "{self._api.rows}"')
        else:
            self._require_empty(places, root, f'rows = "{self._api.rows}" finds nothing')
        return self._reply(found, places)

    def _read_embedded(self, selector: str, root: Element, page: HttpPage) -> Reply:
        documents = embedded_documents(root, selector)
        document = document_with_rows(documents, self._api.rows)
        if document is not None:
            return self.read_document(document, page, root)
        places = Places(self._api, page, next(iter(documents), None), root)
        if not places.says(self._api.empty):
            missing = f'rows = "{self._api.rows}" finds no list in the JSON'
            self._require_empty(
                places, root, missing if documents else f'embedded = "{selector}" finds no JSON'
            )
        return self._reply(Found([]), places)

    def _require_empty(self, places: Places, root: Element, missing: str) -> None:
        page = places.page
        cause = why_no_rows(root, page, self._frames, has_no_matches=places.total() == 0)
        if cause is None and self._api.empty is None:
            return
        problem = f"{missing} in {excerpt(page)}"
        if page.was_redirected:
            problem += f", reached by a redirect to {urlsplit(page.url).path}"
        if cause is None:
            raise ApiError(f"{problem}: it looks like an empty list, but `empty` is not true of it")
        raise ApiError(f"{problem}: {cause}")

    def _reply(self, found: Found, places: Places) -> Reply:
        ads = [found.rows[place] for place in found.sponsored]
        rows = [row for place, row in enumerate(found.rows) if place not in found.sponsored]
        base, hide = places.base, places.page.hide
        for column in self._columns:
            column.convert(rows, base, hide)
            if ads:
                # An advertiser's way of writing prices says nothing of the shop's.
                column.copy().convert(ads, base, hide)
        for ad in ads:
            for name in [
                name for name, value in ad.items() if isinstance(value, dict) and UNREADABLE in value
            ]:
                del ad[name]
        return Reply(
            rows=found.rows,
            total=places.total(),
            partial=found.is_partial or places.says(self._api.partial),
            next=places.next(),
            sponsored=found.sponsored,
        )


def read_page(api: Api, page: HttpPage) -> Reply:
    """One page on its own, such as a saved one. Raises ApiError."""
    return ReplyReader(api).read(page)


def read_reply(api: Api, document: Any) -> Reply:
    """A reply whose JSON has been parsed. Raises ApiError."""
    return ReplyReader(api).read_document(document, HttpPage("", b""))
