"""Why an HTML page has no rows. It is an empty list only where something shows that it is one.

A page shows that by saying so, or by having a place for rows with nothing in it. Captchas, login forms and
the words "no items" also stand on ordinary pages, in a newsletter's form or a basket. So only the page's
main part counts, less what has stood beside rows before.
"""

from __future__ import annotations

import re
from collections import Counter
from itertools import islice
from urllib.parse import urlsplit

from coi_middleware.sources.web.page import HttpPage
from coi_middleware.sources.web.readers import wording
from coi_middleware.sources.web.readers.html_page import Element, css, text_of
from coi_middleware.sources.web.readers.page_parts import (
    Frames,
    in_main,
    is_aside,
    main_prices,
    main_texts,
    title_of,
)

_BARE_PAGE = 60  # letters: a page with fewer has no menu or footer to speak of
_MOST_NOTICES = 5  # an empty list says little that a full one does not
_MOST_HEADINGS = 10

BLOCKED = "the site answered with a captcha or a block, which we do not get round"
LOGIN = "the site asks for a login; put your session's cookie in `headers`, or pass your own client"
NEEDS_SCRIPTS = (
    "the page needs JavaScript to show its rows; save a HAR file from the browser's network tab, "
    "and give that to `coi init` to find the API behind the page"
)
_MEND = "mend the paths, or set `empty` to what marks a page with no matches"


def why_no_rows(root: Element, page: HttpPage, frames: Frames, *, has_no_matches: bool) -> str | None:
    """The cause, or None for an honest empty list. `has_no_matches` is whether the page's total is 0."""
    notices = [text for text in main_texts(root) if text not in frames.texts]
    if cause := _declared_barrier(root, page, notices):
        return cause
    if trouble := _first(wording.TROUBLE, [*notices, title_of(root)]):
        return f"the page says {page.hide(trouble)[:100]!r}"
    says_so = has_no_matches or bool(_first(wording.NO_MATCHES, notices))
    if says_so and frames.has_seen_rows:
        return None  # The paths have worked, so any prices here are those of suggestions.
    prices = [(markup, text) for markup, text in main_prices(root) if text not in frames.texts]
    counts = Counter(markup for markup, _ in prices)
    if listed := [text for markup, text in prices if counts[markup] > 1]:
        return f"its markup may have changed, since it shows prices such as {listed[0]!r}; {_MEND}"
    if says_so:
        # Before its script has run, a page may well say "0 results".
        return NEEDS_SCRIPTS if _awaits_script(root, notices) else None
    if _has_vacant_list(root, frames) and not _awaits_script(root, notices) and not _has_gate(root):
        return None
    if cause := _suspected_barrier(root, notices):
        return cause
    if not prices and len(notices) <= _MOST_NOTICES and frames.is_frame_of(root):
        return None
    return f"its markup may have changed, since it does not say that nothing matches; {_MEND}"


def are_suggestions(root: Element, tiles: list[Element], frames: Frames) -> bool:
    """Whether these are offered in the place of matches, under words such as "You may also like"."""
    containers = dict.fromkeys(tile.getparent() for tile in tiles)
    if not all(container is not None and is_aside(container) for container in containers):
        return False
    return bool(_first(wording.NO_MATCHES, [text for text in main_texts(root) if text not in frames.texts]))


def obstacle(root: Element, page: HttpPage) -> str | None:
    """The captcha, login or need of JavaScript that keeps rows from a page on which none were found."""
    notices = main_texts(root)
    if cause := _declared_barrier(root, page, notices):
        return cause
    if _first(wording.NO_MATCHES, notices) and not _awaits_script(root, notices):
        return None
    return _suspected_barrier(root, notices)


def _declared_barrier(root: Element, page: HttpPage, notices: list[str]) -> str | None:
    """A block or a login that the page's words, headers or address declare."""
    headings = [
        title_of(root),
        *(text_of(one)[:200] for one in islice(root.iter("h1", "h2"), _MOST_HEADINGS)),
    ]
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
    if _has_captcha(root):
        return BLOCKED
    if _awaits_script(root, notices) or (_has_script(root) and len(text_of(root)) < _BARE_PAGE):
        return NEEDS_SCRIPTS
    return None


def _has_vacant_list(root: Element, frames: Frames) -> bool:
    if frames.has_seen_rows:
        return frames.has_vacant_container(root)
    # With no script to fill it, a list that is empty stays so.
    lists = in_main(root, wording.LISTS)
    return bool(lists) and not any(map(text_of, lists)) and not _has_script(root)


def _has_gate(root: Element) -> bool:
    return _has_password(root) or _has_captcha(root)


def _has_password(root: Element) -> bool:
    return bool(in_main(root, "input[type=password i]"))


def _has_captcha(root: Element) -> bool:
    """Many sites load a captcha's script on every page."""
    is_bare = len(text_of(root)) < _BARE_PAGE
    return any(is_bare or one.tag != "script" for one in in_main(root, wording.CHALLENGES))


def _has_script(root: Element) -> bool:
    return bool(css("script:not([type*=json]), noscript").matches(root))


def _awaits_script(root: Element, notices: list[str]) -> bool:
    is_unfilled = not all(map(text_of, in_main(root, wording.MOUNT_POINTS)))
    return (is_unfilled or bool(_first(wording.LOADING, notices))) and _has_script(root)


def _first(pattern: re.Pattern[str], texts: list[str]) -> str | None:
    return next(filter(pattern.search, texts), None)
