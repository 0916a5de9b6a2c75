"""The engine's order of sort values, as ranks that Python can compare."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import total_ordering
from typing import Any

from coi_middleware.proof.database.span import AT_ROW, JUST_AFTER, JUST_BEFORE, Cut, Span
from coi_middleware.proof.rows import Rank, Row
from coi_middleware.sources.database.key_types.form import Described, KeyForm, KeyTypes
from coi_middleware.sources.database.text_order import TextOrder

# A rank's element is a group and a value. SQLite sorts numbers, text and bytes in this order, in one column.
_NUMBER, _NAN, _TEXT, _BYTES, _OTHER, _NULL = range(1, 7)


@total_ordering
@dataclass(frozen=True, slots=True)
class _Reversed:
    value: Any

    def __lt__(self, other: _Reversed) -> bool:
        return bool(other.value < self.value)


@dataclass(frozen=True)
class KeyFacts:
    """What a first result showed of the keys' types and of the session's settings."""

    columns: Sequence[Described]
    probed: dict[str, Any]

    def forms(self, types: KeyTypes) -> list[KeyForm]:
        return [
            replace(types.settle(index, column, self.probed), type_code=str(column.type_code))
            for index, column in enumerate(self.columns)
        ]


class Ordering:
    def __init__(
        self,
        forms: Sequence[KeyForm],
        text_orders: Sequence[TextOrder] | None = None,
        facts: KeyFacts | None = None,
    ) -> None:
        """`facts` are what the forms were chosen by."""
        self.forms, self.facts = forms, facts
        self.text_orders = text_orders or [TextOrder() for _ in forms]

    def copy(self) -> Ordering:
        orders = [TextOrder([*one.placed], [*one.asked], {**one.positions}) for one in self.text_orders]
        return Ordering(self.forms, orders, self.facts)

    def rank(self, values: Sequence[Any]) -> Rank | None:
        """None while a text value has no position yet."""
        elements = [self._element(index, value) for index, value in enumerate(values)]
        return None if None in elements else (*elements, AT_ROW)

    def cut_before(self, values: tuple[Any, ...]) -> Cut:
        """The values may be those of the leading keys alone.

        A shorter rank sorts ahead of those that it begins.
        """
        rank = tuple(self._element(index, value) for index, value in enumerate(values))
        if len(values) == len(self.forms):
            return Cut(values, False, (*rank, JUST_BEFORE))
        return Cut(values, False, rank)

    def as_written(self, span: Span) -> Span:
        """A statement holds the values of a span's cuts. So their ranks are made anew from those values."""
        return Span(span.low and self._placed(span.low), span.high and self._placed(span.high), span.tests)

    def _placed(self, cut: Cut) -> Cut:
        if cut.is_guess:
            return cut
        before = self.cut_before(cut.values)
        if None in before.rank or (cut.is_after and len(cut.values) < len(self.forms)):
            return Cut.guessed(cut.values)
        if cut.is_after:
            return Cut(cut.values, True, (*before.rank[:-1], JUST_AFTER))
        return before

    def needs_text_order(self, index: int, column: Iterable[Any]) -> bool:
        return self.forms[index].engine_sorts_text and str in map(type, column)

    def is_collated(self, rows: Iterable[Row]) -> bool:
        """Whether a collation may have a say in the order of these rows."""
        columns = zip(*(row.values for row in rows), strict=True)
        return any(self.needs_text_order(index, column) for index, column in enumerate(columns))

    def is_sorted(self, columns: Sequence[Sequence[Any]]) -> bool:
        """Whether rows are in order, given each key's values. It makes no rank for most of them."""
        tied: Iterable[int] = range(len(columns[0]) - 1)
        descents: list[int] = []
        for index, column in enumerate(columns):
            tied = self._still_tied(index, column, tied, descents)
        for _ in tied:
            if descents:
                break
        return not descents

    def _still_tied(
        self, index: int, column: Sequence[Any], places: Iterable[int], descents: list[int]
    ) -> Iterator[int]:
        """Of the places whose row ties with the next on the earlier keys, those that tie on this one too."""
        is_ahead: Callable[[Any, Any], bool] = (
            operator.gt if self.forms[index].key.descending else operator.lt
        )
        python_compares = not self.needs_text_order(index, column)
        for place in places:
            one, other = column[place], column[place + 1]
            if one == other:
                yield place
            elif not (python_compares and type(one) is type(other) and is_ahead(one, other)):
                first, second = self._element(index, one), self._element(index, other)
                if first == second:
                    yield place
                elif first is None or second is None or first > second:
                    descents.append(place)
                    return

    def _element(self, index: int, value: Any) -> tuple[Any, ...] | None:
        form = self.forms[index]
        if value is None:
            return (-_NULL,) if form.key.nulls_first else (_NULL,)
        group, comparable = _OTHER, value
        if type(value) in (int, float, Decimal, bool):
            group, comparable = (_NUMBER, value) if value == value else (_NAN, 0)
        elif type(value) is bytes:
            group = _BYTES
        elif type(value) is str:
            group = _TEXT
            if (
                form.engine_sorts_text
                and (comparable := self.text_orders[index].positions.get(value)) is None
            ):
                return None
        if form.key.descending:
            return -group, _reversed(comparable)
        return group, comparable


def _reversed(value: Any) -> Any:
    if type(value) is Decimal:
        return value.copy_negate()  # The minus sign would round it.
    if type(value) in (int, float, bool, Fraction):
        return -value
    return _Reversed(value)
