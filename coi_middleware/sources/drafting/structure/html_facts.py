"""What an HTML page says of its list: the total, the link to the next page, and that nothing matches."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

from coi_middleware.sources.drafting.spellings import has_part, mentions, words
from coi_middleware.sources.drafting.structure.html_rows import select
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
from coi_middleware.sources.web.readers.html_page import Element

COUNT = r"(\d+(?:[.,\s]\d{3}(?!\d))*)"
_ARROWS = ("›", ">", "→", "❯", "»", ">>")


def _outside(root: Element, rows: Sequence[Element]) -> Iterator[Element]:
    inside = {element for row in rows for element in row.iter()}
    return (element for element in seen_elements(root) if element not in inside)


def find_totals(root: Element, rows: Sequence[Element], count: int) -> list[tuple[dict[str, str], int]]:
    """Places that may hold the total, the likeliest first, each with the number that it should give."""
    found = []
    for element in _outside(root, rows):
        if not own_text(element) or (len(text := text_of(element)) > 300 and len(own_text(element)) > 150):
            continue
        if element.tag in ("option", "label", "button") or element.xpath("ancestor-or-self::a"):
            continue
        for rank, pattern in _total_patterns(text[:300], element):
            number = int(re.sub(r"\D", "", re.search(pattern, text)[1]))  # type: ignore[index]
            if number >= count:
                places = [{"css": one, "pattern": pattern} for one in _only_selectors(root, element)][:1]
                places += [{"pattern": pattern}] * (pattern != COUNT)
                found += [((rank, number > count, -len(text)), place, number) for place in places]
    return [(place, number) for _, place, number in sorted(found, key=lambda one: one[0], reverse=True)]


def _total_patterns(text: str, element: Element) -> Iterator[tuple[int, str]]:
    noun, of = words("results"), words("of")
    if found := re.search(
        rf"\d\s+({of})\s+(?:\w+\s+)?{COUNT}(?![\d.,]*\d)(\s*(?:{noun})\b)?", text, re.IGNORECASE
    ):
        is_range = re.search(r"\d\s*(\W|to|bis|à|a)\s*\d[\d.,]*$", text[: found.start() + 1])
        if found[3] or is_range:  # "Page 1 of 15" has neither.
            yield 3, rf"\d\s+{found[1]}\s+(?:[^\W\d]+\s+)?{COUNT}" if not found[3] else _before(found[3])
            return
    if found := re.search(
        rf"{COUNT}\+?(\s*(?:[^\W\d]+\s+)?(?:{noun}))\b(?! per| pro| par)", text, re.IGNORECASE
    ):
        yield 2, _before(found[2])
    elif found := re.search(rf"\b({noun})\s*[:(]\s*{COUNT}", text, re.IGNORECASE):
        yield 1, rf"{found[1]}\s*[:(]\s*{COUNT}"
    elif len(re.findall(COUNT, text)) == 1 and has_part("counter", naming(element)):
        yield 0, COUNT


def _before(noun: str) -> str:
    """The plural's ending is left off, so that "1 result" is read too."""
    stem = re.sub(r"(?<=\w{3})(ies|en|es|s|e)$", "", noun.strip())
    return rf"{COUNT}\+?\s*" + r"\s+".join(map(re.escape, stem.split()))


def _only_selectors(root: Element, element: Element) -> Iterator[str]:
    named = [*id_mark(element), *(mark for mark in marks(element) if not tells_of_looks(mark))]
    named += [str(element.tag)] * (element.tag in ("h1", "h2", "h3"))
    # A toolbar often stands both above the list and below it.
    text = text_of(element)
    return (selector for selector in named if all(text_of(one) == text for one in select(root, selector)))


def find_next(root: Element, rows: Sequence[Element]) -> tuple[str, str] | None:
    """The selector of the link to the next page, and that link."""
    links = [one for one in _outside(root, rows) if one.tag == "a"]
    links = [one for one in links if not one.get("href", "#").startswith(("#", "javascript:"))]
    offered = [
        (0, f"{one.tag!s}[rel~=next]", one)
        for one in (*links, *root.iter("link"))
        if "next" in one.get("rel", "").split()
    ]
    offered += [(rank, selector, link) for link in links for rank, selector in _next_selectors(link)]
    for _, selector, link in sorted(offered, key=lambda one: one[0]):
        if link.get("href") and {one.get("href") for one in select(root, selector)} == {link.get("href")}:
            return f"{selector}::attr(href)", link.get("href", "")
    return None


def _next_selectors(link: Element) -> Iterator[tuple[int, str]]:
    parent, text = link.getparent(), text_of(link)
    yield from ((1, f"a{mark}") for mark in marks(link) if has_part("next", mark))
    if parent is not None:
        yield from ((1, f"{mark} > a") for mark in marks(parent) if has_part("next", mark))
    for name in ("aria-label", "title"):
        if _says_next(label := link.get(name, "")) and quoted(label):
            yield 2, f"a[{name}={quoted(label)}]"
    if not _says_next(text) and text not in _ARROWS:
        return
    # A row's own link may hold the same word, so the pager's name goes before it where there is one.
    holders = [one for one in link.iterancestors() if is_element(one)][:3]
    scopes = [f"{mark} " for one in holders for mark in marks(one) if mentions("pager", mark)]
    word = quoted(max(text.split(), key=len))
    for scope in (*scopes, "") if word else ():
        yield 3 + (_ARROWS.index(text) if text in _ARROWS else 0), f"{scope}a:contains({word})"


def _says_next(text: str) -> bool:
    return len(text) < 30 and bool(
        re.match(rf"\W*(go to )?(page )?({words('next')})(\W+(page|seite|\d+))?\W*$", text, re.IGNORECASE)
    )


def language_mark(root: Element) -> str | None:
    """The decimal mark of the page's language, for prices such as "1.190 €" that leave it open."""
    language: Any = root.get("lang", "").lower()
    if re.fullmatch(words("decimal_comma"), language):
        return ","
    return "." if language.startswith("en") else None
