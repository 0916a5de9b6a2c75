"""Which rows still matter to a search."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from coi_middleware.proof.boxes.box import Box
from coi_middleware.proof.rows import Rank, Row
from coi_middleware.search.boxes.shrink import shrink

Cut = Callable[[Sequence[Row]], Rank | None]
"""Given a table's rows so far, in order, the rank that a further row must beat to matter."""


@dataclass(frozen=True)
class Goal:
    need: int | None
    cut: Cut | None = None
    is_scouting: bool = False
    """True: stop once all that matters seems listed. Several such searches can then share their tests."""

    def rival(self, rows: Sequence[Row]) -> Rank | None:
        """The rank of the last row needed, of those found so far."""
        if self.cut is not None:
            return self.cut(rows)
        return rows[self.need - 1].rank if self.need and len(rows) >= self.need else None

    def part_that_matters(self, box: Box, rows: Sequence[Row]) -> Box | None:
        near = rows[min(self.need or len(rows), len(rows)) - 1].values if rows else None
        return shrink(box, self.rival(rows), near)
