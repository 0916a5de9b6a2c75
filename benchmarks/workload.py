"""Seeded statements and biases over the four real tables, and the measure of recall.

A statement has the paper's shape: 0 to 3 filters and 1 to 3 of the table's ranking attributes as sort
keys, numbers descending and text ascending, and it selects its sort keys alone.
"""

from __future__ import annotations

import argparse
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import duckdb
from rich.console import Console
from rich.progress import track

import coi_middleware as coi
from coi_middleware.quoting import literal

RANKING = {
    "flights": ["airline", "days_left", "price"],
    "pricerunner": ["seller", "model", "category"],
    "census": ["race", "sex", "education_num"],
    "compas": ["age", "priors_count", "v_decile_score"],
    "amazon": ["rating", "sales", "price"],
}
# Columns to filter on, and to be biased about.
OTHERS = {
    "flights": ["source_city", "destination_city", "departure_time", "stops", "class", "duration"],
    "pricerunner": ["category_id", "model_id", "seller"],
    "census": ["workclass", "marital_status", "occupation", "relationship", "age", "hours_per_week"],
    "compas": ["sex", "race", "c_charge_degree", "decile_score", "two_year_recid"],
    "amazon": ["category", "brand", "reviews", "discount"],
}
TABLES = ["flights", "pricerunner", "census", "compas"]
LEAST_MATCHES = 200

Row = tuple[Any, ...]
Rules = list[dict[str, Any]]


@dataclass(frozen=True)
class Data:
    name: str
    path: Path
    connection: duckdb.DuckDBPyConnection

    def rows(self, sql: str) -> list[Row]:
        return self.connection.execute(sql).fetchall()

    def count(self, where: str = "true") -> int:
        return int(self.rows(f"SELECT count(*) FROM {self.name} WHERE {where}")[0][0])

    def values(self, column: str) -> list[Any]:
        return _values(self, column)

    def is_text(self, column: str) -> bool:
        return isinstance(self.values(column)[0], str)

    def profile(
        self, rules: Rules | None = None, table: dict[str, Any] | None = None, **source: Any
    ) -> coi.Profile:
        entry = (table or {}) | {"bias": rules or []}
        return coi.Profile.model_validate({"source": source, "tables": {self.name: entry}})


@cache
def _values(data: Data, column: str) -> list[Any]:
    """A thousand quantiles of the column, so that common values are drawn often."""
    points = [index / 1000 for index in range(1001)]
    return list(data.rows(f"SELECT quantile_disc({column}, {points}) FROM {data.name}")[0][0])


@cache
def load(folder: Path, name: str) -> Data:
    path = folder.absolute() / f"{name}.parquet"
    if not path.is_file():
        raise SystemExit(f"{path} does not exist; docs/figures.md says where to get the data")
    connection = duckdb.connect().execute("SET enable_progress_bar = false")
    connection.execute(f"CREATE TABLE {name} AS FROM read_parquet({literal(str(path))})")
    return Data(name, path, connection)


@dataclass(frozen=True)
class Case:
    data: Data
    keys: list[str]
    filters: list[str]
    bias_on: str
    """"another column" or "a sort key"."""
    shape: list[tuple[str | None, float | str]]
    """Bias rules with a spread of 1."""

    @property
    def where(self) -> str:
        return " AND ".join(self.filters) or "true"

    @property
    def order(self) -> str:
        return ", ".join(key if self.data.is_text(key) else f"{key} DESC" for key in self.keys)

    def sql(self, k: int) -> str:
        where = f" WHERE {self.where}" if self.filters else ""
        return f"SELECT {', '.join(self.keys)} FROM {self.data.name}{where} ORDER BY {self.order} LIMIT {k}"

    def truth(self, k: int) -> list[Row]:
        return self.data.rows(self.sql(k))

    def source(self, rules: Rules, table: dict[str, Any] | None = None, **behaviour: Any) -> coi.BiasedSource:
        return coi.BiasedSource(self.data.connection, self.data.profile(rules, table, **behaviour))

    def rules(self, spread: float) -> Rules:
        return [
            {"when": when, "boost": f"{spread} * ({boost})" if isinstance(boost, str) else spread * boost}
            for when, boost in self.shape
        ]


def cases(data: Data, count: int, seed: int = 0, keys: list[str] | None = None) -> Iterator[Case]:
    """Statements that match at least LEAST_MATCHES rows; every other one is biased on a sort key."""
    rng = random.Random(f"{data.name} {seed}")
    for index in range(count):
        ranking = keys or rng.sample(RANKING[data.name], rng.randint(1, 3))
        others = [column for column in OTHERS[data.name] if column not in ranking]
        column = rng.choice(ranking if index % 2 else others)
        pool = [other for other in others if other != column]
        wanted = min(rng.randint(0, 3), len(pool))
        for attempt in range(1000):
            filters = [_filter(data, other, rng) for other in rng.sample(pool, wanted - (attempt > 50))]
            if data.count(" AND ".join(filters) or "true") >= LEAST_MATCHES:
                break
        yield Case(
            data, ranking, filters, "a sort key" if index % 2 else "another column", _shape(data, column, rng)
        )


def advertising_source(case: Case, rules: Rules, page_size: int) -> coi.BiasedSource:
    """Two rows hold slots 1 and 5 of every page, whatever the filter.

    The simulator lets only promoted rows leak. So the rules' boosts are all lowered below 0, which keeps
    their differences, and the two rows alone get a positive one.
    """
    ids = ", ".join(
        str(one) for (one,) in case.data.rows(f"SELECT id FROM {case.data.name} ORDER BY hash(id) LIMIT 2")
    )
    lowered = [*rules, {"boost": -10.0}, {"when": f"id IN ({ids})", "boost": 11.0}]
    return case.source(lowered, page_size=page_size, leaky_filters=True, pinned_slots=[1, 5])


def sql_of(value: Any) -> str:
    return literal(value) if isinstance(value, str) else str(value)


def _filter(data: Data, column: str, rng: random.Random) -> str:
    operator = "=" if data.is_text(column) else rng.choice(["<=", ">="])
    return f"{column} {operator} {sql_of(rng.choice(data.values(column)))}"


def _shape(data: Data, column: str, rng: random.Random) -> list[tuple[str | None, float | str]]:
    """One promoted group, a random boost for each of up to eight groups, or a boost that follows a number."""
    values = data.values(column)
    distinct = sorted(set(values))
    edges = distinct if len(distinct) <= 8 else sorted(set(values[:-1:125]))
    edges = edges if len(edges) > 1 else distinct[:2]
    groups = [f"{column} >= {sql_of(low)} AND {column} < {sql_of(high)}" for low, high in pairwise(edges)]
    groups.append(f"{column} >= {sql_of(edges[-1])}")
    kind = rng.choice(["one", "each"] if data.is_text(column) else ["one", "each", "slope"])
    if kind == "one":
        return [(rng.choice(groups), 1.0)]
    if kind == "slope":
        rising = f"({column} - {values[0]}) / {values[-1] - values[0]}"
        return [(None, rng.choice([rising, f"1 - {rising}"]))]
    boosts = [0.0, 1.0, *(rng.random() for _ in groups[2:])]
    rng.shuffle(boosts)
    return list(zip(groups, boosts, strict=True))


def recall(returned: Sequence[Row], truth: Sequence[Row]) -> float:
    """The share of the true rows that came back. Rows are their sort keys, so ties are interchangeable."""
    return (Counter(returned) & Counter(truth)).total() / len(truth) if truth else 1.0


def run(connection: Any, sql: str) -> list[Row]:
    cursor = connection.cursor()
    cursor.execute(sql)
    return list(cursor.fetchall())


@cache
def sample_of(data: Data, share: float, folder: Path, seed: int = 0) -> dict[str, Any]:
    """A table's entry in a profile whose catalog is an even sample."""
    path = folder / f"{data.name}-{share}-{seed}.parquet"
    chosen = f"FROM {data.name} WHERE hash(id, {seed}) % 100000 < {share * 100000}"
    data.connection.execute(f"COPY ({chosen}) TO {literal(str(path))}")
    return {"data": path, "rows": data.count()}


@cache
def domains_of(data: Data) -> dict[str, Any]:
    """A table's entry in a profile that declares every column's values or range, and nothing else."""
    domains: dict[str, Any] = {}
    for column in dict.fromkeys(RANKING[data.name] + OTHERS[data.name]):
        found = data.rows(f"SELECT DISTINCT {column} FROM {data.name} WHERE {column} IS NOT NULL ORDER BY 1")
        low, high = found[0][0], found[-1][0]
        domains[column] = [value for (value,) in found] if data.is_text(column) else {"min": low, "max": high}
    return {"domains": domains}


def arguments(description: str | None, statements: int) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data", type=Path, required=True, help="the folder of the four real tables")
    parser.add_argument("--statements", type=int, default=statements, help="for each table")
    parser.add_argument("--seed", type=int, default=0)
    return parser.parse_args()


def all_cases(options: argparse.Namespace) -> Iterator[Case]:
    """The statements of every table, with a progress bar on standard error."""
    tables = [load(options.data, name) for name in TABLES]
    found = [case for data in tables for case in cases(data, options.statements, options.seed)]
    yield from track(found, "statements", console=Console(stderr=True), transient=True)
