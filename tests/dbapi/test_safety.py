"""Writes, transactions, errors and threads: the wrapper adds reads and nothing else."""

import logging
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import coi_middleware as coi
from coi_middleware.proxy import Proxy
from coi_middleware.sql.dialects import dialect_of
from tests.dbapi.comparing import ALL, BELIEF, POSTGRES, TOP, biased, each_driver, observed
from tests.engines import connect


class Spy(Proxy):
    """Notes each call that reaches the driver, and breaks the statement of a given number."""

    def __init__(self, wrapped, calls, broken=None):
        super().__init__(wrapped)
        self._coi_calls, self._coi_broken = calls, broken

    def __getattr__(self, name):
        found, calls = super().__getattr__(name), self._coi_calls
        if name == "cursor":
            return lambda: Spy(found(), calls, self._coi_broken)
        if name not in ("execute", "executemany", "commit", "rollback", "begin", "close"):
            return found

        def call(*args):
            calls.append((name, *args))
            return found("SELECT no_such_column") if len(calls) == self._coi_broken else found(*args)

        return call


def test_writes_reach_the_driver_once_and_as_they_came(driver):
    calls, mark = [], driver.mark
    cursor = coi.connect(Spy(driver.connection, calls)).cursor()
    batches = iter([(1,), (2,), (3,)])
    sent = [
        ("execute", "CREATE TABLE t (n INTEGER)"),
        ("executemany", f"INSERT INTO t VALUES ({mark})", batches),
        ("execute", f"INSERT INTO t SELECT n + {mark} FROM t ORDER BY n DESC LIMIT 1", (10,)),
        ("execute", "CREATE TABLE u AS SELECT n FROM t ORDER BY n LIMIT 2"),
        ("execute", "UPDATE t SET n = -n WHERE n = (SELECT n FROM u ORDER BY n LIMIT 1)"),
        ("executemany", f"DELETE FROM t WHERE n = (SELECT n FROM u ORDER BY n DESC LIMIT {mark})", [(1,)]),
    ]
    for name, *args in sent:
        getattr(cursor, name)(*args)
    assert calls == sent
    assert cursor.rowcount == 1
    assert sorted(driver.run("SELECT n FROM t")) == [(-1,), (3,), (13,)]


def test_a_search_stays_inside_the_users_transaction(driver):
    driver.create("t", "n INTEGER", [(n,) for n in range(200)])
    calls = []
    wrapped = coi.connect(Spy(driver.connection, calls))
    cursor = wrapped.begin() and wrapped if driver.name == "duckdb" else wrapped.cursor()
    cursor.execute("INSERT INTO t VALUES (999)")
    del calls[:]
    cursor.execute("SELECT n FROM t ORDER BY n DESC LIMIT 1")
    assert list(cursor.fetchall()) == [(999,)]
    assert len(calls) == cursor.report.queries > 1
    assert {(call[0], call[1].split()[0]) for call in calls} == {("execute", "SELECT")}
    wrapped.rollback()
    assert driver.run("SELECT max(n) FROM t") == [(199,)]


@pytest.mark.parametrize("name", ["sqlite", "psycopg2"])
def test_a_with_block_commits_or_rolls_back_as_it_does_bare(engine_named, name):
    engine = engine_named(name)
    engine.create("t", "n INTEGER", [(0,)])
    wrapped = coi.connect(engine.connection)
    with wrapped as entered:
        entered.cursor().execute("INSERT INTO t VALUES (1)")
    with pytest.raises(ZeroDivisionError), wrapped:
        wrapped.cursor().execute("INSERT INTO t VALUES (2)")
        raise ZeroDivisionError
    assert entered is wrapped
    assert sorted(engine.run("SELECT n FROM t")) == [(0,), (1,)]


HIDDEN_WRITES = [
    (POSTGRES, "WITH w AS (INSERT INTO log SELECT n FROM t RETURNING n) SELECT n FROM w ORDER BY n LIMIT 2"),
    (POSTGRES, "WITH w AS (UPDATE log SET n = n + 1) SELECT n FROM t ORDER BY n LIMIT 2"),
    (POSTGRES, "WITH w AS (DELETE FROM t RETURNING n) SELECT n FROM w ORDER BY n LIMIT 2"),
    (POSTGRES, "SELECT n INTO copied FROM t ORDER BY n LIMIT 2"),
    (f"duckdb {POSTGRES}", "SELECT nextval('counter'), n FROM t ORDER BY n LIMIT 2"),
    (f"duckdb {POSTGRES}", "SELECT * FROM (SELECT n, nextval('counter') FROM t) s ORDER BY 1 LIMIT 2"),
    (POSTGRES, "SELECT n FROM t, setval('counter', 5) ORDER BY n LIMIT 2"),
    (POSTGRES, "SELECT n FROM t WHERE total(n) > 0 ORDER BY n LIMIT 2"),
    (f"sqlite duckdb {POSTGRES}", "WITH w AS (SELECT 1) INSERT INTO log SELECT n FROM t ORDER BY n LIMIT 2"),
    (f"duckdb {POSTGRES}", "SELECT n FROM t ORDER BY n LIMIT 2; INSERT INTO log VALUES (1)"),
    ("pymysql", "SELECT NEXT VALUE FOR counter, n FROM t ORDER BY n LIMIT 2"),
    ("pymysql", "SELECT nextval(counter), n FROM t ORDER BY n LIMIT 2"),
    ("pymysql", "SELECT @seen := @seen + 1, n FROM t ORDER BY n LIMIT 2"),
    ("pymysql", "SELECT n FROM t ORDER BY n LIMIT 1 INTO @least"),
    ("pymysql", "SELECT n INTO @least FROM t ORDER BY n LIMIT 1"),
    ("pymysql", "SELECT last_insert_id(n) FROM t ORDER BY n LIMIT 2"),
    (ALL, "DELETE FROM log WHERE n IN (SELECT min(n) FROM t ORDER BY 1) RETURNING n"),
]


@pytest.mark.parametrize(("name", "case"), each_driver(HIDDEN_WRITES))
@pytest.mark.sampled
def test_a_write_hidden_in_a_select_runs_once(engine_named, name, case):
    engine, calls = engine_named(name), []
    engine.create("t", "n INTEGER", [(n,) for n in range(99)])
    engine.run("CREATE TABLE log (n INTEGER)")
    if name != "sqlite":
        engine.run("CREATE SEQUENCE counter")
    if engine.dialect == "postgres":  # In SQLite a function of this name is built in, and harmless.
        engine.run(
            "CREATE FUNCTION total(int) RETURNS int LANGUAGE sql AS 'INSERT INTO log VALUES ($1) RETURNING 1'"
        )
    coi.connect(Spy(engine.connection, calls)).cursor().execute(*case)
    assert calls == [("execute", *case)]


def test_the_users_function_is_repeated_only_if_it_is_declared_pure():
    raw, sql = sqlite3.connect(":memory:"), "SELECT column1 FROM (VALUES (1), (2)) ORDER BY flip(column1)"
    raw.create_function("flip", 1, lambda n: -n)
    for names in ([], ["Flip"]):
        cursor = coi.connect(raw, {"source": {"pure_functions": names}}).execute(sql)
        assert (cursor.fetchall(), cursor.report.rewritten) == ([(2,), (1,)], bool(names))


def test_an_error_in_a_follow_up_is_the_drivers_and_leaves_no_half_answer(shop):
    calls = []
    cursor = coi.connect(Spy(biased(shop.connection), calls, broken=2), BELIEF).cursor()
    with pytest.raises(shop.module.Error, match="no_such_column") as caught:
        cursor.execute(TOP)
    assert not isinstance(caught.value, coi.CoiError)
    assert (len(calls), cursor.report, cursor.description) == (2, None, None)
    if shop.dialect == "postgres":
        shop.connection.rollback()
    cursor.execute(TOP)
    assert list(cursor.fetchall()) == shop.run(TOP)


def test_a_quota_that_runs_out_midway_raises_the_drivers_error(shop):
    wrapped = coi.connect(biased(shop.connection, quota=1), BELIEF)
    cursor = wrapped.cursor()
    with pytest.raises(shop.module.OperationalError):
        cursor.execute(TOP)
    assert (cursor.report, cursor.description, list(cursor.fetchall())) == (None, None, [])
    cursor.execute("SELECT 7")
    assert list(cursor.fetchall()) == [(7,)]


def test_a_strict_connection_raises_and_still_says_why(shop):
    strict = {"source": {"page_size": 12, "max_queries": 1, "strict": True}}
    cursor = coi.connect(biased(shop.connection), strict).cursor()
    with pytest.raises(coi.UncertifiedError, match="max_queries"):
        cursor.execute(TOP)
    assert (cursor.report.exact, cursor.report.queries) == (False, 1)


MALFORMED = [
    ("SELEC id FROM items ORDER BY id",),
    ("SELECT id FROM items ORDER BY",),
    ("SELECT id FROM items ORDER BY id, LIMIT 3 3",),
    ("SELECT id FROM items WHERE name = 'open ORDER BY id",),
    ("SELECT (id FROM items ORDER BY id",),
    ("SELECT id FROM items ORDER BY 7",),
    ("SELECT TOP 3 id FROM items ORDER BY id",),
    ("SELECT id,, qty FROM items ORDER BY id",),
    ("SELECT id FROM items ORDER BY id LIMIT {}", ()),
    ("SELECT id FROM items ORDER BY id LIMIT {}", (1, 2)),
    ("SELECT id FROM items ORDER BY id LIMIT {}", {"n": 1}),
    ("SELECT id FROM items ORDER BY id LIMIT {}", (object(),)),
    ("SELECT id FROM items ORDER BY id LIMIT {}",),
    ("SELECT id FROM items WHERE name = '\ud800' ORDER BY id",),
    (None,),
]
WRONG_NAMES = ["SELECT id FROM items ORDER BY nothing_", "SELECT * FROM nowhere ORDER BY 1 LIMIT 3"]


def test_bad_statements_get_the_databases_own_error(shop):
    def error(connection, sql, *arguments):
        with pytest.raises(Exception) as caught:
            connection.cursor().execute(sql and sql.format(shop.mark), *arguments)
        if shop.dialect == "postgres":
            connection.rollback()
        return caught.type, str(caught.value)

    wrapped = coi.connect(shop.connection)
    for case in MALFORMED:
        assert error(wrapped, *case)[0] is error(shop.connection, *case)[0], case
    for case in MALFORMED[:6]:
        assert error(wrapped, *case) == error(shop.connection, *case)
    for sql in WRONG_NAMES:
        (kind, message), (bare_kind, _) = error(wrapped, sql), error(shop.connection, sql)
        assert kind is bare_kind
        assert "nothing_" in message or "nowhere" in message


@pytest.mark.parametrize("name", ["sqlite", "duckdb", "psycopg", "psycopg2"])
def test_threads_with_a_cursor_each_share_one_connection(stocked, name):
    shop = stocked(name)
    raw = shop.connection
    if name == "sqlite":
        raw = sqlite3.connect(":memory:", check_same_thread=False)
        shop.connection.backup(raw)
    statements = [f"SELECT id FROM items ORDER BY abs(qty - {n % 6}), id LIMIT 3" for n in range(24)]
    wanted = [observed(raw, sql)[1] for sql in statements]
    wrapped = coi.connect(raw if name == "sqlite" else biased(raw), BELIEF)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(lambda sql: observed(wrapped, sql), statements))
    finally:
        sys.setswitchinterval(interval)
    assert [seen for _, seen in found] == wanted
    assert all(cursor.report.exact for cursor, _ in found)


def test_sqlite_still_refuses_another_thread(stocked):
    cursor = coi.connect(stocked("sqlite").connection).execute(TOP)
    with ThreadPoolExecutor(1) as pool, pytest.raises(sqlite3.ProgrammingError, match="same thread"):
        pool.submit(cursor.fetchall).result()


def test_logging_shows_each_statement_and_no_parameter(stocked, caplog):
    cursor = coi.connect(stocked("sqlite").connection).cursor()
    with caplog.at_level(logging.DEBUG):
        cursor.execute("SELECT id FROM items WHERE name <> ? ORDER BY id LIMIT 2", ["hunter2"])
        assert all(sql in caplog.text for sql in cursor.report.statements)
        cursor.execute("SELECT json_extract('[1]', '$[#-1]') FROM items ORDER BY id LIMIT 1")
    assert "hunter2" not in caplog.text
    assert {(record.name, record.levelname) for record in caplog.records} == {("coi_middleware", "DEBUG")}


def test_the_dialect_is_found_through_subclasses_and_proxies(shop):
    for connection in (shop.connection, biased(shop.connection), coi.connect(shop.connection)):
        assert dialect_of(connection).name == shop.dialect
    assert (
        dialect_of(sqlite3.connect(":memory:", factory=type("Own", (sqlite3.Connection,), {}))).name
        == "sqlite"
    )


def test_another_driver_needs_its_dialect_named(stocked):
    shop = stocked("pymysql")

    class Foreign:
        def cursor(self):
            return biased(connect(shop.name, shop.url)).cursor()

    with pytest.raises(coi.ArgumentError, match="pass dialect="):
        coi.connect(Foreign())
    with pytest.raises(coi.ArgumentError, match="did you mean 'mysql'"):
        coi.connect(Foreign(), dialect="mysqll")
    with pytest.raises(coi.ArgumentError, match="not str"):
        coi.connect("shop.db")
    cursor, seen = observed(coi.connect(Foreign(), BELIEF, dialect="MariaDB"), TOP)
    cursor.__wrapped__.connection.close()
    assert seen == observed(shop.connection, TOP)[1]
