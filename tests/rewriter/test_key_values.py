"""A snapshot's value of a sort key may not be the source's. A rewrite must then lose no row."""

import csv
import random

import duckdb
import pytest

import coi_middleware as coi

BIAS = [{"when": "id % 7 = 0", "boost": 0.3}]
COLUMNS = "id, w, big, x, n, name, seen"


def stock(engine):
    """`w` and `big` are 32-bit floats where the engine has them."""
    rng = random.Random(1)
    rows = [
        (
            index,
            rng.randint(1, 47) / 10,
            rng.uniform(1e6, 9e7),
            rng.randint(1, 60) * 0.1,
            rng.randint(1, 500),
            rng.choice(["ab", "abc", "b", "ca"]) + str(rng.randint(1, 999)),
            f"2024-01-01T{rng.randint(0, 23):02}:{rng.randint(0, 59):02}:00",
        )
        for index in range(1, 601)
    ]
    single = "FLOAT" if engine.dialect == "mysql" else "REAL"
    seen = {"mysql": "DATETIME", "sqlite": "TEXT"}.get(engine.dialect, "TIMESTAMP")
    types = f"id INT, w {single}, big {single}, x DOUBLE PRECISION, n INT, name VARCHAR(9), seen {seen}"
    engine.create("t", types, rows)


def export(engine, path):
    """As the engine's own client would write it: MariaDB gives a FLOAT six digits, and SQLite a REAL 15."""
    texts = ", ".join(
        f"CAST({name} AS {'CHAR' if engine.dialect == 'mysql' else 'TEXT'})" for name in COLUMNS.split(", ")
    )
    rows = engine.run(f"SELECT {texts} FROM t")
    if engine.dialect == "sqlite":
        rounded = "id, printf('%.15g', w), printf('%.15g', big), printf('%.15g', x), n, name, seen"
        rows = engine.run(f"SELECT {rounded} FROM t")
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([COLUMNS.split(", "), *rows])
    return {"source": {"page_size": 20}, "tables": {"t": {"data": path, "bias": BIAS}}}


def served(engine, profile, sql):
    cursor = coi.BiasedSource(engine.connection, profile).cursor()
    cursor.execute(sql)
    return sorted(tuple(row) for row in cursor.fetchall())


CUT = ["w", "big", "x", "seen", "w * 3", "w + 0.1", "w - 4.6", "n * 0.1", "n / 7.0", "x / w", "abs(w - 2)"]
CUT += ["n % 16", "length(name)", "coalesce(w, 0)", "lower(name)", "sqrt(n)", "x > 3"]


@pytest.mark.parametrize("strategy", ["auto", "filter"])
@pytest.mark.sampled
def test_a_cut_from_a_text_snapshot_holds_the_true_rows(engine, tmp_path, strategy):
    stock(engine)
    profile = export(engine, tmp_path / "t.csv")
    for key in CUT:
        for direction, k in (("DESC", 5), ("ASC", 18)):
            # Rounding errors differ among rows that tie on paper, so the key alone is compared, roughly.
            sql = f"SELECT {key} AS v FROM t ORDER BY {key} {direction}, id LIMIT {k}"
            plan = coi.rewrite(sql, profile, engine.dialect, strategy=strategy)
            assert plan.recall_after == 1, (sql, plan.reason)
            found, true = served(engine, profile, plan.sql), sorted(engine.run(sql))
            if isinstance(true[0][0], float):
                found, true = [row[0] for row in found], pytest.approx([row[0] for row in true], abs=1e-5)
            assert found == true, plan.sql


def test_a_float_is_cut_between_two_values_on_mariadb(engine_named, tmp_path):
    engine = engine_named("pymysql")
    stock(engine)
    profile, sql = export(engine, tmp_path / "t.csv"), "SELECT id FROM t ORDER BY w DESC, id LIMIT 5"
    plan = coi.rewrite(sql, profile, "mysql")
    assert "w BETWEEN 4.6999 AND 4.7001" in plan.sql
    assert engine.run("SELECT id FROM t WHERE w = 4.7") == []
    assert served(engine, profile, sql) != served(engine, profile, plan.sql) == sorted(engine.run(sql))


@pytest.mark.parametrize(
    ("dialect", "key"),
    [
        ("mysql", "id & 0x0F"),
        ("mysql", "name + 0"),
        ("mysql", "seen + 0"),
        ("mysql", "floor(w * 10)"),
        ("mysql", "w = 4.7"),
        ("mysql", "dayofweek(seen)"),
        ("sqlite", "CAST(x AS INTEGER)"),
        ("postgres", "round(x)"),
        ("postgres", "x || name"),
        ("duckdb", "CAST(name AS INT)"),
        ("duckdb", "name + 1"),
        ("duckdb", "n * 9223372036854775807"),
    ],
)
@pytest.mark.sampled
def test_a_key_that_the_catalog_cannot_match_is_left_alone(engine_named, tmp_path, dialect, key):
    engine = engine_named("sqlite")
    stock(engine)
    sql = f"SELECT id FROM t ORDER BY {key}, id LIMIT 5"
    plan = coi.rewrite(sql, export(engine, tmp_path / "t.csv"), dialect)
    assert (plan.sql, plan.strategy, plan.recall_after) == (sql, None, None)
    assert "catalog" in plan.reason and "t.csv" not in plan.reason


def test_a_filter_that_duckdb_cannot_run_is_left_alone(shop):
    plan = coi.rewrite("SELECT id FROM products WHERE id & 0x0F ORDER BY id LIMIT 5", shop.profile(), "mysql")
    assert (plan.changed, "cannot be tried on the catalog" in plan.reason) == (False, True)


def test_nanoseconds_stay_inside_the_cut(tmp_path):
    database, path = duckdb.connect(), tmp_path / "t.parquet"
    database.execute(
        "CREATE TABLE t AS SELECT id, make_timestamp_ns(id * 1000000007) AS sold FROM range(1, 300) r(id)"
    )
    database.execute("COPY t TO $1", [str(path)])
    profile, sql = {"tables": {"t": {"data": path, "bias": BIAS}}}, "SELECT id FROM t ORDER BY sold LIMIT 5"
    rows = coi.BiasedSource(database, profile).execute(coi.rewrite(sql, profile).sql).fetchall()
    assert sorted(rows) == [(1,), (2,), (3,), (4,), (5,)]


def test_parquet_text_that_was_read_as_numbers_is_not_cut_as_numbers(tmp_path):
    path = tmp_path / "t.parquet"
    duckdb.connect().execute(
        "COPY (SELECT range AS id, '$' || range AS cost FROM range(300)) TO $1", [str(path)]
    )
    profile = {"tables": {"t": {"data": path, "bias": BIAS}}}
    by_cost, by_id = (
        coi.rewrite(f"SELECT id FROM t ORDER BY {key} LIMIT 5", profile) for key in ("cost", "id")
    )
    assert (by_cost.changed, "holds cost as text" in by_cost.reason, by_id.changed) == (False, True, True)
