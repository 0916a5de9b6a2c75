"""Whether the filters that a list leans on have been seen to mean what the profile says.

An empty page for `price <= 24` looks the same whether nothing is cheaper, the bound was read as cents, or the
filter compares the price before a sale. So a list counts only once each of its filters has passed its tests.
The pages of a test are weighed like any others, and `gaps.py` finds what they show amiss.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

from coi_middleware.proof.boxes.axes import Axis, Range, Side
from coi_middleware.proof.boxes.box import Box, Filter, Point
from coi_middleware.proof.question.fields import Field
from coi_middleware.proof.web.across import ROWS_ACROSS, can_ask_across, was_looked_across, was_taken_in
from coi_middleware.proof.web.bounds import OPPOSITE, bounds_of, edges, outermost_bounds, range_bounds
from coi_middleware.proof.web.learned import Learned
from coi_middleware.proof.web.margins import Margin
from coi_middleware.proof.web.read_lists import Habits, ReadList
from coi_middleware.proof.web.sort_order import is_in_order, misplaced_rows, was_placed

__all__ = [
    "OPPOSITE",
    "ROWS_ACROSS",
    "FilterTests",
    "Test",
    "Untested",
    "bounds_of",
    "can_ask_across",
    "filter_tests",
]

_TESTS_FOR_TRUST = 3
"""One clean test may have fallen where no price is off. After so many, later statements are spared theirs."""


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


@dataclass(frozen=True, kw_only=True)
class FilterTests:
    habits: Habits
    learned: Learned
    margins: Mapping[int, Margin]
    units: Sequence[Any]
    known: Sequence[Point]
    working: frozenset[str]
    inclusive: frozenset[str]
    looked_across: Mapping[int, Any]
    """For each axis on which a page looked across a bound at which the whole lists end, that bound."""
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
            # `missing` and bands are sent as the profile writes them, so there is no value to be misread.
            if side != "missing" and not axis.bands and _name(axis, side) not in self.working:
                found.append(Untested(Test.WORKS, index, side, bound))
            if side in OPPOSITE and self._needs_tests(index):
                found += self._lacking_for_bound(index, side, bound)
        return found

    def has_passed(self, box: Box) -> bool:
        """Whether the list counts, if perhaps not at its very bounds."""
        return all(untested.test is Test.INCLUSIVE for untested in self.lacking(box))

    def trusted_part(self, box: Box) -> Box:
        """The box without the bounds themselves, where no row has shown that the filter takes them in."""
        for untested in self.lacking(box):
            axis, (low, high, null) = box.space.axes[untested.axis], box.ranges[untested.axis]
            if untested.side == "low":
                low = axis.after(untested.bound)
            if untested.side == "high":
                high = untested.bound
            box = box.with_range(untested.axis, Range(low, high, null))
        return box

    def _needs_tests(self, index: int) -> bool:
        """A declared margin is taken at its word, and a wide one has room for what the tests would find."""
        is_declared = self.habits.pages.plan.axes[index].column.margin is not None
        is_wide = index in self.margins and self.margins[index].is_wide
        return not (is_declared or is_wide)

    def _lacking_for_bound(self, index: int, side: Side, bound: Any) -> Iterator[Untested]:
        if not self._is_inclusive(index, side, bound):
            yield Untested(Test.INCLUSIVE, index, side, bound)
        if index not in self.looked_across and not self._was_tested_before(index):
            yield Untested(Test.ACROSS, index, side, bound)
        if index in self.late and not self._is_disorder_explained(index):
            yield Untested(Test.IN_PLACE, index, side, self.late[index])

    def _is_inclusive(self, index: int, side: Side, bound: Any) -> bool:
        """Or whether it does not matter: a margin keeps clear of the bounds, and a band states its ends."""
        axis = self.habits.pages.plan.space.axes[index]
        if _name(axis, side) in self.inclusive or axis.bands or index in self.margins:
            return True
        if axis.kind == "text" or any(point[index] == bound for point in self.known):
            return False
        return was_taken_in(self.habits, index, side, bound, self.units[index])

    def _was_tested_before(self, index: int) -> bool:
        """Earlier statements spare the test, unless a sorted page of this one is out of order."""
        field = self.habits.pages.plan.axes[index]
        tested = self.learned.tested.get(field.name, frozenset())
        bounds = {repr(bound) for (axis, _), bound in self.outermost.items() if axis == index}
        if bounds & tested:
            return True
        # A shop that cuts 79.99 to 79 passes every test at a whole number.
        if _have_fraction(field, bounds) and not _have_fraction(field, tested):
            return False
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
    known: Mapping[Hashable, Point],
    doubtful: set[Hashable],
) -> FilterTests:
    boxes = [read.listing.box for read in whole]
    working, inclusive = _filters_with_rows(habits)
    late, placed = _misplaced_rows(habits, units, known.keys() - doubtful)
    return FilterTests(
        habits=habits,
        learned=learned,
        margins=margins,
        units=units,
        known=list(known.values()),
        working=learned.working | working,
        inclusive=learned.inclusive | inclusive,
        looked_across=_looked_across(boxes, habits, units),
        outermost=outermost_bounds(boxes),
        late=late,
        placed=placed,
    )


def _filters_with_rows(habits: Habits) -> tuple[set[str], set[str]]:
    """The filters that have returned a row, and those that have returned one at the very bound."""
    strays, working, inclusive = habits.strays, set(), set()
    on_topic = [page for page in strays.uninvited if page not in strays.off_topic]
    # A row that comes whatever the filters says nothing of one that it happens to pass.
    uninvited = {key for page in on_topic for key in strays.uninvited[page]}
    for page in on_topic:
        own = page.matching.intersection(strays.invited(page)) - uninvited
        points = [point for key, point in page.rows if key in own]
        for (index, side), bound in bounds_of(page.box).items():
            axis = page.box.space.axes[index]
            if points:
                working.add(_name(axis, side))
            if side in OPPOSITE and any(_is_at(axis, point[index], bound) for point in points):
                inclusive.add(_name(axis, side))
    return working, inclusive


def _looked_across(boxes: Sequence[Box], habits: Habits, units: Sequence[Any]) -> dict[int, Any]:
    if any(axis.sorts for axis in habits.pages.plan.space.axes):
        bounds = [*outermost_bounds(boxes).items(), *edges(boxes)]
    else:
        # With no sort, the page across a bound may itself be a whole list that goes on. So any bound will do.
        bounds = list(range_bounds(boxes))
    return {
        index: bound
        for (index, side), bound in bounds
        if was_looked_across(habits, index, side, bound, units[index])
    }


def _misplaced_rows(
    habits: Habits, units: Sequence[Any], known: set[Hashable]
) -> tuple[dict[int, Any], dict[int, Any]]:
    """By axis, the value of a row that was out of order: if it has yet to come back, and if it has."""
    late: dict[int, Any] = {}
    placed: dict[int, Any] = {}
    for index, axis in enumerate(habits.pages.plan.space.axes):
        if not {"low", "high"} <= axis.filters:
            continue
        for key, value in misplaced_rows(index, habits, known):
            if was_placed(key, index, habits, units[index]):
                placed.setdefault(index, value)
            else:
                late.setdefault(index, value)
    return late, placed


def _have_fraction(field: Field, bounds: Iterable[str]) -> bool:
    """Whether one of some bounds, each given by its repr, is no whole number."""
    if not field.is_number:
        return False
    one = field.ends(1)[0]
    return any(float(bound) % one for bound in bounds)


def _name(axis: Axis, side: Side) -> str:
    return f"{axis.name} {side}"


def _is_at(axis: Axis, value: Any, bound: Any) -> bool:
    if axis.step:
        return bool(abs(value - bound) < axis.step)
    return bool(value == bound)
