"""When a reply with no rows means that nothing matches.

A shop that blocks a client often answers with status 200 and an empty list, for good or now and then. So such
a reply counts only if the shop went on to serve rows, and then gave the same request no rows again.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from coi_middleware.proof.web.learned import Learned
from coi_middleware.proof.web.pages import Page, Pages

_TIMES = 2
_TIMES_IF_REPLIES_ARE_SKIPPED = 4
"""If one reply in ten is skipped, two in a row are common enough to matter, and four are not."""


@dataclass(frozen=True)
class EmptyReplies:
    skips_replies: bool
    turns_with_rows: Sequence[int]
    is_blocked: bool
    """Whether the shop has stopped serving rows that it served before, or has never served any."""

    def is_followed_by_rows(self, page: Page) -> bool:
        return any(turn > page.turn for turn in self.turns_with_rows)

    def is_confirmed(self, replies: Sequence[Page]) -> bool:
        """`replies` are all the replies to one request, and none has rows."""
        times = _TIMES_IF_REPLIES_ARE_SKIPPED if self.skips_replies else _TIMES
        first, last = replies[0].turn, replies[-1].turn
        return len(replies) >= times and any(first < turn < last for turn in self.turns_with_rows)


def empty_replies(pages: Pages, learned: Learned) -> EmptyReplies:
    turns = [page.turn for page in pages.with_rows()]
    last = max(turns, default=-1)
    contradicted = []
    for numbers in pages.lists.values():
        for replies in numbers.values():
            if any(page.keys for page in replies):
                contradicted += [page for page in replies if not page.keys and not page.reply.partial]
    has_stopped = any(page.turn > last for page in contradicted)
    return EmptyReplies(
        skips_replies=learned.skips_replies or bool(contradicted),
        turns_with_rows=turns,
        is_blocked=has_stopped or not turns,
    )
