"""Catalogs built on each engine, compared with what plain SQL and Python say of the same rows."""

import random
import sqlite3
from collections import Counter
from datetime import UTC, date, datetime
from decimal import Decimal
from statistics import mean, stdev
from uuid import UUID

import duckdb
import psycopg
import pymysql
import pytest

import coi_middleware as coi

BRANDS = ["acme", "o'neil", "back\\slash", "100%", "%s ?", "x'); drop table items; --", None]
COLUMNS = "id INTEGER, brand VARCHAR(40), rating DOUBLE PRECISION, stock INTEGER"


def make_items(count=3000):
    rng = random.Random(1)
    ratings = [None, *(n / 10 for n in range(10, 51))]
    return [(n, rng.choice(BRANDS), rng.choice(ratings), rng.randrange(500)) for n in range(count)]


ITEMS = make_items()


def stored(path, select="*", where="true"):
    return (
        duckdb.connect()
        .execute(f"SELECT {select} FROM read_parquet(?) WHERE {where}", [str(path)])
        .fetchall()
    )


def types(path):
    described = duckdb.connect().execute("FROM read_parquet(?)", [str(path)]).description
    return {name: str(kind) for name, kind, *_ in described if not name.startswith("coi_")}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "catalog.parquet"


@pytest.fixture
def items(engine):
    engine.create("items", COLUMNS, ITEMS)
    return engine


def test_a_small_table_is_kept_whole(driver, out):
    driver.create("items", COLUMNS, ITEMS[:200])
    built = coi.build_catalog(driver.connection, out, table="items")
    assert Counter(stored(out)) == Counter((*row, 1.0, True) for row in ITEMS[:200])
    assert (built.rows, built.exact_rows, built.stored) == (200, 200, 200)
    assert built.columns == ("id", "brand", "rating", "stock")


def test_groups_that_fit_are_counted_exactly(items, out):
    counts = Counter(row[1:3] for row in ITEMS)
    options = {"table": "items", "columns": ["BRAND", "rating"], "overwrite": True}
    built = coi.build_catalog(items.connection, out, max_rows=len(counts), **options)
    assert Counter(stored(out)) == Counter((*values, count, True) for values, count in counts.items())
    assert built.exact_rows == len(ITEMS)

    built = coi.build_catalog(items.connection, out, max_rows=len(counts) - 1, **options)
    assert (built.rows, built.exact_rows, built.stored) == (len(ITEMS), 0, len(counts) - 1)


@pytest.mark.parametrize(
    "orders",
    [
        ["rating DESC, stock"],
        ["rating", "stock DESC"],
        ["brand DESC", "brand", "rating * stock DESC"],
        ["brand = '100%' DESC, stock % 7"],
    ],
)
@pytest.mark.sampled
def test_heads_are_the_engines_own_top_rows(items, out, orders):
    built = coi.build_catalog(items.connection, out, table="items", order_by=orders, key="id", max_rows=1200)
    limit = 600 // len(orders)
    heads = {
        row
        for order in orders
        for row in items.run(f"SELECT * FROM items ORDER BY {order}, id LIMIT {limit}")
    }
    assert Counter(stored(out, where="coi_exact")) == Counter((*row, 1.0, True) for row in heads)
    sample = stored(out, where="NOT coi_exact")
    assert len({row[:4] for row in sample} & (set(ITEMS) - heads)) == len(sample) == 1200 - len(heads)
    assert sum(row[4] for row in sample) == pytest.approx(len(ITEMS) - len(heads))
    assert (built.rows, built.exact_rows, built.stored) == (len(ITEMS), len(heads), 1200)


def test_without_a_key_a_head_holds_whole_ties(items, out):
    order = "COALESCE(rating, 0) DESC"
    coi.build_catalog(items.connection, out, table="items", columns=["stock"], order_by=order, max_rows=400)
    first_out = sorted((row[2] or 0 for row in ITEMS), reverse=True)[200]
    counts = Counter(row[2:] for row in ITEMS if (row[2] or 0) > first_out)
    assert Counter(stored(out, where="coi_exact")) == Counter((*row, n, True) for row, n in counts.items())
    assert stored(out, "sum(coi_weight)")[0][0] == pytest.approx(len(ITEMS))


@pytest.mark.sampled
def test_samples_follow_the_seed_and_are_unbiased(items, out):
    def build(seed):
        coi.build_catalog(items.connection, out, table="items", max_rows=300, seed=seed, overwrite=True)
        return out.read_bytes(), stored(out, "id, coi_weight")

    drawn = [build(seed) for seed in range(8)]
    assert build(0)[0] == drawn[0][0]
    assert len({data for data, _ in drawn}) == 8
    # Early rows, and a pattern that a weak generator would fall in step with. One estimate's error is 82.
    for chosen in (lambda n: n < 1500, lambda n: n % 2):
        estimates = [sum(weight for n, weight in rows if chosen(n)) for _, rows in drawn]
        assert abs(mean(estimates) - 1500) < 4 * 82 / 8**0.5
        assert 20 < stdev(estimates) < 180


def test_little_more_than_the_catalog_leaves_the_engine(out):
    connection, fetched, steps = sqlite3.connect(":memory:"), [], []
    connection.execute(f"CREATE TABLE items ({COLUMNS})")
    connection.executemany("INSERT INTO items VALUES (?, ?, ?, ?)", make_items(20_000))
    connection.row_factory = lambda cursor, row: fetched.append(row) or row
    coi.build_catalog(
        connection, out, table="items", order_by="stock", max_rows=1000, progress=lambda *s: steps.append(s)
    )
    assert 1000 < len(fetched) < 1250
    done, totals = zip(*steps, strict=True)
    assert list(done) == sorted(set(done)) and len(done) > 3 and set(totals) == {done[-1]}


@pytest.mark.parametrize("order", ["single DESC", "exact", "day DESC", "moment"])
@pytest.mark.sampled
def test_types_survive_and_can_be_cut_on(engine_named, out, order):
    for name, single, moment in [
        ("duckdb", "FLOAT", "TIMESTAMP"),
        ("psycopg2", "REAL", "TIMESTAMP"),
        ("pymysql", "FLOAT", "DATETIME(6)"),
    ]:
        engine = engine_named(name)
        rows = [
            (
                n,
                n % 9 / 7,
                Decimal(n % 11) / 4,
                date(2020, 1, 1 + n % 13),
                datetime(2020, 1, 1, 0, 0, 0, n % 7),
            )
            for n in range(100)
        ]
        engine.create(
            "t", f"id INTEGER, single {single}, exact DECIMAL(6, 2), day DATE, moment {moment}", rows
        )
        if name == "psycopg2":
            engine.run("SET DateStyle = 'SQL, DMY'")
        coi.build_catalog(
            engine.connection, out, table="t", order_by=order, key="id", max_rows=40, overwrite=True
        )
        top = sorted(rows[n] for (n,) in engine.run(f"SELECT id FROM t ORDER BY {order}, id LIMIT 20"))
        assert stored(out, "id, exact, day, moment", "coi_exact") == [(row[0], *row[2:]) for row in top]
        assert stored(out, "bool_and(single = CAST(id % 9 / 7 AS FLOAT))") == [(True,)]
        assert [kind.partition("(")[0] for kind in types(out).values()][1:] == [
            "FLOAT",
            "DECIMAL",
            "DATE",
            "TIMESTAMP",
        ]


@pytest.mark.parametrize("name", ["duckdb", "psycopg"])
def test_rarer_types(engine_named, out, name):
    engine = engine_named(name)
    engine.run("CREATE TYPE mood AS ENUM ('sad', 'glad')")
    engine.run(
        "CREATE TABLE t (m mood, u UUID, z TIMESTAMPTZ, b BOOLEAN, x FLOAT8, j JSON, a INT[], coi_row INT)"
    )
    engine.run(
        f"INSERT INTO t VALUES ('sad', {engine.mark}, '2020-01-01 02:00+02', true, '-inf', '1', NULL, 1)",
        [UUID(int=7)],
    )
    with pytest.warns(coi.CatalogWarning) as caught:
        coi.build_catalog(engine.connection, out, table="t")
    assert [str(warning.message).split("'")[1] for warning in caught] == ["j", "a", "coi_row"]
    assert stored(out) == [
        ("sad", UUID(int=7), datetime(2020, 1, 1, tzinfo=UTC), True, float("-inf"), 1, True)
    ]
    with pytest.raises(coi.CatalogError, match="the column 'j' cannot be used"):
        coi.build_catalog(engine.connection, out, table="t", columns=["j"], overwrite=True)


def test_sqlite_columns_are_typed_by_their_values(engine_named, out):
    engine = engine_named("sqlite")
    engine.create(
        "t", "whole, real, text, mixed, bytes", [(1, 1, "01", 1, b"a"), (2**62, 0.5, "a\0b", "", None)]
    )
    with pytest.warns(coi.CatalogWarning) as caught:
        coi.build_catalog(engine.connection, out, table="t")
    assert "'mixed' is left out: it mixes types" in str(caught[0].message)
    assert "'bytes' is left out" in str(caught[1].message)
    assert types(out) == {"whole": "BIGINT", "real": "DOUBLE", "text": "VARCHAR"}
    assert stored(out, "whole, real, text") == [(1, 1.0, "01"), (2**62, 0.5, "a\0b")]


def test_mariadb_zero_dates_and_unsigned_numbers(engine_named, out):
    engine = engine_named("pymysql")
    engine.run("SET sql_mode = ''")
    engine.create("t", "day DATE, big BIGINT UNSIGNED", [("0000-00-00", 2**64 - 1)])
    with pytest.warns(coi.CatalogWarning, match="'day' has values that are no DATE"):
        coi.build_catalog(engine.connection, out, table="t")
    assert stored(out) == [(None, 2**64 - 1, 1, True)]


def test_weights_stay_right_where_an_enum_sorts_otherwise_than_it_compares(engine_named, out):
    engine = engine_named("pymysql")
    engine.create("t", "id INT, size ENUM('s', 'm', 'l')", [(n, "sml"[n % 3]) for n in range(900)])
    built = coi.build_catalog(engine.connection, out, table="t", order_by="size", key="id", max_rows=100)
    assert (built.rows, built.stored) == (900, 100)


def test_awkward_names_stay_names(engine, out):
    quote = "`" if engine.dialect == "mysql" else '"'
    table, column = f"{quote}My.order; --{quote}", f"{quote}It's 5% {quote * 2}off{quote}"
    engine.run(f"CREATE TABLE {table} ({column} INTEGER, {quote}select{quote} INTEGER)")
    engine.run(f"INSERT INTO {table} VALUES " + ", ".join(f"({n}, {-n})" for n in range(60)))
    built = coi.build_catalog(
        engine.connection, out, table=table, order_by=f"{column} DESC", key="Select", max_rows=20
    )
    assert built.columns == (f"It's 5% {quote}off", "select")
    assert [row[0] for row in stored(out, where="coi_exact")] == list(range(50, 60))


@pytest.mark.parametrize("name", ["psycopg", "pymysql"])
def test_a_schema_and_rows_that_are_dictionaries(engine_named, out, name):
    engine = engine_named(name)
    engine.create("items", COLUMNS, ITEMS[:300])
    ((schema,),) = engine.run("SELECT current_schema()" if name == "psycopg" else "SELECT database()")
    if name == "psycopg":
        engine.connection.row_factory = psycopg.rows.dict_row
    else:
        engine.connection.cursorclass = pymysql.cursors.DictCursor
    coi.build_catalog(engine.connection, out, table=f"{schema}.items", order_by="id DESC", max_rows=40)
    assert stored(out, "id, brand, rating, stock", "coi_exact") == ITEMS[280:300]


@pytest.mark.parametrize("name", ["sqlite", "psycopg", "pymysql"])
def test_an_open_transaction_is_neither_committed_nor_lost(engine_named, out, name):
    engine = engine_named(name)
    engine.create("items", COLUMNS, ITEMS[:50])
    engine.run("DELETE FROM items WHERE id >= 30")
    assert coi.build_catalog(engine.connection, out, table="items").rows == 30
    assert engine.run("SELECT count(*) FROM items") == [(30,)]
    engine.connection.rollback()
    assert engine.run("SELECT count(*) FROM items") == [(50,)]


def test_duckdb_temporary_tables_are_seen(out):
    connection = duckdb.connect()
    connection.execute("CREATE TEMP TABLE t AS SELECT range % 2 AS odd FROM range(101)")
    coi.build_catalog(connection, out, table="t", max_rows=20)
    assert stored(out) == [(0, 51, True), (1, 50, True)]


@pytest.mark.parametrize("columns", [None, ["brand", "rating"]])
@pytest.mark.sampled
def test_a_rewrite_from_the_catalog_recovers_the_top(items, out, columns):
    order, key = "COALESCE(rating, 0) DESC", None if columns else "id"
    coi.build_catalog(
        items.connection, out, table="items", columns=columns, order_by=order, key=key, max_rows=600
    )
    entry = {"data": out, "key": key, "bias": [{"when": "brand = 'acme'", "boost": 0.3}]}
    profile = {"source": {"page_size": 20}, "tables": {"items": entry}}
    sql = "SELECT rating FROM items WHERE rating < 4.95 ORDER BY rating DESC LIMIT 10"
    cursor = coi.BiasedSource(items.connection, profile).cursor()
    cursor.execute(sql)
    assert list(cursor.fetchall()) != items.run(sql)
    cursor.execute(coi.rewrite(sql, profile, items.dialect).sql)
    assert list(cursor.fetchall()) == items.run(sql)


def test_a_table_that_grows_meanwhile_still_gives_a_catalog(engine_named, out):
    engine = engine_named("sqlite")
    engine.create("t", "n INTEGER", [(n,) for n in range(30)])

    def grow(done, _):
        if done == 3:  # The cut is known, and its head has yet to be counted.
            engine.run("INSERT INTO t SELECT -1 - a.n - 30 * b.n FROM t AS a, t AS b")

    built = coi.build_catalog(engine.connection, out, table="t", order_by="n", max_rows=20, progress=grow)
    assert (built.rows, built.exact_rows, built.stored) == (910, 0, 10)
