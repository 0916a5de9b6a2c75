"""Other explanations of a group's gain. Each must fail before the group is named."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from math import comb

import numpy as np

from coi_middleware.auditing.live.compare import Compared, RowInTest, surplus
from coi_middleware.auditing.live.evidence import Matches
from coi_middleware.auditing.live.significance import chances_of_counts

_MOST_ROWS = 100
_DISORDER = 1 / 3
_ROUNDING = 1e-9


def is_order_kept_otherwise(counted: Sequence[Compared], directions: Mapping[str, int]) -> bool:
    """Whether the disorder lies between these groups and the rest. A direction is 1 for up, or -1 for down.

    Every row that is left out is a good one. So a source that ignores the order, or blurs it, seems to raise
    whichever group has the poorer rows. It gives itself away by the disorder within each side.
    """
    side_of = {group: number for number, group in enumerate(directions, 1)}
    within, across = np.zeros(2), np.zeros(2)
    for each in counted:
        shown, best = each.shown[:_MOST_ROWS], each.best[:_MOST_ROWS]
        rows = [*shown, *(best[at] for at in surplus(best, shown))]
        levels = {rank: level for level, rank in enumerate(sorted({row.rank for row in rows}))}
        level = np.array([levels[row.rank] for row in rows])
        side = np.array([side_of.get(row.group, 0) for row in rows])
        push = np.array([directions.get(row.group, 0) for row in rows])
        # The rows that were left out share the last place, so no two of them make a pair.
        place = np.minimum(np.arange(len(rows)), len(shown))
        is_worse = (level[:, None] > level) & (place[:, None] != place)
        is_ahead = is_worse & (place[:, None] < place)
        for tally, pairs in ((within, side[:, None] == side), (across, push[:, None] > push)):
            tally += (is_ahead & pairs).sum(), (is_worse & pairs).sum()
    disorder = within[0] / max(within[1], 1)
    return bool(disorder < min(_DISORDER, across[0] / max(across[1], 1) / 2))


def without_hidden(compared: Compared, group: str, direction: int) -> Compared:
    """A sorted page, if its hidden advertisements are the rows that speak most for a finding."""
    shown = list(compared.shown)
    rows = {row.identity: row for row in (*shown, *compared.best)}.values()

    def places_gained(row: RowInTest) -> int:
        return sum(other.rank < row.rank for other in rows) - shown.index(row)

    best = list(compared.best)
    for _ in range(compared.hidden):
        suspects = [row for row in shown if (row.group == group) == (direction > 0)]
        if worst := max(suspects, key=places_gained, default=None):
            shown, best = ([row for row in side if row.identity != worst.identity] for side in (shown, best))
    return replace(compared, shown=shown, best=best)


def match_share(counted: Sequence[Compared], group: str) -> float | None:
    """The share of the pages that the group would have if they were drawn by lot from all the matches.

    None unless that is known for half of the pages.
    """
    exact = [each for each in counted if each.matches and not each.matches.is_sample]
    return _mean_share(exact, group, len(counted))


def deeper_share(counted: Sequence[Compared], group: str) -> float | None:
    """The same, with a sample of deeper pages wherever the matches were not counted."""
    return _mean_share(counted, group, len(counted))


def _mean_share(pages: Sequence[Compared], group: str, out_of: int) -> float | None:
    known = [(len(each.shown), share) for each in pages if (share := each.share_of(group)) is not None]
    if not known or 2 * len(known) < out_of:
        return None
    return sum(places * share for places, share in known) / sum(places for places, _ in known)


def chance_from_matches(
    sets: Sequence[Sequence[Compared]], group: str, direction: int, *, allows_for_ads: bool = True
) -> float:
    """The chance that pages drawn by lot would so often give the group more than its share, or less.

    A dear brand has more of an honest default page than of the cheapest rows, simply for being on sale.
    """
    chances, times = [], 0
    met: set[Hashable] = set()
    for statements in sets:
        by_count, held = np.ones(1), 0
        for each in statements:
            fresh = [row for row in each.shown[:_MOST_ROWS] if row.identity not in met]
            if not fresh or each.matches is None or each.share_of(group) is None:
                continue
            met.update(row.identity for row in fresh)
            own = sum(row.group == group for row in fresh)
            others = len(fresh) - own
            if allows_for_ads:
                own, others = _least_telling(each, own, others, direction)
            by_count = np.convolve(by_count, _chances_by_lot(each.matches, group, own, others))
            held += own
        counts = np.arange(len(by_count))
        is_beyond = (counts - by_count @ counts) * direction > _ROUNDING
        chances.append(float(by_count[is_beyond].sum()))
        times += bool(is_beyond[held])
    return float(sum(chances_of_counts(chances)[times:]))


def _least_telling(each: Compared, own: int, others: int, direction: int) -> tuple[int, int]:
    """Hidden advertisements may be rows that speak for the finding, and those set aside rows against it."""
    if direction > 0:
        return max(own - each.hidden, 0), others + each.page.unsteady
    return own + each.page.unsteady, max(others - each.hidden, 0)


def _chances_by_lot(matches: Matches, group: str, own: int, others: int) -> Sequence[float]:
    """That the group has none of the page's places, one of them, and so on."""
    places, counted = own + others, matches.by_group.get(group, 0)
    if not matches.is_sample:
        return chances_of_counts([counted / matches.total] * places)
    # A sample has its own luck. So the page is drawn from the page and the sample together, as Fisher did.
    ours, theirs = counted + own, matches.total - counted + others
    ways = comb(ours + theirs, places)
    return [comb(ours, count) * comb(theirs, places - count) / ways for count in range(places + 1)]
