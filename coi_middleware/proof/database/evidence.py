"""All that the checker is given: what was sent, what came back, and what the profile says.

The code that writes the statements and reads their results fills this in. A search has no part in it.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from coi_middleware.proof.database.span import EVERYTHING, Span
from coi_middleware.proof.rows import Rank, Row

Cells = Sequence[Any]
"""The values of one row, column by column."""


@dataclass(frozen=True)
class Query:
    """What a statement asked for: the rows that pass the user's filter and lie in any of the regions.

    `WHERE price <= 57 ORDER BY price LIMIT 20` has one region, which ends just after 57, and a size of 20.
    """

    regions: tuple[Span, ...]
    """With none, the page shows only how long a page can be."""
    size: int | None
    """Its LIMIT, if it has one."""
    skip: int = 0
    """Its OFFSET. The rows of such a page are counted and not read."""
    first: tuple[Span, ...] = ()
    """The paper's tie: the rows of these regions are sorted into one block, and all others into a second."""
    ranked: bool = False
    """Whether the first block keeps the user's order. That finds good rows, but proves nothing."""
    untied: bool = False
    """Whether the order's ties are broken at random."""

    @property
    def is_plain(self) -> bool:
        """Whether it has the user's own filter and order."""
        return self.regions == (EVERYTHING,) and not (self.first or self.untied or self.skip)


@dataclass(frozen=True)
class ResultPage:
    """One statement's result."""

    query: Query
    """It never names a region that is wider than the one in the statement's text."""
    rows: Sequence[Row]
    """The rows served that pass the user's filter, whether or not they lie in the regions."""
    length: int
    """How many rows were served, with those that fail the filter."""
    leaked: int = 0
    """How many of them fail a condition that the source was given."""
    ignored_range: bool = False
    """Whether any of them fails the condition that we added to WHERE."""
    in_order: bool = False
    """Whether `rows` are sorted by rank."""
    slots: Sequence[Hashable] = ()
    """The identity of the row in each slot of the page."""
    wanted: Sequence[bool] = ()
    """For each slot, whether its row belongs to the first block of a tie."""
    boosts: Sequence[float] = ()
    """The profile's boost for each row, where that is an expression."""


@dataclass(frozen=True)
class Caution:
    """What the profile says against a kind of proof, as the reason to give. It can say nothing for one."""

    against_complete_pages: str | None = None
    against_ties: Callable[[], str | None] = field(default=lambda: None)
    """Asked only when a tie is considered, since the answer may have to come from a catalog."""
    pinned_slots: frozenset[int] = frozenset()
    """Slots, from 1, whose rows say nothing about the blocks of a tie."""
    expects_leaks: bool = False
    bounds_bias: bool = False
    """Whether it states how far the source's boosts range."""


@dataclass(frozen=True)
class Resent:
    """The result of the statement just as the user wrote it, which has no hidden column to rank a row by."""

    rows: Sequence[Cells]
    own_rows: Sequence[Cells]
    """The values of the rows of `DatabaseEvidence.own`. The user's columns come first."""
    key_columns: Sequence[int] | None = None
    """Which of the user's columns hold the sort keys, if they hold them all."""
    tied: Sequence[tuple[Rank, Cells]] = ()
    """Further rows that the source served with their ranks."""


@dataclass(frozen=True, eq=False)
class DatabaseEvidence:
    pages: Sequence[ResultPage]
    need: int | None
    """The user's OFFSET plus LIMIT. None if there is no LIMIT."""
    offset: int = 0
    where: Literal["absent", "checked", "unchecked"] = "absent"
    """The user's filter is "checked" where a hidden column shows whether each row passes it."""
    caution: Caution = Caution()
    longest: int = 1
    """The longest page that the source served before these. Any can serve one row."""
    ignored_range: bool = False
    """Whether an earlier page for this statement had a row that fails a condition of ours."""
    own: ResultPage | None = None
    """The source's own answer, if the user is to get that and not the best rows of the pages."""
    resent: Resent | None = None
    """What the user is to get in place of `own`."""
