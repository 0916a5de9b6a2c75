"""Which groups the pages favour. The test is that of recorded lists, with the rows left out listed last."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from coi_middleware.auditing.groups import summarize
from coi_middleware.auditing.intervals import Ratio
from coi_middleware.auditing.live.compare import Compared
from coi_middleware.auditing.live.result import LiveGroup
from coi_middleware.auditing.pairs import count_pairs
from coi_middleware.auditing.recording import Ranks
from coi_middleware.auditing.result import Finding
from coi_middleware.files.display import one_line


def judge_groups(counted: Sequence[Compared], false_alarm_rate: float) -> tuple[LiveGroup, ...]:
    if not counted:
        return ()
    pages = [each.page for each in counted]
    rows = [row for page in pages for row in (*page.shown, *page.left_out)]
    # A group may be NULL or a list, so groups are told apart by their text.
    labels = {repr(row.group): row.group for row in rows}
    ordered = sorted(labels, key=lambda name: _natural(labels[name]))
    index = {name: number for number, name in enumerate(ordered)}
    findings = _findings(counted, np.array([index[repr(row.group)] for row in rows]), false_alarm_rate)

    def tally(part: str) -> Any:
        """The rows of each group, on each page."""
        counts = np.zeros((len(ordered), len(pages)))
        for number, page in enumerate(pages):
            for row in getattr(page, part):
                counts[index[repr(row.group)], number] += 1
        return counts

    shown, instead, left_out = tally("shown"), tally("shown_instead"), tally("left_out")
    groups = []
    for number, name in enumerate(ordered):
        took = Ratio(instead[number], shown[number])
        lost = Ratio(left_out[number], shown[number] - instead[number] + left_out[number])
        took_low, took_high = took.share_interval(false_alarm_rate) or (None, None)
        lost_low, lost_high = lost.share_interval(false_alarm_rate) or (None, None)
        groups.append(
            LiveGroup(
                group=labels[name],
                shown=took.bottom,
                shown_instead=took.top,
                shown_instead_rate=took.value,
                shown_instead_rate_low=took_low,
                shown_instead_rate_high=took_high,
                left_out=lost.top,
                left_out_rate=lost.value,
                left_out_rate_low=lost_low,
                left_out_rate_high=lost_high,
                finding=findings[number],
            )
        )
    return tuple(groups)


def _natural(group: Any) -> tuple[float, str]:
    return (group if isinstance(group, int | float) and group == group else np.inf), one_line(group)


def _findings(counted: Sequence[Compared], groups: Any, false_alarm_rate: float) -> list[Finding]:
    lists, intent, is_shown = [], [], []
    for number, each in enumerate(counted):
        levels = {rank: level for level, rank in enumerate(sorted(set(each.ranks)))}
        lists += [number] * len(each.ranks)
        intent += [levels[rank] for rank in each.ranks]
        is_shown += [True] * len(each.page.shown) + [False] * len(each.page.left_out)
    ranks = Ranks(
        np.arange(len(lists)), np.array(lists), np.array(intent), groups, list(range(groups.max() + 1))
    )
    pairs = count_pairs(ranks.lists, ranks.intent)
    findings = [group.finding for group in summarize(ranks, pairs, false_alarm_rate)]

    # Every row that is left out is a good one. So a source that ignores the order seems to raise whichever
    # group has the poorer rows. It gives itself away by putting the other groups' rows out of order too.
    is_raised = np.array([finding == "listed higher" for finding in findings])
    others = np.array(is_shown) & ~is_raised[groups]
    if pairs.ahead[others].sum() > pairs.worse[others].sum() / 2:
        return ["none" if finding.startswith("listed") else finding for finding in findings]
    return findings
