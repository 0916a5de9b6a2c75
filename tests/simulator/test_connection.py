"""The simulator as a PEP 249 connection."""

import _thread
import sqlite3

import pandas as pd
import psycopg
import psycopg2.extras
import pymysql
import pytest

from coi_middleware.errors import ArgumentError, QuotaError
from coi_middleware.proxy import innermost
from coi_middleware.simulator import BiasedSource
from tests.simulator.model import COLUMNS, ask, shop, simulated

BIAS = [("id % 10 = 7 AND CAST(id AS VARCHAR) LIKE '%7'", "2 + id / 1000")]
TOP = "SELECT id FROM t ORDER BY id"
PAGE = [(7,), (17,), (27,), (37,), (0,)]


def opened(engine, **options):
    engine.create("t", COLUMNS, shop())
    return simulated(engine, BIAS, page_size=5, **options)


def test_every_style_of_parameter(driver):
    source = opened(driver)
    form = "SELECT {}id FROM t WHERE id > {} ORDER BY id * {} LIMIT {} OFFSET {}"
    values = {"a": 7, "b": -1, "c": 3, "d": 1}
    positional = {"sqlite": ["?", "?{n}"], "duckdb": ["?", "${n}"]}.get(driver.name, ["%s"])
    named = {"sqlite": [":{k}", "@{k}", "${k}"], "duckdb": ["${k}"]}.get(driver.name, ["%({k})s"])
    for style in positional + named:
        marks = [style.format(n=n, k=k) for n, k in enumerate(values, 1)]
        for extra in ("", "id + 0, "):
            page = ask(source, form.format(extra, *marks), values if style in named else [*values.values()])
            assert [row[0] for row in page] == [27, 17, 39], style


def test_writes_and_selects_from_no_table_are_untouched(driver):
    source = opened(driver)
    cursor = source.cursor()
    cursor.execute("CREATE TABLE copy AS SELECT id FROM t")
    cursor.execute("INSERT INTO copy SELECT id FROM t ORDER BY id")
    cursor.executemany(f"DELETE FROM copy WHERE id = {driver.mark}", [(1,), (2,)])
    assert ask(source, "SELECT 1") == [(1,)]
    assert source.queries == 0
    assert driver.run("SELECT COUNT(*) FROM copy") == [(76,)]


def test_the_quota_is_the_driver_s_error_too_and_leaves_the_connection_usable(driver):
    source = opened(driver, quota=2)
    assert ask(source, TOP) == ask(source, TOP) == PAGE
    with pytest.raises(QuotaError, match="quota of 2") as caught:
        ask(source, TOP)
    assert isinstance(caught.value, driver.module.OperationalError)
    assert source.queries == 2
    assert ask(source, "SELECT 1") == [(1,)]


def test_cursors_are_independent(driver):
    source = opened(driver)
    first, second = source.cursor(), source.cursor()
    first.execute(TOP)
    assert first.fetchone() == PAGE[0]
    second.execute(f"{TOP} DESC")
    assert second.fetchone() == (37,)
    assert list(first.fetchall()) == PAGE[1:]
    assert innermost(source) is driver.connection


@pytest.mark.parametrize("name", ["sqlite", "duckdb", "psycopg"])
def test_the_connection_s_own_execute(engine_named, name):
    assert opened(engine_named(name)).execute(TOP).fetchall() == PAGE


@pytest.mark.parametrize("sql", [TOP, "SELECT DISTINCT id FROM t ORDER BY 1 LIMIT 9 OFFSET 0"])
@pytest.mark.parametrize("name", ["sqlite", "psycopg", "psycopg2", "pymysql"])
def test_row_factories_are_the_driver_s(engine_named, name, sql):
    source = opened(engine_named(name))
    attribute, factory = {
        "sqlite": ("row_factory", sqlite3.Row),
        "psycopg": ("row_factory", psycopg.rows.dict_row),
        "psycopg2": ("cursor_factory", psycopg2.extras.RealDictCursor),
        "pymysql": ("cursorclass", pymysql.cursors.DictCursor),
    }[name]
    setattr(source, attribute, factory)
    cursor = source.cursor()
    cursor.execute(sql)
    assert [dict(row) for row in cursor] == [{"id": i} for (i,) in PAGE]
    assert cursor.connection is source


def test_psycopg_s_composed_statements_and_raw_cursors(engine_named):
    source = opened(engine_named("psycopg"))
    composed = psycopg.sql.SQL("SELECT id FROM {} ORDER BY id LIMIT %s").format(psycopg.sql.Identifier("t"))
    assert source.execute(composed, params=[2], binary=True).fetchall() == PAGE[:2]
    source.cursor_factory = psycopg.RawCursor
    assert ask(source, "SELECT id + 0 FROM t WHERE id > $1 ORDER BY id LIMIT $2", [7, 1]) == [(17,)]


def test_duckdb_s_frames_and_relations(engine_named):
    source = opened(engine_named("duckdb"))
    assert source.execute(TOP).df()["id"].tolist() == [i for (i,) in PAGE]
    assert source.sql("SELECT DISTINCT id FROM t ORDER BY id LIMIT ?", params=[2]).fetchall() == PAGE[:2]


@pytest.mark.parametrize("registered", [False, True])
def test_a_duckdb_cursor_sees_what_is_temporary(engine_named, registered):
    engine = engine_named("duckdb")
    if registered:
        engine.connection.register("t", pd.DataFrame({"id": range(40)}))
    else:
        engine.connection.execute("CREATE TEMPORARY TABLE t AS SELECT range AS id FROM range(40)")
    source = simulated(engine, BIAS, page_size=5)
    first, second = source.cursor(), source.cursor()
    assert first.execute(f"{TOP} LIMIT ?", [9]).fetchone() == PAGE[0]
    assert second.execute(f"{TOP} DESC LIMIT 2").df()["id"].tolist() == [37, 27]
    assert first.description[0][0] == "id"
    assert first.fetchmany(2) + first.fetchall() == PAGE[1:]
    assert source.queries == 2
    assert first.execute("SELECT 5").fetchall() == [(5,)]
    with pytest.raises(engine.module.CatalogException):
        first.execute("SELECT * FROM nope")


def test_a_change_of_schema_is_seen(engine):
    source = opened(engine)
    ask(source, "SELECT DISTINCT * FROM t")
    engine.run("ALTER TABLE t DROP COLUMN price")
    assert len(ask(source, "SELECT DISTINCT * FROM t")[0]) == 3


def test_several_statements_in_one_text_warn(engine_named):
    with pytest.warns(RuntimeWarning, match="other statements"):
        assert len(ask(opened(engine_named("duckdb")), f"SELECT 1; {TOP}")) == 40


def test_an_engine_that_cannot_be_simulated_is_refused(engine_named):
    with pytest.raises(ArgumentError, match="not on spark"):
        BiasedSource(engine_named("sqlite").connection, dialect="spark")


def test_ctrl_c_on_sqlite_is_not_taken_for_a_failed_function(engine_named):
    engine = engine_named("sqlite")
    engine.run("CREATE TABLE t AS SELECT 1 AS id")
    source = simulated(engine)
    # Both functions are in C, so the signal is still pending when the simulator's hash is entered.
    engine.connection.create_function("press", 0, _thread.interrupt_main)
    engine.connection.create_function("fail", 0, lambda: 1 / 0)
    with pytest.raises(KeyboardInterrupt):
        ask(source, "SELECT id FROM t WHERE press() IS NULL")
    with pytest.raises(engine.module.OperationalError, match="user-defined function"):
        ask(source, "SELECT fail() FROM t")
    assert ask(source, "SELECT id FROM t") == [(1,)]


def test_a_statement_that_duckdb_interrupts_is_not_run_again():
    class Pressed:
        def cursor(self):
            return self

        def execute(self, sql, *_):
            sent.append(sql)
            if "COUNT(*) FROM" in sql:
                raise RuntimeError("Query interrupted")

    sent = []
    with pytest.raises(RuntimeError, match="Query interrupted"):
        BiasedSource(Pressed(), dialect="duckdb").execute("SELECT id FROM t")
    assert "SELECT id FROM t" not in sent and sent


@pytest.mark.parametrize("params", [None, (), {}])
@pytest.mark.parametrize("name", ["psycopg", "psycopg2", "pymysql"])
def test_percent_signs_with_no_values_are_read_as_the_driver_reads_them(engine_named, name, params):
    engine = engine_named(name)
    engine.create("t", "id INTEGER", [(1,), (2,)])
    sql = "SELECT 'a%%', id FROM t ORDER BY id"
    served = ask(simulated(engine, [("id % 2 = 0", 0.9)]), sql, params)
    assert served == engine.run(sql, params)[::-1]


@pytest.mark.parametrize(
    ("rows", "options", "select"),
    [(60, {}, "id"), (30_000, {}, "id"), (60, {"pinned_slots": [2, 4]}, "id"), (60, {}, "DISTINCT id % 30")],
)
def test_duckdbs_default_order_turns_the_users_terms_alone(engine_named, rows, options, select):
    engine = engine_named("duckdb")
    engine.run(f"CREATE TABLE t AS SELECT range AS id, range % 6 AS g FROM range({rows})")
    source = simulated(engine, [("id % 7 = 0", 0.2)], page_size=15, **options)
    key = "id % 30" if "DISTINCT" in select else "g"

    def pages(*directions):
        orders = ["", *(f"ORDER BY {key} {direction}" for direction in directions)]
        return [ask(source, f"SELECT {select} FROM t {order}") for order in orders]

    expected = pages("ASC", "DESC")
    engine.run("SET GLOBAL default_order = 'desc'")
    assert pages("ASC", "") == expected
