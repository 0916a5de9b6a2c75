"""Which parts of a statement go to the API, and which are applied here. No request is sent."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

from coi_middleware.profile import Source
from coi_middleware.proof.boxes.order import OrderKey
from coi_middleware.proof.question.conditions import Condition
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.web.exchange import Call
from coi_middleware.sources.web.answer import fetcher_for, plain_listing
from coi_middleware.sources.web.describe import describe


@dataclass(frozen=True)
class ApiExplanation:
    sent: list[str]
    """The conditions that go to the API. They are checked again here."""
    narrowed: list[str]
    """Those of which the API takes a looser form, or one value at a time."""
    local: list[str]
    """Those that are applied only to the rows fetched."""
    order: dict[str, str]
    """For each sort key, how it is found and proved."""
    request: str | None
    """The request that a user of the API would send. None if no row can match."""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        sections = {
            "Filters sent to the API, and checked again here": self.sent,
            "Filters sent in part, and applied here": self.narrowed,
            "Filters applied here": self.local,
            "Order": [f"{key}: {way}" for key, way in self.order.items()],
            "The plain request": [self.request or "none, since no row can match"],
        }
        return "\n".join(f"{title}:\n  " + "\n  ".join(lines) for title, lines in sections.items() if lines)


def explain_plan(plan: ApiPlan, source: Source) -> ApiExplanation:
    fetcher, restore = fetcher_for(plan, source), plan.statement.intent.masked.restore
    places: dict[str, list[str]] = {"sent": [], "narrowed": [], "local": []}
    for condition in plan.conditions:
        places[_place(condition, plan)].append(restore(condition.node.sql("duckdb")))
    listing = plain_listing(fetcher)
    order = {}
    for position, (written, key) in enumerate(zip(plan.statement.keys, plan.space.keys, strict=True)):
        sorting = "sorted by the API" if position < len(listing.sort) else "sorted here"
        order[restore(written.node.sql("duckdb")) + " DESC" * key.descending] = (
            f"{sorting}, {_proof(key, plan)}"
        )
    line = None if plan.wanted.is_empty else describe(plan.api, fetcher.call_for(listing, 0) or Call())
    return ApiExplanation(**places, order=order, request=line)


def _place(condition: Condition, plan: ApiPlan) -> str:
    limit = condition.limit
    if condition.phrase:
        return "sent"
    if limit is None:
        return "narrowed" if condition.substring in plan.substrings else "local"
    axis = plan.space.axes[plan.axes.index(limit.field)]
    reach = axis.reach(limit.extent)
    values = limit.allowed or ()
    if reach != axis.full:
        return "sent" if limit.extent.covers(reach) and len(values) <= 1 else "narrowed"
    return "narrowed" if any(axis.reach(axis.point(one)) != axis.full for one in values) else "local"


def _proof(key: OrderKey, plan: ApiPlan) -> str:
    axes = [plan.space.axes[index] for index in key.axes]
    needed = {"low", "high"} if key.interval else {"low" if key.descending else "high"}
    if axes and all(
        needed & axis.filters or axis.bands or ("equals" in axis.filters and axis.allowed) for axis in axes
    ):
        return f"and proved by filters on {' and '.join(axis.name for axis in axes)}"
    return "and proved only by listing every row that could come first, since no filter bounds it"
