"""Stage 5, the merge: which neighbouring ranks of the base to tie into blocks (Algorithm 4)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from coi_middleware.core.merge import QuadraticScore, RecoveredScore, Score, best_partition
from coi_middleware.rewriting.catalog.groups import Floats, Ints, sums
from coi_middleware.rewriting.planner.base import Based
from coi_middleware.rewriting.planner.predict import BlockChoice, beats, predicted_recall
from coi_middleware.rewriting.planner.scenarios import boost_classes

# What an unwanted row on the page costs, against 1 for a wanted one. The least only breaks ties.
_PENALTIES = (1e-6, 0.3, 1.0)
# Where counts are estimates, the DP is also solved for the scenarios whose cuts lie at these quantiles.
_CONFIDENCES = (0.3, 0.5, 0.7, 0.85, 1)
# With no more ranks than this, there is time to try a cutoff at each place where a block could begin.
_FEW_RANKS = 12


@dataclass(frozen=True)
class Solution:
    """The DP's optimum under one score."""

    layout: BlockChoice
    value: float
    recall: float
    """As predicted for the page."""
    cutoff: float | None = None
    penalty: float | None = None


@dataclass(frozen=True)
class Merged(Based):
    before: float
    """The predicted recall of the user's own statement."""
    solution: Solution | None
    """None where no order can influence the source."""


def merge_blocks(based: Based) -> Merged:
    """Solve the DP. Its default score needs the page's cutoff, which depends on the solution in turn.

    So it is solved for several cutoffs, and the solution with the best predicted page is kept.
    """
    before = _recall(based, BlockChoice.unchanged(len(based.cells)))
    if based.futile:
        solution = None
    elif based.options.score == "quadratic":
        solution = _by_quadratic_utility(based)
    else:
        solution = _by_rows_recovered(based)
    return Merged(**vars(based), before=before, solution=solution)


def _recall(based: Based, layout: BlockChoice) -> float:
    return predicted_recall(based.scenarios, layout, based.offset, based.depth)


def _solve(cuts: Ints, score: Score) -> tuple[BlockChoice, float]:
    found = best_partition(len(cuts), score)
    return BlockChoice(tuple(int(cuts[end - 1]) for end in found.ends)), found.value


def _by_rank_and_class(cuts: Ints, cell: Ints, labels: Ints, rows: Floats) -> Floats:
    classes = int(labels.max()) + 1
    place = cuts.searchsorted(cell, side="right") * classes + labels
    return sums(place, rows, len(cuts) * classes).reshape(len(cuts), classes)


def _by_quadratic_utility(based: Based) -> Solution:
    cells, cuts = based.cells, based.cuts
    labels, shifts = boost_classes(cells.part_boost * based.unit, cells.part_rows)
    weights = _by_rank_and_class(cuts, cells.part_cell, labels, cells.part_rows)
    layout, value = _solve(cuts, QuadraticScore(weights, shifts))
    if len(layout.ends) == len(cuts) and not based.splits_tie:
        layout = BlockChoice.unchanged(len(cells))
    return Solution(layout, value, _recall(based, layout))


def _by_rows_recovered(based: Based) -> Solution:
    best, tried = None, set()
    for score, cutoff, penalty in _scores_to_try(based):
        layout, value = _solve(based.cuts, score)
        if len(layout.ends) == 1:
            layout = BlockChoice.unchanged(len(based.cells))  # Saying nothing never beats saying everything.
        if layout in tried:
            continue
        tried.add(layout)
        found = Solution(layout, value, _recall(based, layout), cutoff, penalty)
        if best is None or best.layout.is_unchanged or _improves(found, best):
            best = found
        if best.recall >= 1 and not best.layout.is_unchanged:
            break
    assert best is not None
    return best


def _improves(found: Solution, best: Solution) -> bool:
    if found.layout.is_unchanged:
        return False  # The choice between a merge and no merge is made later.
    return beats(found.layout, found.recall, best.layout, best.recall)


def _scores_to_try(based: Based) -> Iterator[tuple[Score, float, float]]:
    """Scores to solve for, each with its cutoff and penalty, the likeliest first."""
    scenarios = based.scenarios
    mean = _Counts(based, scenarios.rows.mean(axis=0), scenarios.shift.mean(axis=0))
    for cutoff in mean.cutoffs():
        for penalty in _PENALTIES:
            yield from mean.scores(cutoff, penalty)
    if based.certain:
        return
    by_cut = np.argsort((scenarios.sizes.cumsum(axis=1) < based.depth).sum(axis=1), kind="stable")
    for confidence in _CONFIDENCES:
        chosen = by_cut[round(confidence * (len(by_cut) - 1))]
        counts = _Counts(based, scenarios.rows[chosen], scenarios.shift[chosen])
        yield from counts.scores(counts.cutoffs()[0], _PENALTIES[0])


class _Counts:
    """The rows, and the wanted rows, of each rank of the base and each boost class."""

    def __init__(self, based: Based, rows: Floats, shift: Floats) -> None:
        self._offset, self._depth = based.offset, based.depth
        labels, self._shifts = boost_classes(shift, rows)
        self._rows = _by_rank_and_class(based.cuts, based.scenarios.cell, labels, rows)
        sizes = self._rows.sum(axis=1)
        self._through = sizes.cumsum()
        share = ((based.depth - (self._through - sizes)) / sizes.clip(1e-12)).clip(0, 1)
        self._wanted = self._rows * share[:, None]

    def cutoffs(self) -> list[float]:
        """Scores at which the page may end. The first admits every wanted row, if they form one block."""
        present = self._shifts[self._wanted.any(axis=0)]
        shifts = np.quantile(present, (0, 0.5, 1), method="nearest") if len(present) else [0.0]
        last = min(int(self._through.searchsorted(self._depth - 1e-6)), len(self._through) - 1)
        middles = [(self._through[last] + 1) / 2, self._depth]
        if len(self._through) <= _FEW_RANKS:
            middles += list((self._through[:last] + 1) / 2)
            middles += list((self._through[:last] + self._through[last] + 1) / 2)
            shifts = present if len(present) else shifts
        # A little room keeps a row that lies on the cutoff inside it.
        return list(dict.fromkeys(float(middle - shift + 1e-3) for middle in middles for shift in shifts))

    def scores(self, cutoff: float, penalty: float) -> Iterator[tuple[Score, float, float]]:
        score = RecoveredScore(self._rows, self._wanted, self._shifts, cutoff, penalty)
        if self._offset:
            skipped = int(self._through.searchsorted(self._offset - 1e-6)) + 1
            yield _ending_a_block_at(skipped, score), cutoff, penalty
        yield score, cutoff, penalty


def _ending_a_block_at(boundary: int, score: Score) -> Score:
    """Under OFFSET, a block that held both skipped and wanted rows would let the source mix them."""

    def bounded(end: int) -> Floats:
        scores = score(end)
        if end > boundary:
            scores[:boundary] = -np.inf
        return scores

    return bounded
