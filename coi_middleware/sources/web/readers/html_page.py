"""Parsing an HTML page within limits, and reading values from it by CSS selectors."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import chain
from typing import Any, TypeAlias

from lxml import etree

from coi_middleware.errors import ApiError
from coi_middleware.sources.web.page import HttpPage
from coi_middleware.sources.web.readers.wording import FORMER_OR_SAVING
from coi_middleware.values.cells import Doubt
from coi_middleware.values.number_reader import NumberReader, amount_in

Element: TypeAlias = etree._Element

MOST_TAGS = 500_000
MOST_ATTRIBUTES = 5_000
DEEPEST = 2_048  # the parser's own limit

# The parser's time grows with the square of one tag's attributes.
_CROWDED_TAG = re.compile(
    rb"""<[a-zA-Z][^\s<>]*+(?:[\s/]*+[^\s<>=/]++(?:\s*+=\s*+(?:"[^"]*+"|'[^']*+'|[^\s>]*+))?+){%d}"""
    % (MOST_ATTRIBUTES + 1)
)
_NO_TEXT = frozenset({"script", "style", "template", "noscript", "head"})
_BREAKS = frozenset(
    {"br", "p", "div", "li", "td", "th", "tr", "dt", "dd", "h1", "h2", "h3", "h4", "h5", "h6"}
)
_STRUCK_TAGS = frozenset({"del", "s", "strike"})
_STRUCK = re.compile(
    r"line-through|(?<![a-z])(old|was|strike|striked?through|struck|crossed)(price)?(?![a-z])"
)
_CENTS = re.compile(r"(?<![a-z])(cents?|dec|decimals?|fraction(al)?)(?![a-z])", re.IGNORECASE)
_ALL_TEXT = re.compile(r"(?<=\S)\s+\*?::text\b")


def parse_html(page: HttpPage, encoding: str | None = None) -> Element:
    """Raises ApiError for a page past the limits, of which the parser would silently drop the rest."""
    body = page.text(encoding).replace("\0", "").encode(errors="replace")
    if body.count(b"<") > MOST_TAGS:
        raise ApiError(f"the page has more than {MOST_TAGS:,} tags")
    if len(body) > 10 * MOST_ATTRIBUTES and _CROWDED_TAG.search(body):
        raise ApiError(f"a tag of the page has more than {MOST_ATTRIBUTES:,} attributes")
    parser = etree.HTMLParser(encoding="utf-8", huge_tree=True, remove_comments=True, remove_pis=True)
    root: Element | None = etree.fromstring(body, parser) if body.strip() else None
    if any("depth" in error.message.lower() for error in parser.error_log.filter_from_fatals()):
        raise ApiError(f"the page's elements are nested more than {DEEPEST:,} deep")
    if root is None:
        return etree.Element("html")
    root.extend(list(root.itersiblings()))  # A browser also shows what follows </html>.
    etree.strip_elements(root, "template", with_tail=False)  # It holds patterns for scripts, and no rows.
    return root


class Css:
    """A selector as parsel reads it. It also matches the element that it is applied to."""

    def __init__(self, selector: str) -> None:
        from parsel import css2xpath  # It is slow to import, and JSON does without it.

        whole = _ALL_TEXT.sub("", selector.strip())
        self._xpath = etree.XPath("." if whole == "::text" else css2xpath(whole))

    def matches(self, element: Element) -> list[Any]:
        """Elements, or texts for ::text and ::attr."""
        found: list[Any] = self._xpath(element)
        return found

    def values(self, element: Element, *, is_number: bool = False) -> Iterator[str]:
        """The text of each match that is not blank. A former price or a saving counts only if all are."""
        return filter(None, (text_of_match(match, is_number) for match in self._read(element, is_number)))

    def first(self, element: Element, *, is_number: bool = False) -> tuple[Element, str] | None:
        """The value, with the element that shows it."""
        texts = (
            (owner_of(match), text_of_match(match, is_number)) for match in self._read(element, is_number)
        )
        return next((one for one in texts if one[1]), None)

    def _read(self, element: Element, is_number: bool) -> Iterable[Any]:
        matches = self.matches(element)
        if is_number and len(matches) > 1:
            current = (one for one in matches if _is_current(owner_of(one), element))
            if (first := next(current, None)) is not None:
                return chain([first], current)
        return matches

    def value(self, element: Element, *, is_number: bool = False) -> str | None:
        return next(self.values(element, is_number=is_number), None)

    def lowest(self, element: Element, mark: str | None = None) -> str | None:
        """The lowest amount that matches. Those that cannot be compared are joined, and so refused."""
        texts = list(self.values(element, is_number=True))
        amounts = [text for text in texts if amount_in(text)]
        if len(amounts) < 2:
            return next(iter(amounts or texts), None)
        try:
            return min(zip(NumberReader(mark).read(amounts), amounts, strict=True))[1]
        except Doubt:
            return " | ".join(amounts)


@lru_cache(maxsize=512)
def css(selector: str) -> Css:
    return Css(selector)


def text_of(element: Element) -> str:
    """All the text within an element, with single spaces."""
    return " ".join("".join(pieces_of(element)).split())


def pieces_of(
    element: Element, skips: Callable[[Element], bool] | None = None, gap: str = " "
) -> Iterator[str]:
    """The texts within an element, in order, less those of the inner elements that `skips` is true of."""
    walk = etree.iterwalk(element, events=("start", "end"))
    for event, inner in walk:
        is_inside = inner is not element
        if is_inside and inner.tag in _BREAKS:
            yield gap
        if event == "end":
            yield (is_inside and inner.tail) or ""
        elif is_inside and (inner.tag in _NO_TEXT or (skips and skips(inner))):
            walk.skip_subtree()
        else:
            yield inner.text or ""


def owner_of(match: Any) -> Element:
    if not isinstance(match, str):
        element: Element = match
    elif match.is_tail:  # type: ignore[attr-defined]
        element = match.getparent().getparent()  # type: ignore[attr-defined]
    else:
        element = match.getparent()  # type: ignore[attr-defined]
    return element


def text_of_match(match: Any, is_number: bool) -> str:
    if getattr(match, "is_attribute", False):
        return " ".join(match.split())
    element = owner_of(match)
    if len(element) == 0:
        text = " ".join((element.text or "").split())
        return _without_former(text) if is_number else text
    own = [element.text or "", *(child.tail or "" for child in element)]
    is_own_text = isinstance(match, str)
    if not is_number:
        return " ".join("".join(own).split()) if is_own_text else text_of(element)
    # The cents or the currency often have an element of their own, which ::text alone would lose.
    whole = _number_text(element)
    if is_own_text and not amount_in(whole) and not _cents(element):
        return _kept_apart(own)
    return whole


def _number_text(element: Element) -> str:
    text = _without_former(_kept_apart(list(pieces_of(element, _is_struck))))
    if cents := _cents(element):
        # The currency may stand between the two parts, as in 12€<sup>99</sup>.
        split = rf"(\d[\d.,]*)(?: \| |( ?[€£$]) ?){cents}(?!\d)"
        return re.sub(split, lambda found: _with_cents(found[1], cents) + (found[2] or ""), text)
    return text


def _without_former(text: str) -> str:
    """Of "Was $20 Now $15", the second part. "Was $20" alone stays as it is."""
    rest = FORMER_OR_SAVING.sub("", text).strip(" ,|-")
    return rest if rest != text.strip(" ,|-") and amount_in(rest) else text


def _cents(element: Element) -> str | None:
    """The 99 of 12<sup>99</sup>, or of 12<span class="cents">99</span>."""
    inner = (
        one for one in element.iterdescendants() if one.tag == "sup" or _CENTS.search(one.get("class", ""))
    )
    raised = ((one.text or "").strip() for one in inner if not is_within_struck(one, element))
    return next((text for text in raised if re.fullmatch(r"\d\d", text)), None)


def _with_cents(units: str, cents: str) -> str:
    if not re.fullmatch(r"\d+([.,]\d{3})*", units):
        return f"{units} | {cents}"
    return f"{re.sub(r'[.,]', '', units)}.{cents}"


def _kept_apart(pieces: list[str]) -> str:
    """Digits of two elements are two numbers: 4.5 and 120 must not become 4.5120."""
    text = ""
    for piece in pieces:
        if piece.lstrip()[:1].isdigit() and text.rstrip()[-1:].isdigit():
            text += " | "
        text += piece
    return " ".join(text.split())


def _is_struck(element: Element) -> bool:
    marks = f"{element.get('class', '')} {element.get('style', '')}"
    # has-old-price marks the element that holds both prices.
    marks = re.sub(r"\S*(has|with|no)[-_]\S*", "", marks.lower())
    return element.tag in _STRUCK_TAGS or bool(_STRUCK.search(marks))


def _is_current(element: Element, row: Element) -> bool:
    is_other = len(element) == 0 and FORMER_OR_SAVING.fullmatch((element.text or "").strip())
    return not is_other and not is_within_struck(element, row)


def is_within_struck(element: Element | None, row: Element) -> bool:
    while element is not None and element is not row:
        if _is_struck(element):
            return True
        element = element.getparent()
    return False
