"""Stage 4, the base ranking: one ranking, of those that satisfy the δ-query, for the merge to start from."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coi_middleware.rewriting.catalog.groups import Ints
from coi_middleware.rewriting.planner.influence import Judged


@dataclass(frozen=True)
class Based(Judged):
    base_ranks: Ints
    """Each cell's rank in the paper's q^base."""
    splits_tie: bool

    @property
    def cuts(self) -> Ints:
        """Where a block may end, in cells: between two ranks of the base, and never inside a bucket."""
        rank_ends = np.diff(self.base_ranks, append=-1) != 0
        return np.flatnonzero(self.cells.cuttable & rank_ends) + 1


def base_ranking(judged: Judged) -> Based:
    """The intent with the tie at the cut split, if the constraints allow that, and else the intent itself.

    No constraint binds two tied rows. But a split moves the later ones down, which can shorten a lead that
    the δ-query claims, or lengthen one that it denies. The intent satisfies its own constraints.
    """
    constraints = judged.constraints
    if judged.cells.split and constraints.allow(judged.starts[constraints.cells]):
        return Based(**vars(judged), base_ranks=judged.starts, splits_tie=True)
    return Based(**vars(judged), base_ranks=judged.ranks, splits_tie=False)
