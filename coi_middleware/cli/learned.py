"""Printing what `coi learn` found."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import TYPE_CHECKING, Any

from coi_middleware.cli.options import say
from coi_middleware.cli.output import Format, print_rows, print_text, to_json

if TYPE_CHECKING:
    from coi_middleware.learning import Learned


def print_learned(found: Learned, format: Format) -> None:
    tiers = {group: place for place, tier in enumerate(found.order, 1) for group in tier}
    groups = sorted(tiers, key=lambda group: _place(found, group, tiers[group]))
    if format == Format.json:
        print_text(to_json(_document(found, {group: tiers[group] for group in groups})))
        return
    rows = [[*_cells(found, group), tiers[group], *found.intervals.get(group, ())] for group in groups]
    names = [*found.columns, "tier", *(("low", "high") if found.intervals else ())]
    if format == Format.table and found.intervals:
        rows = [[*row[:-2], *_rounded(row[-2:])] for row in rows]
    if rows or format == Format.csv:
        print_rows(names, rows, format)
    summary = "\n".join(line.replace("\n", "\\n") for line in _summary(found))
    if format == Format.table:
        print_text("\n" * bool(rows) + summary)
    else:
        say(summary)


def _place(found: Learned, group: Any, tier: int) -> tuple[Any, ...]:
    """The most promoted first, and among equals by number or else by name."""
    from coi_middleware.learning import Band

    value = group if not isinstance(group, Band) else -math.inf if group.low is None else group.low
    number = value if isinstance(value, int | float | Decimal) and value == value else math.inf
    return tier, [-end for end in found.intervals.get(group, ())], number, str(group)


def _cells(found: Learned, group: Any) -> list[Any]:
    """A group's value in each column."""
    from coi_middleware.learning import OTHER, Band

    parts = [group] * len(found.columns) if group is OTHER or len(found.columns) == 1 else group
    return [str(part) if part is OTHER or isinstance(part, Band) else part for part in parts]


def _rounded(interval: Sequence[float]) -> list[Decimal]:
    """Outwards, to three places."""
    return [
        Decimal(str(end)).quantize(Decimal("0.001"), way) if math.isfinite(end) else Decimal(end)
        for end, way in zip(interval, (ROUND_FLOOR, ROUND_CEILING), strict=True)
    ]


def _document(found: Learned, tiers: dict[Any, int]) -> dict[str, Any]:
    def ends(interval: Sequence[float]) -> dict[str, float | None]:
        return {"low": interval[0], "high": interval[1] if math.isfinite(interval[1]) else None}

    groups = [
        {"group": cells if len(cells) > 1 else cells[0], "tier": tier}
        | (ends(found.intervals[group]) if found.intervals else {})
        for group, tier in tiers.items()
        for cells in [_cells(found, group)]
    ]
    facts = ("biased", "spread_below_half", "confidence", "consistent", "conflicts", "notes", "queries")
    return {
        "columns": found.columns,
        "groups": groups,
        "unit": found.profile.source.unit,
        "spread": ends(found.spread),
        **{name: getattr(found, name) for name in (*facts, "interrupted", "why_no_rules")},
    }


def _summary(found: Learned) -> Iterator[str]:
    if found.interrupted:
        yield "The run was cut short. This is what it had learned."
    if found.conflicts:
        yield "No set of boosts fits the observations, so these figures are only a rough guide:"
        yield from (f"  - {conflict}" for conflict in found.conflicts)
        yield "The bias may rest on other bands, or on another column, which is sought if --by is left out."
        yield "Or the catalog may be out of date, or the source may rank in some other way."
    else:
        yield from _findings(found)
    if found.intervals:
        unit = "shares of the list" if found.profile.source.unit == "share" else "rank positions"
        sample = f" From a sample, at {100 * found.confidence:g}% confidence." if found.confidence < 1 else ""
        yield f"Boosts are in {unit}, above the least promoted group.{sample}"
    yield from found.notes
    yield f"Queries sent: {found.queries}."


def _findings(found: Learned) -> Iterator[str]:
    by = f" by {' and '.join(found.columns)}" if found.columns else ""
    yield {
        True: f"The source promotes rows{by}.",
        False: f"The source shows no bias{by}.",
        None: f"The probes do not settle whether the source promotes rows{by}.",
    }[found.biased]
    if not found.order:
        return
    if found.intervals and found.spread[1] and found.spread != (0, math.inf):
        low, high = _rounded(found.spread)
        yield (
            f"The spread is at least {low}."
            if math.isinf(found.spread[1])
            else f"The spread is {low} to {high}."
        )
    if found.profile.source.unit == "share":
        yield {
            True: "The spread is below 0.5, as a rewrite assumes.",
            False: "The spread is not below 0.5, so a rewrite cannot beat it, and only complete pages can.",
            None: "It is not settled whether the spread is below 0.5, as a rewrite assumes.",
        }[found.spread_below_half]
