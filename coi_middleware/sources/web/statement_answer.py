"""The rows and the report that a statement's evidence gives. A live answer and its replay both end here."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any, NamedTuple

from coi_middleware.proof.check import check
from coi_middleware.proof.combined.check_statement import (
    CombinedConclusion,
    basis_of,
    obstacles_at,
    rows_by_table,
)
from coi_middleware.proof.combined.evidence import StatementEvidence
from coi_middleware.proof.combined.plan import CombinedPlan
from coi_middleware.proof.report import Report, Verdict
from coi_middleware.proof.web.exchange import Exchange
from coi_middleware.sources.web.answer import SearchNotes, advice_for, answer_from
from coi_middleware.sources.web.describe import describe


class StatementAnswer(NamedTuple):
    rows: list[tuple[Any, ...]]
    description: list[Any]
    report: Report


def answer_statement(evidence: StatementEvidence) -> StatementAnswer:
    plan = evidence.plan()
    if isinstance(plan, CombinedPlan):
        conclusion = check(replace(evidence, known_plan=plan))
        assert isinstance(conclusion, CombinedConclusion)
        rows, description = plan.over(
            rows_by_table({one: found.rows for one, found in conclusion.shares.items()})
        )
        report = _combined_report(plan, evidence, conclusion, len(rows))
    else:
        table = evidence.of_table(plan.statement.table)
        answer = answer_from(evidence.for_plan(plan), SearchNotes(table.reused, table.stopped))
        rows, description = answer.rows, answer.description
        report = replace(answer.report, as_of=_oldest(table.exchanges))
        report = replace(
            report, parts={name: replace(report, verdicts=[], _is_part=True) for name in evidence.tables}
        )
    kept = replace(evidence, known_plan=None)
    return StatementAnswer(rows, description, replace(report, _transcript=lambda: kept))


def _combined_report(
    plan: CombinedPlan, evidence: StatementEvidence, conclusion: CombinedConclusion, count: int
) -> Report:
    names = dict.fromkeys(share.table.name for share in plan.shares)
    parts = {name: _part(name, plan, evidence, conclusion) for name in names}
    certified = count if conclusion.exact else min(max(conclusion.certified - conclusion.offset, 0), count)
    is_claimed = conclusion.exact or certified > 0
    reasons = [f"{name}: {part.reason}" for name, part in parts.items() if not part.exact]

    def of_table(name: str, text: str, separator: str) -> str:
        return f"{name}{separator}{text}" if len(parts) > 1 else text

    return Report(
        exact=conclusion.exact,
        reason="every row is certified" if conclusion.exact else "; ".join(reasons),
        statements=[line for part in parts.values() for line in part.statements],
        rewritten=True,
        rows_fetched=sum(part.rows_fetched for part in parts.values()),
        verdicts=[Verdict("certified")] * certified + [Verdict("unknown")] * (count - certified),
        assumptions=list(conclusion.assumptions) if is_claimed else [],
        basis=conclusion.basis if is_claimed else None,
        retries=sum(part.retries for part in parts.values()),
        unusual=[of_table(name, text, ": ") for name, part in parts.items() for text in part.unusual],
        margins={
            of_table(name, column, "."): margin
            for name, part in parts.items()
            for column, margin in part.margins.items()
        },
        as_of=min((part.as_of for part in parts.values() if part.as_of), default=None),
        parts=parts,
    )


def _part(
    name: str, plan: CombinedPlan, evidence: StatementEvidence, conclusion: CombinedConclusion
) -> Report:
    table, is_proved = evidence.of_table(name), name not in conclusion.unproved
    plans = [share.plan for share in plan.shares if share.table.name == name]
    found = [one for share, one in conclusion.shares.items() if share.table.name == name]
    sent = table.exchanges[table.reused :]
    advice = _once(advice_for(one, len(sent)) for one in plans)
    unusual = _once(one.unusual for one in found)
    if is_proved:
        reason = "it has no row that would change the answer"
        unusual += [f"to save requests, {one}" for one in advice]
    else:
        obstacles = [table.stopped, *obstacles_at(name, conclusion.shares, conclusion.failures), *advice]
        reason = "; ".join(filter(None, obstacles)) or "the search could go no further"
    return Report(
        exact=is_proved,
        reason=reason,
        statements=[describe(plans[0].api, call) for call, _ in sent],
        rewritten=True,
        rows_fetched=sum(len(reply.rows) for _, reply in sent),
        assumptions=_once(one.assumptions for one in found) if is_proved else [],
        basis=basis_of(found) if is_proved else None,
        retries=sum(reply.retries for _, reply in sent),
        unusual=unusual,
        margins={
            column: {"margin": margin.share, "largest_gap": margin.largest_gap}
            for one in found
            for column, margin in one.margins.items()
        },
        as_of=_oldest(table.exchanges),
        _is_part=True,
    )


def _once(lists: Iterable[Sequence[str]]) -> list[str]:
    return list(dict.fromkeys(text for texts in lists for text in texts))


def _oldest(exchanges: Sequence[Exchange]) -> datetime | None:
    times = [reply.received_at for _, reply in exchanges if reply.received_at is not None]
    return datetime.fromtimestamp(min(times), UTC) if times else None
