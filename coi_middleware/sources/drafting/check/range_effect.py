"""Whether a range filter has any effect as it is declared, and if not, which correction gives it one."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal

from coi_middleware.proof.question.fields import Field
from coi_middleware.sources.drafting.check.filters import try_comparison, try_filter
from coi_middleware.sources.drafting.check.findings import (
    Advice,
    Finding,
    RefusedError,
    Result,
    counted,
    unless_refused,
)
from coi_middleware.sources.drafting.check.range_evidence import RangeEvidence
from coi_middleware.sources.drafting.check.range_samples import ask_for_bands
from coi_middleware.sources.drafting.check.ranges import RangeFilter, range_filters, rounded_outward

_SCALES = (100, 0.01, 1000, 0.001, 10, 0.1, 1)


def try_each_bound(filter: RangeFilter) -> dict[str, Finding]:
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
    if filter.step:
        low, high = rounded_outward(low, high, filter.step)
    asked = f"{filter.shown(low)} to {filter.shown(high)}"
    parameters = filter.parameters(low, high)
    return try_filter(probe, field, key, parameters, asked, lambda one: low <= Decimal(repr(one)) <= high)


def _try_bands(filter: RangeFilter) -> Finding:
    """A band that the shop does not know is ignored, while the others work."""
    evidence, declared = RangeEvidence(filter, []), f"{filter.field.name}.bands"
    for one in ask_for_bands(filter):
        far_off = [stray for stray in evidence.strays([one]) if stray.gap > Decimal("0.5")]
        holds_known_row = any(map(one.asked.holds, filter.known_values()))
        if 4 * len(far_off) > len(one.page.rows) and holds_known_row and filter.probe.is_unfiltered(one.page):
            ends = [filter.shown(end) for end in (one.asked.low, one.asked.high) if end.is_finite()]
            return Finding(declared, "ignored", f"the band at {' to '.join(ends)} gives the unfiltered page")
    return Finding(declared, "works", f"the rows of {counted(len(filter.field.column.bands), 'band')} match")


def has_effect(filter: RangeFilter, alone: dict[str, Finding]) -> bool:
    """A bound in the wrong unit lets every row through, or none."""
    if any(one.result == "ignored" for one in alone.values()):
        return False
    if filter.is_bands or all(one.result == "works" for one in alone.values()):
        return True
    values = filter.known_values()
    wide = filter.ask(*filter.around(values[len(values) // 4], values[3 * len(values) // 4]))
    return bool(RangeEvidence(filter, []).matches(wide))


def mended(filter: RangeFilter, alone: dict[str, Finding]) -> dict[str, Finding] | None:
    """Try the usual corrections of a filter that has no effect or is refused."""
    field, is_refused = filter.field, any(one.result == "refused" for one in alone.values())
    for advice, detail in _corrections(filter, is_refused=is_refused):
        column = field.column.model_copy(update=dict.fromkeys(advice.delete) | dict(advice.add))
        trial = range_filters(filter.probe, Field(field.name, column, is_key=field.is_key))[0]
        with suppress(RefusedError):
            if all(one.result in ("works", "leaks") for one in try_each_bound(trial).values()) and _is_near(
                trial
            ):
                result: Result = "ignored" if advice.delete else "loses rows"
                if is_refused:
                    result = "refused"
                return {key: Finding(one.declared, result, detail, advice) for key, one in alone.items()}
    return None


def _corrections(filter: RangeFilter, *, is_refused: bool) -> Iterator[tuple[Advice, str]]:
    name, column = filter.field.name, filter.field.column
    if not filter.field.is_number or filter.is_bands:
        return
    if is_refused and not column.step:
        yield Advice(name, {"step": 1}), "the shop takes only whole numbers as bounds"
    if isinstance(column.min, str) and isinstance(column.max, str) and not (column.above or column.below):
        between = {column.min: "{min}", column.max: "{max}"}
        yield Advice(name, {"between": between}, ("min", "max")), "the shop takes the bounds only as a pair"
    for scale in _SCALES[: 1 if is_refused else None]:
        if scale != (column.scale or 1):
            yield (
                Advice(name, {"scale": scale}),
                f"the filter counts in another unit: it needs scale = {scale:g}",
            )


def _is_near(filter: RangeFilter) -> bool:
    """Whether a range in the middle gives mostly rows of that range, and lacks some rows that are not."""
    values = filter.known_values()
    one = filter.ask(*filter.around(values[len(values) // 3], values[2 * len(values) // 3]))
    matches = RangeEvidence(filter, []).matches(one)
    return 2 * len(matches) > len(one.page.rows) and not filter.probe.is_unfiltered(one.page)
