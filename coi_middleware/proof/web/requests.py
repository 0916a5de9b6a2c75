"""What a request asked for, worked out from the parameters that were sent.

A call names the terms that its parameters were made from. They count only if they give those very parameters,
so a search cannot send one bound and claim another.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from coi_middleware.profile import Api
from coi_middleware.profile.parameters import Parameters, merged
from coi_middleware.profile.templates import fill, fill_both
from coi_middleware.proof.boxes.axes import Axis, Range
from coi_middleware.proof.boxes.box import Box, View
from coi_middleware.proof.question.fields import Field
from coi_middleware.proof.question.plan import ApiPlan
from coi_middleware.proof.web.exchange import Call, Term

FAR = 999_999_999
"""What `between` is sent for an end that should be open. A greater bound is a bound like any other."""

_PAGING = ("page", "offset", "cursor")
_NO_AXIS = -1
"""A sort by a column that the statement has no use for is still a sort."""


@dataclass(frozen=True)
class Listing:
    """A list of the shop's, which one request or several read page by page."""

    box: Box
    """The rows asked for, by the values that the shop's filters compare."""
    sort: View = ()
    size: int | None = None
    scope: frozenset[Term] = frozenset()
    """The search phrase, and other terms that choose rows by what the rows do not show."""


def parameters_of(terms: Iterable[Term], api: Api) -> Parameters:
    parameters: Parameters = {}
    for column, key, value in terms:
        section: Any = api.columns[column] if column else api
        if key == "band":
            more = section.bands[value].params
        elif key == "between":
            more = fill_both(section.between, *value)
        elif key in ("asc", "desc", "missing"):
            more = getattr(section, key)
        else:
            more = fill(getattr(section, key), value)
        parameters = merged(parameters, more, api.join)
    return parameters


def scope_of(plan: ApiPlan) -> frozenset[Term]:
    """The terms that every request for the statement's own rows has."""
    terms = {Term(field.name, "contains", text) for field, text in plan.substrings}
    for field, value in plan.phrases.items():
        terms.add(Term(field.name, "phrase" if field.column.phrase else "equals", field.wire(value)))
    return frozenset(terms)


def read_request(call: Call, plan: ApiPlan) -> Listing | None:
    """None if the terms do not give the parameters. Such a request proves nothing."""
    try:
        if parameters_of(call.terms, plan.api) != call.parameters:
            return None
    except (AttributeError, LookupError, TypeError):
        return None
    places = {field.name: index for index, field in enumerate(plan.axes) if field not in plan.phrases}
    box, sort, size, scope = plan.space.full, [], None, set()
    for term in call.terms:
        index = places.get(term.column)
        if term.key == "size":
            size = term.value
        elif term.key in _PAGING:
            continue
        elif term.key in ("asc", "desc"):
            sort.append((places.get(term.column, _NO_AXIS), term.key == "desc"))
        elif index is None or term.key == "contains":
            scope.add(term)
        else:
            extent = _range_of(term, plan.axes[index], plan.space.axes[index])
            box = box.with_range(index, box.ranges[index].shared(extent))
    return Listing(box, tuple(sort), size, frozenset(scope))


def paging_term(call: Call) -> Term | None:
    return next((term for term in call.terms if term.key in _PAGING), None)


def _range_of(term: Term, field: Field, axis: Axis) -> Range:
    """The values that a filter is sure to let through, if it works as declared."""
    low, high, _ = axis.full
    if term.key == "missing":
        return axis.only_null
    if term.key == "band":
        return axis.bands[int(term.value)]
    if term.key == "between":
        least, most = term.value
        if least != -FAR:
            low = _lower_end(axis, field.from_wire(least), is_inclusive=True)
        if most != FAR:
            high = _upper_end(axis, field.from_wire(most), is_inclusive=True)
        return Range(low, high)
    position = field.from_wire(term.value)
    if term.key in ("min", "above", "equals"):
        low = _lower_end(axis, position, is_inclusive=term.key != "above")
    if term.key in ("max", "below", "equals"):
        high = _upper_end(axis, position, is_inclusive=term.key != "below")
    return Range(low, high)


def _lower_end(axis: Axis, bound: Any, *, is_inclusive: bool) -> Any:
    if axis.step:
        return _nearest_step(axis, bound, 1, is_inclusive=is_inclusive)
    if axis.kind == "whole":
        return math.ceil(bound) if is_inclusive else math.floor(bound) + 1
    return bound if is_inclusive else axis.after(bound)


def _upper_end(axis: Axis, bound: Any, *, is_inclusive: bool) -> Any:
    if axis.step:
        return axis.after(_nearest_step(axis, bound, -1, is_inclusive=is_inclusive))
    if axis.kind == "whole":
        return math.floor(bound) + 1 if is_inclusive else math.ceil(bound)
    return axis.after(bound) if is_inclusive else bound


def _nearest_step(axis: Axis, bound: Any, inward: int, *, is_inclusive: bool) -> Any:
    """A coarse filter is only sure of the values from its first step inside the bound."""
    assert axis.step is not None
    steps = inward * Fraction(str(bound)) / axis.step
    value = (math.ceil(steps) if is_inclusive else math.floor(steps) + 1) * axis.step
    return inward * (float(value) if axis.kind == "real" else math.ceil(value))
