"""Each group's share of all that matches a statement, where a shop lets that be found out cheaply."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from coi_middleware.auditing.live.evidence import Matches
from coi_middleware.auditing.live.shop.steps import AuditSteps
from coi_middleware.proof.check import check
from coi_middleware.proof.question.plan import ApiPlan, Record
from coi_middleware.proof.web.check_shop import ShopConclusion, WebEvidence
from coi_middleware.proof.web.pages import Page
from coi_middleware.sources.web.answer import find_answer

_CHEAP_PAGES, _MOST_PAGES, _SPARE_REQUESTS = 10, 30, 10
_USUAL_CAPS = (1_000, 10_000)
_MOSTLY = 0.75


@dataclass(frozen=True)
class Examined:
    """What is kept of a statement whose answer was certified."""

    page: Page
    evidence: WebEvidence
    conclusion: ShopConclusion


def count_matches(
    examined: Examined,
    steps: AuditSteps,
    by: str,
    groups: Sequence[Any],
    groups_of: Callable[[Sequence[Record]], list[Any]],
) -> Matches | None:
    page, conclusion = examined.page, examined.conclusion
    pages = None if page.total is None else page.total / max(len(page.keys), 1)
    if conclusion.open:
        is_cheap = pages is not None and pages <= _CHEAP_PAGES
        if is_cheap:
            conclusion = _listed(examined, steps)
        if conclusion.open and (by_totals := _from_totals(examined, steps, by, groups, groups_of)):
            return by_totals
        if not is_cheap and (pages or 0) <= _MOST_PAGES:
            conclusion = _listed(examined, steps)
    if conclusion.open:
        return None
    counts = Counter(map(repr, groups_of([row.content for row in conclusion.rows])))
    return Matches(counts.total(), counts, is_complete=True)


def _listed(examined: Examined, steps: AuditSteps) -> ShopConclusion:
    plan = ApiPlan(replace(examined.evidence.plan.statement, limit=None))
    source, learned = examined.evidence.source, examined.conclusion.learned
    budget = _MOST_PAGES + _SPARE_REQUESTS
    exchanges = steps.exchanges("list", lambda: find_answer(plan, source, learned=learned, budget=budget))
    conclusion = check(WebEvidence(plan, source, exchanges, learned))
    if conclusion.blocked and conclusion.open:
        steps.stop_if_blocked()
    return conclusion


def _from_totals(
    examined: Examined,
    steps: AuditSteps,
    by: str,
    groups: Sequence[Any],
    groups_of: Callable[[Sequence[Record]], list[Any]],
) -> Matches | None:
    plan, page = steps.plan, examined.page
    total = page.total
    index = next(
        (at for at, field in enumerate(plan.axes) if field.name.lower() == by.strip('"').lower()), None
    )
    if (
        index is None
        or not total
        or total in (*_USUAL_CAPS, plan.api.max_depth)
        or not _counts_matches(plan, page)
    ):
        return None
    seen = Counter(map(repr, groups_of([row.content for row in examined.conclusion.rows])))
    counts = {}
    for number, group in enumerate(groups):
        value = None if group is None else plan.axes[index].position(group)
        if value is None:
            continue
        if (
            not plan.wanted.ranges[index].holds(value)
            or (plan.space.axes[index].allowed or [value]).count(value) == 0
        ):
            counts[repr(group)] = 0
            continue
        box = plan.wanted.with_range(index, plan.space.axes[index].point(plan.axes[index].read(group)))
        if box.reach.ranges[index] != box.ranges[index]:
            continue
        for first in steps.pages(f"total {number}", replace(page.listing, box=box.reach)):
            count = first.total if first.keys else 0
            # A shop that ignores the filter, or loosens it, would give another list's total.
            is_filtered = groups_of(first.records).count(group) >= min(count or 0, len(first.keys) / 2)
            if count is not None and count >= seen[repr(group)] and is_filtered:
                counts[repr(group)] = count
    if not counts or sum(counts.values()) > total:
        return None
    return Matches(total, counts, is_complete=sum(counts.values()) == total)


def _counts_matches(plan: ApiPlan, page: Page) -> bool:
    """Whether the shop was sent the whole of the statement's filter, so that its total is of the matches."""
    is_sent = all(one.limit or one.phrase or one.substring for one in plan.conditions)
    is_within_reach = all(
        extent == plan.wanted.reach.ranges[index] or plan.space.axes[index].step
        for index, extent in plan.wanted.limits
    )
    return is_sent and is_within_reach and len(plan.rows(page.records)) >= _MOSTLY * len(page.records)
