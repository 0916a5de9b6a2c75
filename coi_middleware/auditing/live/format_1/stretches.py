"""A stretch of a database's order, as format 1 stores it.

Only the engine can compare its text, so sort values are stored as *levels*: their places, from 0, among all
those of one statement. A rank is a level, and then -1, 0 or 1: just before its rows, at them, or just after.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from coi_middleware.proof.rows import Rank, Row


class StoredTest(NamedTuple):
    """That a column's value is one of these, or with `negated` that it is none of them."""

    column: str
    values: Sequence[Any]
    negated: bool

    def holds_for(self, row: Row) -> bool:
        return not self.negated and self.column in row.marks and row.marks[self.column] in self.values


@dataclass(frozen=True)
class Stretch:
    start: Rank = ()
    end: Rank = (math.inf,)
    tests: tuple[StoredTest, ...] = ()

    @property
    def best(self) -> Rank:
        if self.start[1:] == (-1,):
            return (self.start[0], 0)
        return self.start

    def select(self, rows: Sequence[Row]) -> Sequence[Row]:
        between = [row for row in rows if self.start <= row.rank < self.end]
        return [row for row in between if all(test.holds_for(row) for test in self.tests)]

    def minus(self, other: Stretch) -> Iterator[Stretch]:
        if other.end <= self.start or self.end <= other.start:
            yield self
            return
        if self.start < other.start:
            yield replace(self, end=other.start)
        for index, test in enumerate(other.tests):
            tests = (*self.tests, *other.tests[:index], test._replace(negated=not test.negated))
            if not _contradict(tests):
                yield Stretch(max(self.start, other.start), min(self.end, other.end), tests)
        if other.end < self.end:
            yield replace(self, start=other.end)


def _contradict(tests: Sequence[StoredTest]) -> bool:
    """Whether every value that one test allows is ruled out by the others."""
    ruled_out = [(test.column, value) for test in tests if test.negated for value in test.values]
    return any(
        all((test.column, value) in ruled_out for value in test.values) for test in tests if not test.negated
    )
