"""Choosing the ranges to ask for, so that a filter which is off must show it.

A range that fits on one page shows two things: the rows that are in it though their value is not, and the
known rows that it lacks. It also holds every brand, however the shop ranks them.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from itertools import product

from coi_middleware.profile.parameters import leaves
from coi_middleware.sources.drafting.check.findings import RefusedError
from coi_middleware.sources.drafting.check.probe import SampledPage
from coi_middleware.sources.drafting.check.ranges import ENDLESS, RangeFilter, RangeList, TriedRange

_PLACES = (0.5, 0.25, 0.75, 0.1, 0.9, 0.4, 0.6, 0.18, 0.82, 0.33, 0.67, 0.03, 0.97)
"""Where ranges start, as shares of the known values."""
GOOD_SAMPLE = 100
"""With this many rows, a habit of one row in twenty is missed once in 170 checks."""
_MOST_BANDS = 16
_MOST_SHORT_LISTS = 8


def sample_ranges(filter: RangeFilter, *, is_brief: bool) -> list[RangeList]:
    if not filter.is_two_sided:
        wide = ask_for_bands(filter) if filter.is_bands else _single_bounds(filter)
        lists = list(wide)
        return lists + list(_within_short_lists(filter, lists))
    lists = _narrow_ranges(filter, _PLACES[:2] if is_brief else _PLACES)
    lists += _ranges_that_end_at_rows(filter, lists, is_brief=is_brief)
    if not is_brief:
        with suppress(RefusedError):
            lists += _rows_in_no_range(filter)
    return lists


def _narrow_ranges(filter: RangeFilter, places: tuple[float, ...]) -> list[RangeList]:
    values, unit, probe = filter.known_values(), filter.unit(), filter.probe
    wanted = Decimal(len(probe.first.rows)) * Decimal("0.6")
    rows = max(probe.first.total or 0, 2 * len(probe.known))
    reach = wanted * len(values) / rows  # How many gaps between known values a range should span.
    lists: list[RangeList] = []
    for place in places:
        start = int(place * len(values))
        near = values[max(start - 3, 0) : start + 4]
        gap = (near[-1] - near[0]) / max(len(near) - 1, 1)
        for _ in range(2):
            width = (reach * gap / unit).to_integral_value() * unit
            bounds = filter.around(values[start], values[start] + width)
            if any((one.asked.low, one.asked.high) == bounds for one in lists):
                break
            lists.append(filter.ask(*bounds))
            page = lists[-1].page
            count = len(page.rows) if page.is_whole else max(page.total or 0, 2 * len(page.rows))
            reach *= min(max(wanted / max(count, 1), Decimal("0.1")), Decimal(2))
            if page.is_whole or not width:
                break
        sampled = {key for one in lists for key in one.page.rows}
        if len(sampled) >= 1.5 * GOOD_SAMPLE and sum(one.page.is_whole for one in lists) >= 6:
            break
    return lists


def _ranges_that_end_at_rows(
    filter: RangeFilter, lists: list[RangeList], *, is_brief: bool
) -> Iterator[RangeList]:
    """Rows that lie right at a bound show whether it is inclusive, and whether it was rounded."""
    inner = []
    for one in lists:
        listed = {filter.value(row) for row in one.page.rows.values()}
        inside = sorted(value for value in listed if value is not None and one.asked.holds(value))
        if len(inside) > 2:
            inner.append((inside[1], inside[-1]))
    for low, high in inner[: 1 if is_brief else 3]:
        yield filter.ask(low, high)
    values, unit = filter.known_values(), filter.unit()
    middle = values[len(values) // 2]
    if is_brief:
        return
    if filter.field.is_number and values[0] > 0:
        # An index may have 0 for a price that it does not know. No range around that row would show it.
        yield filter.ask(*filter.around(Decimal(0), values[0] - unit))
    # 79.99 * 100 is 7998.999... in floating point, which an index in cents may cut to 7998.
    scaled = [(float(value / filter.one) * 100, value) for value in values]
    under = [value for product, value in scaled if 0 < round(product) - product < 1e-6]
    over = [value for product, value in scaled if 0 < product - round(product) < 1e-6]
    for value in dict.fromkeys([middle, *under[-1:], *over[-1:]]):
        yield filter.ask(*filter.around(value, value))
    # With few distinct values, the ranges above were single values. These tell one end from the other.
    yield filter.ask(middle, middle + unit)
    yield filter.ask(middle - unit, middle)
    if filter.field.kind == "real" and not filter.step:
        # No row is shown between two values. One that comes was rounded for the page.
        with suppress(RefusedError):  # A form may refuse a bound with so many places.
            yield filter.ask(middle + unit / 10, middle + unit * 4 / 10)
            yield filter.ask(middle - unit * 4 / 10, middle - unit / 10)


def _rows_in_no_range(filter: RangeFilter) -> Iterator[RangeList]:
    """A row that no range holds, such as one whose price is stored as text, shows only in the plain list.

    A range around every value should repeat that list. The first rows that it skips are then asked for.
    """
    probe, values = filter.probe, filter.known_values()
    plain = [row for page in probe.pages if not page.parameters for row in page.rows.items()]
    page: SampledPage | None = probe.ask(filter.parameters(*filter.around(values[0], values[-1])))
    listed: set[object] = set()
    for number in range(1, 5):
        if page is not None:
            listed |= page.rows.keys()
            page = probe.following(page, number) if number < 4 and not page.is_whole else None
    skipped = [filter.value(row) for key, row in plain if key not in listed and key not in probe.intruders]
    for value in [one for one in dict.fromkeys(skipped) if one is not None][:2]:
        yield filter.ask(*filter.around(value, value), most_pages=2)


def _single_bounds(filter: RangeFilter) -> Iterator[RangeList]:
    """With one bound, a list is short only at the far end. Elsewhere a sort brings the nearest rows."""
    column, is_lower = filter.field.column, "low" in filter.keys
    toward_bound = column.asc if is_lower else column.desc
    for place in _PLACES[:4]:
        values = filter.known_values()
        value = values[int(place * len(values))]
        yield filter.ask(value, value, toward_bound)
    asked = set()
    for rank in (5, 2, 0, 5, 2, 0):
        values = sorted(filter.known_values(), reverse=is_lower)
        value = values[min(rank, len(values) - 1)]
        if value not in asked:
            asked.add(value)
            yield filter.ask(value, value, most_pages=3)


def _within_short_lists(filter: RangeFilter, lists: list[RangeList]) -> Iterator[RangeList]:
    """A wide range is too long to show what it lacks. Added to another column's short list, it is not."""
    probe = filter.probe
    own = {name for _, template in filter.field.column.filters() for name, _ in leaves(template)}
    sorts = [sort for field in probe.fields for sort in (field.column.asc, field.column.desc) if sort]
    taken = (own - probe.api.join.keys()) | {name for sort in sorts for name, _ in leaves(sort)}
    short = [
        page for page in probe.pages if page.is_whole and not taken & dict(leaves(page.parameters)).keys()
    ]
    distinct = {one.asked: one for one in reversed(lists)}.values()

    def rows_at_an_end(pair: tuple[RangeList, SampledPage]) -> int:
        ends = (pair[0].asked.low, pair[0].asked.high)
        return sum(filter.value(row) in ends for row in pair[1].rows.values())

    for one, page in sorted(product(distinct, short), key=rows_at_an_end, reverse=True)[:_MOST_SHORT_LISTS]:
        parameters = one.parameters or filter.parameters(one.asked.low, one.asked.high)
        narrowed = probe.ask(probe.combined(page.parameters, parameters))
        yield RangeList(one.asked, narrowed, among=frozenset(page.rows))


def ask_for_bands(filter: RangeFilter) -> Iterator[RangeList]:
    column, probe = filter.field.column, filter.probe

    def on_axis(end: float | None, otherwise: Decimal) -> Decimal:
        return otherwise if end is None else Decimal(repr(end)) * filter.one

    for place, band in enumerate(column.bands[:_MOST_BANDS]):
        high = on_axis(band.max, on_axis(band.below, ENDLESS))
        asked = TriedRange(on_axis(band.min, -ENDLESS), high, holds_high=band.below is None)
        yield RangeList(asked, probe.listed(band.params, most_pages=3), band.params)
        sorts = [
            sort for sort, end in ((column.asc, asked.low), (column.desc, high)) if sort and end.is_finite()
        ]
        for sort in sorts if place < 4 else ():
            page = probe.ask(probe.combined(band.params, sort))
            page.is_whole = False  # Some shops drop rows from a sorted list.
            yield RangeList(asked, page, band.params)
