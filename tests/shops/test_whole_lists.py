"""Statements that only whole lists answer, and those that merely look as if fewer rows would do."""

import pytest

import coi_middleware as coi
from tests.shops.market import UNION, Market


@pytest.mark.sampled
@pytest.mark.parametrize(
    "sql",
    [
        "SELECT count(*), round(avg(price), 6) FROM a",
        "SELECT count(*) FROM a JOIN b USING (size) WHERE size < 40 AND a.price < b.price",
        "SELECT count(*) FROM a LEFT JOIN b ON a.id = b.id AND b.price < 99 AND a.size > 40 "
        "WHERE b.id IS NULL",
        "SELECT count(*) FROM a FULL JOIN b ON a.id = b.id AND a.size > 40 WHERE coalesce(a.price, 0) < 99",
        "SELECT count(*) FROM a ANTI JOIN b ON a.size = b.size AND a.price < 99",
        "SELECT sum(b.id) FROM a ASOF JOIN b ON a.price >= b.price WHERE b.size > 40",
        "SELECT count(*) FROM a NATURAL JOIN a AS other",
        "SELECT id FROM a WHERE price = (SELECT min(price) FROM a AS o "
        "WHERE o.colour = a.colour) ORDER BY id",
        "SELECT size FROM a UNION SELECT size FROM b ORDER BY size LIMIT 12",
        "SELECT size FROM a EXCEPT SELECT size FROM b WHERE price < 50 ORDER BY size LIMIT 3",
        "SELECT len(list(price)) FROM a LIMIT 1",
        f"SELECT len(list(price)) FROM {UNION} LIMIT 1",
        "SELECT round(geomean(price), 6) FROM a LIMIT 1",
        "SELECT round(sem(size), 6) FROM a WHERE colour.upper() = 'RED' AND gamma(size) > 1 LIMIT 1",
        "SELECT min(price, 30) FROM a",
        "SELECT min(price) FILTER (WHERE size = 41) FROM a",
        "SELECT colour, min(price) FROM a WHERE colour = 'red' GROUP BY colour HAVING count(*) > 22",
        f"SELECT price, lead(price, 50) OVER (ORDER BY price) FROM {UNION} ORDER BY price LIMIT 1",
        f"SELECT price FROM (FROM {UNION} ORDER BY price DESC) LIMIT 3",
        f"SELECT -price AS price FROM {UNION} ORDER BY price + 0 LIMIT 3",
        "SELECT unnest(range(size - 47)) AS n, price FROM a ORDER BY price, n LIMIT 9",
        "SELECT id FROM a ORDER BY colour COLLATE nocase, [price, size] LIMIT 10%",
        "SELECT max(x) FROM a AS t(n, x)",
        "SELECT max(a).id, sum(COLUMNS('si.*')) FROM a",
        "WITH a AS (SELECT * FROM a WHERE size > 40), b AS (FROM a) SELECT count(*) FROM b",
        "WITH RECURSIVE n(i) AS (SELECT 30 UNION ALL SELECT i + 1 FROM n WHERE i < 33) "
        "SELECT i, count(*) FROM n JOIN a ON size = i GROUP BY i ORDER BY i",
        "SELECT min(price * rate) FROM a JOIN (VALUES ('red', 2), ('blue', 3)) AS r(colour, rate) "
        "USING (colour)",
    ],
)
def test_it_is_duckdbs_answer(sql):
    Market(count=90).certifies(sql)


def test_each_tables_own_filters_reach_its_shop():
    market = Market()
    market.certifies(
        "SELECT count(*) FROM a JOIN b ON a.size = b.size AND b.colour = 'red' WHERE a.price < 30"
    )
    assert "price_max" in market.shops["a"].asked[0] and market.shops["b"].asked[0]["colour_equals"] == "red"


def test_a_list_that_is_not_whole_is_not_certified():
    rows, report = Market(max_queries=3).answer("SELECT count(*) FROM a")
    assert rows < [(200,)] and report.verdicts == ["unknown"] and "max_queries" in report.reason


def test_a_search_phrase_must_reach_the_request():
    market = Market(count=15, columns={"a": {"colour": {"equals": None, "phrase": "colour_equals"}}})
    market.certifies("SELECT count(*) FROM a WHERE colour = 'red'")
    market.certifies(
        "SELECT id FROM a WHERE colour = 'red' UNION ALL SELECT id FROM a WHERE colour = 'blue' ORDER BY id"
    )
    market.certifies("SELECT count(*) FROM a, b WHERE a.colour = 'red'")
    before = market.requests
    for sql in (
        "SELECT id FROM (FROM a ORDER BY price LIMIT 5) WHERE colour = 'red'",
        "SELECT count(*) FROM a JOIN b USING (colour)",
        "SELECT id FROM a WHERE colour = 'red' UNION ALL SELECT id FROM a",
    ):
        with pytest.raises(coi.StatementError, match="must set it in WHERE"):
            market.answer(sql)
    assert market.requests == before


@pytest.mark.parametrize(
    ("sql", "reason"),
    [
        ("SELECT count(*) FROM a, read_csv('a.csv')", "disabled"),
        ("SELECT count(*) FROM a, query_table('a')", "may write or vary"),
        ("SELECT count(*) FROM a JOIN d USING (id)", "no api for the table 'd'"),
        ("SELECT count(*) FROM main.a", "bare name"),
        ("SELECT avg(prise) FROM a", "prise"),
        ("WITH t AS (FROM b), b AS (FROM a) SELECT count(*) FROM t", "before it defines it"),
        ("SELECT count(*) FROM a; DROP TABLE a", "more than one statement"),
    ],
)
def test_a_refusal_comes_before_any_request(sql, reason):
    market = Market(count=3)
    with pytest.raises(coi.StatementError, match=reason):
        market.answer(sql)
    assert market.requests == 0


@pytest.mark.slow
def test_a_with_that_doubles_at_each_step_is_refused():
    steps = [f"t{n + 1} AS (FROM t{n} UNION ALL FROM t{n})" for n in range(40)]
    with pytest.raises(coi.LimitError, match="WITH written out"):
        Market(count=3).answer(f"WITH t0 AS (FROM a), {', '.join(steps)} SELECT count(*) FROM t40")
