"""The CSS selectors that could name an element, and the text that an element shows."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache

from lxml import etree

from coi_middleware.sources.web.readers.html_page import Element
from coi_middleware.values.cells import tidy

UNSEEN = frozenset({"script", "style", "template", "noscript", "svg", "head"})
_SEEN_TEXT = etree.XPath(".//text()[not(ancestor::script or ancestor::style or ancestor::svg)]")
_NAME = re.compile(r"[A-Za-z_][\w-]*", re.ASCII)
# Names that a build tool made up, or that number one row, change from one day or one row to the next.
_UNSTABLE = re.compile(r"\d{3}|^(css|sc|jsx|svelte|emotion)-|^_[^_]|(?=.*[a-z])(?=.*[A-Z]).*\d[A-Za-z]")
_GENERATED = re.compile(r"([A-Za-z][A-Za-z-]+_[A-Za-z-]+__)[\w-]{5,}")
_LOOKS = re.compile(
    r"(col|span|[mp][trblxyse]?|[wh]|d|text|bg|font|fw|fs|flex|grid|gap|align|justify|items|border|rounded|shadow"
    r"|float|btn|fa[srb]?|is|has|order|offset|leading|space)(-.*)?"
    r"|list-(unstyled|inline)|row|odd|even|first|last|active|selected|current|clearfix|hidden|small|block|relative|absolute|row\d"
)
_NAMING_ATTRIBUTES = ("itemprop", "data-testid", "data-test", "data-qa", "data-cy", "data-role", "data-label")


def is_element(node: Element) -> bool:
    return isinstance(node.tag, str) and bool(_NAME.fullmatch(node.tag))


def seen_elements(root: Element) -> Iterator[Element]:
    """The element and those within it, in the page's order, less what a browser does not show."""
    waiting = [root]
    while waiting:
        element = waiting.pop()
        if not isinstance(element.tag, str) or element.tag in UNSEEN:
            continue
        if is_element(element):
            yield element
        waiting.extend(reversed(element))


def marks(element: Element) -> list[str]:
    """What may follow a tag's name to narrow it, such as `.price`. Those that tell of looks come last."""
    named = [(name, value) for name, value in element.items() if name in _NAMING_ATTRIBUTES]
    found = [f"[{name}='{value}']" for name, value in named if _is_stable_value(value)]
    return found + list(_class_marks(element.get("class", "")))


def _is_stable_value(value: str) -> bool:
    return bool(re.fullmatch(r"[\w -]+", value)) and not _UNSTABLE.search(value)


@lru_cache(maxsize=4096)
def _class_marks(classes: str) -> tuple[str, ...]:
    found = []
    for name in dict.fromkeys(classes.split()[:30]):
        if generated := _GENERATED.fullmatch(name):
            found.append(f"[class*='{generated[1]}']")
        elif _NAME.fullmatch(name) and not _UNSTABLE.search(name):
            found.append(f".{name}")
    return tuple(sorted(found, key=tells_of_looks))


@lru_cache(maxsize=4096)
def tells_of_looks(mark: str) -> bool:
    return mark.startswith(".") and bool(_LOOKS.fullmatch(mark[1:])) and not mark.startswith(".col-price")


def id_mark(element: Element) -> list[str]:
    name = element.get("id", "")
    return [f"#{name}"] if _NAME.fullmatch(name) and not _UNSTABLE.search(name) else []


def selectors_within(element: Element, row: Element) -> list[str]:
    """Selectors that match the element when they are applied to its row, the sturdiest first."""
    if element is row:
        return [""]
    tag, own, line = str(element.tag), marks(element), line_from(row, element)
    found = [mark for mark in own if not tells_of_looks(mark)]
    for above in list(filter(is_element, reversed(line[1:-1])))[:4]:
        named = [mark for mark in marks(above) if not tells_of_looks(mark)]
        found += [f"{mark} {tag}" for mark in named[:2]]
        if above.tag not in ("div", "span", "td", "th"):
            found.append(f"{above.tag!s} {tag}")
    found += [tag, *(tag + mark for mark in own if tells_of_looks(mark))]
    return [*dict.fromkeys(found), " > ".join([str(row.tag), *map(_by_place, line[1:])])]


def line_from(row: Element, element: Element) -> list[Element]:
    """The row, the elements between it and one within it, and that one."""
    line = [element, *element.iterancestors()]
    return line[line.index(row) :: -1]


def _by_place(element: Element) -> str:
    if not is_element(element):
        return "*"
    place = 1 + sum(1 for _ in element.itersiblings(str(element.tag), preceding=True))
    return f"{element.tag!s}:nth-of-type({place})"


def text_of(element: Element) -> str:
    return tidy(" ".join(_SEEN_TEXT(element)))


def own_text(element: Element) -> str:
    return tidy(" ".join([element.text or "", *(child.tail or "" for child in element)]))


def naming(element: Element) -> str:
    """What the page's author called the element."""
    return " ".join(value for name, value in element.items() if name in ("class", "id", *_NAMING_ATTRIBUTES))


def quoted(text: str) -> str | None:
    """The text as a CSS string, if it can be one without escapes."""
    return f"'{text}'" if text.isprintable() and not {"'", "\\"} & set(text) else None
