"""Finding the rows of an HTML page: the repeated elements that look most like goods."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from coi_middleware.sources.drafting.spellings import has_part, is_word, mentions
from coi_middleware.sources.drafting.structure.selectors import (
    id_mark,
    is_element,
    marks,
    naming,
    own_text,
    quoted,
    seen_elements,
    tells_of_looks,
    text_of,
)
from coi_middleware.sources.web.readers.html_page import Element, css
from coi_middleware.values.units import CURRENCY

_NEVER_ROWS = frozenset(
    {"html", "body", "option", "input", "img", "br", "td", "th", "meta", "link", "button"}
)
_MARGINS = frozenset({"nav", "footer", "aside", "header", "select", "thead"})
_NEAR_BEST = 0.97
_PAGED_WEIGHT = 3
_HEADINGS = ("h2", "h3", "h4")


@dataclass
class _Content:
    """What an element and those within it hold."""

    texts: int = 0
    letters: int = 0
    prices: int = 0
    has_image: bool = False
    links: set[str] = field(default_factory=set)
    """The first few."""


def select(root: Element, selector: str) -> list[Element]:
    return css(selector).matches(root)


def find_rows(root: Element) -> tuple[float, str] | None:
    """The selector of the rows, with its score."""
    elements = list(seen_elements(root))
    contents = _contents(elements)
    margins = _in_margins(elements)
    groups: dict[str, list[Element]] = {}
    for element in elements:
        if element.tag not in _NEVER_ROWS and contents[element].texts:
            for selector in dict.fromkeys(_selectors(element)):
                groups.setdefault(selector, []).append(element)
    paged = _last_before_pager(elements)
    scores = {
        selector: _score(group, contents, margins) * (1 if paged.isdisjoint(group) else _PAGED_WEIGHT)
        for selector, group in groups.items()
    }
    best = max(scores.values(), default=0)
    if not best:
        return None
    # A row and the wrapper around it score alike, and so do the several selectors of one row.
    selector = max((one for one, score in scores.items() if score >= best * _NEAR_BEST), key=_sturdiness)
    rows = _main_part(groups[selector], margins, paged)
    if any(True for _ in rows[0].iterancestors("footer", "nav")):
        return None
    has_headings = rows[0].tag == "tr" and any(one.find("td") is None for one in rows)
    return best, _scoped(root, selector, rows) + ":has(td)" * has_headings


def _contents(elements: list[Element]) -> dict[Element, _Content]:
    contents = {element: _Content() for element in elements}
    for element in reversed(elements):
        content, text = contents[element], own_text(element)
        content.texts += bool(text)
        content.letters += len(text)
        is_named_price = mentions("price", naming(element)) and bool(re.search(r"\d", text))
        content.prices += is_named_price or (len(text) < 200 and bool(CURRENCY.search(text)))
        content.has_image |= element.tag == "img"
        if element.tag == "a" and not element.get("href", "#").startswith(("#", "javascript:")):
            content.links.add(element.get("href", ""))
        if above := next((contents[one] for one in element.iterancestors() if one in contents), None):
            above.texts += content.texts
            above.letters += content.letters
            above.prices += content.prices
            above.has_image |= content.has_image
            if len(above.links) < 12:
                above.links |= content.links
    return contents


def _last_before_pager(elements: list[Element]) -> set[Element]:
    """The last price before the pager, and its holders. A list has a pager, and a row of offers has none."""
    last = paged = None
    for element in elements:
        if CURRENCY.search(text := own_text(element)) and len(text) < 40:
            last = element
        elif element.get("rel") == "next" or mentions("pager", naming(element)):
            # A carousel's dots are called pagination too, and are no links.
            paged = last if element.xpath("descendant-or-self::a[contains(@href, '2')]") else paged
    return set() if paged is None else {paged, *paged.iterancestors()}


def _in_margins(elements: list[Element]) -> set[Element]:
    """Menus, footers and carousels. A wrapper of the whole page may be called `with-sidebar`, and is none."""
    margins: set[Element] = set()
    for element in elements:
        is_margin = element.tag in _MARGINS or has_part("margin", naming(element)) or _side_heading(element)
        if element.getparent() in margins or (is_margin and not _holds_page(element, len(elements))):
            margins.add(element)
    return margins


def _side_heading(element: Element) -> str | None:
    """The heading that it starts with, if that is such as "You may also like", and is not a row's title."""
    if not len(element) or element[0].tag not in _HEADINGS or element[0].find(".//a") is not None:
        return None
    text = own_text(element[0])
    is_section = element.xpath("count(.//a)") > 2 and element.find(".//h1") is None
    return text if mentions("beside", text) and is_section else None


def _holds_page(element: Element, size: int) -> bool:
    if element.tag in _MARGINS or _side_heading(element):
        return False
    if has_part("carousel", naming(element)) and element.find(".//h1") is None:
        return False
    return bool(element.xpath("count(.//*)") > size / 2)


def _selectors(element: Element) -> Iterator[str]:
    tag, parent = str(element.tag), element.getparent()
    yield from (tag + mark for mark in marks(element))
    yield from (f"{tag}[{name}]" for name in element.attrib if _names_a_row(name))
    if tag == "article" or "-" in tag:
        yield tag
    if parent is None or not is_element(parent):
        return
    yield from (f"{one} > {tag}" for one in _names(parent))
    above = parent.getparent()
    if above is not None and is_element(above):
        yield from (f"{one} > {parent.tag!s} > {tag}" for one in _names(above))


def _names_a_row(attribute: str) -> bool:
    is_key = attribute.startswith("data-") and is_word("key", attribute.removeprefix("data-"))
    return attribute == "itemtype" or (is_key and bool(re.fullmatch(r"[\w-]+", attribute, re.ASCII)))


def _names(element: Element) -> list[str]:
    named = [*id_mark(element), *(str(element.tag) + mark for mark in marks(element)[:3])]
    return named or [str(element.tag)]


def _score(group: list[Element], contents: dict[Element, _Content], margins: set[Element]) -> float:
    members = set(group)
    if len(group) < 2 or any(above in members for one in group[:50] for above in one.iterancestors()):
        return 0
    links = Counter(link for one in group for link in contents[one].links)
    qualities = []
    for element in group:
        content = contents[element]
        own_links = sum(links[link] == 1 for link in content.links)
        quality = 1 + min(content.texts, 4) / 2 + min(content.letters, 30) / 30 + content.has_image / 2
        quality += 1.5 * bool(own_links) + 3 * bool(content.prices)
        if content.texts < 2 and not content.prices:
            quality = 1  # a menu's entry, or a paragraph
        if own_links > 6 and element.tag != "tr":
            quality /= 2  # a list of its own
        qualities.append(quality / 2 if element in margins else quality)
    if max(qualities) <= 2.5:
        return 0
    return float((sum(qualities) / len(group)) ** 3 * len(group) ** 0.75)


def _sturdiness(selector: str) -> tuple[bool, bool, bool, int]:
    """A class such as `in-stock` may be on every row of one page, so a name for the row itself is better."""
    last = selector.rpartition(" > ")[2]
    is_named = has_part("row", re.sub(r"^[\w-]+", "", last)) or "[data-" in last
    has_looks = any(tells_of_looks(mark) for mark in re.findall(r"\.[\w-]+", selector))
    return is_named and not has_looks, not has_looks, " > " in selector, -len(selector)


def _main_part(group: list[Element], margins: set[Element], paged: set[Element]) -> list[Element]:
    """The same tiles also serve "recently viewed". Those stand apart, in a holder of another kind."""
    group = [one for one in group if one not in margins] or group
    while True:
        holder = common_holder(group)
        branches: dict[Element, list[Element]] = {}
        for element in group:
            line = [element, *element.iterancestors()]
            branches.setdefault(line[max(line.index(holder) - 1, 0)], []).append(element)
        weights = {one: len(rows) * (_PAGED_WEIGHT if one in paged else 1) for one, rows in branches.items()}
        main = max(branches, key=weights.__getitem__)
        is_most = len(branches[main]) > 1 and weights[main] >= sum(weights.values()) / 2
        kinds = [(one.tag, *id_mark(one), *marks(one)[:1]) for one in branches]
        is_apart = kinds.count((main.tag, *id_mark(main), *marks(main)[:1])) == 1
        if len(branches) == 1 or not is_most or not is_apart:
            return group
        group = branches[main]


def common_holder(group: list[Element]) -> Element:
    others = set(group[-1].iterancestors())
    return next(one for one in group[0].iterancestors() if one in others)


def _scoped(root: Element, selector: str, wanted: list[Element]) -> str:
    """The first narrowing of the selector that finds just the rows."""
    # A selector that goes by tags alone may match around the rows too, however it is narrowed.
    starts = [selector, *(f"{wanted[0].tag!s}{mark}" for mark in marks(wanted[0])[:2])]
    for scoped in dict.fromkeys(one for start in starts for one in _narrowings(start, wanted)):
        # A filler with no text is dropped when the page is read.
        if [one for one in select(root, scoped) if text_of(one)] == wanted:
            return scoped
    return selector


def _exclusion(section: Element) -> str:
    if (heading := _side_heading(section)) and (text := quoted(heading)):
        return f":not(:contains({text}))"
    inner = (mark for one in seen_elements(section) for mark in marks(one) if has_part("carousel", mark))
    return next((f":not(:has({mark}))" for mark in inner), "")


def _narrowings(selector: str, wanted: list[Element]) -> Iterator[str]:
    holder = common_holder(wanted)
    holders = [one for one in (holder, *holder.iterancestors()) if is_element(one)][:8]
    scopes = [scope for one in holders for scope in (*id_mark(one), *marks(one), str(one.tag))]
    # The list's holder is named though nothing may need it yet: an empty list may offer other goods.
    if " > " not in selector:
        yield from (
            f"{scope} {selector}" for scope in scopes if has_part("list", scope) and not tells_of_looks(scope)
        )
    yield selector
    yield from (f"{scope} {selector}" for scope in scopes)
    # Other goods in the very same markup are told apart by what their section is called.
    for above in holders:
        beside = (*above.itersiblings(), *above.itersiblings(preceding=True))
        without = "".join(dict.fromkeys(_exclusion(one) for one in beside if is_element(one)))
        if without and (parent := above.getparent()) is not None:
            yield from (f"{name} > {above.tag!s}{without} {selector}" for name in _names(parent))
    chain = str(wanted[0].tag)
    for above in list(filter(is_element, wanted[0].iterancestors()))[:8]:
        yield from (f"{name} > {chain}" for name in _names(above))
        chain = f"{above.tag!s} > {chain}"
    # A class that a build tool made up lasts only until the site's next release, but is better than none.
    made_up = [name for name in wanted[0].get("class", "").split() if re.fullmatch(r"[A-Za-z_][\w-]*", name)]
    yield from (f"{wanted[0].tag!s}.{name}" for name in made_up)
