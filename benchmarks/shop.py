"""The generated shop of the demo, as a small workload."""

from __future__ import annotations

import sqlite3
from pathlib import Path

import duckdb

import coi_middleware as coi
from coi_middleware.simulator.shop import OWN_BRAND, create_shop


def statement(price: float) -> str:
    return (
        f"SELECT id, brand, rating, price FROM products WHERE category = 'headphones' AND price < {price} "
        "ORDER BY rating DESC, price LIMIT 10"
    )


def profile(data: Path | None = None) -> coi.Profile:
    table = {"data": data, "bias": [{"when": f"brand = '{OWN_BRAND}'", "boost": 0.3}]}
    return coi.Profile.model_validate({"source": {"page_size": 20}, "tables": {"products": table}})


def snapshot(folder: Path) -> Path:
    with duckdb.connect() as connection:
        create_shop(connection)
        connection.execute("COPY products TO $1", [str(folder / "products.parquet")])
    return folder / "products.parquet"


def in_sqlite(rows: int = 6000) -> sqlite3.Connection:
    with duckdb.connect() as connection:
        create_shop(connection, rows)
        products = connection.execute("FROM products").fetchall()
    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE products (id, category, brand, model, rating, price)")
    database.executemany("INSERT INTO products VALUES (?, ?, ?, ?, ?, ?)", products)
    return database
