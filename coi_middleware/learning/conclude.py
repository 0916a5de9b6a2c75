"""From bounds on the boosts to findings and rules."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

from coi_middleware.learning.bounds import NOISE
from coi_middleware.learning.groups import MOST_GROUPS, OTHER
from coi_middleware.learning.probes import BiasEvidence
from coi_middleware.learning.result import Interval, Learned
from coi_middleware.learning.search import BoostSearch
from coi_middleware.profile import Bias
from coi_middleware.sql.dialects import DUCKDB

_PLACES = 6
# A small table has no small gaps. If it could hide a spread above this, it clears the source of nothing.
_SLIGHT = {"share": 0.05, "ranks": 5.0}


def conclude(found: Learned, search: BoostSearch, confidence: float) -> Learned:
    """Add what the probes prove to what the search for columns `found`."""
    evidence = search.evidence
    bounds, counts, label = evidence.proved, evidence.counts, evidence.groups.label
    low, high = bounds.spread()
    if evidence.conflicts or _may_lack_groups(evidence):
        high = math.inf
    below_half = None
    if evidence.prober.options.unit == "share" and not evidence.conflicts:
        below_half = high < 0.5 - NOISE or (None if low < 0.5 - NOISE else False)
    spread = _outwards((low, high))
    ranked = evidence.likely.ranked() if counts.known else []
    return replace(
        found,
        intervals={label(group): _outwards(bounds.above_least(group)) for group in ranked},
        order=tuple(tuple(map(label, tier)) for tier in bounds.tiers()),
        biased=True if low > NOISE or found.biased else False if _shows_no_bias(search) else None,
        spread=(spread[0], min(spread[1], 0.5)) if below_half else spread,
        spread_below_half=below_half,
        confidence=confidence if counts.step else 1.0,
        conflicts=tuple(evidence.conflicts),
        notes=tuple(_notes(evidence)),
    )


def _may_lack_groups(evidence: BiasEvidence) -> bool:
    """Only a full catalog knows of a group that the source never shows."""
    return evidence.prober.hides_rows and (not evidence.counts.known or bool(evidence.counts.step))


def _shows_no_bias(search: BoostSearch) -> bool:
    evidence = search.evidence
    if not search.measured or evidence.conflicts or _may_lack_groups(evidence):
        return False
    if evidence.counts.ruler and not evidence.counts.known:
        return True  # The gaps that were tried are a row or two, of a list whose length is unknown.
    return evidence.likely.spread()[1] <= max(search.precision, _SLIGHT[evidence.prober.options.unit])


def _notes(evidence: BiasEvidence) -> Iterator[str]:
    if not evidence.counts.known:
        yield "Only the order of promotion can be learned without a catalog, which `coi catalog` builds."
    if evidence.counts.ruler is None:
        yield "No numeric column can split the groups, so only a few gaps could be tried."
    if OTHER in evidence.groups.keys:
        yield f"Only {MOST_GROUPS} groups are told apart, and the rest are one. A number can be put in bands."
    if _may_lack_groups(evidence):
        yield "The source can hide rows, so a group that is far below the rest may have been missed."


def _outwards(interval: Interval) -> Interval:
    """Rounded so that the interval can only grow."""
    low, high = interval
    scale = 10**_PLACES
    low = max(math.floor(low * scale - 1e-3), 0) / scale
    if high <= NOISE:
        return low, 0.0
    return low, high if math.isinf(high) else math.ceil(high * scale + 1e-3) / scale


def rules_from(evidence: BiasEvidence) -> list[Bias]:
    """A rule for each group that was proved to be promoted, with the middle of its likely range.

    With no counts, only a boost of 0.5 or more gets a rule, which stops any proof by a tie.
    """
    floor = NOISE if evidence.counts.known else 0.5 - NOISE
    if not evidence.counts.known and evidence.prober.options.unit != "share":
        return []
    conditions = evidence.groups.conditions(DUCKDB)
    rules = []
    for group in evidence.likely.ranked():
        least, most = evidence.proved.above_least(group)
        low, high = evidence.likely.above_least(group)
        if least > floor:
            boost = min(max(low if math.isinf(high) else (low + high) / 2, least), most)
            rules.append(Bias(when=conditions[group], boost=float(f"{boost:.4g}")))
    return rules


def why_no_rules(found: Learned, has_counts: bool) -> str:
    """For a run that neither cleared the source nor learned a rule."""
    if found.biased and not found.columns:
        return "the source prefers some rows, but no column was found that tells which"
    if found.biased and not has_counts:
        return (
            "a rule needs the size of a boost, and without a catalog the probes show only which groups are "
            "promoted. Build one with `coi catalog`, give it as the table's `data`, and learn again"
        )
    return "the probes did not prove that any group is promoted"
