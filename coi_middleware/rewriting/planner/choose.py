"""The strategy's say: whether the DP's partition is sent, or another candidate, or the user's statement."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from coi_middleware.rewriting.catalog.groups import Ints
from coi_middleware.rewriting.planner.merge import Merged
from coi_middleware.rewriting.planner.predict import BlockChoice, beats, predicted_recall

# Where a block ends, as multiples of the last wanted position.
_REACHES = (1, 0.5, 1.5, 2, 3, 5, 10)
_CONFIDENCES = (0.5, 0.7, 0.85, 0.95, 1)

# The least predicted gain that is worth losing the order inside a block: in rows where counts are exact,
# and as a share of the page where they are estimates.
_SURE_GAIN = 0.02
_ESTIMATED_GAIN = 0.03
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Candidate:
    name: str
    """What `Plan.strategy` says if it wins."""
    layout: BlockChoice
    recall: float


@dataclass(frozen=True)
class Chosen(Merged):
    winner: Candidate


def choose(merged: Merged) -> Chosen:
    """The DP's partition stands unless a rival is predicted to do better, or the user's order as well."""
    strategy = merged.options.strategy
    unchanged = Candidate("unchanged", BlockChoice.unchanged(len(merged.cells)), merged.before)
    best = None if strategy == "filter" else paper_candidate(merged)
    untried = rivals(merged)
    while (best is None or best.recall < 1) and (rival := next(untried, None)):
        if best is None or beats(rival.layout, rival.recall, best.layout, best.recall):
            best = rival
    if best is not None and best.recall > merged.before + _least_gain(merged):
        return Chosen(**vars(merged), winner=best)
    if strategy == "filter":
        # No narrower WHERE is safe, but another ORDER BY may still help.
        return choose(replace(merged, options=replace(merged.options, strategy="auto")))
    return Chosen(
        **vars(merged), winner=replace(unchanged, name="paper") if strategy == "paper" else unchanged
    )


def paper_candidate(merged: Merged) -> Candidate | None:
    """The DP's partition, if it merges anything."""
    solution = merged.solution
    if solution is None or solution.layout.is_unchanged:
        return None
    return Candidate("paper", solution.layout, solution.recall)


def rivals(merged: Merged) -> Iterator[Candidate]:
    """The strategy's other candidates, the likeliest first. Each is predicted only when it is reached."""
    if merged.options.strategy == "filter":
        layouts = _narrowed(merged)
    elif merged.options.strategy == "auto" and not merged.futile:
        layouts = _reordered(merged)
    else:
        return
    tried = set()
    for name, layout in layouts:
        if layout not in tried and len(layout.ends) > 1:
            tried.add(layout)
            recall = predicted_recall(merged.scenarios, layout, merged.offset, merged.depth)
            yield Candidate(name, layout, recall)


def _least_gain(merged: Merged) -> float:
    """By how much a rewrite must beat the user's statement. Below zero, the rewrite wins a tie."""
    options = merged.options
    if options.strategy == "paper" and options.score == "quadratic":
        return -np.inf  # The paper's own query is asked for, whatever page it gets.
    # A sample may have missed the few promoted rows that would fill the page.
    sampled = bool(merged.cells.estimated.any()) and not merged.local.catalog.declared
    insures = sampled and bool(merged.table.bias)
    if insures or merged.leaks or options.strategy == "filter":
        return -_ROUNDING
    if merged.certain:
        return _SURE_GAIN / (merged.depth - merged.offset)
    return _ROUNDING if options.strategy == "paper" else _ESTIMATED_GAIN


def _reordered(merged: Merged) -> Iterator[tuple[str, BlockChoice]]:
    count, cuts = len(merged.cells), _likely_cuts(merged, merged.cuts)
    counters = merged.source.counter_order and merged.local.knows_bias
    # Under OFFSET only ranks tell the skipped rows from the wanted ones.
    for ranked_head in (True, False) if merged.offset else (False, True):
        for cut in cuts:
            yield "ranked head" if ranked_head else "two blocks", BlockChoice((cut, count), ranked_head)
            if counters:
                yield "counter order", BlockChoice((cut, count), ranked_head, counter_order=True)
    for skipped in _cuts_near(merged, merged.cuts, merged.offset) if merged.offset else ():
        for cut in cuts[:2]:
            yield "three blocks", BlockChoice(tuple(sorted({skipped, cut, count})))
    if counters and (paper := paper_candidate(merged)):
        yield "counter order", replace(paper.layout, counter_order=True)


def _narrowed(merged: Merged) -> Iterator[tuple[str, BlockChoice]]:
    """WHERE claims no rank, so it may end inside a tie that the base ranking had to keep."""
    count = len(merged.cells)
    cuts = _likely_cuts(merged, np.flatnonzero(merged.cells.cuttable) + 1)
    if merged.certain:
        # A lower cut could only let in unwanted rows, and a higher one would lose wanted rows for good.
        cuts = [cut for cut in cuts[:1] if cut > merged.cells.cell_of(merged.depth)]
    for cut in cuts:
        yield "filter", BlockChoice((cut, count), ranked_head=True, narrowed=True)
    if merged.source.ignores_order:
        return
    # Where the range holds more than the page, a CASE inside it can still help.
    inner = _cuts_near(merged, merged.cuts, merged.offset) if merged.offset else []
    for end in inner + _cuts_near(merged, merged.cuts, merged.depth):
        yield from (("filter", BlockChoice((end, cut, count), narrowed=True)) for cut in cuts if end < cut)


def _likely_cuts(merged: Merged, allowed: Ints) -> list[int]:
    count = len(merged.cells)
    near = [end for reach in _REACHES for end in _cuts_near(merged, allowed, reach * merged.depth)]
    # Where the scenarios differ, so does the cut that holds the wanted rows.
    enough = (merged.scenarios.sizes.cumsum(axis=1) < merged.depth).sum(axis=1).clip(max=count - 1) + 1
    safe = allowed[allowed.searchsorted(np.quantile(enough, _CONFIDENCES, method="higher"))]
    return [end for end in dict.fromkeys([*near, *map(int, safe)]) if end < count]


def _cuts_near(merged: Merged, allowed: Ints, position: float) -> list[int]:
    """The first allowed cut after the row at `position`, and the one before it."""
    index = int(allowed.searchsorted(merged.cells.cell_of(position) + 1))
    return [int(allowed[index]), int(allowed[max(index - 1, 0)])]
