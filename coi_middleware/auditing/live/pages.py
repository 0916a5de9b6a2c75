"""One pass over an audit's statements."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from heapq import nlargest

from coi_middleware.auditing.live.compare import Compared, compare
from coi_middleware.auditing.live.evidence import Auditee, NotEvidence
from coi_middleware.auditing.live.format_1.proofs import evidence_of
from coi_middleware.auditing.live.groups import find_suspect, groups_in
from coi_middleware.auditing.live.journal import Journal, counting_of, second_look_at, statement_of
from coi_middleware.auditing.live.recorder import Recorder, Stopped
from coi_middleware.auditing.live.result import PageAudit
from coi_middleware.auditing.live.statements import Asked, Question
from coi_middleware.profile import as_profile

_MOST_COUNTED = 8
_MOST_FAILURES = 3


def audit_pages(
    auditee: Auditee, recorder: Recorder, statements: Sequence[Asked], question: Question
) -> list[Compared]:
    journal, listed = recorder.journal, {asked.statement: asked for asked in statements}
    pages: dict[str, Compared] = {}
    # A statement leans on what those before it showed of the source. So those that are done come first, in
    # the order in which they were done, even if they have since been withdrawn.
    for name in dict.fromkeys([*journal.audits_done(), *listed]):
        text = statement_of(name)
        pages[text] = _audit_page(
            auditee, recorder, listed.get(text) or auditee.prepare(text, question), name
        )
    for text, asked in listed.items():
        name = second_look_at(text)
        is_doubted = _in_hindsight(auditee, asked, pages[text]) is not pages[text]
        if is_doubted and recorder.is_live and name not in journal.endings:
            pages[text] = _audit_page(auditee, recorder, asked, name)
    compared = [_in_hindsight(auditee, asked, pages[text]) for text, asked in listed.items()]
    compared = _with_usual_additions(compared)
    if not question.is_sorted and recorder.stopped is None:
        compared = _with_matches(auditee, recorder, statements, compared)
    return [
        replace(each, page=replace(each.page, requests=journal.requests_for(each.page.statement)))
        for each in compared
    ]


def _audit_page(auditee: Auditee, recorder: Recorder, asked: Asked, name: str) -> Compared:
    if asked.statement in recorder.journal.format_1_proofs:
        return _from_format_1(recorder.journal, asked)

    def work() -> Compared:
        try:
            return compare(asked, auditee.examine(asked, recorder))
        except NotEvidence as reason:
            return _not_counted(asked, reason)

    try:
        return recorder.record(name, work)
    except Stopped:
        return Compared(PageAudit(asked.statement, "not reached", 0))


def _from_format_1(journal: Journal, asked: Asked) -> Compared:
    proof = journal.format_1_proofs[asked.statement]
    replies = [one.reply for one in journal.requests[asked.statement]]
    profile, is_api = as_profile(journal.setup["profile"]), journal.setup["dialect"] is None
    try:
        return compare(asked, evidence_of(asked, proof, replies, profile, is_api=is_api))
    except NotEvidence as reason:
        return _not_counted(asked, reason)


def _not_counted(asked: Asked, reason: NotEvidence) -> Compared:
    return Compared(PageAudit(asked.statement, "not counted", 0, reason=str(reason), cause=reason.cause))


def _in_hindsight(auditee: Auditee, asked: Asked, compared: Compared) -> Compared:
    """A faulty page stays faulty, whatever other rows the answer may have missed."""
    if compared.page.outcome in ("as asked", "default page") and (doubt := auditee.later_doubt(asked)):
        return _not_counted(asked, doubt)
    return compared


def _with_usual_additions(compared: Sequence[Compared]) -> list[Compared]:
    """Any page may have as many advertisements as two pages showed. One alone may only have changed."""
    usual = min(nlargest(2, (each.added for each in compared)), default=0)
    return [replace(each, added=max(each.added, usual)) for each in compared]


def _with_matches(
    auditee: Auditee, recorder: Recorder, statements: Sequence[Asked], compared: Sequence[Compared]
) -> list[Compared]:
    """Counting may take a request for each group, so it waits until it is known which groups matter."""
    counted = [each for each in compared if each.page.is_counted]
    labels = groups_in(counted)
    rows = Counter(row.group for each in counted for row in (*each.shown, *each.best))
    suspect = find_suspect(recorder.journal.setup.get("suspect"), labels)
    names = dict.fromkeys([*(name for name, _ in rows.most_common(_MOST_COUNTED)), *filter(None, [suspect])])
    groups = [labels[name] for name in sorted(names)]
    found, luck = [], 0
    for asked, each in zip(statements, compared, strict=True):
        matches = None
        # Where counting keeps failing, it only costs requests.
        if each.page.is_counted and luck > -_MOST_FAILURES:
            with suppress(Stopped):
                work = partial(auditee.count_matches, asked, groups, recorder)
                matches = recorder.record(counting_of(asked.statement, groups), work)
            luck += 1 if matches else -1
        found.append(replace(each, matches=matches))
    return found
