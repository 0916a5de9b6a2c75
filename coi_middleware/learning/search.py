"""Which probes to send: put the groups in order, check that each has one boost, and bisect the gaps."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from itertools import pairwise

from coi_middleware.learning.bounds import NOISE
from coi_middleware.learning.counts import at_least
from coi_middleware.learning.gap_probes import HIGHER, LOWER, REST, GapProbes
from coi_middleware.learning.prober import equals
from coi_middleware.learning.probes import BiasEvidence, Part

_TYPICAL_ROWS = 8


@dataclass
class BoostSearch:
    evidence: BiasEvidence
    precision: float
    measured: bool = False
    """Whether every gap has been narrowed as far as was asked, or as the table allows."""
    _sent: set[tuple[Part, ...]] = field(default_factory=set)

    def __post_init__(self) -> None:
        self._layout = GapProbes(self.evidence)
        self._all = range(len(self.evidence.groups.keys))
        self._shares = self.evidence.prober.options.unit == "share"

    def run(self) -> None:
        self._put_in_order()
        slices = self.evidence.counts.groups
        by_size = sorted(self._all, key=lambda group: -slices[group].weight)
        first = list(dict.fromkeys([self.evidence.likely.ranked()[0], by_size[0]]))
        for group in first:
            self._check(group)
        if self.evidence.counts.step or not self.evidence.counts.known:
            self._test_half()
        if self.evidence.counts.known:
            # A gap that no probe could reach may come within reach once the others are known.
            while self._narrow():
                pass
        else:
            self._separate()
        self.measured = True
        for group in by_size:
            if group not in first and not self.evidence.conflicts:
                self._check(group)
        # Bisection never asks what is settled, so only a repeat can catch a source that has changed.
        self._put_in_order()

    def _put_in_order(self) -> None:
        """A few rows of each group share the first block, so they are listed by boost."""
        prober, layout = self.evidence.prober, self._layout
        waiting, placed = list(self._all), list[int]()
        while len(waiting) > 1:
            rows = max(layout.few, prober.page // len(waiting))
            parts = [part for group in waiting for part in layout.head_and_rest(group, rows, 0, 1)]
            if prober.leaks:
                parts += [layout.rest(group, 0, 2 + place) for place, group in enumerate(reversed(placed))]
            listed = dict.fromkeys(part.group for part, _ in self.evidence.probe(parts) if part.block == 0)
            if not listed:
                return
            placed += listed
            waiting = [group for group in waiting if group not in listed]

    def _check(self, group: int) -> None:
        """Put typical rows of a group just ahead of its most promoted. With one boost they stay ahead."""
        evidence = self.evidence
        prober, counts = evidence.prober, evidence.counts
        slices = counts.groups[group]
        if counts.ruler is None or len(slices.ends) < 2:
            return
        others = [Part(other, 3, at_least(0)) for other in self._all if other != group and prober.leaks]
        page = evidence.probe([Part(group, 2, at_least(0)), *others])
        best = [value for part, value in page if part.group == group and value is not None][
            : self._layout.few
        ]
        count = max(min(_TYPICAL_ROWS, prober.page // 2), 1)
        spaced = (slices.stop_near(0, slices.before[-1] * (i + 0.5) / count) for i in range(count))
        typical = {slices.ends[min(place, len(slices.ends) - 1)][0] for place in spaced}
        typical = {value for value in typical if all(float(value) != float(one) for one in best)}
        if not best or not typical:
            return
        name = prober.quoted(counts.ruler)
        parts = [Part(group, 2, at_least(0)), *others]
        for block, values in enumerate((sorted(typical), best)):
            within = " OR ".join(equals(name, value, prober.dialect) for value in values)
            # A fraction from the catalog may miss the source's by a rounding.
            certain = sum(isinstance(value, int) for value in set(values))
            parts.append(Part(group, block, at_least(certain), f"({within})"))
        evidence.probe(parts)

    def _test_half(self) -> None:
        """Two blocks are 0.5 apart whatever their sizes, and a third behind them makes it a little less."""
        layout, ranked = self._layout, self.evidence.likely.ranked()
        if len(ranked) < 2 or not self._shares:
            return
        others = [layout.rest(group, 0, HIGHER) for group in ranked[1:-1] if self.evidence.prober.leaks]
        common = [layout.rest(ranked[-1], 0, LOWER), *others]
        nearly = layout.head_and_rest(ranked[0], 1, REST, HIGHER)
        if len(nearly) > 1:
            self.evidence.probe(common + nearly)
        if self.evidence.proved.spread()[1] >= 0.5:
            self.evidence.probe([*common, layout.rest(ranked[0], 0, HIGHER)])

    def _separate(self) -> None:
        """Without counts, the least gap still tells whether neighbours in the order differ at all."""
        layout, ranked = self._layout, self.evidence.likely.ranked()
        harmless = self.evidence.prober.leaks or self.evidence.proved.spread()[1] <= 0.5
        for place, (higher, lower) in enumerate(pairwise(ranked)):
            low, high = self.evidence.proved.between(higher, lower)
            if low <= NOISE < high:
                others = ranked[place + 2 :] + (ranked[:place] if harmless else [])
                parts = layout.head_and_rest(lower, 1, LOWER, REST) + layout.head_and_rest(
                    higher, 1, HIGHER, REST
                )
                self.evidence.probe(parts + [layout.rest(group, 0, REST) for group in others])

    def _narrow(self) -> bool:
        """Probe the widest interval until none can be narrowed. Returns whether anything was sent."""
        likely, stuck, before = self.evidence.likely, set[int](), len(self._sent)
        while True:
            ranked = likely.ranked()
            spans = {group: likely.between(group, ranked[-1]) for group in ranked}
            widths = {group: high - low for group, (low, high) in spans.items()}
            wide = [g for g in ranked if g not in stuck and self._open(*spans[g], top=g == ranked[0])]
            if not wide:
                return len(self._sent) > before
            group = max(wide, key=widths.__getitem__)
            partners = sorted((other for other in reversed(ranked) if other != group), key=widths.__getitem__)
            pairs = (sorted((group, other), key=ranked.index) for other in partners)
            probes = (self._bisecting(higher, lower, top=group == ranked[0]) for higher, lower in pairs)
            if parts := next(filter(None, probes), None):
                self._sent.add(tuple(parts))
                self.evidence.probe(parts)
            else:
                stuck.add(group)

    def _open(self, low: float, high: float, *, top: bool, finer: float = 1) -> bool:
        """Beyond the precision, it matters whether there is any bias, and whether its spread reaches 0.5."""
        if top and high - low > NOISE and (low <= NOISE or (self._shares and low < 0.5 <= high)):
            return True
        scale = 1 if self._shares else max(low, 1 / self.precision)
        return high - low > self.precision * scale / finer

    def _bisecting(self, higher: int, lower: int, *, top: bool) -> list[Part] | None:
        low, high = self.evidence.likely.between(higher, lower)
        if not self._open(low, high, top=top, finer=2):
            return None
        low = max(low, 0.0)
        margin = NOISE + (self.precision / 4 if math.isinf(high) else (high - low) / 8)
        for wanted in self._targets(low, high):
            best, miss = None, math.inf
            for parts in self._layout.candidates(lower, higher, wanted):
                gap = self._layout.gap_of(parts)
                inside = low + (margin if wanted else NOISE) < gap < high - margin or low < gap == 0.5 < high
                if inside and abs(gap - wanted) < miss and tuple(parts) not in self._sent:
                    best, miss = parts, abs(gap - wanted)
                if wanted and miss < margin / 2:
                    break
            if best:
                return best
        return None

    def _targets(self, low: float, high: float) -> list[float]:
        """Most groups are not promoted at all, so the least gap is tried first."""
        least = [0.0] if low <= NOISE else []
        if not self._shares:
            rows = sum(slices.weight for slices in self.evidence.counts.groups)
            reach, floor = min(high, rows), max(low, 1)
            return [*least, math.sqrt(floor * reach) if reach > 4 * floor else (low + reach) / 2, reach]
        if math.isinf(high):
            return [*least, *([0.5] if low < 0.5 else []), 1.0, (low + 1) / 2, low + 0.1]
        return [*least, *([0.5] if low < 0.5 < high else []), (low + min(high, 1)) / 2]
