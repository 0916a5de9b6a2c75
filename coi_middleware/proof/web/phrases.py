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
class Matches:
    sure: set[Hashable]
    unsure: set[Hashable]
    """Rows that were listed, but only where the phrase may have been loosened."""


def phrase_matches(pages: Pages, strays: StrayRows) -> Matches | None:
    """None if the statement has no phrase."""
    phrase = " ".join(text for field, text in pages.plan.phrases.items() if field.column.phrase)
    words = [word.removesuffix("s") for word in re.findall(r"\w\w+", phrase.casefold())]
    if not phrase:
        return None
    served = [page for page in pages.with_rows() if page.is_in_scope]
    texts = {key: text for page in served for key, text in zip(page.keys, _texts(page), strict=True)}
    worded = {key for key, text in texts.items() if words and all(word in text for word in words)}
    shows_words = 2 * sum(any(word in text for word in words) for text in texts.values()) > len(texts)

    listed: dict[Listing, set[Hashable]] = {}
    for page in served:
        listed.setdefault(page.listing, set()).update(strays.invited(page))
    own_search = without_ranges(pages.plan) if shows_words else pages.plan.wanted.reach
    own_rows = {key for listing, keys in listed.items() if listing.box.covers(own_search) for key in keys}
    # Where every match has the words, a row without them is suspect even beside a few that match.
    enough = MANY_MATCHES if shows_words and own_rows <= worded else 1
    sure = own_rows | worded
    if not shows_words and served:
        sure |= set.intersection(
            *(set(page.keys) for page in served)
        )  # The shop pins them under this phrase.
    while grown := [keys for keys in listed.values() if len(keys & sure) >= enough and keys - sure]:
        sure, enough = sure.union(*grown), 1
    return Matches(sure, set().union(*listed.values()) - sure)


def without_ranges(plan: ApiPlan) -> Box:
    """The user's request with only those filters that set one value, such as a category."""
    box = plan.wanted.reach
    for index, side in plan.wanted.reach.bounds:
        if side != "equals":
            box = box.with_range(index, plan.space.axes[index].full)
    return box


def _texts(page: Page) -> Iterable[str]:
    rows = [row for place, row in enumerate(page.reply.rows) if place not in page.reply.sponsored]
    del rows[len(page.keys) :]  # The page's padding.
    return (" ".join(value for value in row.values() if isinstance(value, str)).casefold() for row in rows)
