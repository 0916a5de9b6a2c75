"""The middleware's own time beside a baseline, each pair timed in turns in one run."""

from __future__ import annotations

import argparse
import compileall
import itertools
import sqlite3
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb
import sqlglot

import coi_middleware as coi
from benchmarks import amazon, shop
from benchmarks.timing import (
    Comparison,
    Stopwatch,
    best_of,
    compare,
    duration,
    first_plan,
    print_table,
    times,
)
from coi_middleware.quoting import literal

Line = tuple[str, str, Comparison]
"""The work, its baseline, and their times."""

PARSE = "a sqlglot parse and generate"
STATEMENT = shop.statement(200)


def parse_and_generate(sql: str = STATEMENT) -> str:
    return sqlglot.parse_one(sql, dialect="duckdb").sql("duckdb")


def at_scale(folder: Path, rows: int) -> Iterator[Line]:
    path, built = amazon.synthetic_amazon(rows) / "amazon.parquet", folder / "amazon.catalog.parquet"
    coi.build_catalog(path, built, order_by=amazon.ORDER, key="id")
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(f"CREATE VIEW amazon AS FROM read_parquet({literal(str(path))})")
        source, truth = coi.BiasedSource(connection, amazon.profile(path)), _rows(connection, amazon.TOP_80)
        top = partial(_rows, connection, amazon.TOP_80)
        for name, data in (("the file", path), ("a built catalog", built)):
            plan = partial(first_plan, amazon.TOP_80, amazon.profile(data))
            served = partial(_rows, source, plan().sql)
            if sorted(row[1:] for row in served()) != sorted(row[1:] for row in truth):
                raise SystemExit(f"the plan from {name} does not bring the top 80")
            yield f"First plan on {rows:,} rows, from {name}", "DuckDB's top 80", compare(plan, top)
        yield "The simulator on that plan", "DuckDB's top 80", compare(served, top, 3)


def _rows(connection: Any, sql: str) -> list[Any]:
    return list(connection.execute(sql).fetchall())


def each_round() -> Line:
    spent: list[float] = []
    source = Stopwatch(coi.BiasedSource(shop.in_sqlite(), shop.profile()), spent)
    cursor, prices = coi.connect(source, {"source": {"page_size": 20}}).cursor(), itertools.count(100)
    ours, theirs = [], []
    for _ in range(7):
        spent.clear()
        whole = 20 * best_of(lambda: _rows(cursor, shop.statement(next(prices))), 1, calls=20)
        ours.append((whole - sum(spent)) / len(spent))
        theirs.append(best_of(parse_and_generate, 1, calls=50))
    return "The wrapper's own time for a new statement, a round", PARSE, Comparison(min(ours), min(theirs))


def passed_on() -> Iterator[Line]:
    bare = sqlite3.connect(":memory:")
    bare.execute(
        "CREATE TABLE numbers AS "
        "WITH RECURSIVE up(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up LIMIT 1000000) "
        "SELECT n, n / 7.0 AS x, 'row ' || n AS s FROM up"
    )
    cursors = coi.connect(bare).cursor(), bare.cursor()
    one = "SELECT n, x, s FROM numbers WHERE rowid = 5"
    timed = compare(partial(_rows, cursors[0], one), partial(_rows, cursors[1], one), 7, calls=5000)
    extra = Comparison(timed.ours - timed.baseline, best_of(partial(parse_and_generate, one), calls=200))
    yield "A repeated statement passed on, over the bare driver's time", PARSE, extra
    for name, fetch in (("`fetchall`", lambda c: c.fetchall()), ("iteration", list), ("`fetchone`", _singly)):
        ours, theirs = (partial(_fetch_million, cursor, fetch) for cursor in cursors)
        yield f"1,000,000 rows passed on, by {name}", "bare sqlite3", compare(ours, theirs, 7)


def _singly(cursor: Any) -> None:
    while cursor.fetchone():
        pass


def _fetch_million(cursor: Any, fetch: Any) -> None:
    fetch(cursor.execute("SELECT n, x, s FROM numbers"))


def whole_process(profile: Path) -> Iterator[Line]:
    def run(*arguments: object) -> None:
        subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)

    # pip compiles what it installs, as it did the four libraries, but not an editable checkout.
    compileall.compile_dir(Path(coi.__file__).parent, quiet=1)
    # pydantic loads itself only when a name is taken from it.
    imports = partial(run, "-c", "import sqlglot, duckdb, numpy; from pydantic import BaseModel")
    bare = partial(run, "-c", "import sqlglot, duckdb, numpy, pydantic")
    rewrite = partial(run, "-m", "coi_middleware", "rewrite", "-p", profile, STATEMENT)
    four = "importing sqlglot, duckdb, numpy and pydantic"
    yield "`coi rewrite`, whole process", four, compare(rewrite, bare, 11)
    yield "The same", "the same, with pydantic's `BaseModel`", compare(rewrite, imports, 11)
    yield "`coi --help`", four, compare(partial(run, "-m", "coi_middleware", "--help"), bare, 11)


def small_work(folder: Path) -> Iterator[Line]:
    profile, saved = shop.profile(shop.snapshot(folder)), folder / "shop.toml"
    repeated = partial(coi.rewrite, STATEMENT, profile)
    yield "A repeated `rewrite`", PARSE, compare(repeated, parse_and_generate, calls=200)
    yield each_round()
    yield from passed_on()
    coi.save_profile(profile, saved)
    yield from whole_process(saved)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=amazon.ROWS, help="of the synthetic table; 0 skips it")
    rows = parser.parse_args().rows
    with TemporaryDirectory() as folder:
        lines = [*(at_scale(Path(folder), rows) if rows else ()), *small_work(Path(folder))]
    print_table(
        ["Work", "Time", "Baseline", "Its time", "Ratio"],
        [
            [work, duration(timed.ours), baseline, duration(timed.baseline), times(timed.ratio)]
            for work, baseline, timed in lines
        ],
    )


if __name__ == "__main__":
    main()
