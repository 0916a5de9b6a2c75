"""Whether the source's own answer may be given in place of the rows that were proved.

An honest source's answer is kept, since programs come to rely on its choice among tied rows.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from typing import Any

from coi_middleware.proof.database.cells import exact_text, is_equal
from coi_middleware.proof.database.evidence import DatabaseEvidence, Resent, ResultPage
from coi_middleware.proof.rows import Rank, Row


class Standing(Enum):
    RIGHT = auto()
    RIGHT_IF_FILTERED = auto()
    """Its rows have the right sort keys, and nothing shows whether they pass the user's filter."""
    UNPROVED = auto()


def judge_own_answer(evidence: DatabaseEvidence, best: Sequence[Row]) -> Standing:
    """`best` are all the rows of the pages, in order."""
    own, resent = evidence.own, evidence.resent
    assert own is not None
    if own.leaked or not _has_ranks_of_answer(own, best, evidence):
        return Standing.UNPROVED
    if resent is None:
        return Standing.RIGHT

    if len(resent.rows) != own.length:
        return Standing.UNPROVED
    if not resent.rows or not differences(resent, range(len(resent.rows[0]))):
        return Standing.RIGHT
    if resent.key_columns is not None and not differences(resent, resent.key_columns):
        if evidence.where == "absent":
            return Standing.RIGHT
        if not evidence.caution.expects_leaks and not any(page.leaked for page in evidence.pages):
            return Standing.RIGHT_IF_FILTERED
    if unplaced_ranks(own, resent):
        return Standing.UNPROVED
    return Standing.RIGHT


def differences(resent: Resent, columns: Sequence[int]) -> list[tuple[Any, Any]]:
    """The values in these columns by which the two answers differ, row for row."""
    rows = zip(resent.own_rows, resent.rows, strict=True)
    pairs = ((one[column], other[column]) for one, other in rows for column in columns)
    return [(one, other) for one, other in pairs if not is_equal(one, other)]


def unplaced_ranks(own: ResultPage, resent: Resent) -> set[Rank]:
    """The ranks whose place in `resent` is taken by a row that was never served with that rank."""
    ranks, width = [row.rank for row in own.rows], len(resent.rows[0])

    def counted(rows: Iterable[tuple[Rank, Sequence[Any]]]) -> Counter[tuple[Rank, str]]:
        return Counter((rank, exact_text(list(cells[:width]))) for rank, cells in rows)

    served = counted(zip(ranks, resent.own_rows, strict=True)) | counted(resent.tied)
    return {rank for rank, _ in counted(zip(ranks, resent.rows, strict=True)) - served}


def _has_ranks_of_answer(own: ResultPage, best: Sequence[Row], evidence: DatabaseEvidence) -> bool:
    answer = best[evidence.offset : evidence.need]
    if own.length != len(answer):
        return False
    # A long answer is often the only page with rows, and then none of them need be read.
    return own.rows is best or [row.rank for row in own.rows] == [row.rank for row in answer]
