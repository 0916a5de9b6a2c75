"""An API's rows and boxes, as a recording holds them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from coi_middleware.auditing.live.values import from_json, to_json
from coi_middleware.proof.boxes.axes import Range
from coi_middleware.proof.boxes.box import Box
from coi_middleware.proof.question.plan import ApiPlan, Record
from coi_middleware.proof.rows import Row


class Boxes:
    """A row is written as its place in a reply, so its values and its rank come from the reply itself."""

    def __init__(self, plan: ApiPlan, replies: Sequence[dict[str, Any]]) -> None:
        self._plan = plan
        self._records = {
            (number, slot): self._record(row)
            for number, reply in enumerate(replies)
            for slot, row in enumerate(reply.get("rows", ()))
        }
        self._places = {record: place for place, record in reversed(self._records.items())}
        self._ranks = dict(zip(self._places, plan.ranks(list(self._places)), strict=True))
        self._key = next(index for index, field in enumerate(plan.fields) if field.is_key)

    def write_row(self, row: Row) -> Any:
        return self._places[row.content]

    def read_row(self, stored: Any) -> Row:
        number, slot = stored
        record = self._records[number, slot]
        if (rank := self._ranks[record]) is None:
            raise ValueError("a page counts a row that fails the statement's filter")
        return Row(record, record[self._key], rank, record[: len(self._plan.axes)])

    def write_region(self, region: Box) -> Any:
        ranges = zip(region.space.axes, region.ranges, strict=True)
        return {axis.name: to_json(tuple(extent)) for axis, extent in ranges if extent != axis.full}

    def read_region(self, stored: Any) -> Box:
        box = self._plan.space.full
        names = [axis.name for axis in box.space.axes]
        for name, extent in stored.items():
            box = box.with_range(names.index(name), Range(*from_json(extent)))
        return box

    def _record(self, row: dict[str, Any]) -> Record:
        phrases = self._plan.phrases
        return tuple(
            phrases.get(field) if field.column.phrase else field.read(row.get(field.name))
            for field in self._plan.fields
        )
