"""The parts of an HTML page: its main text, what stands beside that, and the frame around its rows."""

from __future__ import annotations

import re
from collections.abc import Collection

from lxml import etree

from coi_middleware.sources.web.readers import wording
from coi_middleware.sources.web.readers.html_page import Element, css, pieces_of, text_of
from coi_middleware.sources.web.readers.html_rows import is_price

_LONGEST_NOTICE = 300
_LONGEST_PRICE = 40
_MOST_FRAMES = 3
_MOST_MATCHES = 20
_LEAST_LANDMARKS = 3
_SIDE_TAGS = frozenset({"aside", "nav", "footer", "dialog", "select"})
_LANDMARK_TAGS = frozenset({"header", "nav", "main", "footer", "form"})
_BARE_PRICE = re.compile(r"\d[\d.,]*[.,]\d\d")


class Frames:
    """What stood around the rows of the first few pages that had some."""

    def __init__(self) -> None:
        self.texts: set[str] = set()
        self._landmarks: list[set[str]] = []
        self._containers: set[tuple[str, ...]] = set()

    @property
    def has_seen_rows(self) -> bool:
        return bool(self._landmarks)

    def add(self, root: Element, tiles: list[Element]) -> None:
        if len(self._landmarks) == _MOST_FRAMES:
            return
        self.texts.update(main_texts(root, set(tiles)))
        inside: set[Element] = set()
        for tile in tiles:
            if tile not in inside:
                inside.update(tile.iter())
        self._landmarks.append({_landmark(one) for one in root.iter() if one not in inside} - {""})
        container = tiles[0].getparent()
        if container is not None and container.tag != "body":
            self._containers.add(_lineage(container))

    def is_frame_of(self, root: Element) -> bool:
        """Whether the page is one of those, less some parts. An error page has parts of its own."""
        own = {_landmark(element) for element in root.iter()} - {""}
        shared = [(len(own & earlier), len(earlier)) for earlier in self._landmarks]
        return any(count >= max(_LEAST_LANDMARKS, whole / 2, 0.8 * len(own)) for count, whole in shared)

    def has_vacant_container(self, root: Element) -> bool:
        """Whether the element that held the rows is there, with no more in it than stood beside them."""
        markups = {lineage[0] for lineage in self._containers}
        alike = (one for one in root.iter() if _markup(one) in markups and _lineage(one) in self._containers)
        usual = set(map(_without_numbers, self.texts))  # A heading may count the results.
        return any(usual.issuperset(map(_without_numbers, _parts_of(one))) for one in alike)


def _parts_of(container: Element) -> list[str]:
    """The text of each part of an element. A part with none may be a row that a script has yet to fill."""
    loose = [container.text, *(child.tail for child in container)]
    return [*map(text_of, container), *(text.strip() for text in loose if text and text.strip())]


def _without_numbers(text: str) -> str:
    return re.sub(r"\d+", "0", text)


def main_texts(root: Element, rows: Collection[Element] = ()) -> list[str]:
    """The short runs of text in the main part of the page. Inline markup does not end a run."""
    pieces = pieces_of(root, lambda element: element in rows or _is_side_part(element), gap="\0")
    runs = (" ".join(run.split()) for run in "".join(pieces).split("\0"))
    return [run for run in runs if 0 < len(run) <= _LONGEST_NOTICE]


def main_prices(root: Element) -> list[tuple[str, str]]:
    """Each price in the main part of the page, after its markup."""
    prices, pending = [], [root]
    while pending:
        element = pending.pop()
        if element.tag in ("head", "script", "style") or _is_side_part(element):
            continue
        # The currency often has an element of its own, and so has the old price.
        texts = [element.text or "", *(child.tail or "" for child in element)]
        if len(element) <= 3 and all(len(child) == 0 for child in element):
            texts.insert(0, text_of(element))
        if price := next(filter(_is_like_price, map(str.strip, texts)), None):
            prices.append((f"{element.tag!s} {element.get('class')}", price))
        else:
            pending += reversed(element)
    return prices


def _is_like_price(text: str) -> bool:
    return 0 < len(text) < _LONGEST_PRICE and (is_price(text) or bool(_BARE_PRICE.fullmatch(text)))


def title_of(root: Element) -> str:
    return " ".join((root.findtext(".//title") or "").split())


def in_main(root: Element, selector: str) -> list[Element]:
    """The first few matches in the main part of the page. One walk serves them all, however deep they are."""
    matches = set(css(selector).matches(root))
    found: list[Element] = []
    walk = etree.iterwalk(root, events=("start",))
    for _, element in walk:
        if not matches or len(found) == _MOST_MATCHES:
            break
        if _is_side_part(element):
            walk.skip_subtree()
        elif element in matches:
            found.append(element)
    return found


def is_aside(element: Element) -> bool:
    return any(map(_is_side_part, [element, *element.iterancestors()]))


def _is_side_part(element: Element) -> bool:
    """Whether it is hidden, or is a menu, a basket, a filter or a row of suggestions."""
    if element.tag in ("html", "body", "main"):
        return False
    if element.tag in _SIDE_TAGS or is_hidden(element):
        return True
    parent = element.getparent()
    if element.tag == "header" and parent is not None and parent.tag == "body":
        return True
    names = f"{element.get('id', '')} {element.get('class', '')}".lower().split()
    if any(wording.SIDE_PARTS.search(name) and not wording.LAYOUTS.search(name) for name in names):
        return True
    return _heads_suggestions(element.getprevious()) or _heads_suggestions(next(iter(element), None))


def _heads_suggestions(element: Element | None) -> bool:
    if element is None or element.tag not in ("h2", "h3", "h4"):
        return False
    # A product's own title is a link, and may have the same words.
    words = [element.text, *(child.text for child in element if child.tag != "a")]
    return any(wording.SUGGESTIONS.search(text[:_LONGEST_NOTICE]) for text in words if text)


def is_hidden(element: Element) -> bool:
    if not element.attrib:
        return False
    if element.get("hidden") is not None or "display:none" in element.get("style", "").replace(" ", ""):
        return True
    classes = element.get("class", "").split()
    if wording.HIDING_CLASSES.isdisjoint(classes):
        return False
    # "hidden md:block" and "d-none d-md-block" hide an element on small screens only.
    return not any(re.search(r":(block|flex|grid)|^d-\w\w-", name) for name in classes)


def _landmark(element: Element) -> str:
    if element.get("id") or element.get("class") or element.tag in _LANDMARK_TAGS:
        return _markup(element)
    return ""


def _lineage(element: Element) -> tuple[str, ...]:
    return (_markup(element), *(str(one.tag) for one in element.iterancestors()))


def _markup(element: Element) -> str:
    names = re.sub(r"\d+", "", f"{element.get('id', '')} {element.get('class', '')}")
    return f"{element.tag!s} {names}"
