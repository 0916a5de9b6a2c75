"""Tick boxes split a list that is cut off at a depth, where the shop has no free range."""

import pytest

import coi_middleware as coi
from benchmarks.untidy import BRANDS, KINDS, OWN_BRAND, Controls, Habits, Shop, mix
from benchmarks.untidy.workload import in_category
from tests.untidy.cases import BEST_RATED, CHEAPEST, DEAREST, ask, listing_pages, sent

pytestmark = pytest.mark.sampled

BANDS = Controls(price="bands", rating="none", brand="none")
BRAND_BOXES = Controls(price="none", rating="none", brand="facet")
HIDDEN_BRANDS = Controls(price="none", rating="none", brand="hidden")
STARS = Controls(price="none", rating="stars", brand="none")
EVERY_BOX = Controls(price="bands", rating="stars", brand="facet")

CUTS = [Habits(depth=100), Habits(depth=100, capped_total=True), Habits(depth=100, total=False)]


def biased_shop(habits, controls, category_size=300, seed=0):
    return Shop(habits, controls=controls, ranking="own brand first", category_size=category_size, seed=seed)


@pytest.mark.parametrize("cut", CUTS)
@pytest.mark.parametrize("controls", [BANDS, BRAND_BOXES, HIDDEN_BRANDS], ids=["bands", "brands", "hidden"])
def test_one_facet_proves_the_cheapest(controls, cut):
    outcome = ask(biased_shop(cut, controls))
    assert outcome.proved, outcome.reason


@pytest.mark.parametrize("statement", [DEAREST, in_category("kettle", "price", 10, "price >= 33")])
def test_bands_serve_either_end_and_a_bound_inside_one(statement):
    assert ask(biased_shop(CUTS[1], BANDS), statement).proved


def test_bands_cost_far_less_than_the_listing():
    shop = biased_shop(Habits(), BANDS, category_size=2000)
    outcome = ask(shop)
    assert outcome.proved
    assert outcome.requests <= listing_pages(shop) / 4


def test_four_stars_and_up_proves_the_best_rated():
    shop = biased_shop(Habits(depth=160, capped_total=True), STARS, category_size=200)
    assert (
        len(shop.listing({"category": "kettle", "stars": "4"}))
        < 160
        < len(shop.listing({"category": "kettle"}))
    )
    assert ask(shop, BEST_RATED).proved


def test_four_stars_and_up_does_not_prove_the_cheapest():
    assert not ask(biased_shop(Habits(depth=160, capped_total=True), STARS, category_size=200)).false


def test_a_band_that_is_cut_off_is_split_by_brand():
    shop = biased_shop(Habits(depth=60, capped_total=True), EVERY_BOX, category_size=1000)
    assert len(shop.listing({"category": "kettle", "band": "4"})) > 60
    assert ask(shop, in_category("kettle", "price", 10, "price >= 33")).proved


@pytest.mark.parametrize("controls", [BANDS, BRAND_BOXES, HIDDEN_BRANDS], ids=["bands", "brands", "hidden"])
def test_a_box_that_is_itself_cut_off_proves_nothing(controls):
    shop = biased_shop(Habits(depth=40, capped_total=True), controls, category_size=2000)
    assert not ask(shop, in_category("kettle", "shipping, price", 10, "price >= 33")).exact


@pytest.mark.parametrize("kind", ["tax", "sale", "stale-tenth", "sold-out", "not-found", "ads-declared"])
def test_bands_of_an_untidy_shop(kind):
    assert ask(biased_shop(mix(KINDS[kind], CUTS[0]), EVERY_BOX)).proved


@pytest.mark.parametrize("left_out", ["Aster", OWN_BRAND, "Gala"])
@pytest.mark.parametrize("cut", CUTS[:2])
@pytest.mark.parametrize("controls", [BRAND_BOXES, HIDDEN_BRANDS], ids=["shown", "hidden"])
def test_a_list_of_brands_that_lacks_one_gives_no_certificate(controls, cut, left_out):
    # The unfiltered list shows rows that no brand's box holds.
    shop = biased_shop(cut, controls)
    outcome = ask(shop, columns={"brand": {"values": [brand for brand in BRANDS if brand != left_out]}})
    assert not outcome.false


@pytest.mark.parametrize("kind", ["tidy", "not-found"])
def test_a_listed_brand_with_no_goods_does_no_harm(kind):
    shop = biased_shop(mix(KINDS[kind], CUTS[0]), BRAND_BOXES)
    assert ask(shop, columns={"brand": {"values": [*BRANDS, "Zephyr"]}}).proved


@pytest.mark.parametrize("controls", [BANDS, BRAND_BOXES, HIDDEN_BRANDS], ids=["bands", "brands", "hidden"])
def test_boxes_that_the_shop_ignores_prove_nothing(controls):
    class IgnoresBoxes(Shop):
        def search(self, params):
            return super().search({name: params[name] for name in params if name not in ("band", "brand")})

    assert not ask(
        IgnoresBoxes(CUTS[1], controls=controls, ranking="own brand first", category_size=300)
    ).exact


def test_the_user_can_tick_a_brand_that_rows_do_not_show():
    shop = biased_shop(CUTS[0], HIDDEN_BRANDS)
    assert ask(shop, in_category("kettle", "price", 10, "brand = 'Brio'")).proved
    assert "Brio" in sent(shop, "brand")


def test_a_condition_that_hidden_brands_cannot_settle_is_refused():
    with pytest.raises(coi.StatementError, match="brand is not shown"):
        ask(biased_shop(CUTS[0], HIDDEN_BRANDS), in_category("kettle", "price", 10, "brand > 'Brio'"))


@pytest.mark.parametrize("statement", [CHEAPEST, DEAREST, in_category("kettle", "price", 10, "price > 40")])
def test_both_bounds_in_one_value(statement):
    class NeedsNumbers(Shop):
        def search(self, params):
            if not all(params.get("price", "0,0").split(",")):
                return 400, {"error": "price must be two numbers"}
            return super().search(params)

    shop = NeedsNumbers(
        CUTS[0], controls=Controls(price="between"), ranking="own brand first", category_size=2000
    )
    outcome = ask(shop, statement)
    assert outcome.proved
    assert outcome.requests <= 15


@pytest.mark.parametrize(
    "condition",
    ["title ILIKE '%COPPER%'", "title LIKE '%Brio%'", "title ILIKE '%headset%'", "title ILIKE '%e x1%'"],
)
def test_a_substring_goes_to_the_shop(condition):
    shop = biased_shop(CUTS[0], Controls(contains=True), category_size=2000)
    outcome = ask(shop, in_category("kettle", "price", 10, condition))
    assert outcome.proved
    assert sent(shop, "title")
    assert outcome.requests <= 15


@pytest.mark.parametrize(
    "condition",
    [
        "title ILIKE '%brio%steel%'",
        "title ILIKE '%st_el%'",
        "title NOT ILIKE '%plastic%'",
        "title LIKE '%brio%'",
        "(title ILIKE '%steel%' OR title ILIKE '%copper%')",
        "title ILIKE '%steel%' AND title ILIKE '%brio%'",
        "title ILIKE 'brio%'",
    ],
)
def test_a_pattern_that_is_more_than_a_substring(condition):
    shop = biased_shop(Habits(), Controls(contains=True), category_size=100)
    assert ask(shop, in_category("kettle", "price", 5, condition)).proved
