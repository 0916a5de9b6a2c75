"""A synthetic table with known boosts, behind the simulator."""

import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

import coi_middleware as coi
from coi_middleware.sql.dialects import DUCKDB
from coi_middleware.sql.literals import literal

BOOSTS = {"Acme": 0.3, "Bolt": 0.12, "Core": 0.0, "Dune": 0.0}
COLUMNS = "id INTEGER, brand VARCHAR(80), colour VARCHAR(10), price DOUBLE PRECISION"


def products(brands=tuple(BOOSTS), count=600, seed=0):
    """Every brand has a row, and the brands differ in size."""
    rng = random.Random(seed)
    sizes = [rng.uniform(1, 6) for _ in brands]
    chosen = [*brands, *rng.choices(list(brands), sizes, k=count - len(brands))]
    rng.shuffle(chosen)
    return [
        {
            "id": index,
            "brand": brand,
            "colour": rng.choice(["red", "green", "blue"]),
            "price": round(rng.uniform(1, 200), 2),
        }
        for index, brand in enumerate(chosen)
    ]


def rules(boosts, column="brand"):
    return [
        {"when": f"{column} IS NULL" if value is None else f"{column} = {literal(value, DUCKDB)}", "boost": b}
        for value, b in boosts.items()
        if b
    ]


@dataclass
class Shop:
    rows: list[dict[str, Any]]
    folder: Path
    connection: Any = None

    def __post_init__(self):
        self.catalog = {"data": self._written("all", self.rows)}
        if self.connection is None:
            self.connection = duckdb.connect(config={"threads": 1})
            self.connection.execute("CREATE TABLE products AS FROM read_parquet(?)", [self.catalog["data"]])

    @classmethod
    def on(cls, engine, rows, folder, columns=COLUMNS):
        engine.create("products", columns, [tuple(row.values()) for row in rows])
        return cls(rows, folder, engine.connection)

    def _written(self, name, rows):
        path = self.folder / f"{name}-{len(list(self.folder.iterdir()))}.parquet"
        pq.write_table(pa.Table.from_pylist(rows), path)
        return str(path)

    def snapshot(self, rows):
        return {"data": self._written("snapshot", rows)}

    def sample(self, share, seed=0):
        chosen = random.Random(seed).sample(self.rows, round(share * len(self.rows)))
        return self.snapshot(chosen) | {"rows": len(self.rows)}

    def source(self, bias, **options):
        bias = rules(bias) if isinstance(bias, dict) else bias
        truth = {"source": {"page_size": 20} | options, "tables": {"products": {"bias": bias}}}
        return coi.BiasedSource(self.connection, truth)

    def profile(self, catalog=None, **options):
        entry = self.catalog if catalog is None else catalog
        return {"source": {"page_size": 20} | options, "tables": {"products": entry}}

    def learn(self, bias, catalog=None, options=None, by="brand", **arguments):
        """Learn from a source whose options the profile states truly."""
        options = options or {}
        return coi.learn(self.source(bias, **options), self.profile(catalog, **options), by=by, **arguments)

    def error_of(self, learned, bias):
        """The most by which a profile misjudges the difference between two rows' boosts."""
        true = coi.Profile.model_validate({"tables": {"products": {"bias": bias}}})
        error = " - ".join(f"({one.tables['products'].boost_sql()})" for one in (learned, true))
        sql = f"SELECT max({error}) - min({error}) FROM read_parquet(?)"
        return duckdb.execute(sql, [self.catalog["data"]]).fetchall()[0][0]


def misses(found, boosts):
    """The groups whose interval does not hold their boost above the least."""
    least = min(boosts.values())
    return {
        group: (boost - least, found.intervals.get(group))
        for group, boost in boosts.items()
        if group not in found.intervals
        or not found.intervals[group][0] <= boost - least <= found.intervals[group][1]
    }


def widest(found):
    return max(high - low for low, high in found.intervals.values())
