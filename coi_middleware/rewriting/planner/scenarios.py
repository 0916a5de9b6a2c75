"""Tables that the catalog could be describing. A plan is judged by its mean over them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from coi_middleware.rewriting.catalog.cells import Cells, Flags
from coi_middleware.rewriting.catalog.groups import Floats, Ints, sums

_SCENARIOS = 48
_CLASSES = 8
_NEIGHBOURS = 60
_HIDDEN_VALUES = 0.02

# With no bias rules: a source that lifts a fifth of its rows, or else every row that is not wanted,
# by amounts that span the assumed spread.
_GUESSED_SHARES = np.array([0.8, 0.2])
_GUESSED_SPREADS = np.array([0.05, 0.2, 0.45, 0.0, 0.1, 0.45])
_LIFTS_UNWANTED = np.array([False, False, False, False, True, True])

# With declared domains and no size: the shortest and longest list that a filter is taken to match.
_LENGTHS = (300, 1e6)


@dataclass(frozen=True)
class Unknowns:
    """What declared domains leave open."""

    length: bool
    thinning: float
    """Up to how many powers of ten emptier the top of the list may be than an even spread makes it."""


@dataclass(frozen=True)
class Scenarios:
    """Arrays with two dimensions have one row for each scenario."""

    cell: Ints
    shift: Floats
    """Each part's boost, in rank positions."""
    rows: Floats
    """Each part's rows."""
    sizes: Floats
    """Each cell's rows."""
    tied: Flags
    tie: Ints
    """The first cell of each cell's tie: itself, but for the rest of a split."""
    in_shares: bool
    """Whether boosts are shares of the list, and so shrink with it."""
    hidden_values: float = 0.0
    """The chance that the tie which holds the page also holds better values, which the sample missed."""


def imagine(
    cells: Cells, depth: int, *, in_ranks: bool, knows_bias: bool, unknowns: Unknowns | None, certain: bool
) -> Scenarios:
    """One scenario where the catalog is `certain` and the bias known, and else a seeded draw of many."""
    cell, boost, rows = cells.part_cell, cells.part_boost, cells.part_rows[None]
    if not certain:
        random = np.random.default_rng(0)
        cell, boost, mix = _smoothed(cells)
        sizes = _rescaled(cells, unknowns, random) if unknowns else _redrawn(cells, random)
        rows = sizes[:, cell] * mix[np.arange(_SCENARIOS) // 2 % 2]
    if not knows_bias:
        cell, rows = cell.repeat(2), (rows[:, :, None] * _GUESSED_SHARES).reshape(len(rows), -1)
        count = max(len(rows), len(_GUESSED_SPREADS))
        unwanted, fifth = cell > cells.cell_of(depth), np.resize([False, True], len(cell))
        lifted = np.where(np.resize(_LIFTS_UNWANTED, count)[:, None], unwanted, fifth)
        boost = np.resize(_GUESSED_SPREADS, count)[:, None] * lifted
        rows = np.broadcast_to(rows, boost.shape)
    if unknowns:
        # Real columns are correlated, so the rows near the top often share one boost and keep their order.
        boost = boost * np.resize([1.0, 0.0], len(rows))[:, None]
    in_shares = not (in_ranks and knows_bias)
    unit = rows.sum(axis=1, keepdims=True) if in_shares else 1.0
    tie = np.arange(len(cells))
    tie[cells.split_cell + 1] -= cells.split is not None
    sampled_tie = not certain and unknowns is None and cells.tied[cells.cell_of(depth)]
    hidden = _HIDDEN_VALUES if sampled_tie else 0.0
    shift = np.broadcast_to(boost * unit, rows.shape)
    return Scenarios(cell, shift, rows, totals(rows, cell, len(cells)), cells.tied, tie, in_shares, hidden)


def totals(values: Floats, labels: Ints, count: int) -> Floats:
    """In each scenario, the sum of the values that bear each label."""
    scenarios = len(values)
    spread_out = (labels + count * np.arange(scenarios)[:, None]).ravel()
    return sums(spread_out, values.ravel(), scenarios * count).reshape(scenarios, count)


def boost_classes(boost: Floats, rows: Floats) -> tuple[Ints, Floats]:
    """A few classes of like boost: each part's class, and each class's mean."""
    # Means of equal boosts differ in their last digits.
    distinct, labels = np.unique(boost.round(9), return_inverse=True)
    if len(distinct) <= _CLASSES:
        return labels, distinct
    bins = ((boost - boost.min()) / (np.ptp(boost) or 1.0) * (_CLASSES - 1)).round()
    labels = np.unique(bins, return_inverse=True)[1]
    weights = rows + 1e-12
    return labels, sums(labels, weights * boost) / sums(labels, weights)


def _smoothed(cells: Cells) -> tuple[Ints, Floats, Floats]:
    """Every cell with every class, and two guesses at the class's share of it.

    A sampled row or two say little about a cell's mix, so one guess borrows that of the rows that follow.
    The other keeps to the cell's own, which is right where the bias follows a sort key.
    """
    labels, boosts = boost_classes(cells.part_boost, cells.part_rows)
    mix = np.zeros((len(cells), len(boosts)))
    np.add.at(mix, (cells.part_cell, labels), cells.part_rows)
    own = mix / cells.rows.clip(1e-12)[:, None]
    seen = np.concatenate([[0], cells.seen.cumsum()])
    reach = seen.searchsorted(seen[:-1] + _NEIGHBOURS).clip(max=len(cells))
    running = np.vstack([np.zeros(len(boosts)), mix.cumsum(axis=0)])
    nearby = running[reach] - running[:-1]
    nearby /= nearby.sum(axis=1, keepdims=True).clip(1e-12)
    doubt = (cells.estimated / cells.rows.clip(1e-12))[:, None]
    shares = (1 - doubt) * own + doubt * nearby
    cell, label = np.nonzero(shares + own)
    return cell, boosts[label], np.stack([shares[cell, label], own[cell, label]])


def _redrawn(cells: Cells, random: np.random.Generator) -> Floats:
    """The rows that a sample missed between two of its own are gamma distributed."""
    sampled = np.minimum(cells.seen, cells.estimated)
    missed = (cells.estimated - sampled) / sampled.clip(1)
    drawn: Floats = (
        cells.rows - cells.estimated + sampled + random.gamma(sampled, missed, (_SCENARIOS, len(cells)))
    )
    return drawn


def _rescaled(cells: Cells, unknowns: Unknowns, random: np.random.Generator) -> Floats:
    """Thinning applies in full to the first cell and fades down the list."""
    total = cells.rows.sum()
    lengths = np.geomspace(min(_LENGTHS[0], total), _LENGTHS[1], _SCENARIOS) if unknowns.length else total
    powers = random.permutation(np.linspace(-unknowns.thinning, 0.3, _SCENARIOS))[:, None]
    shares = cells.rows * 10 ** (powers * (1 - cells.rows.cumsum() / total) ** 2)
    expected = shares / shares.sum(axis=1, keepdims=True) * np.reshape(lengths, (-1, 1))
    return np.asarray(random.poisson(expected.clip(max=1e15)), dtype=float)
