"""What the pages served so far establish. No estimate has a say here."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Generator
from typing import TypeVar

from coi_middleware.search.order import Rank
from coi_middleware.search.pages import BOTTOM, TOP, Bound, Page, Pool, Request, Row, rank_of
from coi_middleware.search.proof import FILTERS, REMEDY, SPREAD, TOO_WIDE, Proof, Unstable

Result = TypeVar("Result")
Steps = Generator[Request, Page, Result]

LEAKS = "the source lets rows leak past WHERE"


class Discredited(Exception):
    """The way of asking has been shown not to work on this source."""


class Evidence:
    """Everything ahead of the `floor` is known in full. A complete page raises it."""

    def __init__(self, need: int | None, proof: Proof) -> None:
        """`need` is OFFSET plus LIMIT."""
        self.need = need or math.inf
        self.proof, self.terms = proof, proof.terms
        self.pool = Pool()
        self.floor: Bound | None = None
        self.exhausted = False
        self.style = self.terms.style
        self.leaks = self.terms.leaks
        self.disorder = False
        """Whether the source has been seen to depart from an order."""
        self._proved = 0

    @property
    def done(self) -> bool:
        return self.exhausted or self._known() >= self.need

    @property
    def certified(self) -> int:
        """How many of the pool's first rows are proved to be the true first rows."""
        if self.proof.refuted:
            return 0
        return self._proved if self.proof.doubt else self._known()

    @property
    def floor_rank(self) -> Rank:
        return rank_of(self.floor, BOTTOM)

    @property
    def room(self) -> float:
        """The most rows that a range can hold and still be seen to be complete."""
        return self.proof.capacity - 1 - (len(self.terms.pinned) if self.style == "blocks" else 0)

    def up_to(self, high: Bound | None) -> list[Row]:
        """The rows seen between the floor and a cut."""
        return self.pool.between(self.floor_rank, rank_of(high, TOP))

    def tie_at_floor(self) -> list[Row]:
        floor = self.floor_rank
        return self.pool.between(floor, (*floor[:-1], 1)) if floor and floor[-1] == -1 else []

    def _known(self) -> int:
        """The rows ahead of the floor, and those of a tie that begins right at it."""
        if self.exhausted:
            return len(self.pool.rows)
        return self.pool.before(self.floor_rank) + len(self.tie_at_floor())

    def ask(self, request: Request) -> Steps[tuple[Page, bool]]:
        """A page, and whether it holds every row asked for."""
        page = yield request
        if request.style == "filter" and page.leaked and self.terms.trusts_filters:
            self.proof.refute("a row failed WHERE, though trust_filters says that none does")
        reaches = self.proof.reaches_second_block(page) if request.style == "blocks" else False
        self.disorder |= reaches is None
        short = self.absorb(request, page)
        if not page.usable:
            return page, False
        whole = short and not self.terms.withholds
        if request.style == "blocks" and not whole:
            self._check_spread(mixed=reaches is None)
        if request.style == "filter" and page.leaked and not short:
            raise Discredited
        if reaches and (page.partial or not whole):
            self._rest_on(SPREAD)
        elif short:
            self.rest_on_short(request, page)
        if whole and request.style == "blocks" and not (page.partial or request.tests):
            self.finish(page)
        return page, bool(reaches or short)

    def absorb(self, request: Request, page: Page) -> bool:
        """Take in a page's rows. Returns whether the page is short."""
        self.leaks |= page.leaked
        floor = self.floor_rank
        if any(row.rank < floor for row in self.pool.add(page.inside + page.outside)):
            self.contradicted("a row turned up in a range that had seemed complete")
        return self.proof.is_short(request, page)

    def accept(self, request: Request, page: Page) -> None:
        """Raise the floor past a complete range."""
        high = request.high
        if high is not None and high.rank is None:
            if not page.inside:
                return
            high = Bound.at(max(page.inside, key=lambda row: row.rank), after=True)
        self._check_shown(self.up_to(high), page)
        self.floor, self.exhausted = high or self.floor, self.exhausted or high is None

    def finish(self, page: Page) -> None:
        """A short page under the user's own filter holds every row there is."""
        self._check_shown(self.pool.rows, page)
        self.proof.rest_on_short_page(page)
        self.exhausted = True

    def rest_on_short(self, request: Request, page: Page) -> None:
        if request.style == "filter":
            self._rest_on(FILTERS if self.terms.trusts_filters else None)
        self._remember()
        self.proof.rest_on_short_page(page)

    def give_up(self, reason: str) -> None:
        self._remember()
        self.proof.cannot_prove(reason)

    def contradicted(self, evidence: str) -> None:
        """Rows that come and go with no sign of bias are changing, and mixing pages could repeat one."""
        if not self.disorder:
            raise Unstable(f"{evidence}: the data is changing, or the source hides rows")
        self.proof.refute(evidence)

    def change_style(self) -> bool:
        """Go on, for better rows though not for a proof, in the other style. False if that is no use."""
        self.give_up(LEAKS)
        to_filter = self.style == "blocks"
        if self.style != self.terms.style or (to_filter and (self.leaks or not self.terms.can_narrow)):
            return False
        self.style = "filter" if to_filter else "blocks"
        self.floor = None if self.proof.refuted else self.floor
        return True

    def _check_spread(self, *, mixed: bool) -> None:
        low, high = self.proof.boosts
        if mixed:
            problem = "an unwanted row came ahead of a wanted one, so the bias is stronger than was assumed"
        elif high - low >= TOO_WIDE:
            problem = f"the profile's boosts reach from {low:.2g} to {high:.2g}, too far apart for a proof"
        else:
            return
        self.proof.refute(f"{problem}; {REMEDY}")
        raise Discredited

    def _rest_on(self, assumption: str | None) -> None:
        if self.terms.unprovable:
            self.give_up(self.terms.unprovable)
        elif assumption:
            self.proof.assumptions.setdefault(assumption)

    def _remember(self) -> None:
        """Note what is proved so far, ahead of a step that may prove nothing."""
        self._proved = self.certified

    def _check_shown(self, known: list[Row], page: Page) -> None:
        shown = page.inside + page.outside
        if Counter(row.identity for row in known) - Counter(row.identity for row in shown):
            self.contradicted("a row seen before is missing from a page that should hold it")
