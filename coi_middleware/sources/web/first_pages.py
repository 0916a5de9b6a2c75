"""A statement's answer as the shops themselves would give it, from one page of each."""

from __future__ import annotations

from coi_middleware.profile import Source
from coi_middleware.proof.combined.check_statement import rows_by_table
from coi_middleware.proof.combined.plan import CombinedPlan
from coi_middleware.proof.combined.shares import Share
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.report import Report
from coi_middleware.search.loop import Calls
from coi_middleware.search.shops.side_by_side import Traffic, side_by_side
from coi_middleware.sources.web.answer import ApiAnswer, plain_answer
from coi_middleware.sources.web.statement_answer import StatementAnswer


def own_page(plan: ApiPlan, table: str, source: Source) -> Traffic[StatementAnswer]:
    answer = (yield from side_by_side({table: plain_answer(plan, source)}))[table]
    return StatementAnswer(answer.rows, answer.description, answer.report)


def over_first_pages(plan: CombinedPlan, source: Source) -> Traffic[StatementAnswer]:
    """The statement, run over the page that each of its branches would be shown."""
    answers: dict[Share, ApiAnswer] = {}

    def in_turn(table: str) -> Calls[None]:
        for share in plan.shares:
            if share.table.name == table:
                answers[share] = yield from plain_answer(share.plan, source)

    yield from side_by_side({share.table.name: in_turn(share.table.name) for share in plan.shares})
    rows, description = plan.over(rows_by_table({share: answers[share].found for share in plan.shares}))
    sent = [line for share in plan.shares for line in answers[share].report.statements]
    return StatementAnswer(
        rows, description, Report(False, "it was run over the APIs' own first pages", sent)
    )
