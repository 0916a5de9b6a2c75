"""Whether DuckDB, which works out sort keys on the catalog, gets the values that another engine would."""

from __future__ import annotations

from collections.abc import Mapping

from sqlglot import exp

from coi_middleware.rewriting.catalog.store import Catalog
from coi_middleware.sql.dialects import DUCKDB, Dialect
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.parse import Declined

# Engines agree on these up to a rounding error, for which a cut leaves room.
_ARITHMETIC = (exp.Add, exp.Sub, exp.Mul, exp.Div, exp.Neg, exp.Abs, exp.Sqrt, exp.Ln, exp.Exp, exp.Pow)
# They agree on these for whole numbers. On a fraction, a rounding error can move the result a whole step.
_STEPS = (
    *(exp.Round, exp.Floor, exp.Ceil, exp.Sign, exp.Mod, exp.IntDiv),
    *(exp.BitwiseAnd, exp.BitwiseOr, exp.BitwiseXor),
)
_COMPARISONS = (exp.EQ, exp.NEQ, exp.LT, exp.LTE, exp.GT, exp.GTE, exp.In, exp.Between, exp.Nullif)
_ALIKE = (
    *(exp.Column, exp.Identifier, exp.Literal, exp.Null, exp.Boolean, exp.Paren),
    *(exp.Case, exp.If, exp.Coalesce, exp.Greatest, exp.Least, exp.And, exp.Or, exp.Not, exp.Is),
    *(exp.Like, exp.ILike, exp.Lower, exp.Upper, exp.Length, exp.Trim, exp.Substring, exp.Left),
    *(exp.Year, exp.Month, exp.Day, exp.TsOrDsToDate, exp.Var, exp.DataType, exp.DataTypeParam),
)
_JOINS_TEXT = (exp.Concat, exp.DPipe)
_DATE_PARTS = frozenset({"YEAR", "MONTH", "DAY", "HOUR", "MINUTE"})
_FRACTIONAL = ("FLOAT", "DOUBLE", "DECIMAL")


def check_keys_agree(intent: Intent, catalog: Catalog) -> None:
    """Decline a sort key whose value at the source may be far from the catalog's."""
    for column in (column for key in intent.keys for column in key.node.find_all(exp.Column)):
        if column.name.casefold() in catalog.retyped:
            raise Declined(
                f"the catalog's file holds {column.name} as text that was read as numbers or dates, so the "
                "source may sort it either way; connect() can do it"
            )
    if intent.dialect is DUCKDB:
        return
    types = {name.casefold(): kind for name, kind in catalog.columns.items()}
    for key in intent.keys:
        if not all(_agrees(node, types, intent.dialect) for node in key.node.walk()):
            raise Declined(
                f"the source may work out {intent.masked.restore(key.sql)} otherwise than the catalog does, "
                "and a cut would then lose rows; connect() can do it"
            )


def _agrees(node: exp.Expr, types: Mapping[str, str], dialect: Dialect) -> bool:
    if isinstance(node, exp.Div) and node.args.get("typed") and not _divides_alike(node, types, dialect):
        return False
    if isinstance(node, _ARITHMETIC):
        return _on_numbers(node, types)
    if isinstance(node, _STEPS):
        return _on_numbers(node, types) and not _has_fraction(node, types)
    if isinstance(node, _COMPARISONS):
        return not _compares_fractions(node, types)
    if isinstance(node, _JOINS_TEXT):
        return not _has_fraction(node, types)  # Engines spell 2.0 in different ways.
    if isinstance(node, exp.Cast):
        to_float = node.to.is_type(*exp.DataType.FLOAT_TYPES)
        to_number = node.to.is_type(*exp.DataType.NUMERIC_TYPES)
        return _on_numbers(node, types) and (to_float or (to_number and not _has_fraction(node.this, types)))
    if isinstance(node, exp.Extract):
        return node.name.upper() in _DATE_PARTS
    return isinstance(node, _ALIKE)


def _divides_alike(division: exp.Div, types: Mapping[str, str], dialect: Dialect) -> bool:
    """5 / 2 is 2 or 2.5 by the types of its operands, which must be the same at the source as in DuckDB."""
    if _is_surely_real(division, types, dialect):
        return True
    # ROUND(5) is an integer on one engine, and a float on the next.
    if division.find(exp.Round, exp.Floor, exp.Ceil, exp.Sign):
        return False
    # SQLite has a type for each value. It keeps a whole DECIMAL as an integer, and so the 5 of COALESCE(5,
    # 0.5).
    return dialect.name != "sqlite" or not _has_fraction(division, types)


def _is_surely_real(node: exp.Expr, types: Mapping[str, str], dialect: Dialect) -> bool:
    """Whether the source holds its value as no integer, whatever the row."""
    has_decimals = dialect.name != "sqlite"
    if isinstance(node, exp.Column):
        kind = types.get(node.name.casefold(), "")
        return kind.startswith(("FLOAT", "DOUBLE")) or (has_decimals and kind.startswith("DECIMAL"))
    if isinstance(node, exp.Cast):
        return node.to.is_type(*exp.DataType.FLOAT_TYPES) or (has_decimals and _is_fraction(node, types))
    if isinstance(node, exp.Add | exp.Sub | exp.Mul | exp.Div | exp.Neg | exp.Abs | exp.Paren):
        return any(_is_surely_real(operand, types, dialect) for operand in node.iter_expressions())
    if isinstance(node, exp.Coalesce | exp.Greatest | exp.Least):
        return all(_is_surely_real(operand, types, dialect) for operand in node.iter_expressions())
    if isinstance(node, exp.Nullif):
        return _is_surely_real(node.this, types, dialect)
    return _is_fraction(node, types)


def _on_numbers(node: exp.Expr, types: Mapping[str, str]) -> bool:
    """Text, dates and booleans are turned into numbers in as many ways as there are engines."""
    for operand in node.iter_expressions():
        operand = operand.unnest()
        if isinstance(operand, exp.Literal) and operand.is_string:
            return False
        if isinstance(operand, exp.Column):
            kind = types.get(operand.name.casefold(), "")
            if not kind.startswith(_FRACTIONAL) and not kind.endswith(("INT", "INTEGER")):
                return False
    return True


def _has_fraction(node: exp.Expr, types: Mapping[str, str]) -> bool:
    return any(_is_fraction(inner, types) for inner in node.walk())


def _is_fraction(node: exp.Expr, types: Mapping[str, str]) -> bool:
    if isinstance(node, exp.Column):
        return types.get(node.name.casefold(), "").startswith(_FRACTIONAL)
    if isinstance(node, exp.Literal):
        return node.is_number and not node.is_int
    if isinstance(node, exp.Cast):
        return node.to.is_type(*exp.DataType.REAL_TYPES)
    if isinstance(node, exp.Div):
        return not node.args.get("typed")
    return isinstance(node, exp.Sqrt | exp.Ln | exp.Exp | exp.Pow)


def _compares_fractions(node: exp.Expr, types: Mapping[str, str]) -> bool:
    """A 32-bit 4.7 is not equal to 4.7. Against a whole number, a column compares alike in any type."""
    operands = [operand.unnest() for operand in node.iter_expressions()]
    inexact = [operand for operand in operands if _has_fraction(operand, types)]
    return len(inexact) > 1 or any(not isinstance(one, exp.Column | exp.Literal) for one in inexact)
