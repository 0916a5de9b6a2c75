"""Which rows still matter, and what the search may spend on them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from coi_middleware.proof.boxes.box import Box
from coi_middleware.proof.rows import Rank, Row
from coi_middleware.search.boxes.fetcher import Fetcher
from coi_middleware.search.boxes.shrink import shrink

Cut = Callable[[Sequence[Row]], Rank | None]
"""Given a table's rows so far, in order, the rank that a further row must beat to matter."""

_SPARE_REQUESTS = 3


@dataclass(frozen=True)
class Goal:
    need: int | None
    cut: Cut | None = None
    is_scouting: bool = False
    """True: stop once all that matters seems listed. Several such searches can then share their tests."""

    def rival(self, rows: Sequence[Row]) -> Rank | None:
        """The rank of the last row needed, of those found so far."""
        if self.cut is not None:
            return self.cut(rows)
        return rows[self.need - 1].rank if self.need and len(rows) >= self.need else None

    def part_that_matters(self, box: Box, rows: Sequence[Row]) -> Box | None:
        near = rows[min(self.need or len(rows), len(rows)) - 1].values if rows else None
        return shrink(box, self.rival(rows), near)


def pages_in(box: Box, fetcher: Fetcher) -> float:
    """How many pages a box's rows fill at most, by the totals seen. Infinite if that is not known."""
    served = [page for page in fetcher.pages.with_rows() if page.is_in_scope]
    counted = [(page.box, page.reply.total) for page in served if page.reply.total is not None]
    around = [(total, outer) for outer, total in counted if outer.covers(box)]
    if not around:
        return math.inf
    total = min(total for total, _ in around)
    # Two different filters with the same great count show where the shop stops counting.
    is_capped = (
        total == max(count for _, count in counted)
        and len({one for one, count in counted if count == total}) > 2
    )
    if is_capped or total > (fetcher.plan.api.max_depth or math.inf):
        return math.inf
    length = max(len(page.keys) for page in served)
    if fetcher.size and 4 * length > 3 * fetcher.size:
        length = min(
            fetcher.size, max(length, fetcher.size * (not any(page.reply.sponsored for page in served)))
        )
    return math.ceil(total / length)


def is_dearer_than_listing(fetcher: Fetcher) -> bool:
    """Whether the search has spent half of what it would cost to list every match, so had better do that."""
    if not fetcher.can_page or fetcher.spent <= _SPARE_REQUESTS:
        return False
    pages = pages_in(fetcher.plan.wanted.reach, fetcher)
    return pages < fetcher.left and fetcher.spent >= min(
        pages / 2 + _SPARE_REQUESTS, fetcher.left + fetcher.spent - pages - 2
    )
