"""What the search costs an honest, indexed database.

Work is counted in rows and engine steps, never in time.
"""

import sqlite3

import pytest

import coi_middleware as coi

PAGED = {"source": {"page_size": 20}}
ORDERS = ["price", "price DESC", "id", "name DESC", "stars DESC, price", "stars DESC, price, id", "stars"]


def stock(engine, rows):
    engine.create(
        "t",
        "id INTEGER PRIMARY KEY, price INTEGER, stars INTEGER, name VARCHAR(20)",
        [(n, n * 7919 % 100003 if n % 9000 else None, n % 5, f"item {n * 31 % 20011}") for n in range(rows)],
    )
    for index, columns in enumerate(("price", "name", "stars DESC, price, id")):
        engine.run(f"CREATE INDEX by_{index} ON t ({columns})")


@pytest.mark.parametrize("profile", [None, PAGED], ids=["no profile", "paged"])
def test_sqlite_does_no_more_work_on_a_larger_table(engine_named, profile):
    def steps(engine, sql):
        counted, wrapped = [], coi.connect(engine.connection, profile)
        engine.connection.set_progress_handler(lambda: counted.append(1), 10)
        for _ in range(3):
            assert wrapped.execute(sql).report.basis == "complete pages"
        return len(counted)

    small, large = engine_named("sqlite"), engine_named("sqlite")
    stock(small, 2_000)
    stock(large, 20_000)
    statements = [f"SELECT id, name FROM t ORDER BY {order} LIMIT 10" for order in ORDERS]
    for sql in [*statements, "SELECT name FROM t WHERE stars = 3 ORDER BY price LIMIT 10"]:
        assert steps(large, sql) < 1.5 * steps(small, sql), sql


@pytest.mark.parametrize("profile", [None, PAGED], ids=["no profile", "paged"])
@pytest.mark.parametrize("name", ["psycopg", "pymysql"])
def test_a_server_reads_few_rows_for_each_follow_up(engine_named, name, profile):
    engine = engine_named(name)
    stock(engine, 20_000)
    engine.run("ANALYZE t" if name == "psycopg" else "ANALYZE TABLE t")

    def rows_read():
        if name == "psycopg":
            read = "SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables"
            return engine.run(f"{read} WHERE relid = 't'::regclass")[0][0]
        return sum(int(count) for _, count in engine.run("SHOW SESSION STATUS LIKE 'Handler_read%'"))

    for order in ORDERS[:-1]:
        before, cursor = rows_read(), coi.connect(engine.connection, profile).cursor()
        cursor.execute(f"SELECT id, name FROM t ORDER BY {order} LIMIT 10")
        assert cursor.report.exact
        assert rows_read() - before < 300, order


@pytest.mark.parametrize("paging", ["LIMIT 10 OFFSET 4000", ""])
@pytest.mark.sampled
def test_many_rows_are_fetched_only_once(engine, paging):
    stock(engine, 5_000)
    sql = f"SELECT id, name FROM t ORDER BY price, id {paging}"
    cursor = coi.connect(engine.connection).cursor()
    cursor.execute(sql)
    assert [tuple(row) for row in cursor.fetchall()] == engine.run(sql)
    assert cursor.report.basis == "complete pages"
    assert cursor.report.queries <= 4 and cursor.report.rows_fetched < (4_030 if paging else 5_010)


@pytest.mark.parametrize("paging", ["LIMIT 10 OFFSET 1900", "LIMIT 2500", ""])
@pytest.mark.parametrize("source", [{"page_size": 1500}, {}], ids=["capped", "one row demoted"])
def test_a_long_page_that_only_looks_right_is_caught(engine_named, paging, source):
    engine = engine_named("sqlite")
    stock(engine, 3_000)
    bias = [] if source else [{"when": "id = 7", "boost": -2}]
    simulated = coi.BiasedSource(engine.connection, {"source": source, "tables": {"t": {"bias": bias}}})
    sql = f"SELECT id FROM t ORDER BY id {paging}"
    cursor = coi.connect(simulated).execute(sql)
    assert (cursor.fetchall(), cursor.report.exact) == (engine.run(sql), True)


@pytest.mark.parametrize("order", ["price", "name"])
def test_a_repeated_check_sees_each_change(driver, order):
    stock(driver, 300)
    sql = f"SELECT id, stars FROM t WHERE price > {driver.mark} ORDER BY {order}, id LIMIT 3"
    cursor = coi.connect(driver.connection).cursor()
    changes = [
        "UPDATE t SET stars = stars + 1",
        "INSERT INTO t VALUES (999, 1, 0, 'a')",
        "DELETE FROM t WHERE id > 2",
    ]
    for change in changes:
        for _ in range(3):
            cursor.execute(sql, (0,))
        driver.run(change)
        cursor.execute(sql, (0,))
        assert [tuple(row) for row in cursor.fetchall()] == driver.run(sql, (0,))
        assert cursor.report.exact and len(cursor.report.verdicts) == len(driver.run(sql, (0,)))


def test_a_repeated_check_catches_a_source_that_has_turned_biased():
    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE t (id, own)")
    database.executemany("INSERT INTO t VALUES (?, 1)", [(n,) for n in range(100)])
    source = coi.BiasedSource(database, {"tables": {"t": {"bias": [{"when": "own = 1", "boost": 2}]}}})
    wrapped, sql = coi.connect(source), "SELECT id FROM t ORDER BY id LIMIT 3"
    for _ in range(3):
        before = source.queries
        assert wrapped.execute(sql).report.queries == source.queries - before == 2
    database.execute("INSERT INTO t VALUES (-1, 0)")  # The source's own page stays as it was.
    before, cursor = source.queries, wrapped.execute(sql)
    assert cursor.fetchall() == [(-1,), (0,), (1,)]
    assert cursor.report.queries == source.queries - before


def test_a_long_result_on_mariadb_is_fetched_once_with_one_hidden_column(engine_named):
    engine = engine_named("pymysql")
    engine.create("t", "id INTEGER, weight FLOAT", [(n, n * 7919 % 3001 / 10) for n in range(3000)])
    cursor, sql = coi.connect(engine.connection).cursor(), "SELECT id FROM t ORDER BY weight"
    cursor.execute(sql)
    assert (list(cursor.fetchall()), cursor.report.exact) == (engine.run(sql), True)
    (long,) = [statement for statement in cursor.report.statements if "LIMIT" not in statement]
    assert long.count("coi__") == 1
    assert cursor.report.rows_fetched < 3010
