"""A synthetic table in the shape of the paper's Amazon one: 41 ratings, 30 sales figures, 29,961 prices."""

from __future__ import annotations

from pathlib import Path

import duckdb

import coi_middleware as coi
from coi_middleware.files.atomic import write_atomically
from coi_middleware.quoting import literal

ROWS = 14_000_000
FOLDER = Path("build/synthetic")
ORDER = "rating DESC, sales DESC, price DESC"
TOP_80 = f"SELECT id, rating, sales, price FROM amazon ORDER BY {ORDER} LIMIT 80"

# Ratings lean high, sales and prices low, and a few brands are common. The columns are independent.
_TABLE = """
SELECT
    range AS id,
    round(5 - floor(41 * u(range, 1) ** 2) / 10, 1) AS rating,
    (50 * floor(30 * u(range, 2) ** 4) ** 2)::INTEGER AS sales,
    round(0.39 + floor(29961 * u(range, 3) ** 2) / 100, 2) AS price,
    'category ' || floor(40 * u(range, 4))::INTEGER AS category,
    'brand ' || floor(500 * u(range, 5) ** 3)::INTEGER AS brand,
    floor(20000 * u(range, 6) ** 6)::INTEGER AS reviews,
    (5 * floor(12 * u(range, 7) ** 2))::INTEGER AS discount,
    u(range, 8) < 0.01 AS best_seller,
    u(range, 9) < 0.6 AS free_shipping,
    (2005 + floor(19 * u(range, 10)))::INTEGER AS listed
FROM range({rows})
"""


def synthetic_amazon(rows: int = ROWS) -> Path:
    """The folder that holds amazon.parquet of this size, which is written on first use."""
    path = FOLDER / str(rows) / "amazon.parquet"
    if not path.is_file():
        path.parent.mkdir(parents=True, exist_ok=True)
        with duckdb.connect() as connection, write_atomically(path, overwrite=False) as temporary:
            connection.execute("SET enable_progress_bar = false")
            connection.execute("CREATE MACRO u(i, n) AS hash(hash(i) // 16 + n) / 2 ** 64")
            connection.execute(
                f"COPY ({_TABLE.format(rows=rows)}) TO {literal(str(temporary))} (FORMAT parquet)"
            )
    return path.parent.absolute()


def profile(data: Path, rules: int = 3) -> coi.Profile:
    """A source that lifts its first few brands, each by another amount."""
    bias = [{"when": f"brand = 'brand {n}'", "boost": 0.3 * (1 - n / rules)} for n in range(rules)]
    table = {"data": data, "key": "id", "bias": bias}
    return coi.Profile.model_validate({"source": {"page_size": 80}, "tables": {"amazon": table}})
