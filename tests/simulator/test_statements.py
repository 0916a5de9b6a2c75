"""Statements of every shape get the ranking of the plain statement that means the same."""

from types import SimpleNamespace

import pytest

from coi_middleware.errors import ProfileError
from coi_middleware.simulator import BiasedSource, responder
from tests.simulator.model import COLUMNS, ask, records, scores, shop, simulated

BIAS = [("brand = 'a'", 0.4), ("id = 7", 0.1)]
ALL = ("sqlite", "duckdb", "postgres", "mysql")
BY_ID = "SELECT id FROM t ORDER BY id DESC"
# Every score differs under this order, so the hash, which depends on the relations, plays no part.
SAME_AS_BY_ID = {
    "select id from T order by ID desc;": ("sqlite", "duckdb", "postgres"),
    "/* from */ SELECT id -- order by\nFROM t /* limit 1 */ ORDER BY id DESC -- end": ALL,
    "SELECT p.id FROM t p ORDER BY p.id DESC": ALL,
    "SELECT id, 'from x order by )' AS s FROM t AS p ORDER BY 1 DESC": ALL,
    "SELECT id, -id x FROM t ORDER BY x": ALL,
    "SELECT id AS n, -id AS id FROM t ORDER BY id": ALL,
    "SELECT id AS n, -id AS id FROM t ORDER BY id + 0 DESC": ("sqlite", "duckdb", "postgres"),
    "SELECT id, id + 1 AS n FROM t ORDER BY -n": ("sqlite", "duckdb", "mysql"),
    "SELECT id, id + 1 n FROM t ORDER BY CASE WHEN n > 0 THEN -n END": ("sqlite", "duckdb", "mysql"),
    "SELECT id, price AS brand FROM t ORDER BY id DESC": ALL,
    "SELECT *, 5 AS five FROM t ORDER BY five, 1 DESC": ALL,
    "SELECT id, 5 AS five FROM t ORDER BY five, id DESC": ALL,
    "SELECT id, id FROM t ORDER BY 2 DESC": ALL,
    "SELECT id, ROW_NUMBER() OVER (ORDER BY id) AS n FROM t ORDER BY n DESC": ALL,
    "SELECT id, SUM(id) OVER w AS n FROM t WINDOW w AS (ORDER BY id) ORDER BY id DESC": ALL,
    "SELECT id, (SELECT MAX(id) FROM t) AS m FROM t ORDER BY id DESC": ALL,
    "SELECT id FROM t ORDER BY (SELECT COUNT(*) FROM t u WHERE u.id > t.id)": ALL,
    "SELECT id FROM t WHERE id IS DISTINCT FROM -1 ORDER BY id DESC NULLS FIRST": ALL[:3],
    "SELECT t.id FROM t JOIN u ON u.id = t.id ORDER BY u.back": ALL,
    "SELECT p.id FROM u LEFT JOIN t p USING (id) ORDER BY id DESC": ALL,
    "SELECT a.id FROM t a, t b WHERE a.id = 39 - b.id ORDER BY b.id": ALL,
    "SELECT t.*, u.* FROM (t JOIN u ON u.id = t.id) ORDER BY back": ALL,
    "SELECT id FROM (SELECT * FROM t) s ORDER BY id DESC": ALL,
    "WITH a AS (SELECT id, brand FROM t), b AS (SELECT * FROM a) SELECT id FROM b ORDER BY id DESC": ALL,
    "WITH a AS (SELECT * FROM t) SELECT DISTINCT id FROM a ORDER BY id DESC": ALL,
    "SELECT id FROM t GROUP BY id HAVING COUNT(*) = 1 ORDER BY MAX(id) DESC": ALL,
    "SELECT * FROM t WHERE id < 9 UNION SELECT * FROM t WHERE id > 5 ORDER BY id DESC": ALL,
    "(SELECT id FROM t ORDER BY id DESC)": ALL[1:],
    "(SELECT * FROM t) ORDER BY id DESC": ALL[1:],
    "SELECT id FROM t ORDER BY " + "(" * 40 + "-id" + ")" * 40: ALL,
    "SELECT id FROM t ORDER BY id DESC FETCH FIRST 20 ROWS WITH TIES": ("postgres", "mysql"),
    "SELECT id FROM t ORDER BY id DESC LIMIT -1": ("sqlite",),
    "SELECT id, MAX(id, 3) FROM t ORDER BY 1 DESC": ("sqlite",),
    "SELECT id FROM t ORDER BY id DESC LIMIT ALL": ("duckdb", "postgres"),
    "SELECT id, $x$ ' from $x$, E'\\' (' FROM t ORDER BY id DESC": ("duckdb", "postgres"),
    "SELECT id FROM t ORDER BY id USING >": ("postgres",),
    "TABLE t ORDER BY id DESC": ("postgres",),
    "SELECT DISTINCT ON (id) id FROM t ORDER BY id DESC": ("duckdb", "postgres"),
    "FROM t ORDER BY ALL DESC": ("duckdb",),
    "FROM main.t SELECT id, ORDER BY #1 DESC LIMIT 50%": ("duckdb",),
    "SELECT id, n: -id FROM p: t QUALIFY row_number() OVER () > 0 ORDER BY n": ("duckdb",),
    "SELECT id, * EXCLUDE (id) REPLACE (-id AS price) FROM t ORDER BY price": ("duckdb",),
    "SELECT SQL_NO_CACHE `id`, _utf8mb4 X'5c', 'it\\'s' # (\nFROM `t` ORDER BY `id` DESC": ("mysql",),
}


@pytest.fixture
def filled(engine):
    engine.create("t", COLUMNS, shop())
    engine.create("u", "id INTEGER, back INTEGER", [(i, -i) for i in range(40)])
    return engine


def described(connection, sql):
    cursor = connection.cursor()
    cursor.execute(sql)
    columns = [tuple(column[:2]) for column in cursor.description]
    cursor.fetchall()
    return columns


def test_every_shape_is_ranked_and_keeps_its_names_and_types(filled):
    source = simulated(filled, [("brand = 'a'", 0.41), ("id = 7", 0.93)], page_size=15)
    wanted = [row[0] for row in ask(source, BY_ID)]
    assert wanted != list(range(39, 24, -1))
    for sql, dialects in SAME_AS_BY_ID.items():
        if filled.dialect in dialects:
            assert [row[0] for row in ask(source, sql)] == wanted, sql
            assert described(source, sql) == described(filled.connection, sql), sql


@pytest.mark.parametrize(
    "sql",
    [
        "SELECT DISTINCT price, rating FROM t ORDER BY rating DESC",
        "SELECT price, rating FROM t GROUP BY price, rating ORDER BY 2 DESC",
    ],
)
def test_a_distinct_row_or_a_group_takes_its_greatest_boost(filled, sql):
    boosts = {}
    for row in records(shop()):
        own = 0.4 * (row.brand == "a") + 0.1 * (row.id == 7)
        boosts[row.price, row.rating] = max(own, boosts.get((row.price, row.rating), 0))
    rows = [SimpleNamespace(values=values) for values in boosts]
    keys = [(lambda row: row.values[1], True)]
    score = dict(zip(boosts, scores(rows, keys, lambda row: boosts[row.values], filled.dialect), strict=True))
    page = ask(simulated(filled, BIAS, page_size=12), sql)
    assert len(set(page)) == 12
    assert [score[row] for row in page] == sorted(score.values())[:12]


def test_paging_in_every_form_stops_at_the_page(filled):
    source = simulated(filled, BIAS, page_size=10)
    page = ask(source, BY_ID)
    forms = {
        "LIMIT 7, 5": ("sqlite", "mysql"),
        "LIMIT 2 + 3 OFFSET 3 + 4": ALL[:3],
        "OFFSET 7": ("duckdb", "postgres"),
        "OFFSET 7 ROWS FETCH NEXT 5 ROWS ONLY": ALL[1:],
    }
    for paging, dialects in forms.items():
        if filled.dialect in dialects:
            assert ask(source, f"{BY_ID} {paging}") == page[7:], paging
    assert ask(source, f"{BY_ID} LIMIT 5 OFFSET 10") == []


def test_identical_rows_are_all_returned(engine):
    engine.create("t", COLUMNS, [(1, "a", 1, 1.0)] * 3 + [(2, "b", 1, 1.0)] * 2)
    assert ask(simulated(engine, BIAS), "SELECT id FROM t") == [(1,)] * 3 + [(2,)] * 2


@pytest.mark.parametrize("large", [1, 1000])
def test_a_collation_decides_the_blocks(engine, monkeypatch, large):
    monkeypatch.setattr(responder, "LARGE_TABLE", large)
    if engine.dialect == "postgres":
        engine.run(
            "CREATE COLLATION nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false)"
        )
    collation = "utf8mb4_general_ci" if engine.dialect == "mysql" else "nocase"
    rows = [(1, "B"), (2, "a"), (3, "b"), (4, "A")]
    engine.create("t", f"id INTEGER, name VARCHAR(9) COLLATE {collation}", rows)
    source = simulated(engine, [(None, "id / 100")], page_size=4)
    for sql in ("SELECT id FROM t ORDER BY name", "SELECT id, name n FROM t ORDER BY 2"):
        assert [row[0] for row in ask(source, sql)] == [4, 2, 3, 1]


def test_a_shift_reaches_the_order_of_groups(filled):
    source = simulated(filled, table={"shift": [{"when": "id < 2", "column": "id", "by": 99}]}, page_size=3)
    for order in ("id", "MAX(id)", "1"):
        assert ask(source, f"SELECT id FROM t GROUP BY id ORDER BY {order} DESC") == [(1,), (0,), (39,)]


def test_an_aggregate_tells_the_truth(filled):
    source = simulated(filled, BIAS, page_size=3, leaky_filters=True)
    assert ask(source, "SELECT COUNT(*), MAX(id) + 1 FROM t WHERE id < 5") == [(5, 5)]


@pytest.mark.parametrize(
    "sql", ["SELECT id FROM (SELECT id FROM t) s ORDER BY id", "SELECT id FROM t UNION SELECT 0 ORDER BY 1"]
)
def test_a_rule_that_cannot_be_applied_warns_and_the_rest_still_are(filled, sql):
    with pytest.warns(RuntimeWarning, match="cannot see brand"):
        page = ask(simulated(filled, [("brand = 'a'", 0.4), ("id = 7", 1)], page_size=3), sql)
    assert page == [(7,), (0,), (1,)]


def test_another_table_is_capped_and_not_biased(filled):
    assert ask(simulated(filled, [("id = 7", 1)], page_size=2), "SELECT id FROM u ORDER BY id") == [
        (0,),
        (1,),
    ]


def test_a_lock_warns(engine_named):
    engine = engine_named("psycopg")
    engine.create("t", COLUMNS, shop())
    with pytest.warns(RuntimeWarning, match="locks rows"):
        assert ask(simulated(engine, BIAS, page_size=2), f"{BY_ID} FOR UPDATE") == [(39,), (38,)]


def test_a_missing_column_in_a_rule_is_named(filled):
    with pytest.raises(ProfileError, match=r"'brnd'.*did you mean 'brand'"):
        ask(simulated(filled, [("brnd = 'a'", 0.1)]), BY_ID)


def test_a_key_stands_for_the_row(engine_named):
    engine = engine_named("duckdb")
    engine.create("t", COLUMNS, shop())
    source = simulated(engine, table={"key": "id"})
    before = ask(source, "SELECT id FROM t")
    engine.run("UPDATE t SET price = 0")
    assert ask(source, "SELECT id FROM t") == before != sorted(before)


MALFORMED = [
    "SELECT id FROM t ORDER BY",
    "SELECT id FROM t ORDER BY id,, price",
    "SELECT id FROM t ORDER BY id price",
    "SELECT id FROM t ORDER BY 9",
    "SELECT id FROM t ORDER BY 0",
    "SELECT id FROM t ORDER BY DESC",
    "SELECT id FROM t ORDER BY nope",
    "SELECT id FROM t WHERE",
    "SELECT id FROM t WHERE (id > 1",
    "SELECT id FROM t WHERE brand = 'a",
    "SELECT id FROM t LIMIT 1 WHERE id > 1",
    "SELECT id FROM t LIMIT 1 2",
    "SELECT id FROM ()",
    "SELECT id FROM nope",
    "SELECT nope FROM t",
]


def test_a_malformed_statement_raises_the_engine_s_own_error(filled):
    for sql in MALFORMED:
        errors = []
        for connection in (filled.connection, simulated(filled, BIAS), BiasedSource(filled.connection)):
            with pytest.raises(filled.module.Error) as caught:
                ask(connection, sql)
            errors.append(type(caught.value) if filled.dialect == "postgres" else repr(caught.value))
            if filled.dialect == "postgres":
                filled.connection.rollback()
        assert errors[0] == errors[1] == errors[2], sql
