"""Time and memory at ten times the usual size, on synthetic data. Each run has a process of its own."""

from __future__ import annotations

import argparse
import os
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import duckdb

import coi_middleware as coi
from benchmarks import amazon, shop
from benchmarks.timing import Stopwatch, Work, duration, first_plan, print_table, times
from coi_middleware.cli.app import app

Job = Callable[[int, Path], Work]
"""Given a size and a scratch folder, sets the work up."""

_source_seconds: list[float] = []
"""Time spent in the simulator, which is not the work's own."""


def plan_rows(rows: int, _: Path) -> Work:
    return partial(
        first_plan, amazon.TOP_80, amazon.profile(amazon.synthetic_amazon(rows) / "amazon.parquet")
    )


def catalog_rows(rows: int, folder: Path) -> Work:
    path = amazon.synthetic_amazon(rows) / "amazon.parquet"
    return partial(coi.build_catalog, path, folder / "built.parquet", order_by=amazon.ORDER, key="id")


def plan_rules(rules: int, _: Path) -> Work:
    path = amazon.synthetic_amazon(amazon.ROWS // 100) / "amazon.parquet"
    return partial(first_plan, amazon.TOP_80, amazon.profile(path, rules))


def _grouped(groups: int, path: Path) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect()
    connection.execute(
        f"CREATE TABLE t AS SELECT i AS id, i // 20 AS search, 'g' || hash(i) % {groups} AS brand, "
        "hash(i + 1) % 100000 AS price FROM range(40000) rows(i)"
    )
    return connection.execute("COPY t TO $1", [str(path)])


def learn_groups(groups: int, folder: Path) -> Work:
    bias = [{"when": f"brand = 'g{n}'", "boost": 0.4 * n / groups} for n in range(groups)]
    truth = {"source": {"page_size": 20}, "tables": {"t": {"data": folder / "t.parquet", "bias": bias}}}
    source = Stopwatch(coi.BiasedSource(_grouped(groups, folder / "t.parquet"), truth), _source_seconds)
    return partial(coi.learn, source, truth, by="brand")


def audit_groups(groups: int, folder: Path) -> Work:
    _grouped(groups, folder / "t.parquet")
    return partial(
        coi.audit, folder / "t.parquet", list="search", position="id", order_by="price", by="brand"
    )


def pipe(statements: int, folder: Path) -> Work:
    profile, script = folder / "shop.toml", folder / "many.sql"
    coi.save_profile(shop.profile(shop.snapshot(folder)), profile)
    script.write_text("".join(f"{shop.statement(100 + 10 * n / statements)};\n" for n in range(statements)))

    def work() -> None:
        with Path(os.devnull).open("w") as sink, redirect_stdout(sink):
            if app(["rewrite", "-q", "-p", str(profile), "-f", str(script)], standalone_mode=False):
                raise SystemExit("coi rewrite failed")

    return work


def one_connection(statements: int, _: Path) -> Work:
    cursor = coi.connect(shop.in_sqlite(200), {"source": {"page_size": 20}}).cursor()

    def work() -> None:
        for n in range(statements):
            if not cursor.execute(shop.statement(100 + 10 * n / statements)).report.exact:
                raise SystemExit(f"statement {n} was not certified")

    return work


def _measured(job: Job, size: int) -> tuple[float, float]:
    """Seconds, and the process's peak megabytes. A small run goes first, to load the code."""
    with TemporaryDirectory() as first, TemporaryDirectory() as second:
        job(max(size // 100, 2), Path(first))()
        work = job(size, Path(second))
        _source_seconds.clear()
        started = time.perf_counter()
        work()
        seconds = time.perf_counter() - started - sum(_source_seconds)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def _apart(function: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


JOBS: list[tuple[str, Job, int]] = [
    ("First plan: rows", plan_rows, amazon.ROWS // 10),
    ("Building a catalog: rows", catalog_rows, amazon.ROWS // 10),
    ("First plan on 140,000 rows: bias rules", plan_rules, 1_700),
    ("`learn` on 40,000 rows, less the simulator's time: groups", learn_groups, 4),
    ("`audit` on 40,000 rows: groups", audit_groups, 10),
    ("`coi rewrite`: distinct statements in a pipe", pipe, 100),
    ("One connection: distinct statements", one_connection, 10_000),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="measure the rows whose names hold this text")
    only = parser.parse_args().only
    for rows in (amazon.ROWS // 10**power for power in range(4)):
        _apart(amazon.synthetic_amazon, rows)
    table = []
    for name, job, size in (entry for entry in JOBS if only in entry[0]):
        (quick, small), (slow, large) = (_apart(_measured, job, count) for count in (size, 10 * size))
        spent = [f"{duration(quick)} → {duration(slow)}", times(slow / quick)]
        held = [f"{small:.0f} → {large:.0f} MB", times(large / small)]
        table.append([name, f"{size:,} → {10 * size:,}", *spent, *held])
    print_table(["Work", "Size", "Time", "Growth", "Peak memory of the process", "Growth"], table)


if __name__ == "__main__":
    main()
