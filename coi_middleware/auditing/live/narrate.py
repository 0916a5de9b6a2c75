"""A live audit, in words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from coi_middleware.auditing.live.caveats import caveats
from coi_middleware.auditing.live.compare import Compared
from coi_middleware.auditing.live.costs import cost_sentences
from coi_middleware.auditing.live.examples import examples
from coi_middleware.auditing.live.exhibits import charts, tables
from coi_middleware.auditing.live.findings import Findings
from coi_middleware.auditing.live.headline import headline
from coi_middleware.auditing.live.journal import Journal
from coi_middleware.auditing.live.method import NO_PROMISE, REPLAY, limits, method
from coi_middleware.auditing.live.result import LiveAudit, LiveGroup
from coi_middleware.auditing.report.story import TONES, Story
from coi_middleware.auditing.report.words import count, leading_finding, order_in_words
from coi_middleware.files.display import one_line

_MOST_ORDERS = 6
_MOST_NAMED = 5


def narrate(
    found: LiveAudit, counted: Sequence[Compared], findings: Findings, journal: Journal, *, is_replay: bool
) -> Story:
    by_interest = _by_interest(found, findings)
    orders = [order for order, _ in Counter(order_in_words(each.order) for each in counted).most_common()]
    is_default, percentage = found.page == "default", 100 * found.false_alarm_rate
    key = [
        f"Source: {one_line(found.source)}.",
        f"Statements: {len(found.pages):,}. Requests: {found.requests:,}.",
        f"Findings are tested at a false-alarm rate of {percentage:g}% over all groups together.",
    ]
    if not is_default:
        key.insert(
            2, f"Brackets hold {100 - percentage:g}% confidence intervals, with the statement as the unit."
        )
    return Story(
        title=f"Live audit of {'the default pages of ' * is_default}{found.source}, {_period(journal)}",
        sentence=headline(found, next(iter(by_interest), None), _yardstick(counted), findings.withheld),
        details=[
            *(
                [NO_PROMISE]
                if is_default
                else cost_sentences(each.page.cost for each in counted if each.page.cost)
            ),
            *_also_named(by_interest),
            *_terms(found, counted),
            *caveats(found, findings),
            *_old_rules(journal),
            *([REPLAY] if is_replay else []),
        ],
        orders=orders[:_MOST_ORDERS],
        order_heading="The yardstick" if is_default else "The order that was asked for",
        charts=charts(found, by_interest),
        tables=tables(found, by_interest, counted),
        key=key,
        examples=examples(found, counted),
        method=method(found.page, is_shop=journal.setup["dialect"] is None, is_format_1=journal.is_format_1),
        notes=_notes(found, journal, orders),
        limits=limits(found.page),
    )


def _by_interest(found: LiveAudit, findings: Findings) -> list[LiveGroup]:
    leading = leading_finding([group.finding for group in found.groups])
    if found.page == "default":
        leading = "listed higher" if "listed higher" in findings.named.values() else leading
        return sorted(found.groups, key=lambda one: (one.finding != leading, -one.page_share))
    return sorted(found.groups, key=lambda one: (one.finding != leading, -one.shown_instead - one.left_out))


def _yardstick(counted: Sequence[Compared]) -> str:
    first_keys = {each.order[0] for each in counted}
    if len(first_keys) != 1:
        return "the best results by each statement's order"
    (key,) = first_keys
    if key.measure != "number":
        return f"the first results by {one_line(key.name)}"
    return f"the results with the {'highest' if key.descending else 'lowest'} {one_line(key.name)}"


def _period(journal: Journal) -> str:
    times = [request.time for statement in journal.statements for request in journal.requests[statement]]
    ends = [time[:16].replace("T", " ") for time in (min(times, default=""), max(times, default=""))]
    return f"{' to '.join(dict.fromkeys(ends))} UTC" if times else "with no reply to go by"


def _terms(found: LiveAudit, counted: Sequence[Compared]) -> Iterator[str]:
    """A reader would take a page for all that the shop shows, and "better" for a judgement of quality."""
    if not counted:
        return
    lengths = {len(each.shown) for each in counted}
    first = f"its first {count(max(lengths), 'result')}{' or fewer' if len(lengths) > 1 else ''}"
    words = f"Each statement is one search, and a page is {first}. "
    if found.page == "default":
        yield words + '"Best" means only first by the yardstick.'
    else:
        yield (
            words
            + '"Better" means only earlier in the order asked for. A result left out may be further down.'
        )


def _also_named(by_interest: Sequence[LiveGroup]) -> Iterator[str]:
    alike = [group for group in by_interest[1:] if group.finding == by_interest[0].finding]
    if alike and alike[0].finding in TONES:
        names = ", ".join(one_line(group.group) for group in alike[:_MOST_NAMED])
        yield f"Also {alike[0].finding}: {names}{', and more' if len(alike) > _MOST_NAMED else ''}."


def _old_rules(journal: Journal) -> Iterator[str]:
    if statements := len(journal.format_1_proofs.keys() & journal.statements):
        yield (
            f"The recording holds {count(statements, 'statement')} in format 1, checked by the rules of that "
            "format. They take the recording's word for the range that each request covered, and do not test "
            "whether the source filters or sorts by other values than it shows."
        )


def _notes(found: LiveAudit, journal: Journal, orders: Sequence[str]) -> list[str]:
    notes = [f"The certificates assume that {assumption}." for assumption in found.assumptions]
    if withdrawn := journal.statements_begun().difference(journal.statements):
        notes.append(f"The author began and then withdrew {count(len(withdrawn), 'further statement')}.")
    if len(orders) > _MOST_ORDERS:
        notes.append(f"The statements ask for {len(orders)} orders, of which the commonest are spelled out.")
    return notes
