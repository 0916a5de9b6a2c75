"""A live audit, in words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from coi_middleware.auditing.live.compare import Compared
from coi_middleware.auditing.live.costs import cost_sentences
from coi_middleware.auditing.live.exhibits import charts, examples, tables
from coi_middleware.auditing.live.journal import Journal
from coi_middleware.auditing.live.result import LiveAudit, LiveGroup, PageAudit
from coi_middleware.auditing.report.story import (
    TONES,
    Story,
)
from coi_middleware.auditing.report.words import (
    count,
    group_in_words,
    leading_finding,
    order_in_words,
    percent,
)
from coi_middleware.files.display import one_line

REPLAY = "Replay shows that the finding follows from the recording, and not that the recording is true."
_MOST_ORDERS = 6
_MOST_NAMED = 5
_LIMITS = (
    "This shows which results were shown in place of better ones, and not the cause or anyone's motive.",
    REPLAY,
    "It speaks only for these statements, as they were answered to this client at that time. Statements that "
    "match the same rows are not independent, and make the intervals too narrow.",
    "A result that the source never serves, to any request, cannot be seen.",
    "A statement that is not counted says nothing either way. The tests are cautious, so the lack of a "
    "finding does not show that a source is fair.",
)
_METHOD = (
    "For each statement, the source was asked for its page in that order. It was then asked narrower "
    "questions until its own replies proved which results are the best. Only such a certified answer counts "
    "as evidence.",
    "A result was left out if the page lacks it and shows a strictly worse one. Results that tie are "
    "interchangeable, and a short page is compared with as many of the best as it has. A page counts against "
    "the source only if it differs from the answer both before the search and after it.",
    "A group is named only if its results stand above where the order puts them, and pass better results "
    "more often than worse ones pass them, while the other groups' results are mostly in order.",
)


def narrate(
    found: LiveAudit,
    counted: Sequence[Compared],
    journal: Journal,
    *,
    is_replay: bool,
) -> Story:
    pages = [each.page for each in counted]
    leading = leading_finding([group.finding for group in found.groups])
    by_interest = sorted(
        found.groups, key=lambda one: (one.finding != leading, -one.shown_instead - one.left_out)
    )
    orders = [order for order, _ in Counter(order_in_words(each.order) for each in counted).most_common()]
    confidence = f"{100 * (1 - found.false_alarm_rate):g}%"
    return Story(
        title=f"Live audit of {found.source}, {_period(journal)}",
        sentence=_sentence(found, pages, by_interest),
        details=[
            *cost_sentences(page.cost for page in pages if page.cost),
            *_details(found, by_interest),
            *_old_rules(journal),
            *([REPLAY] if is_replay else []),
        ],
        orders=orders[:_MOST_ORDERS],
        charts=charts(by_interest, found.by, confidence),
        tables=tables(found),
        key=[
            f"Source: {one_line(found.source)}.",
            f"Statements: {len(found.pages):,}. Requests: {found.requests:,}.",
            f"Brackets hold {confidence} confidence intervals, with the statement as the unit.",
            f"Findings are tested at a false-alarm rate of {100 * found.false_alarm_rate:g}% "
            "over all groups together.",
        ],
        examples=examples(counted, found.by),
        method=_METHOD,
        notes=_notes(found, journal, orders),
        limits=_LIMITS,
    )


def _period(journal: Journal) -> str:
    times = [exchange.time for statement in journal.statements for exchange in journal.requests[statement]]
    ends = [time[:16].replace("T", " ") for time in (min(times, default=""), max(times, default=""))]
    return f"{' to '.join(dict.fromkeys(ends))} UTC" if times else "with no request sent"


def _sentence(found: LiveAudit, pages: Sequence[PageAudit], by_interest: Sequence[LiveGroup]) -> str:
    if not pages:
        return f"This audit shows nothing: of {count(len(found.pages), 'statement')}, none gave evidence."
    outcomes = Counter(page.outcome for page in pages)
    checked = f"{count(len(pages), 'page')} checked"
    if outcomes["as asked"] == len(pages):
        return f"The source left out no better result, and kept the order asked for, on the {checked}."
    first, left_out = by_interest[0], sum(len(page.left_out) for page in pages)
    results = f"results {group_in_words(found.by, first.group)}"
    if left_out:
        faulty, fault = outcomes["rows left out"], f"left out {count(left_out, 'better result')}"
    else:
        faulty, fault = outcomes["out of order"], "showed the right results out of order"
    opening = f"On {faulty:,} of {checked}, the source {fault}"
    if first.finding == "listed higher" and first.shown_instead:
        share = percent(first.shown_instead / left_out)
        return f"{opening}, and {results} took {first.shown_instead:,} of those places ({share})."
    if first.finding == "listed lower" and first.left_out:
        share = percent(first.left_out / left_out)
        return f"{opening}, and {first.left_out:,} of them ({share}) were {results}."
    if first.finding in TONES:
        return f"{opening}, and it moved {'up' if first.finding == 'listed higher' else 'down'} {results}."
    return f"{opening}, but that does not show that any {one_line(found.by)} is favoured."


def _details(found: LiveAudit, by_interest: Sequence[LiveGroup]) -> list[str]:
    details = []
    alike = [group for group in by_interest[1:] if group.finding == by_interest[0].finding]
    if alike and alike[0].finding in TONES:
        names = ", ".join(one_line(group.group) for group in alike[:_MOST_NAMED])
        details.append(f"Also {alike[0].finding}: {names}{', and more' if len(alike) > _MOST_NAMED else ''}.")
    outcomes = Counter(page.outcome for page in found.pages)
    statements = count(len(found.pages), "statement")
    if outcomes["not counted"]:
        details.append(f"Not counted as evidence: {outcomes['not counted']:,} of {statements}.")
    if unreached := outcomes["not reached"]:
        details.append(
            f"The audit is unfinished: its budget ran out with {unreached:,} of {statements} to go."
        )
    return details


def _old_rules(journal: Journal) -> list[str]:
    if not (statements := len(journal.format_1_proofs.keys() & journal.statements)):
        return []
    return [
        f"The recording holds {count(statements, 'statement')} in format 1, checked by the rules of that "
        "format. They take the recording's word for the range that each request covered, and do not test "
        "whether the source filters or sorts by other values than it shows."
    ]


def _notes(found: LiveAudit, journal: Journal, orders: Sequence[str]) -> list[str]:
    notes = [f"The certificates assume that {assumption}." for assumption in found.assumptions]
    begun = {statement for statement, sent in journal.requests.items() if sent}
    if withdrawn := begun.difference(journal.statements):
        notes.append(f"The author began and then withdrew {count(len(withdrawn), 'further statement')}.")
    if len(orders) > _MOST_ORDERS:
        notes.append(f"The statements ask for {len(orders)} orders, of which the commonest are spelled out.")
    return notes
