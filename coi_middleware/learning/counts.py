"""How many rows each slice of a group holds: exactly, within a sample's error, or merely at least.

A probe sets a gap by putting so many rows in each block. To take part of a group it cuts along a number, the
*ruler*: best a key, and otherwise whichever has the most values.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from coi_middleware.learning.groups import Groups, holds_numbers, is_number
from coi_middleware.learning.prober import BiasProber, first_of, named
from coi_middleware.rewriting.catalog.store import Catalog
from coi_middleware.sql.dialects import DUCKDB
from coi_middleware.sql.literals import identifier, literal

UNKNOWN = 1e9
"""The most rows that a slice is taken to hold, where nothing says."""
_SLICES = 2048
_SAMPLE_SLICES = 96
_SINGLES = 12


class Count(NamedTuple):
    low: float
    estimate: float
    high: float
    certain: float
    """Rows that are known to exist, whatever a sample's luck."""


def at_least(rows: float) -> Count:
    return Count(rows, rows, UNKNOWN, rows)


@dataclass
class Slices:
    """One group's rows in the order of the ruler. Those where it is NULL are in no slice."""

    ends: list[tuple[Any, Any]] = field(default_factory=list)
    """The least and greatest value of each slice."""
    before: list[float] = field(default_factory=lambda: [0.0])
    """The weight before each slice, and then that of them all."""
    stored_before: list[float] = field(default_factory=lambda: [0.0])
    weight: float = 0.0
    stored: float = 0.0

    def add(self, first: Any, last: Any, weight: float, stored: float) -> None:
        self.weight += weight
        self.stored += stored
        if first is not None:
            self.ends.append((first, last))
            self.before.append(self.before[-1] + weight)
            self.stored_before.append(self.stored_before[-1] + stored)

    def stop_near(self, start: int, weight: float) -> int:
        """Where a run of slices from `start` comes nearest to a weight."""
        target = self.before[start] + weight
        stop = min(max(bisect_left(self.before, target), start), len(self.ends))
        nearer = stop > start and target - self.before[stop - 1] < self.before[stop] - target
        return stop - nearer

    def stop_after(self, rows: int) -> int:
        """Where the first slices are certain to hold so many rows."""
        return min(bisect_left(self.stored_before, rows), len(self.ends))


@dataclass
class Counts:
    ruler: str | None
    groups: list[Slices]
    known: bool = True
    """False without a catalog."""
    step: float = 0.0
    """The rows that one sampled row stands for; 0 if the counts are exact."""
    surprise: float = 0.0
    """Minus the log of the chance allowed to each bound of failing."""

    def count(self, weight: float, stored: float) -> Count:
        if not self.known:
            return at_least(stored)
        if not self.step:
            return Count(weight, weight, weight, weight)
        # Chernoff's bounds. A slice ends on sampled rows, hence the two.
        hits, room = weight / self.step, self.surprise
        low = hits - 2 - math.sqrt(2 * hits * room)
        high = hits + 2 + room + math.sqrt(2 * (hits + 2) * room + room**2)
        return Count(max(low * self.step, stored), max(weight, stored), max(high * self.step, stored), stored)

    def within(self, prober: BiasProber, group: int, start: int, stop: int) -> str:
        """The condition for a run of a group's slices."""
        assert self.ruler is not None
        ends = self.groups[group].ends
        low, high = ends[start][0], ends[stop - 1][1]
        name = prober.quoted(self.ruler)
        if isinstance(low, int) and isinstance(high, int):
            return f"{name} BETWEEN {low} AND {high}"
        if not self.known:
            return f"{name} BETWEEN {literal(low, prober.dialect)} AND {literal(high, prober.dialect)}"
        # The source may hold a fraction in another precision than the catalog, so cut between values.
        below = (ends[start - 1][1] + low) / 2 if start else low - abs(low) - 1
        above = (high + ends[stop][0]) / 2 if stop < len(ends) else high + abs(high) + 1
        return f"{name} > {below!r} AND {name} < {above!r}"


def from_catalog(
    catalog: Catalog, groups: Groups, prober: BiasProber, barred: Collection[str], confidence: float
) -> Counts:
    kinds = {named(name, prober.columns): kind for name, kind in catalog.columns.items()}
    numbers = [name for name, kind in kinds.items() if name and name not in barred and holds_numbers(kind)]
    variety = [f"approx_count_distinct({identifier(name, DUCKDB)})" for name in numbers]
    sampled = "FILTER (NOT coi_exact)"
    step, *values = catalog.query(
        f"SELECT {', '.join([f'sum(coi_weight ** 2) {sampled} / sum(coi_weight) {sampled}', *variety])} "
        "FROM coi_rows"
    )[0]
    whole = {name: "INT" in kinds[name] for name in numbers}
    # The estimate of variety is rough, and whole numbers are the safer to compare.
    scores = {name: count * (1.5 if whole[name] else 1) for name, count in zip(numbers, values, strict=True)}
    ruler = max(numbers, key=scores.__getitem__, default=None)
    name = identifier(ruler, DUCKDB) if ruler else "NULL"
    value = name if not ruler or whole[ruler] else f"CASE WHEN isfinite({name}) THEN {name}::DOUBLE END"
    group = first_of(groups.conditions(None), range(len(groups.keys)), -1)
    slices, singles = (_SAMPLE_SLICES, 4) if step else (_SLICES, _SINGLES)
    rows = catalog.query(
        f"SELECT g, min(v), max(v), sum(w), sum(n) FROM (SELECT *, CASE WHEN v IS NULL THEN NULL "
        f"WHEN row_number() OVER along <= {singles} THEN -row_number() OVER along "
        f"ELSE floor((sum(w) OVER along - w) * {slices} / sum(w) OVER (PARTITION BY g)) END AS slice "
        f"FROM (SELECT {group} AS g, {value} AS v, sum(coi_weight) AS w, "
        f"sum(CASE WHEN coi_exact THEN coi_weight ELSE 1 END) AS n FROM coi_rows GROUP BY ALL) "
        f"WINDOW along AS (PARTITION BY g ORDER BY v NULLS LAST)) "
        "WHERE g >= 0 GROUP BY g, slice ORDER BY 1, 2"
    )
    counts = Counts(ruler, [Slices() for _ in groups.keys], step=float(step or 0))
    for index, first, last, weight, stored in rows:
        counts.groups[index].add(first, last, float(weight), float(stored))
    for key, one in zip(groups.keys, counts.groups, strict=True):
        if not one.stored and key in groups.seen:
            one.add(None, None, len(groups.seen[key]), len(groups.seen[key]))
    # Cuts are chosen after seeing the sample, so the bounds hold at once for every run and its complement.
    counts.surprise = math.log(2 * sum((len(one.ends) + 2) ** 2 for one in counts.groups) / (1 - confidence))
    return counts


def from_pages(groups: Groups, prober: BiasProber, barred: Collection[str]) -> Counts:
    """Without a catalog, each row that has been seen is a slice."""
    rows = [row for seen in groups.seen.values() for row in seen]
    usable = [
        place
        for place, name in enumerate(prober.columns)
        if name not in barred and all(row[place] is None or is_number(row[place]) for row in rows)
    ]
    place = max(usable, key=lambda one: len({row[one] for row in rows} - {None}), default=None)
    counts = Counts(None if place is None else prober.columns[place], [], known=False)
    for key in groups.keys:
        values = [None if place is None else row[place] for row in groups.seen[key]]
        finite = [value if value is not None and math.isfinite(value) else None for value in values]
        slices = Slices()
        for value in [*sorted({value for value in finite if value is not None}), None]:
            slices.add(value, value, finite.count(value), finite.count(value))
        counts.groups.append(slices)
    return counts
