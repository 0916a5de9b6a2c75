"""Statements on several mock shops with different biases: their requests, and their time under latency.

python -m benchmarks.several_shops [--seeds 5] [--latency 0.2] [--only groups]
"""

import argparse
import math
import statistics
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import duckdb
import httpx
import pyarrow

import coi_middleware as coi
from benchmarks.untidy import BRANDS, Controls, Shop, profile
from benchmarks.untidy.index import Index

RANKINGS = ("own brand first", "boost", "honest")
CATEGORY_SIZE = 800
WHERE = "WHERE category = 'kettle'"
COLUMNS: dict[str, dict[str, Any]] = {"shipping": {"at_least": 0}}


@dataclass(frozen=True)
class Outcome:
    requests: int
    seconds: float
    cpu_seconds: float
    """Those of the caller's thread, in which the searches and the checker run."""
    is_good: bool
    """Whether the answer was certified, and equal to DuckDB's over the true tables."""


class Shops:
    """`latencies` has the seconds that each shop takes over a request."""

    def __init__(self, latencies: Sequence[float], seed: int, controls: Controls | None = None) -> None:
        self.shops = {
            f"shop{number}": Shop(
                ranking=RANKINGS[number % 3],
                category_size=CATEGORY_SIZE,
                seed=100 * seed + number,
                controls=controls,
            )
            for number in range(len(latencies))
        }
        self.latencies = dict(zip(self.shops, latencies, strict=True))
        self.union = " UNION ALL ".join(f"SELECT '{name}' AS shop, * FROM {name}" for name in self.shops)
        self._truth = duckdb.connect(config={"threads": 1})
        for name, shop in self.shops.items():
            self._truth.register(name, pyarrow.Table.from_pylist(shop.table()))

    def spread_brands(self) -> "Shops":
        """Make each brand dearer than the one before it by 40%, so that their best rows lie far apart."""
        for name, shop in self.shops.items():
            shop.products = [
                replace(one, price=round(one.price * 1.4 ** BRANDS.index(one.brand), 2))
                for one in shop.products
            ]
            shop.index = Index(shop.products, shop.habits, shop.seed)
            self._truth.register(name, pyarrow.Table.from_pylist(shop.table()))
        return self

    def listing(self) -> int:
        """The pages that the category fills, at all the shops."""
        counts = [sum(row["category"] == "kettle" for row in shop.table()) for shop in self.shops.values()]
        return sum(math.ceil(count / 20) for count in counts)

    def run(self, *statements: str, max_age: float | None = None) -> list[Outcome]:
        outcomes = []
        with self._connect(max_age) as connection:
            for sql in statements:
                started, cpu_started = time.perf_counter(), time.thread_time()
                cursor = connection.execute(sql)
                times = time.perf_counter() - started, time.thread_time() - cpu_started
                is_right = cursor.fetchall() == self._truth.execute(sql).fetchall()
                outcomes.append(Outcome(cursor.report.queries, *times, is_right and cursor.report.exact))
        return outcomes

    @contextmanager
    def _connect(self, max_age: float | None) -> Iterator[Any]:
        tables = {
            name: profile(shop, f"http://127.0.0.1/{name}", columns=COLUMNS)["tables"]["products"]
            for name, shop in self.shops.items()
        }
        with (
            httpx.Client(transport=httpx.MockTransport(self._respond)) as client,
            coi.connect_api(
                {"source": {"page_size": 20}, "tables": tables}, client=client, max_age=max_age
            ) as opened,
        ):
            yield opened

    def _respond(self, request: httpx.Request) -> httpx.Response:
        name = request.url.path.strip("/")
        time.sleep(self.latencies[name])
        status, body = self.shops[name].handle(dict(request.url.params))
        return httpx.Response(status, json=body)


def top(source: str, key: str = "price", limit: int = 10) -> str:
    return f"SELECT {key} FROM {source} {WHERE} ORDER BY {key} LIMIT {limit}"


def mean(outcomes: Sequence[Outcome], name: str = "requests") -> float:
    return float(statistics.mean(getattr(outcome, name) for outcome in outcomes))


def good(outcomes: Sequence[Outcome]) -> str:
    return f"{sum(outcome.is_good for outcome in outcomes)} of {len(outcomes)}"


def unions(seeds: int, latency: float) -> None:
    print("| Three shops | Union | Apart | Union's share of the time | Right and certified |")
    for key, limit in (("price", 3), ("price", 10), ("price", 30), ("price + shipping", 10)):
        together, apart = [], []
        for seed in range(seeds):
            shops = Shops([latency] * 3, seed)
            together += shops.run(top(f"({shops.union})", key, limit))
            apart += shops.run(*(top(name, key, limit) for name in shops.shops))
        share = mean(together, "seconds") / (3 * mean(apart, "seconds"))
        counts = f"{mean(together):.1f} | {3 * mean(apart):.1f}"
        print(f"| Top {limit} by `{key}` | {counts} | {share:.2f} | {good(together)} |")


def many_shops(seeds: int, latency: float) -> None:
    print("| Shops | Requests | For each shop | Seconds | Longest waits | Our CPU | Right and certified |")
    for count, slowest in ((3, latency), (10, latency), (30, latency), (30, 5 * latency)):
        outcomes, waits = [], []
        for seed in range(seeds):
            shops = Shops([slowest] + [latency] * (count - 1), seed)
            outcomes += shops.run(top(f"({shops.union})"))
            waits.append(
                max(len(shop.requests) * shops.latencies[name] for name, shop in shops.shops.items())
            )
        label = f"{count}" if slowest == latency else f"{count}, one 5 times as slow"
        counts = f"{mean(outcomes):.1f} | {mean(outcomes) / count:.1f}"
        times = f"{mean(outcomes, 'seconds'):.2f} | {statistics.mean(waits):.2f}"
        times += f" | {mean(outcomes, 'cpu_seconds'):.2f}"
        print(f"| {label} | {counts} | {times} | {good(outcomes)} |")


def groups(seeds: int, _: float) -> None:
    def best_of(brands: Sequence[str], key: str = "price") -> str:
        among = f"AND brand IN {tuple(brands)}" if brands else ""
        window = f"row_number() OVER (PARTITION BY brand ORDER BY {key})"
        return f"SELECT brand, {key} FROM (%s) {WHERE} {among} QUALIFY {window} = 1 ORDER BY brand"

    first_five = f"SELECT min(price) FROM (%s) {WHERE} GROUP BY brand ORDER BY 1 LIMIT 5"
    spread = "Five brands, each 40% dearer than the last"
    cases = {
        "The five commonest brands": (best_of(BRANDS[:5]), Controls()),
        "The five rarest brands": (best_of(BRANDS[-5:]), Controls()),
        spread: (best_of(BRANDS[:5]), Controls()),
        "Five brands, by `price + shipping`": (best_of(BRANDS[:5], "price + shipping"), Controls()),
        "Five brands, with no filter on the brand": (best_of(BRANDS[:5]), Controls(brand="none")),
        "Five brands, of which no shop has one": (best_of([*BRANDS[:4], "Nadir"]), Controls()),
        "All eight, by declared `values`": (best_of(()), Controls(brand="facet")),
        "The five with the cheapest best, unnamed": (first_five, Controls()),
        "`min(price)`": (f"SELECT min(price) FROM (%s) {WHERE}", Controls()),
    }
    print("| The best of each group, at three shops | Requests | Most | The listing | Right and certified |")
    for label, (sql, controls) in cases.items():
        markets = [Shops([0] * 3, seed, controls) for seed in range(seeds)]
        if label == spread:
            markets = [shops.spread_brands() for shops in markets]
        outcomes = [shops.run(sql % shops.union)[0] for shops in markets]
        most = max(outcome.requests for outcome in outcomes)
        listing = statistics.mean(shops.listing() for shops in markets)
        print(f"| {label} | {mean(outcomes):.1f} | {most} | {listing:.0f} | {good(outcomes)} |")


def pages(seeds: int, _: float) -> None:
    print("| One shop, pages of 20 | Page 1 | Page 1 again | Page 2 | Page 3 | Right and certified |")
    statements = [f"{top('shop0', limit=20)} OFFSET {offset}" for offset in (0, 0, 20, 40)]
    for max_age in (None, 600):
        runs = [Shops([0], seed).run(*statements, max_age=max_age) for seed in range(seeds)]
        counts = " | ".join(f"{mean(column):.1f}" for column in zip(*runs, strict=True))
        print(f"| `max_age={max_age}` | {counts} | {good([one for run in runs for one in run])} |")


def main() -> None:
    tables = {table.__name__: table for table in (unions, many_shops, groups, pages)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--latency", type=float, default=0.2)
    parser.add_argument("--only", choices=list(tables))
    options = parser.parse_args()
    for name, table in tables.items():
        if options.only in (None, name):
            table(options.seeds, options.latency)
            print(flush=True)


if __name__ == "__main__":
    main()
