"""How many places each group gained on the pages, against the best rows.

Take the page's first few rows and as many of the best. Those on the page alone gained a place, and as many
among the best alone lost one. Where position has nothing to do with group, the two sets could be swapped, so
a group's net gain is as likely to be a loss. That is all that the test assumes.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence

from coi_middleware.auditing.live.compare import Compared, RowInTest, surplus

_MOST_CUTS = 30


def net_gains(
    sets: Sequence[Sequence[Compared]], *, is_sorted: bool, without: Collection[str] = ()
) -> dict[str, list[int]]:
    """For each group, its net gain in each independent set of statements, once some groups are taken out."""
    gains: dict[str, list[int]] = defaultdict(lambda: [0] * len(sets))
    counted: set[Hashable] = set()
    for number, statements in enumerate(sets):
        for each in statements:
            shown = [row for row in each.shown if row.group not in without]
            best = [row for row in each.best if row.group not in without]
            gained, lost = _widest_swap(shown, best, is_sorted=is_sorted)
            # A row counts once in the whole audit. The two sides must stay equally long.
            fresh = [[row for row in side if row.identity not in counted] for side in (gained, lost)]
            for winner, loser in zip(*fresh, strict=False):
                gains[winner.group][number] += 1
                gains[loser.group][number] -= 1
                counted.update((winner.identity, loser.identity))
    return dict(gains)


def _widest_swap(
    shown: Sequence[RowInTest], best: Sequence[RowInTest], *, is_sorted: bool
) -> tuple[list[RowInTest], list[RowInTest]]:
    """The rows that gained and lost, at the cut where they are most. The choice is blind to their groups.

    A sorted page may hold the right rows in the wrong order, which only a cut inside it shows.
    """
    length = min(len(shown), len(best))
    cuts = [length]
    if is_sorted:
        cuts = sorted({*range(length, 0, -(length // _MOST_CUTS + 1)), *range(min(length, _MOST_CUTS) + 1)})
    cut = max(reversed(cuts), key=lambda cut: len(surplus(shown[:cut], best[:cut])))
    shown, best = shown[:cut], best[:cut]
    return [shown[at] for at in surplus(shown, best)], [best[at] for at in surplus(best, shown)]
