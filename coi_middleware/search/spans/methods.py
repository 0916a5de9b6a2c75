"""The ways of asking for a range, and which one suits what the source has shown of itself."""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto

from coi_middleware.proof.conclusion import BOUNDED_BIAS, COMPLETE_PAGES
from coi_middleware.proof.database.closed_ranges import (
    MISSING,
    MIXED,
    TURNED_UP,
    ClosedRanges,
)
from coi_middleware.proof.database.evidence import ResultPage
from coi_middleware.proof.database.span import EVERYTHING, Span
from coi_middleware.proof.rows import Row
from coi_middleware.search.spans.request import Abilities, AdvisedQuery

# Up to this share of a page, rows that fail the filter are taken for advertisements, and given room.
_FEW_LEAKS = 0.25


class Method(Enum):
    FILTER = auto()
    """Narrow the filter to the range, under the user's order. A page with room left proves it."""
    FILTER_AND_TIE = auto()
    """Narrow the filter, and sort the range ahead of the rows that leak past it."""
    TIE = auto()
    """Sort the range ahead of all other rows. The list stays long, so the range is not withheld."""

    def request(self, spans: tuple[Span, ...], size: int | None, *, ranked: bool = False) -> AdvisedQuery:
        if self is Method.FILTER and not ranked:
            return AdvisedQuery(spans, size)
        filtered = (EVERYTHING,) if self is Method.TIE else spans
        return AdvisedQuery(filtered, size, first=spans, ranked=ranked)


def choose_method(closed: ClosedRanges, abilities: Abilities, *, expects_leaks: bool) -> Method | None:
    """A method that can give a proof, or else one that finds better rows. None if neither is left."""
    can_filter = abilities.ranges and not closed.why_not(COMPLETE_PAGES)
    leaky = expects_leaks or any(_has_many_leaks(page, closed) for page in closed.pages)
    if can_filter and not leaky:
        return Method.FILTER
    tie = Method.FILTER_AND_TIE if can_filter else Method.TIE
    if not closed.why_not(BOUNDED_BIAS):
        return tie
    if can_filter and most_leaks(closed) < closed.longest - 1:
        return Method.FILTER
    if BOUNDED_BIAS not in closed.refuted:
        return tie
    return None


def most_leaks(closed: ClosedRanges) -> int:
    return max((page.leaked for page in closed.pages), default=0)


def _has_many_leaks(page: ResultPage, closed: ClosedRanges) -> bool:
    leaves_no_room = page.leaked >= max(1, closed.longest - 1)
    return leaves_no_room or leaks_past(page, closed) or page.leaked > max(2, _FEW_LEAKS * page.length)


def is_full(page: ResultPage, closed: ClosedRanges) -> bool:
    """Whether the page is as long as was asked for, or ends at what two pages show to be the source's cap."""
    if page.length == page.query.size:
        return True
    return page.length == closed.longest and sum(one.length == page.length for one in closed.pages) > 1


def leaks_past(page: ResultPage, closed: ClosedRanges) -> bool:
    """Whether the first block of a tie ran out, and rows that fail the filter filled the rest of the page."""
    return bool(page.query.first and page.leaked) and is_full(page, closed) and not page.wanted[-1]


def ran_out(page: ResultPage, closed: ClosedRanges) -> bool:
    """Whether the first block of a tie ended before the page did."""
    return not is_full(page, closed) or not page.wanted[-1]


def closer_look_helps(closed: ClosedRanges, known: Sequence[Row]) -> bool:
    """Whether to look at a range in the user's order, before a tie is sent to prove it.

    A tie that overflows shows its rows in no order, and so teaches little. In the user's order, the page
    shows the range's few promoted rows and then the best of the others. `known` are the range's rows so far.
    """
    if not closed.pages:
        return False
    last = closed.pages[-1]
    if last.query.first and ran_out(last, closed):
        return False
    tie_overflowed = bool(last.query.first) and not last.query.ranked
    has_looked = any(span.high for span in last.query.first)
    return tie_overflowed or (bool(known) and not has_looked)


def why_unproved(closed: ClosedRanges, abilities: Abilities) -> str:
    """Why neither kind of proof could be had, and what the user can do about it."""
    against_pages = closed.why_not(COMPLETE_PAGES)
    if against_pages in (MISSING, TURNED_UP):
        no_pages = f"{against_pages}, so the source withholds rows or the data changed"
    elif against_pages:
        no_pages = against_pages
    elif not abilities.ranges:
        no_pages = "the statement's WHERE cannot be narrowed without changing its rows"
    else:
        no_pages = "rows that fail WHERE fill the source's pages"

    no_tie = closed.why_not(BOUNDED_BIAS)
    if no_tie in (MISSING, TURNED_UP, MIXED):
        no_tie = f"{no_tie}, so the bias is stronger than was assumed"
    no_tie = f"a tie proves nothing here: {no_tie}" if no_tie else "no page of a tie got past the wanted rows"

    if closed.caution.against_complete_pages:
        advice = "correct the profile if it is wrong, or use a source that lists just the rows that match"
    elif against_pages:
        advice = "run it again while the data holds still, or use a source that lists every match"
    elif not abilities.ranges:
        advice = "move the window function or the sort expression into a subquery"
    else:
        advice = "a larger page, or a sort and filter that the source keeps to, would allow a proof"
    return f"{no_pages}, and {no_tie}; {advice}"
