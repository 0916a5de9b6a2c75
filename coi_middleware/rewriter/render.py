"""A layout as the text of an ORDER BY."""

from __future__ import annotations

import math
import struct
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import sqlglot
from sqlglot import exp

from coi_middleware.sql import ranges
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.intent import Intent
from coi_middleware.sql.keys import SortKey
from coi_middleware.sql.literals import literal, name_in
from coi_middleware.sql.parameters import MARKER

if TYPE_CHECKING:
    from coi_middleware.catalog.groups import Groups
    from coi_middleware.planner.analyse import Analysis
    from coi_middleware.profile import Table

# MariaDB rounds a quotient of whole numbers to this many.
_FEWEST_DECIMALS = 4


def block_arms(intent: Intent, keys: list[SortKey], analysis: Analysis, *, leaky: bool) -> list[list[str]]:
    """For each block but the last, the WHEN conditions that take its rows once earlier blocks have theirs."""
    cells, dialect = analysis.cells, intent.dialect
    guard = f"({intent.filter_sql}) AND " if leaky and not MARKER.search(intent.filter_sql or "") else ""
    blocks: list[list[str]] = []
    for end in analysis.choice.layout.ends[:-1]:
        used, values, types = list(keys), list(cells.last[end - 1]), list(analysis.groups.types)
        if cells.split and end - 1 == cells.split_cell:
            used += [
                SortKey(name_in(name, intent.select, dialect), exp.column(name))
                for name in cells.split.columns
            ]
            values += cells.split.values
            types += [""] * len(cells.split.values)
        literals = [
            _leeway(analysis.groups, index, value, key, dialect) or catalog_literal(value, kind, key, dialect)
            for index, (value, kind, key) in enumerate(zip(values, types, used, strict=False))
        ]
        earlier = {arm for block in blocks for arm in block}
        arms = [guard + arm for arm in ranges.arms_before(used, literals, inclusive=True)]
        blocks.append([arm for arm in arms if arm not in earlier])
    return blocks


def _leeway(groups: Groups, index: int, value: Any, key: SortKey, dialect: Dialect) -> tuple[str, str] | None:
    """A narrow range around a computed value, which the source may round otherwise than the catalog did."""
    if isinstance(key.node, exp.Column) or type(value) is not float or not abs(value) < 1e15:
        return None
    if round(value, _FEWEST_DECIMALS) == value and groups.types[index] != "FLOAT":
        return None
    gaps = (abs(row[index] - value) for row in groups.values if row[index] is not None)
    # Enough for a decimal quotient, or for the error of 32-bit arithmetic.
    reach = min(10**-_FEWEST_DECIMALS + abs(value) / 1e6, *(gap / 2 for gap in gaps if gap > 0), math.inf)
    if reach <= abs(value) / 1e12:
        return None
    decimals = 1 - math.floor(math.log10(reach))
    low, high = (catalog_literal(round(value + by, decimals), "", key, dialect) for by in (-reach, reach))
    return str(low), str(high)


def order_terms(
    intent: Intent, keys: list[SortKey], analysis: Analysis, blocks: list[list[str]], table: Table
) -> list[str]:
    layout = analysis.choice.layout
    whens = " ".join(f"WHEN {arm} THEN {number}" for number, arms in enumerate(blocks, 1) for arm in arms)
    terms = [f"CASE {whens} ELSE {len(blocks) + 1} END"]
    if layout.ranked_head:
        terms += ranges.ranked_within(keys, " OR ".join(blocks[0]), intent.dialect)
    if layout.counter_order:
        wanted = " OR ".join(arm for arms in blocks for arm in arms)
        terms.append(f"CASE WHEN {wanted} THEN 0 ELSE {boost_term(table, intent.dialect)} END")
    return terms


def boost_term(table: Table, dialect: Dialect) -> str:
    """The profile's boost in the source's SQL."""
    amounts = [
        repr(rule.boost)
        if isinstance(rule.boost, float)
        else f"COALESCE({_transpiled(rule.boost, dialect)}, 0)"
        for rule in table.bias
    ]
    return ranges.flat_sum(
        [
            f"CASE WHEN {_condition(rule.when, dialect)} THEN {amount} ELSE 0 END" if rule.when else amount
            for rule, amount in zip(table.bias, amounts, strict=True)
        ]
    )


def offset_keys(keys: list[SortKey], table: Table, dialect: Dialect) -> list[SortKey]:
    """The keys with each known shift of a sort column taken back out: the paper's `+ .2`."""
    offset = []
    for key in keys:
        name = key.node.name.casefold() if isinstance(key.node, exp.Column) else None
        shifts = [shift for shift in table.shift if shift.column.casefold() == name]
        undone = " + ".join(
            f"CASE WHEN {_condition(s.when, dialect)} THEN {-s.by!r} ELSE 0 END" for s in shifts
        )
        total = f"{key.sql} + {undone}"
        # 4.6 - 0.2 + 0.2 is not 4.6 in floating point, and the row would miss its tie.
        exact = f"CAST({total} AS NUMERIC)" if dialect.rounds_only_decimals else total
        offset.append(replace(key, sql=f"ROUND({exact}, 9)", node=exp.Round()) if shifts else key)
    return offset


def _transpiled(expression: str, dialect: Dialect) -> str:
    return sqlglot.parse_one(expression, dialect="duckdb").sql(dialect.name, comments=False)


def _condition(expression: str, dialect: Dialect) -> str:
    """SQL Server needs a comparison around a boolean column, which sqlglot adds only inside a clause."""
    where = exp.Where(this=sqlglot.parse_one(expression, dialect="duckdb"))
    return where.sql(dialect.name, comments=False).removeprefix("WHERE ")


def catalog_literal(value: Any, kind: str, key: SortKey, dialect: Dialect) -> str | None:
    """A catalog's value, written for a source whose column may be of a neighbouring type.

    A short decimal compares rightly with a double and with a decimal column, and reads well.
    """
    if value is None:
        return None
    if isinstance(value, Decimal) and value.is_finite():
        return format(value, "f")
    if not isinstance(value, float) or not abs(value) < 1e15:
        return literal(value, dialect)
    if value.is_integer():
        return str(int(value))
    single = kind == "FLOAT"
    digits = next(text for n in range(1, 18) if _read(text := f"{value:.{n}g}", single) == value)
    if dialect.quotes_fractions and isinstance(key.node, exp.Column) and _read(digits, True) != float(digits):
        return f"'{digits}'"  # Untyped, it suits a real column too.
    if single and dialect.single_float:
        return f"CAST({digits} AS {dialect.single_float})"
    return digits if len(digits) <= 15 or dialect.quotes_fractions else literal(value, dialect)


def _read(digits: str, single: bool) -> float:
    number: float = struct.unpack("f", struct.pack("f", float(digits)))[0] if single else float(digits)
    return number
