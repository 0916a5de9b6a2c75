"""Finding the columns that a bias depends on."""

import pytest

from tests.learning.shop import BOOSTS, Shop, misses, products, rules

BIASES = {
    "a category": (rules(BOOSTS), {"brand"}),
    "a demotion": (rules({"Bolt": -0.2}), {"brand"}),
    "a large boost": (rules({"red": 2}, "colour"), {"colour"}),
    "a threshold": ([{"when": "price > 120", "boost": 0.2}], {"price"}),
    "a slope": ([{"boost": "price / 500"}], {"price"}),
    "a sum": (rules({"Acme": 0.2}) + rules({"red": 0.1}, "colour"), {"brand", "colour"}),
    "a conjunction": ([{"when": "brand = 'Bolt' AND colour = 'red'", "boost": 0.2}], {"brand", "colour"}),
}


@pytest.mark.parametrize("name", BIASES)
@pytest.mark.sampled
def test_the_columns_are_found_with_no_catalog(shop, name):
    bias, columns = BIASES[name]
    found = shop.learn(bias, {}, by=None, budget=70)
    assert set(found.columns) == columns and found.biased


@pytest.mark.parametrize("options", [{}, {"pinned_slots": [2]}, {"leaky_filters": True}], ids=str)
@pytest.mark.slow
def test_the_column_that_is_found_is_then_measured(shop, options):
    found = shop.learn(BOOSTS, shop.catalog | {"key": "id"}, options, by=None)
    assert found.columns == ("brand",) and not misses(found, BOOSTS)


def test_an_honest_source_has_no_such_column(shop):
    found = shop.learn([], by=None)
    assert (found.columns, found.biased, found.intervals) == ((), False, {})


def test_old_rules_do_not_outlive_a_finding_of_no_bias(shop):
    found = shop.learn([], shop.catalog | {"bias": rules(BOOSTS)}, by=None)
    assert found.profile.tables["products"].bias == []


def test_a_column_that_only_goes_with_the_bias_is_left_out(tmp_path):
    rows = [row | {"initial": "A" if row["brand"] in ("Acme", "Core") else "B"} for row in products()]
    assert Shop(rows, tmp_path).learn({"Acme": 0.2}, {}, by=None).columns == ("brand",)


def test_a_column_of_lists_is_passed_over(tmp_path):
    rows = [row | {"tags": [row["colour"]] if row["id"] % 40 == 0 else None} for row in products()]
    assert Shop(rows, tmp_path).learn({"Acme": 0.2}, {}, by=None).columns == ("brand",)


def test_a_search_that_runs_out_of_budget_claims_nothing(shop):
    found = shop.learn([], by=None, budget=4)
    assert found.biased is None and "budget of 4 queries ran out" in found.notes[0]


def test_a_column_that_the_catalog_lacks_is_still_reported(shop):
    found = shop.learn(BOOSTS, shop.snapshot([{"id": row["id"]} for row in shop.rows]), by=None)
    assert found.order[0] == ("Acme",) and "does not hold brand" in found.notes[0]
