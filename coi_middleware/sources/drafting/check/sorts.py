"""The trial of a sort."""

from __future__ import annotations

from contextlib import suppress
from itertools import pairwise
from typing import Any

from coi_middleware.profile.templates import fill
from coi_middleware.proof.question.fields import Field
from coi_middleware.sources.drafting.check.findings import Advice, Finding, RefusedError
from coi_middleware.sources.drafting.check.probe import Probe


def try_sort(probe: Probe, field: Field, key: str) -> Finding:
    declared, parameters = f"{field.name}.{key}", getattr(field.column, key)
    page = probe.ask(parameters)
    rows = [row for one, row in page.rows.items() if one not in probe.intruders]
    values = [row[field.name] for row in rows if row.get(field.name) is not None]
    if not values:
        return Finding(declared, "untested", "no row on the page has a value")

    def is_better(one: Any, other: Any) -> bool:
        return one is not None and bool(one > other if key == "desc" else one < other)

    _look_for_better_rows(probe, field, key, max(values) if key == "desc" else min(values))
    misplaced = sum(is_better(after, before) for before, after in pairwise(values))
    left_off = [row for one, row in probe.witnesses().items() if one not in page.rows]
    passed_over = sum(is_better(row.get(field.name), values[-1]) for row in left_off)
    if misplaced and probe.is_unfiltered(page) and _has_first_order(probe, list(page.rows)):
        return Finding(declared, "ignored", "the page is the unsorted one")
    if misplaced > 3 and not any(is_better(before, after) for before, after in pairwise(values)):
        opposite = "asc" if key == "desc" else "desc"
        advice = None
        if not getattr(field.column, opposite):
            advice = Advice(field.name, {opposite: parameters}, delete=(key,))
        return Finding(declared, "biased", "the page is in the opposite order", advice)
    if (page.total or 0) < (probe.first.total or 0):
        return Finding(
            declared, "biased", f"it counts {page.total} rows, and {probe.first.total} without the sort"
        )
    if misplaced or passed_over:
        detail = f"rows out of order: {misplaced}; better rows left off the page: {passed_over}"
        if field.name in probe.other_values:
            detail += f"; it may sort by the filter's {field.name}"
        return Finding(declared, "biased", detail)
    return Finding(declared, "works", "the page is in order")


def _has_first_order(probe: Probe, keys: list[Any]) -> bool:
    """In a table of one page, every sort lists the same rows."""
    return [key for key in keys if key in probe.first.rows] == [
        key for key in probe.first.rows if key in keys
    ]


def _look_for_better_rows(probe: Probe, field: Field, key: str, best: Any) -> None:
    """A page of promoted rows alone is in order. A filter can bring out the rows that it passed over."""
    column = field.column
    bound = (column.min or column.above) if key == "desc" else (column.max or column.below)
    if bound and field.kind != "text":
        with suppress(RefusedError):  # The filter has a finding of its own.
            probe.ask(fill(bound, field.wire(best)))
