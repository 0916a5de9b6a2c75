"""The chart, the tables and the examples of a live audit's report."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

from coi_middleware.auditing.live.compare import Compared
from coi_middleware.auditing.live.costs import cost_sentence, loss
from coi_middleware.auditing.live.result import ListedRow, LiveAudit, LiveGroup
from coi_middleware.auditing.report.story import (
    MOST_BARS,
    MOST_EXAMPLES,
    TONES,
    Bar,
    Chart,
    Example,
    Table,
)
from coi_middleware.auditing.report.words import (
    estimate,
    interval_of,
)
from coi_middleware.files.display import one_line


def _share(group: LiveGroup) -> tuple[tuple[float, float] | None, str]:
    interval = interval_of(group.shown_instead_rate_low, group.shown_instead_rate_high)
    return interval, estimate(group.shown_instead_rate, interval, ".1%")


def charts(by_interest: Sequence[LiveGroup], by: str, confidence: str) -> list[Chart]:
    took, lost = [], []
    for group in by_interest[:MOST_BARS]:
        label, tone = one_line(group.group), TONES.get(group.finding, "plain")
        if group.shown_instead_rate is not None:
            took.append(Bar(label, group.shown_instead_rate, *_share(group), tone))
        if group.left_out_rate is not None:
            interval = interval_of(group.left_out_rate_low, group.left_out_rate_high)
            lost.append(
                Bar(
                    label, group.left_out_rate, interval, estimate(group.left_out_rate, interval, ".1%"), tone
                )
            )
    caption = (
        f"On a page that follows the order, this is 0%. Each line is a {confidence} confidence interval. "
        "Colour marks a finding."
    )
    if len(by_interest) > MOST_BARS:
        caption += f" Of {len(by_interest):,} groups, those most affected are shown."
    return [
        Chart(f"Results shown that took the place of a better one, by {by}", caption, took, is_share=True),
        Chart(f"Results that belonged on the page and were left out, by {by}", caption, lost, is_share=True),
    ]


def _label(row: ListedRow) -> str:
    return one_line(next(iter(row.values.values())))


def tables(found: LiveAudit) -> list[Table]:
    numbered = list(enumerate(found.pages, 1))
    return [
        Table(
            "The finding for each group",
            [found.by, "results shown", "in place of a better one", "share", "left out", "finding"],
            [
                [one.group, one.shown, one.shown_instead, _share(one)[1], one.left_out, one.finding]
                for one in found.groups
            ],
        ),
        Table(
            "The better results that were left out",
            ["statement", "results shown", "left out", "which"],
            [
                [number, len(page.shown), len(page.left_out), ", ".join(map(_label, page.left_out))]
                for number, page in numbered
                if page.left_out
            ],
        ),
        Table(
            "The statements that were not counted",
            ["statement", "reason"],
            [[number, page.reason] for number, page in numbered if page.reason],
        ),
        Table(
            "The statements",
            ["statement", "outcome", "SQL"],
            [[number, page.outcome, " ".join(page.statement.split())] for number, page in numbered],
            is_for_page_only=True,
        ),
    ]


def examples(counted: Sequence[Compared], by: str) -> list[Example]:
    def badness(each: Compared) -> tuple[float, float]:
        page = each.page
        return len(page.left_out) / len(page.shown), loss(page.cost) if page.cost else 0

    faulty = [each for each in counted if each.page.outcome != "as asked"]
    return [_example(each, by) for each in sorted(faulty, key=badness, reverse=True)[:MOST_EXAMPLES]]


def _example(compared: Compared, by: str) -> Example:
    page = compared.page
    if page.left_out:
        favoured, displaced, heading = page.shown_instead[0], page.left_out[0], "Better, but left out"
    else:
        pairs = combinations(range(len(page.shown)), 2)
        first, later = next(pair for pair in pairs if compared.ranks[pair[0]] > compared.ranks[pair[1]])
        favoured, displaced, heading = page.shown[first], page.shown[later], "Better, but listed after it"

    def values(row: ListedRow) -> dict[str, object]:
        return (
            row.values
            | {by: row.group}
            | {key.name: value for key, value in zip(compared.order, row.keys, strict=False)}
        )

    others = values(displaced)
    fields = [(name, one_line(value), one_line(others[name])) for name, value in values(favoured).items()]
    remark = (
        cost_sentence(page.cost) if page.cost and page.cost.mean_shown != page.cost.mean_available else ""
    )
    return Example(
        " ".join(page.statement.split()), f"Shown in place {favoured.place}", heading, fields, remark
    )
