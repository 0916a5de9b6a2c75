"""Each group's counts, shares and intervals."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from coi_middleware.auditing.intervals import Floats, Ratio
from coi_middleware.auditing.live.compare import Compared
from coi_middleware.auditing.live.findings import Findings
from coi_middleware.auditing.live.overlap import independent_sets
from coi_middleware.auditing.live.result import LiveGroup
from coi_middleware.auditing.live.rivals import deeper_share, match_share
from coi_middleware.auditing.result import Finding
from coi_middleware.files.display import one_line

_MIRROR: dict[Finding, Finding] = {"listed higher": "listed lower", "listed lower": "listed higher"}


def groups_in(counted: Sequence[Compared]) -> dict[str, Any]:
    """Each group among the rows compared, by its `repr`, since a group may be NULL or a list."""
    rows = (row for each in counted for row in (*each.page.shown, *each.page.best))
    return {repr(row.group): row.group for row in rows}


def find_suspect(suspect: str | None, labels: Mapping[str, Any]) -> str | None:
    """The `repr` of the group that the user's text names. Letter case decides only between two that fit."""
    if suspect is None:
        return None
    fitting = [name for name, group in labels.items() if one_line(group).casefold() == suspect.casefold()]
    return min(fitting, key=lambda name: one_line(labels[name]) != suspect, default=None)


def describe_groups(
    counted: Sequence[Compared], findings: Findings, false_alarm_rate: float, *, is_format_1: bool
) -> tuple[LiveGroup, ...]:
    advertised = [group for each in counted for group in each.page.advertisements]
    labels = groups_in(counted) | {repr(group): group for group in advertised}
    sets = [[each] for each in counted] if is_format_1 else independent_sets(counted)

    def tally(part: str) -> dict[str, Floats]:
        """The rows of each group, in each independent set of statements."""
        counts = {name: np.zeros(len(sets)) for name in labels}
        for number, statements in enumerate(sets):
            for row in (row for each in statements for row in getattr(each.page, part)):
                counts[repr(row.group)][number] += 1
        return counts

    shown, instead, left_out, best = map(tally, ("shown", "shown_instead", "left_out", "best"))
    places, advertisements = sum(len(each.shown) for each in counted), Counter(map(repr, advertised))
    named = findings.named if is_format_1 else _with_mirror(findings.named, list(groups_in(counted)))
    groups = []
    for name in sorted(labels, key=lambda name: _natural(labels[name])):
        took = Ratio(instead[name], shown[name])
        lost = Ratio(left_out[name], shown[name] - instead[name] + left_out[name])
        if is_format_1 and not (took.bottom or lost.bottom):
            continue  # Its only rows tie with rows that were shown.
        took_low, took_high = took.share_interval(false_alarm_rate) or (None, None)
        lost_low, lost_high = lost.share_interval(false_alarm_rate) or (None, None)
        of_matches = match_share(counted, name)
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
                finding=named.get(name, "too few lists" if findings.needed else "none"),
                page_share=took.bottom / places,
                best_share=float(best[name].sum()) / places,
                match_share=of_matches,
                advertisements=advertisements[name],
                advertisement_share=advertisements[name] / len(advertised) if advertised else None,
                deeper_share=deeper_share(counted, name) if of_matches is None else None,
            )
        )
    return tuple(groups)


def _with_mirror(named: dict[str, Finding], names: Sequence[str]) -> dict[str, Finding]:
    """Of two groups, one is listed lower exactly when the other is listed higher."""
    if len(names) != 2 or len(named) != 1:
        return named
    (finding,) = named.values()
    return dict.fromkeys(names, _MIRROR[finding]) | named


def _natural(group: Any) -> tuple[float, str]:
    return (group if isinstance(group, int | float) and group == group else np.inf), one_line(group)
