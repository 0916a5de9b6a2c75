"""The ways of asking for a range, and which one suits what the source has shown of itself."""

from __future__ import annotations

from enum import Enum, auto

from coi_middleware.search.prover import BOUNDED_BIAS, COMPLETE_PAGES, MIXED, Prover
from coi_middleware.search.seams import Abilities, Page, Request
from coi_middleware.search.spans.span import EVERYTHING, Span

# Up to this share of a page, rows that fail the filter are taken for advertisements, and room is left for
# them.
_FEW_LEAKS = 0.25


class Method(Enum):
    FILTER = auto()
    """Narrow the filter to the range, under the user's order. A page with room left proves it."""
    FILTER_AND_TIE = auto()
    """Narrow the filter, and sort the range ahead of the rows that leak past it."""
    TIE = auto()
    """Sort the range ahead of all other rows. The list stays long, so the range is not withheld."""

    def request(self, spans: tuple[Span, ...], size: int | None, *, ranked: bool = False) -> Request[Span]:
        if self is Method.FILTER:
            return Request(spans, size)
        filtered = spans if self is Method.FILTER_AND_TIE else (EVERYTHING,)
        return Request(filtered, size, first=spans, ranked=ranked)


def choose_method(prover: Prover[Span], abilities: Abilities, *, expects_leaks: bool) -> Method | None:
    """A method that can give a proof, or else one that finds better rows. None if neither is left."""
    can_filter = abilities.ranges and not prover.why_not(COMPLETE_PAGES)
    leaky = expects_leaks or any(_has_many_leaks(page, prover.longest) for page in prover.pages)
    if can_filter and not leaky:
        return Method.FILTER
    tie = Method.FILTER_AND_TIE if can_filter else Method.TIE
    if abilities.ties and not prover.why_not(BOUNDED_BIAS):
        return tie
    if can_filter and most_leaks(prover) < prover.longest - 1:
        return Method.FILTER
    if abilities.ties and (BOUNDED_BIAS, None) not in prover.refuted:
        return tie
    return None


def most_leaks(prover: Prover[Span]) -> int:
    return max((page.leaked for page in prover.pages), default=0)


def _has_many_leaks(page: Page[Span], longest: int) -> bool:
    leaves_no_room = page.leaked >= max(1, longest - 1)
    return leaves_no_room or page.leaked > max(2, _FEW_LEAKS * page.length)


def why_unproved(prover: Prover[Span], abilities: Abilities) -> str:
    """Why neither kind of proof could be had, and what the user can do about it."""
    if prover.caution.against_complete_pages:
        no_pages = prover.caution.against_complete_pages
    elif evidence := prover.why_not(COMPLETE_PAGES):
        no_pages = f"{evidence}, so the source withholds rows or the data changed"
    elif not abilities.ranges:
        no_pages = "the statement's WHERE cannot be narrowed without changing its rows"
    else:
        no_pages = "rows that fail WHERE fill the source's pages"

    no_tie = prover.why_not(BOUNDED_BIAS)
    if no_tie == MIXED:
        no_tie = f"{MIXED}, so the bias is stronger than was assumed"
    no_tie = f"a tie proves nothing here: {no_tie}" if no_tie else "no page of a tie got past the wanted rows"

    if prover.why_not(COMPLETE_PAGES):
        advice = "run it again while the data holds still, or use a source that lists every match"
    elif not abilities.ranges:
        advice = "move the window function or the sort expression into a subquery"
    else:
        advice = "a larger page, or a sort and filter that the source keeps to, would allow a proof"
    return f"{no_pages}, and {no_tie}; {advice}"
