"""The policy for a source that has shown no bias: check its own answer, and ask for no other row.

If the source is honest, this proves its page in one or two more requests. If not, it stops at the first sign,
and the narrowing policy takes over.
"""

from __future__ import annotations

from collections.abc import Iterator

from coi_middleware.proof.conclusion import Conclusion
from coi_middleware.proof.database.closed_ranges import (
    ClosedRanges,
)
from coi_middleware.proof.database.span import EVERYTHING, Cut, Span
from coi_middleware.search.spans.request import Abilities, AdvisedQuery

# Past this many rows, a range is checked by where its list ends, and is not fetched a second time.
_MOST_FETCHED_AGAIN = 1000


def confirm(closed: ClosedRanges, abilities: Abilities, need: int | None) -> Iterator[AdvisedQuery]:
    """`need` is OFFSET plus LIMIT, or None for every row."""
    yield AdvisedQuery((EVERYTHING,), need)
    page = closed.pages[0]
    if _so_far(closed, need).exact or page.leaked or not page.in_order or not page.rows:
        return
    last_tie = Cut.before(page.rows[-1])
    ahead, rest = Span(None, last_tie), Span(last_tie, None)
    if page.length == need and abilities.ranges:
        yield _expect_known_rows(closed, ahead)
    elif page.length == need:
        yield AdvisedQuery((EVERYTHING,), need, first=(ahead,))
    elif abilities.ranges and ahead.select(page.rows):
        # The page may have been cut by a cap. Each of its two parts is shorter than it, and so can be proved.
        yield _expect_known_rows(closed, ahead)
        if _so_far(closed, need).certified == page.length:
            yield _expect_known_rows(closed, rest)
    else:
        yield AdvisedQuery((), page.length + 1)


def _so_far(closed: ClosedRanges, need: int | None) -> Conclusion[Span]:
    return Conclusion(closed.pool.rows, closed.open, need)


def _expect_known_rows(closed: ClosedRanges, span: Span) -> AdvisedQuery:
    """Ask for one row more than the span is known to hold."""
    known = len(span.select(closed.pool.rows))
    if known > _MOST_FETCHED_AGAIN:
        return AdvisedQuery((span,), 2, skip=known - 1)
    return AdvisedQuery((span,), known + 1, likely_short=span.low is None)
