"""The habits of untidy shops, configured by these tests on a real Meilisearch."""

import pytest

import coi_middleware as coi
from benchmarks.check import with_advice
from benchmarks.engine_habits import SHARED, on_meilisearch, outcomes, shop_for
from coi_middleware.profile import as_profile
from coi_middleware.sources.drafting.check import FAULTS, check_table


def findings(written):
    profile = as_profile(written)
    return check_table(profile.tables["products"], profile.source)


@pytest.mark.parametrize(
    "habit", [one if one == "tax" else pytest.param(one, marks=pytest.mark.slow) for one in SHARED]
)
def test_the_answers_are_right_and_certified(meilisearch, habit):
    shop = shop_for(habit, 200)
    found = outcomes(shop, on_meilisearch(meilisearch, habit, shop, is_biased=True), 6)
    assert [one.reason for one in found if not one.proved] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("habit", "words"),
    [
        ("tax", "price is about 17% below"),
        ("stale-tenth", "price is up to"),
        ("rounded-rating", "the page rounds"),
        ("exclusive-bounds", "is exclusive"),
    ],
)
def test_the_check_names_the_habit_and_its_lines_give_right_answers(meilisearch, habit, words):
    shop = shop_for(habit, 200)
    written = on_meilisearch(meilisearch, habit, shop, is_biased=True)
    found = findings(written)
    assert any(words in one.detail for one in found)
    advised = with_advice(written, found)
    assert not [one for one in findings(advised) if one.result in FAULTS]
    assert all(one.proved for one in outcomes(shop, advised, 6))


@pytest.mark.slow
def test_the_check_finds_prices_that_a_range_skips(meilisearch):
    shop = shop_for("price-as-text", 200)
    found = findings(on_meilisearch(meilisearch, "price-as-text", shop, is_biased=False))
    (finding,) = [one for one in found if one.declared == "price.min"]
    assert finding.result == "loses rows" and finding.advice is None


@pytest.mark.slow
def test_a_phrase_whose_last_word_the_engine_drops_matches_what_the_plain_search_lists(meilisearch):
    """By default the engine lists rows that lack the last word, with a filter or without."""
    shop = shop_for("tidy", 200)
    written = on_meilisearch(meilisearch, "loose-phrase", shop, is_biased=True)
    written["tables"]["products"]["api"]["params"] = {"matchingStrategy": "last"}
    with coi.connect_api(written) as connection:
        cursor = connection.execute(
            "SELECT price FROM products WHERE q = 'steel kettle' ORDER BY price LIMIT 10"
        )
        prices = sorted((one.price,) for one in shop.products if one.material == "steel")
        assert cursor.fetchall() == prices[:10] and cursor.report.exact
