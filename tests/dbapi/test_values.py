"""Every value becomes a cut in turn, and must stay data and keep its place."""

import re
import warnings

import pytest

import coi_middleware as coi
from tests.dbapi.comparing import POSTGRES, each_driver, observed
from tests.statements import TEXTS

TRUTH = {"source": {"page_size": 4}, "tables": {"t": {"bias": [{"when": "id % 2 = 1", "boost": 0.3}]}}}


def check(engine, sql, *arguments, certified=True):
    """With pages of four and a budget to match, a cut falls on most values."""
    _, bare = observed(engine.connection, sql, *arguments)
    belief = {"source": {"page_size": 4, "max_queries": 400}}
    wrapped = coi.connect(coi.BiasedSource(engine.connection, TRUTH), belief)
    with warnings.catch_warnings(action="ignore", category=coi.UncertifiedWarning):
        cursor, seen = observed(wrapped, sql, *arguments)
    assert cursor.report.exact == certified, cursor.report.reason
    assert not certified or seen == bare
    honest = coi.connect(engine.connection)
    assert observed(honest, sql, *arguments)[1] == observed(honest, sql, *arguments)[1] == bare
    return cursor.report


SESSIONS = [
    ("sqlite duckdb psycopg psycopg2 pymysql", "SELECT 1"),
    (POSTGRES, "SET standard_conforming_strings = off"),
    ("pymysql", "SET sql_mode = 'NO_BACKSLASH_ESCAPES,ANSI_QUOTES,ONLY_FULL_GROUP_BY'"),
]


@pytest.mark.parametrize(("name", "case"), each_driver(SESSIONS))
@pytest.mark.sampled
def test_text_that_looks_like_sql_stays_data(engine_named, name, case):
    engine = engine_named(name)
    texts = [*TEXTS, "%%", "%b", "?1", "@a", "a\\", "''", "{}", "*/", "coi__0", " END", "a\rb", "\x1a"]
    texts += ["a\0b"] * (engine.dialect != "postgres")
    engine.create("t", "id INTEGER, v VARCHAR(60)", list(enumerate(texts)))
    engine.run(*case)
    report = check(engine, f"SELECT id, v FROM t WHERE id >= {engine.mark} ORDER BY v DESC, id", [0])
    assert any(re.search(r"[<>]=? (E?'[^']*''|_utf8mb4)", sql) for sql in report.statements)
    check(engine, "SELECT id, v FROM t ORDER BY v, id LIMIT 30")
    # One long tie, which can be split only by naming its values.
    wrapped = coi.connect(coi.BiasedSource(engine.connection, TRUTH), {"source": {"max_queries": 400}})
    cursor, _ = observed(wrapped, "SELECT v FROM t ORDER BY id * 0")
    assert (cursor.report.exact, len(cursor.report.verdicts)) == (True, len(texts))
    assert engine.run("SELECT count(*) FROM t") == [(len(texts),)]


FLOATS = "0.1|0.2|0.3|4.6|4.7|-0.0|1e-30|1234567.9|1234567|3e38"
ODD = "NaN|Infinity|-Infinity"
DECIMALS = "0.1|0.10000000000000000001|0.10000000000000000002|-5|99999999999999999.5|0|1e-20"
INTEGERS = "9223372036854775807|9223372036854775806|-9223372036854775808|9007199254740993|9007199254740992|0"
STAMPS = "2024-10-27 00:30:00|2024-10-27 00:30:00.000001|1969-12-31 23:59:59|0987-01-02 03:04:05|2300-01-01"
ZONED = (
    "2024-10-27 00:30:00+00|2024-10-27 01:15:00+00|2024-10-27 01:45:00+00|2024-10-27 00:50:00+00|1850-01-01"
)
TIMES = "00:00:00|12:00:00.5|23:59:59.999999|09:10:11|09:10:12"
UUIDS = "|".join(f"{digit * 8}-0000-4000-8000-00000000000{digit}" for digit in "0f78a")
WORDS = "a|A|b|é|E|z|a |Ä|ss"
TYPES = [
    (f"duckdb {POSTGRES}", "REAL", f"{FLOATS}|{ODD}"),
    (f"duckdb {POSTGRES}", "DOUBLE PRECISION", f"{FLOATS}|{ODD}|5e-324|1.7976931348623157e308"),
    ("sqlite pymysql", "FLOAT", FLOATS),
    ("sqlite pymysql", "DOUBLE", f"{FLOATS}|1e-300|0.30000000000000004|1.7976931348623157e308"),
    (f"duckdb {POSTGRES} pymysql", "DECIMAL(38, 20)", DECIMALS),
    (POSTGRES, "NUMERIC", f"{DECIMALS}|NaN"),
    (f"sqlite duckdb {POSTGRES} pymysql", "BIGINT", INTEGERS),
    ("duckdb", "HUGEINT", f"{INTEGERS}|170141183460469231731687303715884105727|-{2**127 - 1}"),
    ("duckdb", "UHUGEINT", f"0|1|{2**128 - 1}|{2**128 - 2}|{2**127}"),
    ("pymysql", "BIGINT UNSIGNED", f"0|1|{2**64 - 1}|{2**64 - 2}|{2**63}"),
    (f"duckdb {POSTGRES}", "TIMESTAMP", STAMPS),
    ("pymysql", "DATETIME(6)", STAMPS),
    (f"duckdb {POSTGRES}", "TIMESTAMPTZ", ZONED),
    ("duckdb", "TIMESTAMP_NS", "|".join(f"2024-01-01 00:00:00.00000000{n}" for n in (3, 1, 4, 2, 5))),
    (f"duckdb {POSTGRES}", "TIME", TIMES),
    ("pymysql", "TIME(6)", f"{TIMES}|-01:00:00.5|838:00:00"),
    ("pymysql", "YEAR", "1999|2024|1901|2155|0000"),
    (POSTGRES, "JSONB", '1|"a"|[1]|{"a": 1}|null'),
    (POSTGRES, "INET", "10.0.0.1|9.0.0.1|::1|10.0.0.0/8|1.1.1.1"),
    (POSTGRES, "TIMETZ", "01:00:00+05|02:00:00+00|03:00:00-05|04:00:00+09"),
    (f"duckdb {POSTGRES}", "INTERVAL", "1 month|29 days|31 days|-1 day|25 hours|1 day|200 years"),
    (f"duckdb {POSTGRES} pymysql", "UUID", UUIDS),
    ("duckdb pymysql", "BLOB", "a|B|ab|''''|z"),
    (POSTGRES, "BYTEA", r"a|\x00|\xff|\x0001|B"),
    (f"{POSTGRES} pymysql", "CHAR(4)", WORDS),
    (POSTGRES, "MONEY", "1|-2|1000.5|20|3"),
    ("pymysql", "VARCHAR(9) CHARACTER SET latin1", WORDS),
    ("pymysql", "VARCHAR(9) CHARACTER SET utf8mb3 COLLATE utf8mb3_german2_ci", f"{WORDS}|ß|a\tb"),
    ("pymysql", "VARBINARY(9)", WORDS),
    ("pymysql", "SET('z', 'a', 'm')", "z|a|m|z,a||a,m"),
    ("duckdb pymysql", "ENUM('z', 'a', '1', 'm', 'b')", "a|z|m|b|1"),
    ("pymysql", "INET6", "::1|::2|::10|1::|ffff::"),
    ("sqlite", "TEXT COLLATE RTRIM", WORDS),
    ("sqlite", "NUMERIC", "1|1.5|abc|10|9|2024-01-01|0x10"),
    (f"duckdb {POSTGRES} pymysql", "DATE", "2024-01-01|9999-12-30|0001-01-02|1999-01-01|2000-02-29"),
]
UNSORTABLE = [
    (f"duckdb {POSTGRES}", "DATE", "infinity|-infinity|2024-01-01|2020-01-01|9999-12-31"),
    ("duckdb", "TIMETZ", "01:00:00+05|02:00:00+00|03:00:00-05|04:00:00+09"),
    (f"duckdb {POSTGRES}", "INTEGER[]", None),
    ("duckdb", "BIT", "1|01|10|0|111"),
]


def stock(engine, kind, listed):
    if listed is None:
        listed = "|".join(
            ("[{}]" if engine.name == "duckdb" else "{{{}}}").format(n) for n in (3, 10, 2, 1, 7)
        )
    values = [f"'{value}'" for value in listed.split("|")] + ["NULL"]
    engine.run(f"CREATE TABLE t (id INTEGER, v {kind})")
    engine.run("INSERT INTO t VALUES " + ", ".join(f"({n}, {value})" for n, value in enumerate(values * 2)))
    if kind == "TIMESTAMPTZ":
        engine.run("SET TimeZone = 'Europe/Berlin'")  # The hour from two to three comes twice that night.


@pytest.mark.parametrize(("name", "case"), each_driver(TYPES))
@pytest.mark.sampled
def test_each_type_is_sorted_as_the_engine_sorts_it(engine_named, name, case):
    engine = engine_named(name)
    stock(engine, *case)
    for way in ("ASC", "DESC"):
        check(engine, f"SELECT id FROM t ORDER BY v {way}, id LIMIT 30")


@pytest.mark.parametrize(("name", "case"), each_driver(UNSORTABLE))
def test_a_type_that_python_cannot_sort_is_never_certified(engine_named, name, case):
    engine = engine_named(name)
    stock(engine, *case)
    check(engine, "SELECT id FROM t ORDER BY v, id LIMIT 30", certified=False)


def test_sqlite_sorts_numbers_then_text_then_bytes(engine_named):
    engine = engine_named("sqlite")
    values = [b"a", "a", 2, "1", 1.5, None, b"\0", "", -9e999, 2**63 - 1, float(2**63)]
    engine.create("t", "id, v", list(enumerate(values)))
    check(engine, "SELECT id FROM t ORDER BY v, id")
    assert engine.run("SELECT id FROM t ORDER BY v") == [(n,) for n in (5, 8, 4, 2, 9, 10, 7, 3, 1, 6, 0)]


def test_a_key_that_the_driver_cannot_read_breaks_nothing(engine_named):
    for name, kind, value in [
        ("sqlite", "TEXT", "CAST(X'ff' AS TEXT)"),
        ("psycopg", "DATE", "'0044-03-15 BC'"),
        ("psycopg2", "DATE", "'0044-03-15 BC'"),
        ("psycopg2", "TIME", "'24:00:00'"),
        ("duckdb", "DATE", "'0044-03-15 (BC)'"),
        ("pymysql", "DATE", "'0000-00-00'"),
    ]:
        engine = engine_named(name)
        other = "'10:00:00'" if kind == "TIME" else "'2024-01-01'"
        engine.run(f"CREATE TABLE t (id INTEGER, v {kind})")
        engine.run(f"INSERT INTO t VALUES (1, {value}), (2, {other})")
        sql = "SELECT id FROM t ORDER BY v LIMIT 2"
        assert observed(coi.connect(engine.connection), sql)[1] == observed(engine.connection, sql)[1], name


def test_long_text_keeps_mariadbs_order_where_it_stops_at_max_sort_length(engine_named):
    engine = engine_named("pymysql")
    engine.create("t", "id INTEGER, v TEXT", [(n, "x" * 1100 + str(9 - n)) for n in range(9)])
    cursor = coi.connect(engine.connection).cursor()
    cursor.execute("SELECT id FROM t ORDER BY v, id LIMIT 3")
    assert cursor.fetchall() == ((0,), (1,), (2,))
    assert not cursor.report.rewritten
