"""What the theory says of one statement, and why its plan is what it is."""

from __future__ import annotations

import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from coi_middleware.core.influence import Influence
from coi_middleware.errors import ArgumentError
from coi_middleware.profile import ProfileLike, as_profile
from coi_middleware.rewriting.planner.influence import IGNORES_ORDER
from coi_middleware.rewriting.planner.options import Options
from coi_middleware.rewriting.rewriter.case import Written
from coi_middleware.rewriting.rewriter.explain import parts
from coi_middleware.rewriting.rewriter.explain.text import explanation_text
from coi_middleware.rewriting.rewriter.plan import Plan
from coi_middleware.rewriting.rewriter.rewrite import check_text, make_plan
from coi_middleware.sql.dialects import dialect_named

_NO_CELLS = Influence("unknown", "no cells", "There are no rows to reason about.")
_PARTS = ("intent", "domains", "cells", "constraints", "base", "merge", "candidates")


@dataclass(frozen=True)
class Explanation:
    """`str()` gives it as text. A part that could not be worked out is None, and `plan.reason` says why."""

    plan: Plan
    influence: Influence
    intent: dict[str, Any] | None = None
    domains: list[dict[str, Any]] | None = None
    cells: list[dict[str, Any]] | None = None
    constraints: dict[str, Any] | None = None
    base: dict[str, Any] | None = None
    merge: dict[str, Any] | None = None
    candidates: list[dict[str, Any]] | None = None
    full: bool = False
    """Whether every cell and constraint is listed."""
    _written: Written | None = field(default=None, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The parts and the plan's fields, as plain data."""
        stages = {name: getattr(self, name) for name in _PARTS}
        plan = {name: value for name, value in asdict(self.plan).items() if name not in stages}
        return stages | {"influence": asdict(self.influence)} | plan | {"blocks": list(plan["blocks"])}

    def plot(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Draw the blocks against the boosts, as PNG, SVG or PDF. Needs the `plot` extra."""
        from coi_middleware.rewriting.rewriter.explain.plot import plot_blocks

        if self._written is None:
            raise ArgumentError(f"there is nothing to draw: {self.plan.reason}")
        plot_blocks(self._written, Path(path), overwrite=overwrite)

    def __str__(self) -> str:
        return explanation_text(self.to_dict(), full=self.full)


def explain(
    sql: str,
    profile: ProfileLike = None,
    dialect: str = "duckdb",
    *,
    params: Any = None,
    strategy: str = "auto",
    score: str = "recovered",
    full: bool = False,
) -> Explanation:
    """The plan that `rewrite` would make, and the result of each stage on the way. No source is contacted.

    Args:
        full: List every cell and every δ-constraint, and not just the first few.

    The other arguments, and the errors, are those of `rewrite`.

    Example:
        >>> sql = "SELECT model FROM headphones ORDER BY rating DESC LIMIT 2"
        >>> found = explain(sql, "examples/headphones.toml", strategy="paper")
        >>> found.influence.verdict, found.merge["ends"], found.merge["value"]
        ('influential', [2, 4], 2.0)
    """
    check_text(sql)
    profile = as_profile(profile)
    plan, intent, written = make_plan(sql, profile, dialect_named(dialect), params, Options(strategy, score))
    asked = parts.intent_part(intent, params) if intent else None
    if written is None:
        return Explanation(plan, IGNORES_ORDER if profile.source.ignores_order else _NO_CELLS, asked)
    return Explanation(
        plan,
        written.influence,
        asked,
        domains=parts.domains_part(written),
        cells=parts.cells_part(written),
        constraints=parts.constraints_part(written, full=full) if written.local.knows_bias else None,
        base=parts.base_part(written),
        merge=parts.merge_part(written),
        candidates=parts.candidates_part(written),
        full=full,
        _written=written,
    )
