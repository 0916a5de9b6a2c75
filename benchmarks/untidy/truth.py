"""DuckDB's answer over the shop's true table."""

from functools import cache
from typing import Any

import duckdb
import pyarrow

from benchmarks.untidy.shop import Shop


def true_answer(shop: Shop, sql: str) -> list[tuple[Any, ...]]:
    """Run a statement on `products`. The column `q` has the one phrase of two words that each row matches."""
    rows = shop.table()
    for row in rows:
        product = shop.products[row["id"] - 1]
        row["q"] = f"{product.material} {product.category}"
    with _database().cursor() as cursor:
        cursor.register("products", pyarrow.Table.from_pylist(rows))
        return cursor.execute(sql).fetchall()


@cache
def _database() -> duckdb.DuckDBPyConnection:
    return duckdb.connect(config={"threads": 1})
