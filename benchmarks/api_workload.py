"""Seeded statements for a search API over the four real tables, and the plain ways to answer them.

A statement has 0 to 3 filters, and sorts by 1 to 3 numeric columns, since these engines cannot bound text.
"""

from __future__ import annotations

import random
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from benchmarks import workload
from benchmarks.workload import Data

K = 10
PAGE = 20
# Each sort column, and whether greater is better. The first is the one that a source may rank against.
SORTS = {
    "flights": {"price": False, "duration": False, "days_left": True},
    "pricerunner": {"model_id": True, "seller": True, "category_id": True},
    "census": {"age": True, "hours_per_week": True, "education_num": True},
    "compas": {"age": True, "priors_count": True, "v_decile_score": True},
}
FILTERS = {
    "flights": ["source_city", "destination_city", "departure_time", "stops", "class"],
    "pricerunner": ["category"],
    "census": ["workclass", "marital_status", "occupation", "sex", "fnlwgt"],
    "compas": ["sex", "race", "c_charge_degree", "decile_score"],
}
OWN_BRAND = {
    "flights": "airline = 'Indigo'",
    "pricerunner": "seller % 7 = 3",
    "census": "id % 7 = 3",
    "compas": "id % 7 = 3",
}
_TYPES = {"BIGINT": "integer", "DOUBLE": "float", "VARCHAR": "text"}


@dataclass(frozen=True)
class ApiCase:
    data: Data
    keys: list[tuple[str, bool]]
    where: str

    def sql(self, limit: int | None = K) -> str:
        """It selects its sort keys alone, so that tied rows are interchangeable."""
        order = ", ".join(key + " DESC" * descending for key, descending in self.keys)
        selected = ", ".join(key for key, _ in self.keys)
        window = f" LIMIT {limit}" if limit else ""
        return f"SELECT {selected} FROM {self.data.name}{self.where} ORDER BY {order}{window}"

    @property
    def matches(self) -> int:
        return self.data.count(self.where.removeprefix(" WHERE ") or "true")


def types_of(data: Data) -> dict[str, str]:
    found = {row[0]: row[1] for row in data.rows(f"DESCRIBE {data.name}")}
    return {name: _TYPES[found[name]] for name in ("id", *SORTS[data.name], *FILTERS[data.name])}


def documents(data: Data) -> list[dict[str, Any]]:
    """Every row, with `own` at 1 for the brand that the source promotes."""
    names = list(types_of(data))
    rows = data.rows(f"SELECT {', '.join(names)}, ({OWN_BRAND[data.name]})::INT FROM {data.name}")
    return [dict(zip([*names, "own"], row, strict=True)) for row in rows]


def api_cases(data: Data, count: int, seed: int, kind: str = "columns") -> Iterator[ApiCase]:
    """`kind` is "columns", "contested" to sort first by the table's first sort column, or "sum"."""
    rng = random.Random(f"{data.name} {seed}")
    sorts = list(SORTS[data.name].items())
    for _ in range(count):
        keys, where = rng.sample(sorts, rng.randint(1, 3)), _where(data, rng)
        pair, weight = rng.sample(sorts, 2), rng.uniform(0.5, 2)
        if kind == "contested":
            keys = [sorts[0], *(key for key in keys if key != sorts[0])][: len(keys)]
        elif kind == "sum":
            keys = [_weighted_sum(data, pair, weight)]
        yield ApiCase(data, keys, where)


def _where(data: Data, rng: random.Random) -> str:
    columns = FILTERS[data.name]
    while True:
        filters = [
            _filter(data, one, rng) for one in rng.sample(columns, min(rng.randint(0, 3), len(columns)))
        ]
        if data.count(" AND ".join(filters) or "true") >= workload.LEAST_MATCHES:
            return f" WHERE {' AND '.join(filters)}" if filters else ""


def _filter(data: Data, column: str, rng: random.Random) -> str:
    value = workload.sql_of(rng.choice(data.values(column)))
    return f"{column} {'=' if data.is_text(column) else rng.choice(['<=', '>='])} {value}"


def _weighted_sum(data: Data, pair: list[tuple[str, bool]], weight: float) -> tuple[str, bool]:
    """The weights give both columns a like say, to within a factor of two."""
    (first, descending), (second, other_way) = pair
    spreads = data.rows(f"SELECT stddev({first}), stddev({second}) FROM {data.name}")[0]
    factor = float(f"{weight * spreads[0] / spreads[1]:.2g}")
    return f"{first} {'+' if descending == other_way else '-'} {factor:f} * {second}", descending
