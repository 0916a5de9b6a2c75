"""Where a page holds its rows: in JSON, in HTML, or in JSON within HTML. And its total and next page."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from coi_middleware.errors import ApiError
from coi_middleware.sources.drafting.spellings import is_word
from coi_middleware.sources.drafting.structure import html_facts, html_price, html_rows, json_rows
from coi_middleware.sources.drafting.structure.column import is_price_name
from coi_middleware.sources.drafting.structure.json_rows import JsonRows
from coi_middleware.sources.drafting.structure.selectors import id_mark, marks, quoted
from coi_middleware.sources.web.page import HttpPage
from coi_middleware.sources.web.readers import graphql
from coi_middleware.sources.web.readers.embedded import document_with_rows, embedded_documents
from coi_middleware.sources.web.readers.html_page import Element, parse_html
from coi_middleware.sources.web.readers.json_values import is_markup, parse_json
from coi_middleware.sources.web.readers.no_rows import obstacle

_NO_ROWS = "the reply has no list of rows; try a search that matches several things"


@dataclass
class Layout:
    keys: dict[str, Any]
    """The keys of a profile that say where the rows and the total are."""
    score: float
    """How much the rows look like goods."""
    has_prices: bool
    json: JsonRows | None = None
    mark: str | None = None
    """The decimal mark of the page's language."""
    _parsed: dict[int, tuple[HttpPage, Element]] = field(default_factory=dict, repr=False)

    @property
    def is_html(self) -> bool:
        return self.json is None

    def root(self, page: HttpPage) -> Element | None:
        if self.keys.get("format") != "html":
            return None
        if id(page) not in self._parsed:
            self._parsed = {id(page): (page, parse_html(page, self.keys.get("encoding")))}
        return self._parsed[id(page)][1]

    def document(self, page: HttpPage) -> Any:
        if (root := self.root(page)) is None:
            return parse_json(page, self.keys.get("encoding"))
        return document_with_rows(embedded_documents(root, self.keys["embedded"]), self.keys["rows"])

    def rows_of(self, page: HttpPage) -> list[Any]:
        if self.json:
            return self.json.of(self.document(page))
        root = self.root(page)
        return [] if root is None else html_rows.select(root, self.keys["rows"])

    def totals(self, page: HttpPage) -> Iterator[tuple[Any, int]]:
        """Places that may hold the total, the likeliest first, each with the number that it should give."""
        rows = self.rows_of(page)
        facts = json_rows.find_facts(self.document(page), self.json) if self.json else {}
        if "total" in facts:
            yield facts["total"][0], int(float(facts["total"][1]))
        for name, value in page.headers.items():
            if is_word("total_header", name) and value.isdecimal():
                yield {"header": name}, int(value)
            elif name.lower() == "content-range" and (found := re.search(r"/(\d+)$", value)):
                yield {"header": name, "pattern": r"/(\d+)$"}, int(found[1])
        if (root := self.root(page)) is not None:
            for place, number in html_facts.find_totals(root, rows if self.is_html else [], len(rows)):
                yield (
                    {"path" if key == "css" and self.is_html else key: one for key, one in place.items()},
                    number,
                )

    def following(self, page: HttpPage) -> tuple[Any, str] | None:
        """Where the page names the next one, and the link or cursor that stands there."""
        if (root := self.root(page)) is not None:
            found = html_facts.find_next(root, self.rows_of(page) if self.is_html else [])
            if found:
                return found[0] if self.is_html else {"css": found[0]}, found[1]
        facts = json_rows.find_facts(self.document(page), self.json) if self.json else {}
        if "next" in facts:
            return facts["next"]
        in_header = re.search(r"<([^>]*)>[^,]*rel=\"?next", page.header("Link") or "")
        return ("Link", in_header[1]) if in_header else None


def find_layout(page: HttpPage, encoding: str | None = None) -> Layout:
    """Raises ApiError, with the cause, if the page has no rows."""
    stated = {"encoding": encoding} if encoding else {}
    if not is_markup(page):
        document = parse_json(page, encoding)
        if layout := _json_layout(document, stated):
            return layout
        errors = graphql.errors_in(document, "data")
        raise ApiError(graphql.describe_errors(errors, page.hide) if errors else _NO_ROWS)
    root = parse_html(page, encoding)
    stated["format"] = "html"
    embedded = max(_embedded_layouts(root, stated), key=lambda one: one.score, default=None)
    layout = _better(page, _html_layout(root, stated), embedded)
    # A page that only blocks us, or only loads a script, still has some list of links.
    if not (layout and layout.has_prices) and (cause := obstacle(root, page)):
        raise ApiError(cause)
    if layout is None:
        raise ApiError(f"{_NO_ROWS}. If a script fetches them, give `coi init` a HAR file of the page")
    layout.mark = html_facts.language_mark(root) if layout.is_html else None
    return layout


def _better(page: HttpPage, shown: Layout | None, embedded: Layout | None) -> Layout | None:
    """What the page shows is preferred, unless the JSON has prices or rows that it lacks."""
    if shown is None or embedded is None:
        return shown or embedded
    if shown.has_prices != embedded.has_prices:
        return shown if shown.has_prices else embedded
    has_more = len(embedded.rows_of(page)) > 1.5 * len(shown.rows_of(page))
    return embedded if has_more and embedded.has_prices else shown


def _json_layout(document: Any, stated: dict[str, Any]) -> Layout | None:
    found = json_rows.find_rows(document)
    if found is None:
        return None
    score, rows = found
    keys = stated | {"rows": rows.path}
    if rows.column_names:
        keys["column_names"] = rows.column_names
    if partial := json_rows.find_facts(document, rows).get("partial"):
        keys["partial"] = partial[0]
    has_prices = any(map(is_price_name, json_rows.names_in(rows.of(document))))
    return Layout(keys, score, has_prices, rows)


def _html_layout(root: Element, stated: dict[str, Any]) -> Layout | None:
    found = html_rows.find_rows(root)
    if found is None:
        return None
    score, selector = found
    rows = html_rows.select(root, selector)[:12]
    is_table = rows[0].tag == "tr"
    return Layout(stated | {"rows": selector}, score, is_table or html_price.find_price(rows) is not None)


def _embedded_layouts(root: Element, stated: dict[str, Any]) -> Iterator[Layout]:
    for selector in dict.fromkeys(_holders_of_json(root)):
        for document in embedded_documents(root, selector):
            if isinstance(document, dict) and document.get("@type") == "BreadcrumbList":
                continue
            layout = _json_layout(document, stated | {"embedded": selector})
            if layout and layout.json and len(layout.json.of(document)) > 1:
                yield layout


def _holders_of_json(root: Element) -> Iterator[str]:
    for script in root.iter("script"):
        text, kind = script.text or "", script.get("type", "")
        if text.count("{") < 3:
            continue
        if named := id_mark(script):
            yield f"script{named[0]}"
        elif "json" in kind and quoted(kind):
            yield f"script[type={quoted(kind)}]"
        elif assigned := re.search(r"([\w$]{4,60})['\"\]]*\s*=\s*(JSON\.parse|[{\[])", text[:5000]):
            yield f"script:contains('{assigned[1]}')"
        else:
            yield "script"
    for element in root.xpath("//*[@*[starts-with(name(), 'data-') and string-length() > 300]]"):
        for name, value in element.attrib.items():
            if re.fullmatch(r"data-[\w-]+", name, re.ASCII) and value.startswith(("{", "[")):
                yield f"{''.join([*id_mark(element), *marks(element)][:1])}[{name}]::attr({name})"
