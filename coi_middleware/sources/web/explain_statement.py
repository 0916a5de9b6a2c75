"""How a statement is taken apart into questions for single tables. No request is sent."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from textwrap import indent
from typing import Any

from coi_middleware.profile import Profile
from coi_middleware.proof.combined.plan import read_plan
from coi_middleware.proof.combined.wishes import Wish
from coi_middleware.proof.question.engine import PLAIN, Engine
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.sources.web.explain import ApiExplanation, explain_plan


@dataclass(frozen=True)
class PartExplanation:
    table: str
    wanted: str
    """Which of its rows the statement needs."""
    explanation: ApiExplanation


@dataclass(frozen=True)
class CombinedExplanation:
    parts: list[PartExplanation]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        parts = [
            f"From {one.table}, {one.wanted}:\n{indent(str(one.explanation), '  ')}" for one in self.parts
        ]
        return "\n".join([*parts, "DuckDB then runs the statement over the rows fetched."])


def explain_statement(
    sql: str, profile: Profile, params: Any = None, engine: Engine = PLAIN
) -> ApiExplanation | CombinedExplanation:
    """Raises StatementError for a statement that would be refused."""
    plan = read_plan(sql, params, profile, engine)
    if isinstance(plan, ApiPlan):
        return explain_plan(plan, profile.source)
    parts = []
    for demand in plan.demands:
        for share in demand.shares:
            are_named = all(one.group is not None for one in share.openings([share.plan.wanted]))
            wanted = _wanted(demand.wish, are_groups_named=are_named)
            if len(demand.shares) > 1 and wanted != _ALL and (are_named or demand.wish.need):
                wanted += f", with a cut shared by {len(demand.shares)} branches"
            parts.append(PartExplanation(share.table.name, wanted, explain_plan(share.plan, profile.source)))
    return CombinedExplanation(parts)


_ALL = "every row that passes its filters"


def _wanted(wish: Wish, *, are_groups_named: bool) -> str:
    if wish.groups is None:
        return _first(wish.need) if wish.need else _ALL
    if not wish.groups:
        return _first(wish.each)
    if wish.need:
        return f"{_first(wish.each)} of each group, best first until {wish.need} are found"
    if are_groups_named:
        return f"{_first(wish.each)} of each group"
    return f"{_ALL}, since neither an IN list nor the profile's `values` names the groups"


def _first(count: int) -> str:
    return "the first row" if count == 1 else f"the first {count} rows"
