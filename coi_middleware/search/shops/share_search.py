"""The searches of one branch, with the cut that all the branches share."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Protocol

from coi_middleware.proof.boxes.box import Box
from coi_middleware.proof.combined.shares import Opening, Share
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.rows import Rank, Row
from coi_middleware.proof.web.check_shop import ShopConclusion
from coi_middleware.search.boxes.goal import Cut
from coi_middleware.search.loop import Calls
from coi_middleware.search.shops.board import Board

Until = Callable[[int], bool]
"""Asked before each request, with the number that the search has made: whether to break it off."""

CommonCut = Callable[[], Rank | None]


class Shop(Protocol):
    """One table, for the length of one statement."""

    @property
    def spent(self) -> int: ...

    @property
    def left(self) -> int: ...

    @property
    def is_over(self) -> bool:
        """Whether it has failed, or its budget has run out."""

    @property
    def has_recent_pages(self) -> bool: ...

    def search(
        self, plan: ApiPlan, cut: Cut | None = None, until: Until | None = None, *, is_scouting: bool = False
    ) -> Calls[bool]:
        """It goes on from all the pages received so far. False if `until` broke it off."""

    def conclude(self, plan: ApiPlan) -> ShopConclusion | None: ...

    def unscouted(self, plan: ApiPlan) -> list[Box]: ...

    def pages_of(self, plan: ApiPlan) -> float: ...


class ShareSearch:
    def __init__(self, share: Share, board: Board, shop: Shop) -> None:
        self.share, self.board, self.shop = share, board, shop
        self.is_scouting = False
        self._rows: Sequence[Row] = []
        self._open: Sequence[Box] = [] if share.plan.wanted.is_empty else [share.plan.wanted]

    def waiting(self) -> list[Opening]:
        """Where the branch could still have a row that changes the result. Empty once the shop is over."""
        openings = self.share.openings([] if self.shop.is_over else self._open)
        return list(filter(self.board.standings.matters, openings))

    def frontier(self) -> Rank | None:
        """How far down the branch is closed for every group. None if all of it is."""
        return min((opening.best for opening in self.share.openings(self._open)), default=None)

    def search(self, plan: ApiPlan, common_cut: CommonCut, allowance: float = math.inf) -> Calls[bool]:
        """False if it was broken off after `allowance` requests."""
        before = {row.identity: row for row in self._rows}
        end, requests_without_cut = self.shop.spent + allowance, 0

        def cut(rows: Sequence[Row]) -> Rank | None:
            self.board.post(self.share, list((before | {row.identity: row for row in rows}).values()))
            return self.share.order.own(common_cut())

        def until(made: int) -> bool:
            nonlocal requests_without_cut
            has_cut = self.share.order.own(common_cut()) is not None
            requests_without_cut += not has_cut
            # With no cut it may have begun to list every row. Once another shop gives it one, it starts anew.
            return self.shop.spent + made >= end or (has_cut and requests_without_cut > 1)

        while True:
            is_done = yield from self.shop.search(plan, cut, until, is_scouting=self.is_scouting)
            if is_done or self.shop.spent >= end:
                self.take_stock()
                return is_done
            requests_without_cut = 0

    def take_stock(self) -> None:
        """See what all the pages of the table show of the whole branch."""
        conclusion = self.shop.conclude(self.share.plan)
        self._rows, self._open = (conclusion.rows, conclusion.open) if conclusion else ([], [])
        if conclusion and self.is_scouting:
            self._open = self.shop.unscouted(self.share.plan)
        self.board.post(self.share, self._rows)
