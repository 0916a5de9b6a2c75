"""Statements that trip a careless rewrite. Each has one right answer, the bare engine's."""

import pytest

import coi_middleware as coi
from tests.dbapi.comparing import (
    ALL,
    NOT_MYSQL,
    PERCENT,
    POSTGRES,
    TOP,
    assert_passed_on,
    assert_recovered,
    attempt,
    biased,
    each_driver,
    observed,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*hides:RuntimeWarning")

SPLICED_TEXT = [
    (ALL, "SELECT id+1, abs( qty ), 'a''b' FROM items ORDER BY qty, id LIMIT 4"),
    (ALL, "select count(*), few from items group by few order by count(*) desc, few limit 3;"),
    (ALL, "SELECT id /* FROM */ FROM items -- ORDER BY x\nORDER\nBY(qty)DESC,(id)LIMIT 4 -- done"),
    ("duckdb", "SELECT len(name), id, FROM items ORDER BY len(name) DESC NULLS LAST, id LIMIT 4"),
    ("sqlite", "SELECT CAST('3' AS NUMERIC)/2, mod(5.5,2), id FROM items ORDER BY mod(qty,2.5), id LIMIT 4"),
    (PERCENT, "SELECT mod(id,2), id FROM items WHERE id > %s ORDER BY mod(qty,7), id LIMIT 4", [3]),
    ("pymysql", "SELECT /*+ NO_ICP(items) */ id FROM items ORDER BY few <=> 2, id LIMIT 4"),
    ("pymysql", 'SELECT id, "it\'s" FROM `items` # note\nORDER BY `qty` DESC, id LIMIT 4'),
    (POSTGRES, "SELECT id FROM items ORDER BY point(qty, few) <-> point(3, 1), id LIMIT 4"),
    (POSTGRES, "SELECT id, $$a'b$$ FROM items WHERE to_jsonb(name) ? 'a' OR id > 5 ORDER BY qty, id LIMIT 4"),
    (ALL, "SELECT id FROM items WHERE few = 1 OR few = 2 ORDER BY qty, id LIMIT 20"),
    (f"duckdb {POSTGRES}", "SELECT id, few IS DISTINCT FROM 2 FROM items ORDER BY 2, id LIMIT 4"),
    (f"duckdb {POSTGRES}", "SELECT id FROM items ORDER BY extract(day FROM born), id LIMIT 4"),
    (NOT_MYSQL, 'SELECT id AS "order by", qty AS "a""b" FROM items ORDER BY "a""b", "order by" LIMIT 4'),
]
PARAMETERS = [
    (
        "sqlite duckdb",
        "SELECT id+?, '?' FROM items WHERE qty>? ORDER BY abs(qty-?), id LIMIT ?",
        (1, 0, 9, 4),
    ),
    ("sqlite", "SELECT id FROM items WHERE qty > ? ORDER BY qty, id LIMIT ?, ?", (0, 2, 5)),
    ("pymysql", "SELECT id FROM items WHERE qty > %s ORDER BY qty, id LIMIT %s, %s", (0, 2, 5)),
    ("duckdb", "SELECT id FROM items ORDER BY position(? in name), id OFFSET ? LIMIT ?", ("a", 2, 5)),
    (POSTGRES, "SELECT id FROM items ORDER BY position(%s in name), id OFFSET %s LIMIT %s", ("a", 2, 5)),
    ("sqlite", "SELECT id+?3 FROM items WHERE qty > ?2 ORDER BY abs(qty-?3), id LIMIT ?1", (4, 0, 9)),
    ("sqlite", "SELECT id FROM items WHERE qty > ? ORDER BY abs(qty-?2), id+? LIMIT 4", (0, 9, 1)),
    ("duckdb", "SELECT id+$3 FROM items WHERE qty > $2 ORDER BY abs(qty-$3), id LIMIT $1", (4, 0, 9)),
    ("duckdb", "SELECT * FROM (SELECT id, few, qty+? FROM items) ORDER BY abs(id-?), id LIMIT 4", (1, 9)),
    ("sqlite", "SELECT id+:1 FROM items ORDER BY abs(qty-:2), id LIMIT :3", {"1": 1, "2": 9, "3": 4}),
    ("sqlite", "SELECT id+$1 FROM items ORDER BY abs(qty-@b), id LIMIT :n", {"1": 1, "b": 9, "n": 4, "x": 0}),
    (
        "sqlite",
        "SELECT id FROM items WHERE qty>:order ORDER BY qty, id LIMIT :limit",
        {"order": 1, "limit": 4},
    ),
    ("duckdb", "SELECT id+$a FROM items ORDER BY abs(qty-$a), id LIMIT $n", {"a": 9, "n": 4}),
    ("duckdb", "SELECT id FROM items ORDER BY qty, id LIMIT $n", {"n": 4}),
    ("sqlite duckdb", "SELECT id FROM items WHERE qty>?AND few<3 ORDER BY qty, id LIMIT?", (0, 4)),
    (PERCENT, "SELECT id %% %(a)s FROM items ORDER BY abs(qty-%(a)s), id LIMIT %(n)s", {"a": 9, "n": 4}),
    (PERCENT, "SELECT id, '5%%' FROM items WHERE name NOT LIKE 'a%%' ORDER BY name, id LIMIT 9", ()),
    (PERCENT, "SELECT id, '5%%', '%s' FROM items WHERE name NOT LIKE 'a%' ORDER BY name, id LIMIT 9"),
    (PERCENT, "SELECT id, '5%%' FROM items ORDER BY qty, id LIMIT %s", (4,)),
    (PERCENT, "SELECT id, '5%%' FROM items ORDER BY qty, id LIMIT 4", None),
    ("psycopg2 pymysql", "SELECT id FROM items WHERE few IN %s ORDER BY qty, id LIMIT 4", ((1, 2),)),
    (POSTGRES, "SELECT id FROM items WHERE few = ANY(%s) ORDER BY qty, id LIMIT %s::INTEGER", ([1, 2], 4)),
    ("psycopg", "SELECT id FROM items WHERE qty > %b AND few < %t ORDER BY qty, id LIMIT 4", (0, 3)),
    ("psycopg2", "SELECT id FROM items ORDER BY stamp + interval '%s days', id LIMIT 4", (2,)),
    ("pymysql", "SELECT id FROM items ORDER BY born + INTERVAL %s DAY, id LIMIT 4", (2,)),
    ("duckdb", "SELECT id FROM items WHERE few IN ? ORDER BY qty, id LIMIT 4", ([1, 2],)),
]
SORT_KEYS = [
    (ALL, "SELECT -id AS qty FROM items ORDER BY qty LIMIT 4"),
    (ALL, "SELECT -id AS qty FROM items ORDER BY items.qty, 1 LIMIT 4"),
    (ALL, "SELECT id AS qty, qty AS id FROM items ORDER BY id DESC, qty LIMIT 4"),
    (ALL, "SELECT -qty AS qty, id FROM items WHERE qty > 3 ORDER BY qty, id LIMIT 4"),
    (ALL, "SELECT -qty AS qty, id FROM items ORDER BY qty + 0, id LIMIT 4"),
    (ALL, "SELECT id, qty FROM items ORDER BY (2) DESC, 1 LIMIT 4"),
    (ALL, "SELECT * FROM items ORDER BY 3 DESC, 1 LIMIT 4"),
    ("duckdb", "SELECT id, qty FROM items ORDER BY #2 DESC, #1 LIMIT 4"),
    ("duckdb", "SELECT qty, id FROM items ORDER BY ALL DESC LIMIT 4"),
    ("duckdb", "SELECT * EXCLUDE (id), n: id FROM items ORDER BY ALL LIMIT 4"),
    ("duckdb", "SELECT id, qty * 2 AS twice FROM items ORDER BY twice + few, id LIMIT 4"),
    (
        POSTGRES,
        "SELECT id FROM items ORDER BY few * interval '1 month' + qty * interval '1 day', id LIMIT 15",
    ),
    (POSTGRES, "SELECT id FROM items ORDER BY to_jsonb(qty) DESC, inet '10.0.0.0' + id LIMIT 15"),
    (POSTGRES, "SELECT qty::text, id FROM items ORDER BY qty, id LIMIT 4"),
    *[(ALL, f"SELECT id FROM items ORDER BY few {way}, id LIMIT 15") for way in ("ASC", "DESC")],
    (NOT_MYSQL, "SELECT id FROM items ORDER BY few NULLS FIRST, qty DESC NULLS LAST, id LIMIT 15"),
    *[
        (ALL, f"SELECT id, {key} FROM items ORDER BY {key} {way}, id LIMIT 15")
        for key in ("score", "single", "money", "name", "label", "mood", "stamp", "born", "flag")
        for way in ("ASC", "DESC")
    ],
    ("sqlite duckdb", "SELECT id, name AS n FROM items ORDER BY n COLLATE NOCASE DESC, id LIMIT 15"),
    ("duckdb", "SELECT id FROM items ORDER BY name COLLATE de, id LIMIT 25"),
    (POSTGRES, 'SELECT id FROM items ORDER BY label COLLATE "C" DESC, id LIMIT 15'),
    ("pymysql", "SELECT id FROM items ORDER BY BINARY label DESC, id LIMIT 15"),
    (ALL, "SELECT id FROM items ORDER BY qty IS NULL, qty > 9, few, id LIMIT 15"),
    (ALL, "SELECT id FROM items WHERE qty <> 0 ORDER BY 100.0 / qty, id LIMIT 15"),
    (ALL, "SELECT id FROM items ORDER BY (SELECT max(floors) FROM shelves WHERE shelf = few), id LIMIT 9"),
]
SHAPES = [
    (ALL, "SELECT id, floors FROM items JOIN shelves ON shelf = few ORDER BY qty, floors, id LIMIT 15"),
    (ALL, "SELECT * FROM items LEFT JOIN shelves ON shelf = few ORDER BY floors DESC, id LIMIT 15"),
    (ALL, "SELECT a.id, b.id FROM items a, items b WHERE a.id = b.qty ORDER BY a.few, a.id, b.id LIMIT 9"),
    (ALL, "SELECT a.* FROM items a JOIN items b USING (id) ORDER BY qty, id LIMIT 4"),
    (ALL, "WITH t AS (SELECT * FROM items WHERE qty > 0) SELECT id FROM t ORDER BY qty, id LIMIT 15"),
    (
        ALL,
        "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 40) "
        "SELECT id FROM items JOIN n ON i = id ORDER BY qty, id LIMIT 4",
    ),
    (ALL, "SELECT qty, count(*) AS n FROM items GROUP BY qty ORDER BY n DESC, qty LIMIT 15"),
    (ALL, "SELECT qty FROM items GROUP BY qty HAVING count(*) < 3 ORDER BY sum(id), qty LIMIT 15"),
    ("sqlite", "SELECT qty FROM items GROUP BY qty ORDER BY total(id), qty LIMIT 15"),
    (ALL, "SELECT DISTINCT few, flag FROM items ORDER BY few DESC, flag LIMIT 13"),
    (ALL, "SELECT DISTINCT qty + 1 FROM items WHERE id > 2 ORDER BY qty + 1 LIMIT 15"),
    (
        ALL,
        "SELECT * FROM (SELECT id, few FROM items UNION SELECT qty, few FROM items) t ORDER BY 1, 2 LIMIT 9",
    ),
    (
        ALL,
        "SELECT id, row_number() OVER (ORDER BY id DESC), count(*) OVER () FROM items ORDER BY id LIMIT 15",
    ),
    ("duckdb", "SELECT id FROM items QUALIFY rank() OVER (PARTITION BY few ORDER BY id) < 9 ORDER BY id"),
    (ALL, "SELECT id FROM items WHERE few IN (SELECT shelf FROM shelves) ORDER BY qty, id"),
    (ALL, "SELECT id FROM items WHERE id < 0 ORDER BY qty LIMIT 4"),
    (ALL, "SELECT id FROM items ORDER BY id LIMIT 4 OFFSET 70"),
]
PASSED_ON = [
    (ALL, "SELECT id FROM items UNION SELECT qty FROM items ORDER BY 1 LIMIT 4", "set operation"),
    (f"duckdb {POSTGRES}", "SELECT DISTINCT ON (few) id FROM items ORDER BY few, id", "DISTINCT ON"),
    ("sqlite", "SELECT DISTINCT few FROM items ORDER BY id LIMIT 3", "not selected"),
    (NOT_MYSQL, "SELECT id FROM items ORDER BY id, random() LIMIT 4", "rand"),
    ("pymysql", "SELECT id FROM items ORDER BY id, rand() LIMIT 4", "rand"),
    (PERCENT, "SELECT id FROM items ORDER BY id LIMIT 4 FOR UPDATE", "locks"),
    ("pymysql", "SELECT id FROM items ORDER BY id LIMIT 4 LOCK IN SHARE MODE", "locks"),
    (PERCENT, "SELECT few FROM items ORDER BY few FETCH FIRST 2 ROWS WITH TIES", "WITH TIES"),
    ("duckdb", "SELECT id FROM items ORDER BY id LIMIT 10%", "percentage"),
    ("pymysql", "SELECT id FROM items /*!50000 WHERE id > 9 */ ORDER BY id LIMIT 4", "MySQL executes"),
    ("pymysql", "SELECT SQL_CALC_FOUND_ROWS id FROM items ORDER BY id LIMIT 4", "not understood"),
    (ALL, "SELECT id FROM items ORDER BY row_number() OVER (ORDER BY id DESC) LIMIT 4", "its own row"),
    (ALL, "SELECT count(*) FROM items ORDER BY 1", "one row"),
    ("sqlite", "SELECT total(qty) FROM items ORDER BY id", "one row"),
    (f"duckdb {POSTGRES}", "SELECT few, sum(id) FROM items GROUP BY ROLLUP (few) ORDER BY 2", "ROLLUP"),
    ("pymysql", "SELECT few, sum(id) FROM items GROUP BY few WITH ROLLUP", "no ORDER BY"),
    (f"duckdb {POSTGRES}", "SELECT id FROM items ORDER BY ARRAY[few, id] LIMIT 4", "cannot reproduce"),
    (POSTGRES, "SELECT id FROM items ORDER BY id USING > LIMIT 4", "could not be parsed"),
    (ALL, "SELECT id AS coi__0 FROM items ORDER BY id LIMIT 4", "hidden columns"),
    ("psycopg2 pymysql", "SELECT id FROM items ORDER BY %s DESC LIMIT 4", "constant", (1,)),
    ("psycopg2 pymysql", "SELECT id AS n%s FROM items ORDER BY id LIMIT 4", "joined to a word", (1,)),
    ("sqlite", "SELECT id FROM items ORDER BY id LIMIT ?", "whole number", ("4",)),
    ("duckdb psycopg2", "SELECT 1; SELECT id FROM items ORDER BY id LIMIT 4", "more than one"),
]
PAGING = """LIMIT 0, LIMIT -1, LIMIT -1 OFFSET 57, LIMIT 3 OFFSET -1, LIMIT NULL, LIMIT ALL, LIMIT (3),
    LIMIT 1 + 2, LIMIT 3 OFFSET NULL, LIMIT 3 OFFSET ALL, LIMIT 2,3, OFFSET 57, OFFSET 57 ROWS,
    OFFSET 2 LIMIT 3, LIMIT 3 OFFSET 2 ROWS,
    FETCH FIRST ROW ONLY, FETCH NEXT 3 ROWS ONLY, OFFSET 2 FETCH FIRST 3 ROWS ONLY,
    OFFSET 2 ROWS FETCH FIRST 3 ROWS ONLY, FETCH FIRST 3 ROWS ONLY OFFSET 2, FETCH FIRST ALL ROWS ONLY,
    LIMIT 3::INTEGER, LIMIT 2.5, LIMIT '3', LIMIT 2147483647, LIMIT 4000000000000000000,
    LIMIT 9223372036854775807, LIMIT 18446744073709551615, LIMIT 18446744073709551616,
    LIMIT 3 OFFSET 9223372036854775807, LIMIT 3 LIMIT 4, LIMIT"""


@pytest.mark.parametrize(("name", "case"), each_driver(SPLICED_TEXT + PARAMETERS + SORT_KEYS + SHAPES))
@pytest.mark.sampled
def test_the_true_answer_is_certified_on_honest_and_biased_engines(stocked, name, case):
    assert_recovered(stocked(name), *case)


@pytest.mark.parametrize(("name", "case"), each_driver(PASSED_ON))
def test_what_cannot_be_reproduced_is_passed_on_with_a_reason(stocked, name, case):
    sql, why, *arguments = case
    assert_passed_on(stocked(name), why, sql, *arguments)


def test_the_bias_of_these_tests_hides_the_true_rows(shop):
    rows = [row for row in shop.run("SELECT qty, id FROM items") if row[0] is not None]
    best = [number for _, number in sorted(rows, key=lambda row: (-row[0], row[1]))[:5]]
    served, recovered = biased(shop.connection).cursor(), coi.connect(biased(shop.connection)).cursor()
    served.execute(TOP)
    recovered.execute(TOP)
    assert len({row[0] for row in served.fetchall()} & set(best)) <= 3
    assert [row[0] for row in recovered.fetchall()] == best


def test_each_form_of_paging_is_accepted_or_refused_as_it_is_bare(shop):
    wrapped, different = coi.connect(shop.connection), []
    for paging in " ".join(PAGING.split()).split(", "):
        sql, outcomes = f"SELECT id FROM items ORDER BY id DESC {paging}", []
        for connection in (shop.connection, wrapped):
            outcomes.append(attempt(lambda connection=connection, sql=sql: observed(connection, sql)[1]))
            if shop.dialect == "postgres":
                connection.rollback()
        different += [paging] * (outcomes[0] != outcomes[1])
    assert different == []
