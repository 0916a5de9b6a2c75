"""The rows on the wrong side of a range, without those that an advertisement or a fallback explains."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from coi_middleware.profile.parameters import Parameters
from coi_middleware.sources.drafting.check.filters import note_intruders
from coi_middleware.sources.drafting.check.ranges import ENDLESS, RangeFilter, RangeList


@dataclass(frozen=True)
class Misfit:
    """A *stray* row is in a list though its value is outside the range. A *lost* row is the reverse."""

    key: Any
    value: Decimal
    list: RangeList

    @property
    def end(self) -> Decimal:
        return self.list.asked.nearest_end(self.value)

    @property
    def distance(self) -> Decimal:
        return abs(self.value - self.end)

    @property
    def gap(self) -> Decimal:
        """The least margin that explains it."""
        return gap_between(self.value, self.end)


def gap_between(one: Decimal, other: Decimal) -> Decimal:
    if one == other:
        return Decimal(0)
    if one * other <= 0:
        return ENDLESS
    return max(one / other, other / one) - 1


class RangeEvidence:
    def __init__(self, filter: RangeFilter, lists: list[RangeList]) -> None:
        self.filter = filter
        self.lists: list[RangeList] = []
        self._repeats = 0
        for one in lists:
            self.add(one)

    def add(self, one: RangeList) -> RangeList:
        self.lists.append(one)
        probe = self.filter.probe
        strays = {stray.key for stray in self.strays([one])}
        # Once a few lists have come twice alike, strays are not there by chance.
        if strays and (probe.intruders or self._repeats < 3):
            self._repeats += 1
            note_intruders(probe, one.page, strays, self._nearly_the_same(one))
        self._note_pinned_rows()
        return one

    def _nearly_the_same(self, one: RangeList) -> Parameters:
        """Some shops choose their advertisements by the request, so a slightly wider range is asked for."""
        filter, asked = self.filter, one.asked
        if (
            filter.is_two_sided
            and not filter.step
            and one.page.is_whole
            and self.matches(one)
            and filter.unit() <= filter.one / 100
        ):
            return filter.parameters(asked.low, asked.high + filter.unit())
        return one.page.parameters

    def values_in(self, one: RangeList) -> dict[Any, Decimal]:
        probe = self.filter.probe
        values = {key: self.filter.value(row) for key, row in one.page.rows.items()}
        return {
            key: value
            for key, value in values.items()
            if value is not None and key not in probe.intruders and key not in probe.changed
        }

    def matches(self, one: RangeList) -> list[Decimal]:
        return [value for value in self.values_in(one).values() if one.asked.holds(value)]

    def strays(self, lists: list[RangeList] | None = None) -> list[Misfit]:
        return [
            Misfit(key, value, one)
            for one in (self.lists if lists is None else lists)
            for key, value in self.values_in(one).items()
            if not one.asked.holds(value)
        ]

    def skips_rows(self) -> bool:
        """Whether a list lacks a known row between two that it has. No rounding of the bounds does that."""
        witnesses = dict(self._witnesses())
        for one in self.lists:
            values = self.values_in(one).values()
            if one.page.is_whole and values and one.among is None:
                least, most = min(values), max(values)
                if any(
                    least <= value <= most for key, value in witnesses.items() if key not in one.page.rows
                ):
                    return True
        return False

    def lost(self, lists: list[RangeList] | None = None) -> list[Misfit]:
        witnesses = dict(self._witnesses())
        return [
            Misfit(key, value, one)
            for one in (self.lists if lists is None else lists)
            if one.page.is_whole or self.is_fallback(one)
            for key, value in witnesses.items()
            if one.asked.holds(value) and key not in one.page.rows and (one.among is None or key in one.among)
        ]

    def is_fallback(self, one: RangeList) -> bool:
        """The unfiltered page, in the place of a list with no match."""
        return self.filter.probe.is_unfiltered(one.page) and 4 * len(self.matches(one)) < len(one.page.rows)

    def sampled(self) -> set[Any]:
        return {key for one in self.lists if not self.is_fallback(one) for key in self.values_in(one)}

    def _witnesses(self) -> Iterator[tuple[Any, Decimal]]:
        probe = self.filter.probe
        rows = probe.witnesses()
        if probe.intruders:
            # An advertisement that has not been caught yet may be in no list. One seen twice is unlikely.
            rows = {
                key: row for key, row in rows.items() if sum(key in page.rows for page in probe.pages) > 1
            }
        for key, row in rows.items():
            if (value := self.filter.value(row)) is not None:
                yield key, value

    def _note_pinned_rows(self) -> None:
        """A row that is in two ranges far apart, among rows that match, is there whatever the filter."""
        ends: dict[Any, list[Decimal]] = {}
        for one in self.lists:
            strays = self.strays([one])
            if len(self.matches(one)) >= len(strays):
                for stray in strays:
                    ends.setdefault(stray.key, []).append(stray.end)
        everywhere = [one for one in self.lists if one.page.rows]
        for key, found in ends.items():
            is_in_most = 5 * sum(key in one.page.rows for one in everywhere) >= 4 * len(everywhere)
            if is_in_most and len(everywhere) >= 5 and len(set(found)) > 2:
                self.filter.probe.intruders.add(key)
