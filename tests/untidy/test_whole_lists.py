"""A list that was read to its end is a proof, and one that was cut off at a depth is not."""

from dataclasses import replace

import pytest

from benchmarks.untidy import KINDS, OWN_BRAND, Habits, Shop
from benchmarks.untidy.other_paging import RepeatsLastPage, ReturnsToFirstPage
from benchmarks.untidy.workload import Statement, in_category
from tests.untidy.cases import NO_RANGES, ONLY_PAGING, ask, listing_pages

pytestmark = pytest.mark.sampled

SORTS_ALONE = replace(NO_RANGES, brand="none")
WHOLE_SHOP = Statement({}, "true", "price", 10)


@pytest.mark.parametrize("ranking", ["honest", "own brand first"])
@pytest.mark.parametrize(
    "kind",
    [
        "tidy",
        "tidy-no-total",
        "sale",
        "sold-out",
        "sold-out-no-total",
        "merged",
        "not-found-no-total",
        "ads-declared",
        "ads-unflagged",
    ],
)
def test_a_whole_list_is_certified_with_no_range_filter(kind, ranking):
    outcome = ask(Shop(KINDS[kind], controls=SORTS_ALONE, ranking=ranking, category_size=100))
    assert outcome.proved, outcome.reason
    assert outcome.report.basis != "margin"


@pytest.mark.parametrize("shop_class", [RepeatsLastPage, ReturnsToFirstPage])
def test_a_list_ends_where_its_pages_come_round_again(shop_class):
    assert ask(shop_class(Habits(total=False), controls=SORTS_ALONE, category_size=100)).proved


@pytest.mark.parametrize("total", [True, False])
def test_a_list_that_fills_its_last_page_is_certified(total):
    shop = Shop(Habits(total=total), controls=SORTS_ALONE, category_size=20)
    assert len(shop.table()) == 100
    assert ask(shop, WHOLE_SHOP).proved


@pytest.mark.parametrize("ranking", ["honest", "own brand first", "boost"])
@pytest.mark.parametrize(
    "habits",
    [
        Habits(depth=100),
        Habits(depth=100, capped_total=True),
        Habits(depth=90, capped_total=True),
        Habits(depth=90, total=False),
        Habits(depth=90, capped_total=True, sold_out=0.15),
        Habits(depth=90, total=False, past_end_is_404=True),
    ],
)
def test_a_list_that_is_cut_off_is_not_certified(habits, ranking):
    assert not ask(Shop(habits, controls=SORTS_ALONE, ranking=ranking, category_size=400)).exact


@pytest.mark.parametrize("sorts", [("price", "-price"), ("price", "-price", "rating", "-rating")])
def test_a_promoted_brand_heads_the_reverse_sort_too(sorts):
    # The first pages of every other sort hold only rows that the cut list has too.
    controls = replace(SORTS_ALONE, sorts=sorts)
    shop = Shop(
        Habits(depth=130, capped_total=True), controls=controls, ranking="own brand first", category_size=400
    )
    assert sum(row["brand"] == OWN_BRAND and row["category"] == "kettle" for row in shop.table()) > 40
    assert not ask(shop).exact


def test_a_list_that_lacks_only_its_last_rows_is_not_certified():
    depth = len(Shop().listing({"category": "kettle"})) - 3
    shop = Shop(Habits(depth=depth, capped_total=True), controls=SORTS_ALONE, ranking="own brand first")
    assert not ask(shop, in_category("kettle", "shipping, price DESC", 10)).false


def test_with_no_way_to_look_for_other_rows_the_reason_names_trust_total():
    outcome = ask(
        Shop(controls=ONLY_PAGING, category_size=18), WHOLE_SHOP, columns={"category": {"equals": None}}
    )
    assert outcome.right and not outcome.exact
    assert "trust_total" in outcome.reason


def test_trust_total_certifies_a_list_as_long_as_its_total():
    shop = Shop(controls=ONLY_PAGING)
    outcome = ask(shop, api={"trust_total": True})
    assert outcome.proved
    assert outcome.requests <= listing_pages(shop) + 1


def test_trust_total_does_not_certify_a_list_shorter_than_its_total():
    assert not ask(Shop(Habits(depth=100), controls=ONLY_PAGING), api={"trust_total": True}).exact


def test_a_whole_list_serves_any_order():
    statement = in_category("kettle", "length(title), title", 10)
    assert ask(Shop(controls=SORTS_ALONE, category_size=100), statement).proved


@pytest.mark.parametrize("served", [7, 20, 60])
@pytest.mark.parametrize("total", [True, False])
def test_pages_with_no_size_parameter_may_have_any_length(served, total):
    controls = replace(SORTS_ALONE, page_size=served, size_parameter=False)
    shop = Shop(Habits(total=total), controls=controls, category_size=103)
    outcome = ask(shop, api={"page_size": 50})
    assert outcome.proved, outcome.reason
