"""Whether the filters that a list leans on have been seen to mean what the profile says.

An empty page for `price <= 24` looks the same whether nothing is cheaper, the bound was read as cents, or the
filter compares the price before a sale. So a list counts only once each of its filters has passed its tests.
The pages of a test are weighed like any others, and `gaps.py` finds what they show amiss.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple

from coi_middleware.proof.boxes.axes import Axis, Range, Side
from coi_middleware.proof.boxes.box import Box, Filter, Point
from coi_middleware.proof.web.distances import share_between
from coi_middleware.proof.web.learned import Learned
from coi_middleware.proof.web.list_ends import Habits, ReadList
from coi_middleware.proof.web.margins import Margin
from coi_middleware.proof.web.pages import Page
from coi_middleware.proof.web.sort_order import is_in_order, misplaced_row, was_placed

ROWS_ACROSS = 8
"""So many rows from just across a bound are a sample of the filter's work."""
_TESTS_FOR_TRUST = 3
OPPOSITE: dict[Side, Side] = {"low": "high", "high": "low"}


class Test(Enum):
    WORKS = auto()
    """The filter has returned a row that passes it."""
    INCLUSIVE = auto()
    """It has returned a row at the very bound."""
    ACROSS = auto()
    """The rows just across the bound were looked at."""
    IN_PLACE = auto()
    """A row that a sorted page listed out of order came back when it was asked for by its shown value."""


class Untested(NamedTuple):
    test: Test
    axis: int
    side: Side
    bound: Any


@dataclass(frozen=True)
class FilterTests:
    habits: Habits
    learned: Learned
    margins: Mapping[int, Margin]
    units: Sequence[Any]
    known: Sequence[Point]
    working: frozenset[str]
    inclusive: frozenset[str]
    looked_across: Mapping[int, Any]
    """For each axis on which a page looked across the outermost bound of the whole lists, that bound."""
    outermost: Mapping[Filter, Any]
    late: Mapping[int, Any]
    """For each axis, the value of a row that was listed out of order and has yet to be asked for."""
    placed: Mapping[int, Any]
    """The same for a row that has come back."""

    def lacking(self, box: Box) -> list[Untested]:
        """What must yet be tried before a whole list of this box counts."""
        found = []
        for (index, side), bound in bounds_of(box).items():
            axis = box.space.axes[index]
            if side != "missing" and _name(axis, side) not in self.working and not axis.bands:
                found.append(Untested(Test.WORKS, index, side, bound))
            if side in OPPOSITE and self._needs_tests(index):
                if not self._is_inclusive(index, side, bound):
                    found.append(Untested(Test.INCLUSIVE, index, side, bound))
                if index not in self.looked_across and not self._was_tested_before(index):
                    found.append(Untested(Test.ACROSS, index, side, bound))
                if index in self.late and not self._is_disorder_explained(index):
                    found.append(Untested(Test.IN_PLACE, index, side, self.late[index]))
        return found

    def has_passed(self, box: Box) -> bool:
        return all(untested.test is Test.INCLUSIVE for untested in self.lacking(box))

    def trusted_part(self, box: Box) -> Box:
        """The box without the bounds themselves, where no row has shown that the filter takes them in."""
        for untested in self.lacking(box):
            axis, (low, high, null) = box.space.axes[untested.axis], box.ranges[untested.axis]
            if untested.side == "low":
                low = axis.after(untested.bound)
            elif untested.side == "high":
                high = untested.bound
            box = box.with_range(untested.axis, Range(low, high, null))
        return box

    def _needs_tests(self, index: int) -> bool:
        """A declared margin is taken at its word, and a wide one has room for what the tests would find."""
        plan, margin = self.habits.pages.plan, self.margins.get(index)
        is_wide = margin is not None and margin.is_wide
        return plan.axes[index].column.margin is None and not is_wide

    def _is_inclusive(self, index: int, side: Side, bound: Any) -> bool:
        axis = self.habits.pages.plan.space.axes[index]
        if _name(axis, side) in self.inclusive or axis.bands or index in self.margins:
            return True
        # The page across this bound took in the bound itself, and no row lies there.
        across = (
            _pages_across(self.habits, index, side, bound, self.units[index]) if axis.kind != "text" else ()
        )
        is_taken_in = any(_holds_within(page, index, bound) for page in across)
        return is_taken_in and all(point[index] != bound for point in self.known)

    def _was_tested_before(self, index: int) -> bool:
        """Earlier statements spare the test, unless a sorted page of this one is out of order."""
        tested = self.learned.tested.get(self.habits.pages.plan.axes[index].name, frozenset())
        bounds = {repr(bound) for (axis, _), bound in self.outermost.items() if axis == index}
        if bounds & tested:
            return True
        is_orderly = all(is_in_order(page, index, self.habits) for page in self.habits.pages.all)
        return len(tested) >= _TESTS_FOR_TRUST and (is_orderly or self._is_disorder_explained(index))

    def _is_disorder_explained(self, index: int) -> bool:
        """Whether such rows have so often come back that their order must be due to a bias."""
        name = self.habits.pages.plan.axes[index].name
        return len(self.learned.placed.get(name, ())) >= _TESTS_FOR_TRUST


def filter_tests(
    whole: Sequence[ReadList],
    habits: Habits,
    learned: Learned,
    margins: Mapping[int, Margin],
    units: Sequence[Any],
    known: Sequence[Point],
) -> FilterTests:
    working, inclusive = set(learned.working), set(learned.inclusive)
    uninvited = {
        key
        for page, keys in habits.strays.uninvited.items()
        if page not in habits.strays.off_topic
        for key in keys
    }
    for page in habits.pages.with_rows():
        if page in habits.strays.off_topic:
            continue
        keys = (page.matching & set(habits.strays.invited(page))) - uninvited
        points = [point for key, point in zip(page.keys, page.points, strict=True) if key in keys]
        for (index, side), bound in bounds_of(page.box).items() if points else ():
            axis = page.box.space.axes[index]
            working.add(_name(axis, side))
            if side in OPPOSITE and any(_is_at(axis, point[index], bound) for point in points):
                inclusive.add(_name(axis, side))
    outermost = _outermost_bounds(whole)
    has_sorts = any(axis.sorts for axis in habits.pages.plan.space.axes)
    # A page that looks across a bound is sorted, and so is no whole list with a bound further out. Where
    # nothing can be sorted it may be one, and then any bound will do.
    candidates = [*outermost.items(), *_edges(whole)] if has_sorts else _all_bounds(whole)
    looked = {
        index: bound
        for (index, side), bound in candidates
        if any(
            _is_a_sample(page, index, side, bound, habits)
            for page in _pages_across(habits, index, side, bound, units[index])
        )
    }
    late, placed = {}, {}
    for index, axis in enumerate(habits.pages.plan.space.axes):
        if {"low", "high"} <= axis.filters and (row := misplaced_row(index, habits)):
            (placed if was_placed(row[0], index, habits, units[index]) else late)[index] = row[1]
    return FilterTests(
        habits,
        learned,
        margins,
        units,
        known,
        frozenset(working),
        frozenset(inclusive),
        looked,
        outermost,
        late,
        placed,
    )


def bounds_of(box: Box) -> dict[Filter, Any]:
    """The filters that ask for a box. A band counts as its two bounds."""
    found: dict[Filter, Any] = {}
    for index, extent in box.limits:
        axis = box.space.axes[index]
        sides = (replace(axis, bands=()) if axis.bands else axis).bounds(extent)
        found |= {(index, side): value for side, value in sides.items()}
    return found


def can_ask_across(axis: Axis, side: Side, bound: Any, unit: Any) -> bool:
    """Whether the shop can be asked for the rows that lie just beyond a bound, and for no others."""
    if axis.bands:
        return any(_starts_at(axis, band, side, bound, unit) for band in axis.bands)
    return OPPOSITE[side] in axis.filters and axis.kind != "text"


def _name(axis: Axis, side: Side) -> str:
    return f"{axis.name} {side}"


def _is_at(axis: Axis, value: Any, bound: Any) -> bool:
    return bool(value == bound or (axis.step and abs(value - bound) < axis.step))


def _all_bounds(whole: Sequence[ReadList]) -> Iterator[tuple[Filter, Any]]:
    for read in whole:
        yield from ((one, bound) for one, bound in bounds_of(read.listing.box).items() if one[1] in OPPOSITE)


def _edges(whole: Sequence[ReadList]) -> Iterator[tuple[Filter, Any]]:
    """The bounds past which no whole list goes on. A test's own short list may lie further out."""
    boxes = [read.listing.box for read in whole]
    for (index, side), bound in _all_bounds(whole):
        extents = (box.ranges[index] for box in boxes)
        if side == "high":
            after = boxes[0].space.axes[index].after(bound)
            goes_on = any(extent.low <= after < extent.high for extent in extents)
        else:
            goes_on = any(extent.low < bound <= extent.high for extent in extents)
        if not goes_on:
            yield (index, side), bound


def _outermost_bounds(whole: Sequence[ReadList]) -> dict[Filter, Any]:
    """Where the whole lists end, on each axis. Bounds between two of them are left out if there are others."""
    boxes = [bounds_of(read.listing.box) for read in whole]
    found: dict[Filter, Any] = {}
    for index in sorted({index for (index, _), _ in _all_bounds(whole)}):
        bounded = [box for box in boxes if (index, "low") in box or (index, "high") in box]
        sides = [side for side in OPPOSITE if all((index, side) in box for box in bounded)]
        for side in sides or OPPOSITE:
            bounds = [box[index, side] for box in bounded if (index, side) in box]
            found[index, side] = min(bounds) if side == "low" else max(bounds)
    return found


def _pages_across(habits: Habits, index: int, side: Side, bound: Any, unit: Any) -> Iterator[Page]:
    """The first pages that start at a bound and go on outward. Failing that, those that take it in."""
    axis = habits.pages.plan.space.axes[index]
    can_start_there = can_ask_across(axis, side, bound, unit)
    for page in habits.pages.all:
        extent = page.box.ranges[index]
        if page.number or page.reply.partial or page.reply.status not in (None, 404, 410):
            continue
        if (
            _starts_at(axis, extent, side, bound, unit)
            if can_start_there
            else _holds_within(page, index, bound)
        ):
            yield page


def _starts_at(axis: Axis, extent: Range, side: Side, bound: Any, unit: Any) -> bool:
    if not extent.has_values:
        return False
    near, far = (extent.low, axis.last(extent)) if side == "high" else (axis.last(extent), extent.low)
    goes_outward = far > bound if side == "high" else far < bound
    return bool(goes_outward and abs(near - bound) <= 1.001 * max(unit, axis.step or 0))


def _holds_within(page: Page, index: int, bound: Any) -> bool:
    extent = page.box.ranges[index]
    return bool(extent.low < bound < page.box.space.axes[index].last(extent))


def _is_a_sample(page: Page, index: int, side: Side, bound: Any, habits: Habits) -> bool:
    """Whether the page shows enough of the rows nearest to the bound, or all that there are."""
    axis, extent = page.box.space.axes[index], page.box.ranges[index]
    is_open_ended = extent.high >= axis.full.high if side == "high" else extent.low <= axis.full.low
    if not page.keys or page in habits.strays.off_topic:
        is_trusted = bool(page.keys) or habits.empties.is_followed_by_rows(page)
        return is_trusted and (is_open_ended or bool(axis.bands))
    # Rows that tie at the bound itself are not across it.
    across = sum(point[index] != bound for point in page.points)
    if across >= min(ROWS_ACROSS, habits.lengths.sure):
        return True
    is_wide = is_open_ended or bool(axis.bands) or share_between(extent.low, axis.last(extent)) >= 0.5
    return is_wide and (across > 0 or len(page.keys) < habits.lengths.longest)
