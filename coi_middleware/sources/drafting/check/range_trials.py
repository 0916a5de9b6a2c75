"""The trial of a column's range filter: first each bound alone, and then what the filter compares."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

from coi_middleware.errors import ApiError
from coi_middleware.profile.templates import fill
from coi_middleware.proof.question.fields import Field
from coi_middleware.sources.drafting.check.filters import try_comparison, try_filter
from coi_middleware.sources.drafting.check.findings import (
    Advice,
    Finding,
    counted,
    is_refusal,
    unless_refused,
)
from coi_middleware.sources.drafting.check.probe import Probe
from coi_middleware.sources.drafting.check.range_causes import Cause, find_cause
from coi_middleware.sources.drafting.check.range_evidence import Evidence
from coi_middleware.sources.drafting.check.range_samples import GOOD_SAMPLE, sample_ranges
from coi_middleware.sources.drafting.check.ranges import RangeFilter, range_filters

_SCALES = (100, 0.01, 1000, 0.001, 10, 0.1)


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
    alone = _try_each_bound(filter)
    results = {one.result for one in alone.values()}
    if "refused" in results or not filter.known_values():
        return alone
    if not _has_effect(filter, alone):
        return _with_scale(filter, alone) or alone
    try:
        evidence = Evidence(filter, sample_ranges(filter, is_brief=is_brief))
        cause = find_cause(evidence)
    except ApiError as error:
        if not is_refusal(error):
            raise
        detail = f"a narrow range is refused: {str(error).partition(': ')[2]}"
        return {key: Finding(one.declared, "refused", detail) for key, one in alone.items()}
    if cause is None:
        return dict(_exact(evidence, alone, is_brief=is_brief))
    return dict(_explained(evidence, alone, cause))


def _try_each_bound(filter: RangeFilter) -> dict[str, Finding]:
    probe, field = filter.probe, filter.field
    findings = {}
    for key in dict.fromkeys(filter.keys.values()):
        if key in ("between", "bands"):
            findings[key] = unless_refused(f"{field.name}.{key}", _try_both_bounds, filter, key)
        else:
            findings[key] = unless_refused(f"{field.name}.{key}", try_comparison, probe, field, key)
    return findings


def _try_both_bounds(filter: RangeFilter, key: str) -> Finding:
    probe, field = filter.probe, filter.field
    values = filter.known_values()
    if not values:
        return Finding(f"{field.name}.{key}", "untested", "no row seen has a value")
    if key == "bands":
        return _try_bands(filter)
    low, high = values[len(values) // 3], values[2 * len(values) // 3]
    asked = f"{filter.shown(low)} to {filter.shown(high)}"
    parameters = filter.parameters(low, high)
    return try_filter(probe, field, key, parameters, asked, lambda one: low <= Decimal(repr(one)) <= high)


def _try_bands(filter: RangeFilter) -> Finding:
    """A band that the shop does not know is ignored, while the others work."""
    evidence, declared = Evidence(filter, []), f"{filter.field.name}.bands"
    for one in sample_ranges(filter, is_brief=True):
        far_off = [stray for stray in evidence.strays([one]) if stray.gap > Decimal("0.5")]
        holds_known_row = any(map(one.asked.holds, filter.known_values()))
        if 4 * len(far_off) > len(one.page.rows) and holds_known_row and filter.probe.is_unfiltered(one.page):
            ends = [filter.shown(end) for end in (one.asked.low, one.asked.high) if end.is_finite()]
            return Finding(declared, "ignored", f"the band at {' to '.join(ends)} gives the unfiltered page")
    return Finding(declared, "works", f"the rows of {counted(len(filter.field.column.bands), 'band')} match")


def _has_effect(filter: RangeFilter, alone: dict[str, Finding]) -> bool:
    """A bound in the wrong unit lets every row through, or none."""
    if any(one.result == "ignored" for one in alone.values()):
        return False
    if filter.is_bands or all(one.result == "works" for one in alone.values()):
        return True
    values = filter.known_values()
    wide = filter.ask(*filter.around(values[len(values) // 4], values[3 * len(values) // 4]))
    return bool(Evidence(filter, []).matches(wide))


def _with_scale(filter: RangeFilter, alone: dict[str, Finding]) -> dict[str, Finding] | None:
    field = filter.field
    if not field.is_number or filter.is_bands:
        return None
    for scale in (*_SCALES, 1):
        if scale == (field.column.scale or 1):
            continue
        scaled = Field(field.name, field.column.model_copy(update={"scale": scale}), is_key=field.is_key)
        trial = RangeFilter(filter.probe, scaled, filter.keys)
        if all(one.result in ("works", "leaks") for one in _try_each_bound(trial).values()) and _is_near(
            trial
        ):
            detail = f"the filter counts in another unit: it works with bounds {scale:g} times as large"
            advice = Advice(field.name, {"scale": scale})
            return {key: Finding(one.declared, "loses rows", detail, advice) for key, one in alone.items()}
    return None


def _is_near(filter: RangeFilter) -> bool:
    """Whether a range in the middle gives mostly rows of that range, and lacks some rows that are not."""
    values = filter.known_values()
    one = filter.ask(*filter.around(values[len(values) // 3], values[2 * len(values) // 3]))
    matches = Evidence(filter, []).matches(one)
    return 2 * len(matches) > len(one.page.rows) and not filter.probe.is_unfiltered(one.page)


def _exact(evidence: Evidence, alone: dict[str, Finding], *, is_brief: bool) -> Iterator[tuple[str, Finding]]:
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
    except ApiError as error:
        if not is_refusal(error):
            raise
        return False


def _explained(evidence: Evidence, alone: dict[str, Finding], cause: Cause) -> Iterator[tuple[str, Finding]]:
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
