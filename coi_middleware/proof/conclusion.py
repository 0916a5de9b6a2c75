"""The last step of every proof: from the regions that are still open to the rows that are certified.

A region is *open* while a row that has not been seen could lie in it. A row is certified once no open region
could hold a better one. The rules for each kind of source only decide which regions are open.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import Generic, Literal

from coi_middleware.proof.rows import Place, Rank, Row

Basis = Literal["complete pages", "margin", "bounded bias"]
COMPLETE_PAGES: Basis = "complete pages"
MARGIN: Basis = "margin"
BOUNDED_BIAS: Basis = "bounded bias"


@dataclass(frozen=True)
class Conclusion(Generic[Place]):
    """What the checker found."""

    rows: Sequence[Row]
    """Every row seen that passes the statement's filter, in the statement's order."""
    open: Sequence[Place]
    need: int | None
    """How many rows from the top the statement asks for, with its offset. None for all of them."""
    basis: Basis | None = None
    """What the certified rows rest on. None if nothing is certified."""
    assumptions: Sequence[str] = ()
    obstacles: Sequence[str] = ()
    """The evidence against a proof, and what the user can change."""

    @cached_property
    def frontier(self) -> Rank | None:
        """No row that has not been seen ranks better than this. None if every row has been seen."""
        return min((region.best for region in self.open), default=None)

    @cached_property
    def certified(self) -> int:
        """How many of the first rows are the true first rows, up to ties."""
        if self.frontier is None:
            return len(self.rows)
        return bisect_right(self.rows, self.frontier, key=attrgetter("rank"))

    @property
    def exact(self) -> bool:
        return not self.open or (self.need is not None and self.certified >= self.need)


def left_open(regions: Iterable[Place], closed: Iterable[Place]) -> list[Place]:
    """What remains of some regions once others are taken away."""
    remaining = list(regions)
    for other in closed:
        remaining = [piece for region in remaining for piece in region.minus(other)]
    return remaining
