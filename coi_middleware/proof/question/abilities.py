"""What the profile says that a column can be asked, as an axis of the boxes."""

from __future__ import annotations

from typing import Any

from coi_middleware.profile import Api
from coi_middleware.profile.api_column import Band
from coi_middleware.profile.templates import can_carry
from coi_middleware.proof.boxes.axes import Axis, Range, Side
from coi_middleware.proof.question.fields import Field


def axis_of(
    field: Field, api: Api, allowed: tuple[Any, ...] | None = None, *, is_doubted: bool = False
) -> Axis:
    """`allowed` lists the only values that pass the user's filter. A doubted column may have any value."""
    column = field.column
    full = field.full if is_doubted else _declared_range(field)
    if column.values and not is_doubted:
        declared = {field.read(value) for value in column.values}
        allowed = tuple(sorted(declared if allowed is None else declared & set(allowed)))
        full = full._replace(null=False)
    offered: dict[Side, Any] = {
        "low": column.min or column.above or column.between,
        "high": column.max or column.below or column.between,
        "band": column.bands,
        "equals": column.equals,
        "missing": column.missing,
    }

    def can_send(side: Side, text: str) -> bool:
        if side == "equals":
            return bool(text) and can_carry(offered[side], text, api.join)
        # Text has no next value that a source would know, so a bound is sent only as it stands.
        is_after_value = text.endswith("\0")
        if side == "low":
            template = (is_after_value and column.above) or column.min
        else:
            template = column.max if is_after_value else column.below or column.max
        return template is not None and can_carry(template, text.removesuffix("\0"), api.join)

    return Axis(
        field.name,
        field.kind,
        full,
        filters=frozenset(side for side, template in offered.items() if template),
        sorts=frozenset(
            descending for descending, sort in ((False, column.asc), (True, column.desc)) if sort
        ),
        step=field.step,
        allowed=allowed,
        can_send=can_send if field.kind == "text" else None,
        bands=tuple(full.shared(_band_range(field, band)) for band in column.bands),
        is_shown=column.shown,
    )


def least_value(field: Field) -> float | None:
    """`at_least`, or 0 where a shop's own ranges start there and so take it for granted."""
    column = field.column
    starts = [band.min for band in column.bands]
    if column.at_least is None and (column.between or (0 in starts and None not in starts)):
        return 0
    return column.at_least


def _declared_range(field: Field) -> Range:
    low, high, null = field.full
    if (least := least_value(field)) is not None:
        low = field.ends(least)[0]
    if field.column.at_most is not None:
        high = field.ends(field.column.at_most)[1]
    return Range(low, high, null)


def _band_range(field: Field, band: Band) -> Range:
    low, high, _ = field.full
    if band.min is not None:
        low = field.ends(band.min)[0]
    if band.max is not None:
        high = field.ends(band.max)[1]
    if band.below is not None:
        high = field.ends(band.below)[0]
    return Range(low, high)
