"""Statements that show the same rows are one piece of evidence, however many of them there are."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence

from coi_middleware.auditing.live.compare import Compared

_SHARED = 1 / 3


def independent_sets(counted: Sequence[Compared]) -> list[list[Compared]]:
    """A statement joins an earlier one's set if a third of its rows, shown or best, were met before.

    A few shared rows do not join two statements, or one bestseller would join them all. The tests count such
    a row once.
    """
    sets: list[list[Compared]] = []
    set_of_row: dict[Hashable, int] = {}
    for each in counted:
        rows = dict.fromkeys(row.identity for row in (*each.shown, *each.best))
        earlier = Counter(set_of_row[row] for row in rows if row in set_of_row)
        if earlier and earlier.total() >= _SHARED * len(rows):
            ((number, _),) = earlier.most_common(1)
        else:
            number = len(sets)
            sets.append([])
        sets[number].append(each)
        for row in rows:
            set_of_row.setdefault(row, number)
    return sets
