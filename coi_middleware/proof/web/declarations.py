"""What the profile says of rows that were never seen, and whether the pages contradict it."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

from coi_middleware.proof.boxes.box import Box, Point
from coi_middleware.proof.conclusion import left_open
from coi_middleware.proof.question.abilities import least_value
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.web.pages import Page, Pages
from coi_middleware.proof.web.read_lists import ReadList


def contradicted_by(page: Page, plan: ApiPlan) -> set[str]:
    """The columns in which a row has a value that `values`, `at_least` or `at_most` rules out."""
    found = set()
    for index, (field, axis) in enumerate(zip(plan.axes, plan.space.axes, strict=True)):
        if field.name in plan.doubted or not field.column.is_in_rows:
            continue
        values = {point[index] for point in page.points}
        is_bounded = axis.full != field.full
        if is_bounded and not all(map(axis.full.holds, values)):
            found.add(field.name)
        if field.column.values and not values <= set(map(field.read, field.column.values)):
            found.add(field.name)
    return found


def incomplete_values(pages: Pages, whole: Sequence[ReadList], rows: Mapping[Hashable, Point]) -> set[str]:
    """The columns whose `values`, asked for one by one, do not bring all the rows."""
    plan, found = pages.plan, set()
    for index, field in enumerate(plan.axes):
        if field.column.values and field.name not in plan.doubted:
            loses_rows = not field.column.shown and _loses_known_row(index, whole, rows, plan)
            if loses_rows or _totals_fall_short(index, pages):
                found.add(field.name)
    return found


def _totals_fall_short(index: int, pages: Pages) -> bool:
    """Whether a list counts more rows than its parts do, one for each value."""
    field, axis = pages.plan.axes[index], pages.plan.space.axes[index]
    firsts = (pages.at(listing, 0) for listing in pages.lists)
    totals = {page.box: page.total for page in firsts if page and page.is_in_scope}
    for box, total in totals.items():
        if total:
            parts = [
                totals.get(box.with_range(index, axis.point(field.read(one)))) for one in field.column.values
            ]
            if None not in parts and sum(filter(None, parts)) < total:
                return True
    return False


def _loses_known_row(
    index: int, whole: Sequence[ReadList], rows: Mapping[Hashable, Point], plan: ApiPlan
) -> bool:
    """Whether a known row is in no whole list, though each of the values was asked for."""
    full = plan.space.axes[index].full
    by_value = [read.listing.box for read in whole if read.listing.box.ranges[index] != full]
    listed = {key for read in whole for key in read.keys}
    unlisted = (point for key, point in rows.items() if key not in listed)
    return any(not left_open([_around(point, plan)], by_value) for point in unlisted)


def _around(point: Point, plan: ApiPlan) -> Box:
    """The box of one row, which has every declared value where the row does not show its own."""
    box = plan.space.around(point)
    for index, axis in enumerate(plan.space.axes):
        if not axis.is_shown:
            box = box.narrowed(index, axis.full)
    return box


def declared(plan: ApiPlan, used: set[int]) -> list[str]:
    """The declarations that a proof may have leaned on, in words. `used` are the axes that it narrowed."""
    found = []
    for index, field in enumerate(plan.axes):
        column = field.column
        if index in used and field.name not in plan.doubted:
            if column.values:
                found.append(f"every row has one of the {len(column.values)} declared values of {field.name}")
            if (least := least_value(field)) is not None:
                found.append(f"no {field.name} is below {least:g}")
            if column.at_most is not None:
                found.append(f"no {field.name} is above {column.at_most:g}")
        if column.nullable is False and not field.is_key:
            found.append(f"every row has a value for {field.name}")
        if field.type != "integer" and field.places is not None:
            found.append(f"no {field.name} has more than {field.places} decimal places")
    return found
