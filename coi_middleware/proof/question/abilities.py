"""What the profile says that a column can be asked, as an axis of the boxes."""

from __future__ import annotations

from typing import Any

from coi_middleware.profile import Api
from coi_middleware.profile.templates import can_carry
from coi_middleware.proof.boxes.axes import Axis, Side
from coi_middleware.proof.question.fields import Field


def axis_of(field: Field, api: Api, allowed: tuple[Any, ...] | None = None) -> Axis:
    column = field.column
    offered: dict[Side, Any] = {
        "low": column.min or column.above,
        "high": column.max or column.below,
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
        field.full,
        filters=frozenset(side for side, template in offered.items() if template),
        sorts=frozenset(
            descending for descending, sort in ((False, column.asc), (True, column.desc)) if sort
        ),
        step=field.step,
        allowed=allowed,
        can_send=can_send if field.kind == "text" else None,
    )
