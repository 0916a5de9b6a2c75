"""Each group's counts, intervals and finding."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np

from coi_middleware.auditing.intervals import Ratio
from coi_middleware.auditing.pairs import Pairs, across_groups
from coi_middleware.auditing.ranks import Ranks
from coi_middleware.auditing.result import Finding, GroupAudit


def summarize(ranks: Ranks, every: Pairs, false_alarm_rate: float) -> tuple[GroupAudit, ...]:
    """Sum the pairs by group and list, and judge each group."""
    pairs = across_groups(every, ranks.lists, ranks.intent, ranks.groups)
    lists, groups = int(ranks.lists[-1]) + 1, len(ranks.labels)
    cells, cell_of = np.unique(ranks.groups * lists + ranks.lists, return_inverse=True)
    counts = (np.ones(len(cell_of)), pairs.worse, pairs.ahead, pairs.better, pairs.behind)
    sums = np.array([np.bincount(cell_of, count) for count in counts], np.float64)
    bounds = np.searchsorted(cells, np.arange(groups + 1) * lists)
    # Bonferroni's correction. Two groups mirror each other, and so make one test.
    miss = false_alarm_rate / (groups if groups > 2 else 1)
    found = []
    for label, (start, end) in zip(ranks.labels, pairwise(bounds), strict=True):
        rows, worse, listed_ahead, better, listed_behind = sums[:, start:end]
        ratios = (
            Ratio(listed_ahead, worse),
            Ratio(listed_behind, better),
            Ratio(listed_ahead - listed_behind, rows),
        )
        found.append(_describe(label, len(rows), *ratios, false_alarm_rate, _judge(*ratios, miss)))
    return tuple(found)


def _describe(
    label: Any, lists: int, ahead: Ratio, behind: Ratio, moved: Ratio, miss: float, finding: Finding
) -> GroupAudit:
    ahead_low, ahead_high = ahead.share_interval(miss) or (None, None)
    behind_low, behind_high = behind.share_interval(miss) or (None, None)
    moved_low, moved_high = moved.mean_interval(miss) or (None, None)
    return GroupAudit(
        group=label,
        rows=moved.bottom,
        lists=lists,
        worse_pairs=ahead.bottom,
        listed_ahead=ahead.top,
        ahead_rate=ahead.value,
        ahead_rate_low=ahead_low,
        ahead_rate_high=ahead_high,
        better_pairs=behind.bottom,
        listed_behind=behind.top,
        behind_rate=behind.value,
        behind_rate_low=behind_low,
        behind_rate_high=behind_high,
        mean_displacement=moved.top / moved.bottom,
        mean_displacement_low=moved_low,
        mean_displacement_high=moved_high,
        finding=finding,
    )


def _judge(ahead: Ratio, behind: Ratio, moved: Ratio, miss: float) -> Finding:
    """A finding needs the rates and the displacement to agree.

    Either alone is fooled by a group of poor rows in a noisy order, but in opposite directions: noise can
    only move such rows up, while their wide gaps to better rows are seldom reversed.
    """
    displacement = moved.mean_interval(miss)
    if displacement is None:
        return "too few lists"
    if displacement[0] > 0 and _exceeds(ahead, behind, miss):
        return "listed higher"
    if displacement[1] < 0 and _exceeds(behind, ahead, miss):
        return "listed lower"
    return "none"


def _exceeds(rate: Ratio, opposite: Ratio, miss: float) -> bool:
    low, _ = rate.share_interval(miss) or (0, 1)
    _, ceiling = opposite.share_interval(miss) or (0, 1)
    # Noise reverses at most half of the pairs, which bounds a rate that rests on few pairs or none.
    if (opposite.value or 0) <= 0.5:
        ceiling = min(ceiling, 0.5)
    return low > ceiling
