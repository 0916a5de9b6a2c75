"""Other explanations of a group's gain. Each must fail before the group is named."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from coi_middleware.auditing.live.compare import Compared, surplus
from coi_middleware.auditing.live.significance import chances_of_counts

_MOST_ROWS = 100
_DISORDER = 1 / 3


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


def match_share(counted: Sequence[Compared], group: str) -> float | None:
    """The share of the pages that the group would have if they were drawn by lot from all the matches.

    None unless that is known for half of the pages.
    """
    known = [(len(each.shown), share) for each in counted if (share := each.share_of(group)) is not None]
    if not known or 2 * len(known) < len(counted):
        return None
    return sum(places * share for places, share in known) / sum(places for places, _ in known)


def chance_from_matches(sets: Sequence[Sequence[Compared]], group: str, direction: int) -> float:
    """The chance that pages drawn by lot would so often give the group more than its share, or less.

    A dear brand has more of an honest default page than of the cheapest rows, simply for being on sale.
    """
    chances, times = [], 0
    met: set[Hashable] = set()
    for statements in sets:
        shares, held = [], 0
        for each in statements:
            if (share := each.share_of(group)) is None:
                continue
            fresh = [row for row in each.shown[:_MOST_ROWS] if row.identity not in met]
            met.update(row.identity for row in fresh)
            shares += [share] * len(fresh)
            held += sum(row.group == group for row in fresh)
        due = sum(shares)
        by_count = enumerate(chances_of_counts(shares))
        chances.append(sum(chance for count, chance in by_count if (count - due) * direction > 0))
        times += (held - due) * direction > 0
    return float(sum(chances_of_counts(chances)[times:]))
