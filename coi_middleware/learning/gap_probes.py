"""Probes that set a chosen gap between two groups.

A few rows of the lower group come first, in block 0, and the higher group is in block 2. The size of that
block sets any gap up to 0.5. Rows between the two, in block 1, stretch it towards 1. The rest are in block 3.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from coi_middleware.learning.bounds import NOISE
from coi_middleware.learning.probes import BiasEvidence, Part, block_sizes, gap

LOWER, BETWEEN, HIGHER, REST = range(4)


@dataclass
class GapProbes:
    evidence: BiasEvidence

    @property
    def few(self) -> int:
        """Enough rows that pinned slots cannot take them all."""
        return 1 + len(self.evidence.prober.options.pinned_slots)

    def run(self, group: int, start: int, stop: int, block: int) -> Part:
        counts = self.evidence.counts
        slices = counts.groups[group]
        count = counts.count(
            slices.before[stop] - slices.before[start],
            slices.stored_before[stop] - slices.stored_before[start],
        )
        return Part(group, block, count, counts.within(self.evidence.prober, group, start, stop))

    def rest(self, group: int, start: int, block: int) -> Part:
        """All of a group but its first `start` slices."""
        slices = self.evidence.counts.groups[group]
        left = slices.weight - slices.before[start], slices.stored - slices.stored_before[start]
        return Part(group, block, self.evidence.counts.count(*left))

    def head_and_rest(self, group: int, rows: int, head: int, rest: int) -> list[Part]:
        """A group's first rows in one block and its others in another. With no ruler, all in the first."""
        counts = self.evidence.counts
        stop = counts.groups[group].stop_after(rows)
        # A run over several rows that were merely seen would span much of the group.
        stop = stop if counts.known else min(stop, 1)
        if not stop:
            return [self.rest(group, 0, head)]
        return [self.run(group, 0, stop, head), self.rest(group, stop, rest)]

    def gap_of(self, parts: Sequence[Part]) -> float:
        return gap(block_sizes(parts, "estimate"), LOWER, HIGHER, self.evidence.prober.options.unit)

    def candidates(self, lower: int, higher: int, wanted: float) -> Iterator[list[Part]]:
        """Probes with a gap near the one wanted, in which no third group can take the page."""
        most = self.evidence.likely.most
        others = [group for group in self.evidence.likely.ranked() if group not in (lower, higher)]
        below = [group for group in others if most[group, higher] <= NOISE]
        above = [group for group in others if group not in below]
        choices = [(below, above)]
        if not self.evidence.prober.leaks:
            low = [group for group in below if most[group, lower] <= wanted / 2]
            near = [group for group in above if most[group, higher] < 0.5]
            choices = [([], []), (below, []), (low, []), (below, near)]
        for index, (filling, last) in enumerate(choices):
            if (filling, last) not in choices[:index]:
                parts = self._arranged(lower, higher, wanted, filling, last)
                if self._decisive(parts, lower, higher):
                    yield parts

    def _arranged(
        self, lower: int, higher: int, wanted: float, filling: list[int], last: list[int]
    ) -> list[Part]:
        slices, prober = self.evidence.counts.groups, self.evidence.prober
        head, *more = self.head_and_rest(lower, self.few, LOWER, REST)
        starts = {higher: 0} | dict.fromkeys(filling, 0)
        if more:
            starts[lower] = slices[lower].stop_after(self.few)
        first = head.count.estimate
        movable = sum(slices[group].weight - slices[group].before[start] for group, start in starts.items())
        size = first + movable + sum(slices[group].weight for group in last)
        shares = prober.options.unit == "share"
        distance = wanted * size if shares else wanted
        room, leftover, trim = 2 * distance - first, REST, False
        if room > movable:
            room, leftover = 2 * (movable - distance) + first, BETWEEN
            own = slices[higher].weight
            if room < own:
                # The higher group is itself too thick a block, so filter most of it out if that is possible.
                trim = shares and not prober.leaks and wanted > 0.5
                room = (first / 2 + movable - own - wanted * (size - own)) / (wanted - 0.5) if trim else own
        parts = [head, *(self.rest(group, 0, REST) for group in last)]
        for group, start in starts.items():
            taken = self._fill(group, start, room, leftover, at_least=self.few if group == higher else 0)
            parts += taken[:1] if trim and group == higher else taken
            room = 0 if trim else room - sum(part.count.estimate for part in taken if part.block == HIGHER)
        return parts

    def _fill(self, group: int, start: int, room: float, leftover: int, at_least: int) -> list[Part]:
        """As much of a group in the higher block as there is room for."""
        slices = self.evidence.counts.groups[group]
        stop = max(slices.stop_near(start, room), slices.stop_after(at_least))
        if room >= slices.weight - slices.before[start] or (at_least and stop == start):
            return [self.rest(group, start, HIGHER)]
        taken = [self.run(group, start, stop, HIGHER)] if stop > start else []
        return [*taken, self.rest(group, stop, leftover)]

    def _decisive(self, parts: list[Part], lower: int, higher: int) -> bool:
        most, unit = self.evidence.likely.most, self.evidence.prober.options.unit
        sizes = block_sizes(parts, "estimate")
        return all(
            most[part.group, lower] <= gap(sizes, LOWER, part.block, unit) + NOISE
            or most[part.group, higher] <= gap(sizes, HIGHER, part.block, unit) + NOISE
            for part in parts
            if part.count.estimate
        )
