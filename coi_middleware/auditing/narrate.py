"""An audit of recorded lists, in words."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from coi_middleware.auditing.audited_values import AuditedValues
from coi_middleware.auditing.report.links import Linked, web_address
from coi_middleware.auditing.report.story import MOST_BARS, TONES, Bar, Chart, Example, ReportTable, Story
from coi_middleware.auditing.report.words import (
    KeyInWords,
    Measure,
    count,
    estimate,
    group_in_words,
    interval_of,
    leading_finding,
    order_in_words,
    percent,
)
from coi_middleware.auditing.result import Audit, GroupAudit
from coi_middleware.files.display import one_line
from coi_middleware.files.typed import NUMERIC

_MOST_NAMED = 5
_LIMITS = (
    "This shows an association between group and position, and not its cause or anyone's motive.",
    "The source may rank by something reasonable that this order leaves out, such as relevance. "
    "Unless it was asked for this order, it has broken no promise.",
    "Only the recorded results were compared. A better result that the source left out was not seen.",
    "The intervals take the lists to be independent, and speak only for searches like these.",
    "The tests are cautious, so the lack of a finding does not show that a source is fair.",
)


def narrate(found: Audit, used: AuditedValues, worst: Sequence[tuple[int, int]]) -> Story:
    """`worst` holds the file's rows for each example: the one listed first, and the better one."""
    keys = [
        KeyInWords(key.term.text, _measure(used.types[name]), key.descending, key.nulls)
        for name, key in used.keys.items()
    ]
    order = order_in_words(keys)
    leading = leading_finding([group.finding for group in found.groups])
    by_interest = sorted(found.groups, key=lambda group: (group.finding != leading, _interest(group)))
    confidence = f"{100 * (1 - found.false_alarm_rate):g}%"
    # A published page should not show the folders of its author's machine.
    path, file = used.gathered.name, Path(used.gathered.name).name
    return Story(
        title=f"Audit of {count(found.lists, 'recorded result list')} in {file}",
        sentence=_sentence(found, by_interest[0], order),
        details=_details(by_interest),
        orders=[order],
        charts=_charts(by_interest, found.by, confidence),
        tables=_tables(found),
        key=[
            f"Rows: {found.rows:,}. Lists: {found.lists:,}. "
            f"Rows listed ahead of a better one by {one_line(found.order_by)}: {found.misranked_rows:,}.",
            "A comparison is between one of a group's results and another group's in the same list.",
            f"Brackets hold {confidence} confidence intervals, with the list as the unit.",
            f"Findings are tested at a false-alarm rate of {100 * found.false_alarm_rate:g}% "
            "over all groups together.",
        ],
        examples=_examples(used, worst),
        method=[
            f"The file holds {count(found.rows, 'result')} in {count(found.lists, 'list')}. They were put in "
            f"groups by {found.by}, and each list was compared with the order {found.order_by}.",
            "Each result was compared with every result of another group in its list. Two results that tie "
            "under the order were not compared, so how a source breaks ties is never held against it.",
            "There is a finding against a group only if two tests agree. Its results must stand above where "
            "the order puts them, and they must pass better results more often than worse results pass them. "
            "A finding that a group is pushed down is the mirror of that.",
        ],
        notes=[note.replace(path, file) for note in used.notes],
        limits=_LIMITS,
    )


def _measure(kind: str) -> Measure:
    if kind.startswith(("DATE", "TIME")):
        return "time"
    if kind == "BOOLEAN":
        return "truth"
    return "number" if NUMERIC.fullmatch(kind) or kind == "INTERVAL" else "text"


def _interest(group: GroupAudit) -> tuple[int, float]:
    if group.finding == "listed higher":
        return 0, -group.listed_ahead
    if group.finding == "listed lower":
        return 1, -group.listed_behind
    return 2, -group.rows


def _of(part: int, whole: int, rival: str) -> str:
    return f"{part:,} of {count(whole, 'comparison')} with a {rival} result ({percent(part / whole)})"


def _sentence(found: Audit, first: GroupAudit, order: str) -> str:
    results = f"Results {group_in_words(found.by, first.group)}"
    lists, by = count(found.lists, "list"), one_line(found.by)
    if first.finding == "listed higher":
        share = _of(first.listed_ahead, first.worse_pairs, "better")
        return f"{results} were listed first in {share}, where {order}."
    if first.finding == "listed lower":
        share = _of(first.listed_behind, first.better_pairs, "worse")
        return f"{results} were listed second in {share}, where {order}."
    if not found.misranked_rows:
        return f"No result was listed ahead of a better one in {lists}, where {order}."
    misranked = f"In {lists}, {found.misranked_rows:,} of {found.rows:,} results came ahead of a better one"
    if len(found.groups) == 1:
        return f"{misranked}, where {order}, but all have the same {by}, so no groups can be compared."
    if all(group.finding == "too few lists" for group in found.groups):
        return f"{misranked}, where {order}, but that is too few lists to say whether any {by} is favoured."
    return f"{misranked}, where {order}, but that does not show that any {by} is favoured."


def _details(by_interest: Sequence[GroupAudit]) -> list[str]:
    first, details = by_interest[0], []
    if first.finding == "listed higher" and first.better_pairs:
        share = _of(first.listed_behind, first.better_pairs, "worse")
        details.append(f"They were listed second in {share}.")
    alike = [group for group in by_interest[1:] if group.finding == first.finding and group.finding in TONES]
    if alike:
        names = ", ".join(one_line(group.group) for group in alike[:_MOST_NAMED])
        more = f" and {len(alike) - _MOST_NAMED:,} more" if len(alike) > _MOST_NAMED else ""
        details.append(f"Also {first.finding}: {names}{more}.")
    return details


def _ahead(group: GroupAudit) -> str:
    return estimate(group.ahead_rate, interval_of(group.ahead_rate_low, group.ahead_rate_high), ".1%")


def _behind(group: GroupAudit) -> str:
    return estimate(group.behind_rate, interval_of(group.behind_rate_low, group.behind_rate_high), ".1%")


def _moved(group: GroupAudit) -> str:
    interval = interval_of(group.mean_displacement_low, group.mean_displacement_high)
    return estimate(group.mean_displacement, interval, "+.2f")


def _charts(by_interest: Sequence[GroupAudit], by: str, confidence: str) -> list[Chart]:
    ahead, moved = [], []
    for group in by_interest[:MOST_BARS]:
        label, tone = one_line(group.group), TONES.get(group.finding, "plain")
        if group.ahead_rate is not None:
            interval = interval_of(group.ahead_rate_low, group.ahead_rate_high)
            ahead.append(Bar(label, group.ahead_rate, interval, _ahead(group), tone))
        interval = interval_of(group.mean_displacement_low, group.mean_displacement_high)
        moved.append(Bar(label, group.mean_displacement, interval, _moved(group), tone))
    key = f"Each line is a {confidence} confidence interval. Colour marks a finding."
    if len(by_interest) > MOST_BARS:
        key += f" Of {len(by_interest):,} groups, those with findings and the largest are shown."
    return [
        Chart(
            f"How often a worse result came first, by {by}",
            f"In a list that follows the order, this never happens. {key}",
            ahead,
            is_share=True,
        ),
        Chart(
            f"How many places results were moved up, by {by}",
            f"The mean for a result, against the place that the order gives it. {key}",
            moved,
            is_share=False,
        ),
    ]


def _tables(found: Audit) -> list[ReportTable]:
    groups = found.groups
    return [
        ReportTable(
            "The finding for each group",
            [found.by, "results", "lists", "mean places moved up", "finding"],
            [[each.group, each.rows, each.lists, _moved(each), each.finding] for each in groups],
        ),
        ReportTable(
            "When the group's result was the worse of two",
            [found.by, "comparisons", "listed first anyway", "share"],
            [[each.group, each.worse_pairs, each.listed_ahead, _ahead(each)] for each in groups],
        ),
        ReportTable(
            "When the group's result was the better of two",
            [found.by, "comparisons", "listed second anyway", "share"],
            [[each.group, each.better_pairs, each.listed_behind, _behind(each)] for each in groups],
        ),
    ]


def _cell(row: dict[str, str | None], name: str) -> Linked | str:
    text = row[name] or ""
    return Linked(text, web_address(row.get("link"))) if name == "title" else text


def _examples(used: AuditedValues, worst: Sequence[tuple[int, int]]) -> list[Example]:
    rows = used.as_written([row for pair in worst for row in pair])
    names = {"title": "name"} | {
        name: term.text for name, term in used.terms.items() if name not in used.lists
    }
    examples = []
    for first, better in zip(rows[::2], rows[1::2], strict=True):
        title = ", ".join(f"{term.text}: {first[name]}" for name, term in used.lists.items())
        fields = [(names[name], _cell(first, name), _cell(better, name)) for name in names if name in first]
        examples.append(
            Example(title, "Listed first", "Better, but listed after it", list(dict.fromkeys(fields)))
        )
    return examples
