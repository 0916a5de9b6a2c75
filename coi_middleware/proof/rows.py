"""Rows with their place in the user's order, and the regions that rows can lie in."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, Self, TypeVar

Rank = tuple[Any, ...]
"""A row's place in the user's order. A smaller rank is better, and rows that tie have equal ranks."""


@dataclass(frozen=True, slots=True, eq=False)
class Row:
    """A row that passes the user's filter."""

    content: Any
    """Whatever the backend needs to hand the row to the user."""
    identity: Hashable
    """The same on every page that shows the row. Rows that the user could not tell apart may share it."""
    rank: Rank
    values: tuple[Any, ...]
    """The values by which regions place the row, such as its sort keys."""
    marks: Mapping[str, Any] = field(default_factory=dict)
    """Other values that a request can test to tell tied rows apart, by the backend's name for each."""
    detail: Hashable = None
    """Tells apart rows of one identity, on the pages that fetched further columns for that purpose."""


class Region(Protocol):
    """A set of rows that the source may have, described by conditions and not by listing them."""

    @property
    def best(self) -> Rank:
        """No row in the region can have a better rank than this."""

    def select(self, rows: Sequence[Row]) -> Sequence[Row]:
        """Those of the rows, which are sorted by rank, that surely lie in the region."""

    def minus(self, other: Self) -> Iterable[Self]:
        """Regions that between them hold every row of this one that is not in the other."""


Place = TypeVar("Place", bound=Region)
