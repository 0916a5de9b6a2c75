"""Small honest databases on which a careless wrapper changes the answer. Each test states the right one."""

import sqlite3
from datetime import date

import psycopg2.extensions
import pytest
from psycopg.types.numeric import FloatLoader
from pymysql.constants import FIELD_TYPE

import coi_middleware as coi
from tests.conftest import missing
from tests.dbapi.comparing import biased, plain
from tests.engines import berlin_time

PAGED = {"source": {"page_size": 20}}

pytestmark = pytest.mark.filterwarnings("ignore::coi_middleware.UncertifiedWarning")


@pytest.fixture(params=[None, PAGED], ids=["no profile", "paged"])
def answer(request):
    """The wrapped rows of a statement, which are checked to be the bare ones, twice over."""

    def run(engine, sql, *arguments):
        bare = fetch(engine, engine.connection, sql, *arguments)
        wrapped = coi.connect(engine.connection, request.param)
        for _ in range(2):
            assert plain(fetch(engine, wrapped, sql, *arguments)) == plain(bare)
        return [row[0] for row in bare]

    return run


def fetch(engine, connection, sql, *arguments):
    cursor = connection if engine.name == "duckdb" else connection.cursor()
    cursor.execute(sql, *arguments)
    return list(cursor.fetchall())


@pytest.fixture
def table(engine_named):
    """Opens a driver on a table `t`, whose `id` counts these values from 1."""

    def create(name, column, values):
        engine = engine_named(name)
        engine.create("t", f"id INTEGER PRIMARY KEY, {column}", list(enumerate(values, 1)))
        return engine

    return create


# The key that Python gets is not the value that the engine sorted.


def test_a_double_that_is_shown_to_two_places(table, answer):
    engine = table("pymysql", "price DOUBLE(9, 2)", [1.04, 1.01, 5, 10, 20])
    assert answer(engine, "SELECT id FROM t ORDER BY price * 0.1, id LIMIT 3") == [2, 1, 3]


def test_a_json_value(table, answer):
    engine = table("pymysql", "doc JSON", ['{"s":"a"}', '{"s":"b"}', '{"s":"c"}'])
    assert answer(engine, "SELECT id FROM t ORDER BY JSON_EXTRACT(doc, '$.s') DESC, id LIMIT 1") == [3]


def test_the_hour_that_comes_twice(engine_named, answer):
    engine = engine_named("pymysql")
    engine.run("SET time_zone = '+00:00'")
    stamps = [(n, f"2024-10-27 {(10 + 20 * n) // 60:02}:{(10 + 20 * n) % 60}:00") for n in range(9)]
    engine.create("t", "id INTEGER, ts TIMESTAMP", stamps)
    with berlin_time(engine) as zone:
        if zone is None:
            missing("the MariaDB account may not add a time zone")
        engine.run("SET time_zone = %s", [zone])
        assert answer(engine, "SELECT id FROM t ORDER BY ts LIMIT 3") == [0, 1, 2]
        assert answer(engine, "SELECT id FROM t ORDER BY ts DESC LIMIT 4 OFFSET 2") == [6, 5, 4, 3]


def test_numerics_loaded_as_floats(table, answer):
    engine = table("psycopg", "n NUMERIC", ["1.00000000000000002", "1.00000000000000001", "5", "6"])
    engine.connection.adapters.register_loader("numeric", FloatLoader)
    assert answer(engine, "SELECT id FROM t ORDER BY n, id LIMIT 3") == [2, 1, 3]


def test_the_end_of_the_day(table, answer):
    engine = table("psycopg2", "closes TIME", ["24:00", "18:00", "22:00", "23:00"])
    assert answer(engine, "SELECT id FROM t ORDER BY closes DESC LIMIT 2") == [1, 4]


def test_cyrillic_over_a_latin1_connection(table, answer):
    engine = table("pymysql", "nm VARCHAR(9) CHARSET utf8mb4", ["я", "б", "аа", "в", "z"])
    engine.connection.set_character_set("latin1")
    assert answer(engine, "SELECT id FROM t ORDER BY nm, id LIMIT 4") == [5, 3, 2, 4]


def test_a_view_that_unites_integers_with_text(table, answer):
    engine = table("sqlite", "n INTEGER", [30, 4, 100])
    engine.create("u", "id INTEGER, n TEXT", [(4, "20"), (5, "3"), (6, "1000")])
    engine.run("CREATE VIEW mixed AS SELECT * FROM t UNION ALL SELECT * FROM u")
    assert answer(engine, "SELECT id FROM mixed ORDER BY n, id LIMIT 5") == [2, 1, 3, 6, 4]
    assert answer(engine, "SELECT id FROM mixed ORDER BY n DESC, id LIMIT 4") == [5, 4, 6, 3]


@pytest.mark.parametrize("way", ["ASC", "DESC"])
def test_such_a_view_past_the_first_page(table, answer, way):
    engine = table("sqlite", "n INTEGER", range(11, 36))
    engine.create("u", "id INTEGER, n TEXT", [(100 + n, str(n * 3)) for n in range(25)])
    engine.run("CREATE VIEW mixed AS SELECT * FROM u UNION ALL SELECT * FROM t")
    assert len(answer(engine, f"SELECT id FROM mixed ORDER BY n {way}, id LIMIT 45")) == 45


@pytest.mark.parametrize("source", ["mixed", "(SELECT * FROM t UNION ALL SELECT id + 100, id FROM t) AS u"])
def test_a_union_of_text_and_integers_on_mariadb(table, answer, source):
    engine = table("pymysql", "v VARCHAR(9)", [f"m{n}" for n in range(30)])
    engine.run("CREATE VIEW mixed AS SELECT * FROM t UNION ALL SELECT id + 100, id FROM t")
    assert len(answer(engine, f"SELECT id FROM {source} ORDER BY v DESC, id")) == 60


@pytest.mark.parametrize("column", ["TEXT", "VARCHAR(64)"])
def test_a_collation_that_the_server_sorts_by_its_first_level(table, answer, column):
    engine = table("pymysql", f"v {column} COLLATE utf8mb4_uca1400_as_cs", "äAaÄb")
    assert len(answer(engine, "SELECT id FROM t ORDER BY v, id LIMIT 2")) == 2


def test_a_catalog_whose_column_has_another_type(table, tmp_path):
    (tmp_path / "t.csv").write_text("id,v\n" + "".join(f"{n},{n}\n" for n in range(50)))
    profile = {**PAGED, "tables": {"t": {"data": str(tmp_path / "t.csv")}}}
    for name in ("psycopg", "duckdb"):
        engine = table(name, "v DATE", ["2024-03-01", "2024-01-01", "2024-02-01"])
        wrapped = coi.connect(engine.connection, profile)
        assert fetch(engine, wrapped, "SELECT id FROM t ORDER BY v LIMIT 2") == [(2,), (3,)]


# A value's Python type is not its SQL type.


def test_text_that_comes_as_bytes(table, answer):
    engine = table("pymysql", "nm VARCHAR(9)", "bCaxy")
    engine.connection.use_unicode = False
    assert answer(engine, "SELECT id FROM t ORDER BY nm LIMIT 4") == [3, 1, 2, 4]


def test_integers_that_come_as_text(table, answer):
    engine = table("pymysql", "n INTEGER", range(30))
    engine.connection.decoders.update({FIELD_TYPE.LONG: str, FIELD_TYPE.LONGLONG: str})
    assert answer(engine, "SELECT id FROM t WHERE id > 5 ORDER BY id LIMIT 3") == ["6", "7", "8"]


def test_psycopg2_with_bytes_registered(table, answer):
    engine = table("psycopg2", "nm TEXT", "bdaxy")
    psycopg2.extensions.register_type(psycopg2.extensions.BYTES, engine.connection)
    assert answer(engine, "SELECT nm FROM t ORDER BY nm LIMIT 3") == [b"a", b"b", b"d"]


def test_dates_before_christ(table, answer):
    engine = table("duckdb", "d DATE", ["0044-03-15 (BC)", "0753-04-21 (BC)", "0331-10-01 (BC)"])
    assert answer(engine, "SELECT id FROM t ORDER BY d LIMIT 2") == [2, 3]


# An expression means something else once it is moved. tests/sql/test_ordinary.py has the full-text cases.


@pytest.mark.parametrize("profile", [None, PAGED])
@pytest.mark.parametrize("limit", ["LIMIT 1", ""])
def test_is_null_finds_the_row_just_inserted(engine_named, profile, limit):
    engine = engine_named("pymysql")
    engine.run("CREATE TABLE t (id INTEGER PRIMARY KEY AUTO_INCREMENT, n INTEGER)")
    engine.run("SET sql_auto_is_null = 1")
    for number, connection in enumerate([engine.connection, coi.connect(engine.connection, profile)], 1):
        engine.run("INSERT INTO t (n) VALUES (0)")
        sql = f"SELECT id FROM t WHERE id IS NULL ORDER BY id {limit}"
        assert fetch(engine, connection, sql) == [(number,)]


def test_is_null_finds_a_zero_date(table, answer):
    engine = table("pymysql", "d DATE NOT NULL", ["0000-00-00", "2024-01-01", "0000-00-00"])
    assert answer(engine, "SELECT id FROM t WHERE d IS NULL ORDER BY id LIMIT 3") == [1, 3]


# A name in ORDER BY is the engine's to resolve.


def test_a_field_and_a_cast_name_their_columns_on_postgres(table, answer):
    engine = table("psycopg", "price INTEGER", range(1, 6))
    engine.run("CREATE TYPE offer AS (price INTEGER)")
    engine.run("ALTER TABLE t ADD sale offer, ADD ts TIMESTAMP")
    engine.run("UPDATE t SET sale = ROW(-price), ts = DATE '2024-01-09' - id")
    assert answer(engine, "SELECT id, (sale).price FROM t ORDER BY price LIMIT 3") == [5, 4, 3]
    sql = "SELECT (ts + interval '1 hour')::date FROM t ORDER BY date LIMIT 1"
    assert answer(engine, sql) == [date(2024, 1, 4)]


@pytest.mark.parametrize("name", ["sqlite", "duckdb"])
def test_only_ascii_case_is_folded(table, answer, name):
    engine = table(name, "цена INTEGER", range(1, 6))
    assert answer(engine, "SELECT id, -цена AS Цена FROM t ORDER BY цена LIMIT 3") == [1, 2, 3]


def test_a_plus_sign_hides_no_alias_on_mariadb(table, answer):
    engine = table("pymysql", "price INTEGER", range(1, 6))
    assert answer(engine, "SELECT id, -price AS price FROM t ORDER BY +price LIMIT 3") == [5, 4, 3]


def test_a_star_comes_before_an_alias_on_sqlite(table, answer):
    engine = table("sqlite", "price INTEGER", range(1, 6))
    assert answer(engine, "SELECT *, -id AS price FROM t ORDER BY price LIMIT 3") == [1, 2, 3]


# Rows are told apart exactly.


def test_groups_that_differ_in_the_twelfth_digit(table, answer):
    stamps = [1700000000 + n / 50.0 for n in range(300)]
    engine = table("sqlite", "ts REAL", stamps)
    assert (
        answer(engine, "SELECT ts, count(*) FROM t GROUP BY ts ORDER BY ts LIMIT 5 OFFSET 20")
        == stamps[20:25]
    )


@pytest.mark.parametrize("profile", [None, PAGED])
def test_a_selected_value_that_changes_keeps_the_certificate(table, profile):
    engine = table("psycopg", "ts TIMESTAMPTZ", ["2024-01-01"] * 50)
    engine.connection.autocommit = True
    cursor = coi.connect(engine.connection, profile).execute(
        "SELECT id, now() - ts FROM t ORDER BY id LIMIT 3"
    )
    assert ([row[0] for row in cursor], cursor.report.exact) == ([1, 2, 3], True)


@pytest.mark.parametrize("profile", [None, {"source": {"page_size": 12}}])
def test_a_selected_value_that_changes_repeats_no_row(engine_named, profile):
    engine = engine_named("duckdb")
    engine.run("CREATE TABLE items AS SELECT range AS id, range % 4 AS few FROM range(100)")
    wrapped = coi.connect(biased(engine.connection), profile)
    rows = wrapped.execute("SELECT id, epoch_us(now()) FROM items ORDER BY id LIMIT 3").fetchall()
    assert ([row[0] for row in rows], wrapped.report.exact) == ([0, 1, 2], True)


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("NUMERIC", ["1.0", "1.00", "2", "2.0", "1"]),
        ("FLOAT", ["-0.0", "0", "1"]),
        ("TEXT COLLATE ci", "bBaAc"),
    ],
)
def test_distinct_keeps_the_same_one_of_equal_values(engine_named, answer, column, values):
    engine = engine_named("psycopg")
    engine.run("CREATE COLLATION ci (provider = icu, locale = 'und-u-ks-level2', deterministic = false)")
    engine.create("t", f"id INTEGER, v {column}", [(n, values[n * n % 7 % len(values)]) for n in range(40)])
    for where in range(0, 30, 5):
        assert answer(engine, f"SELECT DISTINCT v FROM t WHERE id > {where} ORDER BY v LIMIT 3")
        assert answer(engine, f"SELECT DISTINCT id % 9, v FROM t WHERE id > {where} ORDER BY v LIMIT 3")


@pytest.mark.parametrize("paging", ["LIMIT 5", "LIMIT 5 OFFSET 3", ""])
@pytest.mark.parametrize(
    "sql",
    [
        "SELECT a, count(*) FROM t GROUP BY a ORDER BY 2 DESC",
        "SELECT a FROM t GROUP BY a ORDER BY count(*)",
        "SELECT t.id, u.id FROM t JOIN t u ON u.a = t.a WHERE t.id > 3 ORDER BY (t.id + u.id) % 4",
    ],
)
@pytest.mark.parametrize("name", ["pymysql", "psycopg"])
@pytest.mark.sampled
def test_groups_and_joins_keep_their_ties_and_their_certificate(table, name, sql, paging):
    engine = table(name, "a INTEGER", [n * 7 % 31 for n in range(60)])
    # Statistics that arrive in the background would change the plan, and with it the engine's own ties.
    engine.connection.cursor().execute({"pymysql": "ANALYZE TABLE t", "psycopg": "ANALYZE t"}[name])
    cursor = coi.connect(engine.connection).cursor()
    for _ in range(3):
        cursor.execute(f"{sql} {paging}")
        assert (list(cursor.fetchall()), cursor.report.exact) == (engine.run(f"{sql} {paging}"), True)


def test_distinct_bits_keep_their_type(table):
    engine = table("pymysql", "v BIT(10)", [3, 256, 3, 1])
    wrapped = coi.connect(engine.connection, {"source": {"page_size": 20, "leaky_filters": True}})
    sql = "SELECT DISTINCT v FROM t ORDER BY v LIMIT 10"
    assert fetch(engine, wrapped, sql) == engine.run(sql) == [(1,), (3,), (256,)]


# Passing on answers the user's own statement.


def test_an_interval_key_past_the_first_page(table, answer):
    engine = table("psycopg", "took INTERVAL", [f"{n} minutes" for n in range(40)])
    assert answer(engine, "SELECT id FROM t ORDER BY took LIMIT 5 OFFSET 20") == [21, 22, 23, 24, 25]


def test_a_list_key_past_the_first_page(table, answer):
    engine = table("duckdb", "path INTEGER[]", [[n, 1] for n in range(40)])
    assert answer(engine, "SELECT id FROM t ORDER BY path LIMIT 30") == list(range(1, 31))


# Rows that the user did not ask for are neither computed nor decoded.


@pytest.mark.parametrize("name", ["psycopg", "psycopg2"])
def test_a_row_that_would_divide_by_zero(table, name):
    engine = table(name, "qty INTEGER", range(5000))
    engine.run("ANALYZE t")
    wrapped = coi.connect(engine.connection)
    sql = "SELECT id, 1000 / qty FROM t ORDER BY id DESC LIMIT 3"
    assert fetch(engine, wrapped, sql) == [(5000, 0), (4999, 0), (4998, 0)]
    assert engine.run("SELECT 1") == [(1,)]


@pytest.mark.parametrize("source", [{}, {"page_size": 20}, {"page_size": 20, "withhold_past": 0.5}])
def test_such_a_row_under_a_cautious_profile(table, source):
    engine = table("duckdb", "qty INTEGER", [5, 4, 2, 1, 0, *range(1, 40)])
    wrapped = coi.connect(engine.connection, {"source": source})
    rows = fetch(engine, wrapped, "SELECT 20 // qty FROM t ORDER BY id LIMIT 3")
    assert (rows, wrapped.report.exact) == ([(4,), (5,), (10,)], True)
    rows = fetch(engine, wrapped, "SELECT 20 // qty FROM t ORDER BY id DESC LIMIT 2")
    assert (rows, wrapped.report.exact) == ([(0,), (0,)], True)


def test_a_row_that_a_converter_cannot_read(monkeypatch):
    monkeypatch.setitem(sqlite3.converters, "FRAGILE", int)
    wrapped = coi.connect(sqlite3.connect(":memory:", detect_types=sqlite3.PARSE_DECLTYPES))
    wrapped.execute("CREATE TABLE t (id INTEGER, n FRAGILE)")
    wrapped.executemany("INSERT INTO t VALUES (?, ?)", [(n, "ten" if n == 10 else n) for n in range(1, 30)])
    cursor = wrapped.execute("SELECT n FROM t ORDER BY id LIMIT 3")
    assert (cursor.fetchall(), cursor.report.exact) == ([(1,), (2,), (3,)], True)


def test_a_decoder_that_fails_on_a_key_or_on_a_later_row(table, answer):
    engine = table("pymysql", "d DATE", ["2024-03-01", "2024-01-01", "0000-00-00", "2024-02-01"])
    engine.connection.decoders[FIELD_TYPE.DATE] = date.fromisoformat
    assert answer(engine, "SELECT id FROM t ORDER BY d LIMIT 3") == [3, 2, 4]
    assert answer(engine, "SELECT d FROM t ORDER BY id LIMIT 2") == [date(2024, 3, 1), date(2024, 1, 1)]
    cursor = coi.connect(engine.connection).cursor()
    with pytest.raises(ValueError, match="year 0"):
        cursor.execute("SELECT d FROM t ORDER BY id LIMIT 3")


@pytest.mark.parametrize("source", [{}, {"page_size": 20, "pinned_slots": [1]}])
@pytest.mark.parametrize(
    "sql",
    [
        "SELECT v FROM t GROUP BY v ORDER BY v DESC LIMIT 2 OFFSET 1",
        "SELECT v FROM t ORDER BY id DESC LIMIT 2",
    ],
)
def test_another_row_that_the_clients_encoding_lacks(table, source, sql):
    engine = table("psycopg2", 'v TEXT COLLATE "C"', "яabc")
    engine.connection.set_client_encoding("LATIN1")
    assert fetch(engine, coi.connect(engine.connection, {"source": source}), sql) == [("c",), ("b",)]


def test_another_row_whose_date_psycopg2_cannot_read(table, answer):
    engine = table("psycopg2", "d DATE", [None, None, "2024-03-01"])
    engine.run("SET DateStyle = 'German'")
    assert answer(engine, "SELECT d FROM t ORDER BY id LIMIT 2") == [None, None]


# Session settings.


@pytest.mark.parametrize(
    ("setting", "column", "values"),
    [
        ("DateStyle = 'German'", "TIMESTAMPTZ", ["2024-03-01", "2023-12-02", "2024-01-13", "2025-01-01"]),
        ("IntervalStyle = 'iso_8601'", "INTERVAL", ["3 days", "1 hour", "2 days", "9 days"]),
    ],
)
def test_a_style_that_the_driver_cannot_read(table, answer, setting, column, values):
    engine = table("psycopg", f"v {column}", values)
    engine.run(f"SET {setting}")
    assert answer(engine, "SELECT id FROM t ORDER BY v LIMIT 3") == [2, 3, 1]


def test_a_limit_that_the_session_sets(table, answer):
    engine = table("pymysql", "n INTEGER", range(40))
    engine.run("SET sql_select_limit = 5")
    assert answer(engine, "SELECT id FROM t ORDER BY n") == [1, 2, 3, 4, 5]


# Our own statement may sort text otherwise than the user's does.


@pytest.mark.parametrize("habit", [{"withhold_past": 0.5}, {"leaky_filters": True}], ids=str)
def test_a_collation_that_is_lost_inside_case_is_no_sign_of_bias(table, habit):
    engine = table("sqlite", "name TEXT COLLATE NOCASE", [f"{'aB'[n % 2]}{n // 8}" for n in range(40)])
    engine.run("PRAGMA reverse_unordered_selects = ON")
    wrapped = coi.connect(engine.connection, {"source": {"page_size": 20} | habit})
    sql = "SELECT id FROM t WHERE id > 0 ORDER BY name LIMIT 22"
    cursor = wrapped.execute(sql)
    assert cursor.fetchall() == fetch(engine, engine.connection, sql)
    assert cursor.report.exact


@pytest.mark.parametrize("habit", [{"withhold_past": 0.5}, {"leaky_filters": True}], ids=str)
@pytest.mark.parametrize("name", ["sqlite", "duckdb"])
def test_distinct_still_merges_text_that_its_collation_finds_equal(table, name, habit):
    engine = table(name, "name TEXT COLLATE NOCASE", [f"{c}{n:02}" for n in range(30) for c in "aA"])
    wrapped = coi.connect(engine.connection, {"source": {"page_size": 20} | habit})
    rows = fetch(engine, wrapped, "SELECT DISTINCT name FROM t ORDER BY name LIMIT 10")
    assert [text.lower() for (text,) in rows] == [f"a{n:02}" for n in range(10)]


def test_a_statement_that_was_misread_leaves_no_sign_of_bias_on_the_connection(table):
    engine = table("psycopg2", "at TIME", [f"{20 + n * 3 % 5}:00" for n in range(34)])
    wrapped = coi.connect(engine.connection, PAGED)
    # psycopg2 gives 24:00 as 00:00, so the first statement's page seems out of order.
    for sql in ["SELECT DISTINCT at FROM t ORDER BY at", "SELECT id FROM t ORDER BY at"]:
        assert fetch(engine, wrapped, sql) == fetch(engine, engine.connection, sql)


def test_a_cut_from_a_catalog_of_the_wrong_type_is_no_sign_of_bias(table, tmp_path):
    engine = table("sqlite", "code TEXT", [str(10 + n % 4) for n in range(40)])
    engine.run("PRAGMA reverse_unordered_selects = ON")
    (tmp_path / "t.csv").write_text("code\n" + "".join(f"{n % 9}\n" for n in range(60)))
    wrapped = coi.connect(engine.connection, PAGED | {"tables": {"t": {"data": tmp_path / "t.csv"}}})
    # The filter `code <= 3` compares as text, and so lets in rows that sort after the number.
    sql = "SELECT id FROM t ORDER BY code LIMIT 15"
    cursor = wrapped.execute(sql)
    assert cursor.fetchall() == fetch(engine, engine.connection, sql)
    assert cursor.report.statements[-1].endswith("FROM t ORDER BY code LIMIT 15")  # It gives the ties.
