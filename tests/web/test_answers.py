"""What can be asked, against DuckDB's answer over all of the shop's rows."""

import pytest

from tests.web.shop import USUAL, Shop, products

WITH_MISSING = {name: (*offered, "missing") for name, offered in USUAL.items()} | {"id": ("min", "max")}
CHEAPEST = "SELECT price FROM products ORDER BY price LIMIT 10"


@pytest.mark.parametrize(
    "rest",
    [
        "ORDER BY price, id LIMIT 10",
        "ORDER BY rating DESC, size, price DESC, id LIMIT 10",
        "ORDER BY price DESC NULLS FIRST, id LIMIT 40",
        "ORDER BY price, id LIMIT 7 OFFSET 45",
        "ORDER BY price, id LIMIT 130",
        "ORDER BY price, id LIMIT 5 OFFSET 700",
        "ORDER BY price, id FETCH FIRST 3 ROWS ONLY",
        "WHERE size = 33 ORDER BY price, id",
        "WHERE colour IN ('red', 'blue') AND NOT rating < 4 ORDER BY price, id LIMIT 10",
        "WHERE colour LIKE 'gr%' AND (id % 2 = 0 OR size > 45) ORDER BY price, id LIMIT 10",
        "WHERE price IS NULL ORDER BY size DESC, id LIMIT 10",
        "p WHERE 40.5 < p.size ORDER BY p.price, 1 LIMIT 10",
    ],
)
def test_a_statement_is_right_and_certified(rest):
    Shop(products(nulls=0.05), WITH_MISSING).certifies(f"SELECT id, price FROM products {rest}")


@pytest.mark.parametrize(
    "key",
    [
        "size",
        "price + 10 * size",
        "price / size",
        "price / size DESC",
        "abs(size - 42)",
        "0.3 * price - 20 * rating",
        "pow(size - 40, 2) + pow(price - 100, 2)",
        "sqrt(price) + size",
        "-price",
    ],
)
@pytest.mark.sampled
def test_an_order_that_the_api_does_not_offer_costs_less_than_a_crawl(key):
    shop = Shop(products(3000))
    report = shop.certifies(f"SELECT price FROM products ORDER BY {key}, price LIMIT 10")
    assert report.queries < len(shop.rows) / shop.cap / 3


def test_an_expression_with_no_bound_is_proved_by_listing_every_row():
    shop = Shop(products(150), USUAL | {"id": ("min", "max")})
    assert shop.certifies("SELECT id FROM products ORDER BY size % 7, id LIMIT 5").rows_fetched >= 150


def test_duckdb_evaluates_the_select_list():
    Shop().certifies(
        "SELECT upper(colour) || '!', round(price * 1.2, 1) AS gross FROM products ORDER BY price, id LIMIT 4"
    )


@pytest.mark.parametrize(
    ("sql", "params"),
    [
        (
            "SELECT id, ? FROM products WHERE colour = ? ORDER BY abs(size - ?), price LIMIT ?",
            ["?", "red", 42, 5],
        ),
        ("SELECT id FROM products WHERE size >= $2 ORDER BY price LIMIT $1", (5, 44)),
        ("SELECT id FROM products WHERE colour = $colour ORDER BY price LIMIT 5", {"colour": "blue"}),
    ],
)
def test_parameters(sql, params):
    shop = Shop()
    shop.certifies(sql, params)
    assert shop.asked[0].keys() & {"colour_equals", "size_min"}


@pytest.mark.parametrize("bounds", [("min", "max"), ("above", "below"), ("min", "below"), ("above", "max")])
@pytest.mark.parametrize("where", ["size >= 35 AND size < 38", "rating > 3 AND rating <= 4", "size = 40"])
def test_inclusive_and_exclusive_bounds(bounds, where):
    shop = Shop(offers=USUAL | dict.fromkeys(("price", "rating", "size"), bounds))
    shop.certifies(f"SELECT id FROM products WHERE {where} ORDER BY size, rating DESC, price LIMIT 25")


def test_an_honest_source_takes_two_requests_and_one_to_test_its_filter():
    assert Shop(bias=None).certifies(CHEAPEST).queries == 3
    assert Shop(bias=None).certifies(CHEAPEST, columns={"price": {"margin": 0}}).queries == 2


def test_a_source_that_ranks_against_the_key_is_bisected():
    shop = Shop(products(5000), bias=lambda row: -row["price"])
    assert shop.certifies(CHEAPEST).queries <= 15


@pytest.mark.parametrize("sql", ["ORDER BY price LIMIT 0", "WHERE size > 40 AND size < 41 ORDER BY price"])
def test_what_has_no_rows_needs_no_request(sql):
    assert Shop().certifies(f"SELECT id FROM products {sql}").queries == 0


def test_with_no_order_any_matching_rows_will_do():
    shop = Shop()
    answer = shop.answer("SELECT id FROM products WHERE size = 40 LIMIT 5")
    assert len(set(answer.rows) & set(shop.truth("SELECT id FROM products WHERE size = 40"))) == 5
    assert answer.report.exact and answer.report.queries == 1


def test_no_page_with_rows_is_asked_for_twice():
    shop = Shop()
    shop.certifies("SELECT price FROM products ORDER BY price + 10 * size LIMIT 60")
    asked = [str(sorted(query.items())) for query in shop.asked if shop.listed(query)]
    assert len(set(asked)) == len(asked) > 5


def test_a_spent_budget_gives_the_best_rows_and_the_certified_prefix():
    shop, sql = Shop(), "SELECT price FROM products ORDER BY price LIMIT 100"
    answer = shop.answer(sql, max_queries=12)
    report, certified = answer.report, answer.report.verdicts.count("certified")
    assert not report.exact and "all 12 of max_queries were spent" in report.reason
    assert len(shop.asked) == 12 and answer.rows == sorted(answer.rows)
    assert 0 < certified < len(answer.rows) and answer.rows[:certified] == shop.truth(sql)[:certified]


def test_a_profile_that_says_rows_are_withheld_rules_out_a_certificate():
    report = Shop().answer(CHEAPEST, withhold_past=0.3).report
    assert not report.exact and report.basis is None and "withholds rows" in report.reason


def test_the_report_lists_what_the_profile_was_taken_at_its_word_for():
    report = Shop().certifies(CHEAPEST, columns={"price": {"places": 2, "nullable": False}})
    assert report.assumptions[-2:] == [
        "every row has a value for price",
        "no price has more than 2 decimal places",
    ]


def test_an_unsorted_order_that_follows_the_key_is_not_crept_along():
    rows = sorted(products(3000), key=lambda row: -row["price"])
    assert Shop(rows).certifies(CHEAPEST, columns={"price": {"margin": 0}}).queries <= 4
