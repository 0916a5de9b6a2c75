"""Values keep their type, and stay data, between the statement, the request and the reply."""

import json
from datetime import date, datetime
from decimal import Decimal

import pytest

import coi_middleware as coi
from coi_middleware.simulator.serving import Said, serve
from tests.web.shop import Shop, products

AWKWARD = ["a&size=1#b", 'x" OR colour = "red', "it's", "{}", "50% + ?", "$1", "naïve ☃", "back\\", "a\nb"]


def first_request(column, where, value):
    api = {"url": "http://127.0.0.1:1", "method": "POST", "rows": "@", "join": {"f": " AND "}}
    api["columns"] = {"id": {"type": "integer"}, "x": column}
    with coi.connect_api({"tables": {"t": {"key": "id", "api": api}}}) as connection:
        line = connection.explain(f"SELECT id FROM t WHERE {where} ORDER BY id", [value]).request
    return json.loads(line.split(" ", 2)[2])


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_text_travels_whole_in_urls_json_and_rows(method):
    rows = [row | {"colour": AWKWARD[row["id"] % len(AWKWARD)]} for row in products(100)]
    sql = "SELECT colour, price FROM products WHERE colour = ? ORDER BY price LIMIT 3"
    with Shop(rows).served() as shop, coi.connect_api(shop.profile(api={"method": method})) as connection:
        for text in AWKWARD:
            shop.asked.clear()
            assert connection.execute(sql, [text]).fetchall() == shop.truth(sql, [text])
            assert shop.asked[0]["colour_equals"] == text


@pytest.mark.parametrize(
    ("template", "text", "sent"),
    [
        ('x = "{}"', 'a" OR x = "b', 'x = "a\\" OR x = \\"b"'),
        ('x = "{}"', "{}", 'x = "{}"'),
        ('x = "{}"', "back\\", None),
        ('x = "{}"', "a\nb", None),
        ("x = '{}'", "it's", None),
        ("x:{}", "red", "x:red"),
        ("x:{}", "red OR blue", None),
        ("x:{}", "NOT", None),
        ("{}", "a AND b", None),
    ],
)
def test_text_that_a_template_cannot_hold_is_not_sent(template, text, sent):
    column = {"type": "text", "equals": {"f": template}}
    assert first_request(column, "x = ?", text).get("f") == sent


@pytest.mark.parametrize(
    ("column", "where", "value", "sent"),
    [
        ({"type": "integer"}, "x > ?", 4, 5),
        ({"type": "integer"}, "x >= ?", 4.2, 5),
        ({"type": "float"}, "x >= ?", 4.25, 4.25),
        ({"type": "float", "places": 1}, "x > ?", 4.9, 5),
        ({"type": "float", "step": 0.5}, "x >= ?", 4.9, 4.5),
        ({"type": "decimal", "places": 2, "scale": 100}, "x > ?", Decimal("19.99"), 2000),
        ({"type": "date"}, "x > ?", date(2024, 2, 28), "2024-02-29"),
        ({"type": "date"}, "x >= ?", "2024-02-28", "2024-02-28"),
        ({"type": "timestamp"}, "x >= ?", datetime(2024, 1, 2, 3, 4), "2024-01-02T03:04:00"),
        ({"type": "timestamp", "epoch": "seconds"}, "x > ?", datetime(1970, 1, 2), 86_401),
    ],
)
def test_a_bound_is_sent_in_the_apis_terms(column, where, value, sent):
    assert first_request(column | {"min": "from"}, where, value) == {"from": sent}


@pytest.mark.parametrize(
    ("column", "raw", "value"),
    [
        ({"type": "integer"}, "42", 42),
        ({"type": "integer"}, 2**62 + 1, 2**62 + 1),
        ({"type": "float"}, "19.90", 19.9),
        ({"type": "float"}, "", None),
        ({"type": "decimal"}, 19.99, Decimal("19.99")),
        ({"type": "text"}, 42, "42"),
        ({"type": "text"}, "'); DROP TABLE t; --\0", "'); DROP TABLE t; --\0"),
        ({"type": "boolean"}, "true", True),
        ({"type": "date"}, "2024-02-29", date(2024, 2, 29)),
        ({"type": "timestamp"}, "2024-01-01T00:30:00+01:00", datetime(2023, 12, 31, 23, 30)),
        ({"type": "timestamp", "epoch": "milliseconds"}, 1500, datetime(1970, 1, 1, 0, 0, 1, 500_000)),
        ({"type": "float", "path": "x.offers[0].price"}, {"offers": [{"price": 3}]}, 3.0),
    ],
)
def test_a_field_is_converted_to_its_type(column, raw, value):
    with serve(lambda _: Said(json.dumps([{"id": 1, "x": raw}]).encode())) as url:
        api = {"url": url, "rows": "@", "columns": {"id": {"type": "integer"}, "x": column}}
        with coi.connect_api({"tables": {"t": {"key": "id", "api": api}}}) as connection:
            (found,) = connection.execute("SELECT x FROM t LIMIT 1").fetchone()
    assert found == value and type(found) is type(value)


class Searching(Shop):
    """A phrase matches the rows whose colour starts with it."""

    def passes(self, row, query):
        return row["colour"].startswith(query.get("q", "")) and super().passes(row, query)

    def profile(self, *arguments, **settings):
        profile = super().profile(*arguments, **settings)
        profile["tables"]["products"]["api"]["columns"]["q"] = {"type": "text", "phrase": "q"}
        return profile


@pytest.mark.parametrize("count", [30, 600])
def test_a_statement_sets_the_search_phrase(count):
    shop = Searching(products(count))
    sql = "SELECT q, price FROM products WHERE q = ? ORDER BY price LIMIT 10"
    answer = shop.answer(sql, ["gr"], api={"params": {"q": ""}})
    true = shop.truth("SELECT 'gr', price FROM products WHERE colour = 'green' ORDER BY price LIMIT 10")
    assert answer.rows == true and answer.report.exact


@pytest.mark.parametrize("where", ["q LIKE 'gr%'", "q = 'a' OR size = 1", "q = 'a' AND q = 'b'"])
def test_a_phrase_can_only_be_set(where):
    with pytest.raises(coi.StatementError, match="search phrase"):
        Searching().answer(f"SELECT id FROM products WHERE {where} ORDER BY price LIMIT 3")
