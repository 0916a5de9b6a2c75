"""The test that named groups under format 1: that of recorded lists, with the rows left out listed last."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from coi_middleware.auditing.groups import summarize
from coi_middleware.auditing.live.compare import Compared, surplus
from coi_middleware.auditing.live.findings import Findings
from coi_middleware.auditing.live.overlap import independent_sets
from coi_middleware.auditing.pairs import count_pairs
from coi_middleware.auditing.ranks import Ranks


def findings_of_format_1(counted: Sequence[Compared], false_alarm_rate: float) -> Findings:
    if not counted:
        return Findings()
    lists, intent, is_shown, labels = [], [], [], []
    for number, each in enumerate(counted):
        rows = [*each.shown, *(each.best[at] for at in surplus(each.best, each.shown))]
        levels = {rank: level for level, rank in enumerate(sorted({row.rank for row in rows}))}
        lists += [number] * len(rows)
        intent += [levels[row.rank] for row in rows]
        is_shown += [place < len(each.shown) for place in range(len(rows))]
        labels += [row.group for row in rows]
    names, groups = np.unique(labels, return_inverse=True)
    ranks = Ranks(np.arange(len(lists)), np.array(lists), np.array(intent), groups, names.tolist())
    pairs = count_pairs(ranks.lists, ranks.intent)
    named = {group.group: group.finding for group in summarize(ranks, pairs, false_alarm_rate)}

    # A source that ignores the order gives itself away by putting the other groups' rows out of order too.
    is_raised = np.array([finding == "listed higher" for finding in named.values()])
    others = np.array(is_shown) & ~is_raised[groups]
    if pairs.ahead[others].sum() > pairs.worse[others].sum() / 2:
        named = {group: finding for group, finding in named.items() if not finding.startswith("listed")}
    return Findings(named, independent=len(independent_sets(counted)))
