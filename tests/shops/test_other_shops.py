"""Unions and groups over a real search engine, and over mock shops with untidy habits."""

import random
import warnings

import duckdb
import httpx
import pyarrow
import pytest

import coi_middleware as coi
from benchmarks import untidy
from tests.search_engines import meilisearch
from tests.web.shop import TYPES, products

__all__ = ["meilisearch"]

pytestmark = pytest.mark.slow

OFFERS = "(SELECT 'a' AS shop, * FROM a UNION ALL SELECT 'b', * FROM b UNION ALL SELECT 'c', * FROM c)"


def true_answer(tables, sql):
    with duckdb.connect(config={"threads": 1}) as database:
        for name, rows in tables.items():
            database.register(name, pyarrow.Table.from_pylist(rows))
        return database.execute(sql).fetchall()


def test_three_indexes_of_meilisearch_with_different_ranking_rules(meilisearch):
    rules = {"a": ["own:desc", "sort"], "b": ["price:desc", "sort"], "c": ["sort"]}
    rows, tables = {}, {}
    for seed, name in enumerate(rules):
        rows[name] = [row | {"own": int(row["own"])} for row in products(800, seed, nulls=0.03)]
        meilisearch.load(f"shop_{name}", rows[name], list(TYPES))
        meilisearch.configure(f"shop_{name}", rankingRules=rules[name])
        (tables[name],) = coi.profile.as_profile(meilisearch.profile(f"shop_{name}", TYPES)).tables.values()
    statements = (
        f"SELECT price FROM {OFFERS} WHERE rating >= 4 ORDER BY price LIMIT 10",
        f"SELECT colour, min(price) FROM {OFFERS} WHERE colour IN ('red', 'blue') GROUP BY ALL ORDER BY ALL",
        f"SELECT shop, count(*) FROM {OFFERS} WHERE size = 40 GROUP BY ALL ORDER BY ALL",
    )
    with coi.connect_api(coi.Profile(tables=tables)) as connection:
        for sql in statements:
            cursor = connection.execute(sql)
            assert cursor.fetchall() == true_answer(rows, sql) and cursor.report.exact


UNTIDY_STATEMENTS = (
    "SELECT price FROM {} ORDER BY price LIMIT 10",
    "SELECT brand, min(price) FROM {} AND brand IN ('Aster', 'Homeline', 'Corvo') GROUP BY 1 ORDER BY 1",
    "SELECT min(price) FROM {} GROUP BY brand ORDER BY 1 LIMIT 4",
)


def untidy_case(seed):
    """The report, and whether the rows are right, for three shops that each have habits of their own."""
    rng = random.Random(seed)
    kinds = rng.sample([kind for kind in untidy.KINDS if not kind.startswith("blocked-")], 3)
    shops = {
        name: untidy.Shop(untidy.KINDS[kind], ranking=rng.choice(untidy.RANKINGS), seed=rng.randrange(99))
        for name, kind in zip("abc", kinds, strict=True)
    }
    tables = {
        name: untidy.profile(shop, f"http://127.0.0.1/{name}")["tables"]["products"]
        for name, shop in shops.items()
    }

    def respond(request):
        status, body = shops[request.url.path.strip("/")].handle(dict(request.url.params))
        return httpx.Response(status, json=body)

    sql = UNTIDY_STATEMENTS[seed % 3].format(f"{OFFERS} WHERE category = '{rng.choice(untidy.CATEGORIES)}'")
    with (
        httpx.Client(transport=httpx.MockTransport(respond)) as client,
        coi.connect_api({"source": {"page_size": 20}, "tables": tables}, client=client) as connection,
        warnings.catch_warnings(action="ignore"),
    ):
        cursor = connection.execute(sql)
        truth = true_answer({name: shop.table() for name, shop in shops.items()}, sql)
        return cursor.report, cursor.fetchall() == truth


def test_untidy_shops_give_no_false_certificate():
    cases = [untidy_case(seed) for seed in range(12)]
    assert all(is_right for report, is_right in cases if report.exact)
    assert sum(report.exact for report, _ in cases) >= 10
