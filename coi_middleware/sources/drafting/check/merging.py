"""The trial for an engine that lists one row of each group, such as one variant of each model.

Which variant it lists depends on the filter, so no list is whole, and yet each page looks tidy.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from coi_middleware.sources.drafting.check.findings import Finding, RefusedError, counted
from coi_middleware.sources.drafting.check.probe import Probe, SampledPage
from coi_middleware.sources.drafting.check.ranges import RangeFilter, range_filters

_MOST_PAGES = 25


def try_merging(probe: Probe) -> Iterator[Finding]:
    fields = [
        one for one in probe.fields if one.is_number and one.name not in probe.inexact | probe.other_values
    ]
    filters = [one for field in fields for one in range_filters(probe, field)[:1] if one.is_two_sided]
    filters = [one for one in filters if not one.step and len(one.known_values()) > 3]
    if probe.first.total is None or probe.intruders:
        return
    # Variants mostly have keys in a row, which a split by the key would seldom part.
    for filter in sorted(filters, key=lambda one: (one.field.is_key, -len(one.known_values())))[:2]:
        with suppress(RefusedError):
            if finding := _split_range(filter):
                yield finding
                return


def _split_range(filter: RangeFilter) -> Finding | None:
    probe, values = filter.probe, filter.known_values()
    # The range must count fewer rows than the unfiltered list, whose total may be capped.
    for share in (0.8, 0.4, 0.15, 0.05):
        start, end = int(len(values) * (1 - share) / 2), int((len(values) - 1) * (1 + share) / 2)
        whole = filter.ask(*filter.around(values[start], values[end])).page
        if end > start and 0 < (whole.total or 0) < (probe.first.total or 0):
            break
    else:
        return None
    middle = (start + end) // 2
    ends = ((values[start], values[middle]), (values[middle + 1], values[end]))
    parts = sum(filter.ask(*filter.around(low, high)).page.total or 0 for low, high in ends)
    if parts <= (whole.total or 0):
        return None
    detail = (
        f"a range of {filter.field.name} counts {counted(whole.total or 0)}, and its two halves {parts:,}"
    )
    # Totals that are estimates need not add up either, so it takes rows to show the cause.
    if name := _merged_by(probe):
        return Finding("rows", "loses rows", f"{detail}: a list has only one row for each {name}")
    listed = _all_keys(probe, whole)
    inside = [
        key
        for key, row in probe.witnesses().items()
        if (value := filter.value(row)) is not None and values[start] <= value <= values[end]
    ]
    if len(listed) >= (whole.total or 0) and set(inside) - listed:
        return Finding("rows", "loses rows", f"{detail}: the shop merges rows that a narrower filter lists")
    return Finding("total", "unsteady", f"{detail}: totals are estimates, or the shop merges variants")


def _merged_by(probe: Probe) -> str | None:
    """A column whose values many rows share, though never two rows of one page."""
    for field in probe.fields:
        counts = Counter(row.get(field.name) for row in probe.known.values())
        shared = sum(count > 1 for value, count in counts.items() if value is not None)
        if field.type in ("text", "integer") and shared >= 8:
            pages = (
                [row[field.name] for row in page.rows.values() if row.get(field.name)] for page in probe.pages
            )
            if all(len(values) == len(set(values)) for values in pages):
                return field.name
    return None


def _all_keys(probe: Probe, first: SampledPage) -> set[object]:
    page, keys = first, set(first.rows)
    if (first.total or 0) <= _MOST_PAGES * first.length:
        for number in range(1, _MOST_PAGES):
            later = probe.following(page, number) if len(keys) < (first.total or 0) else None
            if later is None or not later.rows:
                break
            page, keys = later, keys | later.rows.keys()
    return keys
