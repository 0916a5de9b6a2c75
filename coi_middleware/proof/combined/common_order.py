"""Ranks that can be compared between shops.

A plan ranks a column by its place on an axis: 19.99 is 1999 at a shop whose price has two places, and 19.99
at one whose price is a float. A plan also has no key that is a constant in its branch, such as the shop's
name. A *common* rank has every key, with the value that the statement gives it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from fractions import Fraction
from typing import Any

from sqlglot import exp

from coi_middleware.proof.boxes.order import OrderKey, Part
from coi_middleware.proof.combined.names import SortTerm, Unreadable, bare, is_column
from coi_middleware.proof.question.fields import Field
from coi_middleware.proof.rows import Rank

BEFORE: Part = (-1,)
AFTER: Part = (9,)
"""These sort before and after whatever a key can add to a rank."""

_EXACT_AS_DOUBLE = 10**15


@dataclass(frozen=True)
class CommonKey:
    term: SortTerm
    constant: Part | None = None
    field: Field | None = None
    """The column, if the key is one."""
    as_double: bool = False

    @property
    def _key(self) -> OrderKey:
        return OrderKey(self.term.descending, self.term.nulls_first, ())

    def of_value(self, value: Any) -> Part:
        """The common part for a value on the column's axis."""
        if self.field is None or value is None:
            return self._key.part(value)
        real = self.field.python(value)
        return self._key.part(float(real) if self.as_double else _sortable(real))

    def common(self, part: Part) -> Part:
        if not self._is_counted(part):
            return part
        return self.of_value(-part[1] if self.term.descending else part[1])

    def is_sure(self, part: Part) -> bool:
        """Whether the values after this one on the axis are sure to come after it in the common order."""
        if self.field is None or not self._is_counted(part):
            return True
        if self.as_double or self.field.type == "float":
            return bool(abs(part[1]) < _EXACT_AS_DOUBLE)
        try:
            self.common(part)
        except (ValueError, OverflowError):  # A bound past the last date.
            return False
        return True

    def own(self, part: Part) -> tuple[Part, bool]:
        """The first part on the axis that is not before a common one, and whether the two are equal."""
        field = self.field
        if field is None or not self._is_counted(part):
            return part, True
        value: Any = part[1]
        if field.type in ("date", "timestamp"):
            place = field.position(datetime.fromisoformat(value.text if self.term.descending else value))
            place = -place if place is not None and self.term.descending else place
        else:
            place = Fraction(value) * 10 ** (field.places or 0) if math.isfinite(value) else None
        if place is None:
            return AFTER, False
        nearest = (part[0], round(place))
        if self.common(nearest) == part:
            return nearest, True
        return (part[0], math.ceil(place)), False

    def _is_counted(self, part: Part) -> bool:
        return self.field is not None and self.field.kind == "whole" and len(part) > 1


class CommonOrder:
    """The sort keys of one branch. `value` gives the value of a constant expression."""

    def __init__(
        self, terms: Sequence[SortTerm], fields: Sequence[Field], value: Callable[[exp.Expr], Any]
    ) -> None:
        self.keys = [_common_key(term, fields, value) for term in terms]
        self.terms = [key.term for key in self.keys if key.constant is None]
        """What the branch's own plan sorts by."""

    def common(self, rank: Rank) -> Rank:
        parts = iter(rank)
        return tuple(key.constant or key.common(next(parts)) for key in self.keys)

    def bound(self, best: Rank) -> Rank:
        """A common rank that no row beats, if none beats `best` in the plan."""
        found: list[Part] = []
        parts = iter(best)
        for key in self.keys:
            part = key.constant or next(parts)
            if not key.is_sure(part):
                return (*found, BEFORE)
            found.append(key.common(part))
        return tuple(found)

    def own(self, cut: Rank | None) -> Rank | None:
        """The plan's rank that a row must beat in order to beat a common one. None if every row does."""
        if cut is None:
            return None
        found: list[Part] = []
        rest = AFTER if cut[-1:] == (AFTER,) else BEFORE
        for key, part in zip(self.keys, (part for part in cut if part != AFTER), strict=False):
            if key.constant is None:
                own, is_equal = key.own(part)
                found.append(own)
                if not is_equal:
                    rest = BEFORE
                    break
            elif key.constant != part:
                rest = AFTER if key.constant < part else BEFORE
                break
        if rest == AFTER:
            return (*found, *[AFTER] * max(len(self.terms) - len(found), 1)) if found else None
        return (*found, *[BEFORE] * (len(self.terms) - len(found)))


def converted_column(node: exp.Expr, fields: Sequence[Field]) -> Field | None:
    """The column of numbers that a node converts to a type which holds the same values, if it does."""
    node = bare(node)
    if type(node) is not exp.Cast or not is_column(inner := bare(node.this)):
        return None
    field = _field_named(inner.name, fields)
    if field.is_number and node.to.is_type("double"):
        return field
    if field.type in ("integer", "decimal") and node.to.is_type("decimal") and len(node.to.expressions) == 2:
        return field if int(node.to.expressions[1].name) >= (field.places or 0) else None
    return None


def _common_key(term: SortTerm, fields: Sequence[Field], value: Callable[[exp.Expr], Any]) -> CommonKey:
    node = term.node
    if is_column(node):
        return CommonKey(term, field=_field_named(node.name, fields))
    # A union converts its columns to one type. The shop can still sort and filter by the column itself.
    if field := converted_column(node, fields):
        as_double = node.args["to"].is_type("double")
        return CommonKey(term._replace(node=bare(node.this)), field=field, as_double=as_double)
    if any(map(is_column, node.walk())):
        return CommonKey(term)
    constant = value(node)
    if not isinstance(constant, int | float | Decimal | str | date | time | None):
        raise Unreadable
    if getattr(constant, "tzinfo", None):
        raise Unreadable
    return CommonKey(term, constant=OrderKey(term.descending, term.nulls_first, ()).part(_sortable(constant)))


def _field_named(name: str, fields: Sequence[Field]) -> Field:
    return next(field for field in fields if field.name.casefold() == name.casefold())


def _sortable(value: Any) -> Any:
    """Dates and times as text, as a plan ranks those that it computes."""
    return value.isoformat() if isinstance(value, date | time) else value
