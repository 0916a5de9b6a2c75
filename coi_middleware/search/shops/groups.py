"""Finding the best rows of each group in one branch.

The branch is searched best first, ever deeper, since the best rows of most groups lie near the top. A group
that lies far down, or is absent, would drag that search through the whole list. So once it has cost as much
as asking for each group that is left, the shop is asked for those one by one. All this only scouts. The tests
of the filters come last, so that one set serves for every group.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial

from coi_middleware.proof.combined.shares import Choice, Group
from coi_middleware.proof.rows import Rank
from coi_middleware.search.loop import Calls
from coi_middleware.search.shops.board import Board
from coi_middleware.search.shops.share_search import ShareSearch

_ROWS_FOR_EACH_WINNER = 5
_DEEPENING = 3
_REQUESTS_FOR_TESTS = 4
_SPARE_REQUESTS = 1
_REQUESTS_FOR_EACH_GROUP = 1.5

Groups = dict[Group | None, Choice]
"""Those that are still open, each with the way to ask for it. None stands for all that have no name yet."""


class _ListingIsCheaper(Exception):
    pass


def search_groups(branch: ShareSearch) -> Calls[None]:
    branch.take_stock()
    try:
        yield from _search_without_listing(branch)
    except _ListingIsCheaper:
        yield from branch.shop.search(branch.share.listing())
        branch.is_scouting = False
        branch.take_stock()
    if groups := _open_groups(branch):
        yield from branch.search(branch.share.plan, partial(_furthest_cut, branch.board, groups))


def _search_without_listing(branch: ShareSearch) -> Calls[None]:
    groups = _open_groups(branch)
    # Without a LIMIT, only the whole list shows which groups there are.
    if None in groups and not branch.board.wish.need:
        raise _ListingIsCheaper
    if None in groups or len(groups) > 1:
        branch.is_scouting = True
        yield from _scout(branch)
        listed_to = branch.frontier()
        branch.is_scouting = False
        branch.take_stock()
        # The whole branch has more rows to test a filter with than one group has. This lists nothing new.
        if branch.waiting():
            yield from branch.search(branch.share.plan, lambda: listed_to)
        groups = _open_groups(branch)
    if _can_ask_apart(branch, groups):
        yield from _search_apart(branch, groups)


def _scout(branch: ShareSearch) -> Calls[None]:
    wish, start = branch.board.wish, branch.shop.spent
    depth, can_go_deeper = 0, True
    while groups := _open_groups(branch):
        allowance = math.inf
        if _can_ask_apart(branch, groups):
            allowance = _REQUESTS_FOR_EACH_GROUP * len(groups) - (branch.shop.spent - start)
            if allowance <= 0 or len(groups) == 1 or not can_go_deeper:
                yield from _search_apart(branch, groups)
                return
        # Without the tests, not even the first groups would be certified.
        if branch.shop.left <= _REQUESTS_FOR_TESTS or not can_go_deeper or (None in groups and not wish.need):
            return
        winners = min(wish.need or math.inf, math.inf if None in groups else wish.each * len(groups))
        depth = max(depth * _DEEPENING, _ROWS_FOR_EACH_WINNER * int(winners))
        can_go_deeper = yield from _search_down_to(branch, depth, groups, allowance)


def _search_down_to(branch: ShareSearch, depth: int, groups: Groups, allowance: float) -> Calls[bool]:
    """List the best rows of all the shops, to this depth at most. False if the shop does not allow it."""
    board = branch.board

    def cut() -> Rank | None:
        needed = _furthest_cut(board, groups)
        if allowance < math.inf:  # A group that has not been seen may be absent, and can be asked for later.
            needed = max(_known_cuts(board, groups), default=None)
        return min((one for one in (board.rank_at(depth), needed) if one is not None), default=None)

    if not (
        yield from branch.search(
            branch.share.asking(depth),
            cut,
            min(allowance, _spare(branch), branch.shop.left - _REQUESTS_FOR_TESTS),
        )
    ):
        return True
    reached = cut()
    return reached is not None and all(opening.best >= reached for opening in branch.waiting())


def _search_apart(branch: ShareSearch, groups: Groups) -> Calls[None]:
    board = branch.board
    # A filter is tested at its outermost bound, so the test for the furthest group serves for the others.
    for group in sorted(groups, key=lambda one: board.standings.cut_for(one) or (), reverse=True):
        if group in _open_groups(branch):
            plan = branch.share.asking(board.wish.each, groups[group])
            cut = partial(_furthest_cut, board, [group])
            if not (yield from branch.search(plan, cut, _spare(branch, len(groups)))):
                raise _ListingIsCheaper


def _spare(branch: ShareSearch, groups: int = 0) -> float:
    """How many more requests may go on searching, if the whole is to cost one and a half listings at most."""
    pages = branch.shop.pages_of(branch.share.plan)
    spare = pages / 2 + _SPARE_REQUESTS - branch.shop.spent
    # Once the rows are found and only tests are left, no listing is likely to follow.
    if not branch.is_scouting and _REQUESTS_FOR_EACH_GROUP * groups < pages:
        spare += pages
    if spare <= 0:
        raise _ListingIsCheaper
    return spare


def _open_groups(branch: ShareSearch) -> Groups:
    return {opening.group: opening.choice for opening in branch.waiting()}


def _can_ask_apart(branch: ShareSearch, groups: Groups) -> bool:
    """Whether the shop has a filter for each of the groups."""
    axes = {axis.name: axis for axis in branch.share.plan.space.axes}
    return None not in groups and all(
        axes[name].reach(axes[name].point(value)) != axes[name].full
        for choice in groups.values()
        for name, value in choice
    )


def _known_cuts(board: Board, groups: Iterable[Group | None]) -> list[Rank]:
    return [cut for cut in map(board.standings.cut_for, groups) if cut is not None]


def _furthest_cut(board: Board, groups: Groups | list[Group | None]) -> Rank | None:
    """The rank that a row must beat to matter to any of the groups."""
    cuts = _known_cuts(board, groups)
    return max(cuts) if len(cuts) == len(groups) else None
