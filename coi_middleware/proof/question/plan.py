"""A statement as a problem for the search: the axes, the order, and the box that its filter allows."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from datetime import date, time
from typing import Any

from sqlglot import exp

from coi_middleware.errors import ApiError, StatementError
from coi_middleware.profile import ApiColumn
from coi_middleware.proof.boxes.axes import Axis
from coi_middleware.proof.boxes.box import Space
from coi_middleware.proof.boxes.intervals import ANYTHING
from coi_middleware.proof.boxes.order import OrderKey
from coi_middleware.proof.question import engine
from coi_middleware.proof.question.abilities import axis_of
from coi_middleware.proof.question.conditions import Limit, read_conditions
from coi_middleware.proof.question.fields import Field
from coi_middleware.proof.question.key_bounds import NoBound, bound_of
from coi_middleware.proof.question.statement import Statement
from coi_middleware.proof.rows import Rank, Row
from coi_middleware.quoting import identifier
from coi_middleware.sql.keys import SortKey

Record = tuple[Any, ...]
"""A row's value for each of a plan's `fields`. It begins with the row's point."""

_ORDERED_TYPES = re.compile(r".*INT|U?INTEGER|DOUBLE|FLOAT|DECIMAL.*|VARCHAR|BOOLEAN|DATE|TIME|TIMESTAMP")
_NUMBER = Field("coi_row_number", ApiColumn(type="integer"))


class ApiPlan:
    def __init__(self, statement: Statement, doubted: frozenset[str] = frozenset()) -> None:
        """`doubted` names the columns whose `values`, `at_least` and `at_most` rows have contradicted."""
        self.statement, self.api, self.doubted = statement, statement.api, doubted
        self.conditions = read_conditions(statement)
        self.phrases = dict(one.phrase for one in self.conditions if one.phrase)
        self.substrings = [one.substring for one in self.conditions if one.substring][:1]
        deciding = statement.fields_in(
            [one.node for one in self.conditions] + [key.node for key in statement.keys]
        )
        self.axes = [
            field for field in statement.fields if field in deciding or field.is_key or _can_be_asked(field)
        ]
        selected = statement.fields_in(statement.intent.select.expressions)
        self.fields = self.axes + [field for field in selected if field not in self.axes]
        self.used = [field for field in self.fields if field in deciding or field in selected or field.is_key]
        self._deciding = [self.fields.index(field) for field in deciding]
        self.key_index = next(index for index, field in enumerate(self.fields) if field.is_key)
        self._rows: dict[Record, Row | None] = {}
        self._computed = [key for key in statement.keys if statement.field(key.node) is None]

        limits: dict[Field, Limit] = {}
        for limit in (one.limit for one in self.conditions if one.limit):
            limits[limit.field] = limit.both(limits.get(limit.field, Limit(limit.field, limit.field.full)))
        axes = [self._axis(field, limits.get(field)) for field in self.axes]
        self.space = Space(tuple(axes), tuple(map(self._key, statement.keys)))
        self.wanted = self.space.full
        for index, (field, axis) in enumerate(zip(self.axes, axes, strict=True)):
            extent = limits[field].extent if field in limits else axis.full
            self.wanted = self.wanted.narrowed(index, axis.full.shared(extent))
        self._check_hidden_columns()
        if self._computed:
            self._check_key_types()

    def record(self, row: Mapping[str, Any]) -> Record:
        """A row of a reply. Raises ApiError for a value that the statement needs and that cannot be read."""
        return tuple(self._value(field, row) for field in self.fields)

    def _value(self, field: Field, row: Mapping[str, Any]) -> Any:
        if not field.column.is_in_rows:
            return self.phrases.get(field)
        try:
            return field.read(row.get(field.name))
        except ApiError:
            if field in self.used or any(field.column.filters()):
                raise
            return None

    def rows(self, records: Sequence[Record]) -> list[Row]:
        """Those of the records that pass the filter, each with its rank."""
        new = list(dict.fromkeys(record for record in records if record not in self._rows))
        for record, rank in zip(new, self.ranks(new), strict=True):
            point = record[: len(self.axes)]
            self._rows[record] = None if rank is None else Row(record, record[self.key_index], rank, point)
        return [row for row in map(self._rows.get, records) if row is not None]

    def _axis(self, field: Field, limit: Limit | None) -> Axis:
        if field in self.phrases:  # Every request sets it, so there is nothing left to ask of it.
            return Axis(field.name, field.kind, field.full)
        return axis_of(field, self.api, _listed(limit), is_doubted=field.name in self.doubted)

    def _check_hidden_columns(self) -> None:
        """A star may give NULL for such a column. To name one is to expect its value."""
        statement = self.statement
        for node in [*statement.intent.select.expressions, *(key.node for key in statement.keys)]:
            for field in map(statement.field, node.find_all(exp.Column)):
                if field and not field.column.shown and field not in self.phrases:
                    raise StatementError(
                        f"{field.name} is not shown in the rows, so it has a value only where WHERE sets it"
                    )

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


def _can_be_asked(field: Field) -> bool:
    """A filter or a sort serves the search even where the statement does not name its column."""
    return any(field.column.filters()) or bool(field.column.asc or field.column.desc)


def _listed(limit: Limit | None) -> tuple[Any, ...] | None:
    return None if limit is None or limit.allowed is None else tuple(sorted(limit.allowed))


def _sortable(value: Any) -> Any:
    """Dates and times as text, which sorts alike and can be reversed."""
    return value.isoformat() if isinstance(value, date | time) else value
