"""What the theory says of one statement, and why its plan is what it is."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from coi_middleware.core.constraints import pair_constraints, satisfies_constraints, summarise_constraints
from coi_middleware.core.influence import Influence, influence
from coi_middleware.errors import ArgumentError
from coi_middleware.planner.analyse import Analysis
from coi_middleware.profile import Profile, ProfileLike, as_profile
from coi_middleware.rewriter.explain.text import explanation_text
from coi_middleware.rewriter.rewrite import Plan, make_plan
from coi_middleware.sql.dialects import dialect_named
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.parse import Declined

MOST_LISTED = 20
_MOST_READ = 5_000


@dataclass(frozen=True)
class Explanation:
    """`str()` gives it as text. A part that could not be worked out is None, and `plan.reason` says why."""

    plan: Plan
    influence: Influence
    intent: dict[str, Any] | None = None
    domains: list[dict[str, Any]] | None = None
    cells: list[dict[str, Any]] | None = None
    constraints: dict[str, Any] | None = None
    _analysis: Analysis | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        parts = {name: getattr(self, name) for name in ("intent", "domains", "cells", "constraints")}
        plan = asdict(self.plan)
        return parts | {"influence": asdict(self.influence)} | plan | {"blocks": list(plan["blocks"])}

    def plot(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Draw the blocks against the boosts, as PNG, SVG or PDF. Needs the `plot` extra."""
        from coi_middleware.rewriter.explain.plot import plot_blocks

        if self._analysis is None:
            raise ArgumentError(f"there is nothing to draw: {self.plan.reason}")
        plot_blocks(self._analysis, self.plan, Path(path), overwrite=overwrite)

    def __str__(self) -> str:
        return explanation_text(self.to_dict())


def explain(
    sql: str, profile: ProfileLike = None, dialect: str = "duckdb", *, params: Any = None
) -> Explanation:
    """The plan that `rewrite` would make, and the reasoning behind it. No source is contacted."""
    profile = as_profile(profile)
    plan, intent, analysis = make_plan(sql, profile, dialect_named(dialect), params)
    verdict = _influence(analysis, profile)
    if intent is None or analysis is None:
        return Explanation(plan, verdict, _intent(intent, params) if intent else None)
    domains = [
        {"key": intent.masked.restore(key.sql), "type": kind} | _domain(analysis, index)
        for index, (key, kind) in enumerate(zip(intent.keys, analysis.groups.types, strict=True))
    ]
    constraints = _constraints(analysis) if analysis.local.knows_bias else None
    return Explanation(
        plan, verdict, _intent(intent, params), domains, _cells(analysis), constraints, analysis
    )


def _intent(intent: Intent, params: Any) -> dict[str, Any]:
    try:
        offset, limit = intent.window(params)
    except Declined:
        offset, limit = 0, None
    return {
        "table": intent.table and intent.table.name,
        "filter": intent.filter_sql and intent.masked.restore(intent.filter_sql),
        "keys": [
            {
                "sql": intent.masked.restore(key.sql),
                "descending": key.descending,
                "nulls_first": key.nulls_first,
            }
            for key in intent.keys
        ],
        "distinct": intent.distinct,
        "limit": limit,
        "offset": offset,
    }


def _domain(analysis: Analysis, index: int) -> dict[str, Any]:
    local = analysis.local
    key = local.keys[index].sql
    count, low, high = local.catalog.query(
        f"SELECT count(DISTINCT {key}), min({key}), max({key}) FROM {local.rows}"
    )[0]
    return {"values": count, "min": low, "max": high}


def _cells(analysis: Analysis) -> list[dict[str, Any]]:
    cells, ends = analysis.cells, np.array(analysis.choice.layout.ends)
    described = []
    for index, last in enumerate(cells.last):
        boosts = cells.part_boost[(cells.part_cell == index) & (cells.part_rows > 0)]
        known = analysis.local.knows_bias and len(boosts)
        described.append(
            {
                "through": list(last),
                "rows": round(float(cells.rows[index]), 2),
                "estimated": bool(cells.estimated[index]),
                "boosts": [float(boosts.min()), float(boosts.max())] if known else None,
                "block": int(ends.searchsorted(index, side="right")) + 1 if len(ends) > 1 else None,
            }
        )
    return described


def _influence(analysis: Analysis | None, profile: Profile) -> Influence:
    if profile.source.ignores_order:
        return Influence("not influential", "the profile", "The source ignores ORDER BY.", classes_fixed=True)
    if analysis is None:
        return Influence("unknown", "no cells", "There are no rows to reason about.")
    groups, z = analysis.groups, analysis.length
    if not analysis.local.knows_bias:
        return influence([], z, None, analysis.depth)
    return influence(groups.boost * analysis.unit, z, groups.weight, analysis.depth)


def _constraints(analysis: Analysis) -> dict[str, Any]:
    """Algorithm 2 over one item for each boost in each cell, at the rank where the cell begins."""
    cells = analysis.cells
    present = cells.part_rows > 0
    cell, boosts = cells.part_cell[present], cells.part_boost[present]
    base = np.maximum((cells.rows.cumsum() - cells.rows).round().astype(int), np.arange(len(cells))) + 1
    z = max(analysis.length, int(base[-1]))
    ranks = base.copy()
    if cells.split:
        ranks[cells.split_cell + 1] = ranks[cells.split_cell]
    shifts = (boosts * analysis.unit).round(6)
    summary = summarise_constraints(ranks[cell], shifts, z)
    listed = [
        {
            "first": {"cell": int(cell[first]) + 1, "boost": float(boosts[first])},
            "second": {"cell": int(cell[second]) + 1, "boost": float(boosts[second])},
            "delta": delta,
        }
        for first, second, delta in _varied(pair_constraints(ranks[cell], shifts, z))
    ]
    thresholds = summary.thresholds[summary.thresholds > 0]
    return {
        "forward": summary.forward,
        "complementary": summary.complementary,
        "pairs_without": summary.absent,
        "delta_range": [int(thresholds.min()), int(thresholds.max())] if thresholds.size else None,
        "base_satisfies": satisfies_constraints(base[cell], ranks[cell], shifts, z),
        "listed": listed,
    }


def _varied(constraints: Iterable[Any]) -> list[Any]:
    """All of a few constraints. Of many, the first with each threshold says more than the first few."""
    found = list(islice(constraints, _MOST_READ))
    if len(found) <= MOST_LISTED:
        return found
    first_of: dict[int, Any] = {}
    for constraint in found:
        first_of.setdefault(constraint[2], constraint)
    return list(first_of.values())[:MOST_LISTED]
