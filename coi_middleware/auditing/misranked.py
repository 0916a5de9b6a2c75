"""The rows that are listed ahead of better ones."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from coi_middleware.auditing.pairs import Pairs, best_from
from coi_middleware.auditing.ranks import RankReader, Ranks
from coi_middleware.auditing.report.story import MOST_EXAMPLES
from coi_middleware.auditing.result import GroupAudit, MisrankedRow

_MOST_TRIED = 200


def misranked_rows(recording: RankReader, ranks: Ranks, pairs: Pairs) -> tuple[MisrankedRow, ...]:
    values, rows = recording.values(), ranks.rows.tolist()
    labels = [ranks.labels[group] for group in ranks.groups.tolist()]
    witnesses = best_from(ranks.lists, ranks.intent)
    found = []
    for index in np.flatnonzero(pairs.ahead).tolist():
        witness = witnesses[index]
        name, position, keys = values[rows[index]]
        _, its_position, its_keys = values[rows[witness]]
        passed = int(pairs.ahead[index])
        found.append(
            MisrankedRow(name, position, labels[index], keys, passed, its_position, labels[witness], its_keys)
        )
    return tuple(found)


def worst_pairs(ranks: Ranks, pairs: Pairs, groups: Sequence[GroupAudit]) -> list[tuple[int, int]]:
    """The file's rows for a few examples: a row, and the best of another group's that it is ahead of.

    Each is from another list, and from a group that is listed higher if there is one. The worst are those
    that pass the most better rows, and then those with the widest gap.
    """
    is_suspect = np.array([group.finding == "listed higher" for group in groups])
    candidates = np.flatnonzero((pairs.ahead > 0) & (is_suspect[ranks.groups] | ~is_suspect.any()))
    width = int(ranks.intent.max()) + 1
    merit = ranks.lists * width + ranks.intent
    gaps = merit - np.minimum.accumulate(merit[::-1])[::-1]
    badness = (pairs.ahead * width + gaps)[candidates]
    found: dict[int, tuple[int, int]] = {}
    for index in candidates[np.argsort(-badness, kind="stable")[:_MOST_TRIED]].tolist():
        its_list = int(ranks.lists[index])
        if its_list in found:
            continue
        later = np.arange(index, np.searchsorted(ranks.lists, its_list, side="right"))
        passed = later[(ranks.groups[later] != ranks.groups[index]) & (merit[later] < merit[index])]
        if len(passed):
            found[its_list] = int(ranks.rows[index]), int(ranks.rows[passed[np.argmin(merit[passed])]])
        if len(found) == MOST_EXAMPLES:
            break
    return list(found.values())
