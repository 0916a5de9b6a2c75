"""Meilisearch, with a bias that these tests configure through its own ranking rules."""

import pytest

import coi_middleware as coi
from tests.backends.api.shop import TYPES, products, truth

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


@pytest.mark.parametrize("sql", STATEMENTS)
def test_the_answer_is_right_and_certified(biased, sql):
    with coi.connect_api(biased.profile("products", TYPES)) as connection:
        cursor = connection.execute(sql)
        assert cursor.fetchall() == truth(ROWS, sql)
    assert cursor.report.exact and cursor.report.basis == "complete pages"
