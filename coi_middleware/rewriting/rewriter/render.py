"""The profile's rules in the source's SQL."""

from __future__ import annotations

from dataclasses import replace

import sqlglot
from sqlglot import exp

from coi_middleware.profile import Table
from coi_middleware.sql import ranges
from coi_middleware.sql.dialects import Dialect
from coi_middleware.sql.keys import SortKey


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
