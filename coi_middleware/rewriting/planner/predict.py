"""The page that a source would return for a choice of blocks, and how much of it the user wanted."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from coi_middleware.rewriting.catalog.groups import Floats
from coi_middleware.rewriting.planner.scenarios import Scenarios, totals

# Rows of equal score are spread over this sliver of a rank, so that a page can end among them.
_SLIVER = 1e-3
_WORTH_A_TERM = 0.01


@dataclass(frozen=True)
class BlockChoice:
    ends: tuple[int, ...]
    """The exclusive end of each block, in cells."""
    ranked_head: bool = False
    """Whether the first block keeps the intent's order."""
    counter_order: bool = False
    """Whether the last block is ordered by rising boost."""
    narrowed: bool = False
    """Whether WHERE leaves the last block out."""

    @classmethod
    def unchanged(cls, cells: int) -> BlockChoice:
        return cls((cells,), ranked_head=True)

    @property
    def is_unchanged(self) -> bool:
        return len(self.ends) == 1 and self.ranked_head

    @property
    def terms(self) -> int:
        return len(self.ends) + self.ranked_head + self.counter_order


def beats(layout: BlockChoice, recall: float, holder: BlockChoice, held: float) -> bool:
    """Whether a layout is predicted to do better than the best so far. A longer one must earn its length."""
    return recall > held + (_WORTH_A_TERM if layout.terms > holder.terms else 1e-6)


def predicted_recall(scenarios: Scenarios, layout: BlockChoice, offset: int, depth: int) -> float:
    """The mean share of the rows ranked after `offset` and up to `depth` that the page would hold."""
    if layout.narrowed:
        scenarios = _narrowed(scenarios, layout.ends[-2])
    low, width = _scores(scenarios, layout)
    width = width.clip(_SLIVER)
    served = [_served(low, width, scenarios.rows, count) for count in (offset, depth)]

    start = scenarios.sizes.cumsum(axis=1) - scenarios.sizes
    wanted = [((count - start) / scenarios.sizes.clip(1e-12)).clip(0, 1) for count in (offset, depth)]
    first, last = (share[:, scenarios.cell] for share in wanted)
    # Where the source sees the order inside a cell, it serves each part from its best row down.
    overlap = (np.minimum(served[1], last) - np.maximum(served[0], first)).clip(0)
    share = np.where(width > _SLIVER, overlap, (served[1] - served[0]) * (last - first))
    tied = scenarios.tied[scenarios.cell]
    hits = (scenarios.rows * share)[:, ~tied].sum(axis=1)

    # Tied rows are interchangeable, up to the number of places that their tie has on the page.
    count = len(scenarios.tie)
    returned = totals(scenarios.rows * (served[1] - served[0]) * tied, scenarios.tie[scenarios.cell], count)
    places = scenarios.sizes * (wanted[1] - wanted[0])
    hits += np.minimum(returned, totals(places, scenarios.tie, count)).sum(axis=1)
    possible = places.sum(axis=1)
    recall = float(np.where(possible > 1e-9, hits / possible.clip(1e-9), 1).mean().clip(0, 1))
    if not layout.ranked_head:
        recall *= 1 - scenarios.hidden_values  # Only the user's own order would put them first.
    return round(recall, 7)


def _narrowed(scenarios: Scenarios, kept: int) -> Scenarios:
    """The source sees only the first `kept` cells. Their sizes stay, since the user still wants the rest."""
    rows = scenarios.rows * (scenarios.cell < kept)
    shift = scenarios.shift
    if scenarios.in_shares:
        shift = shift * (rows.sum(axis=1) / scenarios.rows.sum(axis=1).clip(1e-12))[:, None]
    return replace(scenarios, rows=rows, shift=shift)


def _scores(scenarios: Scenarios, layout: BlockChoice) -> tuple[Floats, Floats]:
    """The source's score of each part's best row, and how far the scores of its other rows reach."""
    count = len(scenarios.tie)
    ends = np.array(layout.ends)
    block = ends.searchsorted(np.arange(count), side="right")
    first, last = np.concatenate([[0], ends])[block], ends[block]
    ranked = (block == 0) & layout.ranked_head
    first = np.where(ranked, scenarios.tie, first)
    last = np.where(ranked, np.minimum(last, scenarios.tie.searchsorted(scenarios.tie, side="right")), last)
    before = np.hstack([np.zeros((len(scenarios.sizes), 1)), scenarios.sizes.cumsum(axis=1)])
    width = np.where(ranked & ~scenarios.tied, scenarios.sizes, 0)
    low = ((before[:, first] + before[:, last] - width) / 2)[:, scenarios.cell]
    if layout.counter_order:
        tail = block[scenarios.cell] == len(ends) - 1
        low[:, tail] = before[:, first[-1:]] + _middle_ranks(
            scenarios.shift[:, tail], scenarios.rows[:, tail]
        )
    return low - scenarios.shift, width[:, scenarios.cell]


def _middle_ranks(shift: Floats, rows: Floats) -> Floats:
    labels = np.unique((shift[0] / (np.abs(shift[0]).max() or 1)).round(6), return_inverse=True)[1]
    sizes = totals(rows, labels, labels.max() + 1)
    middles: Floats = sizes.cumsum(axis=1) - sizes / 2
    return np.take(middles, labels, axis=1)


def _served(low: Floats, width: Floats, rows: Floats, count: int) -> Floats:
    """The share of each part that is among the `count` rows of lowest score."""
    if count == 0:
        return np.zeros_like(rows)
    # Rows within a score grow piecewise linearly, with a bend at each end of each part.
    bends = np.hstack([low, low + width])
    order = bends.argsort(axis=1)
    bends = np.take_along_axis(bends, order, axis=1)
    turns = np.take_along_axis(np.hstack([rows / width, -rows / width]), order, axis=1)
    slopes = turns.cumsum(axis=1)[:, :-1]
    within = (slopes * np.diff(bends, axis=1)).cumsum(axis=1)
    full = within >= count - 1e-7
    scenarios, crossing = np.arange(len(rows)), full.argmax(axis=1)
    excess = (within[scenarios, crossing] - count) / slopes[scenarios, crossing].clip(1e-12)
    cutoff = np.where(full.any(axis=1), bends[scenarios, crossing + 1] - excess.clip(0), np.inf)
    shares: Floats = ((cutoff[:, None] - low) / width).clip(0, 1)
    return shares
