"""Each stage's result as plain data."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np

from coi_middleware.rewriting.planner.choose import Candidate, paper_candidate, rivals
from coi_middleware.rewriting.rewriter.case import Written, statement_for
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.parse import Declined

MOST_LISTED = 20
_MOST_READ = 5_000


def intent_part(intent: Intent, params: Any) -> dict[str, Any]:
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


def domains_part(written: Written) -> list[dict[str, Any]]:
    local, intent = written.local, written.intent
    domains = []
    for key, local_key, kind in zip(intent.keys, local.keys, written.groups.types, strict=True):
        count, low, high = local.catalog.query(
            f"SELECT count(DISTINCT {local_key.sql}), min({local_key.sql}), max({local_key.sql}) "
            f"FROM {local.rows}"
        )[0]
        name = intent.masked.restore(key.sql)
        domains.append({"key": name, "type": kind, "values": count, "min": low, "max": high})
    return domains


def cells_part(written: Written) -> list[dict[str, Any]]:
    cells, layout = written.cells, written.winner.layout
    ends, ranks, exact = np.array(layout.ends), written.ranks, written.exact
    described = []
    for index, last in enumerate(cells.last):
        boosts = cells.part_boost[(cells.part_cell == index) & (cells.part_rows > 0)]
        known = written.local.knows_bias and len(boosts)
        described.append(
            {
                "through": list(last),
                "rank": int(ranks[index]),
                "rows": round(float(cells.rows[index]), 2),
                "estimated": not exact[index],
                "boosts": [float(boosts.min()), float(boosts.max())] if known else None,
                "block": None if layout.is_unchanged else int(ends.searchsorted(index, side="right")) + 1,
            }
        )
    return described


def constraints_part(written: Written, *, full: bool) -> dict[str, Any]:
    constraints = written.constraints
    summary = constraints.summary
    items = [{"cell": item.cell, "boost": item.boost} for item in constraints.items]
    listed = [
        {"first": items[first], "second": items[second], "delta": delta}
        for first, second, delta in (constraints if full else _varied(constraints))
    ]
    thresholds = summary.thresholds[summary.thresholds > 0]
    return {
        "forward": summary.forward,
        "complementary": summary.complementary,
        "pairs_without": summary.absent,
        "delta_range": [int(thresholds.min()), int(thresholds.max())] if thresholds.size else None,
        "base_satisfies": constraints.allow(written.base_ranks[constraints.cells]),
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


def base_part(written: Written) -> dict[str, Any]:
    base, cells = written.plan.base, written.cells
    assert base is not None
    refused = cells.split is not None and not written.splits_tie
    return {
        "order_by": base.order_by,
        "split": base.split,
        "split_refused": refused,
        "tied_cells": [cells.split_cell + 1, cells.split_cell + 2] if cells.split else None,
        "ranks": written.base_ranks.tolist(),
    }


def merge_part(written: Written) -> dict[str, Any] | None:
    solution = written.solution
    if solution is None:
        return None
    layout = solution.layout
    return {
        "score": written.options.score,
        "value": round(solution.value, 4),
        "cutoff": solution.cutoff and round(solution.cutoff, 2),
        "penalty": solution.penalty,
        "ends": None if layout.is_unchanged else list(layout.ends),
        "recall": solution.recall,
        "sql": statement_for(written, layout),
    }


def candidates_part(written: Written) -> list[dict[str, Any]]:
    """The user's statement, the DP's, and the best of each other kind, or the one that won."""
    best: dict[str, Candidate] = {}
    paper = paper_candidate(written)
    for candidate in [*filter(None, [paper]), *rivals(written)]:
        if candidate.name not in best or candidate.recall > best[candidate.name].recall:
            best[candidate.name] = candidate
    winner = written.winner
    if not winner.layout.is_unchanged:
        best[winner.name] = winner
    own = {"name": "unchanged", "recall": written.before, "chosen": winner.layout.is_unchanged}
    return [own | {"sql": written.intent.masked.restore(written.intent.clauses.text)}] + [
        {
            "name": name,
            "recall": one.recall,
            "chosen": one is winner,
            "sql": statement_for(written, one.layout),
        }
        for name, one in best.items()
    ]
