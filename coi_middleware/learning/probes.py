"""A probe, and what its page proves.

If a row of group a is listed before one of group b, then `Φa − boost[a]·z ≤ Φb − boost[b]·z`. The probe's
CASE fixes both Φ, so that is a bound on `boost[b] − boost[a]`. It holds however the probe was chosen.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from coi_middleware.learning.bounds import Bounds
from coi_middleware.learning.counts import UNKNOWN, Count, Counts
from coi_middleware.learning.groups import Groups
from coi_middleware.learning.prober import BiasProber, first_of

_MOST_CONFLICTS = 5


@dataclass(frozen=True)
class Part:
    """Some of a group's rows, and the block that they are put in."""

    group: int
    block: int
    count: Count
    within: str | None = None
    """The condition on the ruler. None takes whatever the group's other parts leave."""


def block_sizes(parts: Sequence[Part], which: str) -> list[float]:
    sizes = [0.0] * (max(part.block for part in parts) + 1)
    for part in parts:
        sizes[part.block] += getattr(part.count, which)
    return sizes


def gap(sizes: Sequence[float], first: int, second: int, unit: str) -> float:
    """How far the middle of the second block is behind that of the first."""
    positions = sum(sizes[:second]) + sizes[second] / 2 - sum(sizes[:first]) - sizes[first] / 2
    return positions / (sum(sizes) or 1) if unit == "share" else positions


def greatest_gap(low: Sequence[float], high: Sequence[float], first: int, second: int, unit: str) -> float:
    """The most that `gap` can be, when each block's size is only known to lie in a range.

    A gap is a mean over rows, in which a row counts 1 between the blocks, 1/2 inside either and 0 elsewhere.
    It is greatest when the blocks that count for more than some threshold are full, and the rest are empty.
    """
    if first == second:
        return 0.0
    sign, (a, b) = (1 if first < second else -1), sorted((first, second))
    weights = [sign * ((a < block < b) + (block in (a, b)) / 2) for block in range(len(low))]
    corners = (
        [
            most if weight > sign * cut else least
            for least, most, weight in zip(low, high, weights, strict=True)
        ]
        for cut in (0.25, 0.75)
    )
    return max(gap(sizes, first, second, unit) for sizes in corners)


@dataclass
class BiasEvidence:
    prober: BiasProber
    groups: Groups
    counts: Counts
    proved: Bounds = field(init=False)
    likely: Bounds = field(init=False)
    """The same, if a sample's estimates were exact. It guides the search, and proves nothing."""
    conflicts: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.proved, self.likely = Bounds(len(self.groups.keys)), Bounds(len(self.groups.keys))
        self._conditions = self.groups.conditions(self.prober.dialect)

    def conflict(self, problem: str) -> None:
        if problem not in self.conflicts and len(self.conflicts) < _MOST_CONFLICTS:
            self.conflicts.append(problem)

    def probe(self, parts: Sequence[Part]) -> list[tuple[Part, Any]]:
        """Send a probe and record what it proves. Returns each ranked row's part and value of the ruler.

        Rows in no part are filtered out. Where filters leak, the parts must therefore cover every group.
        """
        prober, ruler = self.prober, self.counts.ruler
        parts = sorted(parts, key=lambda part: part.within is None)
        conditions = [" AND ".join(filter(None, [self._conditions[one.group], one.within])) for one in parts]
        blocks = [part.block for part in parts]
        rows = prober.ask(
            [first_of(conditions, range(len(parts)), -1), prober.quoted(ruler) if ruler else "0"],
            where=None if prober.leaks else " OR ".join(f"({condition})" for condition in conditions),
            order=first_of(conditions, blocks, max(blocks)),
        )
        shown = Counter(index for index, _ in rows)
        ranked = [(index, value) for index, value in prober.ordinary(rows) if index >= 0]
        if shown[-1] and not prober.leaks:
            self.conflict("the source returned a row that fails the filter")
        self._check_counts(parts, shown, len(rows))
        self._record(parts, [index for index, _ in ranked], shown, len(rows))
        return [(parts[index], value) for index, value in ranked]

    def _check_counts(self, parts: Sequence[Part], shown: Counter[int], rows: int) -> None:
        options = self.prober.options
        complete = options.page_size and rows < options.page_size and options.withhold_past is None
        for index, part in enumerate(parts):
            name = self.groups.label(part.group)
            if shown[index] > part.count.high:
                self.conflict(f"the source has more rows of {name} than the catalog")
            elif complete and shown[index] < part.count.certain:
                self.conflict(f"a short page lacks rows of {name}: they are withheld, or no longer there")

    def _record(self, parts: Sequence[Part], page: list[int], shown: Counter[int], rows: int) -> None:
        options = self.prober.options
        low, high, estimate = (block_sizes(parts, which) for which in ("low", "high", "estimate"))
        if self.prober.leaks:
            high[-1] += self.counts.count(0, 0).high  # Groups that neither catalog nor source has shown.
        counted = max(high) < UNKNOWN
        most = cache(lambda first, second: greatest_gap(low, high, first, second, options.unit))
        # A row that is missing from the page ranks below all of it, unless it waits in a later pinned slot.
        waiting = sum(slot > rows for slot in options.pinned_slots)
        missing = [index for index, part in enumerate(parts) if part.count.certain > shown[index] + waiting]
        for index in dict.fromkeys(page):
            ahead = parts[index]
            for behind in (parts[other] for other in {*page[page.index(index) :], *missing}):
                bound = most(ahead.block, behind.block)
                if not self.proved.add(behind.group, ahead.group, bound):
                    self.conflict(self._describe(ahead.group, behind.group))
                    continue
                guess = gap(estimate, ahead.block, behind.block, options.unit) if counted else bound
                self.likely.add(behind.group, ahead.group, guess)

    def _describe(self, ahead: int, behind: int) -> str:
        if ahead == behind:
            return f"rows within {self.groups.label(ahead)} are not treated alike"
        names = " and ".join(str(self.groups.label(group)) for group in sorted((ahead, behind)))
        return f"no one difference between {names} explains every page"
