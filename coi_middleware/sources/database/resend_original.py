"""Statements whose answer hidden columns can change, though every such answer is right.

Wider rows can give a join or a grouping another plan, and with it another choice among tied rows. DISTINCT
may also keep another of some equal values: 1.0 or 1.00, 'b' or 'B'. So once the source's answer is proved
right, such a statement is also sent as it was written. The user gets those rows if the checker passes them.
"""

from __future__ import annotations

import unicodedata
from dataclasses import replace
from itertools import pairwise
from typing import Any

from coi_middleware.proof.database.evidence import Resent, ResultPage
from coi_middleware.proof.database.own_answer import differences, unplaced_ranks
from coi_middleware.proof.database.span import EVERYTHING, Span
from coi_middleware.search.loop import Calls, OutOfQueries
from coi_middleware.search.spans.request import AdvisedQuery
from coi_middleware.sources.database.backend import SqlBackend
from coi_middleware.sources.database.fetched import Fetched
from coi_middleware.sources.database.rows import cells_of
from coi_middleware.sources.database.served import Served
from coi_middleware.sources.database.transcript import Transcript
from coi_middleware.sql.followup import items_may_fail
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.items import expand_star
from coi_middleware.sql.keys import operand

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


def read_resent(intent: Intent, own: Served, result: Fetched) -> Resent:
    names = own.names[: own.width]
    selected = [
        item and operand(item.sql, item.node) for item in expand_star(intent.items, names, intent.dialect)
    ]
    key_columns = None
    if all(key.sql in selected for key in intent.keys):
        key_columns = [selected.index(key.sql) for key in intent.keys]
    return Resent([cells_of(row, names) for row in result.rows], own.cells, key_columns)


def with_tied(resent: Resent, served: Served, page: ResultPage) -> Resent:
    return replace(resent, tied=[(row.rank, cells_of(row.content, served.names)) for row in page.rows])


def fetch_cut_ties(backend: SqlBackend, transcript: Transcript) -> Calls[Transcript]:
    """OFFSET and LIMIT may have cut the first tie and the last. Adds their rows, if that could help."""
    own, resent = transcript.evidence.own, transcript.evidence.resent
    assert own is not None and resent is not None
    if len(resent.rows) != own.length or items_may_fail(backend.intent):
        return transcript
    ends = {row.rank: Span.tied_with(row) for row in (own.rows[0], own.rows[-1])}
    if not unplaced_ranks(own, resent) <= ends.keys():
        return transcript
    ties, size = tuple(ends.values()), own.length + _MOST_TIED
    request = AdvisedQuery(ties, size)
    if not backend.abilities.ranges:
        request = AdvisedQuery((EVERYTHING,), size, first=ties)
    try:
        served = yield from backend.ask(request)
    except OutOfQueries:
        return transcript
    evidence = replace(transcript.evidence, resent=with_tied(resent, served, backend.reader.read(served)))
    roles = replace(transcript.roles, tied=backend.step_of(served.fetched))
    return replace(transcript, evidence=evidence, roles=roles)


def has_other_spellings(resent: Resent) -> bool:
    """Whether a collation might call the two answers' sort keys equal. This guess never certifies."""
    if resent.key_columns is None or len(resent.rows) != len(resent.own_rows):
        return False
    pairs = differences(resent, resent.key_columns)
    return bool(pairs) and all(_look_alike(*pair) for pair in pairs)


def _look_alike(one: Any, other: Any) -> bool:
    return isinstance(one, str) and isinstance(other, str) and _bare_letters(one) == _bare_letters(other)


def _bare_letters(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text.casefold())))
