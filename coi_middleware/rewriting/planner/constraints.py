"""Stage 2, the δ-query: what the intent can credibly say of each pair (Algorithms 2 and 3)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from coi_middleware.core.constraints import (
    Constraint,
    pair_constraints,
    satisfies_constraints,
    summarise_constraints,
)
from coi_middleware.rewriting.catalog.groups import Floats, Ints, sums
from coi_middleware.rewriting.planner.domain import RankDomain
from coi_middleware.rewriting.planner.scenarios import boost_classes


class RankedItem(NamedTuple):
    """The rows of one cell that share a boost class. Cells count from 1, as `explain` shows them."""

    cell: int
    rank: int
    boost: float


class Constraints:
    """The paper's q^δ. `len` counts its constraints, and iteration makes them one at a time.

    Each is a `Constraint(first, second, delta)`, whose first two fields are indexes into `items`.
    """

    def __init__(self, cells: Ints, ranks: Ints, boosts: Floats, unit: int, z: int) -> None:
        self.cells, self.z = cells, z
        self._ranks, self._boosts = ranks, boosts
        # A gap that lies on a threshold is inside it, but in binary 0.4 × 4 is a little over 8/5.
        self._shifts = (boosts - boosts.min()) * unit * (1 - 1e-12)
        self.summary = summarise_constraints(ranks, self._shifts, z)

    @property
    def items(self) -> list[RankedItem]:
        columns = (self.cells + 1, self._ranks, self._boosts)
        return [RankedItem(*item) for item in zip(*(column.tolist() for column in columns), strict=True)]

    def __len__(self) -> int:
        return self.summary.forward + self.summary.complementary

    def __iter__(self) -> Iterator[Constraint]:
        return pair_constraints(self._ranks, self._shifts, self.z)

    def __repr__(self) -> str:
        return f"<{len(self):,} δ-constraints on {len(self.cells):,} items>"

    def allow(self, ranks: Ints) -> bool:
        """Whether a ranking of the items satisfies every constraint."""
        return satisfies_constraints(ranks, self._ranks, self._shifts, self.z)


@dataclass(frozen=True)
class Constrained(RankDomain):
    constraints: Constraints


def delta_constraints(domain: RankDomain) -> Constrained:
    """With no bias rules all boosts count as equal, and each constraint just keeps a pair in order."""
    cells = domain.cells
    labels, boosts = boost_classes(cells.part_boost, cells.part_rows)
    rows = sums(cells.part_cell * len(boosts) + labels, cells.part_rows)
    cell, label = np.divmod(np.flatnonzero(rows > 0), len(boosts))
    z = max(domain.length, int(domain.starts[-1]))
    constraints = Constraints(cell, domain.ranks[cell], boosts[label], domain.unit, z)
    return Constrained(**vars(domain), constraints=constraints)
