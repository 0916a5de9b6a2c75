"""Shops on which a test cannot be made in the usual way, or a short page tempts the search off its course."""

import numpy as np
import pytest

from benchmarks.untidy import KINDS, RANKINGS, Controls, Habits, Shop, connect, mix
from benchmarks.untidy.workload import in_category
from tests.untidy.cases import ask


class RelaxesBelowFive(Shop):
    def match_ranges(self, params):
        matches = super().match_ranges(params)
        return matches if (matches & self.match_boxes(params)).sum() >= 5 else np.ones_like(matches)


@pytest.mark.parametrize("limit", [3, 5, 20])
def test_a_filter_that_is_dropped_for_few_rows_is_tested_on_many(limit):
    shop = RelaxesBelowFive(category_size=1000)
    outcome = ask(shop, in_category("kettle", "price", limit, "price >= 40"))
    assert outcome.proved and outcome.requests <= 15


def test_rows_that_are_rounded_to_the_bound_do_not_hide_those_across_it():
    shop = Shop(KINDS["rounded-rating"], category_size=2000)
    outcome = ask(shop, in_category("kettle", "price DESC", 3, "rating >= 4"))
    assert outcome.proved and outcome.requests <= 15


@pytest.mark.parametrize("seed", range(3))
def test_a_thinned_page_of_the_whole_shop_is_not_taken_for_a_short_list(seed):
    shop = Shop(mix(Habits(tax=0.19), KINDS["sold-out-no-total"]), category_size=600, seed=seed)
    assert ask(shop, in_category("kettle", "price DESC", 20, "price <= 79.99")).proved
    assert sum("category" not in params for params, _ in shop.requests) <= 5


@pytest.mark.parametrize(
    "controls",
    [
        Controls(rating="stars"),
        Controls(rating="stars", price="none"),
        Controls(rating="minimum"),
        Controls(rating="minimum", sorts=()),
    ],
)
@pytest.mark.parametrize("seed", [0, 17, 18, 22, 32, 34])
@pytest.mark.sampled
def test_a_rating_that_is_rounded_up_is_found_where_the_filter_has_no_opposite(controls, seed):
    shop = Shop(KINDS["rounded-rating"], controls=controls, seed=seed, ranking=RANKINGS[seed % 3])
    assert ask(shop, in_category("kettle", "price", [20, 5, 10][seed % 3], "rating >= 4")).proved


def test_a_phrase_may_be_a_number():
    shop = Shop()
    with connect(shop) as connection:
        connection.execute("SELECT id FROM products WHERE q = ? ORDER BY price LIMIT 1", [123])
    assert shop.requests[0][0]["q"] == "123"


def test_with_max_age_a_404_is_not_asked_for_again():
    shop, sql = Shop(KINDS["not-found"]), "SELECT id FROM products WHERE price < 0.1 ORDER BY price LIMIT 3"
    with connect(shop, max_age=600) as connection:
        assert connection.execute(sql).report.exact
        again = connection.execute(sql).report
    assert again.exact and again.queries == 0
