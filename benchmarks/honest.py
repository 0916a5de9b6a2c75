"""What a certified answer costs on an honest, indexed database, beside the bare driver.

The rows are synthetic.

PostgreSQL and MariaDB are used where COI_POSTGRES_URL and COI_MARIADB_URL name them. The benchmark makes a
schema of its own on each, and drops it.
"""

from __future__ import annotations

import argparse
import os
import sqlite3
import time
import tracemalloc
import uuid
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any
from urllib.parse import unquote, urlsplit

import psycopg
import pymysql

import coi_middleware as coi
from benchmarks.timing import print_table

TOP = {
    "a number": "SELECT id, price, name FROM products ORDER BY price LIMIT 10",
    "text": "SELECT id, price, name FROM products ORDER BY name DESC LIMIT 10",
    "two columns": "SELECT id, price, name FROM products ORDER BY stars DESC, price LIMIT 10",
}
PROFILES: dict[str, Any] = {"none": None, "`page_size = 20`": {"source": {"page_size": 20}}}
_NUMBERS = {
    "SQLite": "(WITH RECURSIVE s(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM s LIMIT {0}) SELECT n FROM s)",
    "PostgreSQL": "(SELECT CAST(generate_series(1, {0}) AS bigint) AS n)",
    "MariaDB": "(SELECT seq AS n FROM seq_1_to_{0})",
}


@contextmanager
def database(engine: str, rows: int) -> Iterator[Any]:
    """A table of products with an index for each of the orders."""
    schema = f"coi_{uuid.uuid4().hex[:12]}"
    with closing(_connect(engine)) as connection:
        run = connection.cursor().execute
        if engine != "SQLite":
            run(f"CREATE SCHEMA {schema}")
            run(f"USE {schema}" if engine == "MariaDB" else f"SET search_path = {schema}")
        try:
            run("CREATE TABLE products (id INTEGER PRIMARY KEY, price INT, stars INT, name VARCHAR(30))")
            name = (
                "'item ' || (n * 104729 % 9999991)"
                if engine == "SQLite"
                else "concat('item ', n * 104729 % 9999991)"
            )
            numbers = _NUMBERS[engine].format(rows)
            run(f"INSERT INTO products SELECT n, n * 7919 % 1000003, n % 5, {name} FROM {numbers} AS numbers")
            for index, columns in enumerate(("price", "name", "stars DESC, price")):
                run(f"CREATE INDEX by_{index} ON products ({columns})")
            if engine != "SQLite":
                run("ANALYZE TABLE products" if engine == "MariaDB" else "VACUUM ANALYZE products")
            yield connection
        finally:
            if engine != "SQLite":
                run(f"DROP SCHEMA {schema}" + " CASCADE" * (engine == "PostgreSQL"))


def _connect(engine: str) -> Any:
    if engine == "SQLite":
        return sqlite3.connect(":memory:")
    if engine == "PostgreSQL":
        return psycopg.connect(os.environ["COI_POSTGRES_URL"], autocommit=True)
    url = urlsplit(os.environ["COI_MARIADB_URL"])
    user, password = unquote(url.username or ""), unquote(url.password or "")
    return pymysql.connect(
        host=url.hostname, port=url.port or 3306, user=user, password=password, autocommit=True
    )


def fetch(connection: Any, sql: str) -> Any:
    cursor = connection.cursor()
    cursor.execute(sql)
    rows = cursor.fetchall()
    if isinstance(cursor, coi.Cursor) and not (cursor.report and cursor.report.exact):
        raise SystemExit(f"{sql} was not certified: {cursor.report}")
    return rows


def best_times(works: list[Callable[[], Any]], rounds: int) -> list[float]:
    """Each is timed in turn, and its best run counts."""
    best = [float("inf")] * len(works)
    for _ in range(rounds):
        for index, work in enumerate(works):
            started = time.perf_counter()
            work()
            best[index] = min(best[index], time.perf_counter() - started)
    return best


def peak_memory(work: Callable[[], Any]) -> int:
    """Of Python's own objects."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def top_ten(engine: str, connection: Any, rows: int) -> Iterator[list[str]]:
    for key, sql in TOP.items():
        for told, profile in PROFILES.items():
            wrapped = coi.connect(connection, profile)
            if fetch(wrapped, sql) != fetch(connection, sql):
                raise SystemExit(f"{sql} differs on {engine}")
            works: list[Callable[[], Any]] = [partial(fetch, connection, sql), partial(fetch, wrapped, sql)]
            bare, repeated = best_times(works, 300)
            (first,) = best_times([partial(_fetch_anew, connection, profile, sql)], 20)
            times = [f"{seconds * 1000:.3f} ms" for seconds in (bare, first, repeated)]
            yield [engine, f"{rows:,}", key, told, *times, f"{repeated / bare:.1f}×"]


def _fetch_anew(connection: Any, profile: Any, sql: str) -> Any:
    return fetch(coi.connect(connection, profile), sql)


def many_rows(engine: str, connection: Any, rows: int) -> Iterator[list[str]]:
    ordered, count = "SELECT id, price, name FROM products ORDER BY price", rows // 5
    filtered = ordered.replace("ORDER", f"WHERE id <= {count} ORDER")
    for name, sql, baseline in (
        (f"`LIMIT 10 OFFSET {count}`", f"{ordered} LIMIT 10 OFFSET {count}", f"{ordered} LIMIT {count + 10}"),
        (f"no `LIMIT`, {count:,} rows", filtered, filtered),
    ):
        works: list[Callable[[], Any]] = [
            partial(fetch, connection, baseline),
            partial(_fetch_anew, connection, None, sql),
        ]
        bare, wrapped = best_times(works, 3)
        memory = peak_memory(works[1]) / peak_memory(works[0])
        yield [engine, name, f"{bare:.2f} s", f"{wrapped / bare:.1f}×", f"{memory:.1f}×"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    servers = {"PostgreSQL": "COI_POSTGRES_URL", "MariaDB": "COI_MARIADB_URL"}
    engines = [engine for engine, variable in servers.items() if os.environ.get(variable)]
    top: list[list[str]] = []
    many: list[list[str]] = []
    for engine, size in [*((engine, rows) for engine in engines), ("SQLite", rows // 10), ("SQLite", rows)]:
        with database(engine, size) as connection:
            top += top_ten(engine, connection, size)
            if size == rows:
                many += many_rows(engine, connection, size)
    print_table(
        ["Engine", "Rows", "Sort key", "Profile", "Bare", "First time", "Repeated", "Repeated to bare"], top
    )
    print_table(
        ["Engine", "Statement", "Fetching that many rows bare", "Time to bare", "Memory to bare"], many
    )


if __name__ == "__main__":
    main()
