"""Trials of one filter at a time: has it an effect, and do the rows pass it?"""

from __future__ import annotations

import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from coi_middleware.profile.parameters import Parameters
from coi_middleware.profile.templates import can_carry, fill
from coi_middleware.proof.question.fields import Field
from coi_middleware.sources.drafting.check.facets import NONSENSE
from coi_middleware.sources.drafting.check.findings import Finding, RefusedError, counted
from coi_middleware.sources.drafting.check.probe import Probe, SampledPage

Test = Callable[[Any], bool]

COMPARISONS = {
    "min": operator.ge,
    "max": operator.le,
    "above": operator.gt,
    "below": operator.lt,
    "equals": operator.eq,
}


def try_comparison(probe: Probe, field: Field, key: str) -> Finding:
    """`equals`, or one bound on its own, at a value that parts the first page."""
    declared, template = f"{field.name}.{key}", getattr(field.column, key)
    values = probe.values(field, probe.first.rows.values())
    if len(values) < 2:
        values = probe.values(field)
    if not values:
        return Finding(declared, "untested", "no row seen has a value")
    if field.kind == "text":
        values = [one for one in values if one and can_carry(template, one, probe.api.join)]
    if not values:
        return Finding(declared, "untested", "no value seen can be sent in this template")
    value = values[(len(values) - (key in ("max", "above"))) // 2]
    if field.step and key != "equals":
        value = type(value)(Fraction(repr(value)) // field.step * field.step)
    parameters = fill(template, field.wire(value))
    asked = f"{field.python(value)!s:.40}"
    return try_filter(probe, field, key, parameters, asked, lambda one: COMPARISONS[key](one, value))


def try_missing(probe: Probe, field: Field) -> Finding:
    return try_filter(probe, field, "missing", field.column.missing or {}, "no value", None)


def try_contains(probe: Probe, field: Field) -> Finding:
    """A piece from inside a text, in the other letter case: a search for whole words would not find it."""
    template = field.column.contains or ""
    texts = probe.values(field)
    pieces = [word[1:].swapcase() for text in texts for word in text.split() if len(word) > 3]
    pieces = [one for one in pieces if one.isascii() and can_carry(template, one, probe.api.join)]
    if not pieces:
        return Finding(f"{field.name}.contains", "untested", "no text seen can be sent in this template")
    # The rarest piece gives a list that is short enough to show what it lacks.
    piece = min(pieces[:200], key=lambda one: (sum(one.lower() in text.lower() for text in texts), -len(one)))
    return try_filter(
        probe, field, "contains", fill(template, piece), repr(piece), lambda one: piece.lower() in one.lower()
    )


def try_filter(
    probe: Probe, field: Field, key: str, parameters: Parameters, asked: str, test: Test | None
) -> Finding:
    """With no test, the rows that have no value pass."""

    def passes(row: dict[str, Any]) -> bool:
        value = row.get(field.name)
        if test is None:
            return value is None
        return value is not None and test(value)

    declared, page = f"{field.name}.{key}", probe.ask(parameters)
    failing = {one for one, row in page.rows.items() if not passes(row)}
    if failing and _has_no_effect(probe, page, len(failing)):
        if test is None and all(not passes(row) for row in probe.known.values()):
            return Finding(
                declared, "untested", "no row seen lacks a value, and the unfiltered page came back"
            )
        return Finding(declared, "ignored", f"asked for {asked}, and got the unfiltered page")
    if failing and key in ("equals", "missing", "contains"):
        note_intruders(probe, page, failing, parameters)
    lost = [one for one, row in probe.witnesses().items() if passes(row) and one not in page.rows]
    if lost and page.is_whole and not probe.intruders:
        detail = f"asked for {asked}, and the list lacks {counted(len(lost))} that another request gave"
        return Finding(declared, "loses rows", detail)
    if failing:
        detail = f"asked for {asked}, and {len(failing)} of {len(page.rows)} rows do not match"
        return Finding(declared, "leaks", detail)
    if not page.rows:
        return Finding(declared, "untested", f"asked for {asked}, and got no row")
    if all(map(passes, probe.known.values())) and not _leaves_out_rows(probe, field, key):
        return Finding(declared, "untested", "every row seen would match")
    return Finding(declared, "works", f"asked for {asked}, and all {len(page.rows)} rows match")


def _leaves_out_rows(probe: Probe, field: Field, key: str) -> bool:
    """Where every row seen has the same text, only another text can show that the filter is read."""
    if key != "equals" or field.kind != "text":
        return False
    try:
        return not probe.ask(fill(field.column.equals or "", NONSENSE)).rows
    except RefusedError:
        return True


def _has_no_effect(probe: Probe, page: SampledPage, failing: int) -> bool:
    if probe.is_unfiltered(page):
        return True
    # A shop that shuffles its list never serves the same page twice.
    return page.total is not None and page.total == probe.first.total and 2 * failing > len(page.rows)


def note_intruders(probe: Probe, page: SampledPage, failing: set[Any], parameters: Parameters) -> None:
    """A row that fails a filter, and is gone when the same rows are asked for again, was there by chance."""
    again = probe.ask(parameters)
    if 2 * len(again.rows.keys() & page.rows.keys()) >= len(page.rows) or page.is_whole:
        probe.intruders |= failing - again.rows.keys()
