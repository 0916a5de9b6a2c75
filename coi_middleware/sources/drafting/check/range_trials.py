"""The trial of a column's range filter: first each bound alone, and then what the filter compares."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from coi_middleware.profile.templates import fill
from coi_middleware.proof.question.fields import Field
from coi_middleware.sources.drafting.check.findings import (
    Advice,
    Finding,
    RefusedError,
    counted,
)
from coi_middleware.sources.drafting.check.probe import Probe
from coi_middleware.sources.drafting.check.range_causes import Cause, find_cause
from coi_middleware.sources.drafting.check.range_effect import has_effect, mended, try_each_bound
from coi_middleware.sources.drafting.check.range_evidence import RangeEvidence
from coi_middleware.sources.drafting.check.range_samples import GOOD_SAMPLE, sample_ranges
from coi_middleware.sources.drafting.check.ranges import RangeFilter, range_filters


def try_ranges(probe: Probe, field: Field) -> dict[str, Finding]:
    """A finding for each of the column's range keys."""
    findings: dict[str, Finding] = {}
    for place, filter in enumerate(range_filters(probe, field)):
        is_brief = place > 0 or field.is_key
        for key, finding in _try_range(filter, is_brief=is_brief).items():
            findings.setdefault(key, finding)
    if any(one.result != "works" for one in findings.values()):
        exact = Advice(field.name, {"margin": 0})
        findings = {
            key: replace(one, advice=None) if one.advice == exact else one for key, one in findings.items()
        }
    return findings


def _try_range(filter: RangeFilter, *, is_brief: bool) -> dict[str, Finding]:
    alone = try_each_bound(filter)
    results = {one.result for one in alone.values()}
    if not filter.known_values():
        return alone
    if "refused" in results:
        return mended(filter, alone) or alone
    try:
        if not has_effect(filter, alone):
            return mended(filter, alone) or alone
        evidence = RangeEvidence(filter, sample_ranges(filter, is_brief=is_brief))
        cause = find_cause(evidence)
    except RefusedError as error:
        detail = f"a narrow range is refused: {error.cause}"
        refused = {key: Finding(one.declared, "refused", detail) for key, one in alone.items()}
        return mended(filter, refused) or refused
    if cause is None:
        return dict(_exact(evidence, alone, is_brief=is_brief))
    return dict(_explained(evidence, alone, cause))


def _exact(
    evidence: RangeEvidence, alone: dict[str, Finding], *, is_brief: bool
) -> Iterator[tuple[str, Finding]]:
    filter = evidence.filter
    probe, field, sampled = filter.probe, filter.field, len(evidence.sampled())
    is_good_sample = sampled >= min(GOOD_SAMPLE, 0.8 * (probe.first.total or 2 * GOOD_SAMPLE))
    # Only narrow ranges pin down the value that the filter has for each row.
    can_vouch = filter.is_two_sided and is_good_sample and not is_brief and not probe.changed
    advice = None
    if can_vouch and field.is_number and field.column.margin is None:
        advice = Advice(field.name, {"margin": 0})
    for key, one in alone.items():
        if key == "max" and _ignores_zero(filter):
            yield key, Finding(one.declared, "leaks", "a bound of 0 is ignored")
        elif (one.result == "untested" and not sampled) or one.result == "loses rows":
            yield key, one
        else:
            detail = f"it was exact for {counted(sampled)} in {counted(len(evidence.lists), 'range')}"
            if probe.intruders:
                yield key, Finding(one.declared, "leaks", f"{detail}, but for rows that ignore every filter")
            else:
                yield key, Finding(one.declared, "works", detail, advice)


def _ignores_zero(filter: RangeFilter) -> bool:
    """Told from a relaxed filter by a bound just above 0, which is obeyed."""
    probe, template = filter.probe, filter.field.column.max or ""
    if not filter.field.is_number or filter.known_values()[0] <= 0:
        return False
    try:
        if not probe.is_unfiltered(probe.ask(fill(template, 0))):
            return False
        return not probe.is_unfiltered(probe.ask(filter.parameters(Decimal("-Infinity"), filter.unit())))
    except RefusedError:
        return False


def _explained(
    evidence: RangeEvidence, alone: dict[str, Finding], cause: Cause
) -> Iterator[tuple[str, Finding]]:
    filter = evidence.filter
    field, result, detail = filter.field, cause.result, cause.detail
    advice = Advice(field.name, cause.add, cause.delete) if cause.add else None
    if cause.gap is not None:
        filter.probe.other_values.add(field.name)
        if field.column.margin and cause.gap <= Decimal(repr(field.column.margin)):
            result, detail, advice = "works", f"{detail}, which the margin allows for", None
    affected = {filter.keys[side] for side in cause.sides if side in filter.keys}
    for key, one in alone.items():
        if key in affected:
            yield key, Finding(one.declared, result, detail, advice)
        else:
            yield key, one
