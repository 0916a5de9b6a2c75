"""The mock has the habits that it claims, and the grader can fail an answer."""

import httpx
import pytest

from benchmarks.untidy import KINDS, OWN_BRAND, Habits, Shop, serve, true_answer
from benchmarks.untidy.grading import is_top, list_everything
from benchmarks.untidy.scenarios import SCENARIOS
from tests.untidy.cases import CHEAPEST

PROBES = [
    {"category": "kettle", **extra}
    for extra in (
        {},
        {"page": "2"},
        {"page": "7"},
        {"page": "99"},
        {"sort": "price"},
        {"sort": "-rating"},
        {"sort": "-price", "max_price": "19.99"},
        {"min_price": "100"},
        {"sort": "-price", "max_price": "39.99"},
        {"sort": "price", "min_price": "42.5"},
        {"sort": "-rating", "max_rating": "4.2"},
        {"sort": "rating", "min_rating": "4.2"},
        {"max_price": "0.5"},
        {"category": "fridge", "sort": "-price"},
        {"category": "lamp", "sort": "-price"},
        {"q": "copper kettle", "max_price": "12"},
    )
]


def replies(shop):
    return [shop.handle(params) for params in PROBES]


@pytest.mark.parametrize("kind", [kind for kind in SCENARIOS if kind not in ("tidy", "no-size")])
def test_each_kind_of_shop_differs_from_a_tidy_one(kind):
    assert replies(SCENARIOS[kind].shop(200, 0)) != replies(SCENARIOS["tidy"].shop(200, 0))


def test_a_tidy_shop_lists_exactly_the_rows_in_a_range():
    shop = Shop()
    _, body = shop.handle({"category": "lamp", "min_price": "20.99", "max_price": "22.99"})
    expected = [row for row in shop.table() if row["category"] == "lamp" and 20.99 <= row["price"] <= 22.99]
    assert sorted(body["items"], key=lambda row: row["id"]) == expected
    assert body["total"] == len(expected) > 0


@pytest.mark.parametrize("sort", ["", "price", "-price"])
def test_the_own_brand_heads_every_order(sort):
    _, body = Shop(ranking="own brand first").handle({"category": "kettle", "sort": sort})
    assert {row["brand"] for row in body["items"]} == {OWN_BRAND}


def test_the_server_gives_the_same_reply():
    with serve(Shop(KINDS["tax"])) as url:
        assert httpx.get(url, params=PROBES[4]).json() == Shop(KINDS["tax"]).handle(PROBES[4])[1]


def test_the_grader_lets_ties_swap_and_nothing_else():
    first, second, tied, last = (1, 5.0, 4.0, 5.0), (2, 6.0, 4.0, 6.0), (3, 6.0, 3.0, 6.0), (4, 7.0, 4.0, 7.0)
    matches = [first, second, tied, last]
    assert is_top([first, tied], matches, 2)
    assert not is_top([first], matches, 2)
    assert not is_top([first, last], matches, 2)
    assert not is_top([second, first], matches, 2)
    assert not is_top([first, second, second], matches, 3)
    assert not is_top([first, (9, 6.0, 4.0, 6.0)], matches, 2)


def test_the_whole_listing_is_right_unless_it_is_cut_off():
    matches = true_answer(Shop(), CHEAPEST.unlimited())
    assert list_everything(Shop(KINDS["sale"]), CHEAPEST, matches)[0]
    assert list_everything(Shop(Habits(depth=40, capped_total=True)), CHEAPEST, matches) == (False, 2)
