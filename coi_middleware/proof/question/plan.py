"""A statement as a problem for the search: the axes, the order, and the box that its filter allows."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date, time
from typing import Any

from sqlglot import exp

from coi_middleware.errors import StatementError
from coi_middleware.profile import ApiColumn
from coi_middleware.proof.boxes.box import Space
from coi_middleware.proof.boxes.intervals import ANYTHING
from coi_middleware.proof.boxes.order import OrderKey
from coi_middleware.proof.question import engine
from coi_middleware.proof.question.abilities import axis_of
from coi_middleware.proof.question.conditions import Limit, read_conditions
from coi_middleware.proof.question.fields import Field
from coi_middleware.proof.question.key_bounds import NoBound, bound_of
from coi_middleware.proof.question.statement import Statement
from coi_middleware.proof.rows import Rank
from coi_middleware.quoting import identifier
from coi_middleware.sql.keys import SortKey

Record = tuple[Any, ...]
"""A row's value for each of a plan's `fields`. It begins with the row's point."""

_ORDERED_TYPES = re.compile(r".*INT|U?INTEGER|DOUBLE|FLOAT|DECIMAL.*|VARCHAR|BOOLEAN|DATE|TIME|TIMESTAMP")
_NUMBER = Field("coi_row_number", ApiColumn(type="integer"))


class ApiPlan:
    def __init__(self, statement: Statement) -> None:
        self.statement, self.api = statement, statement.api
        self.conditions = read_conditions(statement)
        self.phrases = dict(one.phrase for one in self.conditions if one.phrase)
        deciding = statement.fields_in(
            [one.node for one in self.conditions] + [key.node for key in statement.keys]
        )
        self.axes = [
            field
            for field in statement.fields
            if field in deciding or field.is_key or any(field.column.filters())
        ]
        selected = statement.fields_in(statement.intent.select.expressions)
        self.fields = self.axes + [field for field in selected if field not in self.axes]
        self.used = [field for field in self.fields if field in deciding or field in selected or field.is_key]
        self._deciding = [self.fields.index(field) for field in deciding]
        self._computed = [key for key in statement.keys if statement.field(key.node) is None]

        limits: dict[Field, Limit] = {}
        for limit in (one.limit for one in self.conditions if one.limit):
            limits[limit.field] = limit.both(limits.get(limit.field, Limit(limit.field, limit.field.full)))
        axes = [axis_of(field, self.api, _listed(limits.get(field))) for field in self.axes]
        self.space = Space(tuple(axes), tuple(map(self._key, statement.keys)))
        self.wanted = self.space.full
        for field, limit in limits.items():
            self.wanted = self.wanted.narrowed(self.axes.index(field), limit.extent)
        if self._computed:
            self._check_key_types()

    def ranks(self, records: Sequence[Record]) -> list[Rank | None]:
        """The rank of each row, or None where it fails the filter."""
        computed: dict[int, Sequence[Any]] = dict.fromkeys(range(len(records)), ())
        if records and (self.conditions or self._computed):
            computed = {row[0]: row[1:] for row in self._evaluate(records)[0]}
        return [
            self._rank(record, computed[at]) if at in computed else None for at, record in enumerate(records)
        ]

    def _rank(self, record: Record, computed: Sequence[Any]) -> Rank:
        values = iter(computed)
        return tuple(
            key.part(record[key.axes[0]] if key.interval is None else _sortable(next(values)))
            for key in self.space.keys
        )

    def _key(self, key: SortKey) -> OrderKey:
        statement = self.statement
        if field := statement.field(key.node):
            return OrderKey(key.descending, key.nulls_first, (self.axes.index(field),))
        try:
            bound = bound_of(key.node, statement, self.axes)
        except (NoBound, RecursionError):
            return OrderKey(key.descending, key.nulls_first, (), lambda _: ANYTHING)
        axes = tuple(map(self.axes.index, statement.fields_in([key.node])))
        return OrderKey(key.descending, key.nulls_first, axes, bound)

    def _evaluate(self, records: Sequence[Record]) -> tuple[list[tuple[Any, ...]], list[Any]]:
        statement, intent = self.statement, self.statement.intent
        fields = [_NUMBER, *(self.fields[index] for index in self._deciding)]
        rows = [(at, *(record[index] for index in self._deciding)) for at, record in enumerate(records)]
        # The aliases that a key or the filter names are defined in an inner SELECT, and then dropped.
        keys = [f"{key.sql} AS coi_key_{at}" for at, key in enumerate(self._computed)]
        aliases = [f"{item.sql} AS {identifier(item.name)}" for item in self._aliases_used()]
        names = [_NUMBER.name, *(f"coi_key_{at}" for at in range(len(keys)))]
        before = f"SELECT {', '.join([_NUMBER.name, *aliases, *keys])} FROM ("
        after = f") AS {identifier(statement.alias)}" + (
            f" WHERE {intent.filter_sql}\n" if self.conditions else ""
        )
        if aliases:
            before, after = f"SELECT {', '.join(names)} FROM ({before}", f"{after})"
        # The rows are put in last, so that nothing in them is taken for a placeholder.
        text, *arguments = intent.masked.bind(f"{before}\0{after}", statement.params)
        return statement.engine.run(text.replace("\0", engine.table_sql(fields, rows), 1), *arguments)

    def _aliases_used(self) -> list[Any]:
        statement, used = self.statement, set()
        pending = [one.node for one in self.conditions] + [key.node for key in self._computed]
        while pending:
            for item in map(statement.aliased, pending.pop().find_all(exp.Column)):
                if item and item.name not in used:
                    used.add(item.name)
                    pending.append(item.node)
        return [item for item in statement.intent.items if item.renames and item.name in used]

    def _check_key_types(self) -> None:
        for key, column in zip(self._computed, self._evaluate([])[1][1:], strict=True):
            if not _ORDERED_TYPES.fullmatch(str(column[1])):
                shown = self.statement.intent.masked.restore(key.sql)
                raise StatementError(
                    f"the sort key {shown} is of type {column[1]}; sort by numbers, text or dates"
                )


def _listed(limit: Limit | None) -> tuple[Any, ...] | None:
    return None if limit is None or limit.allowed is None else tuple(sorted(limit.allowed))


def _sortable(value: Any) -> Any:
    """Dates and times as text, which sorts alike and can be reversed."""
    return value.isoformat() if isinstance(value, date | time) else value
