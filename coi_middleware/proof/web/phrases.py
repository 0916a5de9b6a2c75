"""Which rows match the statement's search phrase.

They are those of the user's own search. A narrower request may be loosened: with no "steel kettle" under 39,
an engine drops a word and lists other goods. So a row of such a page counts only if its own text has every
word, or its list also has rows that are known to match, and so cannot have been loosened for want of any.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from dataclasses import dataclass

from coi_middleware.proof.boxes.box import Box
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.web.pages import Page, Pages
from coi_middleware.proof.web.requests import Listing
from coi_middleware.proof.web.stray_rows import StrayRows

MANY_MATCHES = 10
"""Some engines loosen a search until it has about this many rows."""


@dataclass(frozen=True)
class PhraseMatches:
    sure: set[Hashable]
    unsure: set[Hashable]
    """Rows that were listed, but only where the phrase may have been loosened."""
    worded: set[Hashable]
    """Rows whose own text has every word."""


def phrase_matches(pages: Pages, strays: StrayRows) -> PhraseMatches | None:
    """None if the statement has no phrase."""
    phrase = " ".join(text for field, text in pages.plan.phrases.items() if field.column.phrase)
    if not phrase:
        return None
    served = pages.in_scope()
    worded, shows_words = _worded_rows(phrase, served)
    listed: dict[Listing, set[Hashable]] = {}
    for page in served:
        listed.setdefault(page.listing, set()).update(strays.invited(page))
    own_search = without_ranges(pages.plan) if shows_words else pages.plan.wanted.reach
    own_rows = {key for listing, keys in listed.items() if listing.box.covers(own_search) for key in keys}

    sure = own_rows | worded
    if own_rows and not shows_words:
        # A row that is on every page, the user's own among them, is pinned under this phrase.
        sure |= set.intersection(*(set(page.keys) for page in served))
    # Where every match has the words, a row without them is suspect even beside a few that match.
    enough = MANY_MATCHES if shows_words and own_rows <= worded else 1
    while grown := [keys for keys in listed.values() if len(keys & sure) >= enough and keys - sure]:
        sure, enough = sure.union(*grown), 1
    return PhraseMatches(sure, set().union(*listed.values()) - sure, worded)


def without_ranges(plan: ApiPlan) -> Box:
    """The user's request with only those filters that set one value, such as a category."""
    box = plan.wanted.reach
    for index, side in plan.wanted.reach.bounds:
        if side != "equals":
            box = box.with_range(index, plan.space.axes[index].full)
    return box


def _worded_rows(phrase: str, served: list[Page]) -> tuple[set[Hashable], bool]:
    """The rows whose text has every word of the phrase, and whether most rows' text has some word."""
    phrase = phrase.casefold()
    words = [word.removesuffix("s") for word in re.findall(r"\w\w+", phrase)]
    if not words:
        return set(), False
    # The "c" of "vitamin c" is part of nearly any text, so it must stand alone.
    letters = set(re.findall(r"\b\w\b", phrase))
    texts = {key: text for page in served for key, text in zip(page.keys, _texts(page), strict=True)}
    worded = {
        key
        for key, text in texts.items()
        if all(word in text for word in words) and letters <= set(re.findall(r"\w+", text))
    }
    with_some_word = sum(any(word in text for word in words) for text in texts.values())
    return worded, 2 * with_some_word > len(texts)


def _texts(page: Page) -> Iterable[str]:
    rows = [row for place, row in enumerate(page.reply.rows) if place not in page.reply.sponsored]
    del rows[len(page.keys) :]  # The page's padding.
    return (" ".join(value for value in row.values() if isinstance(value, str)).casefold() for row in rows)
