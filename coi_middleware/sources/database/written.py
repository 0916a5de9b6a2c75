"""Statements whose answer hidden columns can change, though every such answer is right.

Wider rows can give a join or a grouping another plan, and with it another choice among tied rows. DISTINCT
may also keep another of some equal values: 1.0 or 1.00, 'b' or 'B'. So once the source's answer is proved
right, such a statement is also sent as it was written. The user gets those rows if they are right too.
"""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, Literal

from coi_middleware.proof.rows import Row
from coi_middleware.search.loop import Calls
from coi_middleware.search.seams import OutOfQueries, Request
from coi_middleware.search.spans.span import EVERYTHING, Cut, Span
from coi_middleware.sources.database.backend import SqlBackend
from coi_middleware.sources.database.fetched import Fetched
from coi_middleware.sources.database.identity import exact_text
from coi_middleware.sources.database.rows import cells_of
from coi_middleware.sources.database.served import Served
from coi_middleware.sql.followup import items_may_fail
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.items import expand_star
from coi_middleware.sql.keys import operand

Likeness = Literal["same rows", "same keys", "other spellings", "unlike"]

_MOST_TIED = 1000


def may_differ(intent: Intent) -> bool:
    is_one_scan = intent.table is not None and not (intent.grouped or intent.windowed)
    return intent.distinct or (intent.dialect.ties_follow_width and not is_one_scan)


def leaves_no_choice(backend: SqlBackend, proved: Served) -> bool:
    """Whether the proved answer has every row and no tie, so that any plan gives it."""
    offset, limit = backend.intent.window(backend.params)
    if backend.intent.distinct or offset or proved.length == limit:
        return False
    ranks = map(backend.ordering.rank, zip(*proved.values, strict=True))
    return all(one != other for one, other in pairwise(ranks))


def compare(intent: Intent, proved: Served, written: Fetched) -> Likeness:
    """How the answer to the statement as it was written stands to the one that was proved."""
    names = proved.names[: proved.width]
    theirs = [cells_of(row, names) for row in written.rows]
    if len(theirs) != proved.length:
        return "unlike"
    if not _differences(proved.cells, theirs, range(proved.width)):
        return "same rows"
    items = expand_star(intent.items, names, intent.dialect)
    selected = [item and operand(item.sql, item.node) for item in items]
    if not all(key.sql in selected for key in intent.keys):
        return "unlike"
    in_keys = _differences(proved.cells, theirs, [selected.index(key.sql) for key in intent.keys])
    if not in_keys:
        return "same keys"
    return "other spellings" if all(_look_alike(*pair) for pair in in_keys) else "unlike"


def has_other_tied_rows(backend: SqlBackend, proved: Served, written: Fetched) -> Calls[bool]:
    """Whether each written row is one that the source serves with the rank that its place was proved to have.

    OFFSET and LIMIT may have cut the first tie and the last, so those two are fetched.
    """
    ours = backend.reader.in_full(Request((EVERYTHING,), None), proved).rows
    if len(ours) != len(written.rows):
        return False
    names = proved.names[: proved.width]
    theirs = Counter(
        (row.rank, exact_text(list(cells_of(other, names))))
        for row, other in zip(ours, written.rows, strict=True)
    )
    known = _counted(ours, proved)
    if theirs <= known:
        return True
    ends = {row.rank: Span(Cut.before(row), Cut.after(row)) for row in (ours[0], ours[-1])}
    if any(rank not in ends for rank, _ in theirs - known) or items_may_fail(backend.intent):
        return False
    ties, size = tuple(ends.values()), len(ours) + _MOST_TIED
    backend.ranks_only = False
    try:
        page = yield from backend.ask(
            Request(ties, size) if backend.abilities.ranges else Request((EVERYTHING,), size, first=ties)
        )
    except OutOfQueries:
        return False
    assert backend.sample is not None
    return theirs <= known | _counted(page.rows, backend.sample)


def _counted(rows: Sequence[Row], served: Served) -> Counter[tuple[Any, str]]:
    return Counter(
        (row.rank, exact_text(list(cells_of(row.content, served.names)[: served.width]))) for row in rows
    )


def _differences(
    ours: Sequence[Sequence[Any]], theirs: Sequence[Sequence[Any]], columns: Sequence[int]
) -> list[tuple[Any, Any]]:
    pairs = ((one[at], other[at]) for one, other in zip(ours, theirs, strict=True) for at in columns)
    return [(one, other) for one, other in pairs if not _is_equal(one, other)]


def _is_equal(one: Any, other: Any) -> bool:
    """NaN is not equal to itself, and comparing a user's arrays gives no plain truth value."""
    return (one == other) is True or exact_text([one]) == exact_text([other])


def _look_alike(one: Any, other: Any) -> bool:
    """Whether a collation might call them equal. This is a guess, so it never certifies."""
    return isinstance(one, str) and isinstance(other, str) and _bare_letters(one) == _bare_letters(other)


def _bare_letters(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))
