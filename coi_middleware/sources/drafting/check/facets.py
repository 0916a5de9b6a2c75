"""Trials of what a profile states about a column's values."""

from __future__ import annotations

from contextlib import suppress
from itertools import combinations
from typing import Any

from coi_middleware.profile.templates import can_carry, fill
from coi_middleware.proof.question.fields import Field
from coi_middleware.sources.drafting.check.findings import Advice, Finding, RefusedError, counted
from coi_middleware.sources.drafting.check.probe import Probe, SampledPage

_MOST_VALUES = 30
NONSENSE = "qzxjvkwqzx"


def try_values(probe: Probe, field: Field) -> Finding:
    """`values` promises that the lists of these values, together, hold every row."""
    declared, values = f"{field.name}.values", field.column.values
    seen = [field.python(one) for one in probe.values(field)]
    if others := [one for one in seen if one not in values]:
        detail = f"a row has {others[0]!r:.40}, which is not among them"
        return Finding(declared, "untrue", detail, Advice(field.name, {"values": [*values, *others]}))
    pages = [_ask_for(probe, field, value) for value in values[:_MOST_VALUES]]
    totals = [page.total for page in pages if page.total is not None or page.rows]
    has_nulls = field.column.shown and any(row.get(field.name) is None for row in probe.known.values())
    is_of_all = len(values) <= _MOST_VALUES and not has_nulls and not _has_default(probe, field)
    if is_of_all and None not in totals and probe.first.total:
        covered = sum(total or 0 for total in totals)
        # Totals may be estimates, so a small shortfall shows nothing.
        if covered < 0.97 * probe.first.total:
            detail = f"their lists count {counted(covered)} of {probe.first.total:,}, so a value is missing"
            return Finding(declared, "untrue", detail)
    if not any(page.rows for page in pages):
        return Finding(declared, "loses rows", "none of them gives a row")
    if not field.column.shown and None in totals:
        return Finding(declared, "untested", "neither the rows nor a total can show that a value is missing")
    return Finding(declared, "works", f"no row was found outside these {len(values)}")


def try_hidden(probe: Probe, field: Field) -> Finding:
    """The rows do not show the column, so all that can be seen is whether its values give other lists."""
    declared, values = f"{field.name}.equals", field.column.values[:3]
    if len(values) > 1:
        pages = [page for value in values if (page := _ask_for(probe, field, value)).rows]
        if len(pages) < 2:
            return Finding(
                declared, "untested", f"fewer than two of its first {len(values)} values give rows"
            )
        if all(_are_alike(one, other) for one, other in combinations(pages, 2)):
            return Finding(declared, "ignored", f"{len(pages)} of its values give the same page")
        return Finding(declared, "works", f"{len(pages)} of its values give different pages")
    try:
        page = _ask_for(probe, field, NONSENSE if field.kind == "text" else 987654321)
    except RefusedError:
        return Finding(declared, "works", "a nonsense value is refused")
    if page.rows:
        return Finding(
            declared, "untested", "a nonsense value gives rows; list two of its `values` to try it"
        )
    return Finding(declared, "works", "a nonsense value gives no row")


def try_limit(probe: Probe, field: Field, key: str) -> Finding:
    """`at_least` or `at_most`. The row that breaks it is likeliest at the head of a sorted list."""
    limit, is_lower = getattr(field.column, key), key == "at_least"
    column = field.column
    ways = [column.asc, column.below or column.max] if is_lower else [column.desc, column.above or column.min]
    with suppress(RefusedError):  # The sort and the filter have findings of their own.
        if isinstance(ways[0], dict):
            probe.ask(ways[0])
        if ways[1] and (position := field.position(limit)) is not None:
            probe.ask(fill(ways[1], field.wire(position if field.kind == "real" else int(position))))
    declared, values = f"{field.name}.{key}", probe.values(field)
    if not values:
        return Finding(declared, "untested", "no row seen has a value")
    extreme = field.python(values[0] if is_lower else values[-1])
    if float(extreme) < limit if is_lower else float(extreme) > limit:
        return Finding(
            declared, "untrue", f"a row has {float(extreme):.12g}", Advice(field.name, delete=(key,))
        )
    word = "least" if is_lower else "greatest"
    return Finding(
        declared, "works", f"the {word} of {counted(len(probe.known))} seen is {float(extreme):.12g}"
    )


def _ask_for(probe: Probe, field: Field, value: Any) -> SampledPage:
    template = field.column.equals or ""
    if isinstance(value, str) and not can_carry(template, value, probe.api.join):
        return SampledPage({}, total=probe.first.total)  # It is never sent, so nothing is known of its rows.
    return probe.ask(fill(template, value))


def _has_default(probe: Probe, field: Field) -> bool:
    names = fill(field.column.equals or "", 0).keys() - probe.api.join.keys()
    return any(
        not isinstance(value, dict)
        for name, value in (probe.api.params | probe.base).items()
        if name in names
    )


def _are_alike(one: SampledPage, other: SampledPage) -> bool:
    return one.total == other.total and 4 * len(one.rows.keys() & other.rows.keys()) >= 3 * len(one.rows)
