"""The third step of a search: the requests that test a filter. The checker says which tests are lacking."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from coi_middleware.proof.boxes.axes import Axis, Range, Side
from coi_middleware.proof.boxes.box import Box, Point, View
from coi_middleware.proof.web.filter_tests import (
    OPPOSITE,
    ROWS_ACROSS,
    Test,
    Untested,
    bounds_of,
    can_ask_across,
)
from coi_middleware.proof.web.findings import Findings
from coi_middleware.proof.web.pages import Page
from coi_middleware.proof.web.requests import Listing
from coi_middleware.proof.web.sort_order import NARROW, is_in_order, misplaced_rows
from coi_middleware.search.boxes.fetcher import Fetcher, Steps
from coi_middleware.search.boxes.reshaping import hull, on_grid
from coi_middleware.search.boxes.splits import column_order
from coi_middleware.search.boxes.terms import offered_part, sort_toward, widest

_PAGES_ACROSS = 1.5
_MOST_PAGES_AGAIN = 4
_WIDE_TIE = 3
_WIDEST = 1.7
"""A range whose ends differ by this factor takes in most taxed or reduced prices."""


def in_useful_order(lacking: list[Untested], fetcher: Fetcher) -> list[Untested]:
    """A look across a bound often passes the other tests too. Those across the user's bounds may come back
    empty, and then the one across the cut shows that the shop still serves rows."""
    users = bounds_of(fetcher.plan.wanted.reach)
    cut_axes = {one.axis for one in lacking if users.get((one.axis, one.side)) != one.bound}
    return sorted(
        lacking,
        key=lambda one: (one.test is not Test.ACROSS, one.test is not Test.IN_PLACE, one.axis in cut_axes),
    )


def probes_for(untested: Untested, findings: Findings, fetcher: Fetcher) -> Iterator[Listing]:
    """The requests that may pass a test, to be tried in turn."""
    if untested.test is Test.ACROSS:
        return _across(untested.axis, findings, fetcher)
    if untested.test is Test.IN_PLACE:
        return _around_misplaced_row(untested, findings, fetcher)
    return _at_known_rows(untested, findings, fetcher)


def _across(index: int, findings: Findings, fetcher: Fetcher) -> Iterator[Listing]:
    wanted = fetcher.plan.wanted.reach
    axis, unit, users = wanted.space.axes[index], findings.units[index], bounds_of(wanted)
    bounds = [(side, bound) for (at, side), bound in findings.tests.outermost.items() if at == index]
    values = {point[index] for point in findings.known.values()} - {None}

    def merit(side: Side, bound: Any) -> tuple[bool, bool, int]:
        """The cut matters more than a bound of the user's, and one with many digits more than a round one."""
        has_rows_across = any(value > bound if side == "high" else value < bound for value in values)
        return users.get((index, side)) != bound, has_rows_across, len(repr(bound).rstrip("0"))

    side, bound = max(bounds, key=lambda pair: merit(*pair))
    is_cut, sort = users.get((index, side)) != bound, sort_toward(index, side, fetcher.plan)
    if axis.bands:
        extents = _next_bands(axis, side, bound, unit)
    elif can_ask_across(axis, side, bound, unit):
        known = [point[index] for point in wanted.among(findings.known.values()) if point[index] is not None]
        crowding = 1.0 if is_cut else _rows_for_each_known(findings, len(known))
        width = _width(known, side, bound, _PAGES_ACROSS * findings.habits.lengths.longest / crowding)
        away = sort_toward(index, OPPOSITE[side], fetcher.plan)
        if is_cut and away != sort and away[0][0] == index and _first_page_had_the_answer(sort, findings):
            # That page has put the nearest rows to the test. From the far end, this one shows new rows.
            sort, width = away, 2 * width
        elif is_cut:
            width = min(width, _width_by_sorted_pages(index, side, bound, findings))
            if bound > 0 and _first_page_passed_over_rows(sort, findings):
                # The promoted rows would fill a wider range's page, and they are a poor sample.
                width = min(width, abs(bound - bound * _WIDEST ** (1 if side == "high" else -1)))
        start = bound if fetcher.refuses_fractions else _start(axis, side, bound, unit, known, is_cut=is_cut)
        extents = _ranges_across(axis, side, bound, unit, start, width)
        if index in findings.margins:
            # Rows that are rounded to the bound may fill those pages.
            start = on_grid(axis, bound + (unit if side == "high" else -unit), unit)
            extents += _ranges_across(axis, side, bound, unit, start, width)[-1:]
    else:
        extents = [_past(axis, side, bound, unit)]
    if not can_ask_across(axis, side, bound, unit) and not _is_in_first_key(index, fetcher):
        # No sort of "3 stars and up" starts at 4. So ask again for the rows that matter, with that bound.
        wanted = hull([read.listing.box for read in findings.whole]).reach
        sort = offered_part(column_order(fetcher.plan.space.keys), fetcher.plan) or sort
    for extent in extents:
        yield fetcher.listing(wanted.with_range(index, axis.reach(extent)), sort)


def read_further(first: Page, index: int, fetcher: Fetcher) -> Steps[None]:
    """Where a page across a bound has the whole lists' rows again, read on until it has had them all."""
    findings, page = fetcher.findings(), first
    lists = [read for read in findings.whole if first.box.covers(read.listing.box)]
    lacking = {key for read in lists for key in read.keys}
    if _is_in_first_key(index, fetcher):
        return
    for number in range(1, _MOST_PAGES_AGAIN):
        lacking -= set(page.keys)
        if not lacking or findings.habits.lengths.is_short(page) or index in fetcher.findings().margins:
            return
        following = yield from fetcher.fetch(first.listing, number)
        if following is None:
            return
        page = following


def _is_in_first_key(index: int, fetcher: Fetcher) -> bool:
    return any(index in key.axes for key in fetcher.plan.space.keys[:1])


def _first_page_had_the_answer(sort: View, findings: Findings) -> bool:
    """Whether a page in this sort was in order, and had every row of the whole lists and several more."""
    listed = {key for read in findings.whole for key in read.keys}
    first = findings.habits.pages.all[0]
    is_in_that_order = first.listing.sort[:1] == sort and is_in_order(first, sort[0][0], findings.habits)
    has_more = listed <= set(first.keys) and len(first.keys) - len(listed) >= ROWS_ACROSS
    return is_in_that_order and has_more and not _first_page_passed_over_rows(sort, findings)


def _first_page_passed_over_rows(sort: View, findings: Findings) -> bool:
    """Whether the first page has this sort, and lacks a known row that should come before one of its own."""
    first = findings.habits.pages.all[0]
    if not sort or first.listing.sort[:1] != sort:
        return False
    ((index, descending),) = sort

    def values(points: Iterable[Point]) -> list[Any]:
        return [point[index] for point in first.box.among(points) if point[index] is not None]

    own = values(first.points)
    others = values(point for key, point in findings.known.items() if key not in first.keys)
    if not own or not others:
        return False
    return bool(max(others) > min(own) if descending else min(others) < max(own))


def _around_misplaced_row(untested: Untested, findings: Findings, fetcher: Fetcher) -> Iterator[Listing]:
    wanted, index, value = fetcher.plan.wanted.reach, untested.axis, untested.bound
    axis, unit = wanted.space.axes[index], findings.units[index]
    distance = abs(value) * NARROW / 3
    low, high = (
        on_grid(axis, value - distance, unit, math.ceil),
        on_grid(axis, value + distance, unit, math.floor),
    )
    # A list that went past the bound at which the others end would need a look across of its own.
    ends = findings.tests.outermost
    if value <= ends.get((index, "high"), -math.inf):
        high = min(high, ends[index, "high"])
    if value >= ends.get((index, "low"), math.inf):
        low = max(low, ends[index, "low"])
    near = wanted.with_range(
        index, axis.reach(axis.full.shared(Range(min(low, value), axis.after(max(high, value)))))
    )
    if len(near.among(findings.known.values())) <= findings.habits.lengths.longest // 2:
        yield fetcher.listing(near)
    # In a crowd or a wide tie, the row's other values bring it onto the first page.
    misplaced = misplaced_rows(index, findings.habits, findings.known.keys() - findings.doubtful)
    point = next((findings.known[key] for key, own in misplaced if own == value), ())
    box = wanted.with_range(index, axis.reach(axis.point(value)))
    for other, (other_axis, own) in enumerate(zip(wanted.space.axes, point, strict=False)):
        if other != index and other in findings.margins:
            box = box.with_range(other, other_axis.full)
        elif own is not None and {"low", "high"} <= other_axis.filters:
            box = box.with_range(other, other_axis.reach(other_axis.point(own)))
    yield fetcher.listing(box)


def _start(axis: Axis, side: Side, bound: Any, unit: Any, known: list[Any], *, is_cut: bool) -> Any:
    """Where the range across a bound starts: just outside it, at it, or just inside it."""
    outward = 1 if side == "high" else -1
    notch = axis.step or (unit / 10 if axis.kind == "real" or unit >= 10 else 1)
    tied = known.count(bound)
    # Where values are few, a page that starts at the bound would hold nothing else.
    if tied >= _WIDE_TIE or (tied and not is_cut) or unit > abs(bound) / 100:
        return on_grid(axis, bound + outward * notch, notch)
    return bound if tied else on_grid(axis, bound - outward * notch, notch)


def _width(known: list[Any], side: Side, bound: Any, rows: float) -> Any:
    """How far so many rows should reach past the bound, if they lie as thickly as those inside it."""
    inside = sorted(
        abs(value - bound) for value in known if (value <= bound) == (side == "high") or value == bound
    )
    nearest = inside[: max(round(rows), 8)]
    if len(nearest) < 2 or nearest[-1] == 0 or nearest[0] * len(nearest) > 4 * nearest[-1]:
        return math.inf  # No rows are known near the bound, and there may be none across it.
    return nearest[-1] * rows / len(nearest)


def _width_by_sorted_pages(index: int, side: Side, bound: Any, findings: Findings) -> Any:
    """The same, where sorted pages went past the bound but showed only some of the rows before it."""
    outward = 1 if side == "high" else -1
    pages = [page for page in findings.habits.pages.all if page.listing.sort[:1] == ((index, side == "low"),)]
    listed = {
        row.identity: outward * (row.values[index] - bound)
        for row in findings.rows
        if row.values[index] is not None
    }
    in_order = {key for page in pages[:1] for key in page.keys} & listed.keys()
    inside = [key for key, distance in listed.items() if distance <= 0]
    beyond = sorted(listed[key] for key in in_order if listed[key] > 0)
    share = (len(in_order) - len(beyond) + 0.5) / (len(inside) + 1)
    count = max(round(_PAGES_ACROSS * findings.habits.lengths.longest * share), _WIDE_TIE)
    return beyond[count - 1] if count <= len(beyond) else math.inf


def _rows_for_each_known(findings: Findings, known: int) -> float:
    first = next(page for page in findings.habits.pages.all if page.is_in_scope)
    return max((first.reply.total or 10 * known) / (known or 1), 1.0)


def _ranges_across(axis: Axis, side: Side, bound: Any, unit: Any, start: Any, width: Any) -> list[Range]:
    """A narrow range leaves no room for a promoted brand to fill the page, and shows gaps either way."""
    width = max(width, 3 * unit, 3 * (axis.step or 0), abs(bound) / 50)
    if side == "high":
        open_ended = Range(start, axis.full.high)
        end = None if math.isinf(width) else axis.after(on_grid(axis, bound + width, unit, math.ceil))
        return [open_ended] if end is None else [open_ended.shared(Range(start, end)), open_ended]
    open_ended = Range(axis.full.low, axis.after(start))
    if math.isinf(width) or 0 < bound <= width:
        return [open_ended]
    return [
        open_ended.shared(Range(on_grid(axis, bound - width, unit, math.floor), open_ended.high)),
        open_ended,
    ]


def _next_bands(axis: Axis, side: Side, bound: Any, unit: Any) -> list[Range]:
    """The band across the bound, or else the narrowest that takes it in."""
    across = [band for band in axis.bands if can_ask_across(replace(axis, bands=(band,)), side, bound, unit)]
    return across or [axis.reach(_past(axis, side, bound, unit))]


def _past(axis: Axis, side: Side, bound: Any, unit: Any) -> Range:
    """A range that takes in the bound and a little more, for a filter that has no opposite."""
    if axis.kind == "text":
        return axis.full
    distance = max(unit, axis.step or 0, abs(bound) / 20)
    if side == "high":
        return Range(bound, axis.after(on_grid(axis, bound + distance, unit, math.ceil)))
    return Range(on_grid(axis, bound - distance, unit, math.floor), axis.after(bound))


def _at_known_rows(untested: Untested, findings: Findings, fetcher: Fetcher) -> Iterator[Listing]:
    """Ask for a known row by its very value."""
    everything, strays = widest(fetcher.plan, fetcher.size), findings.habits.strays
    uninvited = {
        key for page, keys in strays.uninvited.items() if page not in strays.off_topic for key in keys
    }
    seen: dict[Point, bool] = {}
    for page in findings.habits.pages.with_rows():
        invited = set(strays.invited(page)) - uninvited
        for key, point in zip(page.keys, page.points, strict=True):
            if key in invited and point[untested.axis] is not None:
                seen.setdefault(point, key in findings.known)
    if not seen:
        yield everything
    wanted = fetcher.plan.wanted.reach
    by_merit = sorted(seen, key=lambda point: (not seen[point], point[untested.axis] != untested.bound))
    for point in by_merit[:2]:
        listing, value = everything, point[untested.axis]
        if seen[point]:
            listing = fetcher.listing(wanted if wanted.holds(point) else everything.box)
        yield replace(listing, box=_at(listing.box, untested, value))
        if strays.off_topic and untested.side in OPPOSITE:
            # A shop may drop a filter that few rows pass. Sorted, a wide range has the row near its top.
            sort = sort_toward(untested.axis, OPPOSITE[untested.side], fetcher.plan)
            yield replace(listing, box=_from(listing.box, untested, value), sort=sort)


def _at(box: Box, untested: Untested, value: Any) -> Box:
    axis = box.space.axes[untested.axis]
    extent = axis.reach(axis.point(value))
    if "equals" in axis.bounds(extent) and untested.side != "equals":
        return _from(box, untested, value)
    return box.with_range(untested.axis, extent)


def _from(box: Box, untested: Untested, value: Any) -> Box:
    """The box with only the untested bound on its axis, set at this value."""
    axis = box.space.axes[untested.axis]
    extent = Range(axis.full.low, axis.after(value))
    if untested.side == "low":
        extent = Range(value, axis.full.high)
    return box.with_range(untested.axis, axis.reach(extent))
