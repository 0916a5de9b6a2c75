"""What can be said of the rows that are not certified."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from itertools import accumulate

from coi_middleware.proof.database.pool import Pool
from coi_middleware.proof.rows import Row


def find_witnesses(rows: Sequence[Row], pool: Pool, listed: Sequence[Hashable]) -> list[Row | None]:
    """For each row that the source listed, a better row that it listed later or not at all.

    `listed` are the identities of the rows that the source gave under the user's own order.
    """
    if not listed:
        return [None] * len(rows)
    places = {identity: index for index, identity in reversed(list(enumerate(listed)))}

    def place(row: Row) -> int:
        return places.get(row.identity, len(listed))

    def listed_later(one: Row, other: Row) -> Row:
        return max(one, other, key=place)

    # Of the pool's first n rows, the one that the source put last.
    latest = list(accumulate(pool.rows, listed_later))
    witnesses: list[Row | None] = []
    for row in rows:
        better = pool.count_before(row.rank)
        is_misranked = better and place(latest[better - 1]) > place(row)
        witnesses.append(latest[better - 1] if is_misranked else None)
    return witnesses
