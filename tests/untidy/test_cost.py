"""Where the total is known, a search costs at most 1.5 times the listing, plus 5."""

import pytest

from benchmarks.untidy import KINDS, Controls, Habits, Shop
from benchmarks.untidy.workload import in_category
from tests.untidy.cases import ask, listing_pages

pytestmark = pytest.mark.sampled

WITH_SHIPPING = in_category("kettle", "price + shipping", 10)

HARD_STATEMENTS = {
    "a sum with an unbounded column": WITH_SHIPPING,
    "a ratio": in_category("kettle", "price / rating", 10),
    "a ratio with an unbounded column": in_category("kettle", "price / (1 + shipping)", 10),
    "a text that nothing matches": in_category("kettle", "price", 10, "title ILIKE '%headset%'"),
    "a rare text": in_category("kettle", "rating DESC, price", 10, "title ILIKE '%X1%'"),
    "a column with no filter": in_category("kettle", "shipping, price", 10),
    "most of the list": in_category("kettle", "price", 300),
    "a weighted sum": in_category("kettle", "rating - price / 100 DESC", 30),
}


@pytest.mark.parametrize(
    ("kind", "ranking"),
    [
        ("tidy", "own brand first"),
        pytest.param("tidy", "honest", marks=pytest.mark.slow),
        pytest.param("sale", "boost", marks=pytest.mark.slow),
        pytest.param("sold-out", "own brand first", marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("name", HARD_STATEMENTS)
def test_a_search_is_never_much_dearer_than_the_listing(name, kind, ranking):
    shop = Shop(KINDS[kind], ranking=ranking, category_size=400)
    outcome = ask(shop, HARD_STATEMENTS[name])
    assert outcome.proved, outcome.reason
    assert outcome.requests <= 1.5 * listing_pages(shop) + 5


@pytest.mark.parametrize("category_size", [10, 30, 70])
@pytest.mark.parametrize(
    "controls", [Controls(sorts=()), Controls(price="bands", rating="stars", brand="facet")]
)
def test_a_short_list_is_cheap(controls, category_size):
    shop = Shop(KINDS["tax"], controls=controls, ranking="own brand first", category_size=category_size)
    outcome = ask(shop, in_category("kettle", "rating DESC, price", 20))
    assert outcome.proved, outcome.reason
    assert outcome.requests <= 1.5 * listing_pages(shop) + 5


def test_at_least_bounds_a_column_with_no_filter():
    outcome = ask(Shop(category_size=2000), WITH_SHIPPING, columns={"shipping": {"at_least": 0}})
    assert outcome.proved
    assert outcome.requests <= 15
    assert any("shipping" in assumption for assumption in outcome.report.assumptions)


def test_at_most_bounds_a_column_with_no_filter():
    statement = in_category("kettle", "price + shipping DESC", 10)
    outcome = ask(Shop(category_size=2000), statement, columns={"shipping": {"at_most": 10}})
    assert outcome.proved
    assert outcome.requests <= 15


def test_a_bound_that_the_rows_refute_is_not_leaned_on():
    outcome = ask(Shop(category_size=400), WITH_SHIPPING, columns={"shipping": {"at_least": 9}})
    assert not outcome.false


@pytest.mark.parametrize("habits", [Habits(), Habits(depth=100)], ids=["listed", "cut off"])
def test_a_costly_search_names_the_declaration_that_would_make_it_cheap(habits):
    outcome = ask(Shop(habits, category_size=600), WITH_SHIPPING)
    assert "at_least" in str(outcome.report)
    assert "shipping" in str(outcome.report)


def test_a_costly_search_for_text_names_contains():
    outcome = ask(Shop(category_size=600), HARD_STATEMENTS["a text that nothing matches"])
    assert "contains" in str(outcome.report)
