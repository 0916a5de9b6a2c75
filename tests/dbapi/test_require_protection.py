"""With `require_protection`, a ranked statement is protected or it raises. Nothing else changes."""

import sqlite3

import pytest
import sqlalchemy as sa

import coi_middleware as coi
from coi_middleware.sql.parse import MAX_CHARACTERS
from tests.dbapi.comparing import TOP

REQUIRED = {"source": {"require_protection": True}}


@pytest.fixture
def traced():
    """A wrapped connection, and the statements that reach SQLite."""
    raw, sent = sqlite3.connect(":memory:"), []
    raw.execute("CREATE TABLE t AS SELECT column1 AS a FROM (VALUES (1), (2), (3))")
    raw.set_trace_callback(sent.append)
    return coi.connect(raw, REQUIRED), sent


@pytest.mark.parametrize(
    ("sql", "why"),
    [
        ("SELECT a FROM t ORDER BY random()", "random"),
        ("SELECT a FROM t UNION SELECT 4 ORDER BY 1", "set operation"),
        ("(SELECT a FROM t ORDER BY a LIMIT 1)", "brackets"),
        ("SELECT a FROM t ORDER BY a LIMIT 1 + 1", "plain count"),
        ("SELECT a FROM t ORDER /* why not */ BY random()", "random"),
        ("SELECT mine(a) FROM t ORDER BY a", "pure_functions"),
        ("SELECT replace(a, 1, 2) FROM t ORDER BY a b c", "parsed"),
        ("SELECT 1; SELECT a FROM t ORDER BY a", "more than one"),
        pytest.param(f"SELECT a FROM t {' ' * 3 * MAX_CHARACTERS} ORDER BY a", "limit", id="huge"),
    ],
)
def test_it_raises_before_the_statement_is_sent(traced, sql, why):
    wrapped, sent = traced
    cursor = wrapped.cursor()
    with pytest.raises(coi.UncertifiedError, match=f"require_protection.*{why}"):
        cursor.execute(sql)
    assert sent == cursor.report.statements == []
    assert why in cursor.report.reason


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT a FROM t ORDER BY a DESC LIMIT 2",
        "SELECT a FROM t",
        "SELECT 'ORDER BY' FROM t -- ORDER BY a",
        "SELECT rank() OVER (ORDER BY a) FROM t",
        "SELECT * FROM (SELECT a FROM t ORDER BY a)",
        "SELECT a FROM t ORDER BY a LIMIT 0",
        "SELECT count(*) FROM t ORDER BY 1",
        "INSERT INTO t SELECT a FROM t ORDER BY a",
        "WITH u AS (SELECT 1) INSERT INTO t SELECT a FROM t ORDER BY a",
        "CREATE VIEW v AS SELECT a FROM t ORDER BY a",
        "SELECT name FROM sqlite_master UNION SELECT 'x' ORDER BY 1",
    ],
)
def test_other_statements_run(traced, sql):
    wrapped, sent = traced
    wrapped.execute(sql)
    assert sent


def test_it_raises_when_the_first_page_shows_a_key_that_cannot_be_compared(stocked):
    cursor = coi.connect(stocked("psycopg").connection, REQUIRED).cursor()
    with pytest.raises(coi.UncertifiedError, match="require_protection"):
        cursor.execute("SELECT id FROM items ORDER BY ARRAY[few, id] LIMIT 4")
    assert not cursor.report.rewritten


def test_routes_that_lead_past_the_search_raise_too(stocked):
    postgres, duckdb = (coi.connect(stocked(name).connection, REQUIRED) for name in ("psycopg", "duckdb"))
    with postgres.cursor("named") as cursor, pytest.raises(coi.UncertifiedError, match="streams"):
        cursor.execute(TOP)
    with pytest.raises(coi.UncertifiedError, match="stream"):
        list(postgres.cursor().stream(TOP))
    with pytest.raises(coi.UncertifiedError, match="relation"):
        duckdb.sql(TOP)
    assert duckdb.sql("SELECT 1").fetchall() == [(1,)]


def test_a_connection_class_with_its_own_execute():
    class Own(sqlite3.Connection):
        def execute(self, *args):
            return super().execute(*args)

    with pytest.raises(coi.UncertifiedError, match="its own execute"):
        coi.connect(sqlite3.connect(":memory:", factory=Own), REQUIRED).execute("SELECT 1 AS a ORDER BY a")


def test_on_an_engine():
    with coi.wrap_engine(sa.create_engine("sqlite://"), REQUIRED).connect() as connection:
        with pytest.raises(coi.UncertifiedError, match="random"):
            connection.execute(sa.text("SELECT * FROM (VALUES (1)) ORDER BY random()"))
        assert "random" in connection.info["coi_report"].reason
