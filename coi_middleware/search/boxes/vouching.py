"""Whether the source's filters have been seen to mean what the profile says.

An empty page for `price <= 24` looks the same whether nothing is cheaper, the bound was read as cents, or
it was exclusive. So a page counts only once each of its filters has returned a row. For a bound that the
search chose, that must be a row at the very bound.
"""

from __future__ import annotations

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from coi_middleware.proof.boxes.axes import Range, Side
from coi_middleware.proof.boxes.box import Box, Filter, Point
from coi_middleware.search.boxes.listing import Listing


class Vouching:
    def __init__(self, wanted: Box) -> None:
        self._space, self._users_bounds = wanted.space, wanted.reach.bounds
        self._returned: dict[Filter, set[Point]] = {}
        """For each filter, the rows that came back under it and match."""
        self._at_bound: dict[Filter, set[tuple[Any, Point]]] = {}
        """Those of them that lay at the bound, each with that bound."""
        self._uninvited: set[Point] = set()
        """Rows that came back where they do not match. They may be pinned, so they vouch for nothing."""
        self._finest: dict[int, int] = {}
        """The most decimal places seen on each axis of floats."""

    def note(self, listing: Listing) -> None:
        for index, axis in enumerate(self._space.axes):
            if axis.kind == "real" and axis.filters and not axis.step:
                places = (_places(point[index]) for point in listing.points if point[index] is not None)
                self._finest[index] = max(self._finest.get(index, 0), max(places, default=0))
        inside = listing.box.among(listing.points)
        self._uninvited |= set(listing.points) - set(inside)
        for (index, side), bound in listing.box.bounds.items():
            self._returned.setdefault((index, side), set()).update(inside)
            at_bound = [(bound, point) for point in inside if self._is_at(index, point[index], bound)]
            self._at_bound.setdefault((index, side), set()).update(at_bound)

    def lacking(self, box: Box) -> set[Filter]:
        """The filters that must yet be tried on a known row before this box's page can count."""
        lacking: set[Filter] = set()
        for (index, side), bound in box.bounds.items():
            axis = self._space.axes[index]
            if side == "missing":  # No row can vouch for it where no value is missing.
                continue
            if side == "equals" or self._users_bounds.get((index, side)) == bound:
                if self._returned.get((index, side), set()) <= self._uninvited:
                    lacking.add((index, side))
            elif bound not in self._bounds_met(index, side):
                # A filter that rounds floats loses a row at one of the two bounds, or at neither.
                sides = axis.filters & {"low", "high"} if index in self._finest else {side}
                lacking |= {(index, one) for one in sides if not self._is_exact(index, one)}
        return lacking

    def control(self, lacking: set[Filter], points: Iterable[Point]) -> Box | None:
        """A box around a known row that tries as many of these filters as any does."""
        indices = sorted({index for index, _ in lacking})

        def merit(point: Point) -> tuple[int, int]:
            present = [index for index in indices if point[index] is not None]
            return len(present), sum(_places(point[index]) for index in present if index in self._finest)

        for point in sorted((one for one in points if one not in self._uninvited), key=merit, reverse=True):
            box = self._space.full
            for index in (index for index in indices if point[index] is not None):
                box = box.with_range(index, self._trial(index, point[index], lacking))
            if lacking & box.reach.bounds.keys():
                return box.reach
        return None

    def _trial(self, index: int, value: Any, lacking: set[Filter]) -> Range:
        axis = self._space.axes[index]
        extent = axis.point(value)
        if "equals" in axis.bounds(axis.reach(extent)) and (index, "equals") not in lacking:
            if (index, "low") in lacking:
                return Range(extent.low, axis.full.high)
            return Range(axis.full.low, extent.high)
        return extent

    def _is_at(self, index: int, value: Any, bound: Any) -> bool:
        step = self._space.axes[index].step
        return bool(value == bound or (step and value is not None and abs(value - bound) < step))

    def _bounds_met(self, index: int, side: Side) -> set[Any]:
        return {
            bound for bound, point in self._at_bound.get((index, side), ()) if point not in self._uninvited
        }

    def _is_exact(self, index: int, side: Side) -> bool:
        met = self._bounds_met(index, side)
        if index not in self._finest:
            return bool(met)
        return any(_places(bound) >= self._finest[index] for bound in met)


def _places(number: float) -> int:
    whole, _, fraction = repr(number).partition(".")
    if "e" in whole or "e" in fraction:
        return max(0, -int(Decimal(repr(number)).as_tuple().exponent))
    return len(fraction.rstrip("0"))
