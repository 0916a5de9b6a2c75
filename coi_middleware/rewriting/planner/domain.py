"""Stage 1, the rank domain: the sort values in the user's order, gathered in cells."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from coi_middleware.rewriting.catalog.cells import Cells, Flags, make_cells, with_split
from coi_middleware.rewriting.catalog.groups import Ints
from coi_middleware.rewriting.catalog.split import split_tie
from coi_middleware.rewriting.planner.analyse import Setting
from coi_middleware.rewriting.planner.scenarios import Scenarios, Unknowns, imagine


@dataclass(frozen=True)
class RankDomain(Setting):
    cells: Cells
    scenarios: Scenarios
    certain: bool
    """Whether the counts are taken as they are, down to the last row wanted."""

    @property
    def starts(self) -> Ints:
        """The position of each cell's first row. A cell that a sample makes tiny still takes one."""
        before = self.cells.rows.cumsum() - self.cells.rows
        steps = np.arange(len(self.cells))
        positions: Ints = np.maximum.accumulate(before.round().astype(np.intp) - steps) + steps + 1
        return positions

    @property
    def ranks(self) -> Ints:
        """Each cell's rank in the intent. The two parts of a divided tie share one."""
        return self.starts[self.scenarios.tie]

    @property
    def exact(self) -> Flags:
        """Whether each cell's number of rows is a count of the table's, and no estimate."""
        return self.cells.counted & self.local.catalog.exact


def rank_domain(setting: Setting) -> RankDomain:
    """The paper's rank domain, without the combinations of values that no row has."""
    cells = make_cells(setting.groups, setting.offset, setting.depth, setting.buckets)
    if not setting.buckets:
        cells = _divide_tie_at_cut(setting, cells)
    local = setting.local
    if setting.spreads_evenly:
        return RankDomain(**vars(setting), cells=cells, scenarios=_even(setting, cells), certain=True)
    certain = not cells.estimated[: cells.cell_of(setting.depth) + 1].any()
    # Real values thin out towards their extremes, and more so with each further key and filter.
    unknowns = Unknowns(length=not setting.table.rows, thinning=1.0 + len(local.keys) + local.doubts)
    scenarios = imagine(
        cells,
        setting.depth,
        in_ranks=setting.in_ranks,
        knows_bias=local.knows_bias,
        unknowns=unknowns if local.catalog.declared else None,
        certain=certain,
    )
    return RankDomain(**vars(setting), cells=cells, scenarios=scenarios, certain=certain)


def _even(setting: Setting, cells: Cells) -> Scenarios:
    """The domain itself as the list. One that fits on the page must stand for more rows than it has."""
    if setting.length <= setting.depth and not setting.table.rows:
        cells = replace(cells, part_rows=cells.part_rows * setting.depth)
    return imagine(
        cells,
        setting.depth,
        in_ranks=setting.in_ranks,
        knows_bias=setting.local.knows_bias,
        unknowns=None,
        certain=True,
    )


def _divide_tie_at_cut(setting: Setting, cells: Cells) -> Cells:
    """Where the page ends inside a tie, a block of the whole tie would crowd out the rows ahead of it.

    The tie becomes two cells of one rank. Whether they may be ranked apart is for the base ranking to say.
    """
    depth, groups = setting.depth, setting.groups
    cell = cells.cell_of(depth)
    ahead = cells.rows[:cell].sum()
    ends_inside_tie = cells.tied[cell] and ahead + cells.rows[cell] > depth
    if not ahead or not ends_inside_tie or cells.estimated[:cell].any():
        return cells
    values = groups.values[int(groups.weight.cumsum().searchsorted(depth - 1e-6))]
    split = split_tie(setting.local, values, round(depth - ahead))
    return with_split(cells, cell, values, split) if split else cells
