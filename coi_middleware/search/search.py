"""The follow-up policy, as a generator that yields requests and is sent their pages.

Each step picks a cut among the rows seen so far and asks for all that lies between the floor and it.
A complete page raises the floor; an overflowing one shows better rows, and so a tighter cut.
Estimates choose the cuts, but only a page ever proves anything.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

from coi_middleware.search.evidence import Discredited, Evidence, Steps
from coi_middleware.search.leaps import Leaps
from coi_middleware.search.order import Ordering, Rank
from coi_middleware.search.pages import BOTTOM, TOP, Bound, Page, Request, Row, rank_of
from coi_middleware.search.proof import Proof
from coi_middleware.search.stride import Stride, cuts_through
from coi_middleware.search.ties import gather_tie

QUERIES_A_PAGE = 20
_PAGES_WITHOUT_LIMIT = 10
_WHOLE_PAGE = 1000
_LEAST_SIZE = 50
_FEW_RUNS = 4


class Search(Evidence):
    def __init__(
        self, need: int | None, proof: Proof, hints: Sequence[Bound] = (), *, expects_bias: bool = True
    ) -> None:
        """`hints` are guesses at successive cuts."""
        super().__init__(need, proof)
        self.ordering: Ordering | None = None
        self._hints = list(hints)
        self._ceiling: Rank = TOP  # The rows from the floor to here overflow a page.
        self._horizon: Rank = BOTTOM  # Past here, the rows seen are too few to cut by.
        self._drained = False  # The last look ahead seemed to reach the end.
        self._in_runs = False  # The last look ahead came in a few ordered runs, as classes of boost give.
        self._looked = self._narrowed = False
        self._wary = expects_bias and bool(self.terms.page_size) and self.budget > 2
        self._stride, self._leaps = Stride(), Leaps()

    @property
    def budget(self) -> int:
        pages = self.need / self.proof.capacity if self.need < math.inf else _PAGES_WITHOUT_LIMIT
        return self.terms.max_queries or QUERIES_A_PAGE * max(1, math.ceil(pages))

    def run(self) -> Steps[None]:
        if not self._hints:
            yield from self._look_ahead(None)
        if self.terms.futile and not self.done:
            self.proof.cannot_prove(self.terms.unprovable or "")
            return
        while not self.done:
            try:
                yield from self._step()
            except Discredited:
                if not self.change_style():
                    return
                self._ceiling, self._looked = TOP, False
                self._hints.clear()

    def cuts_for_next_time(self) -> list[Bound]:
        if self.need == math.inf and not self.terms.page_size:
            return []
        rows = self.pool.rows if self.need == math.inf else self.pool.rows[: int(self.need)]
        return cuts_through(((row.values, 1) for row in rows), len(rows), self.room)

    def size(self, expected: float) -> int | None:
        """The LIMIT for a range that is expected to hold so many rows."""
        page_size = self.terms.page_size
        if page_size and page_size <= _WHOLE_PAGE:
            return page_size
        wanted = max(2 * expected + 10, _LEAST_SIZE) * 4 ** min(self._stride.misses, 4)
        size = min(wanted, page_size or math.inf)
        return None if size == math.inf else int(size)

    def _step(self) -> Steps[None]:
        if self._hints:
            yield from self._settle(self._hints.pop(0))
            return
        if (tie := self.tie_at_floor()) and (
            len(tie) > self.room or self._ceiling <= rank_of(Bound.at(tie[0], after=True), TOP)
        ):
            yield from self._settle_tie(tie)
            return
        missing = self.need - self.pool.before(self.floor_rank)
        ahead = self.pool.between(self.floor_rank, min(self._horizon, self._ceiling))
        reach = min(missing - 1, self.room, self._stride.rows(missing, self.room))
        seen_all = self._drained or (self.floor is not None and self._cap_is_in_doubt())
        if len(ahead) <= reach and self._ceiling == TOP and seen_all:
            yield from self._settle(None)
        elif 2 * len(ahead) <= reach or not ahead:
            yield from self._look_ahead(None) if not self._looked else self._settle(self._cut(ahead, reach))
        elif self.ordering and (leap := self._leaps.cut(self.ordering, self.floor, ahead[0])):
            yield from self._settle(leap, leapt=True)
        elif self._closer_look_helps(ahead, missing):
            yield from self._look_ahead(self._cut(ahead, min(missing - 1, self.room)))
        else:
            yield from self._settle(self._cut(ahead, reach))

    def _cap_is_in_doubt(self) -> bool:
        """With no page_size, a page that falls short of its LIMIT is more often the end than a cap."""
        return not self.terms.page_size and self.proof.capped and len(self.pool.rows) <= self.proof.longest

    def _closer_look_helps(self, ahead: list[Row], missing: float) -> bool:
        """Boosts are shares of the list, so a list that stops at the cut is a less biased one.

        Where WHERE cannot shorten it, a range in the user's order still shows the best of each class.
        """
        if self.style != "blocks" or self._narrowed:
            return False
        if not self.terms.can_narrow or self.leaks:
            return self._in_runs and bool(self._stride.misses)
        if self._stride.misses or not self._wary:
            return bool(self._stride.misses)
        # A first page in perfect order is an honest one, or else holds nothing but promoted rows.
        spans_ties = ahead[0].rank != ahead[int(min(missing, len(ahead))) - 1].rank
        return spans_ties and not self.disorder

    def _cut(self, ahead: list[Row], reach: float) -> Bound | None:
        """A cut past at most `reach` of the rows, but past the floor in any case."""
        if not ahead:
            return None
        if reach >= len(ahead):
            cut = Bound.at(ahead[-1], after=True)
            if rank_of(cut, TOP) < self._ceiling:
                return cut
        cut = Bound.at(ahead[int(min(reach, len(ahead) - 1))], after=False)
        return cut if rank_of(cut, TOP) > self.floor_rank else Bound.at(ahead[0], after=True)

    def _look_ahead(self, high: Bound | None) -> Steps[None]:
        """Ask in the user's own order for what follows the floor. This finds cuts, and seldom proves."""
        plain = self.floor is None and high is None
        by_filter = self.terms.futile or (
            not self.leaks and (self.terms.can_narrow or (plain and not self._looked))
        )
        size, known = self.size(self.need - self.pool.before(self.floor_rank)), self.up_to(high)
        request = Request("filter" if by_filter else "ranked", size, self.floor, high)
        page = yield request
        short = self.absorb(request, page)
        descents = sum(one.rank > other.rank for one, other in pairwise(page.inside))
        self.disorder |= descents > 0
        self._in_runs = descents < _FEW_RUNS
        self._looked = not (page.leaked and by_filter and not page.inside)
        self._narrowed, self._wary = high is not None, self._wary and high is None
        self._widen_horizon(page)
        if short and (plain or not by_filter) and not (self.terms.withholds or page.partial):
            self.finish(page)
        elif short and self.style == "filter":
            self.rest_on_short(request, page)
            self._advance(request, page)
        elif short or not (by_filter or all(page.labels)):
            self._drained |= high is None
            self._stride.saw_all()
            self._leaps = Leaps()
        else:
            self._leaps.overflowed(known, page.inside, leapt=False)
            self._stride.sharpened()

    def _settle(self, high: Bound | None, *, leapt: bool = False) -> Steps[None]:
        """Ask for every row from the floor to the cut."""
        known = self.up_to(high)
        hinted = high is not None and high.rank is None
        request = Request(self.style, self.size(self.need if hinted else len(known)), self.floor, high)
        page, complete = yield from self.ask(request)
        # A hint overflows into a wide tie more often than it is far out.
        self._looked, self._wary, self._narrowed = False, False, hinted
        if not page.usable:
            self._hints.clear()
        elif complete:
            self._advance(request, page)
            self._stride.completed(len(page.inside if hinted else known), len(page.inside))
            self._leaps.completed(len(page.inside), leapt=leapt)
        else:
            self._hints.clear()
            self._ceiling = min(self._ceiling, rank_of(high, TOP))
            self._widen_horizon(page)
            self._leaps.overflowed(known, page.inside, leapt=leapt)
            self._stride.overflowed(len(known), len(self.up_to(high)))

    def _advance(self, request: Request, page: Page) -> None:
        self.accept(request, page)
        if self._ceiling != TOP and len(self.pool.between(self.floor_rank, self._ceiling)) <= self.room:
            self._ceiling = TOP

    def _widen_horizon(self, page: Page) -> None:
        if page.inside:
            self._horizon = max(self._horizon, (*max(row.rank for row in page.inside)[:-1], 1))

    def _settle_tie(self, tie: list[Row]) -> Steps[None]:
        past = Bound.at(tie[0], after=True)
        if not (yield from gather_tie(self, Request(self.style, self.size(self.room), self.floor, past))):
            self.give_up(
                "more rows tie than fit a page, and no column tells them apart; "
                "select a unique column, or give the profile the table's key and the page_size"
            )
        if not self.done:
            self.floor, self._ceiling, self._looked = past, TOP, False
            self._stride, self._leaps = Stride(), Leaps()
