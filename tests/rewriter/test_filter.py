"""The filter strategy narrows WHERE at the cut."""

import duckdb
import pytest

import coi_middleware as coi
from benchmarks.workload import recall

TOP = "SELECT rating, price FROM products ORDER BY rating DESC, price LIMIT 10"
FILTERED = [
    TOP,
    "SELECT rating FROM products WHERE category = 'monitor' OR price < 20 ORDER BY rating DESC LIMIT 15",
    "SELECT price / rating FROM products WHERE rating > 0 -- why\nORDER BY 1 LIMIT 10",
    "SELECT nullif(id % 900, 7) AS n FROM products p ORDER BY n DESC NULLS FIRST LIMIT 12",
    'SELECT DISTINCT price FROM "products"ORDER BY price DESC LIMIT 10',
]


@pytest.mark.parametrize("source", [{}, {"ignores_order": True}], ids=["sorts", "ignores order"])
@pytest.mark.parametrize("sql", FILTERED)
def test_the_filter_holds_under_any_bias(shop, sql, source):
    truth = shop.profile(5, **source)
    for believed in (truth, shop.profile(None)):
        plan = coi.rewrite(sql, believed, strategy="filter")
        assert (plan.strategy, plan.recall_after) == ("filter", 1)
        assert recall(shop.served(plan.sql, truth), shop.true(sql)) == 1
        assert shop.true(plan.sql) == shop.true(sql)


def test_the_filter_keeps_placeholders_and_holds_back_leaked_rows(shop):
    sql, params = "SELECT price FROM products WHERE price > ? ORDER BY price LIMIT ?", [200, 10]
    plan = coi.rewrite(sql, shop.profile(), params=params, strategy="filter")
    assert sorted(shop.served(plan.sql, shop.profile(5), params)) == shop.true(sql, params)
    leaky = shop.profile(leaky_filters=True)
    for sql in FILTERED[:2]:
        assert recall(shop.served(coi.rewrite(sql, leaky, strategy="filter").sql, leaky), shop.true(sql)) == 1


def test_the_filter_can_use_an_index(shop, engine_named):
    engine = engine_named("sqlite")
    engine.create("products", "rating REAL NOT NULL, price REAL NOT NULL", shop.true(TOP.split(" ORDER")[0]))
    engine.run("CREATE INDEX by_rating ON products (rating DESC, price)")
    sent = coi.rewrite(TOP, shop.profile(), "sqlite", strategy="filter").sql
    assert "SEARCH products USING COVERING INDEX" in str(engine.run(f"EXPLAIN QUERY PLAN {sent}"))
    assert engine.run(sent) == engine.run(TOP)


def test_the_filter_costs_rows_when_the_catalog_is_stale(shop):
    sql, database = "SELECT id FROM products ORDER BY id LIMIT 10", duckdb.connect()
    database.execute("CREATE TABLE products AS SELECT range AS id FROM range(7, 99)")
    sent = [coi.rewrite(sql, shop.profile(), strategy=name).sql for name in ("auto", "filter")]
    assert [len(database.execute(text).fetchall()) for text in sent] == [10, 4]


def test_the_filter_leaves_window_functions_their_rows(shop):
    sql = "SELECT id, count(*) OVER () FROM products ORDER BY id LIMIT 5"
    plan = coi.rewrite(sql, shop.profile(), strategy="filter")
    assert (plan.sql, "window" in plan.reason) == (sql, True)


def test_where_no_filter_can_be_written_an_order_still_helps(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("stars,lift\n5.5,0\n4.5,0\n" + "3.5,0.48\n" * 2 + "3.5,0\n" * 6)
    profile = {"tables": {"t": {"data": path, "bias": [{"boost": "lift"}]}}}
    sql = "SELECT stars FROM t ORDER BY stars DESC LIMIT 3"
    plan = coi.rewrite(sql, profile, strategy="filter")
    assert (plan.strategy, plan.recall_after, plan.sql) == ("paper", 1, coi.rewrite(sql, profile).sql)
