"""One branch's share of the work: a question for one table, and its answer in terms common to all."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import product
from typing import Any, NamedTuple

from sqlglot import exp

from coi_middleware.proof.boxes.box import Box
from coi_middleware.proof.combined.branches import Branch
from coi_middleware.proof.combined.common_order import CommonOrder, converted_column
from coi_middleware.proof.combined.names import SortTerm, bare, is_column
from coi_middleware.proof.combined.wishes import Wish
from coi_middleware.proof.question.fields import Field
from coi_middleware.proof.question.plan import ApiPlan, Record
from coi_middleware.proof.rows import Rank, Row
from coi_middleware.quoting import identifier, literal

MAX_GROUPS = 1_000
_COMPARISONS = (exp.EQ, exp.NEQ, exp.LT, exp.LTE, exp.GT, exp.GTE, exp.Between, exp.In, exp.Is)

Group = Rank
"""The values that a group's rows share, each in the form of a common rank's part."""

Choice = tuple[tuple[str, Any], ...]
"""The columns that ask a table for one group, each with its value on the axis."""


@dataclass(frozen=True)
class UsedTable:
    """A table of the profile, as one statement uses it."""

    name: str
    fields: Sequence[Field]
    used: Sequence[Field]
    """The columns of its rows that the statement may read."""


class Entry(NamedTuple):
    """A row that has been seen."""

    rank: Rank
    group: Group


class Opening(NamedTuple):
    """Where a row could lie that has not been seen."""

    best: Rank
    group: Group | None = None
    """None if it could be of a group that no one has heard of."""
    choice: Choice = ()


class Share:
    """`make_plan` reads masked SQL on one table, and `value` gives the value of a constant expression."""

    def __init__(
        self,
        table: UsedTable,
        branch: Branch,
        wish: Wish,
        make_plan: Callable[[str], ApiPlan],
        value: Callable[[exp.Expr], Any],
    ) -> None:
        self.table, self._make_plan = table, make_plan
        conditions = [*branch.conditions, *map(branch.write, wish.conditions)]
        self._conditions = [_without_conversions(one, table.fields, value) for one in conditions]
        keys = [key._replace(node=branch.write(key.node)) for key in wish.keys]
        groups = [SortTerm(branch.write(node)) for node in wish.groups or ()]
        self.order = CommonOrder(keys, table.fields, value)
        self._grouping = CommonOrder(groups, table.fields, value)
        self.plan = self.asking(wish.need if wish.groups is None else None)
        # Rows are of one group exactly if they tie when sorted by the group's expressions.
        self._group_plan = make_plan(self._sql(self._grouping.terms)) if self._grouping.terms else None
        self._entries: dict[Record, Entry] = {}

    def asking(self, need: int | None, choice: Choice = ()) -> ApiPlan:
        """The plan for the first rows of the branch, or of one group in it. All rank their rows alike."""
        tests = [_test(self._field(name), value) for name, value in choice]
        return self._make_plan(self._sql(self.order.terms, tests) + (f" LIMIT {need}" if need else ""))

    def listing(self) -> ApiPlan:
        """The plan for all the rows of the branch, in no order."""
        return self._make_plan(self._sql(()))

    def entries(self, rows: Sequence[Row]) -> list[Entry]:
        new = [row for row in rows if row.content not in self._entries]
        for row, group in zip(new, self._group_ranks(new), strict=True):
            self._entries[row.content] = Entry(self.order.common(row.rank), self._grouping.common(group))
        return [self._entries[row.content] for row in rows]

    def openings(self, boxes: Sequence[Box]) -> Iterator[Opening]:
        """What the boxes that are still open could hold, group by group where the groups can be named."""
        columns = [key.field.name if key.field else None for key in self._grouping.keys if not key.constant]
        for box in boxes:
            values = {name: self._values_in(box, name) for name in columns if name}
            count = 1
            for listed in values.values():
                count *= MAX_GROUPS + 1 if listed is None else len(listed)
            if None in columns or count > MAX_GROUPS:
                yield Opening(self.order.bound(box.best))
                continue
            for chosen in product(*(listed or () for listed in values.values())):
                yield self._opening(box, dict(zip(values, chosen, strict=True)))

    def _opening(self, box: Box, chosen: Mapping[str, Any]) -> Opening:
        group = tuple(
            key.of_value(chosen[key.field.name]) if key.field else key.constant for key in self._grouping.keys
        )
        choice = tuple((name, value) for name, value in chosen.items() if name not in self.settings)
        for index, axis in enumerate(box.space.axes):
            if axis.name in chosen:
                box = box.with_range(index, axis.point(chosen[axis.name]))
        return Opening(self.order.bound(box.best), group, choice)

    @property
    def group_columns(self) -> set[str]:
        return {key.field.name for key in self._grouping.keys if key.field}

    @property
    def settings(self) -> dict[str, Any]:
        """The values that the branch gives to columns which the rows do not show, such as a search phrase."""
        return {field.name: value for field, value in self.plan.phrases.items()}

    def _values_in(self, box: Box, name: str) -> list[Any] | None:
        """Every value that a column can have in the box. None if they cannot be listed."""
        if name in self.settings:
            return [self.settings[name]]
        for axis, extent in zip(box.space.axes, box.ranges, strict=True):
            listed = (0, 1) if self._field(name).type == "boolean" else axis.allowed
            if axis.name == name and listed is not None:
                return [value for value in (*listed, None) if extent.holds(value)]
        return None

    def _group_ranks(self, rows: Sequence[Row]) -> list[Rank]:
        if self._group_plan is None:
            return [()] * len(rows)
        names = [field.name for field in self.plan.fields]
        places = [names.index(field.name) for field in self._group_plan.fields]
        ranks = self._group_plan.ranks([tuple(row.content[place] for place in places) for row in rows])
        return [rank or () for rank in ranks]

    def _field(self, name: str) -> Field:
        return next(field for field in self.table.fields if field.name == name)

    def _sql(self, terms: Sequence[SortTerm], tests: Sequence[str] = ()) -> str:
        columns = ", ".join(identifier(field.name) for field in self.table.used)
        sql = f"SELECT {columns} FROM {identifier(self.table.name)}"
        if conditions := [*(f"({node.sql('duckdb')})" for node in self._conditions), *tests]:
            sql += f" WHERE {' AND '.join(conditions)}"
        if terms:
            sql += f" ORDER BY {', '.join(map(_written, terms))}"
        return sql


def _written(term: SortTerm) -> str:
    return term.node.sql("duckdb") + " DESC" * term.descending + " NULLS FIRST" * term.nulls_first


def _test(field: Field, value: Any) -> str:
    if value is None:
        return f"{identifier(field.name)} IS NULL"
    return f"{identifier(field.name)} = {literal(str(field.python(value)))}"


def _without_conversions(
    node: exp.Expr, fields: Sequence[Field], value: Callable[[exp.Expr], Any]
) -> exp.Expr:
    """`CAST(price AS DOUBLE) < 50` as `price < 50`, which the shop can be asked, where the two agree."""

    def is_short_number(operand: exp.Expr, field: Field) -> bool:
        if any(map(is_column, operand.walk())):
            return False
        number = value(operand)
        if isinstance(number, bool) or not isinstance(number, int | float | Decimal):
            return number is None
        return (
            Decimal(str(float(number))) == Decimal(str(number)) and field.position(float(number)) is not None
        )

    node = node.copy()
    for comparison in list(node.find_all(*_COMPARISONS)):
        operands = list(comparison.iter_expressions())
        for operand in operands:
            field = converted_column(operand, fields)
            if field and all(is_short_number(other, field) for other in operands if other is not operand):
                operand.replace(bare(bare(operand).this))
    return node
