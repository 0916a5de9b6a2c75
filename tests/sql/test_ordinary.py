"""Everyday statements are protected, and a condition or key that we move keeps its meaning."""

import pytest

import coi_middleware as coi
from coi_middleware.sql.dialects import DIALECTS
from coi_middleware.sql.intent import read_intent
from coi_middleware.sql.parse import Declined
from tests.dbapi.comparing import ALL, POSTGRES, assert_recovered, each_driver, observed

FILTERS = [
    ("psycopg2", "stamp < now() - INTERVAL %s", "1 day"),
    ("psycopg2", "stamp < now() - INTERVAL %s DAY", "1"),
    ("psycopg2", "born > date %s", "2024-01-03"),
    ("psycopg2", "stamp > timestamp with time zone %s", "2024-03-31 02:00+00"),
    ("psycopg2", "money::numeric(%s, %s) > 1", 8, 1),
    (POSTGRES, "stamp < statement_timestamp() - %s::interval", "1 day"),
    (POSTGRES, "few <> ALL(%s)", [1, 2]),
    (POSTGRES, "name NOT ILIKE %s ESCAPE %s", "%!%", "!"),
    (POSTGRES, "name NOT SIMILAR TO %s ESCAPE %s", "a!%", "!"),
    ("pymysql", "stamp < now() - INTERVAL %s DAY", 1),
    ("pymysql", "stamp < now() - INTERVAL %s * 2 DAY", 1),
    ("pymysql", "born > DATE %s", "2024-01-03"),
    ("sqlite", "date(born, %s) > '2024-01-05'", "+1 day"),
    (ALL, "name NOT LIKE %s ESCAPE %s", "%!%", "!"),
]
STATEMENTS = [
    ("pymysql", "SELECT SQL_NO_CACHE STRAIGHT_JOIN id FROM items ORDER BY qty, id LIMIT 4"),
    (POSTGRES, "SELECT id FROM items ORDER BY qty, id LIMIT CAST(%s AS INTEGER) OFFSET %s::int", (4, 1)),
    (POSTGRES, "SELECT few, every(flag) FROM items GROUP BY few ORDER BY few LIMIT 3"),
]


def assert_certified(engine, sql, *arguments, profile=None):
    """Returns the rows."""
    _, bare = observed(engine.connection, sql, *arguments)
    cursor, seen = observed(coi.connect(engine.connection, profile), sql, *arguments)
    assert seen == bare
    assert cursor.report.exact, cursor.report.reason
    return engine.run(sql, *arguments)


@pytest.mark.parametrize(("name", "case"), each_driver(FILTERS))
def test_a_placeholder_may_stand_where_the_grammar_wants_a_literal(stocked, name, case):
    engine, (condition, *values) = stocked(name), case
    sql = f"SELECT id FROM items WHERE {condition} ORDER BY qty, id LIMIT 4"
    assert_recovered(engine, sql.replace("%s", engine.mark), values)


@pytest.mark.parametrize(("name", "case"), each_driver(STATEMENTS))
def test_hints_casts_and_aggregates_are_read(stocked, name, case):
    assert_recovered(stocked(name), *case)


@pytest.mark.parametrize("mode", ["", " IN BOOLEAN MODE"])
def test_a_full_text_search_on_mariadb(engine_named, mode):
    engine = engine_named("pymysql")
    texts = ["green mug", "blue lamp", "green lamp", "blue mug"]
    engine.create("docs", "id INTEGER, body TEXT, FULLTEXT (body)", list(enumerate(texts, 1)))
    sql = f"SELECT id FROM docs WHERE MATCH(body) AGAINST(%s{mode}) ORDER BY id DESC LIMIT 3"
    assert assert_certified(engine, sql, ["green"]) == [(3,), (1,)]


@pytest.mark.parametrize("profile", [None, {"source": {"page_size": 5}}])
@pytest.mark.parametrize(
    "sql",
    [
        "SELECT id, qty * 2 AS twice FROM items HAVING twice > 10 ORDER BY twice, id LIMIT 9",
        "SELECT id, -qty AS qty FROM items WHERE few > 0 HAVING qty < 0 ORDER BY items.qty, id LIMIT 9",
    ],
)
def test_having_with_no_groups_filters_rows_on_mariadb(stocked, sql, profile):
    assert len(assert_certified(stocked("pymysql"), sql, profile=profile)) == 9


def test_having_with_an_aggregate_is_still_one_row():
    with pytest.raises(Declined, match="one row"):
        read_intent("SELECT a FROM t HAVING count(*) > 1 ORDER BY a", DIALECTS["mysql"])


@pytest.mark.parametrize("profile", [None, {"source": {"page_size": 20}}])
@pytest.mark.parametrize(
    ("search", "rows"),
    [
        ("docs WHERE docs = 'red' ORDER BY rowid", [1, 3]),
        ("docs d WHERE 'red' = d.docs ORDER BY rowid", [1, 3]),
        ("docs WHERE docs IN ('red', 'blue') AND rowid > 1 ORDER BY rowid", [2, 3]),
        ("docs WHERE docs MATCH 'red' ORDER BY rank, rowid DESC", [3, 1]),
        ("docs('red') ORDER BY rank, rowid", [1, 3]),
        ("docs('lamp') ORDER BY bm25(docs), rowid", [2, 3]),
    ],
)
def test_a_full_text_search_on_sqlite(engine_named, search, rows, profile):
    engine = engine_named("sqlite")
    engine.run("CREATE VIRTUAL TABLE docs USING fts5(body)")
    engine.run("INSERT INTO docs VALUES ('red mug'), ('blue lamp'), ('red lamp')")
    sql = f"SELECT rowid FROM {search} LIMIT 3"
    assert not read_intent(sql, DIALECTS["sqlite"]).filter_is_portable
    assert [row[0] for row in assert_certified(engine, sql, profile=profile)] == rows


def test_a_condition_on_a_hidden_column_is_not_moved():
    def portable(source):
        return read_intent(f"SELECT 1 FROM {source} ORDER BY id", DIALECTS["sqlite"]).filter_is_portable

    assert not portable("json_each WHERE json = '[1]'")
    assert not portable("pragma_table_info WHERE arg = 't'")
    assert portable("players WHERE rank = 1 AND json = '[]'")
