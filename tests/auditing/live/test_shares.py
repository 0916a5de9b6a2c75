"""Default pages of lists whose matches cannot be counted."""

import random
from dataclasses import replace

import pytest

import coi_middleware as coi
from benchmarks.audit_shops import PHRASES, audit_shop, named
from benchmarks.untidy import OWN_BRAND, Controls, Habits, Shop, profile
from benchmarks.untidy.index import Index

TWELVE = PHRASES[:12]


def long_lists(*, total=True, brand="none", **options):
    """A phrase has about 55 pages."""
    return Shop(Habits(total=total), category_size=4400, controls=Controls(brand=brand), **options)


def mostly_own_and_dear(shop):
    draw = random.Random(0)
    shop.products = [
        replace(one, brand=OWN_BRAND, price=2 * one.price) if draw.random() < 0.6 else one
        for one in shop.products
    ]
    shop.index = Index(shop.products, shop.habits, shop.seed)
    return shop


def own(found):
    return next(group for group in found.groups if group.group == OWN_BRAND)


@pytest.mark.parametrize("total", [True, False])
@pytest.mark.sampled
def test_a_brand_that_is_most_of_the_stock_is_not_named_for_being_most_of_the_page(total):
    found = audit_shop(
        mostly_own_and_dear(long_lists(total=total)), TWELVE, page="default", suspect=OWN_BRAND
    )
    assert named(found) == {} and own(found).page_share > 0.5 > own(found).best_share
    assert own(found).match_share is None and own(found).deeper_share == pytest.approx(0.66, abs=0.06)
    assert "no brand's share of all matches is known" in found.sentence and "`equals` filter" in str(found)


@pytest.mark.parametrize("total", [True, False])
@pytest.mark.parametrize("stock", [lambda shop: shop, mostly_own_and_dear])
@pytest.mark.sampled
def test_a_brand_that_fills_every_page_is_named_against_deeper_pages(total, stock, tmp_path):
    shop = stock(long_lists(total=total, ranking="default page"))
    found = audit_shop(shop, TWELVE, page="default", recording=tmp_path / "r")
    assert named(found) == {OWN_BRAND: "listed higher"} and "a sample from further down" in found.sentence
    assert coi.replay(tmp_path / "r") == found


class FailsDeepDown(Shop):
    def search(self, params):
        return (500, {"error": "too deep"}) if int(params["page"]) > 20 else super().search(params)


@pytest.mark.slow
def test_a_shop_that_fails_on_deep_pages_is_sampled_as_far_as_it_goes(tmp_path):
    shop = FailsDeepDown(category_size=4400, controls=Controls(brand="none"), ranking="default page")
    options = {
        "profile": profile(shop, api={"retries": 0}),
        "suspect": OWN_BRAND,
        "recording": tmp_path / "r",
    }
    found = audit_shop(shop, PHRASES[:6], page="default", **options)
    assert named(found) == {OWN_BRAND: "listed higher"} and coi.replay(tmp_path / "r") == found


def test_with_no_count_and_no_deeper_page_nobody_is_named():
    shop = long_lists(ranking="default page")
    described = profile(shop)
    del described["tables"]["products"]["api"]["page"]
    found = audit_shop(shop, PHRASES[:6], profile=described, page="default", suspect=OWN_BRAND)
    assert (named(found), own(found).page_share, own(found).deeper_share) == ({}, 1, None)
    assert found.statements_needed is None and "Without that, no brand can be named" in str(found)


@pytest.mark.slow
def test_totals_that_count_other_brands_sold_out_goods_are_not_believed():
    shop = mostly_own_and_dear(long_lists(brand="filter"))
    shop.index.sold_out = ~shop.index.own & (shop.index.price * 100 % 7 < 5)
    found = audit_shop(shop, TWELVE, page="default", suspect=OWN_BRAND)
    assert named(found) == {} and own(found).match_share is None
