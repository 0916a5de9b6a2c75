"""What the search asks for, what comes back, and the rows that it has gathered."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, Literal

from coi_middleware.search.order import Rank

BOTTOM: Rank = ()
TOP: Rank = ((99,),)
_rank = attrgetter("rank")


@dataclass(frozen=True, slots=True, eq=False)
class Row:
    raw: Any
    """As the driver gave it, hidden columns and all."""
    identity: Hashable
    """Equal for rows that the user could not tell apart."""
    values: tuple[Any, ...]
    rank: Rank
    cells: dict[str, Any]
    """Values that could break a tie, by their SQL. Filled in only when they are asked for."""


@dataclass(frozen=True)
class Bound:
    """A place between two sort values: just before the rows with these leading values, or just after them."""

    values: tuple[Any, ...]
    after: bool
    rank: Rank | None
    """None for a hint, whose values did not come from the source."""

    @classmethod
    def at(cls, row: Row, *, after: bool) -> Bound:
        return cls(row.values, after, (*row.rank[:-1], 1 if after else -1))


def rank_of(bound: Bound | None, otherwise: Rank) -> Rank:
    return bound.rank if bound and bound.rank else otherwise


@dataclass(frozen=True)
class Test:
    """That a column's value is among some values, or is not."""

    sql: str
    values: tuple[Any, ...]
    negate: bool = False


@dataclass(frozen=True)
class Request:
    """The rows between two bounds that pass the tests. How they are asked for:

    - "filter": in WHERE, under the user's ORDER BY. With no bounds this is the user's own statement.
    - "blocks": as the first of two blocks.
    - "ranked": in the user's order, ahead of one block of all the others.
    """

    style: Literal["filter", "blocks", "ranked"]
    size: int | None
    low: Bound | None = None
    high: Bound | None = None
    tests: tuple[Test, ...] = ()
    cells: Literal["none", "selected", "more"] = "none"
    """Which columns to fill `Row.cells` from. "more" fetches the table's key, or all its columns."""


@dataclass(frozen=True)
class Page:
    labels: list[bool]
    """For each row served, whether the engine says that it is one of those asked for."""
    inside: list[Row]
    outside: list[Row]
    """The other rows that pass the user's filter."""
    leaked: bool
    """Whether a row that fails the statement's WHERE was served."""
    partial: bool = False
    """Whether some of the other rows were left out, their order being unknown."""
    usable: bool = True
    """False if a hint turned out not to mean to the engine what it meant to us."""
    boosts: tuple[float, ...] = ()


class Pool:
    """Rows in the intent's order, and otherwise in the order first seen.

    Equal rows on two pages may be one row or two, so each is kept as often as any one page showed it.
    """

    def __init__(self, identify: Callable[[Row], Hashable] = attrgetter("identity")) -> None:
        self.rows: list[Row] = []
        self._identify = identify
        self._counts: dict[Hashable, int] = {}

    def add(self, page: Iterable[Row]) -> list[Row]:
        """Returns the rows that are new."""
        shown: dict[Hashable, int] = {}
        new = []
        for row in page:
            identity = self._identify(row)
            count = shown[identity] = shown.get(identity, 0) + 1
            if count > self._counts.get(identity, 0):
                self._counts[identity] = count
                new.append(row)
        if new:
            self.rows += new
            self.rows.sort(key=_rank)
        return new

    def before(self, rank: Rank) -> int:
        return bisect_left(self.rows, rank, key=_rank)

    def between(self, low: Rank, high: Rank) -> list[Row]:
        return self.rows[self.before(low) : self.before(high)]
