"""From what a shop's pages show to what is certified, on which basis, and what stands in the way."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from coi_middleware.profile import Source
from coi_middleware.proof.boxes.box import Box
from coi_middleware.proof.conclusion import COMPLETE_PAGES, MARGIN, Basis, Conclusion, left_open
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.rows import Row
from coi_middleware.proof.web import wording
from coi_middleware.proof.web.declarations import contradicted_by, declared
from coi_middleware.proof.web.exchange import Exchange
from coi_middleware.proof.web.findings import Findings, examine, habits_of
from coi_middleware.proof.web.learned import Learned
from coi_middleware.proof.web.margins import Margin, filtered_as, shown_as, with_slack
from coi_middleware.proof.web.pages import read_pages
from coi_middleware.proof.web.read_lists import ReadList

_MOST_REMEMBERED = 100
"""A connection may live long. It keeps so many tested bounds of a column."""


@dataclass(frozen=True)
class WebEvidence:
    """All that the checker goes by, for one table."""

    plan: ApiPlan
    """The statement, and what the profile declares."""
    source: Source
    exchanges: Sequence[Exchange]
    learned: Learned = field(default_factory=Learned)
    """What the checker concluded of this table for earlier statements."""


@dataclass(frozen=True, kw_only=True)
class ShopConclusion(Conclusion[Box]):
    learned: Learned
    margins: Mapping[str, Margin]
    """For each column whose filters compare another value than the one shown."""
    blocked: bool
    """Whether the shop has stopped serving rows."""
    is_refuted: bool
    """Whether the pages contradict each other, so that nothing can be certified."""
    advertisements: int
    """How many rows were flagged as such."""
    unusual: Sequence[str]
    """What sets this answer apart from one by a tidy shop, in a few words each."""


def check_shop(evidence: WebEvidence) -> ShopConclusion:
    findings = findings_of(evidence)
    plan = findings.habits.pages.plan
    against = evidence_against(findings, evidence.source)
    proving = [] if against else findings.proving()
    conclusion = Conclusion(findings.rows, _open_boxes(findings, proving), plan.statement.need)
    conclusion = replace(conclusion, rows=_without_first_in_doubt(findings, conclusion))
    basis, relied_on = _basis(findings, proving, conclusion)
    return ShopConclusion(
        conclusion.rows,
        conclusion.open,
        conclusion.need,
        basis=basis,
        assumptions=[*wording.assumptions(findings, relied_on), *declared(plan, _axes_used(plan, proving))],
        obstacles=against or wording.obstacles(findings, conclusion),
        learned=_learned(findings, evidence.learned),
        margins={plan.axes[index].name: margin for index, margin in findings.margins.items()},
        blocked=bool(evidence.exchanges) and findings.habits.empties.is_blocked,
        is_refuted=findings.has_changed or findings.is_withholding,
        advertisements=sum(len(reply.sponsored) for _, reply in evidence.exchanges),
        unusual=wording.unusual(findings, relied_on),
    )


def findings_of(evidence: WebEvidence) -> Findings:
    """Where the pages contradict a declaration, they are read again without it."""
    plan, doubted = evidence.plan, set(evidence.learned.doubted)
    while True:
        if not doubted <= plan.doubted:
            plan = ApiPlan(plan.statement, plan.doubted | doubted)
        pages = read_pages(plan, evidence.exchanges)
        doubted = {name for page in pages.all for name in contradicted_by(page, plan)}
        if not doubted:
            findings = examine(habits_of(pages, evidence.learned), evidence.learned)
            doubted = findings.incomplete_values
            if not doubted:
                return findings


def evidence_against(findings: Findings, source: Source) -> list[str]:
    """What rules out any certificate."""
    if findings.has_changed:
        return [wording.CHANGED]
    if source.withhold_past:
        return [wording.SAID_TO_WITHHOLD]
    if findings.is_withholding:
        return [wording.WITHHOLDS]
    return []


def unlisted(findings: Findings, listed: Iterable[Box]) -> list[Box]:
    """What none of the boxes covers, by the values that the filters compare."""
    wanted, margins = findings.habits.pages.plan.wanted, findings.margins
    if wanted.is_empty:
        return []
    return left_open([filtered_as(wanted, margins)], (with_slack(box, margins, -1) for box in listed))


def _open_boxes(findings: Findings, proving: Sequence[ReadList]) -> list[Box]:
    """Where a row could lie that is not among the rows found, by the values that it would show."""
    plan = findings.habits.pages.plan
    boxes = [
        shown_as(box, findings.margins, plan.wanted)
        for box in unlisted(findings, findings.closed_by(proving))
    ]
    boxes += [plan.space.around(row.values) for row in (*findings.unsure_rows, *findings.doubtful_rows)]
    return [box for box in boxes if not box.is_empty]


def _without_first_in_doubt(findings: Findings, conclusion: Conclusion[Box]) -> list[Row]:
    """A row that may be an advertisement is never certified. Past the frontier it is still the best guess."""
    first = findings.doubtful.intersection(row.identity for row in conclusion.rows[: conclusion.certified])
    return [row for row in findings.rows if row.identity not in first]


def _basis(
    findings: Findings, proving: list[ReadList], conclusion: Conclusion[Box]
) -> tuple[Basis | None, list[ReadList]]:
    """What the conclusion rests on, and which lists. Those that need no margin may be enough."""
    if not proving:
        return None, []
    plain = [read for read in proving if findings.margins.keys().isdisjoint(dict(read.listing.box.limits))]
    if plain == proving:
        return COMPLETE_PAGES, plain
    without_margins = replace(conclusion, open=_open_boxes(findings, plain))
    if without_margins.exact or without_margins.frontier == conclusion.frontier:
        return COMPLETE_PAGES, plain
    return MARGIN, proving


def _axes_used(plan: ApiPlan, proving: Sequence[ReadList]) -> set[int]:
    """Those that the statement filters or sorts by, and those that a list narrows."""
    boxes = [plan.wanted, *(read.listing.box for read in proving)]
    narrowed = {index for box in boxes for index, _ in box.limits}
    return narrowed | {index for key in plan.space.keys for index in key.axes}


def _learned(findings: Findings, before: Learned) -> Learned:
    habits, tests = findings.habits, findings.tests
    plan = habits.pages.plan
    if findings.has_changed:  # A row that moved between two pages looks like a gap.
        return before
    return Learned(
        page_length=habits.lengths.sure,
        drops_rows=habits.lengths.drops_rows,
        skips_replies=habits.empties.skips_replies,
        uninvited=habits.strays.most_uninvited,
        gaps={**before.gaps, **{plan.axes[index].name: gap for index, gap in findings.gaps.items()}},
        working=tests.working,
        inclusive=tests.inclusive,
        tested=_with_values(before.tested, tests.looked_across, plan),
        placed=_with_values(before.placed, tests.placed, plan),
        doubted=before.doubted | plan.doubted,
    )


def _with_values(
    by_name: Mapping[str, frozenset[str]], new: Mapping[int, Any], plan: ApiPlan
) -> dict[str, frozenset[str]]:
    found = dict(by_name)
    for index, value in new.items():
        name = plan.axes[index].name
        if len(found.get(name, ())) < _MOST_REMEMBERED:
            found[name] = found.get(name, frozenset()) | {repr(value)}
    return found
