"""Why an HTML page has no rows. It is an empty list only where something shows that it is one.

A page shows that by saying so, or by having the frame of an earlier page that had rows, and nothing in their
place. Captchas, login forms and the words "no items" also stand on ordinary pages, in a newsletter's form or
a basket, so what stood beside rows before counts for nothing.
"""

from __future__ import annotations

import re
from collections import Counter
from urllib.parse import urlsplit

from coi_middleware.sources.web.page import Page
from coi_middleware.sources.web.readers import wording
from coi_middleware.sources.web.readers.html_page import Element, css, pieces_of, text_of
from coi_middleware.sources.web.readers.html_rows import is_price

_BARE_PAGE = 60  # letters: a page with fewer has no menu or footer to speak of
_LONGEST_NOTICE = 300
_MOST_FRAMES = 3
_SAME_FRAME = 0.5
_LEAST_LANDMARKS = 3
_ASIDE_TAGS = frozenset({"aside", "nav", "footer", "dialog", "select"})
_HEADINGS = ("h1", "h2", "h3", "h4")

BLOCKED = "the site answered with a captcha or a block, which we do not get round"
LOGIN = "the site asks for a login; put your session's cookie in `headers`, or pass your own client"
NEEDS_SCRIPTS = (
    "the page needs JavaScript to show its rows; save a HAR file from the browser's network tab, "
    "and give that to `coi init` to find the API behind the page"
)


class Frames:
    """What stood around the rows of the first few pages that had some."""

    def __init__(self) -> None:
        self.texts: set[str] = set()
        self.landmarks: list[set[str]] = []

    def add(self, root: Element, tiles: list[Element]) -> None:
        if len(self.landmarks) < _MOST_FRAMES:
            rows = set(tiles)
            self.texts |= set(_texts(root, rows))
            inside = {inner for tile in tiles for inner in tile.iter()}
            self.landmarks.append({_landmark(one) for one in root.iter() if one not in inside} - {""})

    def is_frame_of(self, root: Element) -> bool:
        """Whether the page is one of those, less some parts. An error page has parts of its own."""
        own = {_landmark(element) for element in root.iter()} - {""}
        for earlier in self.landmarks:
            shared = len(own & earlier)
            if shared >= max(_LEAST_LANDMARKS, _SAME_FRAME * len(earlier), 0.8 * len(own)):
                return True
        return False


def why_no_rows(root: Element, page: Page, frames: Frames, *, has_no_matches: bool) -> str | None:
    """The cause, or None for an honest empty list. `has_no_matches` is whether the page's total is 0."""
    notices = [text for text in _texts(root) if text not in frames.texts]
    if cause := _barrier(root, page, notices):
        return cause
    if trouble := _first(wording.TROUBLE, [*notices, _title(root)]):
        return f"the page says {page.hide(trouble)[:100]!r}"
    says_so = has_no_matches or bool(_first(wording.NO_MATCHES, notices))
    listed = _listed_prices(root, frames)
    # Suggestions may follow "no results". Those words are trusted beside them once the selector has worked.
    if says_so and (not listed or frames.landmarks):
        return None
    if listed:
        return f"its markup may have changed, since it shows prices such as {listed[0]!r}"
    if cause := _suspected_barrier(root, notices):
        return cause
    if frames.is_frame_of(root) and len(notices) <= 10:
        return None
    return "its markup may have changed, since it does not say that nothing matches"


def obstacle(root: Element, page: Page) -> str | None:
    """The captcha, login or need of JavaScript that keeps rows from a page on which none were found."""
    notices = _texts(root)
    if cause := _barrier(root, page, notices):
        return cause
    if _first(wording.NO_MATCHES, notices):
        return None
    return _suspected_barrier(root, notices)


def is_block(root: Element, page: Page) -> bool:
    return obstacle(root, page) == BLOCKED


def _barrier(root: Element, page: Page, notices: list[str]) -> str | None:
    """A block or a login that the page's title, headings or address declare."""
    headings = [_title(root), *(text_of(one) for one in root.iter("h1", "h2"))]
    has_challenge = page.header("cf-mitigated") or page.header("x-amzn-waf-action")
    if has_challenge or _first(wording.BLOCK, headings + notices):
        return BLOCKED
    is_at_login = page.was_redirected and wording.LOGIN_PATH.search(urlsplit(page.url).path)
    if is_at_login or _first(wording.MUST_LOG_IN, notices):
        return LOGIN
    if _has_password(root) and _first(wording.LOGIN, headings):
        return LOGIN
    return None


def _suspected_barrier(root: Element, notices: list[str]) -> str | None:
    """One that only the markup suggests, which an empty list may have too."""
    if _has_password(root):
        return LOGIN
    is_bare = len(text_of(root)) < _BARE_PAGE
    # Many sites load a captcha's script on every page.
    challenges = [one for one in css(wording.CHALLENGES).matches(root) if is_bare or one.tag != "script"]
    if not all(map(_is_aside, challenges)):
        return BLOCKED
    if root.find(".//script") is None and root.find(".//noscript") is None:
        return None
    is_unfilled = any(not text_of(one) for one in css(wording.MOUNT_POINTS).matches(root))
    if is_bare or is_unfilled or _first(wording.LOADING, notices):
        return NEEDS_SCRIPTS
    return None


def _has_password(root: Element) -> bool:
    return any(not _is_aside(field) for field in css("input[type=password i]").matches(root))


def _listed_prices(root: Element, frames: Frames) -> list[str]:
    """The prices in the main part of the page, if they look like a list: two in the same markup."""
    prices = []
    for element in root.iter():
        if len(element) <= 3 and element.tag not in ("script", "style"):
            texts = [element.text, *(child.tail for child in element)]
            if any(letter.isdigit() for text in texts for letter in (text or "")[:40]):
                prices += _price_at(element, frames)
    counts = Counter(markup for markup, _ in prices)
    return [text for markup, text in prices if counts[markup] > 1]


def _price_at(element: Element, frames: Frames) -> list[tuple[str, str]]:
    parent = element.getparent()
    # The currency may have an element of its own, beside the number's.
    holders = [element] if parent is None or len(parent) > 3 else [element, parent]
    for holder in holders:
        text = text_of(holder)
        if len(text) < 40 and is_price(text) and text not in frames.texts and not _is_aside(holder):
            return [(f"{holder.tag!s} {holder.get('class')}", text)]
    return []


def _texts(root: Element, rows: set[Element] | frozenset[Element] = frozenset()) -> list[str]:
    """The short runs of text in the main part of the page. Inline markup does not end a run."""
    pieces = pieces_of(root, lambda element: element in rows or _is_side_part(element), gap="\0")
    runs = (" ".join(run.split()) for run in "".join(pieces).split("\0"))
    return [run for run in runs if 0 < len(run) <= _LONGEST_NOTICE]


def _is_aside(element: Element) -> bool:
    return any(map(_is_side_part, [element, *element.iterancestors()]))


def _is_side_part(element: Element) -> bool:
    """Whether it is hidden, or is a menu, a basket, a filter or a row of suggestions."""
    if element.tag in ("html", "body", "main"):
        return False
    if element.tag in _ASIDE_TAGS or is_hidden(element):
        return True
    parent = element.getparent()
    if element.tag == "header" and parent is not None and parent.tag == "body":
        return True
    names = f"{element.get('id', '')} {element.get('class', '')}".lower().split()
    if any(wording.SIDE_PARTS.search(name) and not wording.LAYOUTS.search(name) for name in names):
        return True
    return (
        len(element) > 0
        and element[0].tag in _HEADINGS
        and bool(wording.SUGGESTIONS.search(text_of(element[0])))
    )


def is_hidden(element: Element) -> bool:
    style, classes = element.get("style", "").replace(" ", ""), element.get("class", "").split()
    if element.get("hidden") is not None or "display:none" in style:
        return True
    # "hidden md:block" and "d-none d-md-block" hide an element on small screens only.
    is_shown_if_wide = any(re.search(r":(block|flex|grid)|^d-\w\w-", name) for name in classes)
    return not wording.HIDING_CLASSES.isdisjoint(classes) and not is_shown_if_wide


def _landmark(element: Element) -> str:
    if (
        element.get("id")
        or element.get("class")
        or element.tag in ("header", "nav", "main", "footer", "form")
    ):
        return re.sub(r"\d+", "", f"{element.tag!s} {element.get('id', '')} {element.get('class', '')}")
    return ""


def _title(root: Element) -> str:
    return " ".join((root.findtext(".//title") or "").split())


def _first(pattern: re.Pattern[str], texts: list[str]) -> str | None:
    return next(filter(pattern.search, texts), None)
