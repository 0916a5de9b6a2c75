"""A stretch of the user's order: the kind of region that a statement can ask a database for."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from coi_middleware.proof.database.pool import by_rank
from coi_middleware.proof.rows import Rank, Row

# A row's rank has an element for each sort key, and then 0. That leaves room for a cut on either side of it.
JUST_BEFORE, AT_ROW, JUST_AFTER = -1, 0, 1
_START: Rank = ()
_END: Rank = ((99,),)


@dataclass(frozen=True)
class Cut:
    """A place between rows: just before those that have these leading sort values, or just after them."""

    values: tuple[Any, ...]
    is_after: bool
    rank: Rank

    @classmethod
    def before(cls, row: Row) -> Cut:
        return cls(row.values, False, (*row.rank[:-1], JUST_BEFORE))

    @classmethod
    def after(cls, row: Row) -> Cut:
        return cls(row.values, True, (*row.rank[:-1], JUST_AFTER))

    @classmethod
    def guessed(cls, values: tuple[Any, ...]) -> Cut:
        """Just after values that did not come from the source.

        It has no rank, and so never bounds a proof.
        """
        return cls(values, True, _END)

    @property
    def is_guess(self) -> bool:
        return self.rank is _END


@dataclass(frozen=True)
class Among:
    """That a column's value is one of these, or with `negated` that it is none of them."""

    column: str
    values: tuple[Any, ...]
    negated: bool = False

    def holds_for(self, row: Row) -> bool:
        """Only an equal value counts.

        The source may hold two values equal that differ here, as 'a' and 'A'.
        """
        return not self.negated and self.column in row.marks and row.marks[self.column] in self.values


@dataclass(frozen=True)
class Span:
    """The rows between two cuts that pass the tests. A cut of None is that end of the order."""

    low: Cut | None = None
    high: Cut | None = None
    tests: tuple[Among, ...] = ()

    @classmethod
    def tied_with(cls, row: Row, *tests: Among) -> Span:
        return cls(Cut.before(row), Cut.after(row), tests)

    @property
    def start(self) -> Rank:
        return self.low.rank if self.low else _START

    @property
    def end(self) -> Rank:
        return self.high.rank if self.high else _END

    @property
    def best(self) -> Rank:
        if self.start[-1:] == (JUST_BEFORE,):
            return (*self.start[:-1], AT_ROW)
        return self.start

    @property
    def is_one_tie(self) -> bool:
        return self.start[-1:] == (JUST_BEFORE,) and self.end == (*self.start[:-1], JUST_AFTER)

    def select(self, rows: Sequence[Row]) -> Sequence[Row]:
        between = rows[bisect_left(rows, self.start, key=by_rank) : bisect_left(rows, self.end, key=by_rank)]
        if not self.tests:
            return between
        return [row for row in between if all(test.holds_for(row) for test in self.tests)]

    def minus(self, other: Span) -> Iterator[Span]:
        """The pieces come in the user's order."""
        if other.end <= self.start or self.end <= other.start:
            yield self
            return
        shared, goes_on = self, other.end < self.end
        if self.start < other.start:
            yield replace(self, high=other.low)
            shared = replace(shared, low=other.low)
        if goes_on:
            shared = replace(shared, high=other.high)
        for index, test in enumerate(other.tests):
            tests = (*self.tests, *other.tests[:index], replace(test, negated=not test.negated))
            if not _contradict(tests):
                yield replace(shared, tests=tests)
        if goes_on:
            yield replace(self, low=other.high)


EVERYTHING = Span()


def _contradict(tests: tuple[Among, ...]) -> bool:
    """Whether every value that one test allows is ruled out by the others."""
    ruled_out = {(test.column, value) for test in tests if test.negated for value in test.values}
    return any(
        all((test.column, value) in ruled_out for value in test.values) for test in tests if not test.negated
    )
