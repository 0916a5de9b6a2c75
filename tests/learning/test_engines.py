"""The same answers on every engine, whatever the groups are called."""

from datetime import date
from decimal import Decimal

import pytest

import coi_middleware as coi
from tests.learning.shop import BOOSTS, COLUMNS, Shop, misses, products, widest

HOSTILE = {
    "O'Neil'; DROP TABLE products; --": 0.4,
    None: 0.3,
    "100%s %(x)s ? :a $1": 0.2,
    'back\\slash\\\' "q"': 0.1,
    "two\nlines\x1b[31m": 0.05,
    "日本 🙂": 0.15,
    "NULL": 0,
    "": 0.25,
}


def test_every_driver(driver, tmp_path):
    found = Shop.on(driver, products(), tmp_path).learn(BOOSTS)
    assert not misses(found, BOOSTS) and widest(found) <= 0.02 and found.queries <= 40 and found.consistent


@pytest.mark.sampled
def test_hostile_values_and_null_are_groups_like_any_other(engine, tmp_path):
    shop = Shop.on(engine, products(HOSTILE, 400), tmp_path)
    found = shop.learn(HOSTILE)
    assert not misses(found, HOSTILE) and widest(found) <= 0.02 and found.consistent
    coi.save_profile(found.profile, tmp_path / "learned.toml")
    again = coi.BiasedSource(engine.connection, tmp_path / "learned.toml")
    order = coi.learn(again, shop.profile({}), by="brand").order
    assert order == tuple((group,) for group in sorted(HOSTILE, key=HOSTILE.get, reverse=True))


def test_the_column_and_its_step_are_found(engine, tmp_path):
    shop = Shop.on(engine, products(count=400), tmp_path)
    bias = [{"when": "price > 110", "boost": 0.2}]
    found = shop.learn(bias, by=None)
    assert found.columns == ("price",) and found.consistent and shop.error_of(found.profile, bias) <= 0.015


def test_a_32_bit_float_does_not_mislead_the_search_for_columns(engine, tmp_path):
    single = "FLOAT" if engine.dialect == "mysql" else "REAL"
    shop = Shop.on(engine, products(count=300), tmp_path, COLUMNS.replace("DOUBLE PRECISION", single))
    assert shop.learn(BOOSTS, {}, by=None).columns == ("brand",)
    assert shop.learn([], {}, by=None).biased is False


def test_nulls_in_a_banded_number_are_a_group(engine, tmp_path):
    rows = [row | {"price": None} if row["id"] % 5 == 0 else row for row in products(count=400)]
    bias = [{"when": "price IS NULL", "boost": 0.3}, {"when": "price < 80", "boost": 0.1}]
    found = Shop.on(engine, rows, tmp_path).learn(bias, by="price", bands=[80])
    assert not misses(found, {None: 0.3, (None, 80): 0.1, (80, None): 0}) and widest(found) <= 0.02


@pytest.mark.parametrize(
    ("kind", "values", "when"),
    [
        ("BOOLEAN", [True, False], "brand"),
        ("DATE", [date(2024, 2, 29), date(2020, 1, 1)], "brand > '2022-01-01'"),
        ("DECIMAL(5, 2)", [Decimal("0.70"), Decimal("0.10")], "brand > 0.5"),
    ],
    ids=["boolean", "date", "decimal"],
)
@pytest.mark.sampled
def test_groups_of_other_types(engine, tmp_path, kind, values, when):
    rows = products(values, 300)
    plain = engine.name == "sqlite" and kind != "BOOLEAN"
    stored = [tuple((row | {"brand": str(row["brand"])} if plain else row).values()) for row in rows]
    engine.create("products", COLUMNS.replace("VARCHAR(80)", kind), stored)
    found = Shop(rows, tmp_path, engine.connection).learn([{"when": when, "boost": 0.2}])
    assert not misses(found, dict(zip(values, (0.2, 0), strict=True))) and found.consistent


def test_a_hostile_column_name(engine, tmp_path):
    name = 'my "b`rand%s'
    quoted = '`my "b``rand%s`' if engine.dialect == "mysql" else '"my ""b`rand%s"'
    shop = Shop.on(engine, products(count=300), tmp_path)
    engine.run(f"ALTER TABLE products RENAME COLUMN brand TO {quoted}")
    catalog = shop.snapshot([{"id": row["id"], name: row["brand"]} for row in shop.rows])
    found = shop.learn([{"when": '"my ""b`rand%s" = \'Acme\'', "boost": 0.2}], catalog, by=name)
    assert not misses(found, dict.fromkeys(BOOSTS, 0) | {"Acme": 0.2})


@pytest.mark.parametrize("catalog", [None, {}])
def test_values_that_mariadb_finds_equal_are_one_group(engine_named, tmp_path, catalog):
    shop = Shop.on(engine_named("pymysql"), products(["Acme", "ACME", "acmé", "Bolt"], 300), tmp_path)
    found = shop.learn({"Acme": 0.2}, catalog)
    assert [len(tier) for tier in found.order] == [1, 1] and found.order[1] == ("Bolt",) and found.consistent


def test_a_spent_quota_keeps_what_was_learned(engine, tmp_path):
    shop = Shop.on(engine, products(count=300), tmp_path)
    found = coi.learn(shop.source(BOOSTS, quota=12), shop.profile(), by="brand")
    assert isinstance(found.error, coi.QuotaError) and isinstance(found.error, engine.module.OperationalError)
    assert (found.interrupted, found.queries, found.biased) == (True, 12, True) and not misses(found, BOOSTS)
    assert engine.run("SELECT count(*) FROM products") == [(300,)]


def test_a_missing_table_is_the_drivers_own_error(engine):
    with pytest.raises(engine.module.Error, match="nowhere"):
        coi.learn(coi.BiasedSource(engine.connection), table="nowhere", by="brand")


def test_duckdb_set_to_sort_descending(tmp_path):
    shop = Shop(products(), tmp_path)
    shop.connection.execute("SET GLOBAL default_order = 'desc'")
    found = shop.learn(BOOSTS)
    assert not misses(found, BOOSTS) and widest(found) <= 0.02
