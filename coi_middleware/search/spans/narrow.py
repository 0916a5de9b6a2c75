"""The policy for a source that may be biased: narrow the range until its page is complete.

Everything ahead of the *floor* is known. Each step picks a cut among the rows seen past the floor, and asks
for all that lies between the two. A complete page raises the floor to the cut. A page that overflows shows
better rows, and so a tighter cut. Every choice here is a guess, since only the checker certifies.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from typing import Any

from coi_middleware.proof.conclusion import BOUNDED_BIAS, COMPLETE_PAGES
from coi_middleware.proof.database.closed_ranges import (
    ClosedRanges,
)
from coi_middleware.proof.database.evidence import ResultPage
from coi_middleware.proof.database.span import Cut, Span
from coi_middleware.proof.rows import Row
from coi_middleware.search.spans.leaps import Leaps, Locate
from coi_middleware.search.spans.methods import (
    Method,
    choose_method,
    closer_look_helps,
    is_full,
    leaks_past,
    ran_out,
    why_unproved,
)
from coi_middleware.search.spans.position import Position
from coi_middleware.search.spans.request import Abilities, AdvisedQuery
from coi_middleware.search.spans.stride import Stride
from coi_middleware.search.spans.wide_ties import TOO_WIDE, WideTie
from coi_middleware.search.spans.withholding import check_of_cut, check_of_end, single_out

Requests = Iterator[AdvisedQuery]
Asked = Generator[AdvisedQuery, None, tuple[ResultPage, bool]]

# After this many steps in a row that bring no new row and leave the floor where it was, nothing more will.
_MOST_IDLE_STEPS = 5


class Narrow:
    def __init__(
        self,
        closed: ClosedRanges,
        abilities: Abilities,
        need: int | None,
        locate: Locate,
        *,
        first_cut: Cut | None = None,
        expects_leaks: bool = False,
    ) -> None:
        """`need` is OFFSET plus LIMIT. `first_cut` comes from a catalog, or from the last time."""
        self._closed, self._abilities = closed, abilities
        self._first_cut, self._expects_leaks = first_cut, expects_leaks
        self._at = Position(closed, abilities, need)
        self._stride, self._leaps = Stride(), Leaps(locate)
        self._stuck_on_tie = self._has_measured = False
        self._idle_steps = 0

    def __iter__(self) -> Requests:
        at = self._at
        while at.start_over_if_refuted() or not at.has_enough:
            method = choose_method(self._closed, self._abilities, expects_leaks=self._expects_leaks)
            if method is None or at.has_enough:
                return
            if method is not at.method:
                at.method, at.overflowed, self._stride = method, [], Stride()
            before = self._progress()
            yield from self._step()
            self._idle_steps = self._idle_steps + 1 if self._progress() == before else 0
            if self._idle_steps > _MOST_IDLE_STEPS or (self._stuck_on_tie and at.room < 1):
                return

    def _progress(self) -> tuple[object, ...]:
        return len(self._closed.pool.rows), self._at.rest, self._at.method

    def why_unproved(self) -> str:
        closed = self._closed
        could_prove = not (closed.why_not(COMPLETE_PAGES) and closed.why_not(BOUNDED_BIAS))
        if self._stuck_on_tie and could_prove and not closed.refuted:
            return TOO_WIDE
        return why_unproved(self._closed, self._abilities)

    def _step(self) -> Requests:
        """The moves, in the order in which they are considered."""
        at = self._at
        ahead = at.known_in(Span(at.floor))
        if self._first_cut:
            cut, self._first_cut = self._first_cut, None
            yield from self._try_cut(cut)
        elif ahead and self._is_at_wide_tie(ahead[0]):
            yield from self._cross_tie(ahead[0])
        elif self._should_look_ahead(ahead):
            yield from self._look_ahead()
        elif leap := self._leaps.cut(at.floor, ahead[0]):
            yield from self._try_cut(leap, is_leap=True)
        else:
            yield from self._cut_among(ahead)

    def _is_at_wide_tie(self, first: Row) -> bool:
        tie = Span.tied_with(first)
        return Span(self._at.floor).start == tie.start and self._at.is_hopeless(tie)

    def _should_look_ahead(self, ahead: Sequence[Row]) -> bool:
        """Whether too few rows are known past the floor to place a good cut."""
        at = self._at
        if ahead and at.is_hopeless(Span(at.floor)):
            return False
        return 2 * len(ahead) <= self._stride.known_rows(at.missing, at.room)

    def _look_ahead(self) -> Requests:
        """Ask in the user's order for all that follows the floor. This finds cuts, or proves an end."""
        at = self._at
        rest = Span(at.floor)
        is_tie = at.method is not Method.FILTER
        page, complete = yield from self._ask(rest, ranked=is_tie, untied=at.method is Method.TIE)
        if complete:
            at.settle(rest)
            yield from self._check(check_of_end(self._closed))
        elif page.query.first and ran_out(page, self._closed) and len(at.known_in(rest)) <= at.room:
            yield from self._try_cut(None)  # The wanted rows seem to have run out, which a tie can prove.
        elif at.known_in(rest) or rest not in at.overflowed:
            at.overflowed.append(rest)
        else:
            at.settle(rest)  # Rows that fail the filter fill the page, and nothing shows where to cut.

    def _cut_among(self, ahead: Sequence[Row]) -> Requests:
        """Cut at the furthest of the rows seen that a page is likely to reach."""
        at = self._at
        for row in reversed(ahead[: self._stride.known_rows(at.missing, at.room)]):
            before, after = Span(at.floor, Cut.before(row)), Span(at.floor, Cut.after(row))
            can_cut_before = before.start < before.end and not at.is_hopeless(before)
            sentinel = single_out(row, at, self._abilities) if can_cut_before else None
            # A cut after the row has it for a sentinel. But the last tie may be wide, and any of its rows
            # will do.
            is_last_tie = self._closed.pool.count_through(row.rank) >= at.need
            prefers_before = is_last_tie and (sentinel or at.method is not Method.FILTER)
            if can_cut_before and (prefers_before or at.is_hopeless(after)):
                yield from self._try_cut(before.high, sentinel)
                return
            if not at.is_hopeless(after):
                yield from self._try_cut(after.high)
                return
        yield from self._try_cut(Cut.before(ahead[0]))

    def _try_cut(self, cut: Cut | None, sentinel: Span | None = None, *, is_leap: bool = False) -> Requests:
        """Ask for every row from the floor to the cut."""
        at = self._at
        span = Span(at.floor, cut)
        known = at.known_in(span)
        ranked = self._should_rank(known, is_leap=is_leap)
        spans = (span, sentinel) if sentinel else (span,)
        page, complete = yield from self._ask(*spans, ranked=ranked, likely_short=self._is_narrow(span))
        now_known = at.known_in(span)
        if not page.query.regions or at.start_over_if_refuted():
            return
        shows_range = leaks_past if at.method is Method.FILTER else ran_out
        if ranked and not complete and shows_range(page, self._closed):
            return  # A ranked page proves nothing, but it shows that a plain tie will.
        if complete:
            at.settle(span)
            self._stride.completed(len(known), len(now_known))
            self._leaps.completed(len(now_known), was_leap=is_leap)
            if _is_strict(cut) and not sentinel and not is_leap:
                yield from self._check(check_of_cut(span, at))
        else:
            sentinel_overflowed = sentinel and len(now_known) < at.room
            at.overflowed.append(sentinel if sentinel and sentinel_overflowed else span)
            self._stride.overflowed(page.rows)
            self._leaps.overflowed(known, now_known, cut if is_leap else None)

    def _is_narrow(self, span: Span) -> bool:
        """Whether the span surely ends short of any wide tie, on a source that keeps to the order."""
        if span.high is None or span.high.is_guess:
            return False
        return not span.high.is_after or bool(self._at.known_in(Span(span.high)))

    def _should_rank(self, known: Sequence[Row], *, is_leap: bool) -> bool:
        """Whether to sort the range ahead of other rows, and keep the user's order inside it."""
        if self._at.method is Method.FILTER:
            # Should the source leak, the page then still shows the range. But no index gives that order.
            return not self._abilities.indexed
        return not is_leap and closer_look_helps(self._closed, known)

    def _check(self, request: AdvisedQuery | None) -> Requests:
        if request and self._at.method is Method.FILTER:
            yield replace(request, size=self._at.size)

    def _cross_tie(self, row: Row) -> Requests:
        """Gather a tie that no page is known to hold with room to spare."""
        at, closed, tie = self._at, self._closed, Span.tied_with(row)
        if self._may_serve_more():
            self._has_measured, at.overflowed = True, []
            yield AdvisedQuery((), closed.longest + 1)
            return

        def ask(span: Span) -> Asked:
            if at.has_enough or at.floor != tie.low:
                return closed.pages[-1], True
            page, complete = yield from self._ask(span, with_detail=self._abilities.detail)
            return page, complete or at.has_enough

        known = at.known_in(tie)
        detailed = known if len(known) > 1 and all(one.detail is not None for one in known) else ()
        self._stuck_on_tie |= not (yield from WideTie(row, ask, lambda: at.room, detailed).gather())
        if not at.start_over_if_refuted() and not at.has_enough:
            at.settle(tie)
            self._stride = Stride()

    def _may_serve_more(self) -> bool:
        """Whether the longest page so far may have ended for want of rows, and not at a cap."""
        closed = self._closed
        fell_short = closed.longest != self._at.size and len(closed.pool.rows) <= closed.longest
        return fell_short and not self._has_measured and not closed.why_not(COMPLETE_PAGES)

    def _ask(self, *spans: Span, ranked: bool = False, **options: Any) -> Asked:
        """The page for the spans, and whether it looks complete, which must do where no proof can be had."""
        closed, at = self._closed, self._at
        yield replace(at.method.request(spans, at.size, ranked=ranked), **options)
        page = closed.pages[-1]
        if any(proof.page is page for proof in closed.proofs):
            return page, True
        if at.method is Method.FILTER or ranked:
            return page, False
        shows_known = sum(page.wanted) >= sum(len(at.known_in(span)) for span in spans)
        got_past = bool(closed.why_not(BOUNDED_BIAS)) and not all(page.wanted[-1:])
        ended_early = bool(closed.why_not(COMPLETE_PAGES)) and not is_full(page, closed)
        return page, shows_known and (got_past or ended_early)


def _is_strict(cut: Cut | None) -> bool:
    return cut is not None and not cut.is_after
