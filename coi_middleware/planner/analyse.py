"""The steps from a statement to a choice of blocks, in order."""

from __future__ import annotations

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

from sqlglot import exp

from coi_middleware.catalog.cells import Cells, make_cells, with_split
from coi_middleware.catalog.groups import Groups, read_groups, split_tie
from coi_middleware.catalog.local import LocalIntent, localise
from coi_middleware.catalog.store import open_catalog
from coi_middleware.core.buckets import refine
from coi_middleware.planner.choose import Choice, choose_layout
from coi_middleware.planner.worlds import Unknowns, imagine
from coi_middleware.profile import Buckets, Profile, Table
from coi_middleware.profile.lookup import table_entry
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.parse import Declined

# The least predicted gain that is worth losing the order inside a block: in rows where counts are exact,
# and as a share of the page where they are estimates.
_SURE_GAIN = 0.02
_ESTIMATED_GAIN = 0.03


@dataclass(frozen=True)
class Analysis:
    local: LocalIntent
    groups: Groups
    cells: Cells
    choice: Choice
    offset: int
    depth: int
    """The position of the last row that is both wanted and on the page."""
    in_ranks: bool

    @property
    def length(self) -> int:
        """How many rows match: the paper's z."""
        return round(float(self.groups.weight.sum()))

    @property
    def unit(self) -> int:
        """The rank positions that a boost of 1 is worth."""
        return 1 if self.in_ranks else self.length


def local_intent(intent: Intent, params: Any, profile: Profile) -> LocalIntent:
    """The intent over its table's catalog. Declines, saying what is needed, where there is none."""
    if intent.table is None or intent.grouped or intent.select.args.get("qualify"):
        raise Declined(
            "a catalog describes the rows of one table, not a join, subquery or groups; connect() needs none"
        )
    name, table = intent.table.name, table_entry(intent, profile)
    catalog = table and open_catalog(name, table)
    if not table or not catalog:
        close = [] if table else get_close_matches(name, profile.tables, n=1)
        hint = f" (the profile has {close[0]!r})" if close else ""
        raise Declined(
            f"there is no catalog for {name}{hint}: give the profile a [tables.{name}] with data or domains, "
            "or use connect(), which needs neither"
        )
    return localise(intent, params, table, catalog)


def analyse(intent: Intent, params: Any, profile: Profile) -> Analysis:
    offset, limit = intent.window(params)
    local = local_intent(intent, params, profile)
    reaches = [reach for reach in (limit and offset + limit, profile.source.page_size) if reach]
    if not reaches:
        raise Declined("with no LIMIT and no page_size every row is returned anyway")
    depth = min(reaches)
    if offset >= depth:
        raise Declined("its OFFSET lies past the source's page; connect() can reach it")
    bucketing = _bucketing(intent, table_entry(intent, profile) or Table())
    in_ranks = profile.source.unit == "ranks"
    groups = read_groups(local, depth, in_ranks=in_ranks, with_codes=bool(bucketing))
    if not groups.values:
        raise Declined("no row of the catalog matches it")

    def plan(buckets: dict[int, Buckets]) -> Analysis:
        cells = make_cells(groups, offset, depth, buckets)
        cells = cells if buckets else _split_at_cut(local, groups, cells, depth)
        choice = _choose(intent, profile, local, cells, offset, depth)
        return Analysis(local, groups, cells, choice, offset, depth, in_ranks)

    timed = {i: choice for i, choice in bucketing.items() if choice.method == "dyadic" and not choice.count}
    if not timed:
        return plan(bucketing)
    levels = refine(
        lambda count: plan(bucketing | {i: Buckets(method="dyadic", count=count) for i in timed}),
        max(2, int(groups.codes[list(timed)].max()) + 1),
        min(choice.seconds for choice in timed.values()),
    )
    return max((level.result for level in levels), key=lambda analysis: analysis.choice.after)


def _bucketing(intent: Intent, table: Table) -> dict[int, Buckets]:
    chosen = {name.casefold(): buckets for name, buckets in table.buckets.items()}
    names = [key.node.name.casefold() if isinstance(key.node, exp.Column) else None for key in intent.keys]
    return {index: chosen[name] for index, name in enumerate(names) if name is not None and name in chosen}


def _split_at_cut(local: LocalIntent, groups: Groups, cells: Cells, depth: int) -> Cells:
    """Where the page ends inside a tie, a block of the whole tie would crowd out the rows ahead of it."""
    cell = cells.cell_of(depth)
    ahead = cells.rows[:cell].sum()
    if not ahead or not cells.tied[cell] or ahead + cells.rows[cell] <= depth or cells.estimated[:cell].any():
        return cells
    values = groups.values[int(groups.weight.cumsum().searchsorted(depth - 1e-6))]
    split = split_tie(local, values, round(depth - ahead))
    return with_split(cells, cell, values, split) if split else cells


def _choose(
    intent: Intent, profile: Profile, local: LocalIntent, cells: Cells, offset: int, depth: int
) -> Choice:
    source, table = profile.source, table_entry(intent, profile) or Table()
    certain = not cells.estimated[: cells.cell_of(depth) + 1].any()
    # Real values thin out towards their extremes, and more so with each further key and filter.
    unknowns = Unknowns(length=not table.rows, thinning=1.0 + len(intent.keys) + local.doubts)
    worlds = imagine(
        cells,
        depth,
        in_ranks=source.unit == "ranks",
        knows_bias=local.knows_bias,
        unknowns=unknowns if local.catalog.declared else None,
        certain=certain,
    )
    # The cut is sure, and the sample below it may have missed the few promoted rows that fill a page.
    insures = certain and bool(table.bias) and bool(cells.estimated.any())
    return choose_layout(
        cells,
        worlds,
        offset,
        depth,
        margin=_SURE_GAIN / (depth - offset) if certain else _ESTIMATED_GAIN,
        counter_order=source.counter_order and local.knows_bias,
        must_cut=insures or (source.leaky_filters and intent.filter_is_portable),
    )
