"""Rows that stand in for a table of which only the columns' domains are known."""

from __future__ import annotations

import math
from decimal import Decimal
from typing import Any

from duckdb import DuckDBPyConnection

from coi_middleware.profile import Range, Table
from coi_middleware.sql.dialects import DUCKDB
from coi_middleware.sql.literals import identifier, literal

MOST_ROWS = 20_000


def create_domain_rows(connection: DuckDBPyConnection, table: Table) -> None:
    """Create `coi_stored`: every combination of values where they are few, and else an even sample of them.

    Each combination weighs 1, as in the paper, up to a million in all or the size that the profile gives.
    """
    sizes = [domain_size(domain) for domain in table.domains.values()]
    product = math.prod(sizes)
    count = min(product, MOST_ROWS)
    columns = []
    for position, (name, domain) in enumerate(table.domains.items()):
        digits = f"range // {math.prod(sizes[:position])}" if count == product else f"hash(range, {position})"
        index = f"CAST({digits} % {sizes[position]} AS BIGINT)"
        columns.append(f"{_value_at(domain, index)} AS {identifier(name, DUCKDB)}")
    weight = (table.rows or min(product, 10**6)) / count
    connection.execute(
        f"CREATE TABLE coi_stored AS SELECT {', '.join(columns)}, range AS coi_row, "
        f"{weight:.17e} AS coi_weight, false AS coi_exact FROM range({count})"
    )


def domain_size(domain: Range | list[Any]) -> int:
    if not isinstance(domain, Range):
        return len(domain)
    low, high = Decimal(repr(domain.min)), Decimal(repr(domain.max))
    return min(int((high - low) / _step(domain)) + 1, 2**62)


def _step(domain: Range) -> Decimal:
    if domain.step:
        return Decimal(repr(domain.step))
    if domain.min == domain.max or (domain.min.is_integer() and domain.max.is_integer()):
        return Decimal(1)
    return (Decimal(repr(domain.max)) - Decimal(repr(domain.min))) / 1000


def _value_at(domain: Range | list[Any], index: str) -> str:
    if not isinstance(domain, Range):
        return f"[{', '.join(literal(value, DUCKDB) for value in domain)}][{index} + 1]"
    low, step = Decimal(repr(domain.min)).normalize(), _step(domain).normalize()
    places = max(-int(number.as_tuple().exponent) for number in (low, step))
    if places <= 0 and max(abs(domain.min), abs(domain.max)) < 2**61:
        return f"{int(low)} + {index} * {int(step)}"
    return f"round({float(low):.17e} + {index} * {float(step):.17e}, {places})"
