"""The title, link and key of rows in HTML.

Each is first pointed out in every row, by what it looks like. Then the sturdiest selector is taken that
reads those values from all the rows, so a row on sale, which has other markup, is read rightly too.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from coi_middleware.sources.drafting.spellings import has_part, is_word
from coi_middleware.sources.drafting.structure.column import (
    SampledColumn,
    is_amount_name,
    is_number,
)
from coi_middleware.sources.drafting.structure.roles import key_rank
from coi_middleware.sources.drafting.structure.selectors import (
    line_from,
    naming,
    own_text,
    seen_elements,
    selectors_within,
    text_of,
)
from coi_middleware.sources.web.readers.html_page import Element, css, text_of_match
from coi_middleware.values.units import CURRENCY

_HEADINGS = ("h1", "h2", "h3", "h4", "h5", "h6")
_MOST_SELECTORS = 40
NAMED = 2
_ID_IN_LINK = (
    r"[/_](\d+)(?:\.\w+|/)?(?:[?#]|$)",
    r"-(\d{5,})(?:\.\w+|/)?(?:[?#]|$)",
)


class Spot(NamedTuple):
    """Where one row shows a value."""

    element: Element
    part: str = ""
    """Empty for the whole text, `::text`, or `::attr(name)`."""

    def text(self, *, is_number: bool) -> str | None:
        if self.part != "::text":
            return css(self.part or "*").value(self.element, is_number=is_number)
        # As a whole selector, `::text` would take the texts of the inner elements too.
        own = self.element.xpath("text()")
        return (text_of_match(own[0], is_number) or None) if own else None


def read_column(name: str, path: str, rows: Sequence[Element], pattern: str | None = None) -> SampledColumn:
    is_amount = is_amount_name(name) and not pattern
    cells = [css(path).value(row, is_number=is_amount) for row in rows]
    if pattern is None:
        return SampledColumn(name, path, cells)
    found = [re.search(pattern, cell or "") for cell in cells]
    return SampledColumn(name, path, [one[1] if one else None for one in found], reading={"pattern": pattern})


def fit(name: str, rows: Sequence[Element], point: Callable[[Element], Spot | None]) -> SampledColumn | None:
    """The column whose selector agrees best with the spots that `point` finds."""
    spots = [point(row) for row in rows]
    if sum(spot is not None for spot in spots) < len(rows) / 3:
        return None
    is_price = name == "price"
    wanted = [spot and spot.text(is_number=is_price) for spot in spots]
    offered = [
        selector + spot.part
        for spot, row in zip(spots, rows, strict=True)
        if spot
        for selector in selectors_within(spot.element, row)
    ]
    paths = [path or "*" for path, _ in Counter(offered).most_common(_MOST_SELECTORS)]

    def read(path: str, is_lowest: bool) -> list[str | None]:
        if is_lowest:
            return [css(path).lowest(row) for row in rows]
        return [css(path).value(row, is_number=is_price) for row in rows]

    def agreement(path: str, is_lowest: bool) -> int:
        # Where no price was found, a word such as "Sold out" may be read, but no other number.
        misread = [
            value
            for value, target in zip(read(path, is_lowest), wanted, strict=True)
            if (value != target if target else re.search(r"\d", value or ""))
        ]
        # A price that is missed is an error when it is used, but a wrong one would go unseen.
        wrong = sum(is_number(value or "") for value in misread) if is_price else 0
        return len(rows) - len(misread) - 2 * wrong

    named = [path for path in paths if sturdiness(path) == NAMED][:8]
    unions = [", ".join(pair) for pair in combinations(named, 2)]
    ways = [(False, paths), (False, unions), *[(True, paths), (True, unions)] * is_price]
    scores: dict[tuple[str, bool], tuple[int, float]] = {}
    for is_lowest, tried in ways:
        if max(scores.values(), default=(0, 0)) < (len(rows), NAMED - 0.5):
            for path in tried:
                scores[path, is_lowest] = agreement(path, is_lowest), sturdiness(path) - (tried is unions) / 2
    path, is_lowest = max(scores, key=scores.__getitem__)
    if is_lowest:
        return SampledColumn(name, path, read(path, True), reading={"lowest": True})
    return read_column(name, path, rows)


def sturdiness(path: str) -> float:
    """A name lasts longer than a bare tag, and that longer than a place."""
    if "nth-" in path:
        return 0
    return NAMED if re.match(r"[.[:*]|h\d", path) else 1


def find_link(rows: Sequence[Element]) -> SampledColumn | None:
    """The link that is a row's own, and not that of its brand or of the basket."""
    uses = Counter(link for row in rows for link in {one.get("href") for one in row.iter("a")})

    def point(row: Element) -> Spot | None:
        links = [one for one in row.iter("a") if not one.get("href", "#").startswith(("#", "javascript:"))]
        links = [one for one in links if uses[one.get("href")] <= 2]
        repeats = Counter(one.get("href") for one in links)

        def fitness(link: Element) -> tuple[bool, bool, int, int]:
            is_action = has_part("action", link.get("href", ""))
            is_heading = any(one.tag in _HEADINGS for one in (*line_from(row, link)[-2:], *link.iter()))
            return not is_action, is_heading, repeats[link.get("href")], len(text_of(link))

        return Spot(max(links, key=fitness), "::attr(href)") if links else None

    return fit("url", rows, point)


def find_title(rows: Sequence[Element]) -> SampledColumn | None:
    uses = Counter(text for row in rows for text in {text_of(one) for one in seen_elements(row)})

    def point(row: Element) -> Spot | None:
        def fitness(element: Element) -> tuple[bool, bool, bool, int]:
            line = line_from(row, element)
            is_named = any(one.tag in _HEADINGS or has_part("title", naming(one)) for one in line[1:][-3:])
            is_linked = any(one.tag == "a" for one in line)
            return uses[text_of(element)] < max(len(rows) / 2, 2), is_named, is_linked, len(own_text(element))

        worded = [one for one in seen_elements(row) if re.search(r"[^\W\d]{2}", own_text(one))]
        worded = [one for one in worded if not (CURRENCY.search(own_text(one)) and is_number(own_text(one)))]
        if not worded:
            return next((Spot(one, "::attr(alt)") for one in row.iter("img") if one.get("alt")), None)
        return _whole_title(max(worded, key=fitness))

    return fit("title", rows, point)


def _whole_title(element: Element) -> Spot:
    """A long title is often cut short on the page, and whole in the tooltip."""
    shown = text_of(element).rstrip(" .…")
    if shown and " ".join(element.get("title", "").split()).startswith(shown):
        return Spot(element, "::attr(title)")
    has_more = any(inner.tag not in ("b", "em", "mark", "strong", "i") for inner in element.iterdescendants())
    return Spot(element, "::text" if has_more or CURRENCY.search(shown) else "")


def find_keys(rows: Sequence[Element], link: SampledColumn | None) -> Iterator[SampledColumn]:
    """What may tell the rows apart, the likeliest first."""
    attributes = dict.fromkeys(
        name for row in rows for one in seen_elements(row) for name in _key_attributes(one)
    )
    for attribute in sorted(attributes, key=lambda name: key_rank(name.removeprefix("data-")))[:4]:

        def point(row: Element, name: str = attribute) -> Spot | None:
            holders = (one for one in seen_elements(row) if name in _key_attributes(one))
            return next((Spot(one, f"::attr({name})") for one in holders), None)

        if column := fit("id", rows, point):
            yield column
    if link:
        # What follows the path often says where on the page the link stood.
        query = (link.values or [""])[0].partition("?")[2]
        names = sorted(re.findall(r"(?:^|&)(\w*[iI]d|sku)=", query), key=key_rank)
        in_query = {rf"[?&]{name}=([\w-]+)": is_word("key", name) for name in names}
        named = [pattern for pattern, is_key in in_query.items() if is_key]
        # A parameter such as `click_id` differs for every row too, and on every visit.
        for pattern in dict.fromkeys((*named, *_ID_IN_LINK, r"^([^?#]+)", *in_query, r"^([^#]+)")):
            column = read_column("id", link.path, rows, pattern)
            if len(column.values) == len(link.values):
                yield column


def _key_attributes(element: Element) -> list[str]:
    names = [name for name in element.attrib if re.fullmatch(r"data-[\w-]+", name, re.ASCII)]
    found = [name for name in names if is_word("key", name[5:]) and not is_word("url", name[5:])]
    is_numbered = re.fullmatch(r"\D*\d{4,}", element.get("id", ""))
    is_tick_box = element.get("type") == "checkbox" and element.get("value")
    is_field = element.tag == "input" and is_word("key", element.get("name", ""))
    return found + ["id"] * bool(is_numbered) + ["value"] * bool(is_tick_box or is_field)
