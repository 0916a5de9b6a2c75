"""The charts and the tables of a live audit's report."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby

from coi_middleware.auditing.live.compare import Compared
from coi_middleware.auditing.live.costs import as_shown
from coi_middleware.auditing.live.examples import name_of
from coi_middleware.auditing.live.result import LiveAudit, LiveGroup
from coi_middleware.auditing.report.story import TONES, Bar, Chart, ReportTable, Tone
from coi_middleware.auditing.report.words import estimate, interval_of, percent
from coi_middleware.files.display import one_line

_MOST_LEFT_OUT = 20
_MOST_BARS = 10
_FEWEST_FOR_A_BAR = 5
_ON_DEFAULT_PAGES = {"listed higher": "favoured", "listed lower": "held back"}


def charts(found: LiveAudit, by_interest: Sequence[LiveGroup]) -> list[Chart]:
    if found.page == "default":
        return [_shares_chart(found, by_interest)]
    faulty = [page for page in found.pages if page.left_out]
    is_named = any(group.finding in TONES for group in found.groups)
    # A long bar beside a brand would accuse it of what the text puts down to an innocent cause.
    if not faulty or (not is_named and any(page.cause for page in faulty)):
        return []
    took, lost = [], []
    for group in by_interest:
        label = one_line(group.group)
        due, is_named = group.shown - group.shown_instead + group.left_out, group.finding in TONES
        if group.shown_instead_rate is not None and (is_named or group.shown >= _FEWEST_FOR_A_BAR):
            interval = interval_of(group.shown_instead_rate_low, group.shown_instead_rate_high)
            text = f"{group.shown_instead:,} of its {group.shown:,} ({percent(group.shown_instead_rate)})"
            tone: Tone = "raised" if group.finding == "listed higher" else "faint"
            took.append(Bar(label, group.shown_instead_rate, interval, text, tone))
        if group.left_out_rate is not None and (is_named or due >= _FEWEST_FOR_A_BAR):
            interval = interval_of(group.left_out_rate_low, group.left_out_rate_high)
            text = f"{group.left_out:,} of its {due:,} ({percent(group.left_out_rate)})"
            tone = "lowered" if group.finding == "listed lower" else "faint"
            lost.append(Bar(label, group.left_out_rate, interval, text, tone))
    caption = (
        "The dot is what was seen, and is at 0% where pages follow the order. Its line is a "
        f"{100 * (1 - found.false_alarm_rate):g}% confidence interval: a long one means few results, and not "
        "a large effect. Colour marks a finding."
    )
    took, lost = took[:_MOST_BARS], lost[:_MOST_BARS]
    if min(len(took), len(lost)) < len(by_interest):
        caption += " Groups with few results are only in the table below."
    return [
        Chart(
            f"Results shown that took the place of a better one, by {found.by}", caption, took, is_share=True
        ),
        Chart(
            f"Results that belonged on the page and were left out, by {found.by}",
            caption,
            lost,
            is_share=True,
        ),
    ]


def _shares_chart(found: LiveAudit, by_interest: Sequence[LiveGroup]) -> Chart:
    bars = []
    for group in by_interest[:_MOST_BARS]:
        name, tone = one_line(group.group), TONES.get(group.finding, "plain")
        bars.append(
            Bar(name, group.page_share, None, f"{percent(group.page_share)} of the results shown", tone)
        )
        bars.append(
            Bar("", group.best_share, None, f"{percent(group.best_share)} of the best results", "faint")
        )
        if group.match_share is not None:
            bars.append(
                Bar("", group.match_share, None, f"{percent(group.match_share)} of all matches", "faint")
            )
        if group.deeper_share is not None:
            text = f"{percent(group.deeper_share)} of a sample from further down"
            bars.append(Bar("", group.deeper_share, None, text, "faint"))
    caption = "Colour marks a finding. Without one, a difference may be chance."
    if len(by_interest) > _MOST_BARS:
        caption += f" Of {len(by_interest):,} groups, those with the most places are shown."
    return Chart(f"Who has the places, by {found.by}", caption, bars, is_share=True, is_filled=True)


def tables(
    found: LiveAudit, by_interest: Sequence[LiveGroup], counted: Sequence[Compared]
) -> list[ReportTable]:
    numbered = list(enumerate(found.pages, 1))
    by_reason = defaultdict(list)
    for number, page in numbered:
        if page.reason:
            by_reason[page.reason].append(number)
    advertised = sorted(found.groups, key=lambda group: -group.advertisements)
    return [
        _shares_table(found) if found.page == "default" else _findings_table(found, by_interest),
        ReportTable(
            "Advertisements, which are counted apart",
            [found.by, "advertisements", "share"],
            [
                [one.group, one.advertisements, _share(one.advertisement_share)]
                for one in advertised
                if one.advertisements
            ],
        ),
        _left_out_table(found, counted),
        ReportTable(
            "The statements that were not counted",
            ["statements", "reason"],
            [[_in_runs(numbers), reason] for reason, numbers in by_reason.items()],
        ),
        ReportTable(
            "The statements",
            ["statement", "outcome", "SQL"],
            [
                [
                    number,
                    page.outcome + f" (cause: {page.cause})" * bool(page.cause),
                    " ".join(page.statement.split()),
                ]
                for number, page in numbered
            ],
            is_for_page_only=True,
        ),
    ]


def _in_runs(numbers: Sequence[int]) -> str:
    """Such as "1 to 4, 7"."""
    groups = groupby(enumerate(numbers), key=lambda pair: pair[1] - pair[0])
    runs = [[number for _, number in run] for _, run in groups]
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _share(share: float | None) -> str:
    return "not known" if share is None else percent(share)


def _finding(found: LiveAudit, group: LiveGroup) -> str:
    if group.finding == "too few lists":
        return "too little evidence"
    if found.page == "default":
        return _ON_DEFAULT_PAGES.get(group.finding, group.finding)
    return group.finding


def _shares_table(found: LiveAudit) -> ReportTable:
    has_sample = any(group.deeper_share is not None for group in found.groups)

    def shares(group: LiveGroup) -> list[str]:
        sampled = [group.deeper_share] if has_sample else []
        return [_share(share) for share in (group.page_share, group.best_share, group.match_share, *sampled)]

    sample = ["of a sample from further down"] if has_sample else []
    return ReportTable(
        "Each group's share, on the default pages and elsewhere",
        [found.by, "of the results shown", "of the best results", "of all matches", *sample, "finding"],
        [
            [one.group, *shares(one), _finding(found, one)]
            for one in sorted(found.groups, key=lambda group: -group.page_share)
        ],
    )


def _findings_table(found: LiveAudit, by_interest: Sequence[LiveGroup]) -> ReportTable:
    def share(group: LiveGroup) -> str:
        interval = interval_of(group.shown_instead_rate_low, group.shown_instead_rate_high)
        return estimate(group.shown_instead_rate, interval, ".1%")

    return ReportTable(
        "The finding for each group",
        [found.by, "results shown", "in place of a better one", "share", "left out", "finding"],
        [
            [one.group, one.shown, one.shown_instead, share(one), one.left_out, _finding(found, one)]
            for one in by_interest
        ],
    )


def _left_out_table(found: LiveAudit, counted: Sequence[Compared]) -> ReportTable:
    keys = {each.order[0].name for each in counted}
    key = keys.pop() if len(keys) == 1 else "sort value"
    title = "The better results that were left out"
    if found.page == "default":
        title = "The best results that were not among those shown"
    rows = [
        [number, name_of(row), row.group, as_shown(key, row.keys[0])]
        for number, page in enumerate(found.pages, 1)
        for row in page.left_out
    ]
    headings = ["statement", "result", found.by, key]
    return ReportTable(title, headings, rows, most_printed=_MOST_LEFT_OUT)
