"""Meilisearch, with a bias that these tests configure through its own ranking rules."""

import json

import pytest

import coi_middleware as coi
from tests.web.shop import TYPES, products, truth

ROWS = [row | {"own": int(row["own"])} for row in products(3000, nulls=0.03)]
RULES = {
    "honest": ["sort"],
    "own brand": ["own:desc", "sort"],
    "against": ["price:desc", "rating:asc", "sort"],
}
STATEMENTS = [
    "SELECT price FROM products ORDER BY price LIMIT 10",
    "SELECT rating, price FROM products WHERE colour = 'red' ORDER BY rating DESC, price LIMIT 10",
    "SELECT price FROM products WHERE size BETWEEN 40 AND 44 AND id % 2 = 0 ORDER BY price LIMIT 30 OFFSET 5",
    "SELECT price + 10 * size AS cost FROM products ORDER BY cost LIMIT 10",
    "SELECT abs(size - 42), price FROM products ORDER BY 1, 2 LIMIT 5",
    "SELECT id FROM products WHERE colour = 'x\" OR colour = \"red' ORDER BY price LIMIT 5",
]


@pytest.fixture(scope="module")
def stocked_engine(meilisearch):
    meilisearch.load("products", ROWS, list(TYPES))
    return meilisearch


@pytest.fixture(scope="module", params=RULES)
def biased(request, stocked_engine):
    stocked_engine.configure("products", rankingRules=RULES[request.param])
    return stocked_engine


def assert_certified(profile, sql):
    with coi.connect_api(profile) as connection:
        cursor = connection.execute(sql)
        assert cursor.fetchall() == truth(ROWS, sql)
    assert cursor.report.exact and cursor.report.basis == "complete pages"


@pytest.mark.parametrize("sql", STATEMENTS)
def test_the_answer_is_right_and_certified(biased, sql):
    assert_certified(biased.profile("products", TYPES), sql)


def test_the_ranking_rules_bias_the_plain_request(biased, request):
    with coi.connect_api(biased.profile("products", TYPES)) as connection:
        page = connection.execute(STATEMENTS[0], plain=True).fetchall()
    assert (page == truth(ROWS, STATEMENTS[0])) == (request.node.callspec.id == "honest")


def test_an_api_with_no_sort(biased):
    assert_certified(biased.profile("products", TYPES, sorts=False), STATEMENTS[1])


def test_the_preset_needs_no_editing(biased, command):
    url = f"{biased.url}/indexes/products"
    assert command("init", url, "--preset", "meilisearch", "-o", "shop.toml").status == 0
    findings = json.loads(command("check", "-p", "shop.toml", "--format", "json").out)
    results = {one["declared"]: one["result"] for one in findings}
    assert results.pop("id.missing") == "untested"
    assert {result for name, result in results.items() if not name.endswith(("asc", "desc"))} == {"works"}
    for sql in (*STATEMENTS[:2], "SELECT price, id FROM products ORDER BY 1 NULLS FIRST, 2 LIMIT 5"):
        assert_certified("shop.toml", sql)


def test_a_phrase_and_a_total_capped_at_the_depth(meilisearch, command):
    settings = {"pagination": {"maxTotalHits": 15}, "searchableAttributes": ["colour"]}
    meilisearch.load("capped", ROWS, list(TYPES), rankingRules=["own:desc", "words", "sort"], **settings)
    command("init", f"{meilisearch.url}/indexes/capped", "--preset", "meilisearch", "-o", "shop.toml")
    with coi.connect_api("shop.toml") as connection:
        cursor = connection.execute("SELECT price FROM capped WHERE q = 'green' ORDER BY price LIMIT 25")
        true = truth(ROWS, "SELECT price FROM products WHERE colour = 'green' ORDER BY price LIMIT 25")
        assert cursor.fetchall() == true and cursor.report.exact


def test_the_preset_asks_for_every_kind_of_missing_number(meilisearch, command):
    rows = [*products(100), {"id": 101}, {"id": 102, "price": None}, {"id": 103, "price": ""}]
    meilisearch.load("gaps", rows, ["id", "price"])
    command("init", f"{meilisearch.url}/indexes/gaps", "--preset", "meilisearch", "-o", "shop.toml")
    with coi.connect_api("shop.toml") as connection:
        cursor = connection.execute("SELECT id FROM gaps WHERE price IS NULL ORDER BY id")
        assert cursor.fetchall() == [(101,), (102,), (103,)] and cursor.report.exact
