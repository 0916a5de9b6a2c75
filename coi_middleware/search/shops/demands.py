"""Meeting a statement's demands: which searches to run at each table, and with what cut.

Without groups, one search of each branch does. With groups, a branch is searched best first, ever deeper,
since the best rows of most groups lie near the top. A group that lies far down, or is absent, would drag that
search through the whole list. So once it has cost as much as asking for each group left, it does that.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Protocol, TypeGuard

from coi_middleware.proof.combined.plan import CombinedPlan
from coi_middleware.proof.combined.shares import Choice, Group, Opening, Share
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.rows import Rank, Row
from coi_middleware.proof.web.check_shop import ShopConclusion
from coi_middleware.search.boxes.goal import Cut
from coi_middleware.search.loop import Calls
from coi_middleware.search.shops.board import Board
from coi_middleware.search.shops.side_by_side import Traffic, side_by_side

_ROWS_FOR_EACH_WINNER = 5
_DEEPENING = 3
_REQUESTS_FOR_EACH_GROUP = 2

Until = Callable[[int], bool]
"""Asked before each request, with the number that the search has made: whether to break it off."""


class Shop(Protocol):
    """One table, for the length of one statement."""

    @property
    def spent(self) -> int: ...

    @property
    def is_over(self) -> bool:
        """Whether it has failed, or its budget has run out."""

    def search(self, plan: ApiPlan, cut: Cut | None = None, until: Until | None = None) -> Calls[bool]:
        """It goes on from all the pages received so far. False if `until` broke it off."""

    def conclude(self, plan: ApiPlan) -> ShopConclusion | None: ...


def meet_demands(plan: CombinedPlan, shops: Mapping[str, Shop]) -> Traffic[None]:
    searches = []
    # A whole list comes first, since it may answer the other demands on its table too.
    for demand in sorted(plan.demands, key=lambda one: one.wish.groups is not None or bool(one.wish.need)):
        board = Board(demand)
        searches += [_ShareSearch(share, board, shops[share.table.name]) for share in demand.shares]
    yield from _run(searches)
    # A cut moves back if a row behind it turns out to be an advertisement, or its shop's pages to be false.
    yield from _run([search for search in searches if search.has_reached_cut])


def _run(searches: Sequence[_ShareSearch]) -> Traffic[dict[str, None]]:
    def in_turn(table: str) -> Calls[None]:
        for search in searches:
            if search.share.table.name == table:
                yield from search.run()

    return side_by_side({search.share.table.name: in_turn(search.share.table.name) for search in searches})


class _ShareSearch:
    def __init__(self, share: Share, board: Board, shop: Shop) -> None:
        self.share, self._board, self._shop = share, board, shop
        self._known: ShopConclusion | None = None
        self.has_reached_cut = False

    def run(self) -> Calls[None]:
        if self._shop.is_over or (self._known and not self._waiting()):
            return
        if self._board.wish.groups is None:
            yield from self._search(self.share.plan, lambda: self._board.standings.cut)
        else:
            self._refresh(self._shop.conclude(self.share.plan))
            yield from self._search_groups()
        self.has_reached_cut = not self._shop.is_over and not self._waiting()

    def _search_groups(self) -> Calls[None]:
        wish, start = self._board.wish, self._shop.spent
        depth, can_go_deeper = 0, True
        while (waiting := self._waiting()) and not self._shop.is_over:
            groups = {one.group: one.choice for one in waiting}
            allowance = math.inf
            if None not in groups and self._can_ask(groups.values()):
                allowance = _REQUESTS_FOR_EACH_GROUP * len(groups) - (self._shop.spent - start)
                if allowance <= 0 or len(groups) == 1 or not can_go_deeper:
                    yield from self._search_apart(groups)
                    return
            if not can_go_deeper:
                return
            if None in groups and wish.need is None:  # Only the whole list shows which groups there are.
                yield from self._search(self.share.plan, lambda: None)
                return
            winners = min(wish.need or math.inf, math.inf if None in groups else wish.each * len(groups))
            depth = max(depth * _DEEPENING, _ROWS_FOR_EACH_WINNER * int(winners))
            can_go_deeper = yield from self._search_down_to(depth, list(groups), allowance)

    def _search_down_to(self, depth: int, groups: Sequence[Group | None], allowance: float) -> Calls[bool]:
        """Prove the best rows of all the shops, to this depth at most. False if the shop does not let it."""
        board = self._board
        # A group that has not been seen may be absent, so it does not hold up those that have been.
        is_patient = allowance == math.inf

        def cut() -> Rank | None:
            needed = [board.standings.cut_for(group) for group in groups]
            cuts = [board.rank_at(depth)]
            if not (is_patient and None in needed):
                cuts.append(max(filter(_is_set, needed), default=None))
            return min(filter(_is_set, cuts), default=None)

        is_done = yield from self._search(self.share.asking(depth), cut, allowance)
        reached = cut()
        return not is_done or (reached is not None and all(one.best >= reached for one in self._waiting()))

    def _search_apart(self, groups: Mapping[Group | None, Choice]) -> Calls[None]:
        for group, choice in groups.items():
            if not self._shop.is_over and any(one.group == group for one in self._waiting()):
                plan = self.share.asking(self._board.wish.each, choice)
                yield from self._search(plan, lambda group=group: self._board.standings.cut_for(group))

    def _can_ask(self, choices: Iterable[Choice]) -> bool:
        """Whether the shop has a filter for each of these groups."""
        axes = {axis.name: axis for axis in self.share.plan.space.axes}
        return all(
            axes[name].reach(axes[name].point(value)) != axes[name].full
            for choice in choices
            for name, value in choice
        )

    def _search(
        self, plan: ApiPlan, common_cut: Callable[..., Rank | None], allowance: float = math.inf
    ) -> Calls[bool]:
        """False if it was broken off after `allowance` requests."""
        before = {row.identity: row for row in self._known.rows} if self._known else {}
        end, requests_without_cut = self._shop.spent + allowance, 0

        def cut(rows: Sequence[Row]) -> Rank | None:
            self._board.post(self.share, list((before | {row.identity: row for row in rows}).values()))
            return self.share.order.own(common_cut())

        def until(made: int) -> bool:
            nonlocal requests_without_cut
            has_cut = self.share.order.own(common_cut()) is not None
            requests_without_cut += not has_cut
            # With no cut it may have begun to list every row. Once another shop gives it one, it starts anew.
            return self._shop.spent + made >= end or (has_cut and requests_without_cut > 1)

        while not (is_done := (yield from self._shop.search(plan, cut, until))) and self._shop.spent < end:
            requests_without_cut = 0
        self._refresh(self._shop.conclude(self.share.plan))
        return is_done

    def _refresh(self, conclusion: ShopConclusion | None) -> None:
        self._known = conclusion
        self._board.post(self.share, conclusion.rows if conclusion else [])

    def _waiting(self) -> list[Opening]:
        """Where this share could still have a row that changes the result."""
        standings = self._board.standings
        return [
            one
            for one in self.share.openings(self._known.open if self._known else [])
            if standings.matters(one)
        ]


def _is_set(cut: Rank | None) -> TypeGuard[Rank]:
    """The empty rank is a cut too."""
    return cut is not None
