"""From a box to a request's parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from coi_middleware.profile import Api
from coi_middleware.profile.parameters import Parameters, leaves, merged
from coi_middleware.profile.templates import fill
from coi_middleware.proof.boxes.axes import Axis, Range, Side
from coi_middleware.proof.boxes.box import Box, View
from coi_middleware.proof.question.fields import Field


def filter_parameters(box: Box, fields: Sequence[Field], api: Api) -> Parameters:
    """The parameters that ask for at least the rows of a box that is within reach."""
    parameters: Parameters = {}
    for index, side in box.bounds:
        field, axis, extent = fields[index], box.space.axes[index], box.ranges[index]
        if side == "missing":
            one = field.column.missing or {}
        else:
            template, value = _bound(field, axis, extent, side)
            one = fill(template, field.wire(value))
        parameters = merged(parameters, one, api.join)
    return parameters


def _bound(field: Field, axis: Axis, extent: Range, side: Side) -> tuple[Any, Any]:
    """The template and the value for one end of a range, as an inclusive bound or an exclusive one."""
    column = field.column
    if side == "equals":
        return column.equals, extent.low
    if side == "low":
        inclusive, exclusive = column.min, column.above
        inside = extent.low.removesuffix("\0") if axis.kind == "text" else extent.low
        outside = axis.last(Range(axis.full.low, extent.low))
        is_past_value = inside != extent.low
    else:
        inclusive, exclusive = column.max, column.below
        inside, outside = axis.last(extent), extent.high
        is_past_value = inside == outside
    if axis.step:
        outside = axis.stepped(inside, -1 if side == "low" else 1)
    elif axis.kind == "real":
        # 4.5 is a value that rows have, and 4.500000000000001 stands for "above 4.5".
        is_past_value = len(repr(outside)) < len(repr(inside))
    if exclusive and (is_past_value or not inclusive):
        return exclusive, outside
    return inclusive, inside


def sort_parameters(view: View, fields: Sequence[Field], api: Api) -> Parameters:
    parameters: Parameters = {}
    for index, descending in view:
        parameters = merged(parameters, _sort(fields[index], descending), api.join)
    return parameters


def offered_part(view: View, fields: Sequence[Field], api: Api) -> View:
    """The sorts from the first on, for as long as each exists and can be added to those before it."""
    taken: set[str] = set()
    for position, (index, descending) in enumerate(view):
        values = dict(leaves(_sort(fields[index], descending)))
        clashes = any(
            name in taken and name not in api.join and not isinstance(value, list)
            for name, value in values.items()
        )
        # With parameters of their own, nothing would say which of two sorts comes first.
        if not values or clashes or (taken and not taken & values.keys()):
            return view[:position]
        taken |= values.keys()
    return view


def _sort(field: Field, descending: bool) -> Parameters:
    return (field.column.desc if descending else field.column.asc) or {}
