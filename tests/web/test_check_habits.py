"""coi check on shops with the habits of real ones: what it says, and whether its advice is enough."""

import json
import random
from dataclasses import replace
from pathlib import Path

import pytest
import tomli_w

from benchmarks.check import with_advice
from benchmarks.untidy import BRANDS, KINDS, Controls, Habits, Shop, profile, serve
from benchmarks.untidy.scenarios import SCENARIOS
from benchmarks.untidy.shop import RANKINGS
from coi_middleware.errors import ApiError
from coi_middleware.profile import as_profile
from coi_middleware.profile.parameters import as_text
from coi_middleware.sources.drafting.check import FAULTS, advice_lines, check_api
from coi_middleware.sources.web.replies import read_reply

PRICE_ALONE = Controls(rating="none", sorts=("price",))


def findings(shop, written=None, **changes):
    """By what is declared. The calls are answered in this process."""

    def connect(api):
        def send(call):
            status, body = shop.handle({name: as_text(value) for name, value in call.parameters.items()})
            if status != 200:
                raise ApiError("the shop: it refused", status)
            return read_reply(api, body)

        return send

    api = as_profile(written or profile(shop, **changes)).tables["products"].api
    return {one.declared: one for one in check_api(api, "id", 20, connect)}


def advised(shop, found):
    return with_advice(profile(shop), list(found.values()))


def faults(found):
    return {name: one.detail for name, one in found.items() if one.result in FAULTS}


@pytest.mark.parametrize(
    ("kind", "declared", "words", "line"),
    [
        ("tax", "price.min", "the filter's price is about 17% below the one shown", "margin = 0.3"),
        ("rounded-rating", "rating.min", "the page rounds the rating", "margin = 0.06"),
        ("exclusive-bounds", "price.max", "the bound is exclusive", 'below = "max_price"'),
        ("whole-bounds", "price.max", "cut to whole numbers", "step = 1"),
        ("bucket-bounds", "price.max", "moved to multiples of 5", "step = 5"),
        ("scaled-bounds", "price.max", "some bounds are rounded inward", "margin = 0.01"),
        ("ads-undeclared", "sponsored", "as advertisements do", 'sponsored = "sponsored"'),
    ],
)
@pytest.mark.sampled
def test_the_line_that_it_gives_settles_the_habit(kind, declared, words, line):
    shop = Shop(KINDS[kind], ranking="own brand first")
    found = findings(shop)
    assert words in found[declared].detail and line in advice_lines(found[declared].advice)
    assert not faults(findings(shop, advised(shop, found)))


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("sale", "above the one shown"),
        ("cheapest-variant", "below the one shown"),
        ("stale-tenth", "the filter's price is up to"),
        ("stale-brand", "all with brand 'Corvo'"),
        ("stale-tenth+whole-bounds+blocked-one-in-ten+ads-unflagged", "the filter's price is up to"),
    ],
)
@pytest.mark.slow
def test_the_margin_covers_every_row_of_the_index(kind, words):
    shop = Shop(KINDS[kind], controls=PRICE_ALONE)
    finding = findings(shop)["price.min"]
    shares = shop.index.price / [product.price for product in shop.products]
    largest_gap = max(shares.max(), 1 / shares.min()) - 1
    assert words in finding.detail and largest_gap < finding.advice.add["margin"] < 3 * largest_gap


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "ranking", "size", "seed"),
    [("stale-tenth", "boost", 2000, 2), ("tax", "own brand first", 200, 1001)],
)
def test_another_price_is_not_taken_for_wide_buckets(kind, ranking, size, seed):
    shop = Shop(KINDS[kind], ranking=ranking, category_size=size, seed=seed)
    assert list(findings(shop)["price.min"].advice.add) == ["margin"]


@pytest.mark.slow
def test_a_stale_index_is_not_taken_for_a_small_tax():
    shop = Shop(KINDS["stale-tenth"], ranking="boost", category_size=2000, seed=2002)
    assert findings(shop)["price.min"].advice.add["margin"] > 0.43


def test_prices_that_the_index_rounds_get_a_whole_step():
    shop = Shop(controls=PRICE_ALONE)
    shop.index.price = shop.index.price.round()
    assert findings(shop)["price.min"].advice.add == {"step": 1}


def test_prices_that_the_page_rounds_get_a_margin_that_covers_the_cheapest():
    shop = Shop(controls=PRICE_ALONE)
    shop.products = [replace(product, price=round(product.price)) for product in shop.products]
    shares = shop.index.price / [product.price for product in shop.products]
    assert findings(shop)["price.min"].advice.add["margin"] >= max(shares.max(), 1 / shares.min()) - 1


@pytest.mark.parametrize("margin", [0, 0.1])
def test_a_margin_that_is_too_small_is_a_fault(margin):
    found = findings(Shop(KINDS["tax"], controls=PRICE_ALONE), columns={"price": {"margin": margin}})
    assert found["price.min"].result == "loses rows" and found["price.min"].advice.add == {"margin": 0.3}


@pytest.mark.parametrize(
    ("kind", "declared", "result", "words"),
    [
        ("sold-out-no-total", "page", "drops rows", "dropped after the page is cut"),
        ("merged", "page", "drops rows", "dropped after the page is cut"),
        ("relaxed-filter", "no match", "leaks", "relaxes a filter"),
        ("loosened-phrase", "q.phrase", "leaks", "drops a word"),
        ("blocked-one-in-ten", "rows", "unsteady", "may block a client silently"),
        ("not-found", "no match", "not found", "a search with no match and to a page past the end"),
        ("ads-declared", "sponsored", "works", "it flags"),
        ("ads-unflagged", "sponsored", "leaks", "no field flags them"),
    ],
)
def test_a_habit_that_needs_no_line_is_named_and_is_no_fault(kind, declared, result, words):
    found = findings(Shop(KINDS[kind], controls=PRICE_ALONE))
    assert found[declared].result == result and words in found[declared].detail
    assert not faults(found)


@pytest.mark.parametrize(
    ("scenario", "declared", "line"),
    [
        ("needs-both-bounds", "price.min", 'between = { min_price = "{min}", max_price = "{max}" }'),
        ("refuses-fractions", "price.min", "step = 1"),
        ("half-stars", "rating.min", "step = 0.5"),
        ("far-currency", "price.min", "margin = 0.1"),
        ("total-counts-page", "total", "# delete total"),
    ],
)
@pytest.mark.slow
def test_the_line_settles_a_rarer_habit_too(scenario, declared, line):
    shop = SCENARIOS[scenario].shop(200, 1)
    found = findings(shop)
    assert line in advice_lines(found[declared].advice) and not faults(findings(shop, advised(shop, found)))


def test_no_margin_is_advised_for_rows_that_the_index_has_at_zero():
    finding = findings(SCENARIOS["indexed-at-zero"].shop(200, 1))["price.min"]
    assert finding.result == "loses rows" and finding.advice is None


@pytest.mark.parametrize(("rating", "declared"), [("stars", "rating.bands"), ("minimum", "rating.min")])
@pytest.mark.slow
def test_rounding_is_found_behind_a_lower_bound_alone(rating, declared):
    found = findings(Shop(KINDS["rounded-rating"], controls=Controls(rating=rating)))
    assert "the page rounds the rating" in found[declared].detail


def test_a_block_is_not_taken_for_a_filter_that_loses_rows():
    assert list(faults(findings(Shop(Habits(blocked_after=12))))) == ["rows"]
    assert list(faults(findings(SCENARIOS["frozen-by-block"].shop(200, 1)))) == ["rows"]
    with pytest.raises(ApiError, match="blocks this client"):
        findings(Shop(KINDS["blocked-from-start"]))


def test_a_flag_of_the_shops_own_goods_is_not_taken_for_that_of_advertisements():
    class Promoting(Shop):
        def row(self, place):
            return super().row(place) | {"promoted": bool(self.index.own[place])}

    found = findings(Promoting(Habits(stale_brand=-0.2), ranking="own brand first", controls=PRICE_ALONE))
    assert "sponsored" not in found


@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(n, marks=pytest.mark.slow) for n in range(3, 30))]
)
def test_a_tidy_shop_raises_no_alarm(seed):
    rng = random.Random(seed)
    controls = Controls(
        price=rng.choice(["free", "between", "bands"]),
        rating=rng.choice(["free", "minimum", "stars"]),
        brand=rng.choice(["filter", "facet", "hidden"]),
        contains=True,
        size_parameter=rng.random() < 0.7,
    )
    habits = Habits(total=rng.random() < 0.6, depth=rng.choice([None, 40]), capped_total=rng.random() < 0.5)
    ranking = rng.choice(RANKINGS)
    shop = Shop(habits, ranking=ranking, category_size=rng.choice([2, 40, 400]), seed=seed, controls=controls)
    found = findings(shop).values()
    allowed = {"works", "untested"} | ({"biased"} if ranking in ("own brand first", "boost") else set())
    assert [one for one in found if one.result not in allowed] == []
    assert {line for one in found for line in advice_lines(one.advice)} <= {"margin = 0"}


@pytest.mark.parametrize("price", ["between", "bands"])
@pytest.mark.slow
def test_another_price_is_found_behind_any_kind_of_range(price):
    finding = findings(Shop(KINDS["tax"], controls=Controls(price=price, rating="none")))[f"price.{price}"]
    assert finding.result == "loses rows" and 0.2 < finding.advice.add["margin"] <= 0.5


@pytest.mark.parametrize(
    ("controls", "columns", "declared", "result"),
    [
        ({"brand": "facet"}, {"brand": {"values": list(BRANDS[1:])}}, "brand.values", "untrue"),
        ({"brand": "hidden"}, {"brand": {"values": list(BRANDS[1:])}}, "brand.values", "untrue"),
        ({"brand": "hidden"}, {"brand": {"equals": "make"}}, "brand.equals", "ignored"),
        ({}, {"title": {"contains": "title"}}, "title.contains", "ignored"),
        ({}, {"title": {"contains": "q"}}, "title.contains", "loses rows"),
        ({}, {"price": {"at_least": 10}}, "price.at_least", "untrue"),
        ({}, {"shipping": {"at_most": 5}}, "shipping.at_most", "untrue"),
        ({}, {"shipping": {"at_least": 0}}, "shipping.at_least", "works"),
        ({}, {"price": {"between": {"cost": "{min},{max}"}}}, "price.between", "ignored"),
        ({}, {"price": {"bands": [{"min": 400, "params": {"band": "11"}}]}}, "price.bands", "ignored"),
    ],
)
def test_a_declaration_is_tried(controls, columns, declared, result):
    shop = Shop(controls=Controls(price="none", rating="none", **controls))
    assert findings(shop, columns=columns)[declared].result == result


@pytest.mark.parametrize(
    ("habits", "lines"),
    [
        (Habits(), ["trust_total = true"]),
        (Habits(depth=100, capped_total=True), []),
        (Habits(depth=90), []),
    ],
)
def test_trust_total_is_advised_where_nothing_else_can_look_outside_a_whole_list(habits, lines):
    shop = Shop(
        habits, category_size=29, controls=Controls(price="none", rating="none", brand="none", sorts=())
    )
    written = profile(shop)
    del written["tables"]["products"]["api"]["columns"]["category"]["equals"]
    assert advice_lines(findings(shop, written)["total"].advice) == lines


def test_the_command_prints_the_lines_under_their_section(command):
    shop = Shop(KINDS["tax"], controls=PRICE_ALONE)
    with serve(shop) as url:
        Path("shop.toml").write_text(tomli_w.dumps(profile(shop, url)))
        done = command("check", "-p", "shop.toml")
        rows = json.loads(command("check", "-p", "shop.toml", "--format", "json").out)
    assert done.status == 1 and done.out.endswith("[tables.products.api.columns.price]\nmargin = 0.3\n")
    assert {row["declared"] for row in rows if row["advice"] == "margin = 0.3"} == {"price.min", "price.max"}
