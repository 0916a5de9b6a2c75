"""What can be said of the rows that are not certified."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from itertools import accumulate
from typing import Any

from coi_middleware.proof.report import Verdict
from coi_middleware.proof.rows import Row
from coi_middleware.search.pool import Pool


def judge(
    rows: Sequence[Row], pool: Pool, listed: Sequence[Hashable], as_tuple: Callable[[Row], tuple[Any, ...]]
) -> list[Verdict]:
    """A row is misranked if the source listed it, and listed a better row later or not at all.

    `listed` are the identities of the rows that the source gave under the user's own order.
    """
    if not rows:
        return []
    places = {identity: index for index, identity in reversed(list(enumerate(listed)))}

    def place(row: Row) -> int:
        return places.get(row.identity, len(listed))

    def listed_later(one: Row, other: Row) -> Row:
        return max(one, other, key=place)

    # Of the pool's first n rows, the one that the source put last.
    latest = list(accumulate(pool.rows, listed_later))
    verdicts = []
    for row in rows:
        better = pool.count_before(row.rank)
        if better and place(latest[better - 1]) > place(row):
            verdicts.append(Verdict("misranked", as_tuple(latest[better - 1])))
        else:
            verdicts.append(Verdict("unknown"))
    return verdicts
