"""One pass over an audit's statements."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from coi_middleware.auditing.live.compare import Compared, compare
from coi_middleware.auditing.live.evidence import Auditee, NotEvidence
from coi_middleware.auditing.live.format_1.proofs import evidence_of
from coi_middleware.auditing.live.recorder import Recorder, Stopped
from coi_middleware.auditing.live.result import PageAudit
from coi_middleware.auditing.live.statements import Asked
from coi_middleware.profile import as_profile


def audit_pages(auditee: Auditee, recorder: Recorder, statements: Sequence[Asked]) -> list[Compared]:
    journal, compared = recorder.journal, []
    for asked in statements:
        text = asked.statement
        try:
            if text in journal.format_1_proofs:
                one = _audit_page(auditee, recorder, asked)
            else:
                one = recorder.record(text, partial(_audit_page, auditee, recorder, asked))
        except Stopped:
            one = Compared(PageAudit(text, "not reached", 0))
        requests = len(journal.requests[text]) + journal.abandoned[text]
        compared.append(replace(one, page=replace(one.page, requests=requests)))
    return compared


def _audit_page(auditee: Auditee, recorder: Recorder, asked: Asked) -> Compared:
    journal, text = recorder.journal, asked.statement
    try:
        if text not in journal.format_1_proofs:
            return compare(asked, auditee.examine(asked, recorder), 0)
        replies = [one.reply for one in journal.requests[text]]
        profile, is_api = as_profile(journal.setup["profile"]), journal.setup["dialect"] is None
        return compare(
            asked, evidence_of(asked, journal.format_1_proofs[text], replies, profile, is_api=is_api), 0
        )
    except NotEvidence as reason:
        return Compared(PageAudit(text, "not counted", 0, reason=str(reason)))
