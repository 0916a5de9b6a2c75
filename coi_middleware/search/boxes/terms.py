"""From a list that the search wants to the terms of the profile that ask for it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from coi_middleware.profile.parameters import Parameters, leaves, template_of
from coi_middleware.proof.boxes.axes import Axis, Range, Side
from coi_middleware.proof.boxes.box import Box, View
from coi_middleware.proof.question.fields import Field
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.web.exchange import Term
from coi_middleware.proof.web.requests import FAR, Listing, scope_of


def terms_of(listing: Listing, plan: ApiPlan) -> list[Term]:
    """The listing's box must be within reach."""
    terms = [*sorted(listing.scope, key=lambda term: term[:2]), *_filter_terms(listing.box, plan)]
    for index, descending in listing.sort:
        terms.append(Term(plan.axes[index].name, "desc" if descending else "asc"))
    if listing.size is not None:
        terms.append(Term("", "size", listing.size))
    return terms


def widest(plan: ApiPlan, size: int | None) -> Listing:
    """The longest list that there is: it keeps only the filters without which the url is not whole."""

    def is_needed(column: str, key: str) -> bool:
        names = template_of(getattr(plan.api.columns[column], key))
        return any(plan.api.is_in_path(name) and name not in plan.api.params for name in names)

    box, reach = plan.space.full, plan.wanted.reach
    for index, side in reach.bounds:
        if side == "equals" and is_needed(plan.axes[index].name, side):
            box = box.with_range(index, reach.ranges[index])
    return Listing(box, (), size, frozenset(term for term in scope_of(plan) if is_needed(*term[:2])))


def _filter_terms(box: Box, plan: ApiPlan) -> Iterator[Term]:
    for index, extent in box.limits:
        field, axis = plan.axes[index], box.space.axes[index]
        bounds = axis.bounds(extent)
        if field.column.between and bounds.keys() & {"low", "high"}:
            low = field.wire(extent.low) if extent.low > field.full.low else -FAR
            high = field.wire(axis.last(extent)) if extent.high < field.full.high else FAR
            yield Term(field.name, "between", [low, high])
            continue
        for side, value in bounds.items():
            if side in ("missing", "band"):
                yield Term(field.name, side, value)
            else:
                key, bound = _bound(field, axis, extent, side)
                yield Term(field.name, key, field.wire(bound))


def _bound(field: Field, axis: Axis, extent: Range, side: Side) -> tuple[str, Any]:
    """The profile's key and the value for one end of a range, as an inclusive bound or an exclusive one."""
    column = field.column
    if side == "equals":
        return "equals", extent.low
    if side == "low":
        inclusive, exclusive = "min", "above"
        inside = extent.low.removesuffix("\0") if axis.kind == "text" else extent.low
        outside = axis.last(Range(axis.full.low, extent.low))
        is_past_value = inside != extent.low
    else:
        inclusive, exclusive = "max", "below"
        inside, outside = axis.last(extent), extent.high
        is_past_value = inside == outside
    if axis.step:
        outside = axis.stepped(inside, -1 if side == "low" else 1)
    elif axis.kind == "real":
        # 4.5 is a value that rows have, and 4.500000000000001 stands for "above 4.5".
        is_past_value = len(repr(outside)) < len(repr(inside))
    if getattr(column, exclusive) and (is_past_value or not getattr(column, inclusive)):
        return exclusive, outside
    return inclusive, inside


def offered_part(view: View, plan: ApiPlan) -> View:
    """The sorts from the first on, for as long as each exists and can be added to those before it."""
    taken: set[str] = set()
    view = view[: plan.api.max_sorts]
    for position, (index, descending) in enumerate(view):
        values = dict(leaves(_sort(plan.axes[index], descending)))
        clashes = any(
            name in taken and name not in plan.api.join and not isinstance(value, list)
            for name, value in values.items()
        )
        # With parameters of their own, nothing would say which of two sorts comes first.
        if not values or clashes or (taken and not taken & values.keys()):
            return view[:position]
        taken |= values.keys()
    return view


def single_sorts(plan: ApiPlan) -> list[View]:
    return [((index, way),) for index, axis in enumerate(plan.space.axes) for way in sorted(axis.sorts)]


def _sort(field: Field, descending: bool) -> Parameters:
    return (field.column.desc if descending else field.column.asc) or {}


def sort_toward(index: int, side: Side, plan: ApiPlan) -> View:
    """The sort that lists the rows nearest to the bound first. Any sort keeps it from being a proof."""
    sorts = single_sorts(plan)
    return min(sorts, key=lambda sort: (sort[0][0] != index, sort[0][1] != (side == "low")), default=())
