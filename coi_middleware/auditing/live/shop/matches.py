"""Each group's share of all that matches a statement, or else of a sample from deeper in the default list."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from coi_middleware.auditing.live.evidence import Matches
from coi_middleware.auditing.live.shop.advertisements import repeats_in
from coi_middleware.auditing.live.shop.deeper_pages import FEW_PAGES, last_number, next_of_sample
from coi_middleware.auditing.live.shop.page_rows import rows_of
from coi_middleware.auditing.live.shop.steps import AuditSteps
from coi_middleware.proof.check import check
from coi_middleware.proof.question.plan import ApiPlan, Record
from coi_middleware.proof.web.check_shop import ShopConclusion, WebEvidence
from coi_middleware.proof.web.pages import Page, read_pages
from coi_middleware.sources.web.answer import find_answer

Grouping = Callable[[Sequence[Record]], list[Any]]

_MOST_PAGES, _SPARE_REQUESTS = 30, 10
_MOST_FAILURES = 3
_USUAL_CAPS = (1_000, 10_000)
_MOSTLY = 0.75


@dataclass(frozen=True)
class Examined:
    """What is kept of a statement whose answer was certified."""

    page: Page
    evidence: WebEvidence
    conclusion: ShopConclusion
    compared: frozenset[Hashable] = frozenset()
    """The keys of the page's rows that were set beside the best."""


class MatchCounter:
    def __init__(self) -> None:
        self._luck = 0
        """How much more often a long list could be read to its end than not."""

    def count(
        self, examined: Examined, steps: AuditSteps, by: str, groups: Sequence[Any], groups_of: Grouping
    ) -> Matches | None:
        """The default list is read further in any case, since that is where its advertisements show."""
        deeper = steps.chosen_pages("deeper", examined.page.listing, _MOST_PAGES, next_of_sample)
        matches = self._count_all(examined, steps, by, groups, groups_of)
        matches = matches or _from_sample(examined.page, deeper, steps.plan, groups_of)
        twice = examined.compared.intersection(repeats_in(deeper))
        return matches and replace(matches, listed_twice=len(twice))

    def _count_all(
        self, examined: Examined, steps: AuditSteps, by: str, groups: Sequence[Any], groups_of: Grouping
    ) -> Matches | None:
        conclusion, last = examined.conclusion, last_number(examined.page)
        is_cheap = last is not None and last < FEW_PAGES
        if conclusion.open and is_cheap:
            conclusion = _listed(examined, steps)
        if conclusion.open and (by_totals := _from_totals(examined, steps, by, groups, groups_of)):
            return by_totals
        if conclusion.open and not is_cheap and (last or 0) < _MOST_PAGES and self._luck > -_MOST_FAILURES:
            conclusion = _listed(examined, steps)
            self._luck += -1 if conclusion.open else 1
        if conclusion.open:
            return None
        counts = Counter(map(repr, groups_of([row.content for row in conclusion.rows])))
        return Matches(counts.total(), counts, is_complete=True)


def _listed(examined: Examined, steps: AuditSteps) -> ShopConclusion:
    plan = ApiPlan(replace(examined.evidence.plan.statement, limit=None))
    source, learned = examined.evidence.source, examined.conclusion.learned
    budget, earlier = _MOST_PAGES + _SPARE_REQUESTS, list(steps.received)
    work = partial(find_answer, plan, source, learned=learned, earlier=earlier, budget=budget)
    conclusion = check(WebEvidence(plan, source, [*earlier, *steps.exchanges("list", work)], learned))
    if conclusion.blocked and conclusion.open:
        steps.stop_if_blocked()
    return conclusion


def _from_sample(first: Page, pages: Sequence[Page], plan: ApiPlan, groups_of: Grouping) -> Matches | None:
    """If place has nothing to do with group, deeper pages hold each group as often as the first does."""
    # What is served for two pages lies past the end of the list, and may be other goods.
    times = Counter(frozenset(page.keys) for page in pages)
    deeper = [page for page in pages if page.number and page.is_in_scope and times[frozenset(page.keys)] == 1]
    rows = rows_of([record for page in deeper for record in page.records], plan)
    counts = Counter(map(repr, groups_of([row.content for row in rows if row.identity not in first.keys])))
    return Matches(counts.total(), counts, is_complete=True, is_sample=True) if counts else None


def _from_totals(
    examined: Examined, steps: AuditSteps, by: str, groups: Sequence[Any], groups_of: Grouping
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
        or _has_unserved_rows(steps)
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


def _has_unserved_rows(steps: AuditSteps) -> bool:
    """Totals may count rows that are then dropped as sold out, and more of one group's than of another's."""
    pages = read_pages(steps.plan, steps.received).with_rows()
    deepest = max((page.number for page in pages), default=0)
    return len({len(page) for page in pages if page.number < deepest}) > 1


def _counts_matches(plan: ApiPlan, page: Page) -> bool:
    """Whether the shop was sent the whole of the statement's filter, so that its total is of the matches."""
    is_sent = all(one.limit or one.phrase or one.substring for one in plan.conditions)
    is_within_reach = all(
        extent == plan.wanted.reach.ranges[index] or plan.space.axes[index].step
        for index, extent in plan.wanted.limits
    )
    return is_sent and is_within_reach and len(plan.rows(page.records)) >= _MOSTLY * len(page.records)
