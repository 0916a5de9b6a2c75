"""The engine's order of sort values, reproduced in Python or else learned from the engine.

Numbers and dates sort the same everywhere. Text does not: collations and enums are the engine's
business. So each text value gets a position only once the engine has compared it with the others.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import total_ordering
from typing import Any
from uuid import UUID

from coi_middleware.sql.keys import SortKey
from coi_middleware.sql.parse import Declined

MAX_LEARNED = 2_000

Rank = tuple[Any, ...]
"""Sorts as the row does: an element for each key, and then 0, which leaves room for a bound on each side."""

_NUMBER, _NAN, _TEXT, _BYTES, _OTHER = range(1, 6)


@total_ordering
@dataclass(frozen=True, slots=True)
class _Reversed:
    value: Any

    def __lt__(self, other: _Reversed) -> bool:
        return bool(other.value < self.value)


@dataclass
class Ladder:
    """The text values of one key whose order the engine has given, and those it is asked about next."""

    rungs: list[str] = field(default_factory=list)
    """In ascending order, one for each set of values that the engine holds equal."""
    asked: list[str] = field(default_factory=list)
    positions: dict[str, Fraction] = field(default_factory=dict)

    def learn(self, answers: Iterable[tuple[str, int, int]]) -> None:
        """Place values, given for each the engine's two answers, and ask next about those left over.

        The first answer is 2i + 1 for a value equal to rung i, and 2i for one just below it. The second
        counts 2 for each value asked about that is below it, and 1 for each that is equal.
        """
        gaps: dict[int, dict[int, set[str]]] = {}
        for value, place, level in answers:
            if value not in self.positions:
                gaps.setdefault(place, {}).setdefault(level, set()).add(value)
        asked, self.asked = set(self.asked), []
        for place, levels in sorted(gaps.items(), reverse=True):
            sets = [levels[level] for level in sorted(levels)]
            if place % 2:
                self.positions |= dict.fromkeys(set().union(*sets), self.positions[self.rungs[place // 2]])
                continue
            # Values with one answer are equal only if the engine compared them with one of their number.
            self._insert(place // 2, [values for values in sets if len(values) == 1 or values & asked])
            self.asked += sorted(value for values in sets for value in values if value not in self.positions)
        if len(self.positions) + len(self.asked) > MAX_LEARNED:
            raise Declined(f"the engine's order of over {MAX_LEARNED:,} text values would have to be learned")

    def _insert(self, index: int, sets: list[set[str]]) -> None:
        known = [self.positions[rung] for rung in self.rungs[max(index - 1, 0) : index + 1]] or [Fraction(0)]
        low = known[0] if index else known[0] - 1
        high = known[-1] if index < len(self.rungs) else known[-1] + 1
        for step, values in enumerate(sets, 1):
            self.positions |= dict.fromkeys(values, low + (high - low) * step / (len(sets) + 1))
        self.rungs[index:index] = map(min, sets)


class Ordering:
    def __init__(self, keys: Sequence[SortKey], binary: Sequence[bool], *, mixed_types: bool) -> None:
        """`binary` says of each key whether its text is known to sort by code point."""
        self.keys, self._mixed_types = keys, mixed_types
        self.ladders = [None if known else Ladder() for known in binary]
        self._kinds: list[type | None] = [None] * len(keys)

    def rank(self, values: Sequence[Any]) -> Rank | None:
        """None while a text value has no position yet."""
        elements = [self.element(index, value) for index, value in enumerate(values)]
        return None if None in elements else (*elements, 0)

    def element(self, index: int, value: Any) -> tuple[Any, ...] | None:
        key = self.keys[index]
        if value is None:
            return (-9 if key.nulls_first else 9,)
        if type(value) in (int, float) and self._kinds[index] is float and value == value:
            return (-_NUMBER, -value) if key.descending else (_NUMBER, value)
        group, comparable = self._comparable(index, value)
        if comparable is None:
            return None
        if not key.descending:
            return group, comparable
        if type(comparable) is Decimal:
            return -group, comparable.copy_negate()  # The minus sign would round it.
        return -group, -comparable if type(comparable) in (int, float, Fraction) else _Reversed(comparable)

    def _comparable(self, index: int, value: Any) -> tuple[int, Any]:
        kind = kind_of(value)
        if not self._mixed_types and kind is not (self._kinds[index] or kind):
            raise Declined(f"the sort key {self.keys[index].sql} came back in more than one type")
        self._kinds[index] = kind
        if kind is float:
            return (_NUMBER, value) if value == value else (_NAN, 0)
        if kind is str:
            ladder = self.ladders[index]
            return _TEXT, ladder.positions.get(value) if ladder else value
        if kind is bytes:
            return _BYTES, bytes(value)
        # Python compares two times of one zone by their wall clocks, which repeat when summer time ends.
        return _OTHER, value.astimezone(UTC) if kind is datetime and value.tzinfo else value


def compares_exactly(value: Any, guess: Any) -> bool:
    """Whether the engine, comparing its own value with a catalog's, tells that value from its neighbours."""
    if value is None or guess is None:
        return True
    if type(guess) is float and type(value) in (int, Decimal):
        return len(Decimal(value).as_tuple().digits) <= sys.float_info.dig
    return kind_of(value) is kind_of(guess)


def kind_of(value: Any) -> type:
    """Values of one kind compare with each other in Python as they do in the engine."""
    kind = type(value)
    if kind in (int, float, Decimal, bool):
        return float
    if kind in (bytes, bytearray, memoryview):
        return bytes
    if (
        kind in (date, datetime)
        and value.year in (1, 9999)
        and (value.month, value.day) in ((1, 1), (12, 31))
    ):
        raise Declined("a sort key holds what may be an infinite date")
    if kind in (str, date, datetime, timedelta, UUID) or (kind is time and value.tzinfo is None):
        return kind
    raise Declined(f"Python cannot reproduce the engine's order of {kind.__name__} values")
