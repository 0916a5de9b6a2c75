"""From a sort expression to a function that bounds it over a box."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial, reduce

from sqlglot import exp

from coi_middleware.proof.boxes import intervals
from coi_middleware.proof.boxes.axes import Range
from coi_middleware.proof.boxes.intervals import Interval
from coi_middleware.proof.question.constants import constant
from coi_middleware.proof.question.fields import Field
from coi_middleware.proof.question.statement import Statement

Bound = Callable[[Sequence[Range]], Interval]

_DECIMAL = re.compile(r"DECIMAL\(\d+, ?(\d+)\)")
_OF_SEVERAL: dict[type[exp.Expr], Callable[[Interval, Interval], Interval]] = {
    exp.Add: intervals.add,
    exp.Sub: intervals.subtract,
    exp.Mul: intervals.multiply,
    exp.Div: intervals.divide,
    exp.Coalesce: intervals.coalesce,
    exp.Least: partial(intervals.extreme, min),
    exp.Greatest: partial(intervals.extreme, max),
}
_OF_ONE: dict[type[exp.Expr], Callable[[Interval], Interval]] = {
    exp.Neg: intervals.negate,
    exp.Abs: intervals.absolute,
    exp.Sqrt: partial(intervals.rising, math.sqrt),
    exp.Ln: partial(intervals.rising, math.log),
    exp.Floor: partial(intervals.rounded, math.floor),
    exp.Ceil: partial(intervals.rounded, math.ceil),
}


class NoBound(Exception):
    """The expression holds something that is not bounded here."""


def bound_of(node: exp.Expr, statement: Statement, axes: Sequence[Field]) -> Bound:
    """Raises NoBound. Then any row could come first, and only a list of all the rows proves an answer."""
    node = node.unnest()
    operands = list(node.iter_expressions())

    def inner(operand: exp.Expr) -> Bound:
        return bound_of(operand, statement, axes)

    if field := statement.field(node):
        if not field.is_number:
            raise NoBound
        return partial(_of_column, field, axes.index(field))
    if item := statement.aliased(node):
        return inner(item.node)
    if not statement.fields_in([node]):
        value = _number(node, statement)
        return lambda _: Interval(value, value, double=isinstance(value, float))
    if type(node) in _OF_SEVERAL:
        combine, parts = _OF_SEVERAL[type(node)], [inner(operand) for operand in operands]
        if slack := _rounding_of_choice(node, operands, statement):
            return lambda ranges: intervals.near(reduce(combine, [part(ranges) for part in parts]), slack)
        return lambda ranges: reduce(combine, [part(ranges) for part in parts])
    if type(node) is exp.Cast and node.to.is_type("decimal"):
        return _as_decimal(inner(node.this), *statement.types_of([node.this, node]))
    change, part = _function(node, len(operands), statement), inner(node.this)
    # The floor or the ceiling of an integer is a double, and so is whatever is computed from it.
    if isinstance(node, exp.Floor | exp.Ceil) and statement.types_of([node]) == ["DOUBLE"]:
        return lambda ranges: change(intervals.as_double(part(ranges)))
    return lambda ranges: change(part(ranges))


def _as_decimal(bound: Bound, before: str, after: str) -> Bound:
    """A union converts its columns so. That may round a decimal, and leaves an integer as it is."""
    source, target = _DECIMAL.fullmatch(before), _DECIMAL.fullmatch(after)
    if not target or not (source or "INT" in before):
        raise NoBound
    if source and int(source[1]) > int(target[1]):
        return lambda ranges: intervals.near(bound(ranges), Decimal(5).scaleb(-int(target[1]) - 1))
    return bound


def _rounding_of_choice(node: exp.Expr, operands: list[exp.Expr], statement: Statement) -> Decimal | None:
    """How far DuckDB may round the operand that it picks, where their common decimal type drops places."""
    if not isinstance(node, exp.Coalesce | exp.Least | exp.Greatest):
        return None
    whole, *parts = (_DECIMAL.fullmatch(name) for name in statement.types_of([node, *operands]))
    if whole and any(part and int(part[1]) > int(whole[1]) for part in parts):
        return Decimal(1).scaleb(-int(whole[1]))
    return None


def _function(node: exp.Expr, operands: int, statement: Statement) -> Callable[[Interval], Interval]:
    if type(node) in _OF_ONE and operands == 1:
        return _OF_ONE[type(node)]
    if type(node) is exp.Cast and node.to.is_type("double"):
        return intervals.as_double
    if isinstance(node, exp.Pow):
        return partial(intervals.power, exponent=float(_number(node.expression, statement)))
    if isinstance(node, exp.Round) and operands <= 2:
        places = _number(node.args["decimals"], statement) if operands == 2 else 0
        if isinstance(places, int) and abs(places) < 15:
            return partial(intervals.near, distance=Decimal(1).scaleb(-places))
    raise NoBound


def _number(node: exp.Expr, statement: Statement) -> int | float | Decimal:
    value = constant(node, statement)
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal) or not math.isfinite(value):
        raise NoBound
    return value


def _of_column(field: Field, index: int, ranges: Sequence[Range]) -> Interval:
    low, high, null = ranges[index]
    is_double = field.type == "float"
    if not low < high:
        return intervals.only_null(is_double)
    if field.kind == "real":
        return Interval(float(low), high if high == math.inf else math.nextafter(high, -math.inf), null, True)
    return Interval(field.python(low), field.python(high - 1), null, is_double)
