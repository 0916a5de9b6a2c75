"""What a WHERE clause says of each column's range. The clause itself is applied to every row as well."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Any

from sqlglot import exp

from coi_middleware.errors import StatementError
from coi_middleware.profile.templates import can_carry
from coi_middleware.proof.boxes.axes import Axis, Range
from coi_middleware.proof.question.constants import constant
from coi_middleware.proof.question.fields import Field
from coi_middleware.proof.question.statement import Statement

_MIRRORED: dict[type[exp.Expr], type[exp.Expr]] = {
    exp.EQ: exp.EQ,
    exp.LT: exp.GT,
    exp.LTE: exp.GTE,
    exp.GT: exp.LT,
    exp.GTE: exp.LTE,
}


@dataclass(frozen=True)
class Limit:
    """Every row that passes a condition has a value in this range."""

    field: Field
    extent: Range
    allowed: frozenset[Any] | None = None
    """The only values that pass, where the condition lists them."""

    def both(self, other: Limit) -> Limit:
        lists = [limit.allowed for limit in (self, other) if limit.allowed is not None]
        return Limit(
            self.field, self.extent.shared(other.extent), frozenset.intersection(*lists) if lists else None
        )

    def either(self, other: Limit) -> Limit:
        ranges = [extent for extent in (self.extent, other.extent) if extent.has_values] or [self.extent]
        hull = Range(
            min(one.low for one in ranges),
            max(one.high for one in ranges),
            self.extent.null or other.extent.null,
        )
        if self.allowed is None or other.allowed is None:
            return Limit(self.field, hull)
        return Limit(self.field, hull, self.allowed | other.allowed)


@dataclass(frozen=True)
class Condition:
    """One of the conditions that WHERE joins by AND."""

    node: exp.Expr
    limit: Limit | None = None
    phrase: tuple[Field, Any] | None = None
    """The value that it sets for a search phrase, or for a column that the rows do not show."""
    substring: tuple[Field, str] | None = None
    """Text that every row which passes has in a column, in some letter case, if the API can look for it."""


def read_conditions(statement: Statement) -> list[Condition]:
    where = statement.intent.select.args.get("where")
    pending, found = [where.this] if where else [], []
    while pending:
        node = pending.pop().unnest()
        if isinstance(node, exp.And):
            pending += [node.right, node.left]
        elif not all(field.column.is_in_rows for field in statement.fields_in([node])):
            found.append(Condition(node, phrase=_phrase(node, statement)))
        else:
            found.append(Condition(node, _limit(node, statement), substring=_substring(node, statement)))
    names = [one.phrase[0].name for one in found if one.phrase]
    if len(set(names)) < len(names):
        raise StatementError("a search phrase, or a column that rows do not show, is set twice; keep one")
    return found


def _phrase(node: exp.Expr, statement: Statement) -> tuple[Field, Any]:
    sides = [(node.left, node.right), (node.right, node.left)] if isinstance(node, exp.EQ) else []
    for column, other in sides:
        field = statement.field(column)
        if field is None or field.column.is_in_rows:
            continue
        given = constant(other, statement)
        if field.type == "text" and type(given) is int:  # A model's number, say.
            given = str(given)
        value = field.position(given)
        if isinstance(value, str):
            if not can_carry(field.column.phrase or field.column.equals or "", value, statement.api.join):
                raise StatementError(f"the template of {field.name} cannot hold this phrase as one value")
            return field, value
        if value is not None and field.kind == "whole" and value == int(value):
            return field, int(value)
    field = next(field for field in statement.fields_in([node]) if not field.column.is_in_rows)
    kind = "is a search phrase" if field.column.phrase else "is not shown in the rows"
    raise StatementError(
        f"{field.name} {kind}, so WHERE can only set it, as in {field.name} = 'kettle' AND ..."
    )


def _substring(node: exp.Expr, statement: Statement) -> tuple[Field, str] | None:
    """The longest stretch of a LIKE pattern that has no wildcard."""
    if not isinstance(node, exp.Like | exp.ILike) or node.args.get("negate"):
        return None
    column = node.this.this if isinstance(node.this, exp.Lower | exp.Upper) else node.this
    field, pattern = statement.field(column), constant(node.expression, statement)
    if field is None or not field.column.contains or not isinstance(pattern, str):
        return None
    # Shops differ on the letter case of other alphabets, and on spaces and signs.
    text = max(re.findall(r"[A-Za-z0-9]+", pattern), key=len, default="")
    if not text or not can_carry(field.column.contains, text, statement.api.join):
        return None
    return field, text


def _limit(node: exp.Expr, statement: Statement) -> Limit | None:
    node = node.unnest()
    if isinstance(node, exp.And | exp.Or):
        limits = [_limit(part, statement) for part in node.flatten()]
        return _combined(limits, is_or=isinstance(node, exp.Or))
    if isinstance(node, exp.In) and node.expressions:
        return _combined(
            [_compared(exp.EQ, node.this, one, statement) for one in node.expressions], is_or=True
        )
    if isinstance(node, exp.Between) and not node.args.get("symmetric"):
        ends = [(exp.GTE, node.args["low"]), (exp.LTE, node.args["high"])]
        return _combined([_compared(kind, node.this, end, statement) for kind, end in ends], is_or=False)
    if type(node) in _MIRRORED:
        kind, left, right = type(node), node.this, node.expression
        return _compared(kind, left, right, statement) or _compared(_MIRRORED[kind], right, left, statement)
    return _tested(node, statement)


def _combined(limits: list[Limit | None], *, is_or: bool) -> Limit | None:
    whole = limits[0]
    for limit in limits[1:]:
        if whole is None or limit is None or limit.field is not whole.field:
            return None
        whole = whole.either(limit) if is_or else whole.both(limit)
    return whole


def _tested(node: exp.Expr, statement: Statement) -> Limit | None:
    """`x IS NULL` or a bare boolean column, perhaps under NOT."""
    is_negated = isinstance(node, exp.Not)
    node = node.this.unnest() if is_negated else node
    if isinstance(node, exp.Is) and isinstance(node.expression, exp.Null):
        field = statement.field(node.this)
        if field is None:
            return None
        low, high, null = field.full
        return Limit(
            field, Range(low, high) if is_negated != bool(node.args.get("negate")) else Range(low, low, null)
        )
    field = statement.field(node)
    if field is None or field.type != "boolean":
        return None
    return Limit(field, Range(0, 1) if is_negated else Range(1, 2))


def _compared(kind: type[exp.Expr], column: exp.Expr, other: exp.Expr, statement: Statement) -> Limit | None:
    field = statement.field(column)
    if field is None:
        return None
    position = field.position(constant(other, statement, None if field.type == "text" else field.sql_type))
    if position is None:
        return None
    # The least value that is not below the constant, and the least that is above it.
    if field.kind == "whole":
        at, after = math.ceil(position), math.floor(position) + 1
    else:
        at, after = position, Axis(field.name, field.kind, field.full).after(position)
    low, high, _ = field.full
    if kind is exp.EQ:
        return Limit(field, Range(at, after), frozenset([at] if at < after else []))
    ends: dict[type[exp.Expr], tuple[Any, Any]]
    ends = {exp.LT: (low, at), exp.LTE: (low, after), exp.GT: (after, high), exp.GTE: (at, high)}
    return Limit(field, Range(*ends[kind]))
