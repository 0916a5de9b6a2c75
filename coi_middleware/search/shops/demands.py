"""Meeting a statement's demands: the tables are searched side by side, and each table's branches in turn."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from coi_middleware.proof.combined.plan import CombinedPlan
from coi_middleware.search.loop import Calls
from coi_middleware.search.shops.board import Board
from coi_middleware.search.shops.groups import search_groups
from coi_middleware.search.shops.share_search import ShareSearch, Shop
from coi_middleware.search.shops.side_by_side import Traffic, side_by_side


def meet_demands(plan: CombinedPlan, shops: Mapping[str, Shop]) -> Traffic[None]:
    branches: dict[str, list[ShareSearch]] = {name: [] for name in shops}
    # A whole list comes first, since it may answer the other demands on its table too.
    for demand in sorted(plan.demands, key=lambda one: one.wish.groups is not None or bool(one.wish.need)):
        board = Board(demand)
        for share in demand.shares:
            branches[share.table.name].append(ShareSearch(share, board, shops[share.table.name]))
    yield from side_by_side({name: _recall(own) for name, own in branches.items()})
    done = yield from side_by_side({name: _search_in_turn(own) for name, own in branches.items()})
    # A cut moves back if a row behind it turns out to be an advertisement, or its shop's pages to be false.
    yield from side_by_side({name: _search_in_turn(own) for name, own in done.items()})


def _recall(branches: Sequence[ShareSearch]) -> Calls[None]:
    """Post the rows of recent pages before any shop is asked, since they may give the others their cut."""
    for branch in branches:
        if branch.shop.has_recent_pages:
            yield from branch.search(branch.share.plan, lambda: None, allowance=0)


def _search_in_turn(branches: Sequence[ShareSearch]) -> Calls[list[ShareSearch]]:
    """Returns the branches that were proved as far as the cut. To search the others again would not help."""
    done = []
    for branch in branches:
        if branch.waiting():
            yield from _search(branch)
        if not branch.waiting():
            done.append(branch)
    return done


def _search(branch: ShareSearch) -> Calls[None]:
    if branch.board.wish.groups is None:
        yield from branch.search(branch.share.plan, lambda: branch.board.standings.cut)
    else:
        yield from search_groups(branch)
