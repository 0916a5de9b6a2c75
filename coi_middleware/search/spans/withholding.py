"""Requests that would expose a source which withholds the end of each list.

Such a source makes any page look short. The checker catches it when a row already seen is missing, and a
range's last row is the first to go. So a range should end in a known row, its *sentinel*, or be checked by
one that does.
"""

from __future__ import annotations

from coi_middleware.proof.database.closed_ranges import (
    ClosedRanges,
)
from coi_middleware.proof.database.span import EVERYTHING, Among, Cut, Span
from coi_middleware.proof.rows import Row
from coi_middleware.search.spans.methods import Method
from coi_middleware.search.spans.position import Position
from coi_middleware.search.spans.request import Abilities, AdvisedQuery
from coi_middleware.search.spans.wide_ties import most_telling


def single_out(row: Row, at: Position, abilities: Abilities) -> Span | None:
    """A span of this one row of its tie, to be asked for together with the range that ends just before it.

    Where an index serves the range, this would make it read the whole tie, and `check_of_cut` is cheaper.
    """
    if at.method is not Method.FILTER or abilities.indexed:
        return None
    known = at.known_in(Span(at.floor))
    column = most_telling(known)
    if column is None or len({one.marks[column] for one in known}) < len(known):
        return None
    sentinel = Span.tied_with(row, Among(column, (row.marks[column],)))
    is_crowded = len(at.known_in(Span(at.floor, Cut.before(row)))) >= at.room
    return None if is_crowded or sentinel in at.overflowed else sentinel


def check_of_cut(proved: Span, at: Position) -> AdvisedQuery | None:
    """The range together with the tie that follows it. Any rows that were hidden then come to the front."""
    ahead = at.known_in(Span(proved.high))
    if not ahead:
        return None
    wider = Span(proved.low, Cut.after(ahead[0]))
    return None if wider in at.overflowed else AdvisedQuery((wider,), None)


def check_of_end(closed: ClosedRanges) -> AdvisedQuery | None:
    """Checks a proof by one short page. If that was cut short, a shorter list loses some of its rows."""
    rows = closed.pool.rows
    if len(closed.proofs) != 1:
        return None
    if not rows:
        return AdvisedQuery((EVERYTHING,), None, untied=True)  # One wide tie can be withheld whole.
    return AdvisedQuery((Span(None, Cut.after(rows[(len(rows) - 1) // 2])),), None)
